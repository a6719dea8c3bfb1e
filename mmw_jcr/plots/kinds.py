"""The table of plots. A new kind is a function that computes, one that draws, and a line here."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mmw_jcr.errors import ConfigError
from mmw_jcr.plots import draw_maps, draw_motion, one_frame, over_time
from mmw_jcr.plots.request import PlotRequest


class Kind(NamedTuple):
    """One kind of plot.

    Attributes:
        title: Its name in a figure.
        compute: Makes its numbers from an open source.
        draw: Called with an empty figure, those numbers, and the span in dB or None.
        options: The arguments of ``plot`` that it uses.
        needs_samples: False if a board's point cloud will do.
    """

    title: str
    compute: Callable[[PlotRequest], one_frame.Computed]
    draw: Callable[[Any, Any, float | None], None]
    options: tuple[str, ...]
    needs_samples: bool = True


_MAP, _RUN = ("frame", "span_db"), ("first", "frames")

KINDS = {
    "range-profile": Kind(
        "Range profile", one_frame.compute_range_profile, draw_maps.draw_range_profile, _MAP
    ),
    "range-doppler": Kind(
        "Range-Doppler map", one_frame.compute_range_doppler, draw_maps.draw_range_doppler, _MAP
    ),
    "range-azimuth": Kind(
        "Range-azimuth map", one_frame.compute_range_azimuth, draw_maps.draw_range_azimuth, (*_MAP, "method")
    ),
    "x-y": Kind("Power from above", one_frame.compute_x_y, draw_maps.draw_x_y, (*_MAP, "method")),
    "micro-doppler": Kind(
        "Micro-Doppler",
        over_time.compute_micro_doppler,
        draw_maps.draw_micro_doppler,
        (*_RUN, "subframe", "range_m", "track", "window_s", "keep_clutter", "span_db"),
    ),
    "displacement": Kind(
        "Displacement",
        over_time.compute_displacement,
        draw_motion.draw_displacement,
        (*_RUN, "subframe", "range_m", "every_loop"),
    ),
    "tracks": Kind("Tracks from above", over_time.compute_tracks, draw_motion.draw_tracks, _RUN, False),
}


def kind_named(name: object) -> Kind:
    """The entry of ``KINDS``, or a ConfigError that lists them."""
    if not isinstance(name, str) or name not in KINDS:
        raise ConfigError(f"there is no plot {name!r}; the kinds are {', '.join(KINDS)}")
    return KINDS[name]
