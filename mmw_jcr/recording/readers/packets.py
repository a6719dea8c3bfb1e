"""Files that keep the DCA1000's packet headers. Samples are placed by each packet's byte count."""

import logging
import re
import struct
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np

from mmw_jcr.adc.wire import PAYLOAD_BYTES
from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers.streams import Files, Stream

log = logging.getLogger(__name__)

_MAX_PAYLOAD_BYTES = 1472
_SPAN_PACKETS = 512
_LATE_PACKETS = 1000  # a packet from further back starts a new run
_MAX_RUNS = 1000
_RECORD = struct.Struct("<IIIH")
_DATAGRAM = struct.Struct("<IIH")
_FULL_LENGTH = re.compile(re.escape(struct.pack("<I", PAYLOAD_BYTES)))


class DataPacket(NamedTuple):
    file_offset: int  # a walk can resume from this byte offset
    sequence_number: int
    stream_offset: int  # payload bytes sent before this packet
    payload: bytes


Walk = Callable[[int], Iterator[DataPacket]]
"""The packets from a byte offset in the file onwards."""


def plausible(sequence_number: int, count: int) -> bool:
    """Whether that many packets can have carried that many bytes."""
    return 0 <= sequence_number - 1 <= count <= sequence_number * _MAX_PAYLOAD_BYTES


def datagram(file_offset: int, data: bytes) -> DataPacket | None:
    """A UDP payload as a data packet, if it can be one."""
    if len(data) <= _DATAGRAM.size:
        return None
    sequence_number, low, high = _DATAGRAM.unpack_from(data)
    count = low | high << 32
    return (
        DataPacket(file_offset, sequence_number, count, data[_DATAGRAM.size :])
        if plausible(sequence_number, count)
        else None
    )


def _record(files: Files, file_offset: int) -> DataPacket | None:
    data = files.read(file_offset, _RECORD.size + _MAX_PAYLOAD_BYTES)
    if len(data) <= _RECORD.size:
        return None
    sequence_number, length, low, high = _RECORD.unpack_from(data)
    if not (0 < length <= _MAX_PAYLOAD_BYTES and plausible(sequence_number, low | high << 32)):
        return None
    return DataPacket(
        file_offset, sequence_number, low | high << 32, data[_RECORD.size : _RECORD.size + length]
    )


def _walk_records(files: Files, file_offset: int) -> Iterator[DataPacket]:
    """TI's ``_Raw_`` records: sequence, length, byte count, payload. Damage is skipped."""
    while file_offset + _RECORD.size < files.size:
        if packet := _record(files, file_offset):
            yield packet
            file_offset += _RECORD.size + len(packet.payload)
        else:
            file_offset = files.find(_FULL_LENGTH, file_offset + 5) - 4


def _walk_datagrams(files: Files, file_offset: int) -> Iterator[DataPacket]:
    """UDP payloads as simple recorders write them, with no lengths."""
    while data := files.read(file_offset, 2 * _DATAGRAM.size + _MAX_PAYLOAD_BYTES):
        length = PAYLOAD_BYTES
        if packet := datagram(file_offset, data):
            length = _length(packet)
            yield packet._replace(payload=packet.payload[:length])
        file_offset += _DATAGRAM.size + length


def _length(packet: DataPacket) -> int:
    """A packet ends where its successor's header is. If that was lost, the packet was full."""
    following, at = struct.pack("<I", (packet.sequence_number + 1) % 2**32), 0
    while (at := packet.payload.find(following, at + 1)) > 0:
        if int.from_bytes(packet.payload[at + 4 : at + 10], "little") == packet.stream_offset + at:
            return at
    return PAYLOAD_BYTES


def packet_walk(files: Files) -> Walk | None:
    """How to walk a ``.bin`` that has packet headers, told by content; None for plain samples."""
    head = _Head(files)
    for walk in (_walk_records, _walk_datagrams):
        packets = list(walk(head, 0))
        follow = {
            (packet.sequence_number + 1, packet.stream_offset + len(packet.payload)) for packet in packets
        }
        if any((packet.sequence_number, packet.stream_offset) in follow for packet in packets):
            return partial(walk, files)
    alone = _record(head, 0)
    return (
        partial(_walk_records, files) if alone and _RECORD.size + len(alone.payload) == files.size else None
    )


