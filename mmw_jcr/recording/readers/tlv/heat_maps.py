"""The range profiles and heat maps that the out-of-box demo sends beside its points, as arrays in its own units.

No payload states its own shape, so each function takes it, and gives None for a payload of another size.
"""

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.recording.readers.tlv.packet import PacketHeader

RANGE_PROFILE, NOISE_PROFILE, AZIMUTH, RANGE_DOPPLER, AZIMUTH_ELEVATION = 2, 3, 4, 5, 8
MAP_TYPES = frozenset({RANGE_PROFILE, NOISE_PROFILE, AZIMUTH, RANGE_DOPPLER, AZIMUTH_ELEVATION})

_DB_PER_OCTAVE = 20 * np.log10(2)


def log_magnitudes(payload: bytes, range_bins: int) -> NDArray[np.float32] | None:
    """A profile or a range-Doppler map, with axes (Doppler, range) and zero Doppler in row 0.

    Each value is the sum over the virtual antennas of log2 of the magnitude, in fixed point. A profile has one row.
    """
    if not payload or not range_bins or len(payload) % (2 * range_bins):
        return None
    return np.frombuffer(payload, "<u2").reshape(range_bins, -1).T.astype(np.float32)


def antenna_samples(payload: bytes, range_bins: int, antennas: int) -> NDArray[np.complex64] | None:
    """The zero-Doppler bin of each virtual antenna, with axes (antenna, range). Q is sent before I."""
    if not payload or len(payload) != 4 * range_bins * antennas:
        return None
    imaginary, real = np.frombuffer(payload, "<i2").reshape(range_bins, antennas, 2).T
    return np.asarray(real + 1j * imaginary, np.complex64)


def db_per_count(header: PacketHeader, antennas: int) -> float | None:
    """The step of ``log_magnitudes`` in dB, or None for a chip whose fixed-point format we do not know.

    The firmware divides its sum by the next power of two, and not by the number of antennas.
    """
    if header.family not in (0x14, 0x16, 0x18, 0x64, 0x68):
        return None
    nine_bits = header.family != 0x16 and header.version >> 16 < 0x0302
    return float(_DB_PER_OCTAVE / (512 if nine_bits else 256) * (1 << (antennas - 1).bit_length()) / antennas)
