"""What all views share."""

import math
from typing import Any

import pyqtgraph as pg
from PyQt5.QtCore import QEvent, QPointF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QFont, QResizeEvent
from PyQt5.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QVBoxLayout, QWidget
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent

from mmw_jcr.config import Role
from mmw_jcr.errors import DataError
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.products import Want
from mmw_jcr.gui.saving import Sketch
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.options import Options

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


def ink(colour: QColor) -> str:
    """A colour of the dark window, made dark enough for white paper."""
    hue, saturation, lightness, _ = colour.getHslF()
    return str(QColor.fromHslF(hue, saturation, 0.15 if lightness > 0.9 else min(lightness, 0.42)).name())


def ground_place(x_m: float, y_m: float) -> str:
    """A point on the ground in words, with its range and azimuth."""
    azimuth_deg = math.degrees(math.atan2(x_m, y_m))
    return f"x {x_m:.2f} m, y {y_m:.2f} m ({math.hypot(x_m, y_m):.2f} m at {azimuth_deg:+.1f}°)"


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

    Attributes:
        menu: Its layers and options, which the title bar offers.
        notice: Covers the view with the reason, while what it wants cannot be computed.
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
        self.menu = Options(self)
        self.menu.changed.connect(self.refitted)
        self.notice = plain_label()
        self.notice.setParent(self)
        self.notice.setWordWrap(True)
        self.notice.setAlignment(Qt.AlignCenter)
        self.notice.setStyleSheet(f"color: {theme.DIM}; background: {theme.PLOT}; padding: 12px;")
        self.notice.hide()
        self._header_pixels = 0

    def add_header(self, *widgets: QWidget) -> None:
        """Put a row of controls above the view. The last of them takes the spare width."""
        header = QHBoxLayout()
        header.setContentsMargins(6, 4, 0, 0)
        header.setSpacing(4)
        for widget in widgets:
            header.addWidget(widget, widget is widgets[-1])
        self.rows.insertLayout(0, header)
        self._header_pixels = header.sizeHint().height()

    def add_caption(self) -> QLabel:
        """Put one dim line of text above the view, and return it."""
        self.rows.insertWidget(0, caption := caption_label())
        return caption

    def begin(self, about: About) -> None:
        """Forget the last source."""
        self.about = about
        self.notice.hide()

    def want(self) -> Want | None:
        """What must be computed for it while it can be seen, besides detections and tracks."""
        return None

    def show_snapshot(self, snapshot: Snapshot) -> bool:
        """Call ``draw`` if the snapshot holds what the view wants, and return whether it does."""
        want = self.want()
        product = snapshot.pictures[self.role].products.get(want) if want else snapshot
        if isinstance(product, str):
            self.notice.setText(f"{product[:1].upper()}{product[1:]}.")
            self.notice.show()
            self.notice.raise_()
        elif product is not None:
            self.notice.hide()
            self.draw(snapshot)
        return not isinstance(product, str | None)

    def draw(self, snapshot: Snapshot) -> None:
        """Show the newest frame. It is called only while the view can be seen."""
        raise NotImplementedError

    def fit(self) -> None:
        """Undo the user's zoom with the next ``draw``."""

    def sketch(self, snapshot: Snapshot) -> Sketch:
        """What draws the view on paper. ``snapshot`` is the one that it has just drawn."""
        raise DataError(f"the view of {self.title} is not a figure; copy its text, or save the whole window")

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.notice.setGeometry(self.rect().adjusted(0, self._header_pixels, 0, 0))

    def leaveEvent(self, event: QEvent) -> None:
        self.pointed.emit("")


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

    def sketch(self, snapshot: Snapshot) -> Sketch:
        """The curves and the markers that can be seen, on the same axes."""
        labels = [self.plot.getAxis(side).labelText for side in ("bottom", "left")]
        (across, upward), square = self.box.viewRange(), bool(self.box.state["aspectLocked"])
        lines = [
            (*item.getData(), _line_style(item))
            for item in self.plot.items
            if isinstance(item, pg.PlotCurveItem | pg.ScatterPlotItem)
            and item.isVisible()
            and len(item.getData()[0])
        ]

        def sketch(figure: Any) -> None:
            axes = figure.subplots()
            for x, y, style in lines:
                axes.plot(x, y, **style)
            axes.set(xlabel=labels[0], ylabel=labels[1], xlim=across, ylim=upward)
            axes.set_aspect("equal" if square else "auto")
            axes.grid(alpha=0.3)
            if sum(bool(style["label"]) for *_, style in lines) > 1:
                axes.legend(frameon=False, ncols=2)

        return sketch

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


def _line_style(item: pg.PlotCurveItem | pg.ScatterPlotItem) -> dict[str, Any]:
    """The arguments with which matplotlib's ``plot`` draws a curve or markers alike."""
    pen = pg.mkPen(item.opts["pen"])
    if isinstance(item, pg.PlotCurveItem):
        dashes = "-" if pen.style() == Qt.SolidLine else "--"
        return {"color": ink(pen.color()), "linestyle": dashes, "linewidth": 1.1, "label": item.name()}
    hollow = pen.style() != Qt.NoPen
    colour = ink(pen.color() if hollow else item.opts["brush"].color())
    marker = {"marker": item.opts["symbol"], "markersize": 0.7 * item.opts["size"], "linestyle": "none"}
    return {"color": colour, "markerfacecolor": "none" if hollow else colour, "label": item.name(), **marker}
