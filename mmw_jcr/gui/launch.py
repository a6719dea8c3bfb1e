"""Running the window: on the screen until it is closed, or unseen for a picture."""

import os
import signal
import sys
import threading
import traceback
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import TracebackType

from PyQt5.QtCore import QEventLoop, QSettings, Qt, QTimer, qInstallMessageHandler
from PyQt5.QtWidgets import QApplication

from mmw_jcr.device import Connection
from mmw_jcr.errors import JcrError
from mmw_jcr.gui.feed import Source, traits_of
from mmw_jcr.gui.window import Window, check_picture_path, save_picture
from mmw_jcr.pipeline import Settings

ENDLESS_FRAMES = 64
"""What a picture waits for where a source has no end: one cycle of the demo's link."""

_FALLBACK_POINTS = 12  # Qt's oversized font where no desktop names one
_HARMLESS = "XDG_RUNTIME_DIR", "This plugin does not support"

_application: QApplication | None = None


@dataclass(frozen=True)
class WindowRun:
    source: Source
    settings: Settings = field(default_factory=Settings)
    record: Path | None = None
    frames: int | None = None
    size: tuple[int, int] | None = None
    views: tuple[str, ...] = ()


def application(*, unseen: bool = False) -> QApplication:
    """The process's QApplication, which must outlive every window."""
    global _application
    if _application is None:
        _application = QApplication.instance()
    if _application is None:
        QApplication.setAttribute(Qt.AA_EnableHighDpiScaling, not unseen)
        QApplication.setAttribute(Qt.AA_UseHighDpiPixmaps)
        # Elsewhere the usual platform needs no display, and the offscreen one has no fonts.
        offscreen = unseen and sys.platform not in ("win32", "darwin")
        qInstallMessageHandler(_print_unless_harmless)
        _application = QApplication(["mmw-jcr", *["-platform", "offscreen"] * offscreen])
        if (font := _application.font()).pointSize() == _FALLBACK_POINTS:
            font.setPointSize(9)
            _application.setFont(font)
    return _application


def _print_unless_harmless(kind: object, context: object, text: str | None) -> None:
    if text and not any(words in text for words in _HARMLESS):
        print(f"Qt: {text}", file=sys.stderr)


def saved_settings() -> QSettings:
    """The user's own, unless MMW_JCR_WINDOW_SETTINGS names another file."""
    if path := os.environ.get("MMW_JCR_WINDOW_SETTINGS"):
        return QSettings(path, QSettings.IniFormat)
    return QSettings(QSettings.IniFormat, QSettings.UserScope, "mmw-jcr", "window")


def show(run: WindowRun, *, connection: Connection | None = None, given: Collection[str] = ()) -> None:
    """Open the window, and return once it is closed. The settings named in ``given`` are not recalled."""
    app = application()
    window = Window(saved_settings(), run.settings, given, connection)
    if run.size:
        window.resize(*run.size)
    with _guarded(window):
        window.show()
        window.open(run.source, record=run.record, frames=run.frames, views=run.views)
        app.exec()


def screenshot(run: WindowRun, path: Path) -> None:
    """Play the source flat out and save the window. Saved settings are neither read nor written."""
    application(unseen=True)
    check_picture_path(path)
    source, frames = run.source, run.frames
    if traits_of(source).endless:
        frames = frames or ENDLESS_FRAMES
    if hasattr(source, "frames"):  # a kit, which cannot pause, and so must be told when to stop
        source = replace(source, frames=frames)  # type: ignore[type-var]
    window, waiting = Window(None, run.settings), QEventLoop()
    window.setAttribute(Qt.WA_DontShowOnScreen)
    window.resize(*run.size or (1600, 900))
    window.transport.speed.setCurrentText("flat out")
    with _guarded(window):
        window.show()
        window.open(source, record=run.record, frames=frames, views=run.views)
        # A short source may end before its views are laid out and have said what they need.
        for _ in range(2):
            QTimer.singleShot(50, waiting.quit)
            waiting.exec()
            window.poll()
            while window.isVisible() and window.state not in ("paused", "stopped"):
                QTimer.singleShot(50, waiting.quit)
                waiting.exec()
        if not window.isVisible():
            raise KeyboardInterrupt
        window.poll()
        if window.errors:
            raise JcrError(window.errors[0])
        window.banner.dismiss()  # the notices are on standard error
        QTimer.singleShot(100, waiting.quit)
        waiting.exec()
        save_picture(window.grab(), path)


@contextmanager
def _guarded(window: Window) -> Iterator[None]:
    """Close the window on Ctrl-C, on ``kill`` and at the end. Without the hook, PyQt aborts on an exception."""

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        traceback.print_exception(kind, error, trace)
        window.report(f"internal error, {kind.__name__}: {error}")

    def close(*_: object) -> None:
        QTimer.singleShot(0, window.close)
        QTimer.singleShot(0, QApplication.closeAllWindows)

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, close) for number in numbers}
    hook, sys.excepthook = sys.excepthook, report
    try:
        yield
    finally:
        window.close()
        sys.excepthook = hook
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if window.errors:
        raise JcrError(window.errors[0])
