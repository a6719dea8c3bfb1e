"""Checks of the arguments that users pass to links, pipelines, waveforms and the coexistence models."""

import math
import reprlib
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from mmw_jcr.config import Profile
from mmw_jcr.dsp.inputs import checked_cube
from mmw_jcr.errors import ConfigError, DataError

_LINK_LEVELS = 1e-9, 1e9  # between these, every power in a listener fits single precision


def _shown(value: object) -> str:
    return f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else reprlib.repr(value)


def check_type(name: str, value: object, *kinds: type | None, remedy: str = "") -> None:
    """Raise ConfigError unless ``value`` is of one of ``kinds``, where None allows None."""
    if not isinstance(value, tuple(kind or type(None) for kind in kinds)):
        wanted = " or ".join(kind.__name__ if kind else "None" for kind in kinds)
        raise ConfigError(f"{name} must be of type {wanted}, not {_shown(value)}{remedy and '; '}{remedy}")


def check_flag(name: str, value: object) -> None:
    """Raise ConfigError unless ``value`` is true or false. The text "no" would otherwise count as true."""
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise ConfigError(f"{name} must be True or False, not {_shown(value)}")


def check_choice(name: str, value: object, choices: Collection[Any]) -> None:
    """Raise ConfigError unless ``value`` is one of ``choices``."""
    if isinstance(value, np.ndarray) or value not in tuple(choices):
        raise ConfigError(f"{name} must be one of {', '.join(map(repr, choices))}, not {_shown(value)}")


def check_role(role: object) -> None:
    """Raise ConfigError unless ``role`` is "active" or "passive"."""
    check_choice("role", role, ("active", "passive"))


def check_whole(name: str, value: Any, least: float = 0, most: float = math.inf) -> None:
    """Raise ConfigError unless ``value`` is a whole number from ``least`` to ``most``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise ConfigError(f"{name} must be a whole number{_limits(least, most)}, not {_shown(value)}")


def check_number(name: str, value: Any, least: float = -math.inf, most: float = math.inf) -> None:
    """Raise ConfigError unless ``value`` is a finite number from ``least`` to ``most``."""
    if not _is_finite(value) or not least <= value <= most:
        raise ConfigError(f"{name} must be a finite number{_limits(least, most)}, not {_shown(value)}")


def check_positive(name: str, value: Any) -> None:
    """Raise ConfigError unless ``value`` is a finite number above zero."""
    if not _is_finite(value) or value <= 0:
        raise ConfigError(f"{name} must be a finite number above 0, not {_shown(value)}")


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _limits(least: float, most: float) -> str:
    if most < math.inf:
        return f" from {least} to {most}"
    return f" of {least} or more" if least > -math.inf else ""


def check_cube(cube: Any, profile: Profile) -> None:
    """Raise DataError unless ``cube`` is one finite frame of the profile, at a level that a link can read."""
    if not isinstance(cube, np.ndarray):
        raise DataError(f"a cube is an array with axes (chirp, rx, sample), not {_shown(cube)}")
    level = checked_cube(cube, profile)[1]
    if level and not _LINK_LEVELS[0] <= level <= _LINK_LEVELS[1]:
        raise DataError(
            f"a link reads samples with an RMS level from {_LINK_LEVELS[0]:g} to {_LINK_LEVELS[1]:g}, not "
            f"{level:.1g}; scale the cube"
        )


def as_message(message: object) -> bytes:
    """A copy of a message's bytes. Text is refused, since the listener could not know its encoding."""
    if not isinstance(message, bytes | bytearray | memoryview):
        remedy = "; pass text.encode()" if isinstance(message, str) else ""
        raise ConfigError(f"a message must be bytes, not {_shown(message)}{remedy}")
    return bytes(message)
