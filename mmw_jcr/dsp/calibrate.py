"""Measuring a board's calibration from frames of one still reflector at a known position."""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from mmw_jcr.arrays import Cube
from mmw_jcr.config import ChirpTable, Profile
from mmw_jcr.config.arguments import check_positive, number
from mmw_jcr.config.calibration import Calibration, Channel
from mmw_jcr.dsp.inputs import as_rising, checked_cube, require_profile
from mmw_jcr.dsp.peaks import refine_tone, tone
from mmw_jcr.dsp.windows import window
from mmw_jcr.errors import ConfigError, DataError

_LEAST_SNR_DB = 20.0
_LEAST_COHERENCE = 0.9
_WEAKEST_CHANNEL_DB = -20.0


def calibrate(
    profile: Profile,
    cubes: Iterable[Cube],
    range_m: float,
    *,
    azimuth_rad: float = 0.0,
    search_m: float = 0.5,
) -> Calibration:
    """Measure the range bias and each channel's gain, as its response over that of an ideal plane wave.

    The DDM sign shows only where the pattern leaves a sub-band empty; elsewhere it is stored as +1.

    Args:
        profile: The chirps of every frame.
        cubes: Frames of the reflector, each with axes (chirp, rx, sample). The first 1000 are used.
        range_m: The reflector's true range.
        azimuth_rad: Its true azimuth, positive to the right.
        search_m: The reflector is the strongest still echo within this distance, or three bins, of ``range_m``.
    """
    require_profile(profile)
    number("azimuth_rad", azimuth_rad, -math.pi / 2, math.pi / 2)
    check_positive("search_m", search_m)
    if not 0 < number("range_m", range_m) < profile.max_range_m:
        raise ConfigError(
            f"the reflector must be within the profile's {profile.max_range_m:.3g} m, not at {range_m:g} m"
        )
    slots, senders = profile.slow_time.slots, list(profile.mimo.tx)
    code = ChirpTable.plain(profile).quantised(profile.board).weights()[:slots, senders]
    if np.linalg.matrix_rank(code) < len(senders):
        raise ConfigError("this profile's TX cannot be told apart; calibrate with a TDM, BPM or DDM profile")
    checked = (checked_cube(cube, profile)[0] for cube in itertools.islice(cubes, 1000))
    still = [cube.reshape(-1, slots, *cube.shape[1:]).mean(axis=0) for cube in checked]
    if not still:
        raise DataError("there is no complete frame to calibrate from")

    taper = window("hann", profile.samples)
    tapered = as_rising(np.array(still), profile) * taper  # (frame, slot, rx, sample)
    power = (np.abs(np.fft.fft(tapered)) ** 2).sum(axis=(0, 1, 2))[: profile.range_bins]
    centre, reach = range_m / profile.range_resolution_m, max(search_m / profile.range_resolution_m, 3)
    low, high = max(math.ceil(centre - reach), 1), min(math.floor(centre + reach), len(power) - 2)
    column = low + int(power[low : high + 1].argmax())
    snr_db = 10 * np.log10((power[column] + 1e-30) / (np.median(power) + 1e-30))
    if snr_db < _LEAST_SNR_DB or power[column] < power[column - 1 : column + 2].max():
        raise DataError(
            f"no still reflector stands {_LEAST_SNR_DB:.0f} dB over the floor between "
            f"{low * profile.range_resolution_m:.2f} and {high * profile.range_resolution_m:.2f} m "
            f"(the most is {snr_db:.0f} dB); check --range, or use a larger reflector"
        )
    bins = refine_tone(tapered, float(column))
    # Frames may differ by a common phase, so take what they share rather than their mean.
    _, strength, shared = np.linalg.svd(
        (tapered @ tone(profile.samples, -bins)).reshape(len(still), -1), full_matrices=False
    )
    if strength[0] ** 2 < _LEAST_COHERENCE * (strength**2).sum():
        raise DataError("the echo changes from frame to frame; keep the board and the reflector still")
    values = shared[0].reshape(slots, -1)

    straight, mirrored = (
        np.linalg.norm(values - c @ np.linalg.pinv(c) @ values) for c in (code, code.conj())
    )
    flipped = profile.mimo.has_empty_bands and mirrored < straight / 2
    board = profile.board
    across = np.array(board.tx_positions)[senders, :1] + np.array(board.rx_positions)[list(profile.rx), 0]
    response = np.linalg.pinv(code.conj() if flipped else code) @ values
    response *= np.exp(-2j * np.pi * across * math.sin(azimuth_rad))
    level_db = 20 * np.log10(np.abs(response) / np.abs(response).max() + 1e-9)
    if level_db.min() < _WEAKEST_CHANNEL_DB:
        tx, rx = np.unravel_index(level_db.argmin(), level_db.shape)
        raise DataError(
            f"TX{senders[tx]} with RX{profile.rx[rx]} is {-level_db.min():.0f} dB weak; check the antennas"
        )
    gain_db, phase_deg = level_db - level_db[0, 0], np.degrees(np.angle(response / response[0, 0]))
    return Calibration(
        board=board.name,
        range_bias_m=round(bins * profile.range_resolution_m - range_m, 5),
        ddm_sign=-1 if flipped else 1,
        channels=tuple(
            Channel(
                tx=tx, rx=rx, gain_db=round(gain_db[t, r], 3) + 0.0, phase_deg=round(phase_deg[t, r], 2) + 0.0
            )
            for t, tx in enumerate(senders)
            for r, rx in enumerate(profile.rx)
        ),
    )
