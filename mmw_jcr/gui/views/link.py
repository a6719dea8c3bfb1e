"""The listener's views: the delay-Doppler plane, the constellation, the link's quality and the messages."""

from collections import deque
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QHBoxLayout, QLineEdit, QPlainTextEdit, QProgressBar, QPushButton

from mmw_jcr.config import Role
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.pictures import Point
from mmw_jcr.gui.saving import Sketch
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.base import PlotView, Span, View, caption_label, settled
from mmw_jcr.link import BurstLink, LinkPlan, link_for

_CHART_PAGE_FRAMES = 128
_LOG_LINES = 200
_LONGEST_TEXT = 2000


class DelayDopplerView(PlotView):
    title = "delay-Doppler peak"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, "Delay (µs)", "Doppler (kHz)")
        self.add_legend()
        self.earlier = pg.ScatterPlotItem(size=4, pen=None, brush=theme.faded(theme.RED, 90))
        self.shift = pg.PlotCurveItem(pen=pg.mkPen(theme.DIM, style=Qt.DashLine))
        self.predicted, self.observed = (
            pg.ScatterPlotItem(
                size=13, symbol="s", pen=pg.mkPen(colour, width=2), brush=theme.faded(colour, 70), name=name
            )
            for name, colour in (("predicted", theme.BLUE), ("observed", theme.RED))
        )
        for item in (self.earlier, self.shift, self.predicted, self.observed):
            self.plot.addItem(item)
        self.caption = self.add_caption()
        self._corner: Span | None = None

    def begin(self, about: About) -> None:
        super().begin(about)
        profile, self._corner = about.profiles[0], None
        self._bin = np.array([1e6 / profile.bandwidth_hz, 1e-3 / (profile.chirps * profile.chirp_period_s)])
        plan = LinkPlan(profile)
        self._room = profile.range_bins // 2, plan.doppler_bins(beacon=plan.settings.beacon_data)
        for item in (self.earlier, self.shift, self.predicted, self.observed):
            item.setData([], [])

    def _coordinates(self, *cells: Point | None) -> NDArray[np.float64]:
        return (np.reshape([cell for cell in cells if cell], (-1, 2)) * self._bin).T

    def draw(self, snapshot: Snapshot) -> None:
        assert snapshot.link is not None
        link, (delays, dopplers) = snapshot.link.reception, self._room
        self.earlier.setData(*self._coordinates(*snapshot.link.observed))
        self.predicted.setData(*self._coordinates(link.predicted))
        self.observed.setData(*self._coordinates(link.observed))
        corner = (link.observed[0], link.predicted[1]) if link.observed and link.predicted else None
        self.shift.setData(*self._coordinates(link.predicted, corner, link.observed))
        if link.predicted:  # frame the cells that data can reach from there
            shares = link.predicted[0] / delays, link.predicted[1] / dopplers
            self._corner = settled(self._corner, *shares, 0.05)
        x, y = self._corner or (0.0, 0.0)
        width, height = self._bin * self._room
        self.frame(((x - 0.1) * width, (x + 1.1) * width), ((y - 0.15) * height, (y + 1.3) * height))
        if link.symbol:
            self.caption.setText(f"Data: delay +{link.symbol.delay}, Doppler +{link.symbol.doppler} bins")
        elif link.kind:
            state = "no data" if link.observed else "not heard"
            self.caption.setText(
                f"{'Idle' if link.kind == 'data' else link.kind.capitalize()} frame: {state}"
            )
        else:
            self.caption.setText("Searching for a beacon")

    def read_out(self, x: float, y: float) -> str:
        return f"{x:.4f} µs, {y:+.3f} kHz"


