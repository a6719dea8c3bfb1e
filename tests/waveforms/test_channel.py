"""The channel and the scene's paths against closed forms."""

import numpy as np
import pytest

from mmw_jcr.errors import ConfigError
from mmw_jcr.sim import Body, Scene, load_scene
from mmw_jcr.waveforms import Budget, Interferer, Path, echo_paths, link_paths, noise_power, propagate

C = 299_792_458.0
BUDGET = Budget(50e6, 32, 512)
TIMES = np.arange(32 * 512 * 2) / 100e6
SILENCE = np.zeros((1, len(TIMES)), dtype=np.complex64)


def tones(times):
    return sum(np.exp(2j * np.pi * hz * times) for hz in (-24.9e6, -3.3e6, 11.1e6, 24.2e6))


@pytest.mark.parametrize(("length_m", "rate_mps"), [(0.0, 0.0), (77.7, 0.0), (401.3, 160.0), (33.1, -900.0)])
def test_a_path_delays_by_a_fraction_and_turns_the_carrier_sample_by_sample(length_m, rate_mps):
    delay_s = (length_m + rate_mps * (TIMES - BUDGET.duration_s / 2)) / C
    expected = 0.5j * tones(TIMES - delay_s) * np.exp(-2j * np.pi * 77e9 * delay_s)
    received = propagate(BUDGET, tones(TIMES)[None].astype(np.complex64), [Path(length_m, rate_mps, 0.5j)])
    assert np.abs(received - expected)[300:-300].max() < 4e-3


def test_nothing_arrives_before_its_time():
    sent = tones(TIMES)[None].astype(np.complex64)
    received = propagate(BUDGET, sent, [Path(3000.0), Path(1e6)])
    assert np.abs(received[:950]).max() < 1e-3 < 1 < np.abs(received[1010:1050]).max()


def test_the_noise_power_is_that_inside_the_band():
    spectrum = np.abs(np.fft.fft(propagate(BUDGET, SILENCE, [], noise_power=3.0), norm="forward")) ** 2
    assert spectrum[np.abs(np.fft.fftfreq(len(TIMES), 1e-8)) < 25e6].sum() == pytest.approx(3.0, rel=0.03)


def test_the_interferer_sweeps_the_band_once_a_period():
    received = propagate(BUDGET, SILENCE, [], interferers=[Interferer(4.0, 20e-6, start_s=5e-6)])
    frequency_hz = np.angle(received[1:] * received[:-1].conj()) / (2 * np.pi) * 100e6
    assert np.abs(received) == pytest.approx(2.0, abs=1e-5)
    assert frequency_hz[[500, 1000, 1500, 2499, 2500]] == pytest.approx(
        [-25e6, -12.5e6, 0, 25e6, -25e6], abs=2e4
    )


def test_echoes_follow_the_radar_equation_and_the_array():
    scene = Scene(targets=(Body.at(40.0, 30.0, -20.0, rcs_m2=10.0), Body.at(10.0, 180.0)))
    (path,) = echo_paths(scene, BUDGET, tx=2)
    range_m = 40.0 - 20.0 * BUDGET.duration_s / 2
    sent_mw = 10 ** ((12 + 2 * 10) / 10)
    assert (path.length_m, path.rate_mps) == pytest.approx((2 * range_m, -40.0))
    expected_mw = sent_mw * (C / 77e9) ** 2 * 10 / ((4 * np.pi) ** 3 * range_m**4)
    assert abs(path.gain[0]) ** 2 / expected_mw == pytest.approx(1, rel=1e-4)
    assert path.gain[1] / path.gain[0] == pytest.approx(1j, abs=1e-5)
    assert 10 * np.log10(noise_power(scene, BUDGET)) == pytest.approx(-174 + 15 + 77, abs=0.02)


def test_the_passive_radar_listens_or_else_the_nearest_body_in_view():
    assert link_paths(load_scene("paper"), BUDGET)[0].length_m == pytest.approx(50**0.5, abs=0.01)
    scene = Scene(targets=(Body.at(30.0), Body.at(5.0, 170.0), Body.at(12.0, -50.0, 3.0)))
    direct = link_paths(scene, BUDGET)[0]
    assert (direct.length_m, direct.rate_mps) == pytest.approx((12.0, 3.0), abs=0.01)
    with pytest.raises(ConfigError, match="view"):
        link_paths(Scene(), BUDGET)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"bandwidth_hz": float("nan")}, "bandwidth"),
        ({"carrier_hz": 0.0}, "carrier"),
        ({"pulses": 100}, "power of two"),
        ({"pulse_samples": 256}, "from 512"),
        ({"pulses": 2**20}, "fewer"),
    ],
)
def test_an_impossible_budget_is_refused(fields, cause):
    with pytest.raises(ConfigError, match=cause):
        Budget(**fields)


def test_signals_and_gains_of_the_wrong_size_are_refused():
    with pytest.raises(ConfigError, match="samples"):
        propagate(BUDGET, SILENCE[0], [])
    with pytest.raises(ConfigError, match="one gain"):
        propagate(BUDGET, SILENCE, [Path(1.0, gain=(1, 1))])
