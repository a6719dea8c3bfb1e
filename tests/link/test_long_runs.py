"""A listener runs for days: what it keeps must not grow, and its filters must not drift."""

import numpy as np
import pytest

from mmw_jcr import SimulatedLink, load_profile, unpack
from mmw_jcr.link import Packet, link_for, no_wire_link
from mmw_jcr.link.burst.framing import BurstDeframer
from mmw_jcr.link.burst.plan import LOWEST_STEPS
from mmw_jcr.link.burst.timing import FrameFinder
from mmw_jcr.link.packets import Inbox
from mmw_jcr.link.pilot.deframer import Deframer
from mmw_jcr.link.pilot.plan import COUNT
from mmw_jcr.link.pilot.points import DriftTracker
from mmw_jcr.link.shared_clock.array_track import ArrayTrack


@pytest.mark.parametrize("snr_db", [3, 40])
def test_the_tracked_channel_keeps_its_scale(snr_db):
    """If it drifts, it overflows after a thousand frames at 3 dB, and after some minutes at 40 dB."""
    rng, noise = np.random.default_rng(0), 10 ** (-snr_db / 10)
    channel = np.exp(2j * np.pi * (rng.random((4, 1)) + rng.random(8)))

    def heard():
        white = rng.normal(scale=(noise / 2) ** 0.5, size=(4, 8, 2)) @ [1, 1j]
        return channel * np.exp(2j * np.pi * rng.random()) + white

    track = ArrayTrack(heard(), noise)
    for _ in range(300):
        _, matrix = track.predict(7.43e-3)
        track.update(heard(), np.ones(4, dtype=complex), noise, known=False)
    assert np.linalg.norm(track._state[:, :, 0], axis=(1, 2)) == pytest.approx(2, rel=0.1)
    assert abs(np.vdot(matrix, channel)) > 0.97 * np.linalg.norm(matrix) * np.linalg.norm(channel)


@pytest.mark.parametrize("cycles_a_frame", [0.125, 0.25, -0.5])
def test_the_drift_tracker_leaves_a_false_lock(cycles_a_frame):
    """Minutes of random phases can carry its rate there. Pilots alone then show no error, or a balanced one."""
    plan = link_for(load_profile("awr1843-link")).plan
    tracker, period_s = DriftTracker(plan), plan.profile.frame_period_s
    steady = np.ones(plan.profile.chirps, dtype=complex)
    for _ in range(30):
        tracker.steadied(steady, period_s)
    tracker._state[1] = cycles_a_frame / period_s
    *_, before, last = (tracker.steadied(steady, period_s) for _ in range(50))
    assert last == pytest.approx(before, abs=0.01)


def test_bursts_are_timed_as_well_after_any_number_of_frames():
    link = no_wire_link(load_profile("awr1843-no-wire"))
    sender, listener = link.sender(), link.listener()
    sender.send(b"again")
    radar = SimulatedLink(sender, role="passive", frames=link.frames_for(b"again"))
    cubes = [unpack(frame.data, radar.profile) for frame in radar]
    early, late = ([listener.receive(cube, n) for n, cube in enumerate(cubes, first)] for first in (0, 2**40))
    assert [message for one in late for message in one.messages] == [b"again"]
    assert [one.delays for one in late] == [one.delays for one in early]


def test_a_pilot_sender_that_is_stuck_on_one_symbol_fills_nothing():
    plan = link_for(load_profile("awr1843-link")).plan
    deframer = Deframer(plan)
    deframer.add(plan.rest)
    for frame in range(90):  # every third frame is read with the wrong count
        deframer.add(plan.symbol(frame % 3 == 2, 5))
    assert max(len(one.votes) for run in deframer._runs for one in run) <= plan.packet_symbols + 2 * COUNT
    packets = [packet for symbol in plan.symbols(b"again") for packet in deframer.add(symbol)]
    assert [packet.payload for packet in packets] == [None, b"again"]


def test_a_pilot_sender_that_is_heard_now_and_then_fills_nothing():
    """Each frame is a run of its own. A search that tried every way to place them would take minutes."""
    plan = link_for(load_profile("awr1843-link")).plan
    deframer = Deframer(plan)
    for _ in range(plan.packet_symbols + 3):
        deframer.add(plan.symbol(0, 5), elapsed_frames=100)
    assert len(deframer._runs) == plan.packet_symbols


@pytest.mark.parametrize(("firmware", "mode"), [("studio", "sensing"), ("sdk3", "fast")])
def test_tables_that_never_make_a_packet_are_dropped(firmware, mode):
    link, rng = no_wire_link(load_profile("awr1843-no-wire"), firmware, mode), np.random.default_rng(0)
    deframer = BurstDeframer(link.framing)
    for _ in range(200):
        deframer.add(rng.integers(64, size=(4, link.plan.data_chirps)) + float(LOWEST_STEPS))
        assert len(deframer._rows) <= 64 and len(deframer._tables) <= 2 * link.framing.tables_per_packet


@pytest.mark.parametrize("jitter_slots", [0.0, 1.0], ids=["on the grid", "noise"])
def test_bursts_that_never_make_a_frame_are_dropped(jitter_slots):
    plan, rng = no_wire_link(load_profile("awr1843-no-wire"), mode="sensing").plan, np.random.default_rng(0)
    finder, slot_s = FrameFinder(plan), plan.profile.chirp_period_s
    for first in range(0, 1000, 100):
        times_s = (first + np.arange(100) + rng.uniform(0, jitter_slots, 100)) * slot_s
        finder.add(times_s, np.full(100, 50.0), (first + 100) * slot_s)
        assert len(finder._times_s) <= plan.profile.chirps + 1


def test_messages_that_never_end_are_dropped():
    inbox = Inbox()
    assert inbox.add(Packet(b"part", number % 256, n) for number in range(300) for n in range(3)) == ()
    assert len(inbox._parts) == 3


@pytest.mark.parametrize(("damaged", "messages"), [(2, (b"headtail",)), (512, ())])
def test_packets_are_not_joined_once_their_number_may_have_come_round(damaged, messages):
    packets = [Packet(b"head", 7, 0), *[Packet(None)] * damaged, Packet(b"tail", 7, 1, last=True)]
    assert Inbox().add(packets) == messages


def test_a_sender_forgets_old_cycles_even_if_it_skips_some():
    link = link_for(load_profile("paper"))
    sender = link.sender(repeat=b"again")
    for cycle in range(0, 120, 3):
        assert sender.symbol(cycle * link.cycle_frames + link.data_frames.start)
    assert len(sender._cycles) == 16
