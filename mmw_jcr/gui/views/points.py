"""What the bird's-eye view and the 3D cloud share: their layers, the points' colours and an object's outline."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPen, QPolygonF

from mmw_jcr.arrays import Real
from mmw_jcr.dsp import Detection
from mmw_jcr.gui import theme
from mmw_jcr.gui.pictures import RECENT_S, Picture, Point
from mmw_jcr.gui.views.options import Options
from mmw_jcr.tracking import Track

_SHADES = 15
_SCALE_FRAMES = 20  # over which the colour scale follows the points
# The colours on the dark screen, the matplotlib map for paper, and the label.
_SCALES = {
    "speed": (("#2f8cff", "#8ec5ff", "#b9bec6", "#ffa585", "#ff4b3e"), "coolwarm", "Radial velocity (m/s)"),
    "height": (("#7b5cff", "#2fa7ff", "#35e0a1", "#d9e63c", "#ff9f2e"), "viridis", "Height (m)"),
}
_COLOURS = {
    name: [
        QColor(*rgb) for rgb in pg.ColorMap(None, stops).getLookupTable(nPts=_SHADES, alpha=False).tolist()
    ]
    for name, (stops, _, _) in _SCALES.items()
}
_ROUND_LIMITS = 0.5, 1, 2, 3, 5, 10, 20, 30, 50, 100


def outline(track: Track, own_velocity_mps: Point) -> list[Point]:
    """The (x, y) corners of an object's extent, with its length along its travel over the ground, or along y."""
    heading = math.atan2(track.vx_mps + own_velocity_mps[0], track.vy_mps + own_velocity_mps[1])
    sine, cosine = (math.sin(heading), math.cos(heading)) if track.moving else (0.0, 1.0)
    along, across = track.length_m / 2, track.width_m / 2
    return [
        (track.x_m + ahead * sine + right * cosine, track.y_m + ahead * cosine - right * sine)
        for ahead, right in ((along, across), (along, -across), (-along, -across), (-along, across))
    ]


def grid_step_m(reach_m: float) -> float:
    """A round distance of which at most six make up the reach."""
    step_m = 10.0 ** math.floor(math.log10(reach_m / 2))
    return step_m * next(factor for factor in (1, 2, 5) if reach_m / (factor * step_m) <= 6)


def add_layers(menu: Options, *, recent: bool, colours: Sequence[str]) -> None:
    """Add the layers of both views. ``recent`` and the first of ``colours`` are how the view begins."""
    menu.switch("points", "Detections")
    menu.switch("recent", f"Those of the last {RECENT_S:g} s too", on=recent)
    menu.switch("moving", "Moving objects")
    menu.switch("still", "Still objects")
    menu.switch("boxes", "Boxes")
    menu.switch("trails", "Trails")
    menu.switch("board", "The board's own tracks")
    menu.switch("truth", "The truth of a simulation")
    menu.switch("grid", "Grid")
    texts = {
        "plain": "Points in grey",
        "speed": "Points coloured by speed",
        "height": "Points coloured by height",
    }
    menu.choice("colour", {name: texts[name] for name in colours})


class Dots(NamedTuple):
    """The detections that a view draws.

    Attributes:
        xyz_m: Their positions, with axes (point, x y z).
        values: What colours them: a velocity in m/s, a height in metres, or for ``plain`` 1 if the point moves.
        colour: "plain", "speed" or "height".
        usual: A running mean of the size that nine values in ten stay within.
    """

    xyz_m: Real
    values: Real
    colour: str = "plain"
    usual: float = 0.0

    @property
    def limit(self) -> float:
        """The colours run from minus this round figure to plus it."""
        return next((one for one in _ROUND_LIMITS if one >= self.usual), _ROUND_LIMITS[-1])

    def paint(self, painter: QPainter, pixels: Real, size: float) -> None:
        """Draw them at ``pixels``, which has axes (point, x y), as discs that are ``size`` pixels across."""
        if self.colour == "plain":
            shades, colours = self.values, [theme.faded(theme.TEXT, 90), theme.faded(theme.TEXT, 170)]
        else:
            shades = np.rint((np.clip(self.values / self.limit, -1, 1) + 1) / 2 * (_SHADES - 1))
            colours = _COLOURS[self.colour]
        for shade in np.unique(shades):
            painter.setPen(QPen(colours[int(shade)], size, Qt.SolidLine, Qt.RoundCap))
            painter.drawPoints(QPolygonF([QPointF(x, y) for x, y in pixels[shades == shade].tolist()]))

    def paint_key(self, painter: QPainter, corner: QPointF) -> None:
        """Draw the colour scale, with its top left at ``corner``."""
        if self.colour == "plain":
            return
        line, left, top = painter.fontMetrics().height(), corner.x(), corner.y()
        width = max(painter.fontMetrics().horizontalAdvance(_SCALES[self.colour][2]), 90)
        for shade, colour in enumerate(_COLOURS[self.colour]):
            painter.fillRect(
                QRectF(left + shade * width / _SHADES, top + line + 1, width / _SHADES + 1, 5), colour
            )
        painter.setPen(QColor(theme.DIM))
        painter.drawText(QRectF(left, top, width + 9, line), Qt.AlignLeft, _SCALES[self.colour][2])
        for side, value in ((Qt.AlignLeft, -self.limit), (Qt.AlignRight, self.limit)):
            painter.drawText(QRectF(left, top + line + 7, width, line), side, f"{value:+g}")

    def scatter(self, axes: Any, dimensions: int, **bar: Any) -> None:
        """Draw them on matplotlib axes of two or three dimensions. ``bar`` holds arguments of the colour bar."""
        places = self.xyz_m.T[:dimensions]
        if self.colour == "plain":
            axes.scatter(*places, s=8, color="0.6", linewidths=0)
            return
        _, name, label = _SCALES[self.colour]
        dots = axes.scatter(
            *places, s=9, c=self.values, cmap=name, vmin=-self.limit, vmax=self.limit, linewidths=0
        )
        axes.figure.colorbar(dots, ax=axes, label=label, **bar)


NO_DOTS = Dots(np.zeros((0, 3)), np.zeros(0))


def dots_of(picture: Picture, menu: Options, before: Dots) -> Dots:
    """The points of a picture, as the menu asks. The colour scale moves slowly from that of ``before``."""
    link, colour = picture.result.link, menu["colour"]
    found: Sequence[Detection] = picture.detections
    if link:  # the length of a multipath echo gives no position
        found = found[: link.range_observable]
    elif menu["recent"]:
        found = [one for frame in picture.recent for one in frame]
    if colour == "height" and all(one.elevation_rad is None for one in found):
        colour = "speed" if found else before.colour  # this array measures no height
    rows = np.array([(one.x_m, one.y_m, one.z_m, one.velocity_mps, bool(one.moving)) for one in found], float)
    rows = rows.reshape(-1, 5)
    rows = rows[np.isfinite(rows).all(axis=1) & menu["points"]]
    values = rows[:, {"height": 2, "speed": 3, "plain": 4}[colour]]
    usual = before.usual if colour == before.colour else 0.0
    if len(values):
        most = float(np.quantile(np.abs(values), 0.9))
        usual += (most - usual) / (_SCALE_FRAMES if usual else 1)
    return Dots(rows[:, :3], values, colour, usual)
