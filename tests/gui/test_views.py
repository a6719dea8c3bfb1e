"""The views that wait in the View menu, their layers, and their figures."""

import math
from dataclasses import replace

import numpy as np
import pytest
from PyQt5.QtCore import QEvent, QPoint, Qt
from PyQt5.QtGui import QImage, QMouseEvent
from PyQt5.QtWidgets import QApplication, QFileDialog

from mmw_jcr.adc.codec import pack
from mmw_jcr.config import load_profile
from mmw_jcr.gui import products
from mmw_jcr.gui.file_feed import FileSource
from mmw_jcr.gui.scene_feed import SceneSource
from mmw_jcr.plots import plot
from mmw_jcr.tracking import Track, TrackedFrame, Tracker

FULL_SCALE_DB = 20 * math.log10(32768)


def tones(profile, *parts):
    """A frame's bytes, from the (range bin, amplitude, phase) of still echoes on boresight."""
    ramp = 2j * np.pi * np.arange(profile.samples) / profile.samples
    chirp = sum(amplitude * np.exp(ramp * at + 1j * phase) for at, amplitude, phase in parts)
    noise = np.random.default_rng(0).normal(size=(*profile.shape, 2)) @ (1, 1j)
    return pack(chirp + noise, profile)


def test_a_view_computes_only_while_it_is_seen_and_matches_the_plot(user, recording, files, monkeypatch):
    made = []
    start = products.Follower.__init__
    monkeypatch.setattr(
        products.Follower, "__init__", lambda *all: made.append(all[1].product) or start(*all)
    )
    profile = replace(
        load_profile(files["tdm"]), loops=64
    )  # so that the walker is clear of the clutter notch
    user.play(FileSource(folder := recording(profile, frames=5)))
    assert user.opened == {"map", "profile", "ground", "tracks"} and made == []
    assert user.window.docks.shown["active/cloud"].widget() is None

    image = user.product("active/micro-doppler")  # opened at the end, so it has read the file again
    assert image.velocity_mps[image.power_db.argmax(axis=0)] == pytest.approx([1.0] * 5, abs=0.1)
    assert image.power_db + FULL_SCALE_DB == pytest.approx(
        plot(folder, "micro-doppler").data.power_db, abs=0.01
    )
    user.window.docks.shown["active/micro-doppler"].close()
    user.bar.back.trigger()
    user.rest(3)
    user.bar.stop.trigger()
    user.wait(lambda: user.window.state == "stopped")

    view = user.view("active/x-y")  # after the stop, there is still the last frame
    assert made == ["micro-doppler", "azimuth"]
    assert user.pixel(view, 3.0, 4.05).lightness() > user.pixel(view, -3.0, 4.05).lightness() + 40
    view = user.choose("active/range-azimuth", "method/capon")
    assert user.pixel(view, 36.9, 5.06).lightness() > user.pixel(view, -36.9, 5.06).lightness() + 40
    expected = plot(folder, "range-azimuth", frame=3, method="capon").data.power_db
    assert user.product("active/range-azimuth").power_db + FULL_SCALE_DB == pytest.approx(expected, abs=0.01)


def test_short_frames_show_a_chest_and_its_rate(user, recording, files):
    profile = replace(load_profile(files["tdm"]), loops=1, frame_period_s=0.25)

    def breathe(frame):
        away_m = 0.5e-3 * math.sin(2 * math.pi * 0.4 * (frame.time_s - 100))
        return replace(
            frame, data=tones(profile, (9, 900, 4 * math.pi * away_m / profile.wavelength_m), (30, 3000, 0))
        )

    user.play(FileSource(recording(profile, frames=30, change=breathe)))
    view = user.view("active/displacement")
    time_s, away_mm = view.curve.getData()
    assert away_mm == pytest.approx(0.5 * np.sin(2 * np.pi * 0.4 * (time_s - 100)), abs=0.02)
    assert view.caption.text().startswith(f"{9 * profile.range_resolution_m:.2f} m: ")
    assert float(view.caption.text().split()[2]) == pytest.approx(24, abs=0.5)
    view.range.setValue(30 * profile.range_resolution_m)
    assert np.ptp(user.product("active/displacement").displacement_m) < 1e-5
    user.window.processing.limits.fields["min_range_m"].setValue(50)
    view = user.view("active/micro-doppler")
    user.wait(lambda: view.notice.isVisible() and "beyond the last range bin" in view.notice.text())


