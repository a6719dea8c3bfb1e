"""What the computations over many frames share: the range FFT of each chirp, and the choice of range bins."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from mmw_jcr.config import Profile
from mmw_jcr.dsp.inputs import (
    as_rising,
    checked_cube,
    is_number,
    require_profile,
    single_precision,
    working_gain,
)
from mmw_jcr.dsp.windows import WindowName, window
from mmw_jcr.errors import ConfigError, DataError

Gate = tuple[float, float]
"""The nearest and the farthest range of a range gate, in metres."""

_LEAKAGE_BINS = 3  # the main lobe of the direct path from TX to RX, and of the ADC's offset


def range_spectra(
    cube: ArrayLike, profile: Profile, bins: slice = slice(None), window_name: WindowName = "hann"
) -> NDArray[np.complex128]:
    """The range FFT of every chirp, scaled so that a tone of amplitude A in the middle of a bin gives A.

    Args:
        cube: ADC samples with axes (chirp, rx, sample), at any scale and of any numeric dtype.
        profile: The chirps that made them.
        bins: The range bins to keep.
        window_name: The fast-time (range) window.

    Returns:
        Axes (loop, slot, rx, range). A slot is one chirp of the MIMO pattern, or of a burst if there are pauses.
    """
    samples, level = checked_cube(cube, profile)
    gain = working_gain(level)
    weights = window(window_name, profile.samples) * (1 if profile.is_complex else 2) / profile.samples
    weighted = single_precision(as_rising(samples, profile), gain) * weights.astype(np.float32)
    spectra = (fft.fft if profile.is_complex else fft.rfft)(weighted, overwrite_x=True)
    kept = spectra[..., : profile.range_bins][..., bins].astype(complex) / gain
    return kept.reshape(-1, profile.slow_time.slots, *kept.shape[1:])


def gate_bins(profile: Profile, gate_m: Gate | None, range_bias_m: float = 0.0) -> slice:
    """The range bins that a gate touches, of which there is at least one.

    Args:
        profile: The chirps.
        gate_m: The gate, whose far end may be infinite. None stands for every range but the three bins at
            either end of the spectrum, which hold the leakage from TX to RX.
        range_bias_m: Measured minus true range, from a calibration.
    """
    count = profile.range_bins
    if gate_m is None:
        margin = _LEAKAGE_BINS if count > 4 * _LEAKAGE_BINS else 0
        return slice(margin, count - margin)
    pair = isinstance(gate_m, tuple | list) and len(gate_m) == 2 and all(map(is_number, gate_m))
    if not (pair and 0 <= gate_m[0] <= gate_m[1]):
        raise ConfigError(f"a range gate is two distances of 0 m or more, the nearer first, not {gate_m!r}")
    near, far = (min(max((end + range_bias_m) / profile.range_resolution_m, 0), count) for end in gate_m)
    if round(near) >= count:
        last_m = (count - 1) * profile.range_resolution_m - range_bias_m
        raise ConfigError(f"{gate_m[0]:g} m is beyond the last range bin, which lies at {last_m:.2f} m")
    return slice(round(near), min(round(far) + 1, count))


def require_plain_frames(profile: Profile) -> None:
    """Raise ConfigError unless the phase of this profile's echoes shows nothing but their motion."""
    require_profile(profile)
    if profile.link:
        raise ConfigError(
            f"the frames of {profile.name} carry data, which shifts their range and phase; "
            "use a profile without a [link] table"
        )


def require_history(history_s: float) -> None:
    """Raise ConfigError unless this is a length of time above zero, which may be infinite."""
    if not (is_number(history_s) and history_s > 0):
        raise ConfigError(f"history_s must be a time above zero, not {history_s!r}")


def require_later(time_s: float, previous_s: float) -> None:
    """Raise DataError unless a frame's time is finite and follows that of the frame before."""
    if not (is_number(time_s) and previous_s < time_s < math.inf):
        raise DataError(f"frames must come in order of time, but {time_s!r} s follows {previous_s:g} s")
