"""The demos of the low-power xWRL radars (MMWAVE-L-SDK 5 and 6).

Their range profiles, heat maps, presence zones and statistics are skipped.
"""

import struct
from dataclasses import replace

import numpy as np

from mmw_jcr.recording.readers.tlv.packet import Damaged, Dialect, PacketHeader, Points, Tlvs, split_standard
from mmw_jcr.recording.readers.tlv.payloads import (
    cartesian_points,
    plausible,
    records,
    to_spherical,
    tracks_3d,
)

_XWRL6844 = 0xA6844
_PLATFORMS = (0xA6432, 0xA1432, _XWRL6844)
_COMPRESSED = 301
_UNITS_BYTES = 20
_POINT = np.dtype([("position", "<i2", 3), ("velocity", "<i2"), ("snr", "u1"), ("noise", "u1")])


def _split(packet: bytes) -> tuple[PacketHeader, Tlvs] | None:
    """Compressed points carry their own count, which is trusted before the header's."""
    if not (parts := split_standard(packet)):
        return None
    header, tlvs = parts
    if _COMPRESSED in tlvs:
        count = max(len(tlvs[_COMPRESSED]) - _UNITS_BYTES, 0) // _POINT.itemsize
        return header._replace(point_count=count), tlvs
    return parts if header.platform in _PLATFORMS else None


def _split_6_1(packet: bytes) -> tuple[PacketHeader, Tlvs] | None:
    parts = split_standard(packet)
    return parts if parts and parts[0].platform == _XWRL6844 and parts[0].version >> 16 >= 0x0601 else None


def _compressed_points(payload: bytes, tlvs: Tlvs) -> Points:
    """Four float32 units and two counts, then x, y, z, velocity, SNR and noise of each point as integers.

    The counts are of the points of major and of minor motion. SNR and noise are in dB.
    """
    rows = records(payload, _POINT, offset=_UNITS_BYTES)
    units = plausible(np.frombuffer(payload, "<f4", 4))
    if sum(struct.unpack_from("<HH", payload, 16)) != len(rows) or np.any(units < 0):
        raise Damaged
    position_m, velocity, snr_db, noise_db = (
        rows[name] * unit for name, unit in zip(_POINT.names or (), units, strict=True)
    )
    return Points(*to_spherical(*plausible(position_m).T), plausible(velocity), snr_db, snr_db + noise_db)


def _points_6_1(payload: bytes, tlvs: Tlvs) -> Points:
    """From SDK 6.1 on, a user found the SNR and the noise in steps of 0.01 dB, and not 0.1 dB."""
    points = cartesian_points(payload, tlvs)
    return replace(points, snr_db=points.snr_db / 10, power_db=points.power_db / 10)


LOW_POWER = Dialect(
    "an xWRL demo",
    _split,
    points={_COMPRESSED: _compressed_points, 1: cartesian_points},
    tracks={308: tracks_3d},
    command="chirpComnCfg",
)
LOW_POWER_6_1 = replace(LOW_POWER, split=_split_6_1, points={1: _points_6_1})
