"""The packets that TI's demos send on their data port, and the points in them."""

from dataclasses import dataclass

import numpy as np
from construct import Bytes, Int32ul, Struct
from numpy.typing import NDArray

from mmw_jcr.adc.wire import POINT_CLOUD_MAGIC
from mmw_jcr.config.limits import MAX_POINTS

MAGIC = POINT_CLOUD_MAGIC

_HEADER = Struct(
    "magic" / Bytes(8),
    "version" / Int32ul,
    "length" / Int32ul,
    "platform" / Int32ul,
    "frame" / Int32ul,
    "cycles" / Int32ul,
    "points" / Int32ul,
    "item_count" / Int32ul,
    "subframe" / Int32ul,
)
_ITEM = Struct("type" / Int32ul, "length" / Int32ul)
_POINTS, _SIDE_INFORMATION = 1, 7
_HEADER_BYTES = _HEADER.sizeof()
_MAX_PACKET_BYTES = 4 * 2**20
_MAX_ITEMS = 64
_MAX_FIGURE = 1e4  # metres, or metres a second


@dataclass(frozen=True, eq=False)
class Cloud:
    """One frame's points. SDK 1 and 2 give speeds in Doppler bins, and no SNR."""

    frame: int
    subframe: int
    version: int
    platform: int
    types: tuple[int, ...]
    points: NDArray[np.float64]  # (point, 4): x, y and z in metres, then radial velocity
    snr_db: NDArray[np.float64]  # (point,); NaN where the demo sent none
    velocity_in_bins: bool


class Decoder:
    """Takes bytes in pieces of any size. A damaged packet is dropped, and the next magic word starts afresh."""

    def __init__(self) -> None:
        self.damaged = 0
        self._buffer = bytearray()
        self._searched = 0  # bytes of the waiting packet in which no other packet begins

    def feed(self, data: bytes, *, last: bool = False) -> list[Cloud]:
        """The packets that are now whole. ``last`` says that no more bytes will come."""
        buffer = self._buffer
        clouds: list[Cloud] = []
        buffer += data
        while (start := buffer.find(MAGIC)) >= 0:
            del buffer[:start]
            length = int.from_bytes(buffer[12:16], "little") if len(buffer) >= 16 else _HEADER_BYTES
            broken = not _HEADER_BYTES <= length <= _MAX_PACKET_BYTES
            # After lost bytes the next packet begins inside this one's stated length.
            broken = broken or buffer.find(MAGIC, max(self._searched, 1), length + len(MAGIC) - 1) >= 0
            if not broken and not last and (len(buffer) < length or self._may_overlap(length)):
                self._searched = len(buffer) - len(MAGIC)
                return clouds
            cloud = None if broken or len(buffer) < length else _parse(bytes(buffer[:length]))
            if cloud:
                clouds.append(cloud)
            self.damaged += not cloud
            del buffer[: length if cloud else len(MAGIC)]
            self._searched = 0
        del buffer[: 1 - len(MAGIC)]
        return clouds

    def _may_overlap(self, length: int) -> bool:
        """Whether the packet's last bytes may yet turn out to begin a magic word."""
        return any(MAGIC.startswith(self._buffer[at : at + 8]) for at in range(length - 7, length))


def _parse(packet: bytes) -> Cloud | None:
    header = _HEADER.parse(packet)
    if header.item_count > _MAX_ITEMS or header.points > MAX_POINTS:
        return None
    early = header.version >> 24 in (1, 2)
    # The early xWR14xx demo, and the first for the xWR16xx, have no sub-frame number.
    for size in (_HEADER_BYTES, _HEADER_BYTES - 4)[: 1 + early]:
        subframe = header.subframe if size == _HEADER_BYTES else 0
        items = _items(packet, size, header.item_count)
        points = None if items is None or subframe > 3 else _points(items.get(_POINTS, b""), early)
        if items is None or points is None or (len(points) not in (0, header.points) and not early):
            continue
        side = items.get(_SIDE_INFORMATION, b"")
        snr_db = np.full(len(points), np.nan)
        if len(side) == 4 * len(points) and not early:
            snr_db = np.frombuffer(side, "<i2")[::2] / 10
        return Cloud(
            header.frame, subframe, header.version, header.platform, tuple(items), points, snr_db, early
        )
    return None


def _items(packet: bytes, at: int, count: int) -> dict[int, bytes] | None:
    """The payloads by type; None unless they fill the packet up to its padding."""
    items = {}
    for _ in range(count):
        if at + 8 > len(packet):
            return None
        item = _ITEM.parse(packet[at : at + 8])
        items[item.type] = packet[at + 8 : at + 8 + item.length]
        at += 8 + item.length
    return items if 0 <= len(packet) - at <= 64 and 0 not in items else None


def _points(payload: bytes, early: bool) -> NDArray[np.float64] | None:
    if not payload:
        return np.zeros((0, 4))
    if early:  # a count and a Q format, then range bin, Doppler bin, peak, x, y and z for each point
        count, q_format = (int.from_bytes(payload[at : at + 2], "little") for at in (0, 2))
        if len(payload) != 4 + 12 * count or q_format > 15 or count > MAX_POINTS:
            return None
        rows = np.frombuffer(payload, "<i2", offset=4).reshape(-1, 6)
        return np.column_stack([rows[:, 3:] / 2**q_format, rows[:, 1]])
    if len(payload) % 16:
        return None
    points = np.frombuffer(payload, "<f4").reshape(-1, 4)
    with np.errstate(invalid="ignore"):
        return points.astype(np.float64) if np.all(np.abs(points) < _MAX_FIGURE) else None
