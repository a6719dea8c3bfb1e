from dataclasses import replace

import pytest

from mmw_jcr.config import load_profile
from mmw_jcr.dsp import SensorSettings
from mmw_jcr.dsp.detection import DetectionLimits
from mmw_jcr.gui import theme
from mmw_jcr.gui.file_feed import FileSource
from mmw_jcr.gui.views.points import outline
from mmw_jcr.pipeline import Settings
from mmw_jcr.tracking import Track, TrackedFrame, Tracker
from tests.recording.tlv_packets import person

POST, CART = Track(1, -2, 2, 0, 0), Track(2, 1.5, 3.5, 1, 0, length_m=2, width_m=0.6, moving=True)


@pytest.fixture
def folder(tmp_path):
    for number in (1, 2):
        (tmp_path / f"pHistBytes_{number}.bin").write_bytes(person(2 * number) + person(2 * number + 1))
    return FileSource(str(tmp_path))


def test_moving_objects_stand_out_and_the_boards_tracks_are_named(user, folder, monkeypatch):
    monkeypatch.setattr(Tracker, "step", lambda self, found, *_: TrackedFrame(found, [POST, CART], None))
    user.play(folder)
    assert (user.window.about.length, user.frame) == (4, 5)
    table, view = user.view("active/tracks").table, user.view("active/ground")
    assert [table.item(row, 0).text() for row in range(3)] == ["● 2", "board 7", "○ 1"]
    assert table.item(0, 6).text() == "2.0\u00d70.6" and not table.isColumnHidden(6)
    assert "the board's own track" in view.caption.text()
    ground = user.pixel(view, -1, 3.3)
    assert user.pixel(view, 1.5, 3.5) == theme.track_colour(2) and user.pixel(view, -2, 2) == ground
    assert (
        user.pixel(view, 0.7, 3.4) != ground and user.pixel(view, 1.5, 3.0) == ground
    )  # its length is along x
    user.window.resize(640, 500)
    user.wait(lambda: table.isColumnHidden(6))  # so that the other figures stay whole


def test_an_outline_lies_along_the_travel_over_the_ground():
    overtaken = replace(CART, vx_mps=0.1, vy_mps=0.0)
    assert outline(overtaken, (-0.1, 12.0))[0] == pytest.approx((1.8, 4.5))
    assert outline(replace(CART, moving=False), (0.0, 0.0))[0] == pytest.approx((1.8, 4.5))


def test_the_controls_keep_the_settings_that_they_do_not_show(new_user, folder):
    sensor = SensorSettings(limits=DetectionLimits(max_range_m=1.5), dense=True, stack=4)
    user = new_user(Settings(sensor, objects="people"))
    user.window.processing.clutter.click()
    expected = Settings(replace(sensor, remove_clutter=True), objects="people")
    assert user.window.processing.settings == expected
    user.play(folder)
    assert user.view("active/ground").ground.spots == []  # the point is at 2 m
    assert user.view("active/ground").ground.reach_m == pytest.approx(1.1 * 1.5)


@pytest.mark.parametrize("scheme", ["tdm", "ddm"])
def test_a_stacked_map_has_the_velocity_axis_of_its_frames(new_user, recording, files, scheme):
    profile = replace(load_profile(files[scheme]), loops=1, frame_period_s=0.0005)
    user = new_user(Settings(SensorSettings(stack=16)))
    user.play(FileSource(recording(profile, frames=30)))
    user.bar.slider.setValue(24)  # seeking fills the stack again
    user.rest(24)
    view, limit_mps = user.view("active/map"), profile.wavelength_m / (4 * 0.0005)
    assert view.box.viewRect().height() == pytest.approx(2 * limit_mps) and not view.bands
    assert pytest.approx((5.0, 1.0), abs=0.1) in user.marks()
    assert user.pixel(view, 5.0, 1.0).lightness() > user.pixel(view, 5.0, -1.0).lightness() + 80
