"""Which group tracks and reflectors the user sees, and under which ids."""

from typing import Final

from .algebra import length, minus
from .bodies import WALKING_MPS
from .group import LIKELY_BODY, Group
from .life import Ids, Life, Report
from .multipath import is_second_echo, makes_second_echoes
from .reflectors import Reflectors
from .scan import Scan

_MOVING_HOLD_S: Final = 1.0
_RESUME_M: Final = 2.0
_HANDOVER_M: Final = 0.7
_LATECOMER_S: Final = 0.5


def report(groups: list[Group], reflectors: Reflectors, scan: Scan, ids: Ids, began_s: float) -> list[Report]:
    """The tracks to show after this frame. Tracking began at the time ``began_s``."""
    visible = [
        group for group in groups if group.confirmed and not group.hidden and _is_believable(group, scan)
    ]
    for group in visible:
        if group.moved and group.id == 0:
            group.id = _earlier_id(group, groups, reflectors)
    visible = [group for group in visible if not group.ended]
    near: list[Life] = [group for group in visible if makes_second_echoes(group)]
    near += [one for one in reflectors.members if makes_second_echoes(one)]

    reports = []
    for group in visible:
        if group.moved or _shows_although_still(group, near, scan, began_s):
            if group.moved and group.misses == 0:
                group.shown_s += scan.step_s
            group.id = group.id or ids.new()
            moving = scan.time_s - group.moving_s < _MOVING_HOLD_S
            reports.append(
                group.report(group.filter.position, group.filter.velocity, group.size_m(scan), moving)
            )
    for one in reflectors.members:
        if _shows_although_still(one, near, scan, began_s):
            one.id = one.id or ids.new()
            reports.append(one.report(one.position, scan.world_mps, one.size_m, False))
    return reports


def _is_believable(group: Group, scan: Scan) -> bool:
    """A track that is fast by its azimuth alone is a still echo that glints."""
    return group.moved or group.blind or length(group.ground_velocity(scan)) < WALKING_MPS


def _shows_although_still(one: Life, near: list[Life], scan: Scan, began_s: float) -> bool:
    if scan.options.objects != "any":
        return False
    # Before a radar at rest, nothing still appears from nowhere, so a latecomer must last a while.
    expected = one.born_s < began_s + _LATECOMER_S or scan.ego_speed_mps > 0
    return (expected or one.seen_s - one.born_s >= _LATECOMER_S) and not is_second_echo(one, near)


def _earlier_id(new: Group, groups: list[Group], reflectors: Reflectors) -> int:
    """The id of a body that vanished where this new one has set off, or of a reflector there; or 0.

    A body that stops or turns sharply passes through zero Doppler, and can be lost there.
    """
    nearest: Group | None = None
    least_m = _RESUME_M
    for old in groups:
        lost = old.resting or (old.misses >= 2 and old.extended > LIKELY_BODY)
        if lost and old.id > 0 and old.solid_s < new.born_s and not old.ended:
            distance_m = length(minus(old.last_place, new.origin)) * (1 if old.resting else 2)
            if distance_m < least_m:
                nearest, least_m = old, distance_m
    if nearest is None:
        return reflectors.release(new.origin, _HANDOVER_M)
    nearest.ended = True
    return nearest.id
