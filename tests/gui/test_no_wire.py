"""The window on the link with no trigger wire."""

from mmw_jcr import gui
from mmw_jcr.gui import launch
from mmw_jcr.gui.board_feed import BoardSource
from mmw_jcr.gui.scene_feed import SceneSource


def test_a_simulated_listener_shows_its_bursts_and_the_message(user):
    user.window.open(SceneSource("awr1843-no-wire", role="passive", message="no wire", no_wire="fast"))
    user.wait(lambda: "passive/messages" in user.window.docks.shown)
    user.wait(lambda: "no wire" in user.view("passive/messages").log.toPlainText())
    user.wait(lambda: len(user.view("passive/bursts").bursts.data) > 450)
    assert user.window.errors == []


def test_the_flags_choose_a_scene_or_a_kit(cli, monkeypatch):
    runs = []
    monkeypatch.setattr(gui, "obstacle", lambda **_: None)
    monkeypatch.setattr(launch, "show", lambda run, **more: runs.append(run.source))
    cli("gui", "--no-wire")
    cli("gui", "--keep-sensing", "--port", "socket://127.0.0.1:1", "--message", "Hi")
    scene, kit = runs
    assert isinstance(scene, SceneSource) and (scene.config, scene.no_wire) == ("awr1843-no-wire", "fast")
    assert isinstance(kit, BoardSource) and (kit.no_wire, kit.message) == ("sensing", "Hi")
