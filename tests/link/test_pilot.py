"""The pilot link, on simulated frames."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.adc import unpack
from mmw_jcr.config import LinkSettings, load_profile
from mmw_jcr.config.link_settings import PilotSettings
from mmw_jcr.device import Firmware, compile_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.link import PilotListener, PilotPlan, link_for
from mmw_jcr.link.packets import Inbox
from mmw_jcr.link.pilot.budget import pilot_budget
from mmw_jcr.link.pilot.deframer import Deframer
from mmw_jcr.link.pilot.plan import with_pilots
from mmw_jcr.pipeline import Pipeline
from mmw_jcr.pipeline.simulation import simulate_link
from mmw_jcr.sim import Body, Clock, Scene, SimulatedRadar, load_scene
from mmw_jcr.studies.setups import at_snr


@cache
def plan_of(name="awr1843-link", firmware=None, payload_bytes=32):
    profile = with_pilots(load_profile(name), firmware)
    pilot = profile.link.pilot.model_copy(update={"payload_bytes": payload_bytes})
    return PilotPlan(replace(profile, link=profile.link.model_copy(update={"pilot": pilot})))


def channel(plan, snr_db=0.0, **errors):
    clock = Clock(**{"jitter_ns": 5, "phase_noise_deg": 3, "profile_phase_deg": 180} | errors)
    bodies = (
        Body(position_m=(0, 0), radar="active", clock=clock),
        Body.at(9, 10, 0.5, radar="passive", facing_deg=215),
    )
    return at_snr(Scene(vehicles=bodies), plan.profile, "passive", snr_db)


def hear(plan, frames):
    receiver = PilotListener(plan)
    return [receiver.receive(unpack(frame.data, plan.profile)) for frame in frames]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "firmware", "ppm"),
    [
        ("awr1843-link", "studio", 20),
        ("awr1843-link", "studio", -20),
        ("awr1843-link", "sdk3", 20),
        ("awr2944-link", "tdm", -20),
        ("awr2944-link", "ddm", 20),
        ("iwr6843-link", "studio", -20),
        ("awr1642-link", "studio", 15),
        ("awr1843-ddm", "studio", -8),
    ],
)
def test_a_packet_crosses_separate_crystals(name, firmware, ppm):
    plan = plan_of(name, firmware, 3)
    radar = simulate_link(plan.profile, b"abc", channel(plan, ppm=ppm), role="passive", seed=1)
    frames = [radar.frame(index) for index in range(link_for(plan.profile).frames_for(b"abc"))]
    heard = hear(plan, frames)
    assert all(frame.sent is None for frame in frames)
    assert [(p.payload, p.corrected_bytes) for one in heard for p in one.packets] == [(b"abc", 0)]
    assert heard[-1].clock_ppm == pytest.approx(ppm, abs=0.3)
    assert math.degrees(heard[-1].direct.azimuth_rad) == pytest.approx(-25, abs=1)
    assert math.isnan(heard[-1].direct.range_m) and not heard[-1].range_observable


def test_a_frame_caught_in_a_change_gives_no_symbol():
    plan = plan_of()
    radar = simulate_link(plan.profile, b"abc", channel(plan, ppm=20), role="passive")
    heard, sent = hear(plan, map(radar.frame, range(36))), list(plan.symbols(b"abc"))
    for number in range(4, 12):  # the simulated board has taken ``number % 4`` of the three profiles
        expected = (sent[number - 1], None, None, sent[number])[number % 4]
        assert [one.symbol for one in heard[3 * number : 3 * number + 3]] == [expected, *[sent[number]] * 2]


def test_a_listener_that_joins_late_waits_for_the_next_packet():
    plan = plan_of(payload_bytes=3)
    radar = simulate_link(plan.profile, b"abc", channel(plan), role="passive")
    heard = hear(plan, map(radar.frame, range(20, 2 * link_for(plan.profile).frames_for(b"abc"))))
    assert [packet.payload for one in heard for packet in one.packets] == [b"abc"]


def test_neither_noise_nor_echoes_nor_a_plain_radar_is_a_sender():
    plan = plan_of()
    radar = SimulatedRadar(plan.profile, load_scene("two-kits"), role="passive")
    silent, quiet = plan.listening(Firmware.STUDIO), plan.listening(Firmware.SDK3)
    plain = replace(quiet, frequency_offset_hz=0 * quiet.frequency_offset_hz)
    for sent, own in ((silent, silent), (silent, quiet), (plain, silent)):
        frames = [radar.render(index, sent, listening=own) for index in range(3)]
        assert not any(one.locked for one in hear(plan, frames))
    assert not PilotListener(plan).receive(np.zeros(plan.profile.shape, dtype=np.complex64)).locked


@given(st.binary(max_size=70), st.randoms(use_true_random=False))
def test_edges_are_found_whatever_the_holds_and_with_two_symbols_missed(message, random):
    plan, inbox = plan_of(), Inbox()
    deframer, symbols, gap = Deframer(plan), [*plan.symbols(message), plan.rest], random.randrange(2, 40)
    del symbols[gap : gap + 2]
    held = [symbol for symbol in symbols for _ in range(random.randint(1, 5))]
    assert inbox.add(packet for symbol in held for packet in deframer.add(symbol)) == (message,)


@pytest.mark.parametrize("firmware", ["studio", "sdk3"])
@given(data=st.data())
def test_equal_values_make_different_neighbours_and_map_back(firmware, data):
    plan = plan_of(firmware=firmware)
    value, place = data.draw(st.integers(0, 2**plan.bits - 1)), data.draw(st.integers(0, 99))
    assert plan.value(plan.symbol(place, value)) == (place % 4, value)
    assert (
        len({plan.symbol(place, value).delay, plan.symbol(place + 1, value).delay, plan.rest.delay, 0}) == 4
    )


@pytest.mark.parametrize("wrong_by", [1, 2, 3])
def test_one_frame_with_a_wrong_count_does_not_shift_the_packet(wrong_by):
    plan = plan_of()
    held, deframer = [symbol for symbol in plan.symbols(b"one") for _ in range(3)], Deframer(plan)
    held[3 * (2 + 10) + 1] = plan.symbol(10 + wrong_by, 5)
    assert [packet.payload for one in held for packet in deframer.add(one)] == [b"one"]


def test_a_short_symbol_beside_two_missed_ones_is_not_taken_for_a_wrong_count():
    plan = plan_of()
    for gap in range(2, 40):  # the padding makes symbols that are four apart alike
        symbols, deframer = [*plan.symbols(b""), plan.rest], Deframer(plan)
        del symbols[gap : gap + 2]
        held = [one for n, one in enumerate(symbols) for _ in range(1 if n == gap else 2)]
        assert [packet.payload for one in held for packet in deframer.add(one)] == [b""], gap


def test_a_long_gap_damages_its_packet_and_no_other():
    plan = plan_of()
    first, deframer = list(plan.symbols(b"one")), Deframer(plan)
    symbols = [*first[:10], *first[20:], *plan.symbols(b"two", 1)]
    assert [packet.payload for one in symbols for packet in deframer.add(one)] == [None, b"two"]


def test_on_studio_symbols_differ_only_in_three_profiles():
    plan = plan_of()
    rest = compile_profile(plan.profile, "studio", plan.table(plan.rest))
    for symbol in plan.symbols(b"abc"):
        lines = compile_profile(plan.profile, "studio", plan.table(symbol))
        changed = {new[:12] for old, new in zip(rest, lines, strict=True) if old != new}
        assert changed == (set() if symbol == plan.rest else {f"profileCfg {n}" for n in (1, 2, 3)})


def test_a_symbol_s_registers():
    plan = (
        plan_of()
    )  # 10 steps of two cycles in 40 us; a quarter turn a chirp; the inner ring, one eighth round
    lines = compile_profile(plan.profile, "studio", plan.table(plan.make(10, 1, 9)))
    words = [line.split() for line in lines if line.startswith("profileCfg")]
    starts_hz = [float(one[2]) * 1e9 for one in words]
    assert starts_hz[0] - np.array(starts_hz[1:]) == pytest.approx([10 * 2 / 40e-6] * 3, abs=100)
    assert [int(one[6]) for one in words] == [0, 0, 0x040404, 0x040404]
    # 225 and 315 degrees in the beat are codes 24 and 8, since the shifter's sign is -1.
    assert [int(one[7]) for one in words] == [0, 0, 24 * 0x040404, 8 * 0x040404]


@pytest.mark.parametrize("firmware", ["tdm", "ddm"])
def test_every_awr2944_symbol_uses_advanced_chirps(firmware):
    plan = plan_of("awr2944-link", firmware)
    for symbol in plan.symbols(b"abc"):
        assert "dfeDataOutputMode 4" in compile_profile(plan.profile, firmware, plan.table(symbol))


@pytest.mark.parametrize("name", ["awr1843-link", "awr2944-link", "awr1843-tdm"])
def test_at_the_stated_clock_error_the_beat_touches_the_band_s_edges(name):
    plan = plan_of(name)
    profile, (low_hz, high_hz) = plan.profile, plan.band_hz
    beats_hz = []
    for sign, range_m in ((1, 0.05), (-1, plan.pilot.reach_m)):
        clock = Clock(ppm=sign * plan.clock_ppm, delay_ns=-sign * 20)
        bodies = (
            Body(position_m=(0, 0), radar="active", clock=clock),
            Body.at(range_m, radar="passive", facing_deg=180),
        )
        radar = SimulatedRadar(
            profile, at_snr(Scene(vehicles=bodies), profile, "passive", 30), role="passive"
        )
        table = plan.table(plan.make(plan.delays[-1], 0, 0))
        frame = radar.render(0, table, listening=plan.listening(Firmware.STUDIO))
        spectrum = np.abs(np.fft.fft(unpack(frame.data, profile)[:, 0]))[:, : profile.range_bins]
        beats_hz += list(spectrum.argmax(axis=1) * plan.bin_hz)
    assert 0 <= min(beats_hz) - low_hz + plan.bin_hz < 4 * plan.bin_hz
    assert 0 <= high_hz - max(beats_hz) + plan.bin_hz < 4 * plan.bin_hz


def test_the_budget_s_snr_is_within_a_few_db_of_the_receiver_s():
    plan = plan_of(payload_bytes=3)
    for step_db, messages in ((1, [b"abc"]), (-5, [])):
        scene = channel(plan, pilot_budget(plan).required_snr_db + step_db)
        radar = simulate_link(plan.profile, b"abc", scene, role="passive", frames=60)
        assert [message for one in hear(plan, radar) for message in one.messages] == messages


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"link": LinkSettings(reference="pilot", pilot=PilotSettings(clock_ppm=60))}, r"room for \+-38"),
        ({"loops": 15}, "every 12 chirps"),
        ({"tx_backoff_db": (18, 18, 18)}, "inner ring"),
        ({"link": None}, "no .link. table"),
    ],
)
def test_an_impossible_plan_says_why(changes, said):
    with pytest.raises(ConfigError, match=said):
        PilotPlan(replace(load_profile("awr1843-link"), **changes))


def test_the_listener_s_raised_ramp_must_stay_in_the_chip_s_band():
    profile = load_profile("awr1843-link")
    with pytest.raises(ConfigError, match="higher for the listener"):
        PilotPlan(replace(profile, start_frequency_hz=80.668e9).quantised()).check_boards()


@pytest.mark.parametrize("name", ["awr1843-link", "awr2944-link"])
def test_a_sender_senses_through_its_data_though_frames_take_it_late(name):
    plan, targets = plan_of(name), (Body.at(8, -20, 3), Body.at(35, 10, -5, rcs_m2=30))
    own = Body(position_m=(0, 0), radar="active", clock=Clock(profile_phase_deg=25))
    radar = simulate_link(plan.profile, b"abc", Scene(vehicles=(own,), targets=targets), frames=36)
    frames, told = list(radar), Pipeline(plan.profile)
    for frame in frames[:24]:  # the host gets ever further ahead of the frames that it sees
        result = told(replace(frame, sent=frames[frame.index * 3 // 2].sent))
        seen = [(one.velocity_mps, math.degrees(one.azimuth_rad)) for one in result.detections]
        assert np.array(seen) == pytest.approx(np.array([(3, -20), (-5, 10)]), abs=0.5)
        if frame.index % 3:
            assert result.symbol == (None if frame.sent == plan.rest else frame.sent)
    untold = Pipeline(plan.profile)
    assert sum(len(untold(replace(frame, sent=None)).detections) for frame in frames[-6:]) > 18
