"""`mmw-jcr export`: cubes for numpy or MATLAB, or detections as CSV."""

import logging
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmw_jcr.cli.output import progress
from mmw_jcr.cli.processing_options import (
    ProcessingOptions,
    RoleOption,
    changed_flags,
    point_cloud,
    processing_settings,
    with_processing_options,
)
from mmw_jcr.cli.source_options import SourceArgument, SourceOptions, with_source_options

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
        Path, typer.Option("-o", "--output", metavar="FILE", help="A .npy, .mat or .csv file.")
    ],
    first: Annotated[int, typer.Option("--first", metavar="N", min=0, help="Frames to skip.")] = 0,
    frames: Annotated[
        int | None, typer.Option("--frames", metavar="N", min=1, help="At most this many.")
    ] = None,
    role: RoleOption = None,
) -> None:
    """Write raw cubes (frame, chirp, rx, sample) in ADC counts as .npy or .mat, or detections as .csv.

    The processing flags apply to .csv alone.
    """
    from itertools import islice

    from mmw_jcr.errors import ConfigError
    from mmw_jcr.pipeline import Pipeline
    from mmw_jcr.pipeline.point_cloud import is_point_cloud
    from mmw_jcr.recording import open_source
    from mmw_jcr.recording.writers.export import cube_paths, export_cubes, protect

    kind, end = output.suffix.lower(), min(first + (frames or sys.maxsize), sys.maxsize)
    if kind not in (".npy", ".mat", ".csv"):
        raise ConfigError(f"cannot tell what to write to {output}; end its name with .npy, .mat or .csv")
    inputs = [source, options.get("config"), options.get("card_config"), processing["calibration"]]
    protect(output, inputs)
    if is_point_cloud(source):
        cloud = point_cloud(source, options, processing)
        if kind != ".csv" or (cloud.live and not frames):
            raise ConfigError("a board's point cloud has no samples; write .csv, and give a port --frames")
        with cloud:
            return _write_csv(islice(cloud, min(first, end), end), output, frames)
    with open_source(source, **options) as radar:
        for path in (output, *cube_paths(radar, output)):
            protect(path, [*inputs, getattr(radar, "path", None)])
        positions = range(radar.frame_count)[first:end]
        if first and not positions:
            raise ConfigError(f"--first {first} skips all {radar.frame_count} frames")
        if kind == ".csv":
            settings = processing_settings(processing, source)
            pipeline = Pipeline(radar.profiles, role.value if role else radar.role, settings)
            return _write_csv(map(pipeline, map(radar.read, positions)), output, len(positions))
        if changed_flags(processing):
            log.warning("cubes are written raw; the processing flags apply to .csv alone")
        with progress("export", len(positions)) as report:
            paths = export_cubes(radar, output, positions, report)
    log.info("wrote %d frames to %s", len(positions), ", ".join(map(str, paths)))


def _write_csv(results: Iterable["Result"], output: Path, total: int | None) -> None:
    from mmw_jcr.recording.writers.export import export_detections

    def documents() -> Iterable[dict[str, object]]:
        for done, result in enumerate(results, 1):
            yield result.to_json()
            report(done, total)

    with progress("export", total) as report:
        rows = export_detections(documents(), output)
    log.info("wrote %d detections to %s", rows, output)


def register(app: typer.Typer) -> None:
    app.command()(export)
