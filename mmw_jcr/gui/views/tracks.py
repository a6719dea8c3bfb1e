"""The bird's-eye view."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QFont, QPainter, QPen, QPolygonF

from mmw_jcr.config import Role
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.pictures import Picture, Point
from mmw_jcr.gui.saving import Sketch
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.base import PlotView, ground_place, small_font
from mmw_jcr.gui.views.options import Options
from mmw_jcr.gui.views.points import NO_DOTS, add_layers, dots_of, grid_step_m, outline
from mmw_jcr.plots import Plot
from mmw_jcr.plots.axes import X_LABEL, Y_LABEL
from mmw_jcr.plots.trails import Trails
from mmw_jcr.tracking import Track

_ARROW_S = 0.5
_LABELLED_TRACKS = 24
_LABELLED_STILL_TRACKS = 6
_POINT_CLOUD_M = 5.0
_RADAR_MOVES_MPS = 0.1


class _Ground(pg.GraphicsObject):
    """Everything in the bird's-eye view, drawn in one pass and sized in pixels."""

    def __init__(self, font: QFont, layers: Options) -> None:
        super().__init__()
        self.picture: Picture | None = None
        self.dots = NO_DOTS
        self.own_velocity_mps: Point = (0.0, 0.0)
        self.reach_m, self.half_angle_deg, self._font, self._layers = 1.0, 90.0, font, layers

    @property
    def spots(self) -> list[Point]:
        """The (x, y) of each detection that is drawn, in metres."""
        return [(x, y) for x, y, _ in self.dots.xyz_m.tolist()]

    def boundingRect(self) -> QRectF:
        return QRectF(-1e5, -1e5, 2e5, 2e5)

    def paint(self, painter: QPainter, *_: object) -> None:
        if self.picture is None:
            return
        self._to_pixels, layers = painter.transform(), self._layers
        painter.resetTransform()
        painter.setFont(self._font)
        if layers["grid"]:
            self._paint_field(painter)
        painter.setRenderHint(QPainter.Antialiasing)
        to = self._to_pixels
        self.dots.paint(painter, self.dots.xyz_m[:, :2] * (to.m11(), to.m22()) + (to.dx(), to.dy()), 3.5)
        for truth in self.picture.truth if layers["truth"] else ():
            centre = self._at(truth.x_m, truth.y_m)
            painter.setPen(theme.faded(theme.TEXT, 200 if truth.visible else 70))
            painter.drawRect(QRectF(centre.x() - 8, centre.y() - 8, 16, 16))
            label = QRectF(centre.x() - 150, centre.y() + 9, 300, 20)
            painter.drawText(label, Qt.AlignHCenter | Qt.AlignTop, truth.name)
        prominent, still = self.picture.sorted_tracks()
        for track in still if layers["still"] else ():
            self._paint_still(painter, track, len(still) <= _LABELLED_STILL_TRACKS)
        for track in self.picture.result.board_tracks if layers["board"] else ():
            self._paint_board_track(painter, track)
        for track in prominent if layers["moving"] else ():
            trail = self.picture.trails[track.id] if layers["trails"] else []
            self._paint_track(painter, track, trail, len(prominent) <= _LABELLED_TRACKS)
        view = self.getViewBox().viewRect()
        self.dots.paint_key(painter, self._at(view.left(), view.bottom()) + QPointF(8, 0))

    def _at(self, x_m: float, y_m: float) -> QPointF:
        return self._to_pixels.map(QPointF(x_m, y_m))

    def _paint_field(self, painter: QPainter) -> None:
        """The field of view, with range rings."""
        origin, half = self._at(0, 0), round(16 * self.half_angle_deg)
        step_m = grid_step_m(self.reach_m)
        painter.setPen(QColor(theme.LINE))
        rings = math.ceil(self.reach_m / step_m)
        for ring in range(rings, 0, -1):
            radius = self._at(ring * step_m, 0).x() - origin.x()
            circle = QRectF(origin.x() - radius, origin.y() - radius, 2 * radius, 2 * radius)
            painter.setBrush(QColor("#121b28") if ring == rings else Qt.NoBrush)
            (painter.drawPie if ring == rings else painter.drawArc)(circle, 16 * 90 - half, 2 * half)
        painter.setBrush(QColor(theme.BLUE))
        painter.drawPolygon(QPolygonF([origin + QPointF(*corner) for corner in ((0, -7), (6, 5), (-6, 5))]))
        painter.setBrush(Qt.NoBrush)

    def _paint_size(self, painter: QPainter, track: Track, colour: QColor) -> None:
        if (track.length_m or track.width_m) and self._layers["boxes"]:
            painter.setPen(QPen(colour, 1))
            painter.setBrush(theme.faded(colour, colour.alpha() // 6))
            painter.drawPolygon(
                QPolygonF([self._at(*corner) for corner in outline(track, self.own_velocity_mps)])
            )
            painter.setBrush(Qt.NoBrush)

    def _paint_still(self, painter: QPainter, track: Track, labelled: bool) -> None:
        """A ring with its box and its id, or in a crowd only a small square."""
        centre = self._at(track.x_m, track.y_m)
        if not labelled:
            painter.fillRect(QRectF(centre.x() - 2, centre.y() - 2, 4, 4), theme.faded(theme.DIM, 170))
            return
        self._paint_size(painter, track, theme.faded(theme.DIM, 140))
        painter.setPen(QPen(QColor(theme.DIM), 1.2))
        painter.drawEllipse(centre, 4.5, 4.5)
        painter.drawText(centre + QPointF(9, -3), str(track.id))

    def _paint_board_track(self, painter: QPainter, track: Track) -> None:
        centre, corners = self._at(track.x_m, track.y_m), ((0, -11), (11, 0), (0, 11), (-11, 0))
        painter.setPen(QPen(QColor(theme.BOARD), 1.5))
        painter.drawPolygon(QPolygonF([centre + QPointF(*corner) for corner in corners]))
        label = QRectF(centre.x() - 150, centre.y() + 12, 300, 20)
        painter.drawText(label, Qt.AlignHCenter | Qt.AlignTop, f"board {track.id}")

    def _paint_track(self, painter: QPainter, track: Track, trail: list[Point], labelled: bool) -> None:
        colour, centre = theme.track_colour(track.id), self._at(track.x_m, track.y_m)
        self._paint_size(painter, track, colour)
        painter.setPen(QPen(theme.faded(colour, 130), 3 if labelled else 1))
        painter.drawPolyline(QPolygonF([*(self._at(*point) for point in trail), centre]))
        tip = self._at(track.x_m + _ARROW_S * track.vx_mps, track.y_m + _ARROW_S * track.vy_mps)
        arrow = QLineF(tip, centre)
        painter.setPen(QPen(colour, 1.6 if labelled else 1))
        if arrow.length() > 7:
            barbs = [QLineF.fromPolar(7, arrow.angle() + turn).translated(tip) for turn in (-25, 25)]
            painter.drawLines([arrow, *barbs])
        if labelled:
            painter.drawText(centre + QPointF(11, -3), str(track.id))
        painter.setPen(QPen(colour, 9, Qt.SolidLine, Qt.RoundCap))
        painter.drawPoint(centre)


class BirdsEyeView(PlotView):
    """Detections and tracks from above."""

    title = "bird's-eye view"
    names_role = True

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, X_LABEL, Y_LABEL)
        add_layers(self.menu, recent=False, colours=("speed", "height", "plain"))
        self.box.setAspectLocked()
        self.ground, self.caption = _Ground(small_font(self), self.menu), self.add_caption()
        self.caption.setFont(small_font(self))
        self.plot.addItem(self.ground)

    def begin(self, about: About) -> None:
        super().begin(about)
        ground, way = self.ground, 2 if self.role == "passive" else 1
        self._limit_m = max((way * profile.max_range_m for profile in about.profiles), default=math.inf)
        self._usual_m = self._limit_m if about.profiles else _POINT_CLOUD_M
        ground.half_angle_deg = about.profiles[0].board.field_of_view_deg[0] if about.profiles else 90.0
        ground.picture, ground.dots, ground.own_velocity_mps = None, NO_DOTS, (0.0, 0.0)
        ground.update()
        self._board_has_tracks = False
        self.caption.setText(self._legend())

    def _legend(self) -> str:
        parts = ["● moving", "○▪ still", f"→ {_ARROW_S:g} s"]
        parts += ["□ truth"] * self.about.simulated + ["◇ the board's own track"] * self._board_has_tracks
        own = self.ground.own_velocity_mps
        if math.hypot(*own) > _RADAR_MOVES_MPS:
            parts.insert(0, f"Own speed {math.hypot(*own):.1f} m/s")
        return "   ".join(parts)

    def draw(self, snapshot: Snapshot) -> None:
        ground = self.ground
        ground.picture = picture = snapshot.pictures[self.role]
        ground.own_velocity_mps = picture.result.ego_velocity_mps or (0.0, 0.0)
        self._board_has_tracks |= bool(picture.result.board_tracks)
        link = picture.result.link
        if link and not link.range_observable:
            azimuth = link.direct.azimuth_rad if link.direct else None
            where = "not heard" if azimuth is None else f"at {math.degrees(azimuth):+.1f}°, range unknown"
            self.caption.setText(f"Sender {where}")
        else:
            self.caption.setText(self._legend())
        ground.dots = dots_of(picture, self.menu, ground.dots)
        if not self.about.profiles:
            self._usual_m = float(np.hypot(*ground.dots.xyz_m.T[:2]).max(initial=self._usual_m))
        reach_m = min(1.1 * picture.reach_m, self._limit_m) if picture.reach_m else self._usual_m
        if reach_m != ground.reach_m:
            ground.reach_m = reach_m
            self.box.setLimits(minXRange=reach_m / 100)  # Qt draws huge arcs slowly
        side_m = ground.reach_m * (0.45 if self.about.simulated else 0.75)
        self.frame((-side_m, side_m), (-0.04 * ground.reach_m, 1.02 * ground.reach_m))
        ground.update()

    def read_out(self, x: float, y: float) -> str:
        return ground_place(x, y)

    def sketch(self, snapshot: Snapshot) -> Sketch:
        picture, menu, dots = snapshot.pictures[self.role], self.menu, self.ground.dots
        prominent, still = picture.sorted_tracks()
        moving, own = prominent * menu["moving"], self.ground.own_velocity_mps
        rows = [
            (one.id, x_m, y_m, True, False)
            for one in moving
            for x_m, y_m in [*picture.trails[one.id] * menu["trails"], (one.x_m, one.y_m)]
        ]
        rows += [(one.id, one.x_m, one.y_m, False, False) for one in still * menu["still"]]
        number, x_m, y_m, moves, board = np.reshape(rows, (-1, 5)).T
        unused, points_m = np.zeros(len(rows)), dots.xyz_m[:, :2]
        trails = Trails(
            number.astype(np.intp), unused, x_m, y_m, unused, unused, unused, moves > 0, board > 0, points_m
        )
        boxes = [np.array(outline(one, own)) for one in moving * menu["boxes"]]
        theirs = np.reshape(
            [(one.x_m, one.y_m) for one in picture.result.board_tracks * menu["board"]], (-1, 2)
        )
        across, upward = self.box.viewRange()

        def sketch(figure: Any) -> None:
            axes = Plot("tracks", trails).figure(figure).axes[0]
            if dots.colour != "plain":
                dots.scatter(axes, 2, location="bottom", shrink=0.5, aspect=30)
            for corners in boxes:
                axes.fill(*corners.T, fill=False, color="0.25", linewidth=0.7)
            if len(theirs):
                axes.plot(*theirs.T, "D", mfc="none", color="C2", label="The board's tracks")
                axes.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
            axes.set_aspect("equal", adjustable="box")
            axes.set(xlim=across, ylim=upward)

        return sketch
