"""What the packets of all firmware have in common: a header, a chain of TLVs, and the cloud that they give."""

import struct
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.adc.wire import POINT_CLOUD_MAGIC
from mmw_jcr.config.limits import MAX_POINTS, MAX_TLVS

MAGIC = POINT_CLOUD_MAGIC
HEADER_BYTES = 40

_PADDED_TO_BYTES = 32
_MAX_SUBFRAME = 3
_NO_SUBFRAME = 2**32 - 1  # as the low-power chips write it

Column = NDArray[np.float64]
Tlvs = Mapping[int, bytes]
"""A packet's payloads by TLV type, in the order in which they were sent."""


class Damaged(Exception):
    """The packet holds values that no firmware would send."""


class Unreadable(Exception):
    """The packet is whole, but it is in a layout that we do not know. The message names the TLV."""


class PacketHeader(NamedTuple):
    """A packet's header. ``point_count`` is None if it has no such field, and ``cycles`` is then 0."""

    version: int
    platform: int
    frame: int
    cycles: int
    point_count: int | None
    tlv_count: int
    subframe: int

    @property
    def sdk(self) -> int:
        """The major version of the SDK that the firmware was built with."""
        return self.version >> 24

    @property
    def family(self) -> int:
        """The first two digits of the chip's name, read as hexadecimal: 0x68 for an IWR6843."""
        return self.platform >> 8 & 0xFF


@dataclass(frozen=True, eq=False)
class Points:
    """One frame's points in the sensor's axes. Every array has one value for each point.

    Attributes:
        range_m: Slant range.
        azimuth_rad: From boresight towards the right.
        elevation_rad: Upward, or None if the board measures none.
        velocity: Radial velocity, positive when receding: in m/s, or in Doppler bins if ``velocity_in_bins``.
        snr_db: NaN where the firmware sent none.
        power_db: On the firmware's own scale, and NaN where it sent none.
    """

    range_m: Column
    azimuth_rad: Column
    elevation_rad: Column | None
    velocity: Column
    snr_db: Column
    power_db: Column
    velocity_in_bins: bool = False

    def __len__(self) -> int:
        return len(self.range_m)


NO_POINTS = Points(np.zeros(0), np.zeros(0), None, np.zeros(0), np.zeros(0), np.zeros(0))


class BoardTrack(NamedTuple):
    """A track of the firmware's own tracker: (x, y, z) in the sensor's axes, and the velocity along them."""

    id: int
    position_m: tuple[float, ...]
    velocity_mps: tuple[float, ...]


@dataclass(frozen=True)
class Dialect:
    """How one family of firmware writes its packets. The same TLV type means different things in others.

    Attributes:
        name: What messages call the firmware.
        split: Takes a packet, and gives its header and TLVs, or None if it is not framed in this way.
        points: For each TLV type that holds points, a function of that payload and of all the TLVs.
        tracks: For each TLV type that holds tracks, a function of that payload.
        command: A command that every ``.cfg`` for this firmware has.
        clock_hz: For each chip family, the rate of the cycle counter in the header, where it is known.
        other_types: For a header that does not count the points, the types that are known to hold none.
        map_types: The types that hold the range profiles and heat maps which ``heat_maps`` reads.
    """

    name: str
    split: Callable[[bytes], tuple[PacketHeader, Tlvs] | None]
    points: Mapping[int, Callable[[bytes, Tlvs], Points]]
    tracks: Mapping[int, Callable[[bytes], list[BoardTrack]]] = field(default_factory=dict)
    command: str = "guiMonitor"
    clock_hz: Mapping[int, float] = field(default_factory=dict)
    other_types: frozenset[int] = frozenset()
    map_types: frozenset[int] = frozenset()


@dataclass(frozen=True, eq=False)
class Cloud:
    """What one packet says about one frame or sub-frame. ``types`` lists its TLVs.

    ``maps`` holds the payloads of its range profiles and heat maps, which are not yet decoded.
    """

    dialect: Dialect
    header: PacketHeader
    types: tuple[int, ...]
    points: Points
    tracks: list[BoardTrack]
    maps: Tlvs = field(default_factory=dict)


def split_standard(packet: bytes) -> tuple[PacketHeader, Tlvs] | None:
    """Split a packet that has the out-of-box demo's 40-byte header."""
    version, _, platform, frame, cycles, points, count, subframe = struct.unpack_from("<8I", packet, 8)
    header = PacketHeader(version, platform, frame, cycles, points, count, subframe)
    return split_tlvs(packet, header, HEADER_BYTES)


def split_tlvs(
    packet: bytes, header: PacketHeader, offset: int, *, length_includes_header: bool = False
) -> tuple[PacketHeader, Tlvs] | None:
    """Follow the chain of TLVs.

    Args:
        packet: All of its bytes, from the magic word on.
        header: As the dialect reads it.
        offset: Where the first TLV begins, in bytes.
        length_includes_header: Whether a TLV's length counts its own eight bytes of type and length.

    Returns:
        The header and the TLVs, or None unless the header is plausible and the chain ends at the padding.
    """
    if header.subframe == _NO_SUBFRAME:
        header = header._replace(subframe=0)
    if header.tlv_count > MAX_TLVS or (header.point_count or 0) > MAX_POINTS:
        return None
    tlvs = {}
    for _ in range(header.tlv_count):
        if offset + 8 > len(packet):
            return None
        kind, length = struct.unpack_from("<II", packet, offset)
        end = offset + length + (0 if length_includes_header else 8)
        if not kind or end < offset + 8:
            return None
        tlvs[kind], offset = packet[offset + 8 : end], end
    # With no TLV to vouch for it, a long tail is more likely to be the rest of another kind of header.
    most_padding = _PADDED_TO_BYTES * (2 if tlvs else 1)
    whole = 0 <= len(packet) - offset <= most_padding and header.subframe <= _MAX_SUBFRAME
    return (header, tlvs) if whole else None


def name_types(types: Iterable[int]) -> str:
    """TLV types as a message lists them."""
    return ", ".join(f"TLV {kind}" for kind in types) or "no TLV"
