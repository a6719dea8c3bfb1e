"""Pieces of a capture, decoded under a candidate layout and freed of interference."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mmw_jcr.adc import unpack
from mmw_jcr.arrays import Cube
from mmw_jcr.config import Profile
from mmw_jcr.errors import DataError

Sampler = Callable[[Profile, int], list[bytes]]
"""Gives the first so many bytes of a few frames, were the capture laid out as that profile says."""

SHORT_WORDS = 2**17
"""The 16-bit words of a frame that settle most questions."""
LONG_WORDS = 2**20
"""The words of a frame that are read where the echoes are faint."""


def with_layout(profile: Profile, **fields: Any) -> Profile:
    """The profile with those fields of its ``Layout`` changed."""
    return replace(profile, layout=profile.layout.model_copy(update=fields))


def read_cubes(sample: Sampler, profile: Profile, words: int) -> list[Cube]:
    """The first loops of a few frames, with axes (chirp, rx, sample) and the chirps as they lie in the file.

    Args:
        sample: Reads the capture.
        profile: The candidate. The list is empty if a frame does not divide into its groups of words.
        words: About how many words to take of each frame. At least one loop is taken.
    """
    loop_words = len(profile.mimo.pattern) * len(profile.rx) * profile.samples * (1 + profile.is_complex)
    fitting = max(words // loop_words, 1)
    loops = min(profile.loops, fitting if fitting < 8 else fitting // 8 * 8)
    short = with_layout(replace(profile, loops=loops), chirps_per_block=1)
    try:
        return [unpack(data, short) for data in sample(profile, short.frame_bytes)]
    except DataError:
        return []


def is_interfered(cube: Cube) -> bool:
    """Whether a cube of ADC counts holds another transmitter's bursts, which reach every RX."""
    from mmw_jcr.adc.bursts import has_bursts

    return all(has_bursts(np.ascontiguousarray(cube[:, rx])) for rx in (0, -1))


def without_bursts(cube: Cube) -> Cube:
    """A cube of ADC counts in which any samples that bursts hit are replaced by a fit of the echoes."""
    from mmw_jcr.adc.bursts import fit_echoes

    if not is_interfered(cube):
        return cube
    hits, fit = fit_echoes(cube)
    return np.where(hits, fit, cube)


def clean_cubes(sample: Sampler, profile: Profile, words: int) -> list[Cube]:
    """Like ``read_cubes``, with any bursts repaired."""
    return [without_bursts(one) for one in read_cubes(sample, profile, words)]
