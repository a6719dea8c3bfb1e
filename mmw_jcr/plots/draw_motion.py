"""Drawing a displacement trace, and tracks from above, on a matplotlib figure."""

from typing import Any

import numpy as np

from mmw_jcr.dsp.displacement import MOST_DOUBTFUL_SHARE, DisplacementTrace
from mmw_jcr.plots.axes import PER_MINUTE_BELOW_HZ, X_LABEL, Y_LABEL, broken_at_pauses, displacement_unit
from mmw_jcr.plots.trails import Trails

_MOST_LABELS = 20
_COLOURS = "C0", "C1", "C2", "C3", "C4", "C5", "C6", "C8", "C9"  # without the grey of the detections


def draw_displacement(figure: Any, data: DisplacementTrace, span_db: float | None) -> None:
    """The trace above, and its spectrum with the strongest rates below."""
    above, below = figure.subplots(2, height_ratios=(3, 2))
    scale, unit = displacement_unit(np.abs(data.displacement_m).max(initial=0))
    shown = scale * data.displacement_m
    above.plot(*broken_at_pauses(data.time_s, shown), linewidth=1.1)
    above.set(xlabel="Time (s)", ylabel=f"Displacement away ({unit})")
    if data.doubtful_share > MOST_DOUBTFUL_SHARE:
        below.set_title("The phase jumps too often for this trace to be trusted", color="C3", size="medium")
    elif (faded := data.faded).any():
        above.plot(data.time_s[faded], shown[faded], ".", color="C3", markersize=3, label="Echo faded")
        above.legend(frameon=False, fontsize="small", loc="lower right", bbox_to_anchor=(1, 0.97))
    below.plot(data.frequency_hz, scale * data.amplitude_m, linewidth=1.1)
    for rank, (rate_hz, amplitude_m) in enumerate(zip(data.rates_hz, data.rate_amplitudes_m, strict=True)):
        minute = f" ({60 * rate_hz:.1f} a minute)" if rate_hz < PER_MINUTE_BELOW_HZ else ""
        label = f"{rate_hz:.3g} Hz{minute}, {scale * amplitude_m:.2g} {unit}"
        below.plot(rate_hz, scale * amplitude_m, "osD"[rank], color=f"C{rank + 1}", ms=4, label=label)
    below.set(xlabel="Frequency (Hz)", ylabel=f"Amplitude ({unit})", xlim=(0, None), ylim=(0, None))
    if data.rates_hz.size:
        below.set_xlim(0, min(max(8 * data.rates_hz[0], 2 * data.rates_hz.max()), data.frequency_hz[-1]))
        below.legend(frameon=False, fontsize="small")
    for axes in (above, below):
        axes.grid(alpha=0.3)


def draw_tracks(figure: Any, data: Trails, span_db: float | None) -> None:
    """Each moving track as a numbered line that ends in a dot, over still objects and the detections."""
    axes = figure.subplots()
    points = data.points_m[np.isfinite(data.points_m).all(axis=1)]
    size = 10 if len(points) < 500 else 2
    axes.scatter(*points.T, s=size, color="0.72", linewidths=0, rasterized=True, label="Detections")
    paths = [
        np.flatnonzero((data.from_board == board) & (data.id == number))
        for board, number in sorted(set(zip(data.from_board.tolist(), data.id.tolist(), strict=True)))
    ]
    ours = [rows for rows in paths if not data.from_board[rows[0]]]
    if still := [rows[-1] for rows in ours if not data.moving[rows].any()]:
        axes.plot(
            data.x_m[still], data.y_m[still], "s", ms=4, mfc="none", color="0.35", label="Still objects"
        )
    for rank, rows in enumerate(rows for rows in paths if data.from_board[rows[0]]):
        label = None if rank else "The board's tracks"
        axes.plot(data.x_m[rows], data.y_m[rows], "--", color="0.15", linewidth=0.7, label=label)
    moving = sorted((rows for rows in ours if data.moving[rows].any()), key=len, reverse=True)
    for rank, rows in enumerate(moving):
        x_m, y_m, colour = data.x_m[rows], data.y_m[rows], _COLOURS[rank % len(_COLOURS)]
        label = None if rank else "Moving tracks"
        axes.plot(x_m, y_m, "-o", color=colour, linewidth=1.4, ms=4, markevery=[-1], label=label)
        if rank < _MOST_LABELS:
            number, end = str(data.id[rows[0]]), (x_m[-1], y_m[-1])
            axes.annotate(number, end, (4, 4), textcoords="offset points", color=colour, weight="bold")
    axes.plot(0, 0, "k^", label="Radar")
    axes.set(xlabel=X_LABEL, ylabel=Y_LABEL)
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
