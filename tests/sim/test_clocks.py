"""Clock errors, against closed forms."""

import hashlib
from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr.adc import unpack
from mmw_jcr.config import LIGHT_SPEED_MPS, ChirpTable, Mimo, load_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.sim import Body, Clock, Scene, SimulatedRadar, load_scene

PROFILE = replace(load_profile("awr1843-tdm"), mimo=Mimo.tdm([0]), loops=32)
PLAIN = ChirpTable.plain(PROFILE)
RANGE_M = 40.0


def listener(sender=None, own=None, role="passive"):
    bodies = (
        Body(position_m=(0, 0), radar="active", clock=sender, rcs_m2=0),
        Body(position_m=(0, RANGE_M), radar="passive", facing_deg=180, clock=own, rcs_m2=1e4),
    )
    return SimulatedRadar(PROFILE, Scene(vehicles=bodies, noise_dbm_per_hz=-250, tx_power_dbm=40), role=role)


def chirps(frame):
    return unpack(frame.data, PROFILE)[:, 0].astype(complex)


def beats_hz(frame):
    x = chirps(frame)
    return np.angle((x[:, 1:] * x[:, :-1].conj()).sum(axis=1)) / (2 * np.pi) % 1 * PROFILE.sample_rate_hz


def turns(frame, reference):
    """Cycles by which each chirp differs from the reference's."""
    return np.angle((chirps(frame) * chirps(reference).conj()).sum(axis=1)) / (2 * np.pi)


@pytest.mark.parametrize(("theirs", "ours"), [(5, 0), (-3, 4)])
def test_a_crystal_error_offsets_and_walks_the_beat_and_turns_each_chirp(theirs, ours):
    frame, error = listener(Clock(ppm=theirs), Clock(ppm=ours)).frame(3), (theirs - ours) * 1e-6
    since_s = PROFILE.idle_s + PROFILE.mid_sample_s + np.arange(32) * PROFILE.chirp_period_s
    late_s = RANGE_M / LIGHT_SPEED_MPS - error * since_s
    expected = PROFILE.slope_hz_per_s * late_s - error * PROFILE.centre_frequency_hz
    assert beats_hz(frame) == pytest.approx(expected, abs=200)
    middle = chirps(frame)[:, 127:129].sum(axis=1) * np.sign(np.cos(np.pi * expected / 10e6))
    doppler = -error * PROFILE.centre_frequency_hz * PROFILE.chirp_period_s
    assert np.abs(np.angle(middle[1:] / middle[:-1] * np.exp(-2j * np.pi * doppler))).max() < 0.03


def test_drift_and_trigger_delay_move_the_beat():
    still = beats_hz(listener(Clock()).frame(20))[0]
    assert beats_hz(listener(Clock(delay_ns=30), Clock(delay_ns=10)).frame(20))[0] - still == pytest.approx(
        20e-9 * PROFILE.slope_hz_per_s, rel=1e-3
    )
    drifting = beats_hz(listener(Clock(drift_ppm_per_s=2)).frame(20))  # frame 20 starts at 1 s
    assert drifting == pytest.approx(beats_hz(listener(Clock(ppm=2)).frame(20)), abs=50)


def test_two_jitters_add_in_power_and_hold_for_a_frame():
    radar = listener(Clock(jitter_ns=3), Clock(jitter_ns=4))
    late_ns = np.array([beats_hz(radar.frame(n)) for n in range(150)]) / PROFILE.slope_hz_per_s * 1e9
    assert late_ns[:, 0].std() == pytest.approx(5, rel=0.15)
    assert np.ptp(late_ns, axis=1).max() < 0.01


def test_phase_noise_is_a_random_walk():
    noisy, clean = listener(Clock(phase_noise_deg=6)), listener(Clock()).frame(0)
    walks = np.unwrap([turns(noisy.frame(n), clean) for n in range(40)], period=1) * 360
    assert np.diff(walks).std() == pytest.approx(6, rel=0.1)
    assert (walks[:, 25] - walks[:, 0]).std() == pytest.approx(30, rel=0.3)


def test_a_start_draws_the_carrier_phase_and_each_profile_s_own():
    radar, perfect = listener(Clock(profile_phase_deg=30)), listener().frame(0)
    first, later, restarted = (
        turns(radar.render(index, PLAIN, profile_numbers=range(4), start=start), perfect)
        for index, start in ((0, 0), (9, 0), (0, 1))
    )
    assert later == pytest.approx(first, abs=1e-3)
    assert first == pytest.approx(np.tile(first[:4], 8), abs=1e-3)
    offsets = [((one[1:4] - one[0] + 0.5) % 1 - 0.5) * 360 for one in (first, restarted)]
    assert 3 < np.abs(offsets).max() <= 60 and np.abs(offsets[0] - offsets[1]).max() > 3
    plain = listener(Clock())
    assert np.std([turns(plain.render(0, PLAIN, start=n), perfect)[0] for n in range(12)]) > 0.15


def test_a_radar_does_not_hear_its_own_crystal():
    wild = Clock(ppm=50, jitter_ns=20, phase_noise_deg=30)
    assert listener(wild, role="active").frame(1) == listener(role="active").frame(1)


def test_a_listener_that_transmits_hears_its_echoes():
    scene = load_scene("two-kits")
    radar, off = SimulatedRadar(PROFILE, scene, role="passive"), replace(PLAIN, enable=PLAIN.enable & False)
    silent, sending = (
        np.abs(np.fft.fft(chirps(radar.render(0, off, listening=one)))) for one in (off, PLAIN)
    )
    cabinet = round(np.hypot(3, 2.5) / PROFILE.range_resolution_m)
    assert sending.mean(axis=0).argmax() == cabinet and silent.max() < sending.max() / 10


def test_only_a_radar_has_a_clock(tmp_path):
    (tmp_path / "s.toml").write_text("[[targets]]\nposition_m = [0, 1]\nclock = { ppm = 1 }\n")
    with pytest.raises(ConfigError, match="a clock belongs to a body with radar"):
        load_scene(tmp_path / "s.toml")


def test_pinned_bytes():
    radar = SimulatedRadar(PROFILE, load_scene("two-kits").with_ppm(-12), role="passive", seed=7)
    frame = radar.render(201, PLAIN, listening=PLAIN, profile_numbers=range(4), start=3)
    assert hashlib.sha256(frame.data).hexdigest()[:24] == "1d2ce4de49626af4729446ac"
