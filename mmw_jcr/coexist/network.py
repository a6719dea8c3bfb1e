"""An event simulation of vehicles that all hear each other and run RadChat."""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.coexist.message import Message
from mmw_jcr.coexist.radchat import ControlChannel, Vehicle
from mmw_jcr.coexist.slots import SlotPlan
from mmw_jcr.config.arguments import check_type, check_whole, number
from mmw_jcr.errors import ConfigError

_END, _ATTEMPT = 0, 1
_TICK_S = 1e-10  # times this close are the same instant


@dataclass
class _Packet:
    message: Message
    start_s: float
    collided: bool


class Network:
    """Radars with random start times. Overlapping packets are all lost, and a busy radio hears nothing.

    A share ``equipped`` of the vehicles runs RadChat. Each clock is off by a fixed, uniform amount within
    ``clock_error_s``, which moves the vehicle's chirps and packets alike.

    Args:
        plan: The slots.
        channel: How control messages travel.
        radars: The number of radars on the road.
        random: The source of start times, clock errors and back-offs.
        radars_per_vehicle: How many radars share one vehicle's radio.
        equipped: The share of the vehicles that runs RadChat, from 0 to 1.
        clock_error_s: The largest error of a vehicle's clock.
    """

    def __init__(
        self,
        plan: SlotPlan,
        channel: ControlChannel,
        radars: int,
        random: Random,
        *,
        radars_per_vehicle: int = 1,
        equipped: float = 1.0,
        clock_error_s: float = 0.0,
    ) -> None:
        check_type("channel", channel, ControlChannel)
        check_type("random", random, Random)
        check_whole("radars", radars)
        number("equipped", equipped)
        number("clock_error_s", clock_error_s)
        channel.check(plan, radars_per_vehicle)
        if radars < 1 or not 0 <= equipped <= 1 or not 0 <= clock_error_s <= plan.block_s:
            raise ConfigError(
                "a network needs a radar, an equipped share from 0 to 1, and a clock error from 0 to "
                f"{plan.block_s * 1e6:.0f} us"
            )
        self.plan, self.channel = plan, channel
        self._first_s = [random.random() * plan.profile.frame_period_s for _ in range(radars)]
        fleet = [self._first_s[n : n + radars_per_vehicle] for n in range(0, radars, radars_per_vehicle)]
        count = round(equipped * len(fleet))
        self.vehicles = [Vehicle(n, starts, plan, channel, random) for n, starts in enumerate(fleet[:count])]
        self._unequipped_s = list(itertools.chain(*fleet[count:]))
        self._errors_s = [random.uniform(-clock_error_s, clock_error_s) for _ in self.vehicles]
        self.sent = self.collided = 0
        self._on_air: dict[int, _Packet] = {}
        self._events: list[tuple[float, int, int, float]] = []
        for vehicle in self.vehicles:
            self._schedule(vehicle)

    @property
    def agreed(self) -> bool:
        """Whether the equipped radars hold different slots of one time reference. Then none moves again."""
        slots = {slot for vehicle in self.vehicles for slot in vehicle.slots}
        radars = len(self._first_s) - len(self._unequipped_s)
        return len(slots) == radars and len({vehicle.reference for vehicle in self.vehicles}) <= 1

    def frames(self) -> Iterator[NDArray[np.bool_]]:
        """Which radars are interfered with: before any coordination, then after each frame period.

        It ends once the vehicles have agreed, as every later frame is the same.
        """
        yield self.plan.interfered(self._first_s)
        last_s = None
        for frame in itertools.count(1):
            self.run(frame * self.plan.profile.frame_period_s)
            pairs = zip(self.vehicles, self._errors_s, strict=True)
            starts_s = [start + error for vehicle, error in pairs for start in vehicle.starts_s]
            if starts_s != last_s:
                hit, last_s = self.plan.interfered(starts_s + self._unequipped_s), starts_s
            yield hit
            if self.agreed:
                return

    def run(self, until_s: float) -> None:
        """Let everything up to that time happen."""
        while self._events and self._events[0][0] <= until_s:
            now_s, kind, identity, planned_s = heapq.heappop(self._events)
            if kind == _END:
                self._deliver(self._on_air.pop(identity), now_s)
            elif planned_s == self.vehicles[identity].attempt_s:  # otherwise it has moved since
                self._attempt(self.vehicles[identity], now_s)

    def _schedule(self, vehicle: Vehicle) -> None:
        true_s = vehicle.attempt_s + self._errors_s[vehicle.identity]
        heapq.heappush(self._events, (true_s, _ATTEMPT, vehicle.identity, vehicle.attempt_s))

    def _attempt(self, vehicle: Vehicle, now_s: float) -> None:
        noticed_s = now_s - self.channel.sense_s + _TICK_S
        busy = vehicle.identity in self._on_air or any(p.start_s <= noticed_s for p in self._on_air.values())
        if message := vehicle.attempt(busy):
            for packet in self._on_air.values():
                packet.collided = True
            self._on_air[vehicle.identity] = _Packet(message, now_s, bool(self._on_air))
            end_s = now_s + self.channel.packet_s - _TICK_S
            heapq.heappush(self._events, (end_s, _END, vehicle.identity, math.nan))
        self._schedule(vehicle)

    def _deliver(self, packet: _Packet, now_s: float) -> None:
        self.sent += 1
        self.collided += packet.collided
        if packet.collided:
            return
        message = packet.message
        for vehicle, error_s in zip(self.vehicles, self._errors_s, strict=True):
            if vehicle.identity == message.sender or vehicle.is_sensing(
                packet.start_s - error_s, now_s - error_s
            ):
                continue
            if vehicle.receive(message, now_s + _TICK_S - error_s):
                self._schedule(vehicle)