class BurstView(PlotView):
    """How early each chirp of the sender's last frame crossed the listener's frequency. Pilots lie at zero."""

    title = "burst delays"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, "Sender's chirp", "Ahead of the pilots (µs)")
        self.bursts = pg.ScatterPlotItem(size=5, pen=None, brush=theme.GREEN)
        self.plot.addItem(self.bursts)
        self.caption = self.add_caption()

    def begin(self, about: About) -> None:
        super().begin(about)
        plan = BurstLink(about.profiles[0]).plan
        self._chirps, self._span_us = plan.profile.chirps, plan.span_s * 1e6
        self.bursts.clear()

    def draw(self, snapshot: Snapshot) -> None:
        assert snapshot.link is not None
        link = snapshot.link.reception
        self.frame((-1, self._chirps), (-0.1 * self._span_us, 1.1 * self._span_us))
        if not link.delays:  # the last table stays on show while the sender takes the next
            self.caption.setText("No sender is heard")
            return
        chirps, delays_s = np.transpose(link.delays)
        self.bursts.setData(chirps, delays_s * 1e6)
        self.caption.setText(f"{len(chirps)} of {self._chirps} heard, crystal {link.clock_ppm:+.1f} ppm")

    def read_out(self, x: float, y: float) -> str:
        return f"chirp {x:.0f}, {y:.3f} µs"


class ConstellationView(PlotView):
    title = "constellation"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, "In phase", "Quadrature")
        self.box.setAspectLocked()
        self.plot.showGrid(True, True, 0.25)
        self.ideal = pg.ScatterPlotItem(size=17, pen=theme.DIM, brush=None)
        self.received = pg.ScatterPlotItem(size=5, pen=None, brush=theme.faded(theme.GREEN, 150))
        self.plot.addItem(self.ideal)
        self.plot.addItem(self.received)
        for side in ("left", "bottom"):
            self.plot.getAxis(side).setTickSpacing(1, 1)

    def begin(self, about: About) -> None:
        super().begin(about)
        points = link_for(about.profiles[0]).points
        self.ideal.setData(points.real, points.imag)
        self.received.clear()

    def draw(self, snapshot: Snapshot) -> None:
        assert snapshot.link is not None
        soft = np.array(snapshot.link.soft, dtype=complex)
        self.received.setData(soft.real, soft.imag)
        self.frame((-1.4, 1.4), (-1.4, 1.4))

    def read_out(self, x: float, y: float) -> str:
        return f"I {x:+.3f}, Q {y:+.3f}"


