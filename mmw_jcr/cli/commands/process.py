"""`mmw-jcr process`."""

import logging
import logging.handlers
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmw_jcr.cli.live_options import DemoCfgOption, demo_lines, terminate_like_ctrl_c, with_connection
from mmw_jcr.cli.output import print_json, printable, progress
from mmw_jcr.cli.processing_options import (
    ProcessingOptions,
    RoleOption,
    processing_settings,
    results_of,
    with_processing_options,
)
from mmw_jcr.cli.source_options import SourceOptions, with_source_options
from mmw_jcr.cli.study_frame import SchedulerOption, WorkersOption
from mmw_jcr.cli.summary import Line, print_summary
from mmw_jcr.errors import ConfigError, DataError, JcrError

if TYPE_CHECKING:
    from mmw_jcr.device import Connection
    from mmw_jcr.pipeline import ResultSource

log = logging.getLogger(__name__)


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
    """Detect and track targets, or read a sender's data. Several sources are processed in parallel."""
    show = _print_lines if jsonl else print_summary
    if _wants_kit(sources, connection, demo_cfg):
        with (
            terminate_like_ctrl_c(),
            _kit(connection, options, processing, role, frames, command_port, demo_cfg) as kit,
        ):
            return show(_until_interrupted(result.to_json() for result in kit))
    if len(sources) == 1 and scheduler is None:
        return show(_lines(sources[0], options, processing, role, frames, command_port))

    from mmw_jcr.studies.workers import Workers

    common = {
        "options": _portable(options),
        "processing": _portable(processing),
        "role": role,
        "frames": frames,
        "port": command_port,
    }
    with progress("process") as report:
        jobs = [{"source": str(Path(source).absolute()), **common} for source in sources]
        outcomes = Workers(workers, scheduler, progress=report).map(process_one, jobs)
    for source, outcome in zip(sources, outcomes, strict=True):
        for level, message in outcome["log"]:
            log.log(level, "%s: %s", source, message)
        if not jsonl:
            print(f"== {printable(source)}")
        show({"source": source, **line} for line in outcome["lines"])
    if failures := [
        f"{source}: {one['error']}" for source, one in zip(sources, outcomes, strict=True) if one["error"]
    ]:
        raise DataError("; ".join(failures))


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


def _lines(
    source: str,
    options: SourceOptions,
    processing: ProcessingOptions,
    role: Any,
    frames: int | None,
    port: str | None,
) -> Iterator[Line]:
    with results_of(source, options, processing, role, port) as results:
        yield from (result.to_json() for result in results.results(frames=frames))


def _portable(values: dict[str, Any]) -> dict[str, Any]:
    """Options as a worker with another working folder needs them."""
    paths = {
        key
        for key, value in values.items()
        if isinstance(value, Path) or (key in ("config", "board") and Path(value).is_file())
    }
    return {key: str(Path(value).absolute()) if key in paths else value for key, value in values.items()}


def process_one(**job: Any) -> dict[str, Any]:
    """One source on a worker. Notices and errors come back with its lines, so a bad file stops no other."""
    package, notices = logging.getLogger("mmw_jcr"), logging.handlers.BufferingHandler(1000)
    handlers, package.handlers = package.handlers, [notices]
    package.setLevel(logging.INFO)
    lines: list[Line] = []
    failure = None
    try:
        lines.extend(_lines(**job))
    except (JcrError, OSError) as error:
        failure = str(error)
    finally:
        package.handlers = handlers
    return {
        "lines": lines,
        "error": failure,
        "log": [(one.levelno, one.getMessage()) for one in notices.buffer],
    }


def _print_lines(lines: Iterable[Line]) -> None:
    for line in lines:
        print_json(line, one_line=True)


def register(app: typer.Typer) -> None:
    app.command()(process)
