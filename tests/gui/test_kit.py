"""The window on the emulator, which is on loopback."""

import socket
import threading

import pytest
from PyQt5.QtWidgets import QFileDialog

from mmw_jcr.config import load_profile
from mmw_jcr.emulator import Faults
from mmw_jcr.gui.board_feed import BoardSource
from mmw_jcr.gui.dialogs import BoardDialog
from mmw_jcr.gui.file_feed import FileSource
from mmw_jcr.link import PilotPlan
from mmw_jcr.recording import Recording
from mmw_jcr.sim import load_scene


def test_connect_record_and_close(new_user, emulator, files, tmp_path, monkeypatch):
    kit = emulator(scene=load_scene(files["walker"]), faults=Faults(lost_packets=(30,)))
    user = new_user(None, (), kit.connection)
    user.bar.board.trigger()
    form = user.window.findChild(BoardDialog)
    form.fields["config"].setCurrentText(files["tdm"])
    assert form.make().connection == kit.connection
    form.accept()
    user.wait(lambda: (user.frame or 0) > 5 and "1 packets lost" in user.window.status.figures.text())
    ((range_m, velocity_mps),) = user.marks()[:1]
    assert range_m > 5 and velocity_mps == pytest.approx(1.0, abs=0.2)
    user.wait(lambda: "frames/s" in user.window.status.figures.text())  # a rate takes a while to measure
    assert not user.bar.slider.isEnabled()

    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "run"), ""))
    user.bar.record.trigger()
    user.wait(lambda: user.bar.record.isChecked() and user.window.session.feed.counters.recorded_frames > 3)
    user.window.close()
    assert kit.sending == () and kit.lines[-1] == "sensorStop" and user.window.errors == []
    indices = [frame.index for frame in Recording(tmp_path / "run")]
    assert len(indices) == user.window.session.feed.counters.recorded_frames > 3
    assert indices == list(range(indices[0], indices[-1] + 1))


def test_a_board_that_fails_leaves_a_message_and_can_start_again(user, emulator, files):
    kit = emulator(faults=Faults(assert_at=3))
    user.window.open(BoardSource(files["tdm"], kit.connection, frames=8))
    user.rest()
    assert user.window.banner.label.text().startswith("Error") and "needs a reset" in user.window.errors[0]
    kit.faults = Faults()
    kit.reset()
    user.bar.play.trigger()
    user.rest(7)
    assert user.window.errors == [] and len(user.marks()) == 3


def test_a_silent_kit_can_be_stopped(user, emulator, files):
    kit = emulator(faults=Faults(no_lvds=True))
    user.window.open(BoardSource(files["tdm"], kit.connection))
    user.wait(lambda: kit.sending)
    user.bar.stop.trigger()
    user.rest()
    assert kit.sending == () and user.window.errors == []


def test_a_passive_kit_does_not_transmit(user, emulator, files):
    kit = emulator("awr1843boost", "studio")
    user.window.open(BoardSource(files["ddm"], kit.connection, role="passive"))
    user.wait(lambda: user.frame or user.window.errors)
    assert user.window.errors == [] and not kit.sending[0].table.enable.any()
    assert "passive/map" in user.window.docks.shown


def test_a_kit_listens_to_a_pilot_link_as_receive_does(user, emulator):
    kit, plan = emulator("awr1843boost", "studio"), PilotPlan(load_profile("awr1843-link"))
    user.window.open(BoardSource("awr1843-link", kit.connection, role="passive"))
    user.wait(lambda: kit.sending or user.window.errors)
    assert user.window.errors == [] and not kit.sending[0].table.enable.any()
    wanted_hz = plan.profile.start_frequency_hz + plan.listening(plan.firmware).frequency_offset_hz[0]
    heard = kit.sending[0]
    assert abs(wanted_hz - plan.profile.start_frequency_hz) > 1e5
    assert heard.profile.start_frequency_hz + heard.table.frequency_offset_hz[0] == pytest.approx(
        wanted_hz, abs=200
    )


def test_screenshot_records_from_the_first_frame(cli, qapp, emulator, kit_flags, files, tmp_path):
    outcome = cli(
        "gui",
        "--config",
        files["tdm"],
        *kit_flags(emulator()),
        "--frames",
        5,
        "-o",
        "run",
        "--screenshot",
        "a.png",
    )
    assert outcome.code == 0, outcome.err
    assert [frame.index for frame in Recording(tmp_path / "run")] == list(range(5))
    assert "run holds 5 frames" in outcome.err and (tmp_path / "a.png").is_file()


def test_a_point_cloud_from_a_port(user, shared):
    dump, done = (shared / "field-data/tlv/awr2944-sdk4.7.dat").read_bytes()[:8000], threading.Event()

    def serve():
        with server.accept()[0] as line:
            while not done.wait(0.1):
                line.sendall(dump)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        user.window.open(FileSource(f"socket://127.0.0.1:{server.getsockname()[1]}"))
        user.wait(lambda: user.frame and user.tracks())
        assert not user.bar.play.isEnabled()
        user.bar.stop.trigger()
        done.set()
        user.rest()
