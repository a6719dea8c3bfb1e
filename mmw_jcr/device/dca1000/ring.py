"""The frames in shared memory: one process writes, and any number read without holding it up."""

import ctypes
import math
from collections.abc import Callable, Sequence
from enum import IntEnum
from itertools import accumulate
from typing import Any

from mmw_jcr.adc import Frame

_MAX_SLOTS = 2**16
_SPARE_BYTES = 2**19  # frames that are still open to late packets
_NOTES = 3  # of each frame: time, clock time, lost bytes


class Counter(IntEnum):
    PUBLISHED = 0  # frames that are finished
    RESERVED = 1  # the position up to which the writer may be writing
    PACKETS = 2
    LOST_BYTES = 3
    DAMAGED_FRAMES = 4
    REORDERED_PACKETS = 5
    DISCARDED_PACKETS = 6
    RESTARTS = 7
    RECORDED_FRAMES = 8
    POSITION = 9  # how far the stream has come


class Ring:
    """Holds the newest part of an endless stream of frames, whose sizes cycle through ``sizes``.

    A position counts bytes from the start of frame 0. The ring is a whole number of cycles long, so no
    frame wraps. ``allocate(type, count)`` makes a ctypes array that other processes can share.
    """

    def __init__(
        self, sizes: Sequence[int], wanted_bytes: int, allocate: Callable[[Any, int], Any] | None = None
    ) -> None:
        self.sizes = tuple(sizes)
        self._starts = (0, *accumulate(sizes))
        cycle = self._starts[-1]
        cycles = max(min(wanted_bytes // cycle, _MAX_SLOTS), 4 + math.ceil(_SPARE_BYTES / cycle))
        self.slots, self.size = cycles * len(sizes), cycles * cycle
        allocate = allocate or (lambda kind, count: (kind * count)())
        self.counters = allocate(ctypes.c_int64, len(Counter))
        self._notes = allocate(ctypes.c_double, _NOTES * self.slots)
        self._data = allocate(ctypes.c_ubyte, self.size)

    def view(self) -> memoryview:
        return memoryview(self._data).cast("B")

    def start(self, index: int) -> int:
        """The position of that frame's first byte."""
        cycles, subframe = divmod(index, len(self.sizes))
        return cycles * self._starts[-1] + self._starts[subframe]

    def publish(self, index: int, time_s: float, unix_s: float, lost_bytes: int) -> None:
        first = _NOTES * (index % self.slots)
        self._notes[first : first + _NOTES] = (time_s, unix_s, lost_bytes)
        self.counters[Counter.PUBLISHED] = index + 1

    def peek(self, index: int) -> tuple[Frame, float]:
        """A published frame, whose bytes are still the ring's, and the clock time of its first packet."""
        first, subframe = _NOTES * (index % self.slots), index % len(self.sizes)
        time_s, unix_s, lost_bytes = self._notes[first : first + _NOTES]
        byte_offset = self.start(index) % self.size
        data = self.view()[byte_offset : byte_offset + self.sizes[subframe]]
        return Frame(index, time_s, data, int(lost_bytes), subframe=subframe), unix_s

    def holds(self, index: int) -> bool:
        """Whether the writer has kept off that frame so far. Ask after copying it."""
        return bool(self.counters[Counter.RESERVED] <= self.start(index) + self.size)
