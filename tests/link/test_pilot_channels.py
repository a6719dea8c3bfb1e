"""The pilot link on real channels. ``Air`` makes the samples from first principles, without the simulator."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmw_jcr.config import load_profile
from mmw_jcr.config.formats.profile_toml import to_document
from mmw_jcr.errors import ConfigError
from mmw_jcr.link import link_for
from mmw_jcr.link.pilot.deframer import Deframer
from mmw_jcr.link.pilot.fitting import with_mode


@cache
def link_of(payload_bytes=2, parity_bytes=2, **pilot):
    profile = load_profile("awr1843-link")
    pilot = profile.link.pilot.model_copy(update={"payload_bytes": payload_bytes, "hold_frames": 1, **pilot})
    link = profile.link.model_copy(update={"pilot": pilot, "parity_bytes": parity_bytes})
    return link_for(replace(profile, link=link, loops=8))


@dataclass
class Air:
    """One sender on one path. Each synthesiser's phase is the integral of its own frequency."""

    link: object
    message: bytes = b"ok"
    snr_db: float = 0.0
    ppm: float = 12.0
    drift_ppm_per_s: float = 0.0
    path_s: float = 30e-9
    sine: float = 0.3  # of the azimuth
    runs_on: bool = True
    late_s: float = 0.0
    chirp_phase_cycles: float = 0.0
    tx_turn_cycles: float = 0.0  # in each frame, by which the raised TX moves against the others

    def __post_init__(self):
        self.sender, self.rng = self.link.sender(self.message), np.random.default_rng(len(self.message))
        self.own_phases = self.rng.random(4), self.rng.random(3)

    def phase(self, table, start_s, rate):
        """Cycles (chirp, sample) of a radar whose clock starts then and runs at that rate, less f0 x true time."""
        p, chirp = self.link.profile, np.arange(self.link.profile.chirps)[:, None]
        true_s = chirp * p.chirp_period_s + p.idle_s + p.adc_start_s + np.arange(p.samples) / p.sample_rate_hz
        ahead_s = (rate - 1) * true_s - rate * start_s
        since_s = true_s + ahead_s - chirp * p.chirp_period_s
        ramp_s = since_s - p.idle_s - self.late_s * self.rng.integers(2, size=chirp.shape)
        offset_hz = table.frequency_offset_hz[:, None]
        earlier = (np.cumsum(offset_hz, axis=0) - offset_hz) * p.chirp_period_s * self.runs_on
        return (
            p.start_frequency_hz * ahead_s + earlier + offset_hz * since_s + p.slope_hz_per_s * ramp_s**2 / 2
        )

    def __call__(self, index):
        table, p = self.sender.table(index), self.link.profile
        rate = 1 + 1e-6 * (self.ppm + self.drift_ppm_per_s * index * p.frame_period_s)
        sent = self.phase(table, self.path_s + self.rng.normal(0, 5e-9), rate)
        extra = np.resize(self.own_phases[0], p.chirps) + self.chirp_phase_cycles * self.rng.random(p.chirps)
        tx = np.exp(2j * np.pi * (self.own_phases[1] + np.array([0, self.tx_turn_cycles * index, 0])))
        gain = table.weights() @ tx * np.exp(2j * np.pi * extra) * 10 ** (self.snr_db / 20)
        beat = gain[:, None] * np.exp(2j * np.pi * (self.phase(self.link.listening_table(), 0, 1) - sent))
        return beat[:, None] * np.exp(1j * np.pi * self.sine * np.arange(4))[:, None]


def heard(link, signal, frames=None):
    rng, listener, shape = np.random.default_rng(1), link.listener(), link.profile.shape
    noise = (rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5).astype(np.complex64)
    receptions = [
        listener.receive(signal(index) + rng.permutation(noise.ravel()).reshape(shape), index)
        for index in frames or range(link.cycle_frames)
    ]
    return [message for one in receptions for message in one.messages]


@pytest.mark.parametrize("runs_on", [True, False])
@pytest.mark.parametrize("delay_step", ["cycles", None])
def test_either_plan_works_on_either_synthesiser(delay_step, runs_on):
    link = link_of(delay_step=delay_step)
    assert heard(link, Air(link, runs_on=runs_on)) == [b"ok"]


@pytest.mark.parametrize("name", ["awr1642", "awr1843", "awr2944", "iwr6843"])
def test_no_shipped_symbol_turns_a_later_chirp(name):
    link = link_for(load_profile(f"{name}-link"))
    for delay in link.plan.delays:
        offsets_hz = link.table(link.plan.make(delay, 0, 0)).quantised(link.profile.board).frequency_offset_hz
        cycles = (offsets_hz[0] - offsets_hz[1]) * link.profile.chirp_period_s
        assert cycles > 1 and cycles == pytest.approx(round(cycles), abs=0.004)


