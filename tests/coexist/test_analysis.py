from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr.adc import unpack
from mmw_jcr.coexist import SlotPlan, analysis
from mmw_jcr.config import check, load_profile
from mmw_jcr.dsp import Detector
from mmw_jcr.errors import ConfigError
from mmw_jcr.sim import SimulatedRadar, load_scene

RADCHAT, TDM = analysis.radchat_profile(), load_profile("awr1843-tdm")


def test_the_papers_figures():
    assert analysis.radar_to_radar_probability(RADCHAT) == pytest.approx(0.0197)
    assert analysis.radar_to_radar_probability(RADCHAT, others=69) == pytest.approx(0.75, abs=0.005)
    assert analysis.link_to_radar_ratio(RADCHAT, 40e6) == pytest.approx(0.099 * 90 / 1000)
    assert analysis.radar_to_link_ratio(RADCHAT, 40e6) == pytest.approx(0.099 * 40 / 1000)
    assert analysis.radar_to_link_ratio(RADCHAT, 4e9) == pytest.approx(0.099)
    beside_control = analysis.radchat_profile(40e6)
    assert analysis.vulnerable_period_s(beside_control) == pytest.approx((-1.0417e-6, 1.0417e-6), rel=1e-4)
    assert (SlotPlan.of(beside_control).count, SlotPlan.of(beside_control, per_block=7).count) == (90, 70)


def test_back_to_back_frames_count_each_vulnerable_period_once():
    assert analysis.radar_to_radar_probability(replace(RADCHAT, frame_period_s=99 * 20e-6)) == pytest.approx(
        0.1
    )


def test_textbook_values():
    assert analysis.detection_probability(0.0, 1e-3) == pytest.approx(1e-3)
    assert analysis.detection_probability(3.0902**2 / 2, 1e-3) == pytest.approx(0.5, abs=1e-4)
    assert analysis.symbol_error_bound(0.0) == pytest.approx(15 / 16)
    assert analysis.symbol_error_bound(1e6, 0.04) == pytest.approx(0.04)


@pytest.mark.parametrize("name", ["awr1843-tdm", "awr2944-ddm", "paper"])
def test_random_start_times_interfere_as_often_as_the_formula_says(name):
    profile, random = load_profile(name), np.random.default_rng(0)
    plan = SlotPlan.of(profile)
    hits = [plan.interfered(random.uniform(0, profile.frame_period_s, 20)) for _ in range(1500)]
    assert np.mean(hits) == pytest.approx(analysis.radar_to_radar_probability(profile, others=19), rel=0.07)


@pytest.mark.parametrize("name", ["awr1843-tdm", "awr2944-ddm", "paper"])
def test_no_two_slots_interfere(name):
    plan = SlotPlan.of(load_profile(name))
    starts = [plan.offset_s(slot) for slot in range(plan.count)]
    assert not plan.interfered(starts).any()
    assert np.flatnonzero(plan.interfered([*starts, starts[3]])).tolist() == [3, plan.count]


@pytest.mark.parametrize("profile", [TDM, replace(TDM, idle_s=200e-6, loops=16)])
def test_every_slot_is_a_legal_trigger_delay_and_a_pulse(profile):
    plan = SlotPlan.of(profile)
    for slot in range(0, plan.count, 7):
        moved, pulse_s = plan.timing(slot, origin_s=1e-4)
        assert moved.trigger == "hardware"
        assert not check(moved)
        assert pulse_s + moved.trigger_delay_s == pytest.approx(1e-4 + plan.offset_s(slot), abs=2.6e-9)
    with pytest.raises(ConfigError, match="has slots 0 to"):
        plan.timing(plan.count)


def test_a_facing_radars_ghost_is_at_half_range_and_speed_and_goes_in_another_slot():
    def seen(slot):
        profile, _ = SlotPlan.of(TDM).timing(slot)
        frame = SimulatedRadar(profile, load_scene("facing")).frame(0)
        return np.array(
            [(d.range_m, d.velocity_mps) for d in Detector(profile).sense(unpack(frame.data, profile))[0]]
        )

    assert seen(0) == pytest.approx(np.array([(15, -3), (30, -6)]), abs=0.05)
    assert seen(1) == pytest.approx(np.array([(30, -6)]), abs=0.05)
