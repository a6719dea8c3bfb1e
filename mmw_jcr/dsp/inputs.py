"""Checks on what a caller hands to the signal chain, and the scaling that keeps a cube within float32."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmw_jcr.adc.codec import Channels
from mmw_jcr.arrays import Cube
from mmw_jcr.config import Profile
from mmw_jcr.config.arguments import refusal
from mmw_jcr.errors import DataError

# Between these RMS levels, neither a cell's power nor the noise under it leaves the range of float32.
_SAFE_LEVELS = 2.0**-8, 2.0**24
_WORKING_LEVEL = 2.0**8
_EXTREME_LEVEL = 1e140  # beyond this, a power no longer fits float64


def is_number(value: object) -> bool:
    """Whether a value is a real number, which may be infinite but is neither NaN nor a bool."""
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)


def is_whole(value: object) -> bool:
    """Whether a value is an integer, and not a bool."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def require_type(name: str, value: object, kind: type, *, optional: bool = False) -> None:
    """Raise ConfigError unless the argument ``name`` is of that class, or is None and optional."""
    if not (isinstance(value, (bool, np.bool_) if kind is bool else kind) or (optional and value is None)):
        wanted = "True or False" if kind is bool else f"a {kind.__name__}" + " or None" * optional
        raise refusal(name, wanted, value)


def require_profile(profile: Profile) -> None:
    """Raise ConfigError unless this is a Profile."""
    if not isinstance(profile, Profile):
        raise refusal("profile", "a Profile, as load_profile gives", profile)


def as_rising(cube: NDArray[Any], profile: Profile) -> NDArray[Any]:
    """The samples that a rising ramp would give. A falling one passes the same frequencies in reverse order."""
    return cube[..., ::-1] if profile.slope_hz_per_s < 0 else cube


def numbers(name: str, values: ArrayLike) -> NDArray[Any]:
    """The argument ``name`` as an array of any numeric dtype, without a copy where it is one already."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise DataError(f"{name} must be an array of numbers, but its rows differ in length") from None
    if array.dtype.kind not in "iufc":
        what = array.dtype if isinstance(values, np.ndarray) else type(values).__name__
        remedy = "; unpack turns a frame's bytes into a cube" * (name == "the cube")
        raise DataError(f"{name} must be an array of numbers, not {what}{remedy}")
    return array


def held_cube(samples: ArrayLike | Channels) -> Cube | None:
    """The array behind these samples, or None if they are still a frame's bytes, and so sound ADC counts."""
    return vars(samples).get("cube") if isinstance(samples, Channels) else numbers("the cube", samples)


def checked_cube(cube: ArrayLike, profile: Profile | None = None) -> tuple[Cube, float]:
    """Check one frame's samples, without changing or copying them.

    Args:
        cube: Samples with axes (chirp, rx, sample), at any scale and of any numeric dtype.
        profile: If given, the cube must have its shape, and be complex or real as its sampling is.

    Returns:
        The cube as an array, and its RMS level in its own units.
    """
    array = numbers("the cube", cube)
    if array.ndim != 3 or not array.size or (profile and array.shape != profile.shape):
        wanted = f", which for {profile.name} is the shape {profile.shape}" if profile else ""
        raise DataError(f"a cube is one frame with axes (chirp, rx, sample){wanted}; this is {array.shape}")
    if profile and np.iscomplexobj(array) != profile.is_complex:
        raise DataError(
            f"{profile.name} has complex sampling, but the cube is real; pass I + 1j * Q"
            if profile.is_complex
            else f"{profile.name} has real sampling, but the cube is complex; pass its real part"
        )
    return array, _rms(array)


def _rms(cube: Cube) -> float:
    with np.errstate(all="ignore"):
        if cube.dtype.char in "fdFD" and 1e-20 < (energy := float(np.vdot(cube, cube).real)) < 1e30:
            return math.sqrt(energy / cube.size)
        if not np.isfinite(cube).all():
            raise DataError(
                "the cube holds NaN or infinite samples; replace them, with zeros if they are lost"
            )
        size = np.abs(cube.astype(np.result_type(cube, np.float64)))
    if not (peak := size.max()):
        return 0.0
    if not 1 / _EXTREME_LEVEL < peak < _EXTREME_LEVEL:
        raise DataError(f"samples of size {peak:.0e} have a power that no float can hold; scale the cube")
    return float(peak * np.sqrt(np.mean(np.square(size / peak))))


def working_gain(level: float, present: float = 1.0) -> float:
    """The power of two that makes a cube of this RMS level safe in float32; ``present`` if that will do."""
    if not level or _SAFE_LEVELS[0] <= level * present <= _SAFE_LEVELS[1]:
        return present
    return 2.0 ** round(math.log2(_WORKING_LEVEL / level))


def single_precision(samples: NDArray[Any], gain: float) -> NDArray[Any]:
    """The samples times a gain, as complex64 or float32. It is the same array if nothing needs to change."""
    kind = np.complex64 if np.iscomplexobj(samples) else np.float32
    return (samples if gain == 1 else samples * np.float64(gain)).astype(kind, copy=False)
