from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.config import LinkSettings, Symbol, load_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.link import LinkPlan, Transmitter
from mmw_jcr.link.constellation import qam_points
from mmw_jcr.link.shared_clock.budget import budget, choose, with_link

PAPER = load_profile("paper")


def plan(**settings):
    return LinkPlan(replace(PAPER, link=LinkSettings(**settings)))


@pytest.mark.parametrize("order", [4, 16, 64])
def test_constellations_have_unit_energy_and_gray_labels(order):
    points = qam_points(order)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    distance = np.abs(points[:, None] - points)
    neighbours = np.argwhere(np.isclose(distance, distance[distance > 0].min()))
    assert len(neighbours) == 4 * (order - order**0.5)
    assert all((a ^ b).bit_count() == 1 for a, b in neighbours.tolist())


@pytest.mark.parametrize(
    ("settings", "data", "beacon"),
    [
        ({}, 20, 16),
        ({"reference": "frame"}, 16, 18),
        ({"qam_order": 64}, 32, 16),
        ({"delay_spacing": 3}, 18, 14),
    ],
)
def test_bits_a_frame(settings, data, beacon):
    assert (plan(**settings).bits(), plan(**settings).bits(beacon=True)) == (data, beacon)


@given(
    st.data(),
    st.sampled_from([4, 16, 64]),
    st.sampled_from(["frame", "antenna"]),
    st.integers(1, 5),
    st.booleans(),
)
def test_symbols_round_trip(data, order, reference, spacing, beacon):
    chosen = plan(qam_order=order, reference=reference, delay_spacing=spacing, doppler_spacing=spacing)
    value = data.draw(st.integers(0, 2 ** chosen.bits(beacon=beacon) - 1))
    symbol = Symbol.from_json(chosen.symbol(value, beacon=beacon).to_json())
    assert chosen.value(symbol, beacon=beacon) == value
    assert symbol.delay < 512
    assert symbol.doppler < (128 if beacon else 32)


def test_a_table_is_equation_6():
    table = plan().table(Symbol(300, 5, (1j, -1, 1)))
    chirp, tx = np.indices((128, 4))
    expected = np.exp(2j * np.pi * chirp * (5 / 128 + tx / 4)) * [1, 1j, -1, 1]
    np.testing.assert_allclose(np.exp(2j * np.pi * table.phase_cycles), expected, atol=1e-7)
    np.testing.assert_allclose(table.delay_s, 300 / 600e6)


def test_schedule_and_queue():
    sender = Transmitter(plan())
    assert sender.send(bytes(200)) == 2
    carried = [sender.symbol(index) is not None for index in range(192)]
    assert carried == ([False] * 4 + [True] * 60) * 2 + [False] * 64
    assert sender.table(64).enable.sum(axis=0).tolist() == [128, 0, 0, 0]


@pytest.mark.parametrize(
    ("profile", "cause"),
    [
        (load_profile("awr1843-ddm"), r"no \[link\]"),
        (with_link(load_profile("awr1843-tdm")), "bpm or ddm"),
        (with_link(load_profile("awr1642-bpm")), "no phase shifter"),
        (replace(PAPER, beacon_period=4), "at least 5"),
        (with_link(PAPER, doppler_spacing=33), "exceeds the 32 bins"),
    ],
)
def test_impossible_plans(profile, cause):
    with pytest.raises(ConfigError, match=cause):
        LinkPlan(profile)


def test_budget_against_friis():
    figures = budget(PAPER)
    assert figures.bits_per_second == pytest.approx(20 * 60 / 64 / 7.4274e-3, rel=1e-4)
    assert figures.snr_at_1_m_db == pytest.approx(5 + 6.02 - 70.51 + 174 - 73.01, abs=0.02)
    assert figures.sensing_range_m == pytest.approx(128, abs=0.2)


def test_choosing_a_modulation():
    assert choose(PAPER, 100, 2400).qam_order == 4
    assert choose(PAPER, 100, 3500).qam_order == 64
    weak = replace(PAPER, board=replace(PAPER.board, tx_power_dbm=-30))
    assert [choose(weak, range_m, None).qam_order for range_m in (30, 100, 170)] == [64, 16, 4]
    with pytest.raises(ConfigError, match="the most is"):
        choose(weak, 170, 3500)
    with pytest.raises(ConfigError, match="the limit is 256 m"):
        choose(PAPER, 300, None)


def test_plan_command(cli):
    figures = cli("plan", "paper", "--range", 100, "--rate", 3000, "--json").json
    assert (figures["qam_order"], figures["bits_per_frame"]) == (16, 24)
    shown = " ".join(cli("plan", "paper").out.split())
    assert "Bits a frame 20 Rate before coding 2,524 bit/s" in shown
    assert "34,560 bit/s No stock firmware can send this" in " ".join(cli("plan", "awr1843-tdm").out.split())
    assert cli("plan", "awr1843-tdm", "--json").json["bits_per_frame"] == 9 * 192
    assert cli("plan", "paper", "--range", "-1").code == 2
