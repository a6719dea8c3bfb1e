"""Which cells become detections: leakage, limits, the cap and dense clouds."""

import math
from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr.config import Mimo, load_profile
from mmw_jcr.dsp import DetectionLimits, Detector, SensorSettings
from mmw_jcr.dsp.cells import MAX_DENSE_CELLS
from mmw_jcr.dsp.peaks import MAX_PEAKS

COARSE = replace(load_profile("awr1843-tdm"), loops=16, mimo=Mimo.tdm([0, 2]))
FINE = replace(COARSE, slope_hz_per_s=4 * COARSE.slope_hz_per_s)


@pytest.fixture
def sense(make_cube):
    def run(profile, echoes, **settings):
        cube = make_cube(profile, echoes, np.random.default_rng(0))
        return Detector(profile, SensorSettings(**settings)).sense(cube)

    return run


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("profile", [COARSE, FINE], ids=["20cm", "5cm"])
def test_leakage_and_its_wrapped_skirt_are_no_targets(sense, profile, dense):
    skirt_m = profile.max_range_m - 3 * profile.range_resolution_m
    found, _ = sense(profile, [(0.08, 0, 0, 10), (skirt_m, 0, 0, 0.3)], dense=dense)
    assert found == []


def test_true_targets_at_both_ends_are_kept(sense):
    last_m = FINE.max_range_m - 3 * FINE.range_resolution_m
    echoes = [(0.12, 5, 0, 9), (0.3, 0, 10, 9), (0.97 * FINE.max_range_m, 0, 0, 0.5), (last_m, 4, 0, 0.5)]
    found, _ = sense(FINE, [(0.06, 0, 0, 30), *echoes])
    assert [one.range_m for one in found] == pytest.approx([echo[0] for echo in echoes], abs=0.01)
    last_m = COARSE.max_range_m - 3 * COARSE.range_resolution_m
    found, _ = sense(COARSE, [(0.3, 0, 0, 3), (last_m, 0, 0, 3)])
    assert [one.range_m for one in found] == pytest.approx([0.3, last_m], abs=0.02)


def test_the_iq_image_of_a_near_echo_is_no_target(make_cube):
    cube = make_cube(COARSE, [(1.8, 3, 10, 200)], np.random.default_rng(0))
    (found,), _ = Detector(COARSE).sense(cube + 0.01 * cube.conj())
    assert found.range_m == pytest.approx(1.8, abs=0.01)


@pytest.mark.parametrize("loops", [1, 2, 4, 8])
def test_a_short_frame_shows_each_of_a_row_of_strong_still_echoes(sense, loops):
    ranges_m = np.array([6, 11, 15, 22, 29]) * COARSE.range_resolution_m
    echoes = list(zip(ranges_m, [0] * 5, [0, 20, -30, 10, 40], [30, 40, 100, 20, 20], strict=True))
    found, _ = sense(replace(COARSE, loops=loops), echoes)
    assert [one.range_m for one in found] == pytest.approx(ranges_m, abs=0.02)


@pytest.mark.parametrize("loops", [1, 2, 3, 16])
def test_power_is_that_of_the_echo_wherever_it_lies_in_its_cell(sense, loops):
    profile = replace(COARSE, loops=loops)
    speed = 0.4 * profile.velocity_resolution_mps * (loops > 1)
    found, _ = sense(profile, [(40 * profile.range_resolution_m, 0, 0, 100), (20.02, speed, 20, 10)])
    assert [one.power_db for one in found] == pytest.approx([40, 20], abs=0.15)


@pytest.mark.parametrize(
    "limits",
    [
        DetectionLimits(min_range_m=40),
        DetectionLimits(max_azimuth_rad=math.radians(20)),
        DetectionLimits(min_range_m=44.9, max_range_m=45.1),
    ],
)
def test_what_the_limits_drop_does_not_use_up_the_cap(make_cube, limits):
    profile, rng = replace(COARSE, loops=128, mimo=Mimo.tdm([0])), np.random.default_rng(0)
    grid = np.zeros((128, 256))
    grid[::7, 7:190:11] = 5
    crowd = np.fft.ifft2(grid, norm="forward")[:, None] * np.exp(2j * np.arange(4))[:, None]  # at 40 degrees
    cube = make_cube(profile, [(45, 1, 5, 0.3)], rng) + crowd.astype(np.complex64)
    everything, _ = Detector(profile).sense(cube)
    assert len(everything) == MAX_PEAKS
    assert everything[-1].range_m < 40
    (found,), _ = Detector(profile, SensorSettings(limits=limits)).sense(cube)
    assert found.range_m == pytest.approx(45, abs=0.02)


def test_a_target_outside_the_limits_leaves_no_sidelobe_inside(sense):
    echoes = [(9.1, 2, 0, 100), (20, -8, 0, 3), (30, -8, 0, 0.2)]
    found, _ = sense(COARSE, echoes, limits=DetectionLimits(min_range_m=9.3, min_snr_db=25), window="hamming")
    assert [round(one.range_m) for one in found] == [20]


def test_dense_gives_every_cell_over_the_threshold_with_its_own_angle(make_cube):
    detector = Detector(COARSE, SensorSettings(dense=True))
    fast = 1.5 * COARSE.max_velocity_mps
    cube = make_cube(COARSE, [(10, 2, -30, 2), (20, fast, 15, 2)], np.random.default_rng(0))
    found, view = detector.sense(cube)
    assert len(found) == detector.cfar.mask(view.power).sum() > 18
    assert [one.range_m for one in found] == sorted(one.range_m for one in found)
    for one in (one for one in found if one.snr_db > 20):
        speed, azimuth = (2, -30) if one.range_m < 15 else (fast, 15)
        assert one.velocity_mps == pytest.approx(speed, abs=2 * COARSE.velocity_resolution_mps)
        assert math.degrees(one.azimuth_rad) == pytest.approx(azimuth, abs=1.5)


def test_a_dense_cloud_is_bounded(make_cube):
    profile = replace(COARSE, loops=256, mimo=Mimo.tdm([0]), rx=(0, 1))
    settings = SensorSettings(dense=True)
    settings = replace(settings, cfar=replace(settings.cfar, false_alarm_rate=0.1))
    found, _ = Detector(profile, settings).sense(make_cube(profile, [], np.random.default_rng(0)))
    assert len(found) == MAX_DENSE_CELLS
