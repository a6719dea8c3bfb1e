"""Interferers against closed forms written out here in plain floating point."""

import hashlib
from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr.adc import unpack
from mmw_jcr.config import Chirp, Mimo, load_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.sim import Body, Narrowband, OtherRadar, Scene, SimulatedRadar, load_scene

C = 299_792_458.0
TDM = replace(load_profile("awr1843-tdm"), loops=8)
DEAF = replace(load_profile("paper"), mimo=Mimo((Chirp(()),)), loops=16, beacon_period=0, rx=(0, 1))
"""An ideal radar with its TX off: the IF band is exactly 0 to 20 MHz."""


def heard(profile, source, index=0, others=(), **body):
    body = {"range_m": 20.0, "rcs_m2": 0.0, "facing_deg": 180.0} | body
    scene = Scene(vehicles=(Body.at(interferer=source, **body), *others), noise_dbm_per_hz=-300)
    return unpack(SimulatedRadar(profile, scene).frame(index).data, profile)


def friis_counts(profile, power_dbm, range_m):
    level_db = power_dbm + 2 * profile.board.antenna_gain_dbi + profile.rx_gain_db - 4
    return 10 ** (level_db / 20) * 32768 * profile.wavelength_m / (4 * np.pi * range_m)


@pytest.mark.parametrize("sampling", ["complex", "real"])
@pytest.mark.parametrize("index", [0, 20_000])
def test_an_identical_radar_is_a_one_way_tone(sampling, index):
    p = replace(TDM, sampling=sampling)
    speed = 0.0 if index else -9.0
    got = heard(p, OtherRadar(delay_us=0.04), index, azimuth_deg=20, velocity_mps=speed)

    chirp, rx, sample = np.indices(p.shape)
    t = p.adc_start_s + sample / p.sample_rate_hz
    range_m = 20 + speed * (chirp * p.chirp_period_s + p.idle_s + t)
    delay = range_m / C + 40e-9
    cycles = (p.start_frequency_hz + p.slope_hz_per_s * (t - delay / 2)) * delay + rx / 2 * np.sin(
        np.radians(20)
    )
    beat = 1j * p.slope_hz_per_s * delay
    expected = friis_counts(p, 12, range_m) * np.exp(2j * np.pi * cycles)
    expected *= beat / (beat + 175e3) * beat / (beat + 350e3)
    error = got - (expected if p.is_complex else expected.real)
    assert np.abs(expected).min() > 300
    assert np.abs(error).max() < (0.06 * 400 if index else 1.5)  # 1000 s in, a double resolves 0.1 ps


@pytest.mark.parametrize(("delay_us", "inside"), [(-0.08, False), (-0.05, True), (1.62, True), (1.66, False)])
def test_the_ghost_needs_a_delay_inside_the_if_band(delay_us, inside):
    assert heard(DEAF, OtherRadar(delay_us=delay_us)).any() == inside  # 20 m is 0.067 us; the band is 1.707


def test_the_trigger_delay_moves_the_radar_against_the_interferer():
    late = replace(DEAF, trigger_delay_s=5e-6)
    assert not heard(late, OtherRadar()).any()
    assert np.abs(heard(late, OtherRadar(delay_us=5)) - heard(DEAF, OtherRadar())).max() < 1.5


def test_only_the_chirps_that_overlap_are_hit():
    got = heard(DEAF, OtherRadar(chirps=5, delay_us=3 * DEAF.chirp_period_s * 1e6))
    assert np.flatnonzero(got.any(axis=(1, 2))).tolist() == [3, 4, 5, 6, 7]


def test_a_crossing_chirp_is_a_burst_as_long_as_the_band_over_the_slopes_difference():
    got = heard(DEAF, OtherRadar(start_ghz=80.0, slope_mhz_per_us=-8.28125, power_dbm=20))[0, 0]
    hit = np.flatnonzero(got)
    meets_s = (80e9 - 79.68e9 + 8.28125e12 * 20 / C) / 20e12
    first = int(np.ceil((meets_s - DEAF.adc_start_s) * 20e6))
    assert hit.tolist() == list(range(first, first + 20))
    assert np.abs(got[hit]) == pytest.approx(friis_counts(DEAF, 20, 20), abs=1)
    assert np.diff(np.unwrap(np.angle(got[hit[:10]])), 2) == pytest.approx(
        2 * np.pi * 20e12 / 20e6**2, abs=0.01
    )


@pytest.mark.parametrize("width_mhz", [0, 40])
def test_a_narrowband_signal_leaves_its_energy_in_a_short_burst(width_mhz):
    p = replace(DEAF, loops=64)
    got = heard(p, Narrowband(frequency_ghz=80.0, bandwidth_mhz=width_mhz, power_dbm=20))[:, 0]
    per_mhz = 1e6 / p.slope_hz_per_s * p.sample_rate_hz
    assert got.any(axis=0).sum() == pytest.approx((20 + width_mhz) * per_mhz, rel=0.1)
    energy = (np.abs(got) ** 2).sum(axis=1).mean()
    assert energy == pytest.approx(friis_counts(p, 20, 20) ** 2 * 20 * per_mhz, rel=0.05)


def test_a_narrowband_signal_keeps_its_duty():
    source = Narrowband(frequency_ghz=80.0, period_ms=4 * DEAF.chirp_period_s * 1e3, duty=0.25)
    assert np.flatnonzero(heard(DEAF, source).any(axis=(1, 2))).tolist() == [0, 4, 8, 12]


def test_a_radar_that_looks_away_is_heard_by_reflection_alone():
    assert not heard(DEAF, OtherRadar(), facing_deg=0).any()
    got = heard(DEAF, OtherRadar(), others=[Body.at(30, rcs_m2=1e4)], facing_deg=0)
    assert np.abs(np.fft.fft(got[0, 0])).argmax() == round((10 + 30) / 2 / DEAF.range_resolution_m)


def test_chirps_that_overrun_their_frame_are_refused():
    with pytest.raises(ConfigError, match="set its chirps or period_ms"):
        heard(TDM, OtherRadar(chirps=2000))


@pytest.mark.parametrize(
    ("table", "named"),
    [
        ("slope_mhz_per_us = 3", "kind"),
        ('kind = "jammer"', "narrowband"),
        ('kind = "narrowband"', "frequency_ghz"),
        ('kind = "radar", ramp_end_us = 0', "ramp_end_us"),
    ],
)
def test_a_mistaken_interferer_is_named(tmp_path, table, named):
    (tmp_path / "s.toml").write_text(f"[[vehicles]]\nposition_m = [0, 9]\ninterferer = {{ {table} }}")
    with pytest.raises(ConfigError, match=named):
        load_scene(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("scene", "digest"), [("facing", "b1e2baeb67d491c93a1f6b31"), ("busy-road", "8ecc1d7f7691e6c9f0accd53")]
)
def test_pinned_bytes(scene, digest):
    profile = replace(TDM, start_frequency_hz=77e9 if scene == "facing" else 78.6e9)
    frame = SimulatedRadar(profile, load_scene(scene), seed=7).frame(21)
    assert hashlib.sha256(frame.data).hexdigest()[:24] == digest
