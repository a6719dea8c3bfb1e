"""The status bar, and the banner for errors and notices."""

import logging
import time
from collections import deque

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QSizePolicy, QStatusBar, QToolBar

from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import Feed
from mmw_jcr.gui.session import Snapshot, State
from mmw_jcr.gui.views.base import plain_label

_BADGES = {"INTERFERED": theme.AMBER, "CLIPPING": theme.RED, "DATA LOST": theme.AMBER}
_BADGE_S = 0.7  # how long a badge stays after a single frame, while frames keep coming
_RATE_WINDOW_S = 2.0
_NOTICE_MS = 12_000
_BANNER_LINES = 3
_BANNER_CHARACTERS = 600


class StatusBar(QStatusBar):
    def __init__(self) -> None:
        super().__init__(sizeGripEnabled=False)
        self.state, self.read_out, self.figures = plain_label(), plain_label(), plain_label()
        self.read_out.setStyleSheet(f"color: {theme.TEXT};")
        self.read_out.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)
        self.figures.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)
        self.figures.setAlignment(Qt.AlignRight | Qt.AlignVCenter)
        self.figures.setToolTip(
            "Skipped frames came from a board faster than they could be processed; a recording has them.\n"
            "Frames that were not drawn were processed and demodulated all the same."
        )
        self.badges = {name: plain_label(name) for name in _BADGES}
        self.addWidget(self.state)
        for name, badge in self.badges.items():
            badge.setStyleSheet(
                f"background: {_BADGES[name]}; color: {theme.PLOT}; font-weight: bold; border-radius: 4px;"
            )
            self.addWidget(badge)
            badge.hide()
        self.addWidget(self.read_out, 1)
        self.addWidget(self.figures, 4)
        self.begin()

    def begin(self) -> None:
        self._recent: deque[tuple[float, int]] = deque()  # when each frame was drawn, and how many were done
        self._drawn = 0
        self._lit_until_s = dict.fromkeys(_BADGES, 0.0)
        self._snapshot: Snapshot | None = None
        self.figures.clear()
        self.read_out.clear()

    def count(self, snapshot: Snapshot, *, running: bool) -> None:
        """Note a frame that is drawn, and light its badges."""
        pictures, now_s = snapshot.pictures.values(), time.monotonic()
        undrawn = running and self._snapshot and snapshot.interfered > self._snapshot.interfered
        for name, lit in (
            ("INTERFERED", bool(undrawn) or any(one.result.interfered for one in pictures)),
            ("CLIPPING", any(one.samples and one.samples.clipped_chirps for one in pictures)),
            ("DATA LOST", not all(one.result.complete for one in pictures)),
        ):
            if lit:
                self._lit_until_s[name] = now_s + _BADGE_S
            self.badges[name].setVisible(lit or (running and now_s < self._lit_until_s[name]))
        self._drawn += not self._snapshot or snapshot.processed > self._snapshot.processed
        self._snapshot = snapshot
        self._recent.append((now_s, snapshot.processed))

    def refresh(self, state: State, feed: Feed | None) -> None:
        text = state.capitalize() + "…" * (state in ("opening", "stopping"))
        if feed and feed.recording:
            text += f", recording {feed.recording.name}: {feed.counters.recorded_frames} frames"
        self.state.setText(text)
        recent, snapshot = self._recent, self._snapshot
        while len(recent) > 2 and recent[0][0] < time.monotonic() - _RATE_WINDOW_S:
            recent.popleft()
        if not (feed and snapshot):
            return
        span_s, rates = recent[-1][0] - recent[0][0], ""
        if span_s and state == "running":
            span_s = max(span_s, time.monotonic() - recent[-1][0])  # falls when the frames stop coming
            done, drawn = recent[-1][1] - recent[0][1], len(recent) - 1
            rates = f"{done / span_s:.1f} frames/s, {drawn / span_s:.1f} drawn"
        figures = (
            rates,
            f"processing {1e3 * snapshot.process_s:.1f} ms" * bool(snapshot.process_s),
            f"{feed.counters.lost_packets} packets lost",
            f"{feed.counters.skipped_frames} frames skipped, {snapshot.processed - self._drawn} not drawn",
            f"{snapshot.interfered} interfered" * bool(snapshot.interfered),
        )
        self.figures.setText("  ·  ".join(filter(None, figures)))


class Banner(QToolBar):
    """Plain text above the views. An error stays until it is dismissed, and a notice goes by itself."""

    def __init__(self) -> None:
        super().__init__("Messages", objectName="Messages", movable=False)
        self.toggleViewAction().setVisible(False)
        self.label = plain_label()
        self.label.setTextInteractionFlags(Qt.TextSelectableByMouse)
        self.label.setWordWrap(True)
        self.label.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Preferred)
        self.addWidget(self.label)
        self.addAction("Dismiss", self.dismiss)
        self._lines: deque[str] = deque(maxlen=_BANNER_LINES)
        self._failed = False
        self._timer = QTimer(self, singleShot=True, interval=_NOTICE_MS, timeout=self.dismiss)
        self.dismiss()

    def say(self, text: str, *, error: bool) -> None:
        if error and not self._failed:
            self._lines.clear()
        self._failed |= error
        line = f"{'Error' if error else 'Note'}: {text[:_BANNER_CHARACTERS]}"
        if line not in self._lines:
            self._lines.append(line)
        self.label.setText("\n".join(self._lines))
        self.setStyleSheet(f"QToolBar {{ background: {'#5c2129' if self._failed else '#1c3350'}; }}")
        self._timer.stop() if self._failed else self._timer.start()
        self.refit()

    def refit(self) -> None:
        """A toolbar does not grow for wrapped text by itself."""
        self.label.setMinimumHeight(0)
        self.label.setMaximumHeight(10_000)
        self.label.setFixedHeight(max(self.label.heightForWidth(max(self.window().width() - 120, 100)), 0))
        self.setVisible(bool(self._lines))

    def dismiss(self) -> None:
        self._lines.clear()
        self._failed = False
        self.label.clear()
        self.hide()


class Notices(logging.Handler):
    """Collects the library's notices, from any thread, for the banner."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.unread: deque[str] = deque(maxlen=_BANNER_LINES)

    def emit(self, record: logging.LogRecord) -> None:
        self.unread.append(record.getMessage())
