"""When a group track ends: it came to nothing, it has gone unseen, or another track holds the same body."""

import numpy as np

from mmw_jcr.arrays import Flags, Indices
from mmw_jcr.tracking.groups import LIKELY_BODY, POINT_LIKE, Groups
from mmw_jcr.tracking.life import TENTATIVE_MISSES, unseen_too_long
from mmw_jcr.tracking.scan import Scan

_PROMISING_SCORE = 3.0
_BEHIND_M = 0.5
_PROBATION_HOLD_S = 2.0
_HOLD_SHARE = 4.0  # of the time for which the body was shown, if it has gone anywhere
_FIDGET_HOLD_SHARE = 1.0
_FIDGET_M = 0.5
_OUTSIDE_SHARE = 0.75
_SAME_VELOCITY_MPS = 0.7
_OVERLAP_SHARE = 0.3  # of the time for which the body was shown
_LONGEST_OVERLAP_S = 1.5


def ended(groups: Groups, scan: Scan, reach_m: float) -> Flags:
    """The tracks that end with this frame. No echo has ever come from beyond ``reach_m``.

    A body that may have stopped is held far longer than one that vanished on the move, since a stopped body
    can hide among the still echoes.
    """
    records = groups.records
    failed = records["misses"] >= TENTATIVE_MISSES * (1 + (records["score"] > _PROMISING_SCORE))
    failed |= records["hits"] > 6 * groups.settings.confirm_hits
    gone = records["ended"] | np.where(
        records["confirmed"], _lost(records, scan, groups.settings.coast_s), failed
    )
    x, y = groups.filters.mean[:, :2].T
    gone |= (records["misses"] > 0) & (y < -_BEHIND_M)  # it has passed the radar
    driving = (groups.models.rigid > 0) & (records["extended"] > POINT_LIKE) & ~records["resting"]
    gone |= driving & (records["misses"] >= 3) & (np.hypot(x, y) > reach_m)
    live = np.flatnonzero(records["confirmed"] & ~gone)
    if len(live) > 1 and records["moved"][live].any() and (records["extended"][live] > LIKELY_BODY).any():
        gone[live] = _duplicates(groups, live, scan.step_s)
    return gone


def _lost(records: np.ndarray, scan: Scan, coast_s: float) -> Flags:
    """Which confirmed tracks have gone too long without an echo, or at rest without a solid one."""
    on_probation = records["resting"] & records["hidden"] & (records["image"] < 0)
    overdue = unseen_too_long(records, scan.time_s, np.where(on_probation, _PROBATION_HOLD_S, coast_s))
    held = records["resting"] & ~records["hidden"] & (records["outside"] < _OUTSIDE_SHARE)
    share = np.where(records["travel_m"] > _FIDGET_M, _HOLD_SHARE, _FIDGET_HOLD_SHARE)
    hold_s = np.maximum(coast_s, np.minimum(records["hold_s"], share * records["shown_s"]))
    faded = (records["misses"] > 0) & (scan.time_s - records["solid_s"] > hold_s + coast_s)
    return np.where(held, faded | (overdue & (scan.time_s - records["seen_s"] > hold_s)), overdue)


def _duplicates(groups: Groups, live: Indices, step_s: float) -> Flags:
    """Which of the ``live`` tracks have shared a body with a better track for too long.

    People may brush past each other, so theirs must also have one velocity. Two point targets never merge.
    """
    records, velocity = groups.records[live], groups.ground_velocity[live]
    vehicle = groups.models.rigid[live] > 0
    same_velocity = np.linalg.norm(velocity[:, None] - velocity, axis=2) < _SAME_VELOCITY_MPS
    same = (groups.separation(live, live) < 1) & (same_velocity | (vehicle[:, None] & vehicle))
    same &= records["moved"] & (np.maximum(records["extended"][:, None], records["extended"]) > LIKELY_BODY)
    rank = np.lexsort((records["born_s"], ~records["moved"], records["hidden"])).argsort()
    overlap_s = np.where((same & (rank[:, None] > rank)).any(axis=1), records["overlap_s"] + step_s, 0)
    groups.records["overlap_s"][live] = overlap_s
    return overlap_s > np.minimum(_OVERLAP_SHARE * records["shown_s"], _LONGEST_OVERLAP_S)
