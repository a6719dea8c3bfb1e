"""Whether a group track moves, has stopped, or has been a still reflector all along.

Doppler and range are the evidence. Azimuth alone is weak evidence, since a still echo's azimuth wanders and a
radar may turn.
"""

import math
from typing import Final

from .algebra import along, direction_of, length, minus, root, square
from .bodies import WALKING_MPS
from .group import LIKELY_BODY, POINT_LIKE, SURE_BODY, Group
from .life import MOVING_MPS
from .scan import Scan

_LEAST_MOVING_MPS: Final = 0.05
_LEAST_TRAVEL_M: Final = 0.3
_EGO_ERROR_SHARE: Final = 0.08
_SETTLING_S: Final = 1.0
_NOTCH_MPS: Final = 0.4  # below this radial speed, still clutter or its removal can hide a body
_HOLD_S: Final = 10.0
_SUDDEN_HOLD_S: Final = 6.0
_WALK_M: Final = 1.0
_BRAKING_S: Final = 0.3
_EDGE_COSINE: Final = 0.4  # beyond this azimuth, a body that vanishes has more likely left than stopped


class _Kinematics:
    """What the filter says about its body's motion over the ground.

    Attributes:
        radial: The size of the radial velocity; ``least_radial`` is that less two standard deviations.
        speed: The size of the whole velocity, and ``least_speed`` likewise.
        travel_m: The distance from where it was born, and ``range_travel_m`` the change of range alone.
    """

    def __init__(self, group: Group, scan: Scan) -> None:
        position, velocity = group.filter.position, group.ground_velocity(scan)
        range_m, sight = max(length(position), 1e-3), direction_of(position)
        covariance = group.filter.velocity_covariance().turned(sight)
        speed, radial = length(velocity), abs(along(velocity, sight))
        least_radial = radial - 2 * root(covariance.along)
        self.range_m = range_m
        self.in_full_view = sight[1] > _EDGE_COSINE
        self.speed = speed
        self.radial = radial
        self.least_radial = least_radial
        self.least_speed = max(least_radial, speed - 2 * root(covariance.along + covariance.across))
        self.range_travel_m = abs(range_m - length(group.origin))
        self.travel_m = length(minus(position, group.origin))
        self.age_s = scan.time_s - group.born_s


def judge_motion(group: Group, scan: Scan) -> bool:
    """Bring the record of its motion up to date. Returns whether it has proved to be a still reflector."""
    now, too_fast = _Kinematics(group, scan), False
    if group.seen_s == scan.time_s:
        _note_motion(group, now, scan)
        # Going straight at v across the line of sight, a body gains v^2 / r of radial velocity each second.
        possible = square(WALKING_MPS) + 2.5 * now.range_m * group.top_radial_mps / max(now.age_s, 1e-3)
        too_fast = square(now.speed) > possible and now.speed > 4 * group.top_radial_mps and not group.blind
    elif _stopped_suddenly(group, now, scan):
        group.filter.stop(group.last_place, scan.world_mps)
        group.resting, group.hold_s = True, _SUDDEN_HOLD_S
    _slow_down(group, now, scan, too_fast and group.moved)
    return group.confirmed and _proves_still(group, now, too_fast)


def _note_motion(group: Group, now: _Kinematics, scan: Scan) -> None:
    group.moved = group.moved or _proves_motion(group, now, scan)
    if group.moved:
        earlier = group.top_speed_mps if group.hits >= 10 else 0.0  # the first speeds are rough
        group.top_speed_mps = max(max(earlier, 1e-3), 0.0 if group.blind else now.least_speed)
        if (group.moving_hits > 0 or group.blind) and now.least_speed > _LEAST_MOVING_MPS:
            group.moving_s = scan.time_s
    group.top_radial_mps = max(group.top_radial_mps, now.radial)
    group.travel_m = max(group.travel_m, max(now.range_travel_m, now.travel_m / 2))
    can_stop = now.radial < _NOTCH_MPS and now.speed < group.model.stopping_speed_mps
    is_body = group.confirmed and group.moved and group.extended > POINT_LIKE
    group.resting = is_body and can_stop and (now.in_full_view or now.speed < _NOTCH_MPS)
    group.hold_s = _HOLD_S
    group.last_place = group.filter.position


def _stopped_suddenly(group: Group, now: _Kinematics, scan: Scan) -> bool:
    """Whether it is a walker who vanished in full view, and has not come out of any shadow."""
    walker = not group.model.rigid and group.extended > LIKELY_BODY and group.travel_m > _WALK_M
    overdue = not group.resting and group.unseen_too_long(scan.time_s, scan.options.coast_s)
    return overdue and walker and now.in_full_view and not group.hidden


def _proves_motion(group: Group, now: _Kinematics, scan: Scan) -> bool:
    least_doppler = _EGO_ERROR_SHARE * scan.ego_speed_mps + scan.least_doppler_mps / 2
    by_doppler = group.sure_hits >= min(scan.options.confirm_hits, 10) and now.radial >= least_doppler
    going = now.least_speed > MOVING_MPS
    crossing = group.moving_hits >= 3 and going and max(now.speed, scan.ego_speed_mps) < WALKING_MPS
    by_range = now.range_travel_m > _LEAST_TRAVEL_M and now.least_radial > 0
    by_place = by_range or (going and now.travel_m > 3 * _LEAST_TRAVEL_M)
    # Doppler that is too coarse to show the motion leaves it to a long, clean run of places.
    clean_run = group.hits >= 15 and group.extended < POINT_LIKE and now.speed < WALKING_MPS
    return by_doppler or crossing or (by_place and (group.blind or clean_run))


def _proves_still(group: Group, now: _Kinematics, too_fast: bool) -> bool:
    settled, missed = now.age_s > _SETTLING_S, group.misses > 0
    if group.moved:  # it may have been a false start
        return group.travel_m < 0.4 and group.moving_hits <= 1 and settled and not group.blind and not missed
    steady = now.least_speed < MOVING_MPS / 4 and (settled or missed)
    glinting = group.extended > SURE_BODY and now.least_speed < MOVING_MPS
    quiet = group.sure_hits == 0 and (steady or glinting)
    flying = now.speed > WALKING_MPS and not group.blind and (group.sure_hits == 0 or missed or too_fast)
    return quiet or flying


def _slow_down(group: Group, now: _Kinematics, scan: Scan, too_fast: bool) -> None:
    """Brake an unseen body that may have stopped, and keep any other unseen one from curving away."""
    braking = group.resting and group.misses > 0
    if too_fast or (braking and group.misses >= 2 and now.speed < MOVING_MPS / 2):
        group.filter.stop(group.filter.position, scan.world_mps)
    elif braking:
        group.filter.coast(scan.world_mps, math.exp(-scan.step_s / _BRAKING_S))
    elif group.misses > 0 and (group.extended > LIKELY_BODY or group.top_radial_mps < 1 or group.misses > 2):
        group.filter.coast(scan.world_mps, 1.0)
