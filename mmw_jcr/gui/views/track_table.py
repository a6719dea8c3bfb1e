"""The table of tracks."""

import math

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor, QResizeEvent
from PyQt5.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from mmw_jcr.config import Role
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.base import View, small_font
from mmw_jcr.tracking import Track

_COLUMNS = "Track", "x\n(m)", "y\n(m)", "vx\n(m/s)", "vy\n(m/s)", "Head.\n(°)", "Size\n(m)"
_SIZE_COLUMN = len(_COLUMNS) - 1
_WIDEST_SIZE = "00.0\u00d70.0"
_STILL_MPS = 0.1  # below this a heading is noise


class TrackTable(View):
    """Moving objects come first, then the tracks of the board's own firmware, then what stands still."""

    title = "tracks"
    names_role = True

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about)
        self.table = table = QTableWidget(0, len(_COLUMNS))
        table.setHorizontalHeaderLabels(_COLUMNS)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.Stretch)
        for column in (0, _SIZE_COLUMN):
            table.horizontalHeader().setSectionResizeMode(column, QHeaderView.Fixed)
        table.horizontalHeader().setDefaultAlignment(Qt.AlignRight)
        table.horizontalHeader().setFont(small_font(self))
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 6)
        table.setShowGrid(False)
        table.setWordWrap(False)
        table.setEditTriggers(QTableWidget.NoEditTriggers)
        table.setSelectionMode(QTableWidget.NoSelection)
        table.setFocusPolicy(Qt.NoFocus)
        self.rows.addWidget(table)
        self._has_sizes = False

    def begin(self, about: About) -> None:
        super().begin(about)
        self.table.setRowCount(0)
        self._has_sizes = False
        for column, widest in (
            (0, "● 000" if about.profiles else "board 000"),
            (_SIZE_COLUMN, _WIDEST_SIZE),
        ):
            self.table.setColumnWidth(column, self.table.fontMetrics().horizontalAdvance(widest) + 10)
        self._fit_size_column()

    def _fit_size_column(self) -> None:
        """Show the sizes once an object has one, unless the other figures would be cut short for it."""
        table, width_of = self.table, self.table.fontMetrics().horizontalAdvance
        needed = (
            table.columnWidth(0) + (_SIZE_COLUMN - 1) * (width_of("-00.00") + 8) + width_of(_WIDEST_SIZE) + 10
        )
        table.setColumnHidden(_SIZE_COLUMN, not self._has_sizes or self.width() < needed)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_size_column()

    def draw(self, snapshot: Snapshot) -> None:
        picture = snapshot.pictures[self.role]
        prominent, still = picture.sorted_tracks()
        text, dim = QColor(theme.TEXT), QColor(theme.DIM)
        rows = [(f"● {one.id}", one, theme.track_colour(one.id), text) for one in prominent]
        rows += [(f"board {one.id}", one, QColor(theme.BOARD), text) for one in picture.result.board_tracks]
        rows += [(f"○ {one.id}", one, dim, dim) for one in still]
        self.table.setRowCount(len(rows))
        self._has_sizes |= any(one.length_m or one.width_m for one in picture.result.tracks)
        self._fit_size_column()
        for row, (name, track, name_colour, colour) in enumerate(rows):
            for column, cell in enumerate((name, *_figures(track))):
                if (item := self.table.item(row, column)) is None:
                    item = QTableWidgetItem()
                    item.setTextAlignment(Qt.AlignRight | Qt.AlignVCenter)
                    self.table.setItem(row, column, item)
                item.setText(cell)
                item.setForeground(colour if column else name_colour)


def _figures(track: Track) -> list[str]:
    has_heading = track.moving or math.hypot(track.vx_mps, track.vy_mps) > _STILL_MPS
    return [
        *(f"{value:z.2f}" for value in (track.x_m, track.y_m, track.vx_mps, track.vy_mps)),
        f"{math.degrees(track.heading_rad):z.0f}" if has_heading else "-",
        f"{track.length_m:.1f}\u00d7{track.width_m:.1f}" if track.length_m or track.width_m else "-",
    ]
