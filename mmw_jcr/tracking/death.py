"""When a group track ends: it came to nothing, it has gone unseen, or another track holds the same body."""

import numpy as np

from mmw_jcr.arrays import Flags
from mmw_jcr.tracking.groups import Groups
from mmw_jcr.tracking.life import TENTATIVE_MISSES, unseen_too_long
from mmw_jcr.tracking.scan import Scan

_HOLD_S = 10.0
_HOLD_SHARE = 2.0  # of the time for which the body was shown
_OUTSIDE_SHARE = 0.75
_SAME_VELOCITY_MPS = 0.7
_OVERLAP_SHARE = 0.3  # of the time for which the body was shown
_LONGEST_OVERLAP_S = 1.5


def ended(groups: Groups, scan: Scan) -> Flags:
    """The tracks that end with this frame.

    A body that may have stopped is held far longer than one that vanished on the move, since a stopped body
    can hide among the still echoes.
    """
    records, settings = groups.records, groups.settings
    held = records["resting"] & ~records["hidden"] & (records["outside"] < _OUTSIDE_SHARE)
    patience_s = np.maximum(settings.coast_s, held * np.minimum(_HOLD_S, _HOLD_SHARE * records["shown_s"]))
    failed = (records["misses"] >= TENTATIVE_MISSES) | (records["hits"] > 6 * settings.confirm_hits)
    gone = records["ended"] | np.where(
        records["confirmed"], unseen_too_long(records, scan.time_s, patience_s), failed
    )
    gone |= (records["misses"] >= 2) & (groups.filters.mean[:, 1] < 0)  # it has passed the radar
    live = np.flatnonzero(records["confirmed"] & ~gone)
    if len(live) > 1 and records["moved"][live].any():
        gone[live] = _duplicates(groups, live, scan.step_s)
    return gone


def _duplicates(groups: Groups, live: np.ndarray, step_s: float) -> Flags:
    """Which of the ``live`` tracks have shared a body with a better track for too long.

    People may brush past each other, so theirs must also have one velocity. Two point targets never merge.
    """
    records, velocity = groups.records[live], groups.ground_velocity[live]
    same_velocity = np.linalg.norm(velocity[:, None] - velocity, axis=2) < _SAME_VELOCITY_MPS
    same = (groups.separation(live, live) < 1) & (same_velocity | (groups.models.rigid[live] > 0))
    same &= records["moved"] & (np.maximum(records["extended"][:, None], records["extended"]) > 0.3)
    rank = np.lexsort((records["born_s"], ~records["moved"], records["hidden"])).argsort()
    overlap_s = np.where((same & (rank[:, None] > rank)).any(axis=1), records["overlap_s"] + step_s, 0)
    groups.records["overlap_s"][live] = overlap_s
    return overlap_s > np.minimum(_OVERLAP_SHARE * records["shown_s"], _LONGEST_OVERLAP_S)