class _Head(Files):
    """The first few packets' worth, so that a search for headers in a plain file ends soon."""

    def __init__(self, files: Files) -> None:
        self._data = files.read(0, 10 * _MAX_PAYLOAD_BYTES)
        self.size = len(self._data)

    def read(self, offset: int, size: int) -> bytes:
        return self._data[offset : offset + size]


@dataclass(slots=True)
class _Span:
    """Neighbouring packets in the file, and the part of the stream that they touch."""

    file_offset: int
    low: int
    high: int
    packets: int = 0


class PacketStream(Stream):
    """One run of the card's counters. The index has a line for hundreds of packets, so it stays small."""

    def __init__(self, walk: Walk, first: DataPacket) -> None:
        self._walk, self._last = walk, first
        self._spans: list[_Span] = []
        self._cache: tuple[int, list[DataPacket]] = (-1, [])
        self.start, self.size, self.received = first.stream_offset, first.stream_offset, 0

    def fits(self, packet: DataPacket) -> bool:
        steps, distance = (
            packet.sequence_number - self._last.sequence_number,
            packet.stream_offset - self._last.stream_offset,
        )
        restarted = packet.stream_offset == self.start == 0 and steps < 0
        in_step = abs(distance) <= abs(steps) * _MAX_PAYLOAD_BYTES and distance * steps >= 0
        return in_step and not restarted and -_LATE_PACKETS < steps < 200 * _LATE_PACKETS

    def add(self, packet: DataPacket, *, interrupted: bool) -> None:
        end = packet.stream_offset + len(packet.payload)
        if interrupted or self._spans[-1].packets == _SPAN_PACKETS:
            self._spans.append(_Span(packet.file_offset, packet.stream_offset, end))
        span = self._spans[-1]
        span.low, span.high = min(span.low, packet.stream_offset), max(span.high, end)
        span.packets += 1
        self.start, self.size = min(self.start, packet.stream_offset), max(self.size, end)
        self.received += len(packet.payload)
        self._last = packet

    def finish(self) -> None:
        """Make the bounds by which ``read`` finds its spans, whatever order the packets came in."""
        self._highs = list(accumulate((span.high for span in self._spans), max))
        self._lows = list(accumulate((span.low for span in reversed(self._spans)), min))[::-1]

    def _packets(self, index: int) -> list[DataPacket]:
        if self._cache[0] != index:
            span = self._spans[index]
            self._cache = index, list(islice(self._walk(span.file_offset), span.packets))
        return self._cache[1]

    def read(self, offset: int, size: int) -> tuple[bytearray, int]:
        data, arrived = bytearray(size), np.zeros(size, dtype=bool)
        for index in range(bisect_right(self._highs, offset), bisect_left(self._lows, offset + size)):
            for _, _, count, payload in self._packets(index):
                at = count - offset
                if -len(payload) < at < size:
                    low, high = max(at, 0), min(at + len(payload), size)
                    data[low:high] = payload[low - at : high - at]
                    arrived[low:high] = True
        return data, size - int(np.count_nonzero(arrived))


def index_packets(walk: Walk, name: str) -> list[Stream]:
    """One pass over the file. A restart of the card's counters begins a new stream."""
    runs: list[PacketStream] = []
    current = None
    for packet in walk(0):
        run = current
        if run is None or not run.fits(packet):
            # After a stray or damaged packet, the run before it goes on.
            if len(runs) > 1 and run and run.received <= 3 * PAYLOAD_BYTES and runs[-2].fits(packet):
                runs.pop()
            else:
                runs.append(PacketStream(walk, packet))
            run = runs[-1]
        if len(runs) > _MAX_RUNS:
            raise DataError(f"the packet counters in {name} restart over {_MAX_RUNS} times; it is damaged")
        run.add(packet, interrupted=run is not current)
        current = run
    kept = [run for run in runs if run.received >= (run.size - run.start) / 20]
    if len(kept) < len(runs):
        log.warning("%s: a run of packets that is over 95 %% gaps is left out", name)
    if not kept:
        raise DataError(f"{name} holds no usable DCA1000 data packets")
    for run in kept:
        run.finish()
    return list(kept)
