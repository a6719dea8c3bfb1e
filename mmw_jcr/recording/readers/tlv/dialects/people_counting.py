"""The 3D people-counting firmware of TI's Industrial Toolbox, whose header has 48 bytes and a checksum."""

import struct

from mmw_jcr.recording.readers.tlv.packet import Dialect, PacketHeader, Tlvs, split_tlvs
from mmw_jcr.recording.readers.tlv.payloads import compressed_points, tracks_3d

# After the magic word: version, length, platform, frame, sub-frame, four timing figures, TLV count, checksum.
_HEADER = struct.Struct("<8x5I16x2H")


def _split(packet: bytes) -> tuple[PacketHeader, Tlvs] | None:
    if len(packet) < _HEADER.size:
        return None
    version, _, platform, frame, subframe, count, checksum = _HEADER.unpack_from(packet)
    total = sum(struct.unpack_from("<23H", packet))
    if checksum != ~((total >> 16) + (total & 0xFFFF)) & 0xFFFF:
        return None
    header = PacketHeader(version, platform, frame, 0, None, count, subframe)
    return split_tlvs(packet, header, _HEADER.size, length_includes_header=True)


PEOPLE_COUNTING = Dialect(
    "the people-counting firmware",
    _split,
    points={6: compressed_points},
    tracks={7: tracks_3d},
    command="trackingCfg",
    other_types=frozenset({8, 11}),  # the track of each point, and a presence flag
)
