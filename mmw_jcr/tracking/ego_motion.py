"""The radar's own velocity, from the Doppler of the still world.

Seen from a radar that moves at (vx, vy), a still echo at azimuth az and elevation el has the radial velocity

    v_r = -(vx sin az + vy cos az) cos el.

Random sample consensus (RANSAC) finds the velocity that most of the scene agrees with, and weighted least squares
refines it. One rigid vehicle obeys the same equation, so the echoes vote by place and not one by one, and the
winners must be spread more widely than two vehicles are.
"""

import math

import numpy as np

from mmw_jcr.arrays import Complex, Flags, Real
from mmw_jcr.tracking.bodies import WALKING_MPS
from mmw_jcr.tracking.measurements import NO_SPAN_MPS, Measurements, first_of_each, fold

_GATE = 9.0  # squared standard deviations
_AZIMUTH_ERROR_RAD = 0.015  # of an array that is not calibrated
_OTHER_DENSITY = 0.1  # of the radial velocities of whatever is not still, in 1/(m/s)
_CONVERGED_MPS = 0.01
_SAMPLES = 48
_MAX_SPEED_MPS = 70.0
_PLACE_M = 1.5
_LEAST_PLACES = 5
_CERTAIN_PLACES = 12
_LEAST_SHARE = 0.5
_LEAST_SHARE_TO_CONTINUE = 0.3
_LEAST_SHARE_WHEN_SLOW = 0.7
_PEOPLE_STD_MPS = 0.4
_LEAST_LOG_ODDS_A_PLACE = 0.7
_LEAST_OBJECTS = 3  # any two fit some velocity
_LEAST_SINE_SPREAD = 0.1
_VEHICLE_M = 5.5
_AT_REST_MPS = 0.15
_MAX_ACCELERATION_MPS2 = 10.0
_AGREEING_FRAMES = 4
_HOLD_S = 1.0
_DOPPLER_ERROR_MPS = 0.004

_PICKS = np.random.default_rng(0).random((2, _SAMPLES))  # fixed, so that a file always gives the same result


def ground_doppler(rows: Measurements, ego_mps: Real) -> tuple[Real, Real]:
    """Each row's radial velocity against the still world, and its variance.

    ``ego_mps`` is (2,), or (hypothesis, 2) for results with axes (hypothesis, row).
    """
    direction = rows.direction
    along, across = ego_mps @ direction.T, ego_mps @ (direction[:, ::-1] * (1, -1)).T
    variance = (
        rows.doppler_variance
        + _DOPPLER_ERROR_MPS**2
        + across**2 * (rows.variance[:, 2] + _AZIMUTH_ERROR_RAD**2)
    )
    return fold(rows.value[:, 1] + along, rows.span_mps), variance + (0.01 * along) ** 2


def is_moving(doppler_mps: Real, variance: Real) -> Flags:
    """Whether each radial velocity against the still world is more than its error."""
    return doppler_mps**2 > _GATE * variance


class EgoMotion:
    """Follows the radar's own velocity from frame to frame.

    Attributes:
        velocity_mps: (vx, vy) to work with. It outlasts the last estimate by a second, and is zero before the
            first, since most radars stand still. A creeping estimate counts as zero too.
    """

    def __init__(self) -> None:
        self.velocity_mps = np.zeros(2)
        self._estimated_s = -math.inf
        self._proposal, self._proposed_s, self._agreeing = np.zeros(2), -math.inf, 0

    def update(self, rows: Measurements, time_s: float) -> tuple[float, float] | None:
        """This frame's estimate of (vx, vy) in m/s, or None if the frame does not show enough still world."""
        if time_s - self._estimated_s > _HOLD_S:
            self.velocity_mps = np.zeros(2)
        usable = rows.has_velocity & rows.has_azimuth
        if usable.sum() < _LEAST_PLACES:
            return None
        rows = rows if usable.all() else rows[usable]
        votes = _votes(rows)
        if votes.sum() < _LEAST_PLACES:
            return None
        velocity = _refine(rows, votes, self.velocity_mps)
        if _support(rows, votes, velocity)[0] < _LEAST_SHARE * votes[rows.alias < 0].sum():
            velocity = _refine(rows, votes, _consensus(rows, votes, velocity))
        if not self._is_still_world(rows, votes, velocity, time_s):
            return None
        self.velocity_mps, self._estimated_s = velocity * (math.hypot(*velocity) >= _AT_REST_MPS), time_s
        return float(velocity[0]), float(velocity[1])

    def _is_still_world(self, rows: Measurements, votes: Real, velocity: Real, time_s: float) -> bool:
        """Whether the echoes that agree with ``velocity`` are the still world, and not a body or its images."""
        places, inliers = _support(rows, votes, velocity)
        ground_range, _, azimuth = rows.value[inliers].T
        if places < _LEAST_PLACES - 1e-6 or np.sin(azimuth).std() < _LEAST_SINE_SPREAD:
            return False
        share, speed = places / votes[rows.alias < 0].sum(), math.hypot(*velocity)
        follows = _within_reach(velocity, self.velocity_mps, time_s - self._estimated_s)
        if speed < _AT_REST_MPS or (follows and speed > WALKING_MPS):
            return bool(share >= (_LEAST_SHARE_TO_CONTINUE if follows else _LEAST_SHARE))

        # A walker and its mirror images can pass for a world that goes by slowly, so a slow radar needs more.
        slow, share_of_echoes = speed <= WALKING_MPS, inliers.sum() / (rows.alias < 0).sum()
        enough = min(share, 1.5 * share_of_echoes) >= (_LEAST_SHARE_WHEN_SLOW if slow else _LEAST_SHARE)
        if not (enough and _beats_rest(rows, votes, velocity)):
            return False
        if follows and self.velocity_mps.any():
            return True

        # A new velocity needs one frame of a rich scene, or several frames that agree.
        objects = _count_objects(ground_range * np.exp(1j * azimuth), _PLACE_M if slow else _VEHICLE_M)
        if places < _CERTAIN_PLACES and objects < _LEAST_OBJECTS:
            return False
        agrees = _within_reach(velocity, self._proposal, time_s - self._proposed_s)
        self._proposal, self._proposed_s = velocity, time_s
        self._agreeing = self._agreeing + 1 if agrees else 1
        return bool((places >= _CERTAIN_PLACES and not slow) or self._agreeing >= _AGREEING_FRAMES)


