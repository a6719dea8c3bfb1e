"""How a word encodes its value: offset binary, and samples of 12 or 14 bits."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mmw_jcr.adc.codec import Words
from mmw_jcr.config import Profile
from mmw_jcr.recording.readers.layout.excerpts import with_layout

log = logging.getLogger(__name__)

_SIGN_BIT = np.int16(-0x8000)


def find_encoding(profile: Profile, given: Mapping[str, Any], words: Words) -> Profile:
    """The profile with the encoding that the words show.

    Offset binary sits round 0x8000, and short samples without their sign never go negative.

    Args:
        profile: What the configuration says.
        given: The ``Layout`` fields that are known, and are kept.
        words: Some of the capture's 16-bit words.
    """
    as_is, toggled = (np.median(np.abs(one.astype(np.int32))) for one in (words, words ^ _SIGN_BIT))
    if max(as_is, toggled) > 4 * min(as_is, toggled) and "offset_binary" not in given:
        profile = with_layout(profile, offset_binary=bool(toggled < as_is))
    words = words ^ _SIGN_BIT if profile.layout.offset_binary else words
    stated = bits = profile.adc_bits
    for width in (14, 12):
        wraps = words.min() >= 0 and words.max() < 2**width
        if wraps and 0.2 < np.mean(words >> width - 2 == 3) < 0.8 and np.mean(words >> width - 2 == 0) > 0.2:
            bits = width
    if bits < 16 and np.mean((words >= 2**bits) | (words < -(2 ** (bits - 1)))) > 0.01:
        log.warning("the configuration says %d bits, but the samples are wider; check adcCfg", bits)
    elif bits != stated:
        log.warning("the configuration says %d bits, but the samples wrap at %d, which is used", stated, bits)
        return replace(profile, adc_bits=bits)
    return profile
