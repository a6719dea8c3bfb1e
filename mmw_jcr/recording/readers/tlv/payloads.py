"""The layouts of points and tracks that several kinds of firmware share. All of them are little-endian."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mmw_jcr.config.limits import MAX_BOARD_TRACKS, MAX_POINTS
from mmw_jcr.recording.readers.tlv.packet import BoardTrack, Column, Damaged, Points, Tlvs, Unreadable

_SIDE_INFORMATION = 7
_MAX_FIGURE = 1e4  # metres, or metres a second
_UNITS_BYTES = 20
_COMPRESSED = np.dtype(
    [("elevation", "i1"), ("azimuth", "i1"), ("velocity", "<i2"), ("range", "<u2"), ("snr", "<u2")]
)
# The rest is the acceleration, a 4 x 4 error matrix, the gate's gain and a confidence.
_TRACK = np.dtype([("id", "<u4"), ("position", "<f4", 3), ("velocity", "<f4", 3), ("rest", "<f4", 21)])


def records(payload: bytes, layout: DTypeLike, *, offset: int = 0, most: int = MAX_POINTS) -> NDArray[Any]:
    """The records of one layout that fill a payload from byte ``offset`` on; ``most`` limits their number."""
    size = np.dtype(layout).itemsize
    if len(payload) < offset or (len(payload) - offset) % size:
        raise Unreadable(f"has {len(payload)} bytes, which do not make whole records of {size}")
    if len(payload) - offset > most * size:
        raise Damaged
    return np.frombuffer(payload[offset:], layout)


def plausible(values: NDArray[Any]) -> NDArray[np.float64]:
    """The values in double precision. NaN, or a figure beyond any radar's reach, marks the packet as damaged."""
    with np.errstate(invalid="ignore"):
        if not np.all(np.abs(values) < _MAX_FIGURE):
            raise Damaged
    return values.astype(np.float64)


def to_spherical(x: Column, y: Column, z: Column) -> tuple[Column, Column, Column | None]:
    """Range, azimuth and elevation. A board with no elevation antenna sets every z to zero, which gives None."""
    ground = np.hypot(x, y)
    return np.hypot(ground, z), np.arctan2(x, y), np.arctan2(z, ground) if z.any() else None


def ratio_to_db(ratio: NDArray[Any]) -> Column:
    """A ratio of powers in dB, and NaN where it is zero."""
    return 10 * np.log10(np.where(ratio > 0, ratio, np.nan))


def cartesian_points(payload: bytes, tlvs: Tlvs) -> Points:
    """Four float32 for each point: x, y and z in metres, and the radial velocity."""
    x, y, z, velocity = plausible(records(payload, ("<f4", 4))).T
    return Points(*to_spherical(x, y, z), velocity, *_side_information(tlvs, len(x)))


def spherical_points(payload: bytes, tlvs: Tlvs) -> Points:
    """Four float32 for each point: range in metres, azimuth and elevation in radians, and the radial velocity."""
    range_m, azimuth, elevation, velocity = plausible(records(payload, ("<f4", 4))).T
    return _checked(range_m, azimuth, elevation, velocity, *_side_information(tlvs, len(range_m)))


def compressed_points(payload: bytes, tlvs: Tlvs) -> Points:
    """Five float32 units, then five integers for each point, in the same order. The SNR is a ratio, not dB."""
    rows = records(payload, _COMPRESSED, offset=_UNITS_BYTES)
    units = plausible(np.frombuffer(payload, "<f4", 5))
    if len(rows) and np.any(units < 0):
        raise Damaged
    elevation, azimuth, velocity, range_m, snr = (
        rows[name] * unit for name, unit in zip(_COMPRESSED.names or (), units, strict=True)
    )
    return _checked(range_m, azimuth, elevation, velocity, ratio_to_db(snr), np.full(len(rows), np.nan))


def tracks_3d(payload: bytes) -> list[BoardTrack]:
    """The 112-byte records of TI's group tracker."""
    rows = records(payload, _TRACK, most=MAX_BOARD_TRACKS)
    columns = rows["id"].tolist(), plausible(rows["position"]).tolist(), plausible(rows["velocity"]).tolist()
    return [
        BoardTrack(number, tuple(position), tuple(velocity))
        for number, position, velocity in zip(*columns, strict=True)
    ]


def _checked(
    range_m: Column, azimuth: Column, elevation: Column, velocity: Column, snr_db: Column, power_db: Column
) -> Points:
    if np.any(range_m < 0) or np.any(np.abs([azimuth, elevation]) > np.pi):
        raise Damaged
    measured = elevation if elevation.any() else None
    return Points(plausible(range_m), azimuth, measured, plausible(velocity), snr_db, power_db)


def _side_information(tlvs: Tlvs, count: int) -> tuple[Column, Column]:
    """SNR and power in dB. The firmware sends each point's SNR and noise, in steps of 0.1 dB."""
    payload = tlvs.get(_SIDE_INFORMATION, b"")
    if len(payload) != 4 * count:
        return np.full(count, np.nan), np.full(count, np.nan)
    snr_db, noise_db = np.frombuffer(payload, "<i2").reshape(-1, 2).T / 10
    return snr_db, snr_db + noise_db
