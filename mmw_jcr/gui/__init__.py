"""The window. This module works without Qt; ``launch`` and the modules that it draws with need it.

The feeds, ``session``, ``pictures`` and ``products`` need no Qt either. They run a source and make snapshots, which
hold only what the visible views have asked for. ``window`` polls for those, and ``views`` draws them.
"""

import os
import subprocess
import sys

from mmw_jcr.errors import JcrError

__all__ = ["can_open_window", "show_demo"]

# Qt aborts the process when its platform plugin fails, so another process tries first.
_PROBE = "from PyQt5.QtWidgets import QApplication as A; import sys; a = A(sys.argv)"
_PROBE_S = 30.0
_UNSEEN_PLATFORMS = "offscreen", "minimal"
_INSTALL = (
    "install it with `pip install PyQt5 pyqtgraph`, and on Debian or Ubuntu its libraries with `sudo apt install "
    "libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 libxcb-icccm4 libxcb-image0 "
    "libxcb-keysyms1 libxcb-randr0 libxcb-render-util0 libxcb-shape0 libxcb-xinerama0`"
)


def obstacle(*, unseen: bool = False) -> str | None:
    """Why the window cannot open, with the remedy; None if it can. An ``unseen`` one needs no display."""
    try:
        import PyQt5.QtWidgets  # noqa: F401 - first, so that pyqtgraph takes this binding
        import pyqtgraph  # noqa: F401
    except ImportError as error:
        return f"the window needs Qt, which cannot be loaded ({error}); {_INSTALL}"
    x11 = sys.platform not in ("win32", "darwin")
    if x11 and not unseen and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return "there is no display; `mmw-jcr gui --screenshot FILE` saves the window without one"
    probe = [sys.executable, "-P", "-c", _PROBE, *["-platform", "offscreen"] * (x11 and unseen)]
    try:
        outcome = subprocess.run(probe, capture_output=True, text=True, errors="replace", timeout=_PROBE_S)
    except (OSError, subprocess.TimeoutExpired) as error:
        return f"Qt could not be tried: {error}"
    if outcome.returncode == 0:
        return None
    said = next((line for line in outcome.stderr.splitlines() if "XDG_RUNTIME_DIR" not in line), "it crashed")
    return f"Qt cannot start ({said.strip()}). Check the display; if Qt is at fault, {_INSTALL}"


def can_open_window() -> bool:
    """Whether a window would be seen here."""
    return os.environ.get("QT_QPA_PLATFORM", "").partition(":")[0] not in _UNSEEN_PLATFORMS and not obstacle()


def show_demo(message: str | None = None, *, seed: int = 0) -> None:
    """Open the window on the demo scene, sending ``message`` over and over. Returns once it is closed."""
    if reason := obstacle():
        raise JcrError(reason)

    from mmw_jcr.gui.launch import WindowRun, show
    from mmw_jcr.gui.scene_feed import GREETING, SceneSource

    show(WindowRun(SceneSource(seed=seed, message=GREETING if message is None else message)))
