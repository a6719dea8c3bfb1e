"""`process` on real boards' captures, with no flag but the configuration."""

import json
from itertools import islice, pairwise

import pytest

from mmw_jcr.adc import unpack
from mmw_jcr.dsp import Detector, SensorSettings
from mmw_jcr.recording import open_source

CAPTURES = [
    "awr1642-sdk-chirp-blocks",
    "awr1642-studio-moving",
    "awr2243-studio-4lane",
    "iwr1443-studio-2lane-interleaved",
    "iwr1843-sdk-3tx",
    "iwr1843-sdk-pcap",
]


@pytest.mark.parametrize("name", CAPTURES)
def test_strongest_peak_and_moving_targets(cli, shared, name):
    folder = shared / "field-data" / "captures" / name
    expected = json.loads((folder / "expected.json").read_text())
    lines = cli("process", folder / expected["data_file"], "--config", folder / "radar.cfg", "--jsonl").jsonl
    assert len(lines) == expected["dimensions"]["frames"]
    bin_m = expected["range_bin_m"]
    end_m = bin_m * expected["dimensions"]["samples_per_chirp"]
    for found in (found for line in lines for found in line["detections"]):  # none is leakage, at either end
        assert 0.2 < found["range_m"] < 0.96 * end_m
    for frame in expected["range_peaks"]:
        ranges = [found["range_m"] for found in lines[frame["frame"]]["detections"]]
        assert min(abs(range_m - frame["peaks"][0]["range_m"]) for range_m in ranges) <= bin_m
    for target in expected["moving_targets"]:
        bin_mps = target["velocity_m_s"] / target["doppler_bin"]
        assert any(
            abs(found["range_m"] - target["range_m"]) <= 2 * bin_m
            and abs(found["velocity_mps"] - target["velocity_m_s"]) <= 2 * bin_mps
            for found in lines[target["frame"]]["detections"]
        )


def detections(shared, path, config="radar.cfg", frames=100, **settings):
    """The profile, and the detections of each of the first frames."""
    path = shared / "field-data" / path
    with open_source(path, config and path.parent / config) as radar:
        sensor = Detector(radar.profile, SensorSettings(**settings))
        cubes = ((unpack(frame.data, radar.profile), frame.time_s) for frame in islice(radar, frames))
        return radar.profile, [sensor.sense(*each)[0] for each in cubes]


@pytest.mark.parametrize("settings", [{}, {"dense": True}, {"remove_clutter": True}], ids=str)
@pytest.mark.parametrize("name", ["awr1642-sdk-chirp-blocks", "awr1642-studio-moving", "iwr1843-sdk-3tx"])
def test_nothing_in_a_real_room_jumps_to_an_alias(shared, name, settings):
    profile, frames = detections(shared, f"captures/{name}/adc_data.bin", **settings)
    speeds = [abs(one.velocity_mps) for frame in frames for one in frame]
    assert len(speeds) > 5
    assert max(speeds) < 1.01 * profile.max_velocity_mps


def test_one_loop_shows_every_strong_peak(shared):
    for frame in detections(shared, "short-frames/one-loop/test_Raw_0.bin", None)[1]:
        strongest = sorted(frame, key=lambda one: -one.power_db)
        assert [one.range_m for one in strongest[:2]] == pytest.approx([2.64, 1.06], abs=0.09)
        assert all(any(abs(one.range_m - range_m) < 0.09 for one in frame) for range_m in (3.87, 5.10))


@pytest.mark.parametrize("remove_clutter", [False, True])
def test_a_breathing_person_is_at_rest_within_the_stated_error(shared, remove_clutter):
    _, frames = detections(shared, "short-frames/breathing/demo.bin", remove_clutter=remove_clutter)
    person = [[one for one in frame if abs(one.range_m - 0.7) < 0.1] for frame in frames]
    assert sum(map(bool, person)) >= 95
    assert all(abs(one.velocity_mps) < 3 * one.velocity_std_mps < 1 for frame in person for one in frame)
    assert all(abs(one.velocity_mps) < 2 for frame in frames for one in frame)


def test_one_loop_with_clutter_removed_follows_the_mover(shared):
    path = "short-frames/half-missing/task3_gt_Raw_0.bin"
    _, frames = detections(shared, path, "radar64.cfg", 300, remove_clutter=True)
    near = [[one for one in frame if one.range_m < 1.45] for frame in frames[200:]]  # the rest is its mirror
    ranges_m = [max(frame, key=lambda one: one.power_db).range_m for frame in near]
    assert 0.3 < min(ranges_m) < 0.65 < 0.8 < max(ranges_m) < 1.0
    assert max(abs(b - a) for a, b in pairwise(ranges_m)) < 0.05