def test_a_still_crowd_gets_dots_and_can_be_hidden(user, recording, files):
    profile = replace(load_profile(files["tdm"]), samples=128, sample_rate_hz=5e6)
    data = tones(profile, *((at, 500, at) for at in range(10, 120, 12)))
    user.play(FileSource(recording(profile, frames=1, change=lambda frame: replace(frame, data=data))))
    sizes = user.view("active/map").marks.data["size"]
    assert len(sizes) == 10 and sizes.max() < 5
    assert len(user.choose("active/map", "still").marks.data) == 0


def test_points_tables_and_layers(user, recording):
    user.play(FileSource(recording(frames=1)))
    assert user.view("active/map").marks.data["size"].tolist() == [15, 15]
    walker, post = user.cells("active/detections")
    assert [float(cell) for cell in walker[:3]] == pytest.approx([5.0, 1.0, 36.9], abs=0.3)
    assert float(post[5]) == pytest.approx(-2.0, abs=0.1) and post[3] == post[7] == "-"  # it has no elevation
    assert ["Range resolution", "19.5 cm"] in user.cells("active/chirp")
    view = user.view("active/ground")
    receding, still = (user.pixel(view, *spot) for spot in view.ground.spots)
    assert receding.red() > receding.blue() + 80 and abs(still.red() - still.blue()) < 30
    assert user.choose("active/ground", "points").ground.spots == []


def test_the_cloud_has_boxes_and_turns(user, recording, monkeypatch, qtbot):
    cart = Track(1, 3.0, 4.0, 1.0, 0.0, length_m=2.0, width_m=0.6, moving=True)
    monkeypatch.setattr(Tracker, "step", lambda self, found, *_: TrackedFrame(found, [cart], None))
    user.play(FileSource(recording(frames=1)))
    view = user.view("active/cloud")
    corners = view.wires[0].lines_m.reshape(-1, 3)
    assert [*corners.min(axis=0)[:2], *corners.max(axis=0)[:2]] == pytest.approx([2.0, 3.7, 4.0, 4.3])
    middle, right, above, beyond = view.project([(0, 4, 0), (1, 4, 0), (0, 4, 1), (0, 5, 0)])
    assert right[0] > middle[0] and above[1] < middle[1] and beyond[1] < middle[1]
    post = QPoint(*view.project(view.dots.xyz_m[1]).astype(int).tolist())
    assert view.grab().toImage().pixelColor(post).lightness() > 120
    qtbot.mousePress(view, Qt.LeftButton, pos=QPoint(200, 50))
    drag = QMouseEvent(QEvent.MouseMove, QPoint(100, 50), Qt.NoButton, Qt.LeftButton, Qt.NoModifier)
    QApplication.sendEvent(view, drag)
    qtbot.mouseRelease(view, Qt.LeftButton, pos=QPoint(100, 50))
    assert view.grab().toImage().pixelColor(post).lightness() < 120
    assert user.choose("active/cloud", "moving").wires == []


@pytest.mark.slow
def test_a_view_is_saved_as_a_light_figure(user, recording, tmp_path, monkeypatch):
    user.play(FileSource(recording(frames=1)))
    for name, file in (("map", "a.svg"), ("ground", "b.png"), ("adc", "c.pdf"), ("tracks", "d.txt")):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, file=file: (str(tmp_path / file), ""))
        next(one for one in user.view(f"active/{name}").menu.actions() if "Save" in one.text()).trigger()
    assert "Power (dBFS)" in (tmp_path / "a.svg").read_text()
    assert QImage(str(tmp_path / "b.png")).pixelColor(2, 2).name() == "#ffffff"
    assert (tmp_path / "c.pdf").read_bytes().startswith(b"%PDF")
    assert len(user.window.errors) == 1 and "end it in .png, .svg or .pdf" in user.window.errors[0]


def test_layers_and_opened_views_are_remembered(new_user, recording):
    first, source = new_user(), FileSource(recording(frames=1))
    first.play(source)
    first.choose("active/cloud", "colour/plain")
    first.choose("active/cloud", "grid")
    first.window.close()
    second = new_user()
    second.play(source)
    assert "cloud" in second.opened
    menu = second.view("active/cloud").menu
    assert (menu["colour"], menu["grid"], menu["boxes"]) == ("plain", False, True)


def test_a_view_that_the_source_lacks_is_an_error(user, recording):
    user.window.open(FileSource(recording(frames=1)), views=["cloud", "messages"])
    user.rest(0)
    assert user.opened == {"cloud"} and user.window.errors[0].startswith("this source has no view messages")


def test_a_view_over_time_has_every_frame_of_a_scene(user, files):
    user.play(SceneSource(files["tdm"], files["walker"]), frames=4, views=["map", "micro-doppler"])
    assert len(user.product("active/micro-doppler").time_s) == 4
