"""Speeds beyond the limit of TDM and BPM."""

import math
from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr.config import BOARDS, Chirp, Mimo, load_profile
from mmw_jcr.dsp import Detector, SensorSettings

BASE = replace(load_profile("awr1843-tdm"), loops=16, samples=128)
PATTERNS = {"tdm2": Mimo.tdm([0, 2]), "tdm3": Mimo.tdm([0, 2, 1]), "bpm": Mimo.ddm([0, 2], 2)}
PLACES = np.arange(8, 120, 14)


def channel_errors(rng, degrees):
    """Random gains with this phase error, and 0.5 dB of amplitude error for each 6 degrees."""
    phase, level_db = rng.normal(size=(2, 3, 4)) * degrees
    return np.exp(1j * np.radians(phase)) * 10 ** (level_db / 12 / 20)


def outcomes(make_cube, pattern, snr_db, degrees, fast, frames, seed, scatterers=1):
    """Shares of the cells that are (right, wrong with the truth among the aliases, wrong without it), and
    the share that has aliases.
    """
    profile, rng, counts = replace(BASE, mimo=PATTERNS[pattern]), np.random.default_rng(seed), np.zeros(4)
    detector, limit, bin_m = Detector(profile), profile.max_velocity_mps, profile.range_resolution_m
    low, high = (1.05, profile.mimo.period - 0.05) if fast else (0, 0.95)
    senders = len(profile.mimo.pattern[0].tx)
    amplitude = math.sqrt(
        10 ** (snr_db / 10) * 2.25 / (profile.loops * profile.samples * senders * scatterers)
    )
    for _ in range(frames):
        speeds = rng.choice([-1, 1], len(PLACES)) * rng.uniform(low, high, len(PLACES)) * limit
        echoes = [
            ((place + rng.uniform(-0.2, 0.2)) * bin_m, speed, rng.uniform(-55, 55), amplitude)
            for place, speed in zip(PLACES, speeds, strict=True)
            for _ in range(scatterers)
        ]
        found, _ = detector.sense(make_cube(profile, echoes, rng, gains=channel_errors(rng, degrees)))
        for place, speed in zip(PLACES, speeds, strict=True):
            if near := [one for one in found if abs(one.range_m / bin_m - place) < 1.5]:
                one = max(near, key=lambda one: one.power_db)
                right = [abs(reading.velocity_mps - speed) < limit / 2 for reading in (one, *one.aliases)]
                counts += right[0], any(right[1:]), not any(right), bool(one.aliases)
    return counts / counts[:3].sum()


@pytest.mark.parametrize("pattern", PATTERNS)
def test_speed_and_angle_over_the_whole_span(make_cube, pattern):
    profile, rng = replace(BASE, mimo=PATTERNS[pattern]), np.random.default_rng(0)
    span = profile.wavelength_m / (2 * profile.chirp_period_s)
    speeds = [-0.49 * span, -0.3 * span, 0.0, 0.1 * span, 0.27 * span, span / 3, 0.45 * span]
    azimuths = [20, 7, -7, -22, 39, -39, 22]  # BPM cannot tell where the sine is a multiple of a quarter
    echoes = [(4 + 5 * n, speed, azimuths[n], 5) for n, speed in enumerate(speeds)]
    found, _ = Detector(profile).sense(make_cube(profile, echoes, rng))
    for one, (range_m, speed, azimuth, _) in zip(found, echoes, strict=True):
        assert (one.range_m, one.velocity_mps) == pytest.approx((range_m, speed), abs=0.03)
        assert math.degrees(one.azimuth_rad) == pytest.approx(azimuth, abs=0.3)
        assert (one.velocity_span_mps, one.aliases) == (pytest.approx(span), ())


@pytest.mark.parametrize("pattern", PATTERNS)
def test_rates_on_an_uncalibrated_board(make_cube, pattern):
    assert outcomes(make_cube, pattern, 20, 6, True, 12, 1)[0] > (0.5 if pattern == "bpm" else 0.9)
    assert outcomes(make_cube, pattern, 30, 12, False, 12, 2, scatterers=3)[0] > 0.97
    right, _, lost, _ = outcomes(make_cube, pattern, 6, 12, True, 12, 3)
    assert (right < 0.9, lost) == (True, 0)  # in doubt the slowest is given, and the truth stays open


@pytest.mark.parametrize(
    "profile",
    [
        replace(BASE, board=BOARDS["awr1843aop"], mimo=Mimo.tdm([0, 1, 2])),
        replace(BASE, mimo=PATTERNS["tdm2"], rx=(0,)),
        replace(BASE, mimo=Mimo((Chirp((0,)), Chirp((2,), frequency_offset_hz=1e6)))),
    ],
    ids=["stacked-tx", "one-rx", "stepped-frequency"],
)
def test_an_array_that_cannot_tell_says_so(make_cube, profile):
    speed, rng = 1.4 * profile.max_velocity_mps, np.random.default_rng(0)
    (found,), _ = Detector(profile).sense(make_cube(profile, [(9, speed, 5, 20)], rng))
    assert found.velocity_mps == pytest.approx(-0.6 * profile.max_velocity_mps, abs=0.05)
    (true,) = (alias for alias in found.aliases if abs(alias.velocity_mps - speed) < 0.05)
    assert (true.range_m, true.log_likelihood) == pytest.approx((9, 0), abs=0.02)
    assert math.degrees(true.azimuth_rad) == pytest.approx(5, abs=0.3)


