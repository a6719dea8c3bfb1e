import os
import subprocess
import sys

import pytest
from PyQt5.QtCore import QTimer
from PyQt5.QtGui import QImage

from mmw_jcr import gui
from mmw_jcr.gui import launch
from mmw_jcr.gui.board_feed import BoardSource
from mmw_jcr.gui.file_feed import FileSource
from mmw_jcr.gui.scene_feed import SceneSource
from mmw_jcr.gui.window import Window

DISPLAY = "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"
linux = pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")


def run(code, *arguments):
    environment = {name: value for name, value in os.environ.items() if name not in DISPLAY}
    command = [sys.executable, "-c", f"{code}\nfrom mmw_jcr.cli import main; main()", *map(str, arguments)]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)


@pytest.fixture
def shown(monkeypatch):
    """What `gui` would open; nothing is started."""
    runs = []
    monkeypatch.setattr(gui, "obstacle", lambda **_: None)
    monkeypatch.setattr(launch, "show", lambda run, **more: runs.append((run, more["given"])))
    return runs


def test_screenshot_with_no_display(recording, tmp_path, own_settings):
    outcome = run("", "gui", recording(frames=4), "--screenshot", tmp_path / "a.png", "--size", "1366x768")
    assert (outcome.returncode, outcome.stdout, outcome.stderr) == (0, "", "")
    image = QImage(str(tmp_path / "a.png"))
    assert (image.width(), image.height()) == (1366, 768)
    colours = (image.pixelColor(x, y) for x in range(100, 700, 3) for y in range(100, 400, 3))
    assert any(colour.red() > 240 and colour.blue() < 180 for colour in colours)  # a peak of the map
    assert not own_settings.exists()


def test_without_qt_only_the_window_fails_and_says_what_to_install(recording):
    code = "import sys; sys.modules['PyQt5'] = None; import mmw_jcr.gui as g; assert not g.can_open_window()"
    outcome = run(code, "gui")
    assert (
        outcome.returncode == 2
        and "pip install PyQt5" in outcome.stderr
        and "Traceback" not in outcome.stderr
    )
    assert run(code, "process", recording(frames=1)).returncode == 0


@linux
def test_no_display_and_a_broken_platform_are_plain_errors(cli, monkeypatch):
    assert not gui.can_open_window()  # off screen
    for name in DISPLAY:
        monkeypatch.delenv(name, raising=False)
    outcome = cli("gui")
    assert outcome.code == 2 and "--screenshot" in outcome.err
    monkeypatch.setenv("QT_QPA_PLATFORM", "absent")  # Qt aborts on this
    assert not gui.can_open_window()
    assert "Qt cannot start" in cli("gui").err


def test_flags_choose_the_source(cli, shown):
    kit = "--port", "loop://", "--dca", "127.0.0.2", "--host", "127.0.0.1", "--data-port", 5000
    for arguments in (
        (),
        ("--config", "awr1843-tdm", "--simulate", "--seed", 4, "--message", ""),
        ("a.pcap", "--lanes", 4, "--data-port", 5000, "--role", "passive", "--window", "hann", "--mitigate"),
        ("--config", "awr1843-tdm", *kit, "--frames", 9),
    ):
        assert cli("gui", *arguments).code == 0
    demo, scene, file, board = (one.source for one, _ in shown)
    assert (demo, scene) == (SceneSource(), SceneSource("awr1843-tdm", seed=4, message=""))
    assert file == FileSource("a.pcap", {"lanes": 4, "data_port": 5000}, "passive")
    assert shown[2][0].settings.mitigate and "window" in shown[2][1] and "window" not in shown[1][1]
    assert isinstance(board, BoardSource) and (board.connection.data_port, board.frames) == (5000, 9)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("a.bin", "--scene", "paper"), "--scene does not apply to a file"),
        (("a.bin", "-o", "run"), "--output does not apply to a file"),
        (("--lanes", 2), "--lanes does not apply to a simulated scene"),
        (("--port", "loop://"), "a kit needs --config"),
        (("--size", "10x10"), "--size takes"),
        (("--screenshot", "a.txt"), "end it in .png"),
        (("--screenshot", "absent/a.png"), "folder does not exist"),
        (("absent.bin", "--screenshot", "a.png"), "absent.bin does not exist"),
        (("--scene", "crossing", "--role", "passive", "--screenshot", "a.png"), "no listener"),
    ],
)
def test_mistakes(cli, qapp, shown, arguments, words, tmp_path):
    outcome = cli("gui", *arguments)
    assert outcome.code == 2 and words in outcome.err
    assert not shown and not list(tmp_path.iterdir())


def test_show_demo_sends_the_message_until_the_window_is_closed(qapp, own_settings):
    captions = []

    def look():
        window = next(one for one in qapp.topLevelWidgets() if isinstance(one, Window) and one.isVisible())
        if window.about and "Sending" in (text := window.docks.view("passive/messages").caption.text()):
            captions.append(text)
            timer.stop()
            window.close()

    timer = QTimer(interval=20, timeout=look)
    timer.start()
    gui.show_demo("Hi")
    assert captions[0].startswith("Sending") and own_settings.is_file()
