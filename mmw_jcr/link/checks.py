"""Checks of the cubes and messages that users pass to links."""

from typing import Any

import numpy as np

from mmw_jcr.config import Profile
from mmw_jcr.config.arguments import shown
from mmw_jcr.dsp.inputs import checked_cube
from mmw_jcr.errors import ConfigError, DataError

_LINK_LEVELS = 1e-9, 1e9  # between these, every power in a listener fits single precision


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


def as_message(message: object) -> bytes:
    """A copy of a message's bytes. Text is refused, since the listener could not know its encoding."""
    if not isinstance(message, bytes | bytearray | memoryview):
        remedy = "; pass text.encode()" if isinstance(message, str) else ""
        raise ConfigError(f"a message must be bytes, not {shown(message)}{remedy}")
    return bytes(message)
