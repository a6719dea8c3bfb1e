"""The simulator against closed forms written out here in plain floating point."""

from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr.adc import unpack
from mmw_jcr.config import ChirpTable, Mimo, load_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.sim import Body, Manoeuvre, Scene, SimulatedRadar, load_scene

C = 299_792_458.0
TDM = replace(load_profile("awr1843-tdm"), loops=8)
PAPER = replace(load_profile("paper"), loops=4, beacon_period=0)


def quiet(*targets, **fields):
    return Scene(targets=targets, noise_dbm_per_hz=-300, **fields)


def cube(profile, scene, index=0, table=None, role="active"):
    return unpack(SimulatedRadar(profile, scene, role=role).frame(index, table).data, profile)


def peak_bin(samples):
    return int(np.abs(np.fft.fft(samples, axis=-1)).sum(axis=(0, 1)).argmax())


@pytest.mark.parametrize("speed", [0.0, -12.0, 400.0])
@pytest.mark.parametrize("sampling", ["complex", "real"])
def test_every_sample_matches_the_fmcw_and_radar_equations(speed, sampling):
    p = replace(TDM, sampling=sampling)
    azimuth, elevation, start, rcs = np.radians(25), np.radians(-10), 9.0, 30.0
    got = cube(p, quiet(Body.at(start, 25, speed, -10, rcs_m2=rcs)))

    chirp, rx, sample = np.indices(p.shape)
    t = p.adc_start_s + sample / p.sample_rate_hz
    range_m = start + speed * (chirp * p.chirp_period_s + p.idle_s + t)
    delay = 2 * range_m / C
    tx = np.array([0, 2, 1])[chirp % 3]
    x, z = np.array([0, 1, 2])[tx] + rx / 2, np.array([0, 0.5, 0])[tx]
    cycles = (p.start_frequency_hz + p.slope_hz_per_s * (t - delay / 2)) * delay
    cycles += x * np.sin(azimuth) * np.cos(elevation) + z * np.sin(elevation)
    power_mw = 10**3.2 * p.wavelength_m**2 * rcs / ((4 * np.pi) ** 3 * range_m**4)
    beat = 1j * (p.slope_hz_per_s * delay + 2 * speed / p.wavelength_m)
    expected = np.sqrt(power_mw * 10**2.6) * 32768 * np.exp(2j * np.pi * cycles)
    expected *= beat / (beat + 175e3) * beat / (beat + 350e3)
    error = got - (expected if p.is_complex else expected.real)
    assert np.abs(expected).min() > 50
    assert np.abs(error).max() < 1 + 0.012 * np.abs(expected).max()


def test_noise_power_is_density_times_rate():
    noise = cube(TDM, Scene())
    expected = 10 ** ((-174 + 15 + 70 + 30 - 4) / 10) * 32768**2
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(expected, rel=0.02)


def test_direct_path_follows_friis_and_bounce_the_bistatic_equation():
    p = replace(PAPER, mimo=Mimo.tdm([0]), rx_gain_db=70)
    listener = Body(position_m=(0, 50), radar="passive", facing_deg=180)
    post = Body(position_m=(30, 40), rcs_m2=2000)
    samples = cube(p, quiet(listener, post, attenuation_db_per_km=20), role="passive")[0, 0]
    scale, second_leg = 10 ** ((5 + 70 - 4) / 10) * 32768**2 * p.wavelength_m**2, np.hypot(30, 10)
    assert second_leg * np.cos(np.radians(60)) > 10  # the post is outside the listener's view
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(scale / (4 * np.pi * 50) ** 2 / 10**0.1, rel=0.01)

    post = Body(position_m=(20, 25), rcs_m2=2000)
    both = cube(p, quiet(listener, post, attenuation_db_per_km=20), role="passive")[0, 0]
    leg = np.hypot(20, 25)
    expected = scale * 2000 / ((4 * np.pi) ** 3 * leg**4) / 10 ** (0.004 * leg)
    assert np.mean(np.abs(both - samples) ** 2) == pytest.approx(expected, rel=0.01)
    assert peak_bin((both - samples)[None, None]) == round(2 * leg * p.bandwidth_hz / C)


@pytest.mark.parametrize(("mixer", "shift"), [("reference", 40), ("shared", 0)])
def test_only_a_reference_mixer_sees_its_own_delay_and_frequency_offset(mixer, shift):
    p = replace(PAPER, mixer_override=mixer)
    scene, plain = quiet(Body.at(20 * p.range_resolution_m)), ChirpTable.plain(p)
    delayed = replace(plain, delay_s=plain.delay_s + 40 / p.bandwidth_hz)
    lowered = replace(plain, frequency_offset_hz=plain.frequency_offset_hz - 40 / p.sampling_s)
    assert [peak_bin(cube(p, scene, table=t)) for t in (plain, delayed, lowered)] == [
        20,
        20 + shift,
        20 + shift,
    ]


def test_shifter_has_64_steps_and_backoff_whole_decibels():
    scene, plain = quiet(Body.at(5, rcs_m2=100)), ChirpTable.plain(TDM)
    asked = replace(plain, phase_cycles=plain.phase_cycles + 10.4 / 64, backoff_db=plain.backoff_db + 5.8)
    base = cube(TDM, scene)
    ratio = np.vdot(base, cube(TDM, scene, table=asked)) / np.vdot(base, base)
    assert ratio == pytest.approx(10**-0.3 * np.exp(2j * np.pi * 10 / 64), abs=1e-3)


def test_targets_outside_the_view_or_the_if_band_are_not_heard():
    assert cube(PAPER, quiet(Body.at(5, 59))).any()
    for hidden in (Body.at(5, 61), Body.at(5, 180), Body.at(5, 0, 0, 16), Body.at(260, rcs_m2=1e8)):
        assert not cube(PAPER, quiet(hidden)).any()
    inside, beyond = (np.abs(cube(TDM, quiet(Body.at(r, rcs_m2=r**4 / 100)))).mean() for r in (30, 65))
    assert beyond < inside / 1000


def test_a_strong_echo_clips():
    samples = cube(replace(TDM, adc_bits=12), quiet(Body.at(1, rcs_m2=1e6)))
    assert (samples.real.max(), samples.real.min()) == (2047, -2048)
    assert np.mean(np.abs(samples.real) >= 2047) > 0.8


def test_a_manoeuvre_is_constant_acceleration_for_its_duration():
    brake = Manoeuvre(start_s=1, duration_s=2, acceleration_mps2=(0, -8))
    position, velocity = Body(position_m=(0, 0), velocity_mps=(0, 20), manoeuvres=(brake,)).motion(
        np.array([1.0, 2.0, 4.0])
    )
    assert position[:, 1].tolist() == [20, 36, 48]
    assert velocity[:, 1].tolist() == [20, 12, 4]


def test_truth_is_in_the_listeners_own_axes():
    active, third = SimulatedRadar(PAPER, load_scene("paper"), role="passive").truth(0)
    assert (active.x_m, active.y_m, active.vx_mps, active.vy_mps) == pytest.approx((-5, 5, 0, 5), abs=0.01)
    assert (third.name, third.visible) == ("third car", True)


def test_a_passive_radar_needs_a_listener():
    with pytest.raises(ConfigError, match="no listener"):
        SimulatedRadar(TDM, Scene(), role="passive")
