"""What all views share."""

import pyqtgraph as pg
from PyQt5.QtCore import QPointF, Qt, pyqtSignal
from PyQt5.QtGui import QFont
from PyQt5.QtWidgets import QLabel, QSizePolicy, QVBoxLayout, QWidget
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent

from mmw_jcr.config import Role
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.session import Snapshot

Span = tuple[float, float]


def plain_label(text: str = "") -> QLabel:
    """A label that never reads its text as markup."""
    label = QLabel(text)
    label.setTextFormat(Qt.PlainText)
    return label


def caption_label() -> QLabel:
    """One dim line, whose changing text never moves the layout."""
    label = plain_label()
    label.setStyleSheet(f"color: {theme.DIM}; padding: 0 6px;")
    label.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)
    label.setFixedHeight(label.fontMetrics().height() + 6)
    return label


def small_font(widget: QWidget) -> QFont:
    font = QFont(widget.font())
    font.setPointSizeF(max(0.9 * font.pointSizeF(), 7.0))
    return font


def settled(span: Span | None, low: float, high: float, slack: float) -> Span:
    """``span`` while both its ends are near those wanted, so that a scale does not move with each frame."""
    if span is None or abs(span[0] - low) > slack or abs(span[1] - high) > slack:
        return low, high
    return span


class View(QWidget):
    """One dockable view of one role. A subclass sets ``title``, writes ``draw``, and is listed in ``table.VIEWS``.

    Args:
        role: Whose pictures it draws.
        about: The open source.
    """

    title = ""
    names_role = False  # whether its title says which role it shows, where there are two
    pointed = pyqtSignal(str)  # what lies under the cursor
    refitted = pyqtSignal()  # asks to be drawn again
    typed = pyqtSignal(str)  # a message to send

    def __init__(self, role: Role, about: About) -> None:
        super().__init__()
        self.role, self.about = role, about
        self.rows = QVBoxLayout(self)
        self.rows.setContentsMargins(0, 0, 0, 0)
        self.rows.setSpacing(0)
        self.setAttribute(Qt.WA_StyledBackground)
        self.setStyleSheet(f"{type(self).__name__} {{ background: {theme.PLOT}; }}")
        self.setMinimumSize(150, 90)

    def begin(self, about: About) -> None:
        """Forget the last source."""
        self.about = about

    def draw(self, snapshot: Snapshot) -> None:
        """Show the newest frame. It is called only while the view can be seen."""
        raise NotImplementedError

    def fit(self) -> None:
        """Undo the user's zoom with the next ``draw``."""


class PlotView(View):
    """A plot that scales itself until the user zooms or pans, and again after a double click."""

    def __init__(self, role: Role, about: About, x_label: str, y_label: str) -> None:
        super().__init__(role, about)
        self.canvas = pg.PlotWidget(background=theme.PLOT, enableMenu=False)
        self.plot = self.canvas.getPlotItem()
        self.box = self.plot.getViewBox()
        self.plot.hideButtons()
        self.plot.layout.setContentsMargins(2, 8, 8, 2)
        self.box.disableAutoRange()
        self.style_axis(self.plot.getAxis("bottom"), x_label)
        self.style_axis(self.plot.getAxis("left"), y_label)
        self.rows.addWidget(self.canvas, 1)
        self.canvas.setAcceptDrops(False)  # so that a dropped file reaches the window
        self.canvas.viewport().setAcceptDrops(False)
        self._zoomed = False
        self._framed: tuple[Span, Span] | None = None
        self.box.sigRangeChangedManually.connect(self._zoom)
        self.box.sigResized.connect(self._reframe)
        self.canvas.scene().sigMouseMoved.connect(self._point)
        self.canvas.scene().sigMouseClicked.connect(self._click)

    def style_axis(self, axis: pg.AxisItem, label: str) -> None:
        axis.setPen(theme.LINE)
        axis.setTextPen(theme.DIM)
        axis.setStyle(tickFont=small_font(self), maxTickLevel=1, tickLength=-4)
        axis.enableAutoSIPrefix(False)
        axis.setLabel(label, color=theme.DIM)
        axis.label.setFont(small_font(self))

    def add_legend(self) -> pg.LegendItem:
        legend = self.plot.addLegend(offset=(-2, 1), colCount=2, labelTextColor=theme.DIM, verSpacing=-8)
        legend.setLabelTextSize(f"{small_font(self).pointSizeF():.0f}pt")
        return legend

    def frame(self, x: Span, y: Span) -> None:
        """Show these spans of the axes, unless the user has zoomed."""
        if not self._zoomed and (x, y) != self._framed:
            self._framed = x, y
            self.box.setRange(xRange=x, yRange=y, padding=0)

    def begin(self, about: About) -> None:
        super().begin(about)
        self.fit()

    def fit(self) -> None:
        self._zoomed, self._framed = False, None

    def read_out(self, x: float, y: float) -> str:
        """What the status bar says of this point, which is in the axes' units."""
        raise NotImplementedError

    def _reframe(self) -> None:
        if self._framed and not self._zoomed:  # a locked aspect would otherwise only ever widen
            self.box.setRange(xRange=self._framed[0], yRange=self._framed[1], padding=0)

    def _zoom(self) -> None:
        self._zoomed = True

    def _point(self, position: QPointF) -> None:
        at = self.box.mapSceneToView(position)
        self.pointed.emit(
            self.read_out(at.x(), at.y()) if self.box.sceneBoundingRect().contains(position) else ""
        )

    def _click(self, event: MouseClickEvent) -> None:
        if event.double():
            self.fit()
            self.refitted.emit()
