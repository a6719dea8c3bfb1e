"""The layout of a capture from an xWRL6432 or xWRL1432, whose bits are spread over the card's four lanes."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmw_jcr.arrays import Real
from mmw_jcr.config import Layout, Profile
from mmw_jcr.recording.readers.layout.excerpts import SHORT_WORDS, Sampler, read_cubes, with_layout
from mmw_jcr.recording.readers.layout.word_order import describe

log = logging.getLogger(__name__)

_OVERRULE_DB = 3.0


def find_rdif_order(profile: Profile, given: Mapping[str, Any], sample: Sampler) -> Profile:
    """The profile with the capture's layout: RDIF words, reordered by TI's tool or not, or plain samples.

    A wrong order moves low bits into high places, which raises the floor of the range spectrum. Plain samples
    come from the chip's SPI port, or from a program that has decoded the words already.

    Args:
        profile: What the configuration and the user say. It stands unless another layout has at most half its
            floor in every frame that is looked at.
        given: The ``Layout`` fields that the user has set, which are always kept.
        sample: Reads the capture.
    """
    others = [
        with_layout(profile, rdif_swizzle=n, reordered=flag) for n in range(4) for flag in (False, True)
    ]
    others += [with_layout(profile, **Layout(interleaved=flag).model_dump()) for flag in (False, True)]
    own_db = _floors_db(profile, sample)
    allowed = (one for one in others if all(getattr(one.layout, key) == given[key] for key in given))
    leads_db = {one: own_db - _floors_db(one, sample) for one in allowed if own_db.size}
    better = [one for one, lead_db in leads_db.items() if lead_db.min() >= _OVERRULE_DB]
    best = max(better, key=lambda one: leads_db[one].sum(), default=profile)
    if best != with_layout(profile, reordered=best.layout.reordered):
        log.warning(
            "the configuration implies %s, but the capture has %s; the capture is followed",
            describe(profile.layout, False),
            describe(best.layout, False) if best.layout.rdif else "plain samples",
        )
    return best


def _floors_db(profile: Profile, sample: Sampler) -> Real:
    """For each of a few frames, the mean over the range bins of their power in dB."""
    spectra = (
        np.fft.rfft(cube * np.hanning(profile.samples)) for cube in read_cubes(sample, profile, SHORT_WORDS)
    )
    return np.array(
        [10 * np.log10(np.square(np.abs(one)).mean(axis=(0, 1)) + 1e-3).mean() for one in spectra]
    )
