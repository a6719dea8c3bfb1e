"""The order of the words within a chirp: lanes, interleaving, and the reordering by TI's tool."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from mmw_jcr.adc import unpack
from mmw_jcr.adc.codec import Words
from mmw_jcr.arrays import Flags
from mmw_jcr.config import Layout, Mimo, Profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.recording.readers.layout import excerpts
from mmw_jcr.recording.readers.layout.contest import Contest
from mmw_jcr.recording.readers.layout.excerpts import Sampler, with_layout

log = logging.getLogger(__name__)

_FIELDS = ("lanes", "interleaved", "reordered", "junk_lanes")


def find_word_order(
    profile: Profile, stated: frozenset[str], given: Mapping[str, Any], sample: Sampler, words: Words
) -> Profile:
    """The profile with the word order that the capture has. A doubt, or a contradiction, gets a warning.

    Args:
        profile: What the configuration and the user say. It stands unless another order is clearly better in
            every frame that is looked at.
        stated: The ``Layout`` fields that a file states.
        given: The ``Layout`` fields that the user has set, which are always kept.
        sample: Reads the capture.
        words: Some of its 16-bit words, in which lanes that carry nothing are looked for.
    """

    def obeys(one: Profile) -> bool:
        return all(getattr(one.layout, key) == value for key, value in given.items())

    def changes(one: Profile) -> list[str]:
        return [key for key in _FIELDS if getattr(one.layout, key) != getattr(profile.layout, key)]

    candidates = sorted(
        _candidates(profile, words),
        key=lambda one: (not obeys(one), len(stated.intersection(changes(one))), len(changes(one))),
    )
    contest = Contest(sample, candidates, excerpts.SHORT_WORDS)
    entrants = [one for one in contest.cubes if obeys(one)]
    if not entrants:
        if contest.cubes:
            _warn_of_flags(contest.winner(list(contest.cubes)))
        return profile
    best = contest.winner(entrants)
    if better := [one for one in contest.cubes if not obeys(one) and contest.beats(one, best)]:
        _warn_of_flags(contest.winner(better))
    doubts = contest.unbeaten(best, entrants)
    if doubts and profile.frame_bytes > 2 * excerpts.SHORT_WORDS:
        finalists = [one for one in entrants if one is best or one in doubts]
        if best in (longer := Contest(sample, finalists, excerpts.LONG_WORDS)).cubes:
            contest, entrants = longer, list(longer.cubes)
            best = contest.winner(entrants)
            doubts = contest.unbeaten(best, entrants)
    if stated.intersection(changes(best)):
        log.warning(
            "the configuration implies %s, but the capture has %s; the capture is followed",
            *(describe(profile.layout, False), describe(best.layout, False)),
        )
    # With real samples, some orders differ only in the numbering of the RX, which no spectrum shows.
    if any(not (stated.intersection(changes(one)) and contest.ties(best, one)) for one in doubts):
        log.warning(
            "the echoes are weak evidence for the word order; if targets have ghosts, set --lanes, "
            "--reordered or --interleaved"
        )
    return best


def _warn_of_flags(better: Profile) -> None:
    log.warning(
        "the layout given looks wrong: the spectrum is much cleaner with %s", describe(better.layout, False)
    )


def describe(layout: Layout, is_complex: bool) -> str:
    """A layout in words. The I/Q order is included only for complex samples."""
    words = [f"{layout.lanes} lanes", "RX interleaved" if layout.interleaved else "one RX after another"]
    if is_complex:
        words.append("Q first" if layout.q_first else "I first")
    extras = {
        "reordered by TI's tool": layout.reordered,
        f"blocks of {layout.chirps_per_block} chirps": layout.chirps_per_block > 1 and not layout.interleaved,
        f"RDIF with swizzle {layout.rdif_swizzle}": layout.rdif,
        "lanes reversed": layout.lanes_reversed,
        "two junk lanes": layout.junk_lanes,
        "offset binary": layout.offset_binary,
    }
    return ", ".join(words + [name for name, holds in extras.items() if holds])


def _candidates(profile: Profile, words: Words) -> list[Profile]:
    """The word orders that take exactly the words that vary. Spare and junk lanes are constant."""
    candidates = []
    for values in product((2, 4), *[(False, True)] * 3):
        with suppress(ConfigError):  # spare lanes may take a frame over the size limit
            candidates.append(with_layout(profile, **dict(zip(_FIELDS, values, strict=True))))
    candidates = [one for one in candidates if one.layout.lanes == 2 or not one.layout.junk_lanes]
    columns = words.reshape(-1, 8)
    varies = np.mean(columns == np.median(columns, axis=0), axis=0) < 0.99
    return [one for one in candidates if _takes(one, varies)] or [
        one for one in candidates if not one.layout.junk_lanes and one.rx_slots == len(one.rx)
    ]


def _takes(candidate: Profile, wanted: Flags) -> bool:
    """Whether a layout takes the wanted ones of every eight words, and no others."""
    layout = candidate.layout.model_copy(update={"chirps_per_block": 1, "offset_binary": False})
    tiny = replace(candidate, mimo=Mimo(candidate.mimo.pattern[:1]), loops=1, samples=8, layout=layout)
    marks = np.resize(wanted, tiny.frame_bytes // 2).astype("<i2")
    taken = unpack(marks.tobytes(), tiny).view(np.float32)
    return bool(taken.all() and taken.size == marks.sum())