class QualityView(PlotView):
    """The error rate is drawn in the margin's coordinates, against an axis of its own."""

    title = "margin and errors"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, "Time (s)", "")
        self.margin = pg.PlotCurveItem(pen=theme.GREEN, connect="finite")
        self.errors = pg.PlotCurveItem(pen=theme.RED, connect="finite")
        self.plot.addItem(self.margin)
        self.plot.addItem(self.errors)
        self.plot.showAxis("right")
        self.plot.getAxis("right").unlinkFromView()
        self.plot.getAxis("right").setRange(-5, 105)
        for side, label, colour in (("left", "Margin (dB)", theme.GREEN), ("right", "Errors (%)", theme.RED)):
            self.style_axis(self.plot.getAxis(side), label)
            self.plot.getAxis(side).setLabel(label, color=colour)
        self.box.setMouseEnabled(False, False)
        self.caption = self.add_caption()
        self._span: Span = 0.0, 1.0

    def draw(self, snapshot: Snapshot) -> None:
        link, page_s = snapshot.link, _CHART_PAGE_FRAMES * self.about.profiles[0].frame_period_s
        assert link is not None
        times_s, margins_db, rates = link.chart.T
        known = margins_db[np.isfinite(margins_db)]
        low, high = 10 * np.floor(known.min(initial=0) / 10), 10 * np.ceil(known.max(initial=0) / 10 + 0.5)
        self._span = low - 0.05 * (high - low), high + 0.05 * (high - low)
        end_s = page_s * (times_s[-1] // page_s + 1)
        self.frame((max(end_s - 4 * page_s, page_s * (times_s[0] // page_s)), end_s), self._span)
        self.margin.setData(times_s, margins_db)
        self.errors.setData(times_s, low + rates * (high - low))
        counted = "symbols wrong" if self.about.sends else "packets damaged"
        margin_db = link.reception.margin_db
        margin = "" if margin_db is None else f", margin {margin_db:.0f} dB"
        self.caption.setText(f"{link.errors} of {link.count} {counted}{margin}")

    def read_out(self, x: float, y: float) -> str:
        low, high = self._span
        return f"{x:.3f} s, {y:.1f} dB or {110 * (y - low) / (high - low) - 5:.0f} %"

    def sketch(self, snapshot: Snapshot) -> Sketch:
        assert snapshot.link is not None
        times_s, margins_db, rates = snapshot.link.chart.T

        def sketch(figure: Any) -> None:
            above, below = figure.subplots(2, sharex=True)
            above.plot(times_s, margins_db, color="C2")
            above.set(ylabel="Margin (dB)")
            below.plot(times_s, 100 * rates, color="C3")
            below.set(xlabel="Time (s)", ylabel="Errors (%)", ylim=(-5, 105))

        return sketch


class MessageView(View):
    title = "messages"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about)
        self.log, self.caption, self.progress = QPlainTextEdit(), caption_label(), QProgressBar()
        self.entry, self.button = QLineEdit(), QPushButton("Send")
        self.log.setReadOnly(True)
        self.log.setPlaceholderText("Decoded text appears here")
        self.progress.setTextVisible(False)
        self.entry.setMaxLength(_LONGEST_TEXT)
        self.entry.returnPressed.connect(self._send)
        self.button.clicked.connect(self._send)
        footer = QHBoxLayout()
        footer.setContentsMargins(6, 6, 6, 6)
        footer.setSpacing(4)
        footer.addWidget(self.entry, 1)
        footer.addWidget(self.button)
        for widget in (self.log, self.caption, self.progress):
            self.rows.addWidget(widget)
        self.rows.addLayout(footer)
        self.setMinimumHeight(130)
        self._lines: deque[tuple[float, str, int]] = deque(maxlen=_LOG_LINES)  # time, text, repeats

    def begin(self, about: About) -> None:
        super().begin(about)
        self._lines.clear()
        self.log.clear()
        for widget in (self.entry, self.button):
            widget.setEnabled(about.sends)
        why_not = "Set the text with --message" if about.simulated else "Only a simulated radar sends"
        self.entry.setPlaceholderText("Type a message" if about.sends else why_not)
        self.progress.setVisible(about.sends)
        self.caption.setVisible(about.sends)

    def add(self, time_s: float, message: bytes | None) -> None:
        """Log a message, or with None a damaged packet. Repeats share one line."""
        text = "[a damaged packet]" if message is None else message.decode(errors="replace")[:_LONGEST_TEXT]
        text = "".join(one if one.isprintable() else ascii(one)[1:-1] for one in text)
        repeats = self._lines.pop()[2] if self._lines and self._lines[-1][1] == text else 0
        self._lines.append((time_s, text, repeats + 1))
        self.log.setPlainText(
            "\n".join(f"{at:.2f} s  {line}" + f"  ({n} times)" * (n > 1) for at, line, n in self._lines)
        )
        self.log.moveCursor(self.log.textCursor().End)

    def draw(self, snapshot: Snapshot) -> None:
        sending = snapshot.sending
        self.progress.setMaximum(sending.total if sending else 1)
        self.progress.setValue(sending.done if sending else 0)
        if sending is None:
            self.caption.setText("Between messages")
            return
        verb, more = "Queued" if sending.waiting else "Sending", f" +{sending.queued}" * bool(sending.queued)
        text = f"{verb}{more}, {sending.total - sending.done} frames to go: {sending.text}"
        self.caption.setText(self.caption.fontMetrics().elidedText(text, Qt.ElideRight, self.width() - 12))

    def _send(self) -> None:
        if self.entry.text():
            self.typed.emit(self.entry.text())
            self.entry.clear()
