import math
import threading
from pathlib import Path

import numpy as np
import pytest
from PyQt5.QtCore import QEvent, QPointF, Qt
from PyQt5.QtGui import QMouseEvent
from PyQt5.QtWidgets import QApplication, QFileDialog

from mmw_jcr.config import load_profile
from mmw_jcr.gui import scene_feed, theme
from mmw_jcr.gui.file_feed import FileSource
from mmw_jcr.gui.scene_feed import Outbox, SceneSource, lap_times_s
from mmw_jcr.link import link_for
from mmw_jcr.pipeline import Pipeline, Settings
from mmw_jcr.recording import Recording
from mmw_jcr.sim import load_scene


@pytest.fixture
def cars(files):
    return SceneSource(files["link"], files["cars"], message="ping")


def test_every_sensing_view_shows_the_target_where_it_is(user, files):
    user.play(SceneSource(files["tdm"], files["walker"]), frames=26)  # 0.5 s on: 5.5 m, at (3.3, 4.4)
    assert user.bar.clock.text() == "frame 25, 0.500 s"
    assert user.marks() == [pytest.approx((5.5, 1.0), abs=0.05)]
    view = user.view("active/map")
    assert user.pixel(view, 5.5, 1.0).lightness() > 120 > 50 > user.pixel(view, 5.5, -4.0).lightness()
    assert view.box.viewRange()[1] == pytest.approx([-8.6, 7.6], abs=0.1)  # lambda / 8T is 8.06 m/s
    assert view.bands == []

    profile = user.view("active/profile")
    (ranges_m, power_db), threshold_db = profile.power.getData(), profile.threshold.getData()[1]
    assert ranges_m[power_db.argmax()] == pytest.approx(5.5, abs=0.1)
    assert np.abs(ranges_m[power_db > threshold_db] - 5.5).max() < 1.0
    assert profile.box.viewRange()[1][0] < np.median(threshold_db)

    assert user.tracks() == [pytest.approx([3.3, 4.4, 0.6, 0.8], abs=0.3)]
    ground = user.view("active/ground")
    assert user.pixel(ground, *user.tracks()[0][:2]) == theme.track_colour(1)
    assert ground.ground.spots == [pytest.approx((3.3, 4.4), abs=0.1)]
    (truth,), trail = ground.ground.picture.truth, ground.ground.picture.trails[1]
    assert (truth.name, truth.x_m) == ("walker", pytest.approx(3.3, abs=0.01))
    assert math.dist(trail[0], trail[-1]) == pytest.approx(0.42, abs=0.1)

    times_us, counts = user.view("active/adc").real.getData()
    assert (len(counts), times_us[1]) == (64, pytest.approx(0.4))
    assert user.badges == set()


@pytest.mark.slow
def test_a_link_between_two_kits_is_simulated_recorded_and_replayed(user, tmp_path):
    user.play(SceneSource("awr1843-link", "two-kits", message="hi"), frames=130, record=tmp_path / "run")
    assert any(track == pytest.approx([-2.0, 3.5, 0, 0], abs=0.2) for track in user.tracks())
    assert not user.view("passive/messages").entry.isEnabled()
    simulated = user.view("passive/messages").log.toPlainText()
    user.play(FileSource(str(tmp_path / "run-passive")))
    assert user.view("passive/messages").log.toPlainText() == simulated and simulated.endswith("  hi")
    assert user.view("passive/quality").caption.text().startswith("0 of 1 packets damaged")
    assert user.view("passive/ground").caption.text().endswith("°, range unknown")
    assert "passive/peaks" not in user.window.docks.shown and user.marks("passive") == []


def test_the_cursor_reads_the_map(user, files):
    user.play(SceneSource(files["tdm"], files["walker"]), frames=1)
    view = user.view("active/map")
    place = view.canvas.mapFromScene(view.box.mapViewToScene(QPointF(5.0, 1.0)))
    move = QMouseEvent(
        QEvent.MouseMove, place, view.canvas.mapToGlobal(place), Qt.NoButton, *[Qt.NoButton], Qt.NoModifier
    )
    QApplication.sendEvent(view.canvas.viewport(), move)
    range_m, velocity_mps, level_db = (
        float(one.split()[0]) for one in user.window.status.read_out.text().split(",")
    )
    assert (range_m, velocity_mps) == pytest.approx((5.0, 1.0), abs=0.1)
    assert level_db == pytest.approx(view.image.image.max(), abs=0.1)


