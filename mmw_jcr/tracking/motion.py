"""Whether each group track moves, has stopped, or has been a still reflector all along.

Doppler and range are the evidence. Azimuth alone is weak evidence, since a still echo's azimuth wanders and a
radar may turn.
"""

from typing import NamedTuple

import numpy as np

from mmw_jcr.arrays import Flags, Real
from mmw_jcr.tracking.bodies import WALKING_MPS
from mmw_jcr.tracking.groups import LIKELY_BODY, POINT_LIKE, SURE_BODY, Groups
from mmw_jcr.tracking.life import unseen_too_long
from mmw_jcr.tracking.scan import Scan

MOVING_MPS = 0.2
MOVING_HOLD_S = 1.0

_LEAST_MOVING_MPS = 0.05
_LEAST_TRAVEL_M = 0.3
_EGO_ERROR_SHARE = 0.08
_SETTLING_S = 1.0
_NOTCH_MPS = 0.4  # below this radial speed, still clutter or its removal can hide a body
_HOLD_S = 10.0
_SUDDEN_HOLD_S = 6.0
_WALK_M = 1.0
_BRAKING_S = 0.3
_EDGE_COSINE = 0.4  # beyond this azimuth, a body that vanishes has more likely left than stopped


class _Kinematics(NamedTuple):
    """What each filter says about its body's motion over the ground."""

    range_m: Real
    cos_azimuth: Real
    speed: Real
    radial: Real  # the size of the radial velocity
    least_radial: Real  # that less two standard deviations
    least_speed: Real  # likewise
    range_travel_m: Real  # since it was born
    travel_m: Real

    @classmethod
    def of(cls, groups: Groups) -> "_Kinematics":
        position, velocity, origin = (
            groups.filters.mean[:, :2],
            groups.ground_velocity,
            groups.records["origin"],
        )
        covariance = groups.filters.mean_covariance[:, 2:, 2:]
        range_m, speed = np.maximum(np.hypot(*position.T), 1e-3), np.hypot(*velocity.T)
        sight = position / range_m[:, None]
        radial = np.abs((velocity * sight).sum(axis=1))
        least_radial = radial - 2 * np.sqrt(np.abs(sight[:, None] @ covariance @ sight[..., None]))[:, 0, 0]
        least_speed = np.maximum(least_radial, speed - 2 * np.sqrt(covariance[:, 0, 0] + covariance[:, 1, 1]))
        range_travel, travel = np.abs(range_m - np.hypot(*origin.T)), np.hypot(*(position - origin).T)
        return cls(range_m, sight[:, 1], speed, radial, least_radial, least_speed, range_travel, travel)


def judge_motion(groups: Groups, scan: Scan) -> Flags:
    """Bring the records of motion up to date. Returns the tracks that have proved to be still reflectors."""
    records, now = groups.records, _Kinematics.of(groups)
    seen, age_s = records["seen_s"] == scan.time_s, scan.time_s - records["born_s"]
    records["moved"] |= seen & _proves_motion(groups, now, scan)
    _note_extremes(records, seen, now)
    supported = records["moved"] & ((records["moving_hits"] > 0) | records["blind"])
    records["moving_s"][seen & supported & (now.least_speed > _LEAST_MOVING_MPS)] = scan.time_s

    can_stop = (now.radial < _NOTCH_MPS) & (now.speed < groups.models.stopping_speed_mps)
    can_stop &= (now.cos_azimuth > _EDGE_COSINE) | (now.speed < _NOTCH_MPS)
    can_stop &= records["confirmed"] & records["moved"] & (records["extended"] > POINT_LIKE)
    records["resting"][seen], records["hold_s"][seen] = can_stop[seen], _HOLD_S
    records["last_place"][seen] = groups.filters.mean[seen, :2]
    _assume_sudden_stops(groups, now, scan)

    # Going straight at v across the line of sight, a body gains v^2 / r of radial velocity each second.
    top_radial = records["top_radial_mps"]
    too_fast = now.speed**2 > WALKING_MPS**2 + 2.5 * now.range_m * top_radial / np.maximum(age_s, 1e-3)
    too_fast &= seen & (now.speed > 4 * top_radial) & ~records["blind"]
    _slow_down(groups, scan, now.speed, too_fast & records["moved"])
    return records["confirmed"] & _proves_still(records, now, age_s, too_fast)


