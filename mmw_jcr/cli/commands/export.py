"""`mmw-jcr export`: cubes for numpy or MATLAB, or detections and tracks for other programs."""

import logging
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmw_jcr.cli.live_options import terminate_like_ctrl_c
from mmw_jcr.cli.options import SchedulerOption, WorkersOption
from mmw_jcr.cli.output import progress
from mmw_jcr.cli.processing_options import (
    ProcessingOptions,
    RoleOption,
    changed_flags,
    results_of,
    with_processing_options,
)
from mmw_jcr.cli.source_options import SourceArgument, SourceOptions, with_source_options
from mmw_jcr.errors import ConfigError

if TYPE_CHECKING:
    from mmw_jcr.pipeline import Result

log = logging.getLogger(__name__)


@with_source_options
@with_processing_options
def export(
    source: SourceArgument,
    options: SourceOptions,
    processing: ProcessingOptions,
    output: Annotated[
        Path,
        typer.Option("-o", "--output", metavar="FILE", help="A .npy, .mat, .csv, .ply, .pcd or .mcap file."),
    ],
    first: Annotated[int, typer.Option("--first", metavar="N", min=0, help="Frames to skip.")] = 0,
    frames: Annotated[
        int | None, typer.Option("--frames", metavar="N", min=1, help="At most this many.")
    ] = None,
    role: RoleOption = None,
    tracks: Annotated[
        bool, typer.Option("--tracks", help="Write a .csv of tracks, not of detections.")
    ] = False,
    bag: Annotated[bool, typer.Option("--bag", help="Write a ROS 2 bag; -o names a new folder.")] = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Write raw cubes (frame, chirp, rx, sample) in ADC counts as .npy or .mat, or what was found in them.

    Detections go to .csv, .ply or .pcd, tracks to .csv, and both to .mcap or a ROS 2 bag. The processing flags do
    not apply to cubes.
    """
    from mmw_jcr.pipeline import source_kind
    from mmw_jcr.recording.writers import CubeWriter, DetectionWriter, suffixes, writer_for
    from mmw_jcr.recording.writers.output import protect

    wants_cubes = not bag and isinstance(writer_for(output), CubeWriter)
    write, what = _exporter(output, tracks, bag)
    inputs = [source, *map(options.get, ("config", "board", "card_config")), processing["calibration"]]
    protect(output, inputs)
    if wants_cubes:
        if not source_kind(source).has_samples:
            raise ConfigError(f"a board's point cloud has no samples; write {suffixes(DetectionWriter)}")
        if changed_flags(processing) or workers or scheduler:
            log.warning("cubes are written raw; the processing flags apply to detections alone")
        return _write_cubes(source, options, output, inputs, first, frames)
    results = results_of(source, options, processing, role)
    if results.live and not frames:
        raise ConfigError("a port has no end, so give --frames")
    with terminate_like_ctrl_c(), results:  # so that no unfinished file stays behind
        total = frames
        if results.stored:
            protect(output, [getattr(results.stored, "path", None)])
            total = len(_positions(results.stored.frame_count, first, frames))
        found = results.results(first, frames, workers=workers, scheduler=scheduler)
        _write_results(found, output, total, write, what)


def _exporter(output: Path, tracks: bool, bag: bool) -> tuple[Callable[..., int], str]:
    """The function that writes results to ``output``, and the name of what it counts."""
    from mmw_jcr.recording.writers import DetectionWriter, ros, writer_for
    from mmw_jcr.recording.writers.export import export_detections, export_tracks

    if tracks and (bag or output.suffix.lower() != ".csv"):
        raise ConfigError("--tracks writes a .csv; an .mcap file or a bag holds the tracks without it")
    if bag:
        ros.check_bag_folder(output)
        return ros.export_bag, "detections"
    if isinstance(writer := writer_for(output), DetectionWriter):
        writer.check()
    return (export_tracks, "rows of tracks") if tracks else (export_detections, "detections")


def _positions(frame_count: int, first: int, frames: int | None) -> range:
    positions = range(frame_count)[first:][:frames]
    if first and not positions:
        raise ConfigError(f"--first {first} skips all {frame_count} frames")
    return positions


def _write_cubes(
    source: str, options: SourceOptions, output: Path, inputs: list[Any], first: int, frames: int | None
) -> None:
    from mmw_jcr.recording import open_source
    from mmw_jcr.recording.writers.export import cube_paths, export_cubes
    from mmw_jcr.recording.writers.output import protect

    with terminate_like_ctrl_c(), open_source(source, **options) as radar:
        for path in (output, *cube_paths(radar, output)):
            protect(path, [*inputs, getattr(radar, "path", None)])
        positions = _positions(radar.frame_count, first, frames)
        with progress("export", len(positions)) as report:
            paths = export_cubes(radar, output, positions, report)
    log.info("wrote %d frames to %s", len(positions), ", ".join(map(str, paths)))


def _write_results(
    results: Iterable["Result"], output: Path, total: int | None, write: Callable[..., int], what: str
) -> None:
    def documents() -> Iterable[dict[str, object]]:
        for done, result in enumerate(results, 1):
            yield result.to_json()
            report(done, total)

    with progress("export", total) as report:
        rows = write(documents(), output)
    log.info("wrote %d %s to %s", rows, what, output)


def register(app: typer.Typer) -> None:
    app.command()(export)