def test_ddm_shows_a_copy_in_each_sub_band_but_the_empty_one(user, files):
    user.play(SceneSource(files["ddm"], files["walker"]), frames=1)
    view = user.view("active/map")
    assert [line.label.toPlainText() for line in view.bands] == ["TX0", "TX1", "TX2", "empty"]
    assert [line.value() for line in view.bands] == pytest.approx([-4.03, 4.03, 12.09, -12.09], abs=0.05)
    bright = [user.pixel(view, 5.0, 1.0 + 8.06 * band).lightness() > 100 for band in (0, 1, -2, -1)]
    assert bright == [True, True, True, False]
    assert user.marks() == [pytest.approx((5.0, 1.0), abs=0.05)]


def test_a_typed_message_waits_visibly_and_arrives_as_plain_text(user, cars):
    user.play(cars, frames=21)
    messages = user.view("passive/messages")
    assert messages.log.toPlainText().endswith("s  ping")
    messages.entry.setText("<b>größer</b> & two cycles")
    user.qtbot.keyClick(messages.entry, Qt.Key_Return)
    user.bar.forward.trigger()
    user.rest(21)
    assert messages.caption.text().startswith("Queued, 42 frames to go")  # cycles 2 and 3 end with frame 63
    assert (messages.progress.value(), messages.progress.maximum(), messages.entry.text()) == (1, 43, "")

    user.bar.play.trigger()
    user.wait(lambda: "cycles" in messages.log.toPlainText())
    first, second = messages.log.toPlainText().splitlines()[:2]
    assert (first, second) == ("0.12 s  ping  (2 times)", "0.23 s  <b>größer</b> & two cycles")


def test_both_roles_and_the_link_views(user, cars):
    user.play(cars, frames=24)
    assert user.tracks("active")[0][:2] == pytest.approx([-2, 6], abs=0.2)
    assert user.tracks("passive")[0][:2] == pytest.approx([-2, 6], abs=0.2)  # it faces backward
    peaks = user.view("passive/peaks")
    (delay_us,), (doppler_khz,) = peaks.predicted.getData()
    assert (delay_us, doppler_khz) == pytest.approx((math.hypot(2, 6) / 299.79, 0), abs=0.001)
    transmitter = Outbox(link_for(load_profile(cars.config)), "ping")
    for index in range(24):
        transmitter.advance(index, repeat=True)
        sent = transmitter.transmitter.symbol(index)
    assert sent.delay and sent.doppler
    assert peaks.caption.text() == f"Data: delay +{sent.delay}, Doppler +{sent.doppler} bins"
    shifted = delay_us + sent.delay / 600, sent.doppler / (64 * 0.058)  # 600 MHz, and 64 chirps of 58 us
    assert np.ravel(peaks.observed.getData()) == pytest.approx(shifted, rel=0.01)
    assert user.pixel(user.view("passive/map"), *user.marks("passive")[0]).lightness() > 100

    soft = np.array(user.view("passive/constellation").received.getData())
    assert soft.shape == (2, 3 * 16) and np.abs(soft) == pytest.approx(0.707, abs=0.05)
    assert user.view("passive/quality").caption.text().startswith("0 of 16 symbols wrong, margin")


def test_noise_lowers_the_margin_and_then_clips_and_breaks_the_link(user, cars):
    user.play(cars, frames=8)
    quality = user.view("passive/quality")
    quiet_db = quality.margin.getData()[1][-1]
    user.window.processing.noise.setValue(20)
    user.bar.forward.trigger()
    user.rest(8)
    assert quality.margin.getData()[1][-1] == pytest.approx(quiet_db - 20, abs=2)
    user.window.processing.noise.setValue(70)
    user.bar.forward.trigger()
    user.rest(9)
    assert quality.caption.text().startswith("1 of 6 symbols wrong")
    assert quality.errors.getData()[1][-1] > quality.errors.getData()[1][-2]
    assert "CLIPPING" in user.badges
    assert user.view("active/adc").caption.text() == "CLIPPING in 64 of 64 chirps"


