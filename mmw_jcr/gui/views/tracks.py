"""The bird's-eye view."""

import math

import pyqtgraph as pg
from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QFont, QPainter, QPen, QPolygonF

from mmw_jcr.config import Role
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.pictures import Picture, Point
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.base import PlotView, caption_label, small_font
from mmw_jcr.tracking import Track

_ARROW_S = 0.5
_LABELLED_TRACKS = 24
_LABELLED_STILL_TRACKS = 6
_POINT_CLOUD_M = 5.0
_RADAR_MOVES_MPS = 0.1


def outline(track: Track, own_velocity_mps: Point) -> list[Point]:
    """The (x, y) corners of an object's extent, with its length along its travel over the ground, or along y."""
    heading = math.atan2(track.vx_mps + own_velocity_mps[0], track.vy_mps + own_velocity_mps[1])
    sine, cosine = (math.sin(heading), math.cos(heading)) if track.moving else (0.0, 1.0)
    along, across = track.length_m / 2, track.width_m / 2
    return [
        (track.x_m + ahead * sine + right * cosine, track.y_m + ahead * cosine - right * sine)
        for ahead, right in ((along, across), (along, -across), (-along, -across), (-along, across))
    ]


class _Ground(pg.GraphicsObject):
    """Everything in the bird's-eye view, drawn in one pass and sized in pixels."""

    def __init__(self, font: QFont) -> None:
        super().__init__()
        self.picture: Picture | None = None
        self.spots: list[Point] = []  # the detections
        self.moving_spots: list[Point] = []  # those among them that move against the still world
        self.own_velocity_mps: Point = (0.0, 0.0)
        self.reach_m, self.half_angle_deg, self._font = 1.0, 90.0, font

    def boundingRect(self) -> QRectF:
        return QRectF(-1e5, -1e5, 2e5, 2e5)

    def paint(self, painter: QPainter, *_: object) -> None:
        if self.picture is None:
            return
        self._to_pixels = painter.transform()
        painter.resetTransform()
        painter.setFont(self._font)
        self._paint_field(painter)
        painter.setRenderHint(QPainter.Antialiasing)
        for spots, alpha in ((self.spots, 90), (self.moving_spots, 170)):
            painter.setPen(QPen(theme.faded(theme.TEXT, alpha), 3.5, Qt.SolidLine, Qt.RoundCap))
            painter.drawPoints(QPolygonF([self._at(*spot) for spot in spots]))
        for truth in self.picture.truth:
            centre = self._at(truth.x_m, truth.y_m)
            painter.setPen(theme.faded(theme.TEXT, 200 if truth.visible else 70))
            painter.drawRect(QRectF(centre.x() - 8, centre.y() - 8, 16, 16))
            label = QRectF(centre.x() - 150, centre.y() + 9, 300, 20)
            painter.drawText(label, Qt.AlignHCenter | Qt.AlignTop, truth.name)
        prominent, still = self.picture.sorted_tracks()
        for track in still:
            self._paint_still(painter, track, len(still) <= _LABELLED_STILL_TRACKS)
        for track in self.picture.result.board_tracks:
            self._paint_board_track(painter, track)
        for track in prominent:
            self._paint_track(
                painter, track, self.picture.trails[track.id], len(prominent) <= _LABELLED_TRACKS
            )

    def _at(self, x_m: float, y_m: float) -> QPointF:
        return self._to_pixels.map(QPointF(x_m, y_m))

    def _paint_field(self, painter: QPainter) -> None:
        """The field of view, with range rings."""
        origin, half = self._at(0, 0), round(16 * self.half_angle_deg)
        step_m = 10 ** math.floor(math.log10(self.reach_m / 2))
        step_m *= next(factor for factor in (1, 2, 5) if self.reach_m / (factor * step_m) <= 6)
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
        if track.length_m or track.width_m:
            painter.setPen(QPen(colour, 1))
            painter.setBrush(theme.faded(colour, colour.alpha() // 6))
            painter.drawPolygon(
                QPolygonF([self._at(*corner) for corner in outline(track, self.own_velocity_mps)])
            )
            painter.setBrush(Qt.NoBrush)

    def _paint_still(self, painter: QPainter, track: Track, labelled: bool) -> None:
        colour, centre = theme.faded(theme.DIM, 255 if labelled else 120), self._at(track.x_m, track.y_m)
        self._paint_size(painter, track, theme.faded(theme.DIM, 140 if labelled else 60))
        painter.setPen(QPen(colour, 1.2))
        painter.drawEllipse(centre, 4.5, 4.5)
        if labelled:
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
        super().__init__(role, about, "x, to the right (m)", "y, along boresight (m)")
        self.box.setAspectLocked()
        self.ground, self.caption = _Ground(small_font(self)), caption_label()
        self.caption.setFont(small_font(self))
        self.plot.addItem(self.ground)
        self.rows.insertWidget(0, self.caption)

    def begin(self, about: About) -> None:
        super().begin(about)
        ground, way = self.ground, 2 if self.role == "passive" else 1
        limit_m = max((way * profile.max_range_m for profile in about.profiles), default=math.inf)
        usual_m = limit_m if about.profiles else _POINT_CLOUD_M
        ground.reach_m = min(1.1 * about.reach_m, limit_m) if about.reach_m else usual_m
        ground.half_angle_deg = about.profiles[0].board.field_of_view_deg[0] if about.profiles else 90.0
        self.box.setLimits(minXRange=ground.reach_m / 100)  # Qt draws huge arcs slowly
        ground.picture, ground.own_velocity_mps = None, (0.0, 0.0)
        ground.update()
        self._board_has_tracks = False
        self.caption.setText(self._legend())

    def _legend(self) -> str:
        parts = ["● moving", "○ still", "· detection", f"→ {_ARROW_S:g} s"]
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
        link = picture.result.link  # the length of a multipath echo gives no position
        direct = picture.detections[:1] if link else picture.detections
        if link and not link.range_observable:
            azimuth = link.direct.azimuth_rad if link.direct else None
            where = "not heard" if azimuth is None else f"at {math.degrees(azimuth):+.1f}°, range unknown"
            self.caption.setText(f"Sender {where}")
            direct = []
        else:
            self.caption.setText(self._legend())
        placed = [one for one in direct if math.isfinite(one.x_m + one.y_m)]
        ground.spots = [(one.x_m, one.y_m) for one in placed]
        ground.moving_spots = [(one.x_m, one.y_m) for one in placed if one.moving]
        if not (self.about.profiles or self.about.reach_m):
            ground.reach_m = max([ground.reach_m, *(math.hypot(*spot) for spot in ground.spots)])
        side_m = ground.reach_m * (0.45 if self.about.simulated else 0.75)
        self.frame((-side_m, side_m), (-0.04 * ground.reach_m, 1.02 * ground.reach_m))
        ground.update()

    def read_out(self, x: float, y: float) -> str:
        return (
            f"x {x:.2f} m, y {y:.2f} m ({math.hypot(x, y):.2f} m at {math.degrees(math.atan2(x, y)):+.1f}°)"
        )
