"""A Pipeline on arrays, and `open_results` on each kind of source."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mmw_jcr import Pipeline, SimulatedRadar, load_profile, open_source, process, unpack
from mmw_jcr.cli.several_sources import Job, _portable
from mmw_jcr.pipeline import open_results

RECORDING = Path(__file__).parents[2] / "recordings" / "sample-awr1843-tdm"
SMALL = replace(load_profile("awr1843-tdm"), loops=8)


def figures(result):
    return np.array(
        [(one.range_m, one.velocity_mps, one.azimuth_rad, one.snr_db) for one in result.detections]
    )


def assert_same_at_any_scale(frame, profile):
    cube, expected = unpack(frame.data, profile), Pipeline(profile)(frame)
    assert expected.detections
    for scaled in (cube, cube / 32768, cube / np.abs(cube).max(), cube.astype(complex) * 1e-30):
        scaled.flags.writeable = False
        result = Pipeline(profile)(scaled)
        assert figures(result) == pytest.approx(figures(expected), abs=0.01)
        assert result.interfered == expected.interfered


def test_a_simulated_cube_gives_its_frames_detections():
    assert_same_at_any_scale(SimulatedRadar(SMALL).frame(0), SMALL)


@pytest.mark.parametrize("name", ["awr1642-studio-moving", "iwr1843-sdk-3tx"])
def test_a_real_cube_gives_its_frames_detections(shared, name):
    folder = shared / "field-data" / "captures" / name
    with open_source(folder, folder / "radar.cfg") as radar:
        assert_same_at_any_scale(radar.read(0), radar.profile)


def test_cubes_are_numbered_and_timed_from_the_last_that_was_told():
    pipeline = Pipeline([replace(SMALL, frame_period_s=0.01), replace(SMALL, frame_period_s=0.03)])
    cube = np.zeros(SMALL.shape, dtype=complex)
    told = [{}, {}, {}, {"index": 5}, {"time_s": 7.0}, {}, {"subframe": 1}, {}]
    results = [pipeline(cube, **one) for one in told]
    assert [one.frame for one in results] == [0, 1, 2, 5, 6, 7, 8, 9]
    assert [one.subframe for one in results] == [0, 1, 0, 1, 0, 1, 1, 0]
    assert [one.time_s for one in results] == pytest.approx([0, 0.01, 0.04, 0.09, 7, 7.01, 7.04, 7.07])


def test_a_recording_gives_what_process_gives_and_can_skip():
    with open_source(RECORDING) as radar, open_results(RECORDING) as results:
        assert (results.has_samples, results.live, results.profiles) == (True, False, radar.profiles)
        assert results.frame_count == radar.frame_count
        assert list(results) == list(process(radar))
        assert [one.frame for one in results.results(1, 1)] == [1]


def test_a_radar_is_a_source_that_cannot_be_read_twice():
    with open_results(SimulatedRadar(SMALL)) as results:
        assert (results.live, results.frame_count, results.stored) == (True, None, None)
        assert [one.frame for one in results.results(frames=2)] == [0, 1]


def test_a_port_says_what_it_is_before_it_is_opened():
    results = open_results("loop://")
    assert (results.has_samples, results.live, results.frame_count) == (False, True, None)


def test_workers_get_a_board_file_by_its_absolute_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.toml").touch()
    for board, portable in (("mine.toml", str(Path.cwd() / "mine.toml")), ("awr1843boost", "awr1843boost")):
        assert _portable(Job("run", {"board": board}, {}, None, None, None)).options == {"board": portable}
