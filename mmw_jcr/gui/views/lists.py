"""The views that are tables: tracks, detections and the chirp's figures."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor, QResizeEvent
from PyQt5.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from mmw_jcr.config import Profile, Role
from mmw_jcr.dsp import Detection
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.saving import Sketch
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.base import View, small_font
from mmw_jcr.tracking import Track

_MOST_DETECTIONS = 100
_PADDING_PIXELS = 9


class Row(NamedTuple):
    """A table's row: the text of each cell, the colour of the first, and that of the others."""

    cells: Sequence[str]
    first: QColor = QColor(theme.TEXT)
    rest: QColor = QColor(theme.TEXT)


class TableView(View):
    """Figures in columns. Where the view is too narrow for all, columns are left out, so that none is cut short."""

    headers: ClassVar[tuple[str, ...]] = ()
    dispensable: ClassVar[tuple[int, ...]] = ()  # the columns that may be left out, first to last

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about)
        self.table = table = QTableWidget(0, len(self.headers))
        table.setHorizontalHeaderLabels(self.headers)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.Fixed)
        table.horizontalHeader().setMinimumSectionSize(1)
        table.horizontalHeader().setDefaultAlignment(Qt.AlignRight)
        table.horizontalHeader().setFont(small_font(self))
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 4)
        table.setShowGrid(False)
        table.setWordWrap(False)
        table.setEditTriggers(QTableWidget.NoEditTriggers)
        table.setSelectionMode(QTableWidget.NoSelection)
        table.setFocusPolicy(Qt.NoFocus)
        self.rows.addWidget(table)
        self._rows: list[Row] = []
        self._longest: list[str] = []  # in each column so far, so that the columns do not jump about

    def begin(self, about: About) -> None:
        super().begin(about)
        self._longest = [max(header.split("\n"), key=len) for header in self.headers]
        self.fill([])

    def fill(self, rows: list[Row]) -> None:
        """Show these rows."""
        before, self._rows = self._rows, rows
        self.table.setRowCount(len(rows))
        for number, row in enumerate(rows):
            if number < len(before) and row == before[number]:
                continue
            for column, cell in enumerate(row.cells):
                if (item := self.table.item(number, column)) is None:
                    item = QTableWidgetItem()
                    item.setTextAlignment(Qt.AlignRight | Qt.AlignVCenter)
                    self.table.setItem(number, column, item)
                item.setText(cell)
                item.setForeground(row.rest if column else row.first)
                self._longest[column] = max(cell, self._longest[column], key=len)
        self._fit_columns()

    def _fit_columns(self) -> None:
        table, width_of = self.table, self.table.fontMetrics().horizontalAdvance
        room = self.width() - table.verticalScrollBar().sizeHint().width() - 8
        widths = {column: width_of(text) + _PADDING_PIXELS for column, text in enumerate(self._longest)}
        for column in self.dispensable:
            if sum(widths.values()) > room:
                widths.pop(column, None)
        spare = min(max(room - sum(widths.values()), 0) // max(len(widths), 1), 40)
        for column in range(len(self.headers)):
            table.setColumnHidden(column, column not in widths)
            if column in widths:
                table.setColumnWidth(column, widths[column] + spare)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_columns()

    def sketch(self, snapshot: Snapshot) -> Sketch:
        rows = [self.headers, *(row.cells for row in self._rows)]

        def sketch(figure: Any) -> None:
            figure.set_size_inches(6.5, 0.6 + 0.22 * len(rows))
            axes = figure.subplots()
            axes.axis("off")
            table = axes.table(rows, bbox=(0, 0, 1, 1), edges="open")
            table.auto_set_font_size(False)
            table.set_fontsize(8)
            for column in range(len(self.headers)):
                table[0, column].visible_edges = "B"
                table[0, column].set_height(1.8 * table[0, column].get_height())

        return sketch


class TrackTable(TableView):
    """Moving objects come first, then the tracks of the board's own firmware, then what stands still."""

    title = "tracks"
    names_role = True
    headers = "Track", "x\n(m)", "y\n(m)", "vx\n(m/s)", "vy\n(m/s)", "Head.\n(°)", "Size\n(m)"
    dispensable = 6, 5, 3, 4

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about)
        self.menu.switch("still", "Still objects")

    def draw(self, snapshot: Snapshot) -> None:
        picture = snapshot.pictures[self.role]
        prominent, still = picture.sorted_tracks()
        dim, board = QColor(theme.DIM), QColor(theme.BOARD)
        rows = [Row(_track_cells("●", one), theme.track_colour(one.id)) for one in prominent]
        rows += [Row(_track_cells("board", one), board) for one in picture.result.board_tracks]
        self.fill(rows + [Row(_track_cells("○", one), dim, dim) for one in still if self.menu["still"]])


