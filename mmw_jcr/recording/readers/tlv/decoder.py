"""Finding the packets in a stream of bytes, and reading each in its own dialect."""

from collections.abc import Iterator

from mmw_jcr.config.limits import MAX_PACKET_BYTES
from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers.tlv.dialects import DIALECTS
from mmw_jcr.recording.readers.tlv.packet import (
    HEADER_BYTES,
    MAGIC,
    NO_POINTS,
    Cloud,
    Damaged,
    Dialect,
    PacketHeader,
    Tlvs,
    Unreadable,
    name_types,
)

_FOREIGN_POINTS = frozenset({3001})  # points that the header may not count


class Decoder:
    """Takes bytes in pieces of any size. A damaged packet is dropped, and the next magic word starts afresh.

    Args:
        source: What messages call the stream.

    Attributes:
        damaged: The number of packets dropped so far.
        oddity: What was wrong with the last whole packet that was dropped as unreadable, if there was one.
    """

    def __init__(self, source: str = "the stream") -> None:
        self.source, self.damaged, self.oddity = source, 0, ""
        self._buffer = bytearray()
        self._searched = 0  # bytes of the waiting packet in which no other packet begins
        self._trusted = False  # whether the last packet with points could be read

    def feed(self, data: bytes, *, last: bool = False) -> Iterator[Cloud]:
        """Yield the packets that ``data`` completes. ``last`` says that no more bytes will come.

        Raises:
            DataError: A whole packet has points that cannot be read. A single one that follows readable
                points is taken for damage instead, because one wrong bit can change a TLV's type.
        """
        buffer = self._buffer
        buffer += data
        while (start := buffer.find(MAGIC)) >= 0:
            del buffer[:start]
            length = int.from_bytes(buffer[12:16], "little") if len(buffer) >= 16 else HEADER_BYTES
            broken = not HEADER_BYTES <= length <= MAX_PACKET_BYTES
            # After lost bytes the next packet begins inside this one's stated length.
            broken = broken or buffer.find(MAGIC, max(self._searched, 1), length + len(MAGIC) - 1) >= 0
            if not broken and not last and (len(buffer) < length or self._may_overlap(length)):
                self._searched = len(buffer) - len(MAGIC)
                return
            cloud = None if broken or len(buffer) < length else self._read(bytes(buffer[:length]))
            del buffer[: length if cloud else len(MAGIC)]
            self._searched = 0
            if cloud:
                yield cloud
            else:
                self.damaged += 1
        del buffer[: 1 - len(MAGIC)]

    def _may_overlap(self, length: int) -> bool:
        """Whether the packet's last bytes may yet turn out to begin a magic word."""
        return any(MAGIC.startswith(self._buffer[at : at + 8]) for at in range(length - 7, length))

    def _read(self, packet: bytes) -> Cloud | None:
        try:
            cloud = _read_packet(packet)
        except Damaged:
            return None
        except Unreadable as reason:
            if not self._trusted:
                raise DataError(
                    f"{self.source} cannot be read: {reason}. Use the out-of-box demo with the points turned "
                    "on in guiMonitor, or TI's 3D people-tracking or people-counting firmware"
                ) from None
            self._trusted, self.oddity = False, str(reason)
            return None
        self._trusted |= len(cloud.points) > 0
        return cloud


def _read_packet(packet: bytes) -> Cloud:
    """Read a packet in the first dialect that knows its points, else its tracks, else its framing."""
    readings = [(dialect, *parts) for dialect in DIALECTS if (parts := dialect.split(packet))]
    if not readings:
        raise Damaged
    dialect, header, tlvs = max(
        readings,
        key=lambda one: (bool(one[0].points.keys() & one[2]), bool(one[0].tracks.keys() & one[2])),
    )
    points, tracks = NO_POINTS, []
    for kind, payload in tlvs.items():
        try:
            if payload and kind in dialect.points and not len(points):
                points = dialect.points[kind](payload, tlvs)
            elif kind in dialect.tracks:
                tracks += dialect.tracks[kind](payload)
        except Unreadable as reason:
            raise Unreadable(f"TLV {kind} of frame {header.frame} {reason}") from None
    if not len(points):
        _require_empty(dialect, header, tlvs)
    elif header.point_count not in (None, len(points)) and not points.velocity_in_bins:
        raise Damaged
    maps = {kind: payload for kind, payload in tlvs.items() if payload and kind in dialect.map_types}
    return Cloud(dialect, header, tuple(tlvs), points, tracks, maps)


def _require_empty(dialect: Dialect, header: PacketHeader, tlvs: Tlvs) -> None:
    """Raise unless a packet that gave no points really has none."""
    if header.point_count is None:
        unknown = tlvs.keys() - {*dialect.points, *dialect.tracks, *dialect.other_types}
    else:
        unknown = tlvs.keys() & _FOREIGN_POINTS
    if unknown:
        raise Unreadable(f"frame {header.frame} holds {name_types(sorted(unknown))}, in an unknown layout")
    if header.point_count and not dialect.points.keys() & tlvs.keys():
        raise Unreadable(
            f"frame {header.frame} announces {header.point_count} objects and holds {name_types(tlvs)}, "
            "but no point cloud in a known layout"
        )
    if header.point_count:
        raise Damaged
