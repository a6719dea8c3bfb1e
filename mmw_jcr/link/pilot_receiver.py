"""The passive role on a pilot link: symbols from frames, and packets from symbols of unknown length."""

import math
from collections import Counter
from dataclasses import replace

from mmw_jcr.adc.codec import Cube
from mmw_jcr.config import Symbol
from mmw_jcr.dsp import Detection, Sensor, SensorSettings
from mmw_jcr.link.packets import Inbox, Packet
from mmw_jcr.link.pilot_demodulator import PilotFinder, PointReader
from mmw_jcr.link.pilot_plan import COUNT, PilotPlan
from mmw_jcr.link.receiver import Reception


class Deframer:
    """Finds the edges of held symbols by the count in their delay, and lets each one's frames vote.

    Up to ``COUNT - 2`` symbols in a row may be missed; they become erasures. One frame with a wrong count is
    dropped.
    """

    def __init__(self, plan: PilotPlan) -> None:
        self._plan = plan
        self._votes: list[Counter[int]] | None = None  # None outside a packet

    def add(self, symbol: Symbol) -> list[Packet]:
        """The packet that ends with this frame, if one does."""
        if symbol == self._plan.rest:
            packets, self._votes = self._collect() if self._votes else [], []
            return packets
        if self._votes is None:
            return []
        count, value = self._plan.value(symbol)
        if self._was_stray(count, value):
            self._votes.pop()
            while self._votes and not self._votes[-1]:
                self._votes.pop()
        step = (count + 1 - len(self._votes)) % COUNT
        self._votes += [Counter() for _ in range(step if self._votes else step or COUNT)]
        self._votes[-1][value] += 1
        beyond = len(self._votes) - self._plan.packet_symbols
        if beyond < 0:
            return []
        packets = self._collect()
        if packets[0].damaged and not beyond:  # the last symbol's other frames may yet mend it
            return []
        self._votes = None
        return packets

    def _was_stray(self, count: int, value: int) -> bool:
        """Whether the last symbol rests on one frame, and believing it would take the count a whole turn on."""
        votes = self._votes
        if not votes or votes[-1].total() > 1:
            return False
        gap = next((n for n, one in enumerate(reversed(votes[:-1])) if one), len(votes) - 1)
        advance = gap + 1 + (count + 1 - len(votes)) % COUNT
        resumes = advance == COUNT and any(value in one for one in votes[-gap - 2 : -gap - 1])
        return resumes or advance > COUNT

    def _collect(self) -> list[Packet]:
        values = [votes.most_common(1)[0][0] if votes else None for votes in self._votes or ()]
        size = self._plan.packet_symbols
        return self._plan.framing.collect([*values, *[None] * size][:size])


class PilotReceiver:
    """Give it a listener's frames in order.

    The sender's distance cannot be told from its trigger's delay, nor its speed from its crystal's error, so
    its detection has angles only; range and velocity are NaN.
    """

    def __init__(self, plan: PilotPlan, settings: SensorSettings | None = None) -> None:
        self.plan, self.inbox = plan, Inbox()
        self._finder, self._reader, self._deframer = PilotFinder(plan), PointReader(plan), Deframer(plan)
        self.configure(settings or SensorSettings())

    def configure(self, settings: SensorSettings) -> None:
        """Only the calibration matters to the link."""
        self.sensor = Sensor(self.plan.profile, replace(settings, remove_clutter=False), one_way=True)

    def receive(self, cube: Cube) -> Reception:
        plan, heard = self.plan, self._finder.find(cube)
        if heard is None:
            return Reception(range_observable=False)
        azimuth, elevation, *spreads = self.sensor.arrival(heard.rx, 1 / len(cube))
        snr_db = 10 * math.log10(heard.snr * len(cube))
        reception = Reception(
            "training" if heard.delay == plan.rest.delay else "data",
            margin_db=10 * math.log10(heard.margin),
            direct=Detection(math.nan, math.nan, azimuth, elevation, snr_db, math.inf, math.inf, *spreads),
            range_observable=False,
            clock_ppm=heard.clock_ppm,
        )
        if heard.delay == plan.rest.delay:
            self._reader.learn(heard.products)
            symbol = plan.rest
        elif heard.delay and (decision := self._reader.read(heard.products)):
            symbol = plan.make(heard.delay, *decision[:2])
            reception = replace(reception, symbol=symbol, soft=decision[2:])
        else:
            return reception
        packets = tuple(self._deframer.add(symbol))
        messages = tuple(message for packet in packets if (message := self.inbox.add(packet)) is not None)
        return replace(reception, packets=packets, messages=messages)
