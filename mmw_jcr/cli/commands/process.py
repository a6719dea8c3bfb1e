"""`mmw-jcr process`."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmw_jcr.cli.live_options import DemoCfgOption, demo_lines, terminate_like_ctrl_c, with_connection
from mmw_jcr.cli.options import SchedulerOption, WorkersOption
from mmw_jcr.cli.output import print_json, printable
from mmw_jcr.cli.processing_options import (
    ProcessingOptions,
    RoleOption,
    processing_settings,
    results_of,
    with_processing_options,
)
from mmw_jcr.cli.source_options import SourceOptions, with_source_options
from mmw_jcr.cli.summary import Line, print_summary
from mmw_jcr.errors import ConfigError

if TYPE_CHECKING:
    from mmw_jcr.device import Connection
    from mmw_jcr.pipeline import ResultSource


@with_connection
@with_source_options
@with_processing_options
def process(
    options: SourceOptions,
    processing: ProcessingOptions,
    connection: "Connection",
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE",
            help="Recordings, .bin, pcap or .npy files, a board's point cloud, or `live` for a kit.",
        ),
    ],
    role: RoleOption = None,
    jsonl: Annotated[bool, typer.Option("--jsonl", help="Print one line of JSON a frame.")] = False,
    frames: Annotated[int | None, typer.Option(min=1, max=10**9, help="Stop after this many.")] = None,
    command_port: Annotated[
        str | None, typer.Option("--command-port", help="Start the board whose data port is the source.")
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    demo_cfg: DemoCfgOption = None,
) -> None:
    """Detect and track targets, or read a sender's data.

    A long file, or several sources, use every core. The output is the same as that of --workers 1.
    """
    show = _print_lines if jsonl else print_summary
    if _wants_kit(sources, connection, demo_cfg):
        with (
            terminate_like_ctrl_c(),
            _kit(connection, options, processing, role, frames, command_port, demo_cfg) as kit,
        ):
            results = kit.results(workers=workers, scheduler=scheduler)
            return show(_until_interrupted(result.to_json() for result in results))

    def show_source(name: str, lines: Iterable[Line]) -> None:
        if not jsonl:
            print(f"== {printable(name)}")
        show(lines)

    if len(sources) == 1:
        with results_of(sources[0], options, processing, role, command_port) as source:
            results = source.results(frames=frames, workers=workers, scheduler=scheduler)
            lines = (result.to_json() for result in results)
            if scheduler is None:
                return show(lines)
            return show_source(sources[0], ({"source": sources[0], **line} for line in lines))

    from mmw_jcr.cli.several_sources import Job, process_each

    jobs = [Job(name, options, processing, role, frames, command_port) for name in sources]
    process_each(jobs, show_source, workers, scheduler)


def _wants_kit(sources: list[str], connection: "Connection", demo_cfg: str | None) -> bool:
    """Whether a live board is the source. A file named ``live`` comes first, unless a flag of a kit is given."""
    flagged = bool(demo_cfg) or connection != type(connection)(data_port=connection.data_port)
    if flagged and sources != ["live"]:
        raise ConfigError(
            "the flags of a kit go with the one source `live`; for a board's point cloud, give --command-port"
        )
    return sources == ["live"] and (flagged or not Path("live").exists())


def _kit(
    connection: "Connection",
    options: SourceOptions,
    processing: ProcessingOptions,
    role: Any,
    frames: int | None,
    command_port: str | None,
    demo_cfg: str | None,
) -> "ResultSource":
    from mmw_jcr.device import LiveRadar
    from mmw_jcr.pipeline import open_results

    if "config" not in options:
        raise ConfigError("a live board needs a configuration; name one with --config")
    if unused := sorted(options.keys() - {"config", "board", "data_port"}):
        raise ConfigError(f"--{unused[0].replace('_', '-')} describes a file; leave it out for a live board")
    lines = demo_lines(demo_cfg)
    radar = LiveRadar(
        options["config"], connection, board=options.get("board"), frames=frames, demo_lines=lines
    )
    return open_results(
        radar, processing_settings(processing), role=role and role.value, command_port=command_port
    )


def _until_interrupted(lines: Iterable[Line]) -> Iterator[Line]:
    """Ctrl-C is the usual end of a live run, so after the first frame it is no failure."""
    line = None
    try:
        for line in lines:
            yield line
    except KeyboardInterrupt:
        if line is None:
            raise


def _print_lines(lines: Iterable[Line]) -> None:
    for line in lines:
        print_json(line, one_line=True)


def register(app: typer.Typer) -> None:
    app.command()(process)