@pytest.mark.parametrize("snr_db", [-5, 30])
@pytest.mark.parametrize("fault", [{"drift_ppm_per_s": -1.0}, {"late_s": 1.1e-9}, {"tx_turn_cycles": 0.15}])
def test_points_survive(fault, snr_db):
    assert heard(link_of(), Air(link_of(), snr_db=snr_db, **fault)) == [b"ok"]


def test_drift_is_followed_across_the_pauses_of_firmware_that_restarts():
    link = link_of(hold_frames=2)
    air = Air(link, drift_ppm_per_s=0.1)
    times = {
        3 * symbol + frame + 30 * symbol: 3 * symbol + frame for symbol in range(12) for frame in range(3)
    }
    paused = Air(link, drift_ppm_per_s=0.1)
    paused.sender.table = lambda index: air.sender.table(times[index])  # 0.2 cycles a chirp in each pause
    assert heard(link, paused, list(times)) == [b"ok"]


def test_only_the_delay_mode_survives_a_random_phase_on_every_chirp():
    for link, messages in ((link_of(mode="delay"), [b"ok"]), (link_of(), [])):
        assert heard(link, Air(link, snr_db=-10, late_s=1.1e-9, chirp_phase_cycles=1.0)) == messages


def test_bursts_50_db_up_are_taken_out():
    link = link_of()
    air = Air(link)

    def signal(index):
        since = np.arange(256) - air.rng.uniform(0, 256, (24, 1, 1))
        return air(index) + 316 * np.exp(0.9j * since**2 - (since / 2) ** 2)

    assert heard(link, signal) == [b"ok"]


@pytest.mark.parametrize("ppm", [12, -5])
def test_two_senders_at_different_bearings_are_both_read_and_never_mixed(ppm):
    link = link_of()
    one, other = Air(link, b"abcd"), Air(link, b"WXY", ppm=ppm, path_s=55e-9, sine=-0.1)
    messages = heard(link, lambda index: one(index) + other(index), range(2 * link.cycle_frames))
    assert sorted(messages) == [b"WXY", b"abcd"]


def test_a_message_is_not_completed_by_another_sender_or_after_a_lost_packet():
    link = link_of()
    frames, first = link.cycle_frames, Air(link, b"abcd")
    elsewhere, restarted = Air(link, b"WXYZ", sine=-0.4), Air(link, b"WXYZ")
    assert heard(link, lambda n: (first if n < frames else elsewhere)(n), range(2 * frames)) == []
    both = [*range(frames), *range(3 * frames, 4 * frames)]
    assert heard(link, lambda n: (first if n < frames else restarted)(n), both) == []


def test_a_reflection_carries_the_message_through_a_blockage_and_it_comes_once():
    link = link_of()
    direct, rail = Air(link), Air(link, snr_db=-6, path_s=42e-9, sine=-0.4)
    for blocked in (range(0), range(6, 20)):
        assert heard(link, lambda n, blocked=blocked: direct(n) * (n not in blocked) + rail(n)) == [b"ok"]


@settings(max_examples=15)
@given(st.integers(3, 140), st.integers(0, 30))
def test_an_outage_that_the_parity_covers_loses_nothing_even_across_the_rests(start, frames):
    plan = link_of(32, 16, hold_frames=2).plan
    symbols = [*plan.symbols(b"one"), *plan.symbols(b"two", 1), plan.rest]
    deframer, packets, last = Deframer(plan), [], -1
    for index in range(3 * len(symbols)):
        if not start <= index < start + frames:
            packets += deframer.add(symbols[index // 3], elapsed_frames=index - last)
            last = index
    assert [packet.payload for packet in packets] == [b"one", b"two"]


def test_a_recording_of_format_version_1_still_decodes(cli):
    outcome = cli("receive", Path(__file__).parent / "samples" / "pilot-recording-v1", "--json")
    assert [message["text"] for message in outcome.json["messages"]] == ["v1"]


def test_a_profile_is_stored_as_version_2_only_if_it_has_the_new_keys():
    old, new = (to_document(link_of(delay_step=step).profile) for step in (None, "cycles"))
    assert (old["format_version"], new["format_version"]) == (1, 2)
    assert not {"mode", "delay_step"} & set(old["link"]["pilot"])


@pytest.mark.slow
def test_the_delay_mode_by_flag_through_emulated_kits(cli, tmp_path):
    assert cli("plan", "awr1843-link", "--delay-only", "--json").json["bits_per_symbol"] == 4
    text = (Path(__file__).parents[2] / "profiles" / "awr1843-link.toml").read_text()
    (tmp_path / "p.toml").write_text(
        text.replace("parity_bytes = 8", "parity_bytes = 2") + "payload_bytes = 2\nhold_frames = 1\n"
    )
    report = cli(
        "link", "--emulate", "--config", tmp_path / "p.toml", "--delay-only", "--text", "ok", "--json"
    ).json
    assert (report["received"], report["bits_per_symbol"]) == ("ok", 4)


def test_a_wrong_mode_is_named():
    with pytest.raises(ConfigError, match="delay"):
        with_mode(load_profile("awr1843-link"), "phase")