def _count_objects(places: Complex, size_m: float) -> int:
    """How many things of that size it takes to cover these places in the plane, counted greedily."""
    count = 0
    while len(places):
        places, count = places[np.abs(places - places[0]) > size_m], count + 1
    return count


def _beats_rest(rows: Measurements, votes: Real, velocity: Real) -> bool:
    """Whether that velocity explains the frame clearly better than a radar at rest among slow people does."""
    doppler, variance = ground_doppler(rows, np.stack([velocity, np.zeros(2)]))
    variance[1] += _PEOPLE_STD_MPS**2
    driving, at_rest = _log_odds(rows, doppler, variance) @ votes
    return bool(driving - at_rest >= _LEAST_LOG_ODDS_A_PLACE * votes[rows.alias < 0].sum())


def _within_reach(velocity: Real, earlier: Real, step_s: float) -> bool:
    reach_mps = 0.3 + _MAX_ACCELERATION_MPS2 * min(step_s, 0.3)
    return step_s <= _HOLD_S and math.hypot(*(velocity - earlier)) < reach_mps


def _votes(rows: Measurements) -> Real:
    """Each row's weight: the detections in one square of the ground share one vote."""
    ground_range, _, azimuth = rows.value.T
    square = np.floor(ground_range * np.sin(azimuth) / _PLACE_M) * 1e6
    square += np.floor(ground_range * np.cos(azimuth) / _PLACE_M)
    reported = rows.alias < 0
    _, which, counts = np.unique(square[reported], return_inverse=True, return_counts=True)
    votes = np.zeros(rows.detection.max(initial=0) + 1)
    votes[rows.detection[reported]] = 1 / counts[which]
    return votes[rows.detection]


def _support(rows: Measurements, votes: Real, velocity: Real) -> tuple[float, Flags]:
    """The votes for a velocity, and the rows that cast them: one reading at most of each detection."""
    doppler, variance = ground_doppler(rows, velocity)
    distance = doppler**2 / variance
    inliers = np.zeros(len(rows), dtype=bool)
    inliers[first_of_each(rows.detection, -distance)] = True
    inliers &= distance < _GATE
    return float(votes[inliers].sum()), inliers


def _consensus(rows: Measurements, votes: Real, first_guess: Real) -> Real:
    """The likeliest of the velocities that pairs of rows give, for each alias of the pair."""
    one, other = np.searchsorted(np.cumsum(votes), _PICKS * votes.sum()).clip(max=len(rows) - 1)
    direction = rows.direction
    (a, b), (c, d) = direction[one].T, direction[other].T
    determinant = np.where(np.abs(a * d - b * c) > 0.1, a * d - b * c, np.nan)
    hypotheses = [first_guess[None], np.zeros((1, 2))]
    for wraps in (0, -1, 1) if rows.span_mps.min() < min(NO_SPAN_MPS, _MAX_SPEED_MPS) else (0,):
        p, q = (-rows.value[row, 1] - wraps * rows.span_mps[row] for row in (one, other))
        hypotheses.append(np.stack([d * p - b * q, a * q - c * p], axis=1) / determinant[:, None])
    velocities = np.concatenate(hypotheses)
    velocities = velocities[np.hypot(*velocities.T) < _MAX_SPEED_MPS]
    return velocities[(_log_odds(rows, *ground_doppler(rows, velocities)) @ votes).argmax()]


def _log_odds(rows: Measurements, doppler: Real, variance: Real) -> Real:
    """How much likelier each row is if it may be still than if it is not."""
    density = np.exp(rows.log_prior - doppler**2 / variance / 2) / np.sqrt(2 * np.pi * variance)
    return np.log1p(density / _OTHER_DENSITY)


def _refine(rows: Measurements, votes: Real, velocity: Real) -> Real:
    """Iteratively reweighted least squares, with Tukey's biweight."""
    direction = rows.direction
    for _ in range(3):
        doppler, variance = ground_doppler(rows, velocity)
        weight = votes / variance * np.maximum(1 - doppler**2 / variance / (2 * _GATE), 0) ** 2
        weighted = direction.T * weight
        step = np.linalg.solve(weighted @ direction + np.eye(2), weighted @ doppler)
        velocity = velocity - step
        if math.hypot(*step) < _CONVERGED_MPS:
            break
    return velocity
