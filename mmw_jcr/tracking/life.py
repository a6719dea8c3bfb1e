"""The bookkeeping that every kind of track shares: hits, misses, and when to give up."""

import numpy as np

from mmw_jcr.arrays import Flags, Indices, Real

MAX_TRACKS = 512
TENTATIVE_MISSES = 2
_CONFIRMED_MISSES = 5

LIFE: list[tuple[str, type]] = [
    ("id", int),  # 0 until the track is first reported
    ("hits", int),
    ("misses", int),  # in a row
    ("subframes", int),  # one bit for each sub-frame that has seen it
    ("born_s", float),
    ("seen_s", float),
]
"""Fields of a structured array with one entry for each track."""


def new_lives(dtype: np.dtype, count: int, time_s: float, subframe: int) -> np.ndarray:
    """Entries for ``count`` tracks that this frame is the first to see."""
    table = np.zeros(count, dtype=dtype)
    table["hits"], table["subframes"] = 1, 1 << subframe
    table["born_s"] = table["seen_s"] = time_s
    return table


def count_misses(table: np.ndarray, subframe: int) -> None:
    """Count a miss for each track that this sub-frame has seen before. Others may be out of its reach."""
    table["misses"] += table["subframes"] >> subframe & 1


def count_hits(table: np.ndarray, which: Indices, time_s: float, subframe: int) -> None:
    """Note that this frame saw the tracks ``which``."""
    table["hits"][which] += 1
    table["subframes"][which] |= 1 << subframe
    table["misses"][which], table["seen_s"][which] = 0, time_s


def unseen_too_long(table: np.ndarray, time_s: float, coast_s: Real | float) -> Flags:
    """Whether each track has been missed five times, and for longer than ``coast_s`` or than it was seen."""
    patience_s = np.minimum(coast_s, table["seen_s"] - table["born_s"])
    return (table["misses"] >= _CONFIRMED_MISSES) & (time_s - table["seen_s"] > patience_s)
