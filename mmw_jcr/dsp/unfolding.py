"""How well each Doppler hypothesis fits the virtual array.

The TX slots of a loop are sent one after another, so a moving target's phase advances from slot to slot. A
Doppler that is wrong by a multiple of the loop rate leaves a phase step between the TX, which a plane wave
cannot explain. On a real board the right Doppler leaves a misfit too: the channels are not calibrated, and a
cell holds several scatterers. The size of that error is unknown, so the likelihood compares misfits by their
ratio (as Student's t does) and not by their difference over thermal noise:

    L = (misfit + floor) ** -k + (no_plane_wave + noise) ** -k

Misfit and noise are shares of the cell's power. The second term stands for a cell that is no plane wave under
any hypothesis, and so takes away the evidence where even the best one fits badly.
"""

import numpy as np

from mmw_jcr.arrays import Flags, Real

RULED_OUT = -7.0
"""An alias whose log-likelihood is this far below the reported reading's is dropped."""

_SLOWEST_PRIOR = 4.0  # log odds by which a faster alias must beat the slowest
_STILL_PRIOR = 2.5  # more log odds round zero Doppler, where the whole still world lies
_STILL_BINS, _STILL_SHARE = 2.5, 0.1  # that is the window's main lobe, or this share of a short map's rows
_AT_REST_PRIOR = 2.5  # log odds against motion between the slots, where only the angles depend on it

_MISFIT_FLOOR = 0.02  # channel errors of about 8 degrees, which an uncalibrated board has
_NO_PLANE_WAVE = 0.2
# In simulated cells of one to six scatterers, the odds of the right alias grow with the misfit ratio to the
# power 4.7 on 8 channels and 9 on 12. These give 4.2 and 5: on a real board, errors are common to a TX's
# channels, so more channels are not as much more evidence.
_EXPONENT_PER_CHANNEL = 0.7
_MAX_EXPONENT = 5.0


def log_likelihood(misfit: Real, noise: Real, channels: int) -> Real:
    """The natural logarithm of each hypothesis's likelihood, up to a constant for each cell.

    Args:
        misfit: Share of the cell's power that the fit leaves, with axes (cell, hypothesis).
        noise: Share of each cell's power that is noise.
        channels: Size of the virtual array. Two channels fit any hypothesis.
    """
    floor, no_plane_wave, exponent = likelihood_terms(channels)
    return np.log((misfit + floor) ** -exponent + (no_plane_wave + noise[:, None]) ** -exponent)


def likelihood_terms(channels: int) -> tuple[float, float, float]:
    """The floor, no_plane_wave and k of the likelihood, for a virtual array of that size."""
    return _MISFIT_FLOOR, _NO_PLANE_WAVE, min(_EXPONENT_PER_CHANNEL * max(channels - 2, 0), _MAX_EXPONENT)


def slowest(doppler_bins: Real) -> Flags:
    """Marks each cell's slowest hypothesis, given signed Doppler with axes (cell, hypothesis)."""
    return np.asarray(np.arange(doppler_bins.shape[1]) == np.abs(doppler_bins).argmin(axis=1)[:, None])


def alias_prior(doppler_bins: Real, rows: int) -> Real:
    """The log prior of each alias, given signed Doppler with axes (cell, alias) in a map of so many rows."""
    still = np.abs(doppler_bins) < min(_STILL_BINS, _STILL_SHARE * rows)
    return np.where(slowest(doppler_bins), _SLOWEST_PRIOR + _STILL_PRIOR * still, 0.0)


def motion_prior(shifts: Real, slots: int) -> Real:
    """The log prior of each unmeasured Doppler, in multiples of the loop rate: rest, then slow before fast."""
    speed = np.minimum(shifts, slots - shifts)
    return -_AT_REST_PRIOR * (speed > 0) - 2 * speed
