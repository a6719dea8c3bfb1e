"""Checks of the cubes and messages that users pass to links."""

from typing import Any

import numpy as np

from mmw_jcr.arrays import Cube, Power
from mmw_jcr.config import Profile
from mmw_jcr.config.arguments import shown
from mmw_jcr.dsp.inputs import checked_cube
from mmw_jcr.errors import ConfigError, DataError

_LINK_LEVELS = 1e-9, 1e9  # between these, every power in a listener fits single precision
_USUAL_MAP_POWERS = 1e-10, 1e16  # well inside the squares of those, for any number of channels


def check_cube(cube: Any, profile: Profile) -> None:
    """Raise DataError unless ``cube`` is one finite frame of the profile, at a level that a link can read."""
    if not isinstance(cube, np.ndarray):
        raise DataError(f"a cube is an array with axes (chirp, rx, sample), not {shown(cube)}")
    level = checked_cube(cube, profile)[1]
    if level and not _LINK_LEVELS[0] <= level <= _LINK_LEVELS[1]:
        raise DataError(
            f"a link reads samples with an RMS level from {_LINK_LEVELS[0]:g} to {_LINK_LEVELS[1]:g}, not "
            f"{level:.1g}; scale the cube"
        )


def check_cube_before_map(cube: Any, profile: Profile) -> None:
    """The first half of ``check_cube``, for a listener that makes a map. It reads no sample of the usual cube."""
    usual = isinstance(cube, np.ndarray) and cube.dtype == np.complex64 and profile.is_complex
    if not (usual and cube.shape == profile.shape):
        check_cube(cube, profile)


def check_cube_by_map(cube: Cube, power: Power, profile: Profile) -> None:
    """The second half. A NaN or a wild level shows in the map's total power, which saves a pass over the cube."""
    if not _USUAL_MAP_POWERS[0] < power.sum(dtype=float) < _USUAL_MAP_POWERS[1]:
        check_cube(cube, profile)


def as_message(message: object) -> bytes:
    """A copy of a message's bytes. Text is refused, since the listener could not know its encoding."""
    if not isinstance(message, bytes | bytearray | memoryview):
        remedy = "; pass text.encode()" if isinstance(message, str) else ""
        raise ConfigError(f"a message must be bytes, not {shown(message)}{remedy}")
    return bytes(message)
