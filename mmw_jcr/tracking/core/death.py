"""When a group track ends: it came to nothing, it has gone unseen, or another track holds the same body."""

from typing import Final

from .algebra import length, minus
from .group import LIKELY_BODY, POINT_LIKE, Group
from .life import TENTATIVE_MISSES
from .scan import Scan

_PROMISING_SCORE: Final = 3.0
_BEHIND_M: Final = 0.5
_PROBATION_HOLD_S: Final = 2.0
_HOLD_SHARE: Final = 4.0  # of the time for which the body was shown, if it has gone anywhere
_FIDGET_HOLD_SHARE: Final = 1.0
_FIDGET_M: Final = 0.5
_OUTSIDE_SHARE: Final = 0.75
_SAME_VELOCITY_MPS: Final = 0.7
_OVERLAP_SHARE: Final = 0.3  # of the time for which the body was shown
_LONGEST_OVERLAP_S: Final = 1.5


def end_tracks(groups: list[Group], scan: Scan, reach_m: float) -> None:
    """Mark the tracks that end with this frame. No echo has ever come from beyond ``reach_m``."""
    for group in groups:
        over = _is_lost(group, scan) if group.confirmed else _has_failed(group, scan)
        group.ended = group.ended or over or _has_left(group, reach_m)
    live = [group for group in groups if group.confirmed and not group.ended]
    if len(live) > 1 and any(one.moved for one in live) and any(one.extended > LIKELY_BODY for one in live):
        _end_duplicates(live, scan)


def _has_failed(group: Group, scan: Scan) -> bool:
    allowed = TENTATIVE_MISSES * (2 if group.score > _PROMISING_SCORE else 1)
    return group.misses >= allowed or group.hits > 6 * scan.options.confirm_hits


def _has_left(group: Group, reach_m: float) -> bool:
    """Whether it has passed the radar, or has driven out of range."""
    position = group.filter.position
    if group.misses > 0 and position[1] < -_BEHIND_M:
        return True
    driving = group.model.rigid and group.extended > POINT_LIKE and not group.resting
    return driving and group.misses >= 3 and length(position) > reach_m


def _is_lost(group: Group, scan: Scan) -> bool:
    """Whether a confirmed track has gone too long without an echo, or at rest without a solid one.

    A body that may have stopped is held far longer than one that vanished on the move, since a stopped body can
    hide among the still echoes.
    """
    coast_s = scan.options.coast_s
    on_probation = group.resting and group.hidden and group.image < 0
    overdue = group.unseen_too_long(scan.time_s, _PROBATION_HOLD_S if on_probation else coast_s)
    if not group.resting or group.hidden or group.outside >= _OUTSIDE_SHARE:
        return overdue
    share = _HOLD_SHARE if group.travel_m > _FIDGET_M else _FIDGET_HOLD_SHARE
    hold_s = max(coast_s, min(group.hold_s, share * group.shown_s))
    faded = group.misses > 0 and scan.time_s - group.solid_s > hold_s + coast_s
    return faded or (overdue and scan.time_s - group.seen_s > hold_s)


def _end_duplicates(live: list[Group], scan: Scan) -> None:
    """End those that have shared a body with a better track for too long. ``live`` is in order of birth.

    A track that is shown is better than a hidden one, then one that has moved, and then an older one. Two point
    targets never merge.
    """
    movers: list[Group] = []
    bodies: list[Group] = []
    for group in sorted(live, key=_rank):
        better = movers if group.extended > LIKELY_BODY else bodies
        overlaps = any(_same_body(group, other, scan) for other in better)
        group.overlap_s = group.overlap_s + scan.step_s if overlaps else 0.0
        group.ended = group.overlap_s > min(_OVERLAP_SHARE * group.shown_s, _LONGEST_OVERLAP_S)
        if group.moved:
            movers.append(group)
            if group.extended > LIKELY_BODY:
                bodies.append(group)


def _rank(group: Group) -> int:
    return 2 * int(group.hidden) + int(not group.moved)


def _same_body(group: Group, other: Group, scan: Scan) -> bool:
    """People may brush past each other, so theirs must also have one velocity."""
    if not group.crowds(other, scan):
        return False
    vehicles = group.model.rigid and other.model.rigid
    return vehicles or length(minus(group.filter.velocity, other.filter.velocity)) < _SAME_VELOCITY_MPS
