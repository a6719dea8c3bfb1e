"""The passive role on a pilot link: symbols from frames, and packets from symbols of unknown length."""

import math
from collections import Counter
from dataclasses import replace

from mmw_jcr.arrays import Cube
from mmw_jcr.config import Symbol
from mmw_jcr.dsp import Detection, Detector, RangeDopplerMap, SensorSettings
from mmw_jcr.link.checks import check_cube, check_type
from mmw_jcr.link.packets import Inbox, Packet
from mmw_jcr.link.pilot.demodulator import PilotFinder, PointReader
from mmw_jcr.link.pilot.plan import COUNT, PilotPlan
from mmw_jcr.link.reception import Reception


class _Reading:
    """One packet's symbols, each as the votes of its frames. A missed symbol has none.

    A lone frame, after which the symbol before it seems to go on, is either a wrong count or a short symbol
    beside two missed ones. ``resumes`` takes it for the first.
    """

    def __init__(self, *, resumes: bool) -> None:
        self.votes: list[Counter[int]] = []
        self._resumes = resumes

    def add(self, count: int, value: int) -> None:
        votes = self.votes
        if self._was_stray(count, value):
            votes.pop()
            while votes and not votes[-1]:
                votes.pop()
        step = (count + 1 - len(votes)) % COUNT
        votes += [Counter() for _ in range(step if votes else step or COUNT)]
        votes[-1][value] += 1

    def _was_stray(self, count: int, value: int) -> bool:
        """Whether the last symbol rests on one frame, and believing it would take the count a whole turn on."""
        votes = self.votes
        if not votes or votes[-1].total() > 1:
            return False
        gap = next((n for n, one in enumerate(reversed(votes[:-1])) if one), len(votes) - 1)
        advance = gap + 1 + (count + 1 - len(votes)) % COUNT
        repeats = advance == COUNT and any(value in one for one in votes[-gap - 2 : -gap - 1])
        return (self._resumes and repeats) or advance > COUNT

    def values(self, size: int) -> list[int | None]:
        values = [votes.most_common(1)[0][0] if votes else None for votes in self.votes]
        return [*values, *[None] * size][:size]


class Deframer:
    """Finds the edges of held symbols by the count in their delay, and lets each one's frames vote.

    Up to ``COUNT - 2`` symbols in a row may be missed; they become erasures. One frame with a wrong count is
    dropped. Where the two look alike, the packet's check decides.
    """

    def __init__(self, plan: PilotPlan) -> None:
        self._plan = plan
        self._readings: list[_Reading] = []  # none outside a packet

    def add(self, symbol: Symbol) -> list[Packet]:
        """The packet that ends with this frame, if one does."""
        if symbol == self._plan.rest:
            packets = self._collect() if self._readings and self._readings[0].votes else []
            self._readings = [_Reading(resumes=True), _Reading(resumes=False)]
            return packets
        if not self._readings:
            return []
        count, value = self._plan.value(symbol)
        for reading in self._readings:
            reading.add(count, value)
        beyond = [len(reading.votes) - self._plan.packet_symbols for reading in self._readings]
        if max(beyond) < 0:
            return []
        packets = self._collect()
        if packets[0].damaged and min(beyond) <= 0:  # the last symbol's other frames may yet mend it
            return []
        self._readings = []
        return packets

    def _collect(self) -> list[Packet]:
        first, second = (reading.values(self._plan.packet_symbols) for reading in self._readings)
        packets = self._plan.framing.collect(first)
        return self._plan.framing.collect(second) if packets[0].damaged and second != first else packets


class PilotListener:
    """The listener of a pilot link. Give it the frames in order.

    The sender's distance cannot be told from its trigger's delay, nor its speed from its crystal's error, so
    its detection has angles only; range and velocity are NaN.

    Args:
        plan: The link's plan.
        settings: Those of the detector, of which only the calibration matters to the link.
    """

    def __init__(self, plan: PilotPlan, settings: SensorSettings | None = None) -> None:
        check_type("plan", plan, PilotPlan)
        check_type("settings", settings, SensorSettings, None)
        self.plan, self._inbox = plan, Inbox()
        self._last_cube: Cube | None = None
        self._finder, self._reader, self._deframer = PilotFinder(plan), PointReader(plan), Deframer(plan)
        self.configure(settings or SensorSettings())

    def configure(self, settings: SensorSettings) -> None:
        """Change the detector's settings. Clutter removal would erase a sender at rest, so it stays off."""
        check_type("settings", settings, SensorSettings)
        self.detector = Detector(self.plan.profile, replace(settings, remove_clutter=False), one_way=True)

    def last_map(self) -> RangeDopplerMap | None:
        """The range-Doppler map of the last frame, which the link itself does not need."""
        return None if self._last_cube is None else self.detector.transform(self._last_cube)

    def receive(self, cube: Cube, index: int = 0) -> Reception:
        """Read one frame.

        Args:
            cube: ADC samples with axes (chirp, rx, sample), at any scale.
            index: Not used, since the symbols themselves show how many were missed.
        """
        check_cube(cube, self.plan.profile)
        self._last_cube = cube
        plan, heard = self.plan, self._finder.find(cube)
        if heard is None:
            return Reception(range_observable=False)
        azimuth, elevation, az_std, el_std = self.detector.arrival(heard.rx, 1 / len(cube))
        snr_db = 10 * math.log10(heard.snr * len(cube))
        reception = Reception(
            "training" if heard.delay == plan.rest.delay else "data",
            margin_db=10 * math.log10(heard.margin),
            direct=Detection(
                math.nan, math.nan, azimuth, elevation, snr_db, math.inf, math.inf, az_std, el_std
            ),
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
        return replace(reception, packets=packets, messages=self._inbox.add(packets))
