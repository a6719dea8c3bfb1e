"""From messages to chirp tables, and from the delays that were heard back to packets.

A message gets a CRC-32 of its own, and is cut into the packets of ``mmw_jcr.link.packets``. A long table holds
several packets, with their bytes interleaved. A short table holds part of one, and its last two bits count the
tables modulo 4. A chirp that was not heard erases the bytes that it touches.
"""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from mmw_jcr.arrays import Real
from mmw_jcr.config import Symbol
from mmw_jcr.link.burst.plan import LOWEST_STEPS, BurstPlan
from mmw_jcr.link.packets import MAX_PACKET_BYTES, Inbox, Packet, PacketCodec

COUNT = 4
ERASED = -1

_COUNT_BITS, _CHECK_BYTES = 2, 4
_SHORTEST_PACKET_BYTES = 48
_REMEMBERED_ROWS = 64


class BurstFraming:
    """The sizes of a plan's packets, and the symbols of a message.

    Attributes:
        table_bytes: The bytes that one table carries.
        packets_per_table: How many packets share a table.
        tables_per_packet: How many tables one packet takes. One of these two is 1.
        codec: Makes and checks the packets.
    """

    def __init__(self, plan: BurstPlan) -> None:
        self.plan, self._width = plan, plan.settings.bits_per_chirp
        bits = plan.data_chirps * self._width
        if bits // 8 >= _SHORTEST_PACKET_BYTES:
            self.packets_per_table, self.tables_per_packet = -(-(bits // 8) // MAX_PACKET_BYTES), 1
            size = bits // 8 // self.packets_per_table
            self.table_bytes = size * self.packets_per_table
        else:
            self.table_bytes, self.packets_per_table = (bits - _COUNT_BITS) // 8, 1
            self.tables_per_packet = COUNT * -(-_SHORTEST_PACKET_BYTES // (COUNT * self.table_bytes))
            size = self.table_bytes * self.tables_per_packet
        self.codec = PacketCodec(size, round(size * plan.settings.parity_share))

    def symbol_count(self, message: bytes) -> int:
        """How many tables a message takes."""
        packets = self.codec.count(message + bytes(_CHECK_BYTES))
        return -(-packets // self.packets_per_table) * self.tables_per_packet

    def symbols(self, message: bytes, number: int = 0) -> Iterator[Symbol]:
        """A message's tables in order. Room that is left in the last one repeats the last packet."""
        packets = self.codec.encode(message + zlib.crc32(message).to_bytes(_CHECK_BYTES), number)
        packets += packets[-1:] * (-len(packets) % self.packets_per_table)
        stream = np.frombuffer(b"".join(packets), np.uint8).reshape(
            -1, self.packets_per_table, self.codec.size
        )
        for index, content in enumerate(stream.swapaxes(1, 2).reshape(-1, self.table_bytes)):
            bits = np.zeros(self.plan.data_chirps * self._width, dtype=int)
            bits[: 8 * len(content)] = np.unpackbits(content)
            values = bits.reshape(-1, self._width) @ 2 ** np.arange(self._width)[::-1]
            values[-1] += index % COUNT * (self.tables_per_packet > 1)
            yield self.plan.symbol(values.tolist())

    def content(self, values: np.ndarray) -> np.ndarray:
        """A table's bytes, along the axis (byte,), from its data chirps' values. Both may hold ``ERASED``."""
        used = 8 * self.table_bytes
        bits = (values[:, None] >> np.arange(self._width)[::-1] & 1).ravel()[:used]
        erased = np.repeat(values == ERASED, self._width)[:used].reshape(-1, 8).any(axis=1)
        return np.where(erased, ERASED, np.packbits(bits.astype(np.uint8)).astype(int))

    def packet(self, content: np.ndarray) -> Packet:
        """The packet in these bytes, some of which may be ``ERASED``."""
        erasures = np.flatnonzero(content == ERASED).tolist()
        if len(erasures) > self.codec.parity:
            return Packet(None)
        return self.codec.decode(content.astype(np.uint8).tobytes(), erasures)


def agreed_steps(rows: Real) -> Real:
    """The delay on which most readings of each chirp agree to within a step, or NaN if there is no majority.

    Args:
        rows: Delays in steps with axes (reading, chirp), and NaN where a chirp was not heard.
    """
    heard = np.count_nonzero(~np.isnan(rows), axis=0)
    median = np.take_along_axis(np.sort(rows, axis=0), np.maximum(heard - 1, 0)[None] // 2, axis=0)
    near = np.abs(rows - median) < 1
    votes = np.count_nonzero(near, axis=0)
    return np.where(2 * votes > heard, np.where(near, rows, 0).sum(axis=0) / np.maximum(votes, 1), np.nan)


class BurstDeframer:
    """Joins the frames of each table, and the tables of each packet.

    While the sender runs on, a frame may be caught with only some of its profiles changed. The count is in the
    profile that changes last, so the first frame with a new count is whole, and only that one is read.
    """

    def __init__(self, framing: BurstFraming) -> None:
        self._framing, self._plan = framing, framing.plan
        self._rows = np.empty((0, self._plan.data_chirps))
        self._tables: list[np.ndarray] = []  # the bytes of those that no packet has used yet
        self._count: int | None = None
        self._given = 0  # packets of a long table that have been handed on
        self._last: Packet | None = None

    def add(self, rows: Real) -> tuple[Symbol | None, list[Packet]]:
        """Take one frame's delays in steps, with axes (loop, data chirp) and NaN where none was heard.

        Returns:
            The table's symbol, if it holds data and every chirp of it is known, and the packets that ended.
        """
        self._rows = rows if self._plan.live else np.vstack([self._rows, rows])[-_REMEMBERED_ROWS:]
        values = np.rint(agreed_steps(self._rows)) - LOWEST_STEPS
        if np.count_nonzero(values < -1) > np.count_nonzero(values >= -1):
            self._rows = self._rows[:0]
            return None, self.finish()
        values = np.where((values >= 0) & (values < self._plan.levels), values, ERASED).astype(int)
        symbol = None if (values == ERASED).any() else self._plan.symbol(values.tolist())
        if self._framing.tables_per_packet == 1:
            self._tables = [self._framing.content(values)]
            return symbol, self._from_long_table(last_try=False)
        return symbol, [] if values[-1] == ERASED else self._add_short_table(values)

    def pause(self) -> list[Packet]:
        """The sender has stopped, so its next frame holds another table. Returns the packets that this ends."""
        self._rows = self._rows[:0]
        if self._framing.tables_per_packet > 1:
            return []
        packets = self._from_long_table(last_try=True) if self._tables else []
        self._tables, self._given = [], 0
        return packets

    def finish(self) -> list[Packet]:
        """The sender is idle or gone. Returns the packets that it left unfinished."""
        packets = self.pause()
        if self._tables:
            packets += self._skip_to(0) + [Packet(None)] * bool(self._tables)
        self._tables, self._count, self._last = [], None, None
        return packets

    def _from_long_table(self, *, last_try: bool) -> list[Packet]:
        """Packets in order. One that fails waits for more frames, unless there will be none."""
        packets, count = [], self._framing.packets_per_table
        while self._given < count:
            packet = self._framing.packet(self._tables[0][self._given :: count])
            if packet.damaged and not last_try:
                break
            self._given += 1
            if packet.damaged or not _is_copy(packet, self._last):
                packets.append(packet)
            self._last = self._last if packet.damaged else packet
        return packets

    def _add_short_table(self, values: np.ndarray) -> list[Packet]:
        count, content = int(values[-1]) % COUNT, self._framing.content(values)
        if count != self._count:
            packets = self._skip_to(count)
            return packets + self._append(content)
        if not self._tables or self._plan.live:
            return []
        self._tables[-1] = content
        return self._from_short_tables()

    def _skip_to(self, count: int) -> list[Packet]:
        """Erase the tables that were missed before the one with that count."""
        if self._count is None:
            self._count = (count - 1) % COUNT
        packets = []
        for _ in range((count - self._count - 1) % COUNT):
            packets += self._append(np.full(self._framing.table_bytes, ERASED))
        return packets

    def _append(self, content: np.ndarray) -> list[Packet]:
        self._tables.append(content)
        self._count = ((self._count or 0) + 1) % COUNT
        size = self._framing.tables_per_packet
        if len(self._tables) > 2 * size:
            del self._tables[:size]
            return [Packet(None), *self._from_short_tables()]
        return self._from_short_tables()

    def _from_short_tables(self) -> list[Packet]:
        """A packet ends with a count of 3. Its check shows whether this is such a table, so it needs no marker."""
        if self._count != COUNT - 1:
            return []
        size = self._framing.codec.size
        packet = self._framing.packet(np.concatenate([np.full(size, ERASED), *self._tables])[-size:])
        if packet.damaged:
            return []
        lost = max(round(len(self._tables) / self._framing.tables_per_packet) - 1, 0)
        self._tables = []
        return [*[Packet(None)] * lost, packet]


def _is_copy(packet: Packet, other: Packet | None) -> bool:
    return other is not None and replace(packet, corrected_bytes=other.corrected_bytes) == other


class CheckedInbox(Inbox):
    """Delivers only messages that pass their own CRC. Two runs of a sender may use the same message number, and
    good packets of two messages must never be joined.
    """

    def add(self, packets: Iterable[Packet]) -> tuple[bytes, ...]:
        """The messages that these packets complete."""
        parts = ((whole[:-_CHECK_BYTES], whole[-_CHECK_BYTES:]) for whole in super().add(packets))
        return tuple(body for body, check in parts if zlib.crc32(body).to_bytes(_CHECK_BYTES) == check)
