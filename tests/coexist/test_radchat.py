import itertools
from contextlib import suppress
from pathlib import Path
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.adc import unpack
from mmw_jcr.coexist import ControlChannel, Message, Network, SlotPlan, Vehicle, analysis, dd_qam
from mmw_jcr.config import load_profile
from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.link import SharedClockListener, Transmitter
from mmw_jcr.pipeline import SimulatedLink
from mmw_jcr.sim import Body, Scene

PLAN = SlotPlan.of(analysis.radchat_profile(40e6))
WORD = st.integers(0, 2**16 - 1)


def vehicle(*starts_s, identity=5, **channel):
    return Vehicle(identity, starts_s, PLAN, ControlChannel(**channel), Random(0))


class Placed(Random):
    """Gives a network chosen start times, in ms."""

    def place(self, *starts_ms):
        self.shares = [start / 20 for start in starts_ms]
        return self

    def random(self):
        return self.shares.pop(0) if self.shares else super().random()

    def getrandbits(self, bits):
        return super().getrandbits(bits)


def test_the_version_1_sample():
    data = (Path(__file__).with_name("samples") / "message-v1.bin").read_bytes()
    assert Message.from_bytes(data) == Message(258, 7, 300, 1e-3, (3, 89))
    assert Message.from_bytes(data).to_bytes() == data


@given(WORD, WORD, WORD, st.integers(0, 2**32 - 1), st.lists(WORD, min_size=1, max_size=9))
def test_a_message_survives_its_bytes(sender, reference, strength, origin_ns, slots):
    message = Message(sender, reference, strength, origin_ns / 1e9, tuple(slots))
    assert Message.from_bytes(message.to_bytes()) == message


@given(st.binary(max_size=20))
def test_any_bytes_are_a_message_or_an_error(tail):
    with suppress(DataError):
        assert Message.from_bytes(b"\x01" + tail).to_bytes() == b"\x01" + tail
    with pytest.raises(DataError):
        Message.from_bytes(b"\x02" + tail)


def test_a_lone_vehicle_founds_a_reference_in_the_block_before_its_radar_and_stays():
    car = vehicle(9e-3, window=1)
    assert car.attempt_s == pytest.approx(9e-3 - 2e-3 - 30e-6)
    assert car.attempt(busy=False) == Message(5, 5, 0, 9e-3, (0,))
    assert (car.attempt_s, *car.starts_s) == pytest.approx((26.97e-3, 9e-3))


def test_a_newcomer_adopts_what_it_hears_and_keeps_its_block():
    car = vehicle(9e-3)
    assert car.receive(Message(1, 1, 4, 3e-3, (27,)), 0.0)
    assert (car.reference, car.strength) == (1, 5)
    assert 27 < car.slots[0] < 36
    assert car.starts_s == pytest.approx([9e-3 + (car.slots[0] - 27) * 20e-6 / 9])


def test_on_one_reference_only_a_clash_moves_it_and_never_onto_a_known_claim():
    car = vehicle(9e-3)
    car.attempt(busy=False)
    assert not car.receive(Message(1, 5, 7, 9e-3, tuple(range(1, 8))), 0.01)
    assert (car.slots, car.strength) == ((0,), 8)
    car.receive(Message(2, 5, 0, 9e-3, (0,)), 0.01)
    assert (car.slots, car.strength) == ((8,), 9)
    car.receive(Message(3, 5, 0, 9e-3, (8,)), 0.01)
    assert car.slots[0] >= 9


@pytest.mark.parametrize(("strength", "reference"), [(4, 1), (5, 2), (6, 2)])
def test_it_yields_to_a_reference_that_is_no_weaker(strength, reference):
    car = vehicle(9e-3)
    car.receive(Message(1, 1, 4, 3e-3, (0,)), 0.0)
    car.receive(Message(2, 2, strength, 15e-3, (0,)), 0.0)
    assert car.reference == reference


def test_it_speaks_after_its_radar_for_a_stranger_that_is_deaf_before_it():
    car = vehicle(9e-3)
    car.receive(Message(1, 1, 4, 9e-3, (0,)), 0.0)
    assert not car.receive(Message(2, 2, 0, 15e-3, (0,)), 1e-3)
    assert car.receive(Message(3, 3, 0, 6.5e-3, (0,)), 4.5e-3)
    assert 11e-3 <= car.attempt_s < 11.1e-3
    assert car.attempt(busy=False)
    assert 26.9e-3 < car.attempt_s < 27.1e-3


