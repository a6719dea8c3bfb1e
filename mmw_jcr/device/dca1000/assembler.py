"""From the card's packets, in any order and with any missing, to whole frames in the ring."""

import time
from collections import deque
from collections.abc import Callable, Sequence

from mmw_jcr.adc.wire import PAYLOAD_BYTES
from mmw_jcr.device.dca1000.packets import DATA_HEADER
from mmw_jcr.device.dca1000.ring import Counter, Ring

_WINDOW_BYTES = 64 * PAYLOAD_BYTES  # how far out of order a packet may be
_WITNESSES = 8  # packets that must agree on a larger jump before it is believed
_PATIENCE_S = 0.5  # for a missing packet, once nothing else arrives
_LINK_BYTES_PER_S = 125e6
_NEVER = 2**62
_COUNT_WRAPS_AT = 2**48  # after 38 days at the card's top rate


class Assembler:
    """Places each payload by its byte count. Gaps read as zeros until a late packet fills them.

    A run is one stream from byte 0; frame numbers go on from run to run. ``periods_s`` gives each
    sub-frame's period, by which frames are timed; with ``triggered`` they are timed by their arrival.
    ``make_room(position)`` returns once everything up to that position may be written.
    """

    def __init__(
        self,
        ring: Ring,
        periods_s: Sequence[float],
        *,
        triggered: bool = False,
        make_room: Callable[[int], None] = lambda position: None,
    ) -> None:
        self._ring, self._view, self._counters = ring, ring.view(), ring.counters
        self._periods_s, self._triggered, self._make_room = periods_s, triggered, make_room
        self._base = 0  # the position of the run's byte 0
        self._high = 0  # everything before this position has been written or zeroed
        self._limit = 0  # the position at which the run ends
        self._begun = 0  # frames that have a time
        self._open: deque[tuple[float, float]] = deque()  # the two times of each unpublished frame
        self._holes: list[tuple[int, int]] = []
        self._suspects: list[tuple[int, bytes]] = []
        self._origin_s: float | None = None
        self._next_time_s, self._retime = 0.0, True
        self._heard_s = time.perf_counter()
        self._quick_end = 0  # a packet in order that ends before this position needs only copying

    def begin(self, frames: int | None = None) -> None:
        """Expect a new stream, and take at most that many frames of it."""
        self._new_stream()
        self._limit = _NEVER if frames is None else self._ring.start(self._begun + frames)

    def retime(self) -> None:
        """The radar has paused: time the next frame that begins by its arrival."""
        self._retime = True

    def finish(self, *, pad: bool) -> None:
        """End the run. A last frame that is cut short is zero-filled with ``pad``, or else dropped."""
        if pad and self._high > self._ring.start(self._begun - 1):
            self._skip_to(self._ring.start(self._begun))
        self._publish(self._high)
        self._begun -= len(self._open)
        self._open.clear()
        self._holes.clear()
        self._discard_suspects()
        self._high = self._limit = self._ring.start(self._begun)
        self._quick_end = 0

    def feed(self, datagram: memoryview) -> None:
        """Take one packet. This runs 58,800 times a second, so the usual case comes first."""
        size = len(datagram) - 10
        if size <= 0:
            self._counters[Counter.DISCARDED_PACKETS] += 1
            return
        low, high = DATA_HEADER.unpack_from(datagram)
        start = self._base + (low | high << 32)
        if start == self._high and start + size < self._quick_end:
            offset = start % self._ring.size
            self._view[offset : offset + size] = datagram[10:]
            self._high = start + size
        elif start >= self._limit == self._high:
            pass  # more than was asked for
        elif abs(start - self._high) <= _WINDOW_BYTES or self._in_hole(start):
            self._discard_suspects()
            self._insert(start, datagram[10:])
        elif abs(start + _COUNT_WRAPS_AT - self._high) <= _WINDOW_BYTES:
            self._base += _COUNT_WRAPS_AT
            self.feed(datagram)
        else:
            self._suspect(start - self._base, bytes(datagram[10:]))

    def idle(self) -> None:
        """Call when no packet is waiting."""
        self._counters[Counter.POSITION] = self._high
        if self._holes and time.perf_counter() - self._heard_s > _PATIENCE_S:
            self._publish(self._high)

    def _insert(self, start: int, payload: bytes | memoryview) -> None:
        end = min(start + len(payload), self._limit)
        if start < min(self._high, self._limit):
            self._fill_holes(start, end, payload)
        self._skip_to(min(start, self._limit))
        self._extend(end, payload[self._high - start :] if end > self._high else None)
        self._heard_s = time.perf_counter()
        self._publish(self._high - _WINDOW_BYTES)
        oldest_end = self._ring.start(self._begun - len(self._open) + 1)
        self._quick_end = min(self._ring.start(self._begun), self._limit, oldest_end + _WINDOW_BYTES)

    def _skip_to(self, position: int) -> None:
        while self._high < position:  # a piece at a time, as a gap can be longer than the ring
            start, end = self._high, min(position, self._high + _WINDOW_BYTES)
            self._holes.append((start, end))
            self._extend(end, None)
            self._publish(end - _WINDOW_BYTES)

    def _extend(self, end: int, payload: bytes | memoryview | None) -> None:
        """Write the payload, or zeros, from the high mark to ``end``."""
        while self._ring.start(self._begun) < end:
            self._begin_frame()
        if end > self._high:
            size = end - self._high
            self._write(self._high, bytes(size) if payload is None else payload[:size])
            self._high = self._counters[Counter.POSITION] = end

    def _write(self, start: int, data: bytes | memoryview) -> None:
        offset = start % self._ring.size
        before_wrap = min(len(data), self._ring.size - offset)
        self._view[offset : offset + before_wrap] = data[:before_wrap]
        self._view[: len(data) - before_wrap] = data[before_wrap:]

    def _begin_frame(self) -> None:
        now_s, end = time.perf_counter(), self._ring.start(self._begun + 1)
        self._origin_s = now_s if self._origin_s is None else self._origin_s
        time_s = self._next_time_s
        if self._retime or self._triggered:
            time_s, self._retime = max(now_s - self._origin_s, time_s), False
        period_s = self._periods_s[self._begun % len(self._periods_s)]
        self._next_time_s = round(time_s + (1e-6 if self._triggered else period_s), 9)
        self._open.append((time_s, time.time()))
        self._make_room(end)
        self._counters[Counter.RESERVED] = max(end, self._counters[Counter.RESERVED])
        self._begun += 1

    def _in_hole(self, position: int) -> bool:
        return any(first <= position < last for first, last in self._holes)

    def _fill_holes(self, start: int, end: int, payload: bytes | memoryview) -> None:
        holes = []
        for first, last in self._holes:
            low, high = max(first, start), min(last, end)
            if low < high:
                self._write(low, payload[low - start : high - start])
                holes += [hole for hole in ((first, low), (high, last)) if hole[0] < hole[1]]
            else:
                holes.append((first, last))
        filled, self._holes = holes != self._holes, holes
        self._counters[Counter.REORDERED_PACKETS if filled else Counter.DISCARDED_PACKETS] += 1

    def _publish(self, given_up: int) -> None:
        """Hand over each frame that is whole, or that ends before ``given_up``."""
        while self._open:
            index = self._begun - len(self._open)
            end = self._ring.start(index + 1)
            if end > self._high or (end > given_up and self._holes and self._holes[0][0] < end):
                return
            lost = sum(min(last, end) - first for first, last in self._holes if first < end)
            self._holes = [(max(first, end), last) for first, last in self._holes if last > end]
            self._counters[Counter.LOST_BYTES] += lost
            self._counters[Counter.DAMAGED_FRAMES] += lost > 0
            self._ring.publish(index, *self._open.popleft(), lost)

    def _suspect(self, offset: int, payload: bytes) -> None:
        """A packet far from the stream: a stray one, the end of a long gap, or a card that has restarted."""
        if self._suspects and abs(offset - self._suspects[-1][0]) > _WINDOW_BYTES:
            self._discard_suspects()
        self._suspects.append((offset, payload))
        self._quick_end = 0
        if len(self._suspects) < _WITNESSES:
            return
        reach = (time.perf_counter() - self._heard_s + 1) * _LINK_BYTES_PER_S
        ahead = self._base + offset - self._high
        if (ahead if ahead > 0 else offset) > reach or self._high >= self._limit:
            self._discard_suspects()  # more than the link could have carried meanwhile
            return
        suspects, self._suspects = self._suspects, []
        if ahead < 0:
            self._counters[Counter.RESTARTS] += 1
            self._new_stream()
        for offset, data in suspects:
            self._insert(self._base + offset, data)

    def _discard_suspects(self) -> None:
        if self._suspects:
            self._counters[Counter.DISCARDED_PACKETS] += len(self._suspects)
            self._suspects = []

    def _new_stream(self) -> None:
        """Byte 0 starts a cycle of sub-frames, so whatever the last cycle lacks counts as lost."""
        self._skip_to(self._ring.start(self._begun + -self._begun % len(self._periods_s)))
        self._publish(self._high)
        self._base, self._retime, self._heard_s = self._high, True, time.perf_counter()
