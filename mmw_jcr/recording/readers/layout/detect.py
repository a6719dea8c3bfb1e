"""The steps of layout detection, in their order."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mmw_jcr.config import Profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.recording.readers.layout.chirp_length import check_chirp_length
from mmw_jcr.recording.readers.layout.chirp_order import (
    TRANSMIT_ORDER,
    RowOrder,
    can_be_sorted,
    find_chirp_order,
)
from mmw_jcr.recording.readers.layout.encoding import find_encoding
from mmw_jcr.recording.readers.layout.excerpts import (
    LONG_WORDS,
    SHORT_WORDS,
    Sampler,
    clean_cubes,
    with_layout,
)
from mmw_jcr.recording.readers.layout.iq_order import find_iq_order
from mmw_jcr.recording.readers.layout.rdif_order import find_rdif_order
from mmw_jcr.recording.readers.layout.word_order import describe, find_word_order

log = logging.getLogger(__name__)


class LayoutFinding(NamedTuple):
    """What a capture's samples show.

    Attributes:
        profile: The configuration with the capture's layout.
        row_order: The order of the loops, TX slots and RX in the file.
        half_missing: Whether half of the words never reached the file.
    """

    profile: Profile
    row_order: RowOrder = TRANSMIT_ORDER
    half_missing: bool = False


def detect_layout(
    profile: Profile,
    stated: frozenset[str],
    given: Mapping[str, Any],
    sample: Sampler,
    row_order: RowOrder | None = None,
) -> LayoutFinding:
    """Find a capture's layout, and log it in one line. Doubts and contradictions get warnings of their own.

    Args:
        profile: The configuration, whose layout yields only to evidence that holds in every frame looked at.
        stated: The ``Layout`` fields that a file states. The others are defaults, and change with no warning.
        given: The ``Layout`` fields that the user has set, which are always kept.
        sample: Reads the capture.
        row_order: The order of the rows if the user has given it, or None.
    """
    if profile.bursts > 1:  # the steps look at a few loops, which need not make whole bursts
        found = detect_layout(replace(profile, bursts=1), stated, given, sample, row_order)
        return found._replace(profile=replace(found.profile, bursts=profile.bursts))
    if row_order not in (None, TRANSMIT_ORDER):
        given = {**given, "interleaved": False, "chirps_per_block": 1}
    head = sample(profile, min(profile.frame_bytes, 2 * SHORT_WORDS) // 16 * 16)
    words, profile = np.frombuffer(b"".join(head), "<i2"), with_layout(profile, **given)
    remark, half_missing = " (as configured, since the capture is blank or short)", False
    varies = words.size and words.min() < words.max()
    if varies and profile.layout.rdif:
        profile, remark = find_rdif_order(profile, given, sample), ""
    if varies and not profile.layout.rdif:
        profile = find_word_order(find_encoding(profile, given, words), stated, given, sample, words)
        cubes = clean_cubes(sample, profile, LONG_WORDS)
        half_missing = check_chirp_length(profile, [cube[:64] for cube in cubes])
        if not (row_order or half_missing):
            profile, row_order = find_chirp_order(profile, given, cubes)
        profile, on_trust = find_iq_order(profile, stated, given, [] if half_missing else cubes)
        other = "iq" if profile.layout.q_first else "qi"
        remark = f" (if ranges look mirrored, use --iq-order {other})" if on_trust else ""
    if row_order not in (None, TRANSMIT_ORDER) and not can_be_sorted(profile):
        raise ConfigError(
            f"--axes cannot sort chirps of {profile.samples} samples, which do not fill the lanes"
        )
    log.info("layout: %s%s", describe(profile.layout, profile.is_complex), remark)
    return LayoutFinding(profile, row_order or TRANSMIT_ORDER, half_missing)
