"""The out-of-box demo of SDK 1 and 2, which gives speeds in Doppler bins and no SNR."""

import struct

import numpy as np

from mmw_jcr.recording.readers.tlv.heat_maps import MAP_TYPES
from mmw_jcr.recording.readers.tlv.packet import (
    HEADER_BYTES,
    Damaged,
    Dialect,
    PacketHeader,
    Points,
    Tlvs,
    split_standard,
    split_tlvs,
)
from mmw_jcr.recording.readers.tlv.payloads import ratio_to_db, records, to_spherical

_POINT = np.dtype([("range_bin", "<u2"), ("doppler_bin", "<i2"), ("peak", "<u2"), ("xyz", "<i2", 3)])


def _split(packet: bytes) -> tuple[PacketHeader, Tlvs] | None:
    version, _, platform, frame, cycles, points, count = struct.unpack_from("<7I", packet, 8)
    header = PacketHeader(version, platform, frame, cycles, points, count, 0)
    if header.sdk not in (1, 2):
        return None
    # The xWR14xx demo, and the first one for the xWR16xx, have no sub-frame number.
    return split_standard(packet) or split_tlvs(packet, header, HEADER_BYTES - 4)


def _points(payload: bytes, tlvs: Tlvs) -> Points:
    """A count and the number of fractional bits in x, y and z, then the points. A peak is a magnitude."""
    rows = records(payload, _POINT, offset=4)
    count, fractional_bits = struct.unpack_from("<HH", payload)
    if count != len(rows) or fractional_bits > 15:
        raise Damaged
    return Points(
        *to_spherical(*(rows["xyz"] / 2**fractional_bits).T),
        velocity=rows["doppler_bin"].astype(np.float64),
        snr_db=np.full(count, np.nan),
        power_db=ratio_to_db(rows["peak"].astype(np.float64) ** 2),
        velocity_in_bins=True,
    )


EARLY_DEMO = Dialect(
    "the out-of-box demo of SDK 1 or 2",
    _split,
    points={1: _points},
    clock_hz={0x14: 200e6, 0x16: 600e6},  # on the xWR16xx it is the DSP that stamps the packet
    map_types=MAP_TYPES,
)
