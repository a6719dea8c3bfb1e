"""The bird's-eye view and the track table."""

import math

import pyqtgraph as pg
from PyQt5.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QFont, QPainter, QPen, QPolygonF
from PyQt5.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from mmw_jcr.config import Role
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.pictures import Picture, Point
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.base import PlotView, View, caption_label, small_font
from mmw_jcr.tracking import Track, TrackerSettings
from mmw_jcr.tracking.points import observations

_ARROW_S = 0.5
_LABELLED_TRACKS = 24
_POINT_CLOUD_M = 5.0
_STILL_MPS = 0.02  # below this a heading is noise


class _Ground(pg.GraphicsObject):
    """Everything in the bird's-eye view, drawn in one pass and sized in pixels."""

    def __init__(self, font: QFont) -> None:
        super().__init__()
        self.picture: Picture | None = None
        self.spots: list[Point] = []  # the detections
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
        painter.setPen(QPen(theme.faded(theme.TEXT, 170), 4, Qt.SolidLine, Qt.RoundCap))
        painter.drawPoints(QPolygonF([self._at(*spot) for spot in self.spots]))
        for truth in self.picture.truth:
            centre = self._at(truth.x_m, truth.y_m)
            painter.setPen(theme.faded(theme.TEXT, 200 if truth.visible else 70))
            painter.drawRect(QRectF(centre.x() - 8, centre.y() - 8, 16, 16))
            label = QRectF(centre.x() - 150, centre.y() + 9, 300, 20)
            painter.drawText(label, Qt.AlignHCenter | Qt.AlignTop, truth.name)
        tracks = self.picture.result.tracks
        for track in tracks:
            self._paint_track(painter, track, self.picture.trails[track.id], len(tracks) <= _LABELLED_TRACKS)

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

    def _paint_track(self, painter: QPainter, track: Track, trail: list[Point], labelled: bool) -> None:
        colour, centre = theme.track_colour(track.id), self._at(track.x_m, track.y_m)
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
    title = "bird's-eye view"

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
        limit_m = max((way * profile.max_range_m for profile in about.profiles), default=_POINT_CLOUD_M)
        ground.reach_m = min(1.1 * about.reach_m, limit_m) if about.reach_m else limit_m
        ground.half_angle_deg = about.profiles[0].board.field_of_view_deg[0] if about.profiles else 90.0
        self.box.setLimits(minXRange=ground.reach_m / 100)  # Qt draws huge arcs slowly
        ground.picture = None
        ground.update()
        self.caption.setText(
            f"· detection   ● track   → {_ARROW_S:g} s ahead" + "   □ truth" * about.simulated
        )

    def draw(self, snapshot: Snapshot) -> None:
        ground = self.ground
        ground.picture = picture = snapshot.pictures[self.role]
        link = picture.result.link  # a bounced path's length is not a place
        direct = picture.detections[:1] if link else picture.detections
        if link and not link.range_observable:
            azimuth = link.direct.azimuth_rad if link.direct else None
            where = "not heard" if azimuth is None else f"at {math.degrees(azimuth):+.1f}°, range unknown"
            self.caption.setText(f"Sender {where}")
            direct = []
        level = observations(direct, TrackerSettings())[0].tolist()
        ground.spots = [(far * math.sin(azimuth), far * math.cos(azimuth)) for far, _, azimuth in level]
        if not self.about.profiles:
            ground.reach_m = max([ground.reach_m, *(far for far, _, _ in level)])
        side_m = ground.reach_m * (0.45 if self.about.simulated else 0.75)
        self.frame((-side_m, side_m), (-0.04 * ground.reach_m, 1.02 * ground.reach_m))
        ground.update()

    def read_out(self, x: float, y: float) -> str:
        return (
            f"x {x:.2f} m, y {y:.2f} m ({math.hypot(x, y):.2f} m at {math.degrees(math.atan2(x, y)):+.1f}°)"
        )


class TrackTable(View):
    title = "tracks"
    _COLUMNS = "Track", "x\n(m)", "y\n(m)", "vx\n(m/s)", "vy\n(m/s)", "Head.\n(°)"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about)
        self.table = table = QTableWidget(0, len(self._COLUMNS))
        table.setHorizontalHeaderLabels(self._COLUMNS)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.Stretch)
        table.horizontalHeader().setDefaultAlignment(Qt.AlignRight)
        table.horizontalHeader().setFont(small_font(self))
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 6)
        table.setShowGrid(False)
        table.setEditTriggers(QTableWidget.NoEditTriggers)
        table.setSelectionMode(QTableWidget.NoSelection)
        table.setFocusPolicy(Qt.NoFocus)
        self.rows.addWidget(table)

    def begin(self, about: About) -> None:
        super().begin(about)
        self.table.setRowCount(0)

    def draw(self, snapshot: Snapshot) -> None:
        tracks = snapshot.pictures[self.role].result.tracks
        self.table.setRowCount(len(tracks))
        for row, track in enumerate(tracks):
            figures = (f"{value:z.2f}" for value in (track.x_m, track.y_m, track.vx_mps, track.vy_mps))
            moving = math.hypot(track.vx_mps, track.vy_mps) > _STILL_MPS
            heading = f"{math.degrees(track.heading_rad):z.0f}" if moving else "-"
            for column, text in enumerate((f"● {track.id}", *figures, heading)):
                if (item := self.table.item(row, column)) is None:
                    item = QTableWidgetItem()
                    item.setTextAlignment(Qt.AlignRight | Qt.AlignVCenter)
                    self.table.setItem(row, column, item)
                item.setText(text)
            self.table.item(row, 0).setForeground(theme.track_colour(track.id))
