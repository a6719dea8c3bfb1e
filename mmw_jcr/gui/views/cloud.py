"""The 3D point cloud. It is projected here and drawn with QPainter, so it needs no OpenGL."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from PyQt5.QtCore import QLineF, QPoint, QPointF, Qt
from PyQt5.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent

from mmw_jcr.arrays import Real
from mmw_jcr.config import Role
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.pictures import Picture
from mmw_jcr.gui.saving import Sketch
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.base import View, ink, small_font
from mmw_jcr.gui.views.points import NO_DOTS, add_layers, dots_of, grid_step_m, outline
from mmw_jcr.plots.axes import X_LABEL, Y_LABEL
from mmw_jcr.tracking import Track

_TURN_DEG, _TILT_DEG = 25.0, 24.0
_EYE_REACHES = 3.0  # how far the eye is from the middle of the grid
_LEAST_SIDE_M = 0.3
_FEWEST_STILL = 6  # with more still objects than this, their boxes would hide the points
_STEMS = 150  # with more points than this, so would their stems
_EDGES = [(at, (at + 1) % 4) for at in range(4)]
_BOX = [*_EDGES, *((one + 4, other + 4) for one, other in _EDGES), *((at, at + 4) for at in range(4))]


class Wire(NamedTuple):
    """Straight lines with axes (line, end, x y z) in metres, their colour, and a label for the last end."""

    lines_m: Real
    colour: QColor
    label: str = ""


def box_of(track: Track, own_velocity_mps: tuple[float, float], points_m: Real) -> Real:
    """The twelve edges of an object's box. Its height is that of the points over the track's footprint."""
    length_m, width_m = max(track.length_m, _LEAST_SIDE_M), max(track.width_m, _LEAST_SIDE_M)
    sized = replace(track, length_m=length_m, width_m=width_m)
    near = np.hypot(*(points_m[:, :2] - (track.x_m, track.y_m)).T) <= math.hypot(length_m, width_m) / 2
    low, high = np.quantile(points_m[near, 2], (0.05, 0.95)) if near.any() else (track.z_m, track.z_m)
    heights = min(low, track.z_m - _LEAST_SIDE_M / 2), max(high, track.z_m + _LEAST_SIDE_M / 2)
    return np.array([(x, y, z) for z in heights for x, y in outline(sized, own_velocity_mps)])[_BOX]


class CloudView(View):
    """Detections and boxes in perspective, over a grid at the radar's own height. Drag to turn it."""

    title = "3D cloud"
    names_role = True

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about)
        add_layers(self.menu, recent=True, colours=("height", "speed", "plain"))
        self.setToolTip("Drag to turn, use the wheel to zoom, and double-click to go back")
        self._grip = QPoint()
        self.begin(about)

    def begin(self, about: About) -> None:
        super().begin(about)
        self.dots, self.reach_m = NO_DOTS, 1.0
        self.wires: list[Wire] = []
        self.fit()
        self.update()

    def fit(self) -> None:
        self.turn_deg, self.tilt_deg, self.zoom, self._farthest_m = _TURN_DEG, _TILT_DEG, 1.0, 1.0

    def draw(self, snapshot: Snapshot) -> None:
        picture = snapshot.pictures[self.role]
        self.dots = dots_of(picture, self.menu, self.dots)
        if len(self.dots.xyz_m):
            self._farthest_m = max(
                self._farthest_m, float(np.quantile(np.hypot(*self.dots.xyz_m.T[:2]), 0.95))
            )
        step_m = grid_step_m(reach_m := picture.reach_m or self._farthest_m)
        self.reach_m = step_m * math.ceil(reach_m / step_m)
        self.wires = self._objects(picture)
        self.update()

    def _objects(self, picture: Picture) -> list[Wire]:
        menu, own, wires = self.menu, picture.result.ego_velocity_mps or (0.0, 0.0), []
        prominent, still = picture.sorted_tracks()
        boxed = [(one, theme.track_colour(one.id), str(one.id)) for one in prominent if menu["moving"]]
        if menu["still"] and len(still) <= _FEWEST_STILL:
            boxed += [(one, theme.faded(theme.DIM, 130), "") for one in still]
        for track, colour, label in boxed:
            stem = np.array([[(track.x_m, track.y_m, 0.0), (track.x_m, track.y_m, track.z_m)]])
            wires.append(Wire(box_of(track, own, self.dots.xyz_m) if menu["boxes"] else stem, colour, label))
            trail = np.array([(x, y, 0.0) for x, y in picture.trails[track.id]])
            if menu["trails"] and label and len(trail) > 1:
                wires.append(Wire(np.stack([trail[:-1], trail[1:]], axis=1), theme.faded(colour, 150)))
        cross = np.stack([-np.eye(3), np.eye(3)], axis=1) * self.reach_m / 50
        for one in picture.result.board_tracks if menu["board"] else ():
            wires.append(
                Wire(cross + np.array([one.x_m, one.y_m, one.z_m]), QColor(theme.BOARD), f"board {one.id}")
            )
        for body in picture.truth if menu["truth"] else ():
            if body.name and body.visible and len(picture.truth) <= _FEWEST_STILL:
                wires.append(Wire(cross + np.array([body.x_m, body.y_m, body.z_m]), QColor(theme.DIM)))
        return wires

    def project(self, points_m: ArrayLike) -> Real:
        """The pixel (x, y) of each (x, y, z) on the last axis. It is NaN for a point behind the eye."""
        turn, tilt = math.radians(self.turn_deg), math.radians(self.tilt_deg)
        x, y, z = np.moveaxis(np.asarray(points_m) / self.reach_m - (0.0, 0.5, 0.0), -1, 0)
        right, ahead = x * math.cos(turn) + y * math.sin(turn), y * math.cos(turn) - x * math.sin(turn)
        up = z * math.cos(tilt) + ahead * math.sin(tilt)
        depth = 1 + (ahead * math.cos(tilt) - z * math.sin(tilt)) / _EYE_REACHES
        scale = (
            self.zoom * min(self.width() / 1.75, self.height() / 1.05) / np.where(depth > 0.1, depth, np.nan)
        )
        return np.stack([self.width() / 2 + scale * right, 0.54 * self.height() - scale * up], axis=-1)

    def _paint_wire(self, painter: QPainter, wire: Wire, width: float = 1.0) -> None:
        ends = self.project(wire.lines_m).reshape(-1, 4)
        ends = ends[np.isfinite(ends).all(axis=1)].tolist()
        painter.setPen(QPen(wire.colour, width))
        painter.drawLines([QLineF(*line) for line in ends])
        if wire.label and ends:
            painter.drawText(QPointF(ends[-1][2] + 4, ends[-1][3] - 3), wire.label)

    def _paint_grid(self, painter: QPainter) -> None:
        reach_m, step_m = self.reach_m, grid_step_m(self.reach_m)
        along = np.arange(0, reach_m + step_m / 2, step_m)
        side_m = step_m * max(round(0.55 * reach_m / step_m), 1)
        across = np.arange(-side_m, side_m + step_m / 2, step_m)
        lines = [[(x, 0, 0), (x, along[-1], 0)] for x in across] + [
            [(-side_m, y, 0), (side_m, y, 0)] for y in along
        ]
        self._paint_wire(painter, Wire(np.array(lines), QColor(theme.LINE)))
        self._paint_wire(
            painter, Wire(np.array([[(0, 0, 0), (0, 0, step_m)]]), QColor(theme.DIM), f"z {step_m:g} m")
        )
        labels = [((x, 0, 0), f"{x:z.3g}", -8, 15) for x in across[1:-1]]
        labels += [((-side_m, 0, 0), f"x {-side_m:g} m", -20, 15)]
        labels += [((side_m, y, 0), f"y {y:g} m" if y == along[-1] else f"{y:g}", 7, 9) for y in along[1:]]
        for place_m, text, right, down in labels:
            painter.drawText(QPointF(*self.project(place_m)) + QPointF(right, down), text)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.PLOT))
            painter.setFont(small_font(self))
            painter.setRenderHint(QPainter.Antialiasing)
            points_m = self.dots.xyz_m
            if self.menu["grid"]:
                self._paint_grid(painter)
                if len(points_m) <= _STEMS:
                    stems = np.stack([points_m, points_m * (1, 1, 0)], axis=1)
                    self._paint_wire(painter, Wire(stems, theme.faded(theme.DIM, 50)))
            painter.setPen(QPen(QColor(theme.BLUE), 9, Qt.SolidLine, Qt.SquareCap))
            painter.drawPoint(QPointF(*self.project((0, 0, 0))))
            self.dots.paint(painter, np.nan_to_num(self.project(points_m), nan=-99.0), 4.0)
            for wire in self.wires:
                self._paint_wire(painter, wire, 1.3)
            self.dots.paint_key(painter, QPointF(8, 6))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grip = event.pos()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        moved, self._grip = event.pos() - self._grip, event.pos()
        self.turn_deg -= 0.4 * moved.x()
        self.tilt_deg = min(max(self.tilt_deg + 0.4 * moved.y(), -90.0), 90.0)
        self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.fit()
        self.refitted.emit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom = min(max(self.zoom * 1.0015 ** event.angleDelta().y(), 0.2), 20.0)
        self.update()

    def sketch(self, snapshot: Snapshot) -> Sketch:
        dots, wires, angles = self.dots, self.wires, {"elev": self.tilt_deg, "azim": self.turn_deg - 90}
        # A stray point would shrink the rest.
        inside = np.linalg.norm(dots.xyz_m, axis=1) <= 1.1 * self.reach_m
        dots = dots._replace(xyz_m=dots.xyz_m[inside], values=dots.values[inside])

        def sketch(figure: Any) -> None:
            axes = figure.add_subplot(projection="3d", **angles)
            dots.scatter(axes, 3, shrink=0.6, pad=0.12)
            axes.plot([0], [0], [0], "k^")
            for wire in wires:
                for line in wire.lines_m:
                    axes.plot(*line.T, color=ink(wire.colour), linewidth=0.8)
                axes.text(*wire.lines_m[-1, -1], wire.label, color=ink(wire.colour))
            axes.set(xlabel=X_LABEL, ylabel=Y_LABEL, zlabel="z, up (m)")
            axes.set_aspect("equal", adjustable="datalim")
            axes.locator_params(nbins=5)

        return sketch
