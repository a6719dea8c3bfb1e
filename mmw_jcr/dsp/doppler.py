"""Each cell's Doppler, and the readings of range and velocity that it allows."""

from typing import NamedTuple

import numpy as np
from scipy import special

from mmw_jcr.arrays import Complex, Real
from mmw_jcr.config import Profile
from mmw_jcr.dsp.bursts import signed_doppler, slot_phasors
from mmw_jcr.dsp.peaks import Peaks
from mmw_jcr.dsp.range_doppler import FEWEST_TAPERED_LOOPS, RangeDopplerMap
from mmw_jcr.dsp.scale import to_motion
from mmw_jcr.dsp.wave_fit import doppler_phasors

_MOTION_STEPS = 6  # for each multiple of the loop rate


class Readings(NamedTuple):
    """What each cell means under each Doppler hypothesis, for an echo; double the figures for a one-way path.

    Attributes:
        shifts: Each hypothesis's Doppler over the cell's own, in multiples of the loop rate.
        doppler_bins: Signed Doppler, with axes (cell, hypothesis).
        range_m: The same axes.
        velocity_mps: The same axes.
        span_mps: The width of the velocity interval within which the readings lie.
        aliased: Whether the hypotheses are aliases. If not, they differ only in the motion between the TX
            slots, which a frame of one loop or a stack of frames does not measure.
    """

    shifts: Real
    doppler_bins: Real
    range_m: Real
    velocity_mps: Real
    span_mps: float
    aliased: bool


class Doppler(NamedTuple):
    """Each cell's Doppler in bins, counted from row 0, and its standard deviation if the estimator gives one."""

    bins: Real
    std_bins: Real | None = None


def estimate_doppler(view: RangeDopplerMap, peaks: Peaks) -> Doppler:
    """The Doppler of these cells: between the rows of the map, or by pulse pairs if the rows are too few.

    Args:
        view: The map.
        peaks: Its cells.
    """
    if 1 < len(view.power) < FEWEST_TAPERED_LOOPS:
        return _pulse_pair(view, peaks)
    return Doppler(peaks.row + peaks.row_offset)


