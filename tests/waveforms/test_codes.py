"""Sequences, transforms and transmitted pulses against their definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.link.constellation import qam_points
from mmw_jcr.waveforms import Budget, Fmcw, Ocdm, Ofdm, Otfs, PcFmcw, Pmcw
from mmw_jcr.waveforms.codes import sequences
from mmw_jcr.waveforms.multicarrier import fresnel, isfft, sfft
from mmw_jcr.waveforms.symbols import bits_per_point, to_bits, to_points

BUDGET = Budget(50e6, 32, 512)
PILOTS = [0, 1, 3, 8, 14, 22, 31]


def correlation(a, b):
    return np.array([a @ np.roll(b, lag) for lag in range(len(a))])


@pytest.mark.parametrize("length", [127, 511])
def test_m_sequences_have_a_two_valued_autocorrelation(length):
    rows = sequences("m-sequence", length, 4)
    assert rows.shape == (4, length)
    assert all(set(correlation(row, row)[1:]) == {-1} for row in rows)
    assert all(np.abs(correlation(rows[0], row)).max() < 4 * length**0.5 for row in rows[1:])


@pytest.mark.parametrize(("length", "bound"), [(127, 17), (511, 33), (1023, 65)])
def test_gold_sequences_have_three_valued_correlations(length, bound):
    first, second = sequences("gold", length, 2)
    assert set(correlation(first, second)) == set(correlation(first, first)[1:]) == {-bound, -1, bound - 2}


@pytest.mark.parametrize(("longest", "length"), [(63, 60), (127, 124), (511, 504), (1023, 1020)])
def test_an_apas_correlates_with_itself_only_at_zero_and_half_its_length(longest, length):
    expected = np.zeros(length)
    expected[[0, length // 2]] = length, 4 - length
    for row in sequences("apas", longest, 2):
        assert np.array_equal(correlation(row, row), expected)


def test_the_transforms_are_those_of_the_survey():
    grid = np.random.default_rng(0).normal(size=(6, 8, 2)) @ [1, 1j]
    n, m = np.arange(8), np.arange(6)
    matrix = np.exp(1j * np.pi * ((n[:, None] - n) ** 2 / 8 - 1 / 4)) / 8**0.5
    assert fresnel(grid) == pytest.approx(grid @ matrix, abs=1e-5)
    slow, fast = np.exp(2j * np.pi * np.outer(m, m) / 6), np.exp(-2j * np.pi * np.outer(n, n) / 8)
    assert isfft(grid) == pytest.approx(slow @ grid @ fast / 48**0.5)
    assert sfft(isfft(grid)) == pytest.approx(grid)


@given(st.sampled_from([2, 4, 16, 64]), st.binary(min_size=3, max_size=30))
def test_bits_survive_the_constellation(order, data):
    bits = np.unpackbits(np.frombuffer(data[: len(data) // 3 * 3], dtype=np.uint8))
    points = to_points(bits, order)
    assert len(points) * bits_per_point(order) == len(bits)
    assert np.array_equal(to_bits(points + (0.1 - 0.1j), order), bits)


@pytest.mark.parametrize("kind", [Ofdm, Ocdm, Otfs])
def test_multicarrier_pulses_are_their_defining_sums_behind_a_prefix(kind):
    waveform = kind(BUDGET)
    bits = waveform.random_bits()
    points = qam_points(4)[bits.reshape(25, 448, 2) @ [2, 1]]
    n, m = np.arange(448), np.arange(25)
    subcarriers = np.exp(2j * np.pi * np.outer(n - 224, n) / 448) / 448**0.5
    if kind is Ocdm:
        expected = points @ np.exp(1j * np.pi * (1 / 4 - (n[:, None] - n) ** 2 / 448)) / 448**0.5
    elif kind is Otfs:
        slow, fast = np.exp(2j * np.pi * np.outer(m, m) / 25), np.exp(-2j * np.pi * np.outer(n, n) / 448)
        expected = slow @ points @ fast / (25 * 448) ** 0.5 @ subcarriers
    else:
        expected = points @ subcarriers
    pulses = np.delete(waveform.transmit(bits).reshape(32, 1024), PILOTS, axis=0)
    assert np.abs(pulses[:, 128::2] - expected).max() < 1e-4
    assert np.array_equal(pulses[:, :128], pulses[:, -128:])


def test_dd_qam_shifts_the_data_chirps_against_the_pilots():
    bits = [int(bit) for bit in "11011" + "00011" + "10"]  # delay -5, Doppler 3, the point (1 - j) / sqrt 2
    pulses = Fmcw(BUDGET).transmit(bits).reshape(32, 1024)[:, 128:]
    t, pulse = np.arange(896) / 896, np.arange(32)[:, None]
    data = (1 - 1j) / 2**0.5 * np.exp(-2j * np.pi * (-5 * t + 3 * pulse / 32))
    data[PILOTS] = 1
    assert np.abs(pulses - data * np.exp(1j * np.pi * 448 * (t - 0.5) ** 2)).max() < 1e-4


def test_pc_fmcw_is_a_chirp_under_binary_chips():
    waveform, t = PcFmcw(BUDGET), np.arange(896) / 896
    pulses = waveform.transmit(waveform.random_bits()).reshape(32, 1024)[:, :896]
    chips = (pulses * np.exp(-1j * np.pi * 448 * (t - 0.5) ** 2)).reshape(32, 8, 112)
    assert np.abs(chips - np.sign(chips[..., :1].real)).max() < 1e-4
    assert abs(chips.mean()) < 0.2


def test_pmcw_signs_each_repeated_sequence_with_a_bit():
    waveform = Pmcw(BUDGET, code="gold")
    bits = waveform.random_bits()
    pulses = np.delete(waveform.transmit(bits)[0, : 32 * 1016].reshape(32, 4, 127, 2), PILOTS, axis=0)
    expected = (1 - 2.0 * bits)[:, None, None, None] * sequences("gold", 127, 1).T
    assert np.abs(pulses - expected).max() < 1e-6
