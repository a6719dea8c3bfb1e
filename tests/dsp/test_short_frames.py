"""Frames of one to three loops: their speed, their clutter, and stacks of them."""

import math
from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr.config import Mimo, load_profile
from mmw_jcr.dsp import Detector, SensorSettings
from mmw_jcr.errors import ConfigError

ONE = replace(load_profile("awr1843-tdm"), loops=1, samples=128, mimo=Mimo.tdm([0, 2]), frame_period_s=0.05)
QUICK = replace(ONE, frame_period_s=0.001)
WALLS = [(6, 0, -20, 300), (14, 0, 10, 100), (30, 0, 0, 30)]


@pytest.mark.parametrize("mimo", [Mimo.tdm([0, 2]), Mimo.tdm([0, 2, 1]), Mimo.ddm([0, 2], 2)])
@pytest.mark.parametrize("speed", [0, 1.5, -4, 9, -14, 22])
def test_one_loop_measures_no_speed_and_its_angle_survives_motion(make_cube, mimo, speed):
    profile = replace(ONE, mimo=mimo)
    (found,), _ = Detector(profile).sense(make_cube(profile, [(9, speed, 20, 30)], np.random.default_rng(0)))
    assert (found.velocity_mps, found.velocity_measured, found.aliases) == (0.0, False, ())
    error = abs(found.azimuth_rad - math.radians(20))
    assert error < min(math.radians(3 if speed else 0.1), 4 * found.azimuth_std_rad)


@pytest.mark.parametrize("loops", [2, 3])
@pytest.mark.parametrize("amplitude", [0.5, 3])
def test_the_speed_of_a_few_loops_scatters_as_its_standard_deviation_says(make_cube, loops, amplitude):
    profile, rng, errors = replace(ONE, loops=loops), np.random.default_rng(loops), []
    detector = Detector(profile)
    for _ in range(40):
        speeds = rng.uniform(-8, 8, 4)
        echoes = [(10 * n + 10, speed, 0, amplitude) for n, speed in enumerate(speeds)]
        for one in detector.sense(make_cube(profile, echoes, rng))[0]:
            errors.append((one.velocity_mps - speeds[round(one.range_m / 10) - 1]) / one.velocity_std_mps)
    assert len(errors) > 150
    assert 0.55 < np.std(errors) < 1.2


@pytest.mark.parametrize("loops", [1, 2, 4])
def test_clutter_goes_across_frames_and_a_mover_leaves_no_trail(make_cube, loops):
    profile, rng = replace(ONE, loops=loops), np.random.default_rng(0)
    detector = Detector(profile, SensorSettings(remove_clutter=True))
    for index in range(60):  # the mover passes through the wall at 14 m
        time_s, complete = index * profile.frame_period_s, index != 30
        cube = make_cube(profile, [*WALLS, (10, 2.5, 30, 50)], rng, time_s)
        cube[:, :, 40:] *= complete
        found, _ = detector.sense(cube, time_s, complete=complete)
        # The first few frames may miss the mover, which is then much of the background.
        expected = [10 + 2.5 * time_s] if complete and (found or index > 5) else []
        assert [one.range_m for one in found] == pytest.approx(expected, abs=0.25)
        assert all(abs(one.velocity_mps - 2.5 * (loops > 1)) < 1 for one in found)


def test_the_background_forgets_and_starts_again_when_time_runs_backward(make_cube):
    profile, rng = replace(ONE, frame_period_s=0.2), np.random.default_rng(0)
    detector = Detector(profile, SensorSettings(remove_clutter=True))

    def ranges(echoes, time_s):
        return [round(one.range_m) for one in detector.sense(make_cube(profile, echoes, rng), time_s)[0]]

    assert not any(ranges(WALLS, 0.2 * index) for index in range(20))
    moved = [*WALLS[1:], (20, 0, 0, 50)]  # one thing is taken away, and another is put down
    seen = [ranges(moved, 0.2 * index) for index in range(20, 65)]
    assert seen[:3] == [[20]] * 3
    assert not any(seen[37:])
    assert not any(ranges(WALLS, 0.2 * index) for index in range(3))


@pytest.mark.parametrize(("loops", "frames"), [(1, 2), (1, 16), (2, 8), (4, 5)])
def test_a_stack_measures_speed_at_the_time_of_its_last_frame(make_cube, loops, frames):
    profile, rng = (
        replace(QUICK, loops=loops, slope_hz_per_s=8 * QUICK.slope_hz_per_s),
        np.random.default_rng(0),
    )
    detector = Detector(profile, SensorSettings(stack=frames))
    for index in range(frames + 3):
        (found,), view = detector.sense(
            make_cube(profile, [(3, -0.6, 20, 50)], rng, index / 1000), index / 1000
        )
        assert found.velocity_measured == (index >= frames - 1 or loops > 1)
        assert detector.cfar.threshold(view.power).shape == view.power.shape
    assert found.velocity_mps == pytest.approx(-0.6, abs=0.005)
    assert found.range_m == pytest.approx(3 - 0.6 * index / 1000, abs=0.001)
    assert math.degrees(found.azimuth_rad) == pytest.approx(20, abs=0.5)
    assert found.velocity_span_mps == pytest.approx(profile.wavelength_m / 2 / 0.001)
    assert (view.frames, len(view.velocity_mps)) == (frames, frames)
    row = view.power.max(axis=1).argmax()
    assert view.velocity_mps[row] == pytest.approx(-0.6, abs=view.velocity_resolution_mps / 2)


def test_a_stack_starts_again_after_a_gap_or_a_damaged_frame(make_cube):
    detector, rng, measured = Detector(QUICK, SensorSettings(stack=4)), np.random.default_rng(0), []
    for index in [*range(5), *range(6, 16), *range(4)]:
        cube = make_cube(QUICK, [(9, 0.5, 0, 50)], rng, index / 1000)
        (found,), _ = detector.sense(cube, index / 1000, complete=index != 11)
        measured += [index] * found.velocity_measured
    assert measured == [3, 4, 9, 10, 15, 3]


@pytest.mark.parametrize("frames", [3, 16])
def test_a_stack_with_clutter_removed_shows_only_the_mover(make_cube, frames):
    detector, rng = (
        Detector(QUICK, SensorSettings(stack=frames, remove_clutter=True)),
        np.random.default_rng(0),
    )
    for index in range(40):
        found, _ = detector.sense(
            make_cube(QUICK, [*WALLS, (9, 0.5, 0, 20)], rng, index / 1000), index / 1000
        )
        assert all(abs(one.range_m - wall[0]) > 1 for one in found for wall in WALLS)
    assert [one.velocity_mps for one in found] == pytest.approx([0.5], abs=0.02)


@pytest.mark.parametrize(
    ("profile", "frames", "words"),
    [
        (ONE, 0, "1 or more"),
        (ONE, 2.5, "whole number"),
        (ONE, 10**9, "or less"),
        (replace(ONE, loops=64), 4, "measure speed by themselves"),
        (load_profile("paper"), 4, "data or beacons"),
    ],
)
def test_what_cannot_be_stacked_is_refused(profile, frames, words):
    with pytest.raises(ConfigError, match=words):
        Detector(profile, SensorSettings(stack=frames))
