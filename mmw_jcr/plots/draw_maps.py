"""Drawing the range profile and the heat maps on a matplotlib figure."""

from typing import Any

import numpy as np

from mmw_jcr.dsp import RangeAzimuthImage, RangeDopplerImage
from mmw_jcr.dsp.images import Decibels
from mmw_jcr.dsp.micro_doppler import MicroDopplerImage
from mmw_jcr.dsp.projections import RangeProfile, TopViewImage
from mmw_jcr.plots.axes import X_LABEL, Y_LABEL, edges, velocity_unit

_POWER = "Power (dB over one ADC count)"
_LEAST_SPAN_DB = 10.0


def draw_range_profile(figure: Any, data: RangeProfile, span_db: float | None) -> None:
    """The strongest cell at each range, and the still one where it differs."""
    axes = figure.subplots()
    axes.plot(data.range_m, data.power_db, linewidth=1.2, label="Strongest at any velocity", zorder=3)
    if not np.array_equal(data.power_db, data.still_db):
        axes.plot(data.range_m, data.still_db, linewidth=0.8, color="C1", label="Zero velocity")
        axes.legend(frameon=False)
    top = float(data.power_db.max())
    bottom = top - span_db if span_db else float(np.percentile(data.power_db, 5)) - 15
    axes.set(xlabel="Range (m)", ylabel=_POWER, ylim=(bottom, top + 5), xlim=data.range_m[[0, -1]])
    axes.grid(alpha=0.3)


def draw_range_doppler(figure: Any, data: RangeDopplerImage, span_db: float | None) -> None:
    """Range across, and velocity upward."""
    scale, label = _velocity_axis(data.extent[2])
    extent = (*data.extent[:2], scale * data.extent[2], scale * data.extent[3])
    axes = _heat_map(figure, data.power_db, extent, span_db, 60)
    axes.set(xlabel="Range (m)", ylabel=label)
    if len(data.velocity_mps) == 1:
        axes.set(yticks=[], ylabel="One loop measures no velocity")


def draw_range_azimuth(figure: Any, data: RangeAzimuthImage, span_db: float | None) -> None:
    """Azimuth across, as one sees it from behind the radar, and range upward."""
    axes = _heat_map(figure, data.power_db.T, (*edges(data.azimuth_deg), *edges(data.range_m)), span_db, 45)
    axes.set(xlabel="Azimuth, positive to the right (degrees)", ylabel="Range (m)")


def draw_x_y(figure: Any, data: TopViewImage, span_db: float | None) -> None:
    """The radar at the bottom, looking up the page."""
    axes = _heat_map(figure, data.power_db, (*edges(data.x_m), *edges(data.y_m)), span_db, 45)
    axes.set(xlabel=X_LABEL, ylabel=Y_LABEL, aspect="equal")


def draw_micro_doppler(figure: Any, data: MicroDopplerImage, span_db: float | None) -> None:
    """Time across, and velocity upward. Missing frames stay white."""
    picture, (start_s, end_s, lowest, highest) = data.on_even_times(2000)
    scale, label = _velocity_axis(lowest)
    axes = _heat_map(figure, picture, (start_s, end_s, scale * lowest, scale * highest), span_db, 45)
    axes.set(xlabel="Time (s)", ylabel=label)


def _velocity_axis(limit_mps: float) -> tuple[float, str]:
    scale, unit = velocity_unit(limit_mps)
    return scale, f"Radial velocity, positive away ({unit})"


def _heat_map(figure: Any, levels: Decibels, extent: Any, span_db: float | None, most_db: float) -> Any:
    """Unless a span is given, the colours run from the noise floor to the peak, over at most ``most_db``."""
    axes, known = figure.subplots(), levels[np.isfinite(levels)]
    top, floor = (float(known.max()), float(np.percentile(known, 25))) if known.size else (0.0, 0.0)
    span_db = span_db or min(max(top - floor, _LEAST_SPAN_DB), most_db)
    picture = axes.imshow(
        levels, extent=extent, origin="lower", aspect="auto", cmap="viridis", vmin=top - span_db, vmax=top
    )
    picture.set_interpolation("nearest" if max(levels.shape) <= 1024 else "antialiased")
    figure.colorbar(picture, cax=axes.inset_axes((1.025, 0, 0.03, 1)), label=_POWER)
    return axes