def _pulse_pair(view: RangeDopplerMap, peaks: Peaks) -> Doppler:
    """The phase of the correlation between each pulse and the next, summed over the channels."""
    slots, rx, pulses, _ = view.spectrum.shape
    series = np.fft.ifft(view.spectrum[..., peaks.column].astype(complex), axis=2, norm="forward")
    lag = (series[:, :, 1:] * series[:, :, :-1].conj()).sum(axis=(0, 1)).mean(axis=0)
    power = (np.abs(series) ** 2).sum(axis=(0, 1))
    power = (power[1:] + power[:-1]).mean(axis=0) / 2
    # CFAR's estimate holds the still echoes round a cell, which do not disturb its phase. The lower quartile
    # of the whole map is thermal noise.
    channels, quartile = slots * rx, np.partition(view.power, view.power.size // 4, axis=None)
    noise = pulses * float(quartile[view.power.size // 4]) * channels / special.gammaincinv(channels, 0.25)
    noise_to_signal = noise / np.maximum(power - noise, 0.1 * noise + 1e-30)
    variance = (noise_to_signal / (pulses - 1) + noise_to_signal**2 / 2) / ((pulses - 1) * channels)
    # Any further loss of correlation is a spread of speeds within the cell, which no averaging removes.
    variance += 2 * np.maximum(1 - np.abs(lag) / power - 2 * noise_to_signal, 0.0)
    return Doppler(np.angle(lag) * pulses / (2 * np.pi), np.sqrt(variance) * pulses / (2 * np.pi))


def compensate_motion(view: RangeDopplerMap, peaks: Peaks, doppler: Doppler) -> Complex:
    """The cells' values with axes (cell, slot, rx), less the phase that their Doppler adds from slot to slot.

    A Doppler of d bins in a map of L rows and N slots adds the phase 2 pi d s / (L N) in slot s.

    Args:
        view: The map.
        peaks: Its cells.
        doppler: Their Doppler, from ``estimate_doppler``.
    """
    slots, _, rows, _ = view.spectrum.shape
    values = view.spectrum[:, :, peaks.row, peaks.column].transpose(2, 0, 1).astype(complex)
    if view.frames > 1:  # a speed that frames can measure adds next to nothing within a loop
        return values
    # The Doppler window gives all slots one instant, so what is left between them is the row's own Doppler.
    bins = peaks.row if rows >= FEWEST_TAPERED_LOOPS else doppler.bins
    return values * doppler_phasors(bins / rows, slots).conj()[..., None]


def in_bursts(profile: Profile, view: RangeDopplerMap) -> bool:
    """Whether the map's Doppler comes from chirps that are not evenly spaced."""
    return not profile.slow_time.is_even and view.frames == 1 and len(view.power) > 1


def measure_motion(profile: Profile, view: RangeDopplerMap, peaks: Peaks) -> tuple[Doppler, Real, Complex]:
    """Estimate these cells' Doppler, and take its phase out of their slots.

    Returns:
        The Doppler in the map; the same in bins for ``readings_of``; and the values with axes (cell, slot, rx).
    """
    doppler = estimate_doppler(view, peaks)
    if not in_bursts(profile, view):
        return doppler, doppler.bins, compensate_motion(view, peaks, doppler)
    values = view.spectrum[:, :, peaks.row, peaks.column].transpose(2, 0, 1).astype(complex)
    bins = signed_doppler(profile.slow_time, values, doppler.bins)
    return doppler, bins, values * slot_phasors(profile.slow_time, bins).conj()[..., None]


def readings_of(
    profile: Profile, view: RangeDopplerMap, range_bins: Real, doppler_bins: Real, data_bins: float
) -> Readings:
    """The readings of cells at these positions, from which any data's shift has been taken out.

    Args:
        profile: The chirps that made the map.
        view: The map.
        range_bins: Each cell's position in range.
        doppler_bins: Each cell's position in Doppler, counted from row 0.
        data_bins: The range bins by which data shifted the beat.
    """
    slots, _, rows, _ = view.spectrum.shape
    if in_bursts(profile, view):  # the Doppler is signed already, and is the only hypothesis
        doppler = doppler_bins[:, None]
        range_m, velocity_mps = to_motion(profile, range_bins[:, None], doppler, data_bins)
        return Readings(np.zeros(1), doppler, range_m, velocity_mps, 2 * profile.max_velocity_mps, True)
    if rows > 1 and view.frames == 1:
        shifts, span = np.arange(slots, dtype=float), slots * rows
        doppler = (doppler_bins[:, None] + rows * shifts + span / 2) % span - span / 2
        range_m, velocity_mps = to_motion(profile, range_bins[:, None], doppler, data_bins)
        return Readings(shifts, doppler, range_m, velocity_mps, span * profile.velocity_resolution_mps, True)
    shifts = np.arange(slots * _MOTION_STEPS if slots > 1 else 1) / _MOTION_STEPS
    shifts = shifts if profile.slow_time.is_even else np.zeros(1)
    doppler = ((doppler_bins + rows / 2) % rows - rows / 2)[:, None].repeat(len(shifts), axis=1)
    bin_mps = view.velocity_resolution_mps if view.frames > 1 else profile.velocity_resolution_mps
    in_frame_bins = doppler * bin_mps / profile.velocity_resolution_mps
    range_m, velocity_mps = to_motion(profile, range_bins[:, None], in_frame_bins, data_bins)
    # A stack describes its middle frame, and is reported with its last.
    range_m += velocity_mps * (view.frames - 1) / 2 * profile.frame_period_s
    return Readings(shifts, doppler, range_m, velocity_mps, bin_mps * (rows if rows > 1 else slots), False)