@pytest.mark.slow
def test_frames_that_are_not_drawn_are_demodulated_and_recorded(user, cars, tmp_path, monkeypatch):
    threads, call = set(), Pipeline.__call__
    monkeypatch.setattr(Pipeline, "__call__", lambda *all_: threads.add(threading.get_ident()) or call(*all_))
    user.window.open(cars, frames=32, record=tmp_path / "run")
    while user.window.state not in ("paused", "stopped"):  # the GUI thread is stuck meanwhile
        threading.Event().wait(0.01)
    user.rest(31)
    assert threads and threading.get_ident() not in threads
    assert int(user.window.status.figures.text().split()[-3]) >= 30  # "N not drawn"
    assert user.view("passive/messages").log.toPlainText().endswith("ping  (2 times)")
    assert "recording run: 32 frames" in user.window.status.state.text()

    user.play(FileSource(str(tmp_path / "run-passive")))
    assert Recording(tmp_path / "run").frame_count == 32
    messages = user.view("passive/messages")
    assert messages.log.toPlainText().endswith("ping  (2 times)") and not messages.entry.isEnabled()
    assert user.view("passive/quality").caption.text().startswith("0 of 2 packets damaged")
    user.bar.back.trigger()
    user.rest(30)
    assert user.view("passive/peaks").caption.text().startswith("Data")  # still locked


def test_a_recording_is_never_overwritten_and_the_scene_carries_on(user, files, recording, monkeypatch):
    taken = recording(frames=2)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (taken, ""))
    user.play(SceneSource(files["tdm"]), frames=1)
    user.bar.record.trigger()
    user.bar.forward.trigger()
    user.rest(1)
    assert "never overwritten" in user.window.banner.label.text()
    assert not user.bar.record.isChecked() and Recording(taken).frame_count == 2


def test_repair_brings_back_the_target_that_interference_hides(user):
    def sees_child():
        return any(abs(range_m - 30) < 0.5 for range_m, _ in user.marks())

    user.play(SceneSource("awr1843-tdm", "bursts"), frames=1)
    assert "INTERFERED" in user.badges and not sees_child()
    user.window.processing.repair.click()
    user.bar.forward.trigger()
    user.rest(1)
    assert "INTERFERED" in user.badges and sees_child()
    assert user.window.status.figures.text().endswith("2 interfered")


def test_a_lap_waits_for_the_message_and_loses_none(files, tmp_path, monkeypatch):
    monkeypatch.setattr(scene_feed, "_LAP_S", 0.05)  # one cycle
    scene = tmp_path / "moving.toml"
    scene.write_text(Path(files["cars"]).read_text().replace("rcs_m2", "velocity_mps = [0.0, 5.0], rcs_m2"))
    feed = SceneSource(files["link"], str(scene), message="a text of two cycles").open(Settings())
    feed.loop = True
    steps = [feed.step() for _ in range(65)]
    assert [step.result.frame for step in steps if step.fresh] == [0, 32, 64]
    assert (
        steps[32].sensed["active"].truth
        == steps[0].sensed["active"].truth
        != steps[31].sensed["active"].truth
    )
    heard = [message for step in steps for message in step.sensed["passive"].result.link.messages]
    assert heard == [b"a text of two cycles"] * 2


def test_the_demo_starts_with_all_cars_in_view(user):
    user.play(SceneSource(), frames=5)
    assert user.bar.loop.isChecked()
    assert [track[:2] for track in user.tracks()] == [
        pytest.approx(at, abs=0.2) for at in ([5, 4.6], [-5, 12.3])
    ]
    assert user.window.minimumSizeHint().width() < 1366 and user.window.minimumSizeHint().height() < 700


def test_a_lap_lasts_until_a_route_is_done_and_the_cars_lap_is_the_papers():
    assert lap_times_s(load_scene("paper-cars")) == lap_times_s(load_scene("paper")) == (1.43, 4.76)
    room = load_scene("room")
    ends_s = [move.start_s + move.duration_s for body in room.bodies if body.route for move in body.course[1]]
    assert lap_times_s(room)[1] == max(ends_s) > 10
