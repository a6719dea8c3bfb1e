"""Micro-Doppler, displacement and the view from above, against echoes written out from their closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr import ConfigError, DataError, load_profile, range_azimuth_map, range_doppler_map
from mmw_jcr.config import ChirpTable
from mmw_jcr.dsp import micro_doppler
from mmw_jcr.dsp.circle_fit import circle_centre
from mmw_jcr.dsp.displacement import Displacement, MotionFinder
from mmw_jcr.dsp.micro_doppler import MicroDoppler
from mmw_jcr.dsp.projections import range_profile, top_view

C = 299_792_458.0


def small(name="awr1843-tdm", **changes):
    return replace(load_profile(name), **{"samples": 32, "loops": 32, "frame_period_s": 0.05} | changes)


def echo(profile, start_s, range_at, amplitude=100.0, azimuth_deg=0.0):
    """The beat signal A exp(4j pi f(t) r(t) / c) of one point, through each chirp's TX."""
    fast_s = profile.adc_start_s + np.arange(profile.samples) / profile.sample_rate_hz
    chirp_s = start_s + np.array(profile.slow_time.times_s()) + profile.first_ramp_s
    frequency_hz = profile.start_frequency_hz + profile.slope_hz_per_s * fast_s
    beat = amplitude * np.exp(4j * np.pi * frequency_hz * range_at(chirp_s[:, None] + fast_s) / C)
    tx, rx = (
        np.exp(2j * np.pi * np.array(positions)[:, 0] * np.sin(np.radians(azimuth_deg)))
        for positions in (profile.board.tx_positions, profile.board.rx_positions)
    )
    cube = ((ChirpTable.plain(profile).weights() @ tx)[:, None] * beat)[:, None] * rx[:, None]
    return cube if profile.is_complex else cube.real


def feed(sink, profile, range_at, frames, clutter=0.0, noise=0.0, lost=()):
    rng = np.random.default_rng(1)
    still = echo(profile, 0, lambda t: range_at(0 * t) + 0.0013, clutter, 20)
    for index in range(frames):
        time_s = index * profile.frame_period_s
        cube = echo(profile, time_s, range_at) + still + noise * rng.normal(size=profile.shape)
        sink.add(cube, time_s, complete=index not in lost)
    return sink


@pytest.mark.parametrize("name", ["awr1843-tdm", "awr1642-bpm", "awr1843-ddm", "awr2944-ddm"])
@pytest.mark.parametrize("share", [-0.7, 0.4])
def test_a_steady_target_has_its_velocity_and_level_under_every_scheme(name, share):
    profile = small(name)
    velocity = (
        share
        * range_doppler_map(np.ones(profile.shape) * (1j if profile.is_complex else 1), profile).velocity_mps[
            -1
        ]
    )
    start_m = 8 * profile.range_resolution_m
    image = feed(MicroDoppler(profile), profile, lambda t: start_m + velocity * t, 2, clutter=3000).image()
    assert image.velocity_mps[image.power_db.argmax(axis=0)] == pytest.approx(
        [velocity] * 2, abs=profile.velocity_resolution_mps / 4
    )
    assert image.power_db.max() == pytest.approx(40, abs=0.3)
    assert image.time_s == pytest.approx(profile.mid_frame_s + np.array([0, 0.05]))


@pytest.mark.parametrize(
    ("loops", "rate_hz", "peak_mps", "frames", "window_s"),
    [(128, 30, 2.0, 3, 0.002), (1, 0.2, 0.012, 150, 0.5)],
)
def test_the_ridge_follows_a_swing_within_frames_and_across_them(loops, rate_hz, peak_mps, frames, window_s):
    profile, omega = small(loops=loops), 2 * np.pi * rate_hz
    sink = MicroDoppler(profile, window_s=window_s, remove_clutter=False)
    image = feed(sink, profile, lambda t: 12 + peak_mps / omega * np.sin(omega * t), frames).image()
    assert sink.across_frames == (loops == 1) and len(image.time_s) > 50
    ridge = image.velocity_mps[image.power_db.argmax(axis=0)]
    assert ridge == pytest.approx(peak_mps * np.cos(omega * image.time_s), abs=0.04 * peak_mps)


@pytest.mark.parametrize("bursts", [False, True])
def test_bursts_and_falling_chirps_keep_the_velocity_and_its_sign(bursts):
    profile = small("iwrl6432-bpm", bursts=16, burst_period_s=1e-3) if bursts else small(slope_hz_per_s=-3e13)
    start_m = 8 * profile.range_resolution_m
    image = feed(MicroDoppler(profile), profile, lambda t: start_m + 0.6 * t, 1, clutter=0).image()
    step_mps = profile.velocity_resolution_mps
    assert image.velocity_mps[image.power_db.argmax()] == pytest.approx(0.6, abs=step_mps / 2)
    trace = feed(Displacement(profile, start_m), profile, lambda t: start_m + 0.004 * t, 4).trace()
    assert np.diff(trace.displacement_m) == pytest.approx([2e-4] * 3, rel=0.02)


def test_the_gate_leaves_out_other_ranges_and_a_lost_frame_is_blank():
    profile = small()
    inside, outside = (
        feed(MicroDoppler(profile, gate), profile, lambda t: 12 + t, 5, lost=[2]).image()
        for gate in ((9, 15), (25, 40))
    )
    assert inside.power_db.max() - outside.power_db.max() > 50
    assert np.isnan(inside.on_even_times(5)[0][0]).tolist() == [False, False, True, False, False]


