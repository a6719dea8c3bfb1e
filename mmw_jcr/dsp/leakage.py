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
    height, width = power.shape
    doppler = np.minimum(row, height - row)
    # Clutter removal leaves the leakage's drift in the next row. Beyond that is only the slope of its main lobe.
    on_slope = (doppler <= _MAIN_LOBE_BINS) & (power[row, column] <= power[0, column])
    still = (doppler <= 1) | on_slope
    reach = LEAKAGE_RANGE_M / profile.range_resolution_m
    leaks = (still & (range_bins < reach)) | (on_slope & (column <= _end_of_slope(power[0], reach)))
    if profile.sampling == "complex" and (far := width - column).min(initial=width) <= _far_bins(width):
        level = power[row, column]
        leaks |= (
            still & (far <= _SKIRT_BINS) & (level * _SKIRT_BELOW_LEAKAGE < power[0, : int(reach) + 1].max())
        )
        mirror = power[-row[:, None], (far[:, None] + np.arange(-1, 2)) % width].max(axis=1)
        leaks |= (far <= _far_bins(width)) & (level * _IMAGE_REJECTION < mirror)
    return leaks


def _far_bins(width: int) -> float:
    return max(_IMAGE_SHARE_OF_RANGE * width, _SKIRT_BINS)


def _end_of_slope(range_profile: Power, reach: float) -> int:
    """The last range bin of the slope down from a peak nearer than ``reach`` bins; -1 if there is none."""
    peak = end = int(range_profile[: int(reach) + 1].argmax())
    last = min(int(reach) + _SKIRT_BINS, len(range_profile) - 1)
    while end < last and range_profile[end + 1] < range_profile[end]:
        end += 1
    return end if end > peak and peak + 0.5 < reach else -1
