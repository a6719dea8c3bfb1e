import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PyQt5.QtCore import QMimeData, QPoint, Qt, QUrl
from PyQt5.QtGui import QDragEnterEvent, QDropEvent, QImage
from PyQt5.QtWidgets import QApplication, QFileDialog

from mmw_jcr.adc.codec import pack
from mmw_jcr.config import load_profile
from mmw_jcr.dsp import SensorSettings
from mmw_jcr.gui import session
from mmw_jcr.gui.dialogs import SourceDialog, dropped
from mmw_jcr.gui.file_feed import FileSource
from mmw_jcr.gui.scene_feed import SceneSource
from mmw_jcr.pipeline import Pipeline, Settings


def drop(user, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    for kind in (QDragEnterEvent, QDropEvent):
        event = kind(QPoint(600, 300), Qt.CopyAction, data, Qt.LeftButton, Qt.NoModifier)
        QApplication.sendEvent(user.window.windowHandle(), event)


def test_step_seek_stop_and_start(user, recording):
    user.play(FileSource(recording()))
    assert (user.bar.clock.text(), user.bar.slider.value()) == ("frame 19, 100.380 s", 19)
    assert not user.bar.record.isEnabled()
    user.bar.slider.setValue(10)
    user.rest(10)
    assert user.marks()[0] == pytest.approx((5.2, 1.0), abs=0.05)
    assert len(user.tracks()) == 2
    for action, frame in (
        (user.bar.back, 9),
        (user.bar.forward, 10),
        (user.bar.forward, 11),
        (user.bar.play, 19),
    ):
        action.trigger()
        user.rest(frame)
    user.bar.stop.trigger()
    user.wait(lambda: user.window.status.state.text() == "Stopped")
    user.bar.speed.setCurrentText("0.01x")
    user.bar.play.trigger()
    user.wait(lambda: user.frame < 19 and user.bar.play.text() == "Pause")
    user.bar.play.trigger()
    user.rest()
    assert user.frame < 19 and user.window.status.state.text() == "Paused"


def test_loop_starts_again(user, recording):
    user.play(FileSource(recording(frames=3)))
    counts = []
    user.window.drawn.connect(lambda snapshot: counts.append(snapshot.processed))
    user.bar.loop.click()
    user.bar.play.trigger()
    user.wait(lambda: counts and counts[-1] > 12)
    assert user.window.state == "running"


def test_the_pace_is_the_recordings_over_the_speed(user, recording, monkeypatch):
    class Clock:
        now_s = 0.0

        def monotonic(self):
            return self.now_s

        def sleep(self, seconds):
            self.now_s += seconds + 1e-9

    monkeypatch.setattr(session, "time", clock := Clock())
    user.bar.speed.setCurrentText("0.25x")
    user.play(FileSource(recording(frames=11)))
    assert 0.72 - 1e-3 < clock.now_s < 0.8 + 1e-3  # ten periods of 20 ms; an order may cut one short


def test_settings_redraw_the_paused_frame(user, recording):
    user.play(FileSource(recording(frames=2)))
    controls = user.window.processing
    assert len(user.marks()) == 2
    controls.clutter.click()
    user.wait(lambda: len(user.marks()) == 1)  # the post has gone
    profile = user.view("active/profile")
    threshold_db = np.median(profile.threshold.getData()[1])
    controls.rate.setCurrentText("1e-02")
    user.wait(lambda: np.median(profile.threshold.getData()[1]) < threshold_db - 2)
    skirt_db = profile.power.getData()[1][20]
    controls.taper.setCurrentText("rectangular")
    user.wait(lambda: profile.power.getData()[1][20] > skirt_db + 6)
    assert user.frame == 1


def test_sub_frames_and_real_sampling_have_their_own_axes(user, recording, files):
    near = load_profile(files["tdm"])
    real = replace(near, sampling="real", samples=256, sample_rate_hz=10e6)
    user.play(FileSource(recording(near, real, frames=4)))
    for subframe, reach_m, bins in ((0, 12.5, 64), (1, 25.0, 128)):
        user.window.processing.subframe.setCurrentIndex(subframe)
        view = user.view("active/map")
        user.wait(lambda view=view, bins=bins: view.image.image.shape == (16, bins))
        assert view.box.viewRange()[0][1] == pytest.approx(reach_m, abs=0.2)
        assert user.marks()[0] == pytest.approx((5.05, 1.0), abs=0.05)
        assert user.view("active/adc").imaginary.isVisible() == (subframe == 0)
    assert len(user.view("active/ground").ground.spots) == 4
    assert user.product("active/x-y").power_db.shape[1] == 128
    assert np.diff(user.product("active/micro-doppler").time_s) == pytest.approx([0.04])  # every second frame


def test_levels_are_dbfs_and_lost_data_is_flagged(user, recording, files):
    profile = load_profile(files["tdm"])
    tone = np.broadcast_to(3276.8 * np.exp(2j * np.pi * 10 * np.arange(64) / 64), profile.shape)
    user.play(
        FileSource(
            recording(frames=1, change=lambda one: replace(one, data=pack(tone, profile), lost_bytes=8))
        )
    )
    assert user.view("active/map").image.image.max() == pytest.approx(-20, abs=0.05)
    assert user.view("active/profile").power.getData()[1][10] == pytest.approx(-20, abs=0.05)
    assert user.view("active/adc").caption.text() == "peak 10.0% of full scale"
    assert user.badges == {"DATA LOST"}


def test_frames_of_zeros_draw(user, recording):
    user.play(FileSource(recording(frames=2, change=lambda one: replace(one, data=bytes(len(one.data))))))
    assert user.marks() == [] and np.isfinite(user.view("active/map").image.image).all()


def test_a_calibration_beside_the_samples_moves_marks_and_map_alike(user, recording):
    folder = recording(frames=1)
    calibration = {"format_version": 1, "board": "awr1843boost", "range_bias_m": 0.6}
    (Path(folder) / "calibration.json").write_text(json.dumps(calibration))
    user.play(FileSource(folder))
    assert user.marks()[0] == pytest.approx((4.4, 1.0), abs=0.05)
    assert user.pixel(user.view("active/map"), 4.4, 1.0).lightness() > 120


def test_a_real_capture_dropped_on_the_window(user, shared):
    folder = shared / "field-data/captures/awr1642-studio-moving"
    drop(user, folder / "adc_data.bin", folder / "radar.cfg")
    user.rest(0)
    for target in json.loads((folder / "expected.json").read_text())["moving_targets"]:
        assert pytest.approx((target["range_m"], target["velocity_m_s"]), abs=0.17) in user.marks()


def test_a_point_cloud_has_tracks_and_the_boards_own_maps(user, shared):
    user.play(FileSource(str(shared / "field-data/tlv/awr6843-sdk3.5-heatmaps.dat")))
    assert user.opened == {"board-map", "x-y", "board-profile", "ground", "tracks"}
    assert user.frame == 137 and user.tracks()
    user.bar.slider.setValue(0)
    user.rest(108)
    spots = user.view("active/ground").ground.spots
    assert len(spots) == 11 and pytest.approx((-0.079, 0.0369), abs=1e-3) in spots


def test_errors_are_plain_and_the_window_stays_usable(user, recording, tmp_path, monkeypatch):
    banner, folder = user.window.banner, recording(frames=2)
    drop(user, tmp_path / "<b>gone.bin")
    user.wait(banner.isVisible)
    assert "<b>gone.bin does not exist" in banner.label.text() and banner.label.textFormat() == Qt.PlainText
    with monkeypatch.context() as patch:
        patch.setattr(Pipeline, "__call__", lambda *_: 1 / 0)
        drop(user, folder)
        user.wait(lambda: "internal error, ZeroDivisionError" in banner.label.text())
    user.rest()
    user.bar.play.trigger()
    user.rest(1)
    assert not banner.isVisible() and len(user.marks()) == 2


def test_what_a_dropped_file_means(files, tmp_path):
    tdm, walker = Path(files["tdm"]), Path(files["walker"])
    assert dropped([walker, tdm], None) == SceneSource(str(tdm), str(walker))
    assert dropped([walker], SceneSource("awr1843-tdm")) == SceneSource("awr1843-tdm", str(walker))
    (empty := tmp_path / "empty.toml").write_text("[[clutter]]\ncount = 9\nfrom_m = [0, 1]\nto_m = [2, 3]\n")
    assert dropped([empty, tdm], None) == SceneSource(str(tdm), str(empty))
    assert dropped([tdm], FileSource("a.bin", {"lanes": 4})) == FileSource(
        "a.bin", {"lanes": 4, "config": str(tdm)}
    )
    for name in ("a.cfg", "a.lua", "a.xml", "a.mmwave.json", "a_LogFile.txt"):
        assert dropped([Path(name), Path("a.bin")], None) == FileSource("a.bin", {"config": name})
    assert dropped([Path("recording.json")], None) == FileSource("recording.json")


def test_dialogs_check_their_fields_and_remember_them(user, recording, files):
    def dialog(action):
        action.trigger()
        return next(one for one in user.window.findChildren(SourceDialog) if one.isVisible())

    form = dialog(user.bar.scene)
    for key, text in (("config", files["tdm"]), ("seed", "many")):
        form.fields[key].setCurrentText(text)
    form.accept()
    assert form.isVisible() and form.problem.text() == "the seed must be a whole number, not 'many'"
    form.fields["seed"].setCurrentText("3")
    form.accept()
    user.wait(lambda: user.frame is not None)
    assert user.window.windowTitle().startswith("tdm radar, default scene")

    form, folder = dialog(user.bar.file), recording(frames=2)
    form.fields["path"].setCurrentText(f"{folder}/recording.json")
    form.accept()
    user.rest(1)
    assert dialog(user.bar.scene).fields["seed"].currentText() == "3"


def test_layout_and_settings_are_remembered_unless_given(new_user, recording):
    first, source = new_user(), FileSource(recording(frames=1))
    first.play(source)
    first.window.docks.shown["active/profile"].close()
    first.window.processing.taper.setCurrentText("blackman")
    first.window.processing.rate.setCurrentText("1e-08")
    first.window.processing.repair.click()
    first.window.close()

    second = new_user(Settings(SensorSettings(window="hamming")), {"window"})
    second.play(source)
    settings, docks = second.window.session.feed.settings, second.window.docks
    assert (settings.sensor.window, settings.sensor.cfar.false_alarm_rate, settings.mitigate) == (
        "hamming",
        1e-8,
        True,
    )
    assert docks.shown["active/map"].isVisible() and not docks.shown["active/profile"].isVisible()
    next(one for one in second.window.menu.actions() if one.text() == "Reset the layout").trigger()
    assert second.view("active/profile").power.getData()[0].size == 64


def test_damaged_settings_are_passed_over(new_user, own_settings, recording):
    own_settings.write_bytes(
        b"\xff\xfe[General]\ngeometry=7\n[layout]\nactive-5=@ByteArray(x)\n[processing]\nwindow=a,b\nfalse_alarm_rate=9\n"
    )
    user = new_user()
    user.play(FileSource(recording(frames=1)))
    assert user.window.processing.settings == Settings() and len(user.marks()) == 2


def test_save_a_picture(user, recording, tmp_path, monkeypatch):
    user.play(FileSource(recording(frames=1)))
    for name in ("shot", "absent/shot.png"):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, name=name: (str(tmp_path / name), ""))
        user.bar.picture.trigger()
    assert QImage(str(tmp_path / "shot.png")).size() == user.window.size()
    assert "folder does not exist" in user.window.banner.label.text()
