"""Seeking, the limits, and the dialogs for layouts, for a board with no card and for the designer."""

import math

import pytest
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtWidgets import QFileDialog

from mmw_jcr.config import load_profile
from mmw_jcr.device import Connection
from mmw_jcr.gui import file_feed, track_memory
from mmw_jcr.gui.designer import DesignDialog
from mmw_jcr.gui.dialogs import BoardDialog, FileDialog
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.file_feed import FileSource
from mmw_jcr.gui.scene_feed import SceneSource
from mmw_jcr.gui.views.lists import Row, TrackTable
from mmw_jcr.pipeline import Settings, open_results
from mmw_jcr.tracking import Track, TrackedFrame, Tracker


def fill(dialog, **texts):
    for key, text in texts.items():
        dialog.fields[key].setCurrentText(text)


def tracks_at(feed, position):
    """Seek as the session does."""
    feed.rewind(position)
    while feed.position < position:
        feed.step()
    return feed.step().result.tracks


def test_stepping_back_and_forth_gives_the_tracks_of_one_pass(recording):
    with open_results(folder := recording(frames=16)) as results:
        expected = [result.tracks for result in results]
    feed = FileSource(folder).open(Settings(keep_arrays=True))
    for position in (12, 11, 10):
        assert tracks_at(feed, position) == expected[position] != []
    assert [feed.step().result.tracks for _ in range(5)] == expected[11:]
    feed.close()


def test_numbers_last_after_a_far_jump(recording, monkeypatch):
    def numbered_by_start(self, found, time_s, *_):
        self.first = getattr(self, "first", round(50 * time_s))
        return TrackedFrame(found, [Track(self.first, 0, 3, 0, 0), Track(self.first + 1, 2, 9, 0, 0)], None)

    monkeypatch.setattr(Tracker, "step", numbered_by_start)
    monkeypatch.setattr(file_feed, "_BRIDGED_FRAMES", 0)
    feed = FileSource(recording(frames=14)).open(Settings(keep_arrays=True))
    shown = [tracks_at(feed, position) for position in (11, 10, 9)] + [
        feed.step().result.tracks for _ in range(4)
    ]
    assert len(shown[0]) == 2 and all(tracks == shown[0] for tracks in shown)
    feed.close()


def test_each_lap_of_a_long_file_has_the_same_numbers(recording, monkeypatch):
    monkeypatch.setattr(track_memory, "_MOST_FRAMES", 3)
    feed = FileSource(recording(frames=9)).open(Settings(keep_arrays=True))
    feed.loop = True
    first, second = ([[one.id for one in feed.step().result.tracks] for _ in range(9)] for _ in range(2))
    assert first[-1] and second == first
    feed.close()


def test_the_slider_the_limits_and_the_read_out(user, recording, qtbot):
    user.play(FileSource(recording(frames=9)))
    slider, controls = user.bar.slider, user.window.processing
    qtbot.mouseClick(slider, Qt.LeftButton, pos=QPoint(slider.width() // 4, slider.height() // 2))
    user.rest(2)
    assert slider.value() == 2
    controls.limits.fields["max_range_m"].setValue(6)
    user.wait(lambda: len(user.marks()) == 1)
    assert user.marks()[0][0] == pytest.approx(5.05, abs=0.1)
    controls.limits.fields["min_range_m"].setValue(7)
    assert "beyond the nearest" in controls.limits.problem.text() and controls.limits.count == 1
    controls.limits.fields["max_range_m"].setValue(0)
    controls.limits.fields["max_azimuth_rad"].setValue(30)
    controls.objects.setCurrentText("vehicles")
    user.wait(lambda: user.window.session.feed.settings.objects == "vehicles")
    user.rest(2)
    assert [round(range_m) for range_m, _ in user.marks()] == [8]
    assert controls.settings.sensor.limits.max_azimuth_rad == pytest.approx(math.pi / 6)
    user.view("active/map").pointed.emit("5.00 m")
    assert user.window.status.read_out.text() == "5.00 m"
    user.window.open(FileSource(recording(frames=1, name="other")))
    assert user.window.status.read_out.text() == ""


@pytest.mark.parametrize("width", [270, 500])  # the first is that beside a link, at 1280 x 720
def test_no_figure_of_the_track_table_is_cut_off(user, qtbot, width):
    qtbot.addWidget(view := TrackTable("active", About("")))
    view.begin(About(""))
    view.resize(width, 120)
    view.show()
    view.fill([Row(["● 123", "-15.00", "116.11", "-10.00", "-25.00", "-179", "4.5\u00d71.8"])] * 20)
    qtbot.wait(1)
    table = view.table
    shown = [column for column in range(7) if not table.isColumnHidden(column)]
    assert table.horizontalHeader().length() <= table.viewport().width() and shown[:3] == [0, 1, 2]
    assert all(
        table.columnWidth(n) > table.fontMetrics().horizontalAdvance(table.item(0, n).text()) + 6
        for n in shown
    )
    assert (len(shown) == 7) == (width == 500)


def test_the_dialogs_take_layout_flags_and_a_board_with_no_card(user):
    form = FileDialog(user.window, None)
    fill(form, path="a.bin", iq_order="qi", interleaved="no", chirps_per_block="8", axes="sample,loop,rx,tx")
    options = {"iq_order": "qi", "interleaved": False, "chirps_per_block": 8, "axes": "sample,loop,rx,tx"}
    assert form.make() == FileSource("a.bin", options)

    form = BoardDialog(user.window, None, Connection())
    form.fields["stream"].setCurrentIndex(1)
    assert not form.fields["dca"].isEnabled()
    fill(form, points_port="five", port="COM4", config="demo.cfg")
    form.accept()
    assert "not the name of a serial port" in form.problem.text()
    fill(form, points_port="COM5")
    assert form.make() == FileSource("COM5", {"config": "demo.cfg"}, command_port="COM4")


def test_the_designer_names_a_conflict_and_saves_the_nearest_chirp(user, tmp_path, monkeypatch):
    form, path = DesignDialog(user.window, None), tmp_path / "mine.toml"
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))
    fill(form, board="awr1843boost", range_m="far")
    form.accept()
    assert "must be a number" in form.problem.text() and not path.exists()
    fill(form, range_m="5", resolution_m="0.03", speed_mps="1", mimo="single")  # 4 GHz resolves only 3.75 cm
    form.solve()
    assert "resolution" in form.problem.text() and form.design is None
    form.nearest.click()
    form.accept()
    assert 0.0375 <= load_profile(path).range_resolution_m <= float(form.value("resolution_m")) < 0.05
    assert form.make() == SceneSource(str(path))