def test_backoff_doubles_up_to_its_last_stage_and_gives_up_at_the_radars_start():
    longest = np.zeros(5)
    for seed in range(300):
        car = Vehicle(0, [9e-3], PLAN, ControlChannel(window=2), Random(seed))
        for stage in range(5):
            before = car.attempt_s
            assert car.attempt(busy=True) is None
            longest[stage] = max(longest[stage], car.attempt_s - before)
    assert longest / 10e-6 == pytest.approx([4, 8, 16, 16, 16])
    while car.attempt_s < 9e-3:
        assert car.attempt_s <= 9e-3 - 30e-6 + 1e-12
        car.attempt(busy=True)
    assert car.attempt_s > 26.9e-3


@pytest.mark.parametrize(("second_ms", "collided"), [(9.005, 2), (9.015, 0)])
def test_packets_collide_unless_the_first_was_noticed(second_ms, collided):
    network = Network(PLAN, ControlChannel(window=1), 3, Placed(0).place(9.0, second_ms, 15.0))
    network.run(8e-3)
    assert (network.sent, network.collided) == (2, collided)
    assert bool(network.vehicles[2].slots) == (not collided)


def test_a_vehicle_is_deaf_while_its_radar_runs():
    network = Network(PLAN, ControlChannel(window=1), 3, Placed(0).place(3.0, 0.5, 15.0))
    network.run(1.5e-3)
    assert [bool(car.slots) for car in network.vehicles] == [True, False, True]


@pytest.mark.parametrize(
    ("radars", "each", "window", "trials"),
    [(2, 1, 2, 300), (3, 1, 64, 300), (70, 1, 6, 3), (90, 1, 64, 3), (70, 4, 6, 5)],
)
def test_every_network_agrees_and_is_then_clear(radars, each, window, trials):
    for seed in range(trials):
        network = Network(PLAN, ControlChannel(window=window), radars, Random(seed), radars_per_vehicle=each)
        *_, last = itertools.islice(network.frames(), 80)
        assert network.agreed, seed
        assert len(last) == radars
        assert not last.any()


def test_too_many_radars_never_agree():
    network = Network(SlotPlan.of(PLAN.profile, per_block=1), ControlChannel(), 11, Random(0))
    assert all(hit.any() for hit in itertools.islice(network.frames(), 10, 30))
    assert not network.agreed


@pytest.mark.parametrize(("error_s", "floor"), [(0.58e-6, False), (1.2e-6, True)])
def test_clock_errors_beyond_half_the_guard_leave_a_floor(error_s, floor):
    *_, last = Network(PLAN, ControlChannel(window=64), 70, Random(0), clock_error_s=error_s).frames()
    assert last.any() == floor


def test_a_radar_with_no_time_to_listen_is_refused():
    with pytest.raises(ConfigError, match="lengthen that of paper to 23 ms"):
        Network(SlotPlan.of(load_profile("paper")), ControlChannel(), 2, Random(0))


def test_a_claim_crosses_a_dd_qam_link_and_moves_the_listeners_board():
    link = dd_qam.message_link(load_profile("awr1843-ddm"))
    profile, plan = link.profile, SlotPlan.of(link.profile)
    channel = dd_qam.control_channel(link, profile.beacon_period, 6)
    sender, listener = (Vehicle(n, [0.02], plan, channel, Random(0)) for n in (1, 2))
    assert sender.slots == listener.slots
    transmitter, receiver, heard = Transmitter(link), SharedClockListener(link), []
    assert transmitter.send(sender.attempt(busy=False).to_bytes()) == 1
    scene = Scene(vehicles=(Body.at(10, 10, -1, radar="passive", facing_deg=180),))
    for frame in SimulatedLink(transmitter, scene, role="passive", frames=profile.beacon_period):
        heard += receiver.receive(unpack(frame.data, profile), frame.index).messages
    assert listener.receive(Message.from_bytes(*heard), 2.0)
    timings = [plan.timing(car.slots[0], car.origin_s) for car in (sender, listener)]
    starts_s = [pulse_s + moved.trigger_delay_s for moved, pulse_s in timings]
    assert not plan.interfered(starts_s).any()
    assert min(starts_s) >= plan.block_s
