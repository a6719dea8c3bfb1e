"""Whether I or Q comes first. Exchanging them only mirrors the spectrum, so the scene must tell.

Leakage and near clutter fill the first range bins, while the IF filter empties the last. Far targets can outweigh
both, so only the band's edges ever overrule a configuration.
"""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmw_jcr.arrays import Cube
from mmw_jcr.config import Profile
from mmw_jcr.recording.readers.layout.excerpts import with_layout
from mmw_jcr.recording.readers.layout.spectra import db, doppler_power, excess_power, range_spectra

log = logging.getLogger(__name__)

FEWEST_SAMPLES = 16

_EDGE_DB = 8.0
_LEAN_DB = 6.0
_LEAKAGE_BINS = 3


def find_iq_order(
    profile: Profile, stated: frozenset[str], given: Mapping[str, Any], cubes: list[Cube]
) -> tuple[Profile, bool]:
    """The profile with the I/Q order that the capture has, and whether that order is taken on trust.

    Args:
        profile: Has the word order of the capture, and the I/Q order of its configuration.
        stated: The ``Layout`` fields that a file states.
        given: The ``Layout`` fields that the user has set, which are always kept.
        cubes: The first loops of a few frames under that profile, with axes (chirp, rx, sample).
    """
    if not profile.is_complex or not cubes or profile.samples < FEWEST_SAMPLES:
        return profile, False
    near_db, strong = near_over_far_db(cubes, profile)
    q_first, is_given, is_stated = profile.layout.q_first, "q_first" in given, "q_first" in stated
    (now, flag_now), (other, flag_other) = [("I first", "iq"), ("Q first", "qi")][:: -1 if q_first else 1]
    origin = "as given" if is_given else "from the configuration" if is_stated else "by default"
    if near_db < 0 and not is_given and (strong or not is_stated):
        if is_stated or not strong:
            log.warning(
                "%s %s looks mirrored, so %s is used; --iq-order %s overrides this",
                now,
                origin,
                other,
                flag_now,
            )
        return with_layout(profile, q_first=not q_first), False
    if near_db < 0:
        log.warning(
            "%s %s looks mirrored: far range is %.0f dB above near; unless the targets are far, use --iq-order %s",
            *(now, origin, -near_db, flag_other),
        )
    elif not near_db and not is_given and not is_stated:
        log.warning(
            "the spectrum is weak evidence for %s; if ranges look mirrored, use --iq-order %s",
            now,
            flag_other,
        )
    return profile, not near_db and is_stated and not is_given


def near_over_far_db(cubes: list[Cube], profile: Profile) -> tuple[float, bool]:
    """How far near range lies above far range in dB, and whether the band's edges show it in every frame.

    Args:
        cubes: Whole loops of a few frames, complex, with axes (chirp, rx, sample) and 16 samples or more.
        profile: Gives the TX slots, and the sign of the slope: a falling chirp has its near range in the last bins.

    Returns:
        The figure is 0 if the spectrum leans neither way, and negative if it looks mirrored.
    """
    slots = len(profile.mimo.pattern)
    # The steeper window keeps one strong target's sidelobes from filling an edge.
    maps = [
        doppler_power(range_spectra(cube if profile.slope_hz_per_s > 0 else cube.conj(), taper=2), slots)
        for cube in cubes
    ]
    edges = [_edge_db(db(power.mean(axis=0))) for power in maps]
    if edge_db := _edge_db(db(np.mean(maps, axis=(0, 1)))):
        return edge_db, all(edge * edge_db > 0 for edge in edges)
    peaks = [excess_power(power, slots * len(profile.rx)) for power in maps]
    echoes = np.mean([excess.sum(axis=0) for excess, _ in peaks], axis=0, dtype=float)
    least, half = float(np.mean([threshold for _, threshold in peaks])) / 4, (profile.samples + 1) // 2
    near, far = echoes[1:half], echoes[:-half:-1]
    # The leakage from TX to RX lies just beyond zero range, and is a surer sign than where the targets are.
    for bins in (slice(_LEAKAGE_BINS), slice(1, None)):
        lean_db = float(10 * np.log10((near[bins].sum() + least) / (far[bins].sum() + least)))
        if abs(lean_db) >= _LEAN_DB:
            return lean_db, False
    return 0.0, False


def _edge_db(spectrum_db: Any) -> float:
    """How far the first tenth of a range spectrum lies above the last, or 0 unless that is plain."""
    half = (len(spectrum_db) + 1) // 2
    difference = spectrum_db[1:half] - spectrum_db[:-half:-1]
    edge_db = float(np.median(difference[: max(len(spectrum_db) // 10, 3)]))
    agreeing = np.sign(edge_db) * difference
    return edge_db if abs(edge_db) >= _EDGE_DB and agreeing.mean() > 1 and agreeing[:3].mean() > 3 else 0.0