def test_bpm_cannot_tell_dead_ahead(make_cube):
    """Its alias swaps the two TX, which have the same phase there."""
    profile = replace(BASE, mimo=PATTERNS["bpm"])
    (found,), _ = Detector(profile).sense(make_cube(profile, [(9, 15, 0, 20)], np.random.default_rng(0)))
    ((_, speed, _, _, log_likelihood),) = found.aliases
    assert (speed, log_likelihood) == pytest.approx((15, 0), abs=0.02)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("share", [0.3, 1.5])
def test_two_targets_in_one_cell_share_an_alias(make_cube, pattern, share):
    profile = replace(BASE, mimo=PATTERNS[pattern])
    echoes = [(9, share * profile.max_velocity_mps, azimuth, 10) for azimuth in (-25, 12)]
    found, _ = Detector(profile).sense(make_cube(profile, echoes, np.random.default_rng(0)))
    assert sorted(math.degrees(one.azimuth_rad) for one in found) == pytest.approx([-25, 12], abs=0.3)
    assert [one.velocity_mps for one in found] == pytest.approx([echoes[0][1]] * 2, abs=0.05)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_path_by_way_of_a_wall_does_not_pass_for_two_fast_targets(make_cube, pattern):
    """It leaves in one direction and returns from another, and the reverse path has the same length."""
    profile, rng = replace(BASE, mimo=PATTERNS[pattern]), np.random.default_rng(0)
    detector, speeds = Detector(profile), []
    tx, rx = np.array([[0.0], [1.0], [2.0]]), np.arange(4) / 2
    for direct, mirrored in rng.uniform((-0.3, 0.4), (0.3, 0.9), (60, 2)):
        paths = sum(
            np.exp(2j * np.pi * (tx * a + rx * b)) for a, b in [(direct, mirrored), (mirrored, direct)]
        )
        cube = make_cube(profile, [(9, 2, 0, 1)], rng, gains=paths * channel_errors(rng, 6))
        speeds += [one.velocity_mps for one in detector.sense(cube)[0]]
    assert len(speeds) >= 60
    assert speeds == pytest.approx([2] * len(speeds), abs=profile.max_velocity_mps / 4)


@pytest.mark.parametrize("one_way", [False, True])
def test_plain_ddm_and_a_listener_give_the_slowest_and_list_the_rest(make_cube, one_way):
    profile = replace(BASE, mimo=PATTERNS["tdm3"] if one_way else Mimo.ddm([0, 2, 1], 3))
    limit, scale = profile.max_velocity_mps, 1 + one_way
    cube = make_cube(profile, [(9, 1.5 * limit, 20, 10)], np.random.default_rng(0))
    found = Detector(profile, one_way=one_way).sense(cube)[0][0]
    assert found.velocity_mps == pytest.approx(-0.5 * limit * scale, abs=0.05)
    assert found.velocity_span_mps == pytest.approx(6 * limit * scale)
    assert any(abs(alias.velocity_mps - 1.5 * limit * scale) < 0.05 for alias in found.aliases)


@pytest.mark.parametrize("dense", [False, True])
def test_a_cell_that_is_no_plane_wave_is_not_put_at_90_degrees(make_cube, dense):
    """Random gains make each cell a jumble, whose best fit often lies outside the visible region."""
    profile, rng, azimuths = replace(BASE, mimo=PATTERNS["tdm3"]), np.random.default_rng(0), []
    detector = Detector(profile, SensorSettings(dense=dense))
    for _ in range(150):
        gains = rng.normal(size=(3, 4)) + 1j * rng.normal(size=(3, 4))
        found, _ = detector.sense(make_cube(profile, [(9, 0, 0, 1)], rng, gains=gains))
        azimuths += [abs(reading.azimuth_rad) for one in found for reading in (one, *one.aliases)]
    assert len(azimuths) > 300
    assert max(azimuths) < math.pi / 2


@pytest.mark.parametrize("pattern", ["tdm2", "tdm3"])
@pytest.mark.parametrize("amplitude", [0.2, 20])
def test_a_true_target_near_90_degrees_is_kept(make_cube, pattern, amplitude):
    """Noise can carry its fit out of the visible region. Half-wave spacing cannot tell its side."""
    profile, rng = replace(BASE, mimo=PATTERNS[pattern]), np.random.default_rng(0)
    detector = Detector(profile)
    for _ in range(30):
        (found,), _ = detector.sense(make_cube(profile, [(9, 1, 88, amplitude)], rng))
        assert abs(math.degrees(found.azimuth_rad)) > 75
        assert found.velocity_mps == pytest.approx(1, abs=0.2)


def test_a_fast_target_is_not_lost_for_the_direction_of_its_slow_alias(make_cube):
    profile, rng = replace(BASE, mimo=PATTERNS["tdm3"]), np.random.default_rng(0)
    detector, limit = Detector(profile), profile.max_velocity_mps
    for azimuth in np.linspace(-55, 55, 111):
        (found,), _ = detector.sense(make_cube(profile, [(9, -1.4 * limit, azimuth, 0.12)], rng))
        assert abs(found.azimuth_rad) < math.pi / 2
        assert any(abs(one.velocity_mps + 1.4 * limit) < 1 for one in (found, *found.aliases))
