"""Packets from held symbols of unknown length, some of which were missed."""

import itertools
import statistics
from collections import Counter, deque
from collections.abc import Iterator, Sequence

from mmw_jcr.config import Symbol
from mmw_jcr.link.packets import Packet
from mmw_jcr.link.pilot.plan import COUNT, PilotPlan

_OUTAGE_SYMBOLS = 2.0  # a silence of this many usual symbols may hide a whole turn of the count
_MOST_PLACINGS = 16

_Values = tuple[int | None, ...]


class _Reading:
    """Symbols that were heard with no outage, each as the votes of its frames. A missed symbol has none.

    A lone frame, after which the symbol before it seems to go on, is either a wrong count or a short symbol
    beside two missed ones. ``resumes`` takes it for the first.

    A sender that stays on one symbol ends no packet, while each wrong count can lengthen a reading. So a reading
    takes no more symbols once it is too long for any correction to bring it back to a packet's ``size``.
    """

    def __init__(self, size: int, *, resumes: bool) -> None:
        self.votes: list[Counter[int]] = []
        self._size, self._resumes = size, resumes

    def add(self, count: int, value: int) -> None:
        votes = self.votes
        if len(votes) > self._size + COUNT:
            return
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

    def values(self) -> _Values:
        """Each symbol's value. An index is right modulo ``COUNT``."""
        return tuple(votes.most_common(1)[0][0] if votes else None for votes in self.votes)


class Deframer:
    """Finds the edges of held symbols by the count in their delay, and lets each one's frames vote.

    Up to ``COUNT - 2`` symbols in a row may be missed; they become erasures. One frame with a wrong count is
    dropped. An outage may hide any number of symbols, and the rests too, so the runs of symbols between
    outages are tried at each position that their counts allow. Wherever readings differ, the packet's check
    decides.

    Attributes:
        erasable: The most symbols of a packet that its parity can replace.
    """

    def __init__(self, plan: PilotPlan) -> None:
        self._plan, self._size = plan, plan.packet_symbols
        self.erasable = 8 * plan.settings.parity_bytes // plan.bits
        self._runs: list[list[_Reading]] = []  # each in every reading
        self._after_rest = False  # whether the first run began straight after a rest
        self._open = False  # whether symbols are being gathered
        self._delay, self._held_frames = 0, 0
        self._lengths = deque([plan.pilot.hold_frames + 1], maxlen=9)  # of recent symbols, in frames

    def add(self, symbol: Symbol, others: Sequence[Symbol] = (), elapsed_frames: int = 1) -> list[Packet]:
        """The packets that end with this frame.

        Args:
            symbol: What the frame held.
            others: What it held under each other hypothesis of the demodulator, always in the same order.
            elapsed_frames: How many frames have passed since that of the last call.
        """
        outage = self._is_outage(symbol.delay, elapsed_frames)
        if symbol.delay == self._plan.rest.delay:
            packets = self._decode(ended=True) or self._damage(self._runs)
            self._runs, self._after_rest, self._open = [], True, True
            return packets
        packets = self._decode(ended=True) if outage else []  # the rests may have passed unheard
        if packets:
            self._runs = []
        if outage:
            self._after_rest, self._open = self._after_rest and bool(self._runs), True
        if not self._open:
            return []
        self._gather([symbol, *others], outage)
        done = self._decode(ended=False)
        if not done and min(len(reading.votes) for reading in self._runs[-1]) > self._size:
            done = [Packet(None)]
        if done:
            self._runs, self._open = [], False
        return packets + done

    def _is_outage(self, delay: int, elapsed_frames: int) -> bool:
        outage = elapsed_frames > _OUTAGE_SYMBOLS * statistics.median(self._lengths)
        self._held_frames += elapsed_frames
        if delay != self._delay:
            if self._delay not in (0, self._plan.rest.delay):
                self._lengths.append(self._held_frames)
            self._delay, self._held_frames = delay, 0
        return outage

    def _gather(self, symbols: list[Symbol], outage: bool) -> None:
        if outage or not self._runs:
            self._runs.append([_Reading(self._size, resumes=way) for _ in symbols for way in (True, False)])
        if len(self._runs) > self._size:
            self._runs, self._after_rest = self._runs[1:], False
        values = {symbol: self._plan.value(symbol) for symbol in set(symbols)}
        for number, reading in enumerate(self._runs[-1]):
            reading.add(*values[symbols[number // 2]])

    def _damage(self, runs: list[list[_Reading]]) -> list[Packet]:
        """A damaged packet, unless those runs may be the tail of one that was decoded without it."""
        return [Packet(None)] * (_heard(runs) > (0 if self._after_rest else self.erasable))

    def _decode(self, *, ended: bool) -> list[Packet]:
        """The packet that the latest runs hold, if any, after a damaged one for the runs before them."""
        for first in range(len(self._runs)):
            runs, fixed = self._runs[first:], self._after_rest and first == 0
            if _heard(runs) + 1 < self._size - self.erasable:
                break
            readings = dict.fromkeys(tuple(one.values() for one in way) for way in zip(*runs, strict=True))
            guesses = dict.fromkeys(
                values
                for reading in readings
                for values in itertools.islice(self._placings(reading, fixed, ended), _MOST_PLACINGS)
            )
            packets = [self._plan.framing.collect(values)[0] for values in guesses]
            if whole := [packet for packet in packets if not packet.damaged]:
                return [*self._damage(self._runs[:first]), min(whole, key=lambda one: one.corrected_bytes)]
        return []

    def _placings(self, runs: Sequence[_Values], fixed: bool, ended: bool) -> Iterator[_Values]:
        """Each way to put ``runs`` in one packet that leaves few enough erasures.

        The first run is ``fixed`` if it begins the packet. Unless the packet has ``ended``, the last must reach
        its end.
        """
        dead_ends = set()  # without these, the search would take exponential time in the number of runs

        def after(placed: _Values, number: int) -> Iterator[_Values]:
            if number == len(runs):
                values = (*placed, *[None] * self._size)[: self._size]
                if (ended or len(placed) >= self._size) and values.count(None) <= self.erasable:
                    yield values
                return
            run, erased, found = runs[number], placed.count(None), False
            if (number, len(placed), erased) in dead_ends:
                return
            skipped = next(n for n, value in enumerate(run) if value is not None)
            for start in [0] if fixed and number == 0 else range(0, self._size - len(run) + 1, COUNT):
                missed = start + skipped - len(placed)  # -1 if one symbol lasted through the outage
                if missed >= -1 and erased + missed <= self.erasable:
                    joined = (*placed, *[None] * missed)[: start + skipped] + run[skipped:]
                    for values in after(joined, number + 1):
                        found = True
                        yield values
            if not found:
                dead_ends.add((number, len(placed), erased))

        return after((), 0)


def _heard(runs: list[list[_Reading]]) -> int:
    """How many symbols those runs hold, at most."""
    return sum(max(sum(map(bool, reading.votes)) for reading in run) for run in runs)