def _assume_sudden_stops(groups: Groups, now: _Kinematics, scan: Scan) -> None:
    """Put a walker who vanished in full view, and has not come out of any shadow, back where last seen."""
    records = groups.records
    overdue = ~records["resting"] & unseen_too_long(records, scan.time_s, groups.settings.coast_s)
    if not overdue.any():
        return
    walker = (
        (groups.models.rigid == 0) & (records["extended"] > LIKELY_BODY) & (records["travel_m"] > _WALK_M)
    )
    stopped = np.flatnonzero(overdue & walker & ~records["hidden"] & (now.cos_azimuth > _EDGE_COSINE))
    groups.filters.state[stopped, :, :2] = records["last_place"][stopped, None]
    groups.filters.set_velocity(stopped, -scan.ego_mps, 0.15, 0.3)
    records["resting"][stopped], records["hold_s"][stopped] = True, _SUDDEN_HOLD_S


def _proves_motion(groups: Groups, now: _Kinematics, scan: Scan) -> Flags:
    records, ego_speed = groups.records, np.hypot(*scan.ego_mps)
    by_doppler = records["sure_hits"] >= min(groups.settings.confirm_hits, 10)
    by_doppler &= now.radial >= _EGO_ERROR_SHARE * ego_speed + scan.least_doppler_mps / 2
    going = now.least_speed > MOVING_MPS
    crossing = (records["moving_hits"] >= 3) & going & (np.maximum(now.speed, ego_speed) < WALKING_MPS)
    by_range = (now.range_travel_m > _LEAST_TRAVEL_M) & (now.least_radial > 0)
    by_place = by_range | (going & (now.travel_m > 3 * _LEAST_TRAVEL_M))
    # Doppler that is too coarse to show the motion leaves it to a long, clean run of places.
    clean_run = (records["hits"] >= 15) & (records["extended"] < POINT_LIKE) & (now.speed < WALKING_MPS)
    return by_doppler | crossing | (by_place & (records["blind"] | clean_run))


def _proves_still(records: np.ndarray, now: _Kinematics, age_s: Real, too_fast: Flags) -> Flags:
    settled, missed, has_doppler = age_s > _SETTLING_S, records["misses"] > 0, ~records["blind"]
    steady = (now.least_speed < MOVING_MPS / 4) & (settled | missed)
    glinting = (records["extended"] > SURE_BODY) & (now.least_speed < MOVING_MPS)
    quiet = (records["sure_hits"] == 0) & (steady | glinting)
    flying = (now.speed > WALKING_MPS) & has_doppler & ((records["sure_hits"] == 0) | missed | too_fast)
    false_start = (
        (records["travel_m"] < 0.4) & (records["moving_hits"] <= 1) & settled & has_doppler & ~missed
    )
    return np.where(records["moved"], false_start, quiet | flying)


def _note_extremes(records: np.ndarray, seen: Flags, now: _Kinematics) -> None:
    earlier = np.maximum(
        records["top_speed_mps"] * (records["hits"] >= 10), 1e-3
    )  # the first speeds are rough
    top_speed = np.maximum(earlier, np.where(records["blind"], 0, now.least_speed))
    records["top_speed_mps"][seen & records["moved"]] = top_speed[seen & records["moved"]]
    records["top_radial_mps"][seen] = np.maximum(records["top_radial_mps"], now.radial)[seen]
    travel_m = np.maximum(now.range_travel_m, now.travel_m / 2)
    records["travel_m"][seen] = np.maximum(records["travel_m"], travel_m)[seen]


def _slow_down(groups: Groups, scan: Scan, speed: Real, too_fast: Flags) -> None:
    """Brake the unseen bodies that may have stopped, and keep the other unseen ones from curving away."""
    records, state = groups.records, groups.filters.state
    braking = records["resting"] & (records["misses"] > 0)
    state[braking, :, 2:4] = (state[braking, :, 2:4] + scan.ego_mps) * np.exp(
        -scan.step_s / _BRAKING_S
    ) - scan.ego_mps
    unsure = (records["extended"] > LIKELY_BODY) | (records["top_radial_mps"] < 1) | (records["misses"] > 2)
    state[braking | ((records["misses"] > 0) & unsure), :, 4:] = 0
    stopped = too_fast | (braking & (records["misses"] >= 2) & (speed < MOVING_MPS / 2))
    if stopped.any():
        groups.filters.set_velocity(np.flatnonzero(stopped), -scan.ego_mps, 0.15, 0.3)
