"""The cells that hold the radar's own signal, and no target.

The TX couples straight into the RX, and the ADC has an offset. Both are still, and lie at the smallest ranges:
on the real boards that we have captures of, the peak is at 0.05 to 0.14 m. With complex sampling the spectrum
wraps round, so the skirt of that peak, and the I/Q image of any strong near echo, show at the largest ranges.
These cells are therefore never targets:

- range bin 0, and the last two bins (the last one, unless the sampling is complex);
- a cell nearer than 0.2 m and within one bin of zero Doppler, or on the slope down from such a peak;
- a still cell in the last four bins, if it is 10 dB or more below the leakage;
- a cell in the last 5 % of the range that is 30 dB or more below its mirror cell, and so is that echo's image.

A listener has no leakage of its own, so only the first rule applies to it.
"""

import numpy as np

from mmw_jcr.arrays import Flags, Indices, Power, Real
from mmw_jcr.config import Profile

LEAKAGE_RANGE_M = 0.2

_SKIRT_BINS = 4  # on either side of the leakage
_SKIRT_BELOW_LEAKAGE = 10.0  # in power; real skirts are 19 dB or more below
_IMAGE_SHARE_OF_RANGE = 0.05
_IMAGE_REJECTION = 1000.0  # in power; real images are 33 dB or more below their source
_MAIN_LOBE_BINS = 2


def at_zero_beat(profile: Profile, column: Indices, zero: int = 0) -> Flags:
    """Whether each range bin is at or before ``zero``, or among the last, where an offset's main lobe wraps to.

    Args:
        profile: The chirps that made the map.
        column: The range bins to test.
        zero: The bin of zero beat frequency, which data can shift.
    """
    return (column <= zero) | (column >= profile.range_bins - (2 if profile.sampling == "complex" else 1))


def is_leakage(
    profile: Profile,
    power: Power,
    row: Indices,
    column: Indices,
    range_bins: Real,
) -> Flags:
    """Whether each cell of an active radar's map holds leakage, or its skirt or an image at the far end.

    Args:
        profile: The chirps that made the map.
        power: The map, with axes (Doppler, range), before any clutter is removed across frames.
        row: Each cell's Doppler bin.
        column: Each cell's range bin.
        range_bins: Each cell's position between the range bins.
    """
    (height, width), reach = power.shape, LEAKAGE_RANGE_M / profile.range_resolution_m
    last_near = int(reach) + _SKIRT_BINS
    first_far = width - _far_bins(width) if profile.sampling == "complex" else width
    leaks = np.zeros(len(row), dtype=bool)
    if not len(suspects := np.flatnonzero((column <= last_near) | (column >= first_far))):
        return leaks
    near_profile = power[0, : last_near + 1].tolist()
    end_of_slope, leakage = _end_of_slope(near_profile, reach), max(near_profile[: int(reach) + 1])
    for cell in suspects.tolist():
        own_row, own_column = row.item(cell), column.item(cell)
        doppler, far, level = (
            min(own_row, height - own_row),
            width - own_column,
            power.item(own_row, own_column),
        )
        # Clutter removal leaves the leakage's drift in the next row. Beyond that is only its main lobe's slope.
        on_slope = doppler <= _MAIN_LOBE_BINS and level <= power.item(0, own_column)
        still = doppler <= 1 or on_slope
        leaks[cell] = (still and range_bins.item(cell) < reach) or (on_slope and own_column <= end_of_slope)
        if own_column >= first_far:
            skirt = still and far <= _SKIRT_BINS and level * _SKIRT_BELOW_LEAKAGE < leakage
            mirror = max(power.item(-own_row, (far + step) % width) for step in (-1, 0, 1))
            leaks[cell] |= skirt or level * _IMAGE_REJECTION < mirror
    return leaks


def _far_bins(width: int) -> float:
    return max(_IMAGE_SHARE_OF_RANGE * width, _SKIRT_BINS)


def _end_of_slope(near_profile: list[float], reach: float) -> int:
    """The last range bin of the slope down from a peak nearer than ``reach`` bins; -1 if there is none."""
    peak = end = near_profile.index(max(near_profile[: int(reach) + 1]))
    while end + 1 < len(near_profile) and near_profile[end + 1] < near_profile[end]:
        end += 1
    return end if end > peak and peak + 0.5 < reach else -1
