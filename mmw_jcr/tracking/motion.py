"""Whether each group track moves, has stopped, or has been a still reflector all along.

Doppler and range are the evidence. Azimuth alone is weak evidence, since a still echo's azimuth wanders and a
radar may turn.
"""

import numpy as np

from mmw_jcr.arrays import Flags, Real
from mmw_jcr.tracking.groups import Groups
from mmw_jcr.tracking.scan import Scan

MOVING_MPS = 0.2
MOVING_HOLD_S = 1.0

_WALKING_MPS = 2.5
_LEAST_TRAVEL_M = 0.3
_EGO_ERROR_SHARE = 0.08
_SETTLING_S = 1.0
_NOTCH_MPS = 0.4  # below this radial speed, still clutter or its removal can hide a body
_BRAKING_S = 0.35
_EDGE_COSINE = 0.4  # beyond this azimuth, a body that vanishes has more likely left than stopped


def judge_motion(groups: Groups, scan: Scan) -> Flags:
    """Bring the records of motion up to date. Returns the tracks that have proved to be still reflectors."""
    records, covariance = groups.records, groups.filters.mean_covariance
    position, velocity = groups.filters.mean[:, :2], groups.ground_velocity
    range_m, speed = np.maximum(np.hypot(*position.T), 1e-3), np.hypot(*velocity.T)
    sight = position / range_m[:, None]
    radial = np.abs((velocity * sight).sum(axis=1))
    radial_std = np.sqrt(np.abs(sight[:, None] @ covariance[:, 2:, 2:] @ sight[..., None]))[:, 0, 0]
    least_speed = np.maximum(
        radial - 2 * radial_std, speed - 2 * np.sqrt(covariance[:, 2, 2] + covariance[:, 3, 3])
    )
    range_travel = np.abs(range_m - np.hypot(*records["origin"].T))
    travel = np.hypot(*(position - records["origin"]).T)
    seen, age_s, ego_speed = (
        records["seen_s"] == scan.time_s,
        scan.time_s - records["born_s"],
        np.hypot(*scan.ego_mps),
    )

    by_doppler = (records["sure_hits"] >= min(groups.settings.confirm_hits, 10)) & (
        radial >= _EGO_ERROR_SHARE * ego_speed
    )
    by_range = records["blind"] & (range_travel > _LEAST_TRAVEL_M) & (radial > 2 * radial_std)
    crossing = (
        (records["moving_hits"] >= 3)
        & (least_speed > MOVING_MPS)
        & (ego_speed < _WALKING_MPS)
        & (speed < _WALKING_MPS)
    )
    records["moved"] |= seen & (by_doppler | by_range | crossing)
    _note_extremes(records, seen, radial, least_speed, np.maximum(range_travel, travel / 2))

    on_the_move = records["moved"] & (speed > MOVING_MPS) & ((records["moving_hits"] > 0) | records["blind"])
    sideways = (least_speed > MOVING_MPS) & (travel > _LEAST_TRAVEL_M)
    records["moving_s"][seen & (on_the_move | sideways)] = scan.time_s

    # Going straight at v across the line of sight, a body gains v^2 / r of radial velocity each second.
    too_fast = (
        speed**2 > _WALKING_MPS**2 + 3 * range_m * records["top_radial_mps"] / np.maximum(age_s, 1e-3)
    ) & (speed > 4 * records["top_radial_mps"])
    can_stop = (radial < _NOTCH_MPS) & (speed < groups.models.stopping_speed_mps)
    can_stop &= (sight[:, 1] > _EDGE_COSINE) | (speed < _NOTCH_MPS)
    records["resting"][seen] = (
        can_stop & records["confirmed"] & records["moved"] & (records["extended"] > 0.1)
    )[seen]
    _slow_down(groups, scan, speed, too_fast & seen & records["moved"])

    never_moved = ~records["moved"] & (records["sure_hits"] == 0)
    steady = (least_speed < MOVING_MPS / 4) & ((age_s > _SETTLING_S) | (records["misses"] > 0))
    erratic = (speed > _WALKING_MPS) & ~records["blind"] | (records["extended"] > 0.5) & (
        least_speed < MOVING_MPS
    )
    false_start = (
        seen
        & (records["travel_m"] < 0.4)
        & (records["moving_hits"] <= 1)
        & (age_s > _SETTLING_S)
        & ~records["blind"]
        & records["moved"]
    )
    return records["confirmed"] & ((never_moved & (steady | erratic)) | false_start)


def _note_extremes(records: np.ndarray, seen: Flags, radial: Real, least_speed: Real, travel_m: Real) -> None:
    moved = seen & records["moved"]
    earlier = np.where(
        records["hits"] < 10, 1e-3, np.maximum(records["top_speed_mps"], 1e-3)
    )  # the first are rough
    records["top_speed_mps"][moved] = np.maximum(earlier, least_speed)[moved]
    records["top_radial_mps"][seen] = np.maximum(records["top_radial_mps"], radial)[seen]
    records["travel_m"][seen] = np.maximum(records["travel_m"], travel_m)[seen]


def _slow_down(groups: Groups, scan: Scan, speed: Real, too_fast: Flags) -> None:
    """Brake the unseen bodies that may have stopped, and keep the other unseen ones from curving away."""
    records, state = groups.records, groups.filters.state
    braking = records["resting"] & (records["misses"] > 0)
    state[braking, :, 2:4] = (state[braking, :, 2:4] + scan.ego_mps) * np.exp(
        -scan.step_s / _BRAKING_S
    ) - scan.ego_mps
    state[braking | ((records["misses"] >= 2) & (records["extended"] > 0.3)), :, 4:] = 0
    stopped = too_fast | (braking & (records["misses"] >= 2) & (speed < MOVING_MPS / 2))
    if stopped.any():
        groups.filters.set_velocity(np.flatnonzero(stopped), -scan.ego_mps, 0.15, 0.3)
