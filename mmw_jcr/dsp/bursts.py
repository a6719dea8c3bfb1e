"""Doppler in a frame whose chirps come in bursts, and so are not evenly spaced.

The Doppler FFT runs from burst to burst, and each chirp of a burst is a slot. That measures Doppler finely, but
only modulo the burst rate. Where a burst holds the MIMO pattern several times, the phase from one of those loops
to the next tells which multiple of the burst rate to add.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Complex, Real
from mmw_jcr.config.slow_time import SlowTime


def slot_phasors(slow_time: SlowTime, doppler_bins: NDArray[Any]) -> Complex:
    """exp(2j pi f t): what a signed Doppler in bins adds at the instant of each slot, with axes (..., slot)."""
    shares = np.array(slow_time.times_s(slow_time.slots)) / slow_time.duration_s
    return np.asarray(np.exp(2j * np.pi * doppler_bins[..., None] * shares))


def signed_doppler(slow_time: SlowTime, values: Complex, doppler_bins: Real) -> Real:
    """Each cell's Doppler in bins, within the frame's unambiguous velocity.

    Args:
        slow_time: The instants of the chirps.
        values: The cells, with axes (cell, slot, rx).
        doppler_bins: Their Doppler in the map, counted from row 0.
    """
    rows, period = slow_time.repetitions, slow_time.mimo_period
    best = (doppler_bins + rows / 2) % rows - rows / 2
    limit = slow_time.duration_s / slow_time.mimo_interval_s / 2
    if limit < rows / 2 + 1e-6:
        return np.asarray(best)
    slowest, most, reach = best, np.full(len(best), -1.0), math.ceil(limit / rows)
    for multiple in range(-reach, reach + 1):
        bins = slowest + multiple * rows
        aligned = values * slot_phasors(slow_time, bins).conj()[..., None]
        summed = aligned.reshape(len(bins), -1, period * values.shape[2]).sum(axis=1)
        power = np.where(np.abs(bins) <= limit, (np.abs(summed) ** 2).sum(axis=1), -1.0)
        best, most = np.where(power > most, bins, best), np.maximum(power, most)
    return np.asarray(best)