def test_memory_is_bounded_by_averaging_or_by_history(monkeypatch):
    monkeypatch.setattr(micro_doppler, "MOST_COLUMNS", 4)
    profile = small(loops=8)
    image = feed(MicroDoppler(profile), profile, lambda t: 12 + 3 * t, 16).image()
    assert image.time_s - profile.mid_frame_s == pytest.approx(0.075 + 0.2 * np.arange(4))
    assert not np.isnan(image.on_even_times()[0]).any()
    for sink in (MicroDoppler(profile, history_s=0.11), Displacement(profile, 12, history_s=0.11)):
        feed(sink, profile, lambda t: 12 + 0 * t, 9)
        assert len((sink.image() if isinstance(sink, MicroDoppler) else sink.trace()).time_s) == 3


@pytest.mark.parametrize("name", ["awr1843-tdm", "awr2944-ddm"])
@pytest.mark.parametrize(("depth_m", "noise"), [(2e-3, 0), (2e-3, 30), (3e-4, 3)])
def test_displacement_is_positive_away_beside_clutter_ten_times_as_strong(name, depth_m, noise):
    profile = small(name, loops=1)
    centre_m = 8 * profile.range_resolution_m

    def chest(t):
        return centre_m + depth_m * (np.sin(2 * np.pi * 0.5 * t) + 0.1 * np.sin(2 * np.pi * 1.9 * t))

    trace = feed(Displacement(profile, centre_m), profile, chest, 160, 1000, noise, lost=[50]).trace()
    truth = chest(trace.time_s)
    assert trace.offset_removed and len(truth) == 159
    assert trace.displacement_m == pytest.approx(truth - truth.mean(), abs=0.04 * depth_m)
    assert trace.rates_hz == pytest.approx([0.5, 1.9], abs=0.02)
    assert trace.rate_amplitudes_m == pytest.approx([depth_m, depth_m / 10], rel=0.08)


def test_every_loop_shows_a_vibration_above_the_frame_rate():
    profile = small(loops=128)
    sink = Displacement(profile, 12, every_loop=True)
    trace = feed(sink, profile, lambda t: 12 + 5e-5 * np.sin(2 * np.pi * 730 * t), 3).trace()
    assert trace.rates_hz == pytest.approx([730], abs=5)
    assert trace.rate_amplitudes_m == pytest.approx([5e-5], rel=0.05)


def test_a_still_echo_stays_still_and_too_fast_a_one_gives_no_rate():
    profile = small(loops=1)
    still = feed(Displacement(profile, 12), profile, lambda t: 12 + 0 * t, 60, noise=10).trace()
    assert not still.offset_removed and np.ptp(still.displacement_m) < 2e-5 and not still.rates_hz.size
    fast = feed(Displacement(profile, 12), profile, lambda t: 12 + 0.05 * np.sin(3 * t), 60).trace()
    assert fast.doubtful_share > 0.1 and not fast.rates_hz.size


def test_no_circle_is_seen_in_noise_or_drift_but_one_of_changing_radius_is():
    rng = np.random.default_rng(2)
    for count in (8, 12, 16, 40, 300):
        for stretch in (1, 3):
            noise = rng.normal(size=(25, count)) * stretch + 1j * rng.normal(size=(25, count))
            assert [circle_centre(one) for one in (*noise, *noise.cumsum(axis=1))] == [None] * 50
    t = np.linspace(0, 1, 400)
    spiral = 9 - 4j + (1 + 0.7 * np.sin(7 * t)) * np.exp(5j * np.sin(30 * t))
    assert circle_centre(spiral) == pytest.approx(9 - 4j, abs=0.05)


def test_the_finder_takes_what_moves_and_not_what_is_strong():
    profile = small(loops=1)
    finder, step_m = MotionFinder(profile), profile.range_resolution_m
    for index in range(20):
        wall = echo(profile, 0, lambda t: 20 * step_m + 0 * t, 1e4)
        finder.add(wall + echo(profile, index * 0.05, lambda t: 9 * step_m + 1e-3 * np.sin(4 * t)))
    assert finder.range_m == pytest.approx(9 * step_m)


def test_the_projections_put_a_target_where_it_is():
    profile = small(samples=64)
    range_m = 20 * profile.range_resolution_m
    cube = echo(profile, 0, lambda t: range_m + 4 * profile.velocity_resolution_mps * t, azimuth_deg=30)
    above = top_view(range_azimuth_map(cube, profile), 18, 1000)
    row, column = np.unravel_index(np.nanargmax(above.power_db), above.power_db.shape)
    assert (above.x_m[column], above.y_m[row]) == pytest.approx((range_m / 2, range_m * 0.866), abs=0.25)
    assert np.isnan(above.power_db[-1, 0])
    levels = range_profile(range_doppler_map(cube, profile))
    assert levels.power_db[20] == pytest.approx(40, abs=0.1) and levels.still_db[20] < 0


def test_mistakes_are_named():
    profile = small()
    for make, cause in (
        (lambda: MicroDoppler(profile, (3, 1)), "nearer first"),
        (lambda: MicroDoppler(profile, window_s=1e-6), "4 loops"),
        (lambda: Displacement(profile, 1e4), "beyond the last range bin"),
        (lambda: Displacement(profile, float("nan")), "distances"),
        (lambda: Displacement(load_profile("awr1843-link"), 3), "carry data"),
    ):
        with pytest.raises(ConfigError, match=cause):
            make()
    sink = feed(MicroDoppler(profile), profile, lambda t: 12 + t, 2)
    with pytest.raises(DataError, match="order of time"):
        sink.add(np.ones(profile.shape, complex), 0.0)
    sink.reset()
    assert sink.image().power_db.shape == (128, 0) and Displacement(profile, 3).trace().time_s.size == 0
