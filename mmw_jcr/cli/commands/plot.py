"""`mmw-jcr plot`: a figure for print, or its numbers."""

import logging
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from mmw_jcr.cli.output import progress
from mmw_jcr.cli.processing_options import (
    ProcessingOptions,
    RoleOption,
    processing_settings,
    warn_if_unused_by_point_cloud,
    with_processing_options,
)
from mmw_jcr.cli.source_options import SourceArgument, SourceOptions, with_source_options

log = logging.getLogger(__name__)

_KINDS = (
    "range-profile, range-doppler, range-azimuth, x-y, micro-doppler, displacement or tracks. "
    "If absent, range-doppler, or tracks for a point cloud."
)


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


@with_source_options
@with_processing_options
def plot(
    source: SourceArgument,
    options: SourceOptions,
    processing: ProcessingOptions,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="A .png, .svg, .pdf or .npz; KIND.png if absent."
        ),
    ] = None,
    kind: Annotated[str | None, _flag("--kind", "K", _KINDS)] = None,
    frame: Annotated[
        int | None, _flag("--frame", "N", "A map's frame, from 0; else the first whole one.")
    ] = None,
    first: Annotated[int, _flag("--first", "N", "Frames that a plot over time skips.")] = 0,
    frames: Annotated[int | None, _flag("--frames", "N", "The most frames that it takes.")] = None,
    subframe: Annotated[int, _flag("--subframe", "N", "The sub-frame whose samples it takes.")] = 0,
    range_m: Annotated[
        float | None,
        _flag("--range", "M", "The displacement's range, or the middle of a micro-Doppler gate."),
    ] = None,
    track: Annotated[
        int | None, _flag("--track", "ID", "The track that a micro-Doppler gate follows.")
    ] = None,
    method: Annotated[str, _flag("--method", "M", "The angle spectrum: fft, capon or music.")] = "fft",
    window_s: Annotated[
        float | None, _flag("--window-s", "S", "The length of micro-Doppler's window.")
    ] = None,
    keep_clutter: Annotated[
        bool, typer.Option("--keep-clutter", help="Leave still echoes in micro-Doppler.")
    ] = False,
    every_loop: Annotated[
        bool, typer.Option("--every-loop", help="Read the displacement at each loop, for fast vibration.")
    ] = False,
    span_db: Annotated[
        float | None, _flag("--span-db", "DB", "How far below the peak a figure reaches.")
    ] = None,
    title: Annotated[
        str | None, _flag("--title", "TEXT", "Your own title; an empty one leaves it out.")
    ] = None,
    role: RoleOption = None,
) -> None:
    """Draw a map, micro-Doppler, displacement or tracks as a figure for print, or save the numbers."""
    from mmw_jcr import plots
    from mmw_jcr.pipeline import source_kind
    from mmw_jcr.plots.api import check_output
    from mmw_jcr.plots.kinds import kind_named

    has_samples = source_kind(source).has_samples
    kind = kind or ("range-doppler" if has_samples else "tracks")
    over_time = "frames" in kind_named(kind).options
    output = check_output(output or f"{kind}.png", [source, *options.values(), processing["calibration"]])
    if not has_samples:
        warn_if_unused_by_point_cloud(processing)
    with ExitStack() as stack:
        made = plots.plot(
            source,
            kind,
            processing_settings(processing),
            frame=frame,
            first=first,
            frames=frames,
            subframe=subframe,
            range_m=range_m,
            track=track,
            method=method,
            window_s=window_s,
            keep_clutter=keep_clutter,
            every_loop=every_loop,
            span_db=span_db,
            title=title,
            report=stack.enter_context(progress("plot")) if over_time else None,
            role=role and role.value,
            **options,
        )
    made.save(output)
    log.info("wrote %s", output)


def register(app: typer.Typer) -> None:
    app.command()(plot)
