"""The RadChat protocol for one vehicle, as a state machine with no I/O and no clock of its own.

Its owner calls ``Vehicle.attempt`` when ``attempt_s`` comes, broadcasts the message that it may return, and
passes each message heard to ``Vehicle.receive``. ``starts_s`` says when the vehicle's radars are to start.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

import numpy as np

from mmw_jcr.coexist.message import MAX_STRENGTH, Message
from mmw_jcr.coexist.slots import SlotPlan
from mmw_jcr.config.arguments import check_flag, check_positive, check_type, check_whole
from mmw_jcr.config.arguments import number as check_number
from mmw_jcr.errors import ConfigError


@dataclass(frozen=True)
class ControlChannel:
    """How messages travel. The defaults are Table II's: 4800 bits of 16-QAM in 40 MHz.

    Attributes:
        packet_s: The length of a message on the air.
        step_s: One step of the back-off, which is the paper's SlotTime.
        sense_s: How long a packet is on the air before others notice it.
        window: The steps in the first contention window.
        max_stage: How often the window may double.
        in_radar_frames: Whether messages ride on radar frames, as DD-QAM's do. Block 0 is then kept for them.
    """

    packet_s: float = 30e-6
    step_s: float = 10e-6
    sense_s: float = 10e-6
    window: int = 6
    max_stage: int = 3
    in_radar_frames: bool = False

    def __post_init__(self) -> None:
        check_positive("packet_s", self.packet_s)
        check_positive("step_s", self.step_s)
        check_positive("sense_s", self.sense_s)
        check_whole("window", self.window, 1)
        check_whole("max_stage", self.max_stage)
        check_flag("in_radar_frames", self.in_radar_frames)

    def check(self, plan: SlotPlan, radars: int) -> None:
        """Refuse what could never agree, for a vehicle with that many radars."""
        check_type("plan", plan, SlotPlan)
        check_whole("radars", radars)
        needed = 2 if self.in_radar_frames else 3
        if plan.blocks < needed:
            raise ConfigError(
                f"RadChat needs a frame period of {needed} chirp sequences, to have time to listen; lengthen "
                f"that of {plan.profile.name} to {math.ceil(needed * plan.block_s * 1e3)} ms"
            )
        if not self.in_radar_frames and self.packet_s >= plan.block_s:
            raise ConfigError(
                f"a control packet takes {self.packet_s * 1e3:.3g} ms, but must be shorter than a chirp "
                f"sequence of {plan.block_s * 1e3:.3g} ms; widen the control channel"
            )
        most = min(plan.per_block, plan.blocks - 1)
        if not 1 <= radars <= most:
            raise ConfigError(f"a vehicle can have 1 to {most} radars in these slots, not {radars}")


class Vehicle:
    """One vehicle's radars and their shared half-duplex radio.

    Args:
        identity: The vehicle's number, from 0 to 65535.
        starts_s: When each of its radars starts its frame, within the frame period.
        plan: The slots.
        channel: How control messages travel.
        random: The source of its back-offs and of its choice among free slots.
    """

    def __init__(
        self,
        identity: int,
        starts_s: Sequence[float],
        plan: SlotPlan,
        channel: ControlChannel,
        random: Random,
    ) -> None:
        check_whole("identity", identity, 0, 2**16 - 1)
        check_type("starts_s", starts_s, Sequence, np.ndarray)
        for start_s in starts_s:
            check_number("a start time", start_s)
        check_type("channel", channel, ControlChannel)
        check_type("random", random, Random)
        channel.check(plan, len(starts_s))
        self.identity, self.plan, self.channel, self._random = identity, plan, channel, random
        self.starts_s = list(starts_s)
        self.reference, self.strength = identity, 0
        self.origin_s = 0.0
        self.slots: tuple[int, ...] = ()  # one for each radar; empty until it has spoken or heard
        self.attempt_s = 0.0
        self._heard: dict[int, Message] = {}  # the last from each sender, oldest first
        self._period_s = plan.profile.frame_period_s
        self._radar_s = plan.profile.chirps * plan.profile.chirp_period_s
        self._moved_s = -math.inf
        self._stage, self._closes_s = 0, math.inf
        self._usable = range(plan.per_block if channel.in_radar_frames else 0, plan.count)
        if channel.in_radar_frames:
            self.reference = 0
            self._move(0.0, ())
        else:
            self._contend(0.0)

    def is_sensing(self, from_s: float, to_s: float) -> bool:
        """Whether a radar of this vehicle runs at any time in that span, which leaves the radio off."""
        if self.channel.in_radar_frames:
            return False
        for start_s in self.starts_s:
            began_s = to_s - (to_s - start_s) % self._period_s
            if began_s + self._radar_s > from_s and began_s >= self._moved_s:
                return True
        return False

    def attempt(self, busy: bool) -> Message | None:
        """Non-persistent CSMA, at ``attempt_s``: the message to send now, or None after backing off."""
        now_s, channel = self.attempt_s, self.channel
        if not busy and not self.slots:  # it has heard nobody, so it founds a time reference
            self.origin_s = self.starts_s[0]
            self._take(now_s, range(len(self.starts_s)))
        if busy or self.is_sensing(now_s, now_s + channel.packet_s):
            self._stage = min(self._stage + 1, channel.max_stage)
            self.attempt_s += channel.step_s + self._backoff_s()
            if self.attempt_s > self._closes_s:
                self._contend(self._closes_s)
            return None
        if channel.in_radar_frames:  # no radar frame marks its next turn, so it yields as long as it can
            self._contend(now_s + channel.packet_s, stage=channel.max_stage)
        else:
            self._contend(self._closes_s)
        return Message(self.identity, self.reference, self.strength, self.origin_s, self.slots)

    def receive(self, message: Message, now_s: float) -> bool:
        """Algorithm 1. True if ``attempt_s`` has changed, as it does when the radars move."""
        self._heard.pop(message.sender, None)
        self._heard[message.sender] = message
        if self.slots and message.reference == self.reference:
            self.strength = min(max(self.strength, message.strength) + 1, MAX_STRENGTH)
            kept = [slot for slot in self.slots if slot not in message.slots]
            if len(kept) == len(self.slots):
                return False
        # The paper yields only to a greater strength, and two founders would then ignore each other for ever.
        elif not self.slots or message.strength >= self.strength:
            self.reference, self.origin_s = message.reference, message.origin_s
            self.strength, kept = min(message.strength + 1, MAX_STRENGTH), []
        else:
            return self._reach(message)
        self._move(now_s, kept)
        return True

    def _reach(self, stranger: Message) -> bool:
        """A weaker stranger whose radar covers our turn would never hear us, so speak after our radar, once."""
        plan, packet_s = self.plan, self.channel.packet_s
        starts_s = (stranger.origin_s + plan.offset_s(slot) for slot in stranger.slots)
        lags_s = ((self.attempt_s + packet_s - start_s) % self._period_s for start_s in starts_s)
        if self.channel.in_radar_frames or min(lags_s) > self._radar_s + packet_s:
            return False
        self._stage, self._closes_s = 0, self._closes_s + 2 * plan.block_s
        self.attempt_s = self._closes_s - plan.block_s + packet_s + self._backoff_s()
        return True

    def _move(self, now_s: float, kept: Sequence[int]) -> None:
        """Take free slots, in the block where the radars already are if it has any."""
        plan, slots = self.plan, list(kept)
        claims = [m for m in self._heard.values() if m.reference == self.reference]
        age = {slot: rank for rank, message in enumerate(claims) for slot in message.slots}
        block = round((self.starts_s[0] - self.origin_s) % self._period_s / plan.block_s) % plan.blocks
        while len(slots) < len(self.starts_s):
            block = slots[-1] // plan.per_block if slots else block
            others = [slot for slot in self._usable if slot not in slots]
            free = [slot for slot in others if slot not in age]
            near = [slot for slot in free if slot // plan.per_block == block]
            # With every slot claimed, the oldest claim is the likeliest to have been given up.
            slots.append(self._random.choice(near or free) if free else min(others, key=age.__getitem__))
        self._take(now_s, slots)
        self._contend(now_s, late=True)

    def _take(self, now_s: float, slots: Sequence[int]) -> None:
        self.slots, self._moved_s = tuple(slots), now_s
        self.starts_s = [(self.origin_s + self.plan.offset_s(slot)) % self._period_s for slot in slots]

    def _contend(self, after_s: float, *, late: bool = False, stage: int = 0) -> None:
        """Plan an attempt in the block before a radar starts. With ``late``, that block may have begun."""
        self._stage = stage
        if self.channel.in_radar_frames:
            self.attempt_s = math.ceil(after_s / self._period_s) * self._period_s + self._backoff_s()
            return
        plan, base = self.plan, 0
        if len(self.slots) > 1:  # any radar that has a block without ours before it
            blocks = [slot // plan.per_block for slot in self.slots]
            base = self._random.choice(
                [n for n, k in enumerate(blocks) if (k - 1) % plan.blocks not in blocks]
            )
        opens_s = self.starts_s[base] - plan.block_s - self.channel.packet_s
        opens_s = after_s + (opens_s - after_s) % self._period_s
        if late and opens_s - self._period_s + plan.block_s > after_s:
            opens_s -= self._period_s
        self._closes_s = opens_s + plan.block_s
        self.attempt_s = max(opens_s, after_s) + self._backoff_s()
        if self.attempt_s > self._closes_s and opens_s < after_s:
            self._contend(self._closes_s)

    def _backoff_s(self) -> float:
        steps = self.channel.window << self._stage
        if self._stage == 0 and not self.channel.in_radar_frames:  # the first try stays inside the block
            steps = min(steps, math.ceil(self.plan.block_s / self.channel.step_s))
        return self._random.randrange(steps) * self.channel.step_s