def _track_cells(sign: str, track: Track) -> list[str]:
    return [
        f"{sign} {track.id}",
        *(f"{value:z.2f}" for value in (track.x_m, track.y_m, track.vx_mps, track.vy_mps)),
        f"{math.degrees(track.heading_rad):z.0f}" if track.moving else "-",
        f"{track.length_m:.1f}\u00d7{track.width_m:.1f}" if track.length_m or track.width_m else "-",
    ]


class DetectionTable(TableView):
    """The frame's detections, nearest first. Those that stand still are dimmed."""

    title = "detections"
    names_role = True
    headers = (
        "Range\n(m)",
        "Velocity\n(m/s)",
        "Azim.\n(°)",
        "Elev.\n(°)",
        "SNR\n(dB)",
        "x\n(m)",
        "y\n(m)",
        "z\n(m)",
    )
    dispensable = 7, 6, 5, 3

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about)
        self.menu.switch("still", "Still detections")
        self.caption = self.add_caption()

    def draw(self, snapshot: Snapshot) -> None:
        picture = snapshot.pictures[self.role]
        found, link = picture.detections, picture.result.link
        kept = [one for one in found if self.menu["still"] or one.moving is not False]
        kept.sort(key=lambda one: 0.0 if math.isnan(one.snr_db) else -one.snr_db)
        strongest = kept[:_MOST_DETECTIONS]
        dim, ranged = QColor(theme.DIM), not link or link.range_observable
        self.fill(
            [
                Row(_detection_cells(one, ranged), *(dim, dim) * (one.moving is False))
                for one in sorted(strongest, key=lambda one: one.range_m)
            ]
        )
        cut = f"; the {_MOST_DETECTIONS} strongest are listed" * (len(kept) > _MOST_DETECTIONS)
        self.caption.setText(
            f"{len(found)} in this frame, {sum(bool(one.moving) for one in found)} moving{cut}"
        )


def _detection_cells(one: Detection, ranged: bool) -> list[str]:
    """A dash stands for what was not measured."""
    azimuth, elevation = (
        math.nan if at is None else math.degrees(at) for at in (one.azimuth_rad, one.elevation_rad)
    )
    placed = ranged and one.azimuth_rad is not None
    figures = (
        (one.range_m, 2, ranged),
        (one.velocity_mps, 2, one.velocity_measured),
        *((value, 1, True) for value in (azimuth, elevation, one.snr_db)),
        (one.x_m, 2, placed),
        (one.y_m, 2, placed),
        (one.z_m, 2, ranged and one.elevation_rad is not None),
    )
    return [
        f"{value:z.{digits}f}" if known and math.isfinite(value) else "-" for value, digits, known in figures
    ]


class ChirpFigures(TableView):
    """What the configuration can measure, for the chosen sub-frame. ``mmw-jcr inspect`` gives more."""

    title = "chirp"
    headers = "Figure", "Value"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about)
        self.table.horizontalHeader().hide()

    def draw(self, snapshot: Snapshot) -> None:
        profile = snapshot.pictures[self.role].profile or self.about.board_profiles[0]
        self.fill([Row(cells, QColor(theme.DIM)) for cells in chirp_figures(profile)])


def chirp_figures(profile: Profile) -> list[tuple[str, str]]:
    """The name and the value, with its unit, of each figure of a radar's own echoes."""
    mimo, has_speed = profile.mimo, profile.chirps > profile.mimo.period
    return [
        ("Range resolution", f"{100 * profile.range_resolution_m:.3g} cm"),
        ("Maximum range", f"{profile.max_range_m:.4g} m"),
        (
            "Velocity resolution",
            f"{profile.velocity_resolution_mps:.3g} m/s" if has_speed else "none in one loop",
        ),
        ("Maximum velocity", f"±{profile.max_velocity_mps:.3g} m/s" if has_speed else "none in one loop"),
        ("Frame rate", f"{1 / profile.frame_period_s:.4g} Hz"),
        ("Antennas", f"{len(mimo.tx)} TX ({mimo.scheme.upper()}), {len(profile.rx)} RX"),
        ("Centre frequency", f"{profile.centre_frequency_hz / 1e9:.2f} GHz"),
        ("Sampled bandwidth", f"{profile.bandwidth_hz / 1e6:.0f} MHz"),
        ("Slope", f"{profile.slope_hz_per_s / 1e12:.4g} MHz/µs"),
        ("Chirps", f"{profile.chirps}, every {profile.chirp_period_s * 1e6:.4g} µs"),
        ("Samples", f"{profile.samples} {profile.sampling}, {profile.sample_rate_hz / 1e6:.4g} Msps"),
        ("ADC data rate", f"{profile.data_rate_bytes_per_s / 1e6:.3g} MB/s"),
        ("Board", profile.board.name),
    ]
