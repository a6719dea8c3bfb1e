"""The radar's own velocity, from the Doppler of the still world.

Seen from a radar that moves at (vx, vy), a still echo at azimuth az and elevation el has the radial velocity

    v_r = -(vx sin az + vy cos az) cos el.

Random sample consensus (RANSAC) finds the velocity that most of the scene agrees with, and weighted least squares
refines it. One rigid vehicle obeys the same equation, so the echoes vote by place and not one by one, and the
winners must be spread more widely than two vehicles are.
"""

import math
from typing import Final

import numpy as np

from .algebra import Planar, across, count_below, fold, length, minus, right_of, root, scaled, square
from .bodies import WALKING_MPS
from .readings import Reading

_GATE: Final = 9.0  # squared standard deviations
_NEGLIGIBLE: Final = 25.0  # likewise: beyond it, an echo adds nothing to a likelihood
_AZIMUTH_ERROR_RAD: Final = 0.015  # of an array that is not calibrated
_DOPPLER_ERROR_MPS: Final = 0.004
_OTHER_DENSITY: Final = 0.1  # of the radial velocities of whatever is not still, in 1/(m/s)
_CONVERGED_MPS: Final = 0.01
_SAMPLES: Final = 48
_MAX_SPEED_MPS: Final = 70.0
_PLACE_M: Final = 1.5
_ROUNDING: Final = 1e-6  # of a sum of votes
_LEAST_PLACES: Final = 5
_CERTAIN_PLACES: Final = 12
_LEAST_SHARE: Final = 0.5
_LEAST_SHARE_TO_CONTINUE: Final = 0.3
_LEAST_SHARE_WHEN_SLOW: Final = 0.7
_PEOPLE_STD_MPS: Final = 0.4
_LEAST_LOG_ODDS_A_PLACE: Final = 0.7
_LEAST_OBJECTS: Final = 3  # any two fit some velocity
_LEAST_SINE_SPREAD: Final = 0.1
_VEHICLE_M: Final = 5.5
_AT_REST_MPS: Final = 0.15
_MAX_ACCELERATION_MPS2: Final = 10.0
_AGREEING_FRAMES: Final = 4
_PATIENT_FRAMES: Final = 20  # after so many searches in vain,
_SEARCH_EVERY: Final = 5  # only one frame in so many is searched
_HOLD_S: Final = 1.0
_REST: Planar = (0.0, 0.0)

# The pairs that RANSAC draws are fixed, so that a file always gives the same result.
_PICKS: Final[list[float]] = np.random.default_rng(0).random(2 * _SAMPLES).tolist()


def ground_doppler(one: Reading, ego_mps: Planar) -> Planar:
    """A reading's radial velocity against the still world, and its variance."""
    vx, vy = ego_mps
    x, y = one.direction
    closing, passing = vx * x + vy * y, vx * y - vy * x
    variance = (
        one.doppler_variance
        + _DOPPLER_ERROR_MPS * _DOPPLER_ERROR_MPS
        + passing * passing * (one.variance[2] + _AZIMUTH_ERROR_RAD * _AZIMUTH_ERROR_RAD)
        + 1e-4 * closing * closing
    )
    return fold(one.velocity_mps + closing, one.span_mps), variance


def is_moving(doppler_mps: float, variance: float) -> bool:
    """Whether a radial velocity against the still world is more than its error."""
    return doppler_mps * doppler_mps > _GATE * variance


class _Ballot:
    """The readings that can speak for a velocity. The detections in one square of the ground share one vote.

    Attributes:
        voters: The readings that have both a velocity and an azimuth, in the order of their detections.
        echoes: The number of those detections.
        places: The number of squares that they lie in, which is the sum of their votes.
    """

    def __init__(self, echoes: list[list[Reading]]) -> None:
        able = [readings for readings in echoes if readings[0].has_velocity and readings[0].has_azimuth]
        squares = [_square_of(readings[0]) for readings in able]
        counts: dict[int, int] = {}
        for key in squares:
            counts[key] = counts.get(key, 0) + 1
        voters = []
        for position, readings in enumerate(able):
            vote = 1.0 / counts[squares[position]]
            for one in readings:
                if one.has_velocity:
                    one.vote = vote
                    voters.append(one)
        self.voters = voters
        self.echoes = len(able)
        self.places = len(counts)

    def inliers(self, velocity: Planar) -> list[Reading]:
        """The readings that agree with a velocity: the best one at most of each detection."""
        found: list[Reading] = []
        least = 0.0
        for one in self.voters:
            doppler, variance = ground_doppler(one, velocity)
            distance = doppler * doppler / variance
            if found and found[-1].detection == one.detection:
                if distance < least:
                    found[-1], least = one, distance
            elif distance < _GATE:
                found.append(one)
                least = distance
        return found

    def refine(self, velocity: Planar) -> Planar:
        """Iteratively reweighted least squares, with Tukey's biweight."""
        for _ in range(3):
            xx, xy, yy, sum_x, sum_y = 1.0, 0.0, 1.0, 0.0, 0.0
            for one in self.voters:
                doppler, variance = ground_doppler(one, velocity)
                closeness = 1 - doppler * doppler / variance / (2 * _GATE)
                if closeness > 0:
                    x, y = one.direction
                    weight = one.vote / variance * closeness * closeness
                    xx, xy, yy = xx + weight * x * x, xy + weight * x * y, yy + weight * y * y
                    sum_x, sum_y = sum_x + weight * x * doppler, sum_y + weight * y * doppler
            step = scaled((yy * sum_x - xy * sum_y, xx * sum_y - xy * sum_x), 1 / max(xx * yy - xy * xy, 1.0))
            velocity = minus(velocity, step)
            if length(step) < _CONVERGED_MPS:
                break
        return velocity

    def consensus(self, first_guess: Planar) -> Planar | None:
        """The likeliest of a first guess, rest, and the velocities that pairs of readings give.

        A velocity is given up as soon as too many votes are far from it, so there may be none.
        """
        weightiest_first = sorted(self.voters, key=_lightness)
        spare_votes = _places(self.voters) - max(_LEAST_PLACES, _LEAST_SHARE_TO_CONTINUE * self.places)
        best: Planar | None = None
        best_odds = 0.0
        for velocity in [first_guess, _REST, *self._hypotheses()]:
            if length(velocity) < _MAX_SPEED_MPS:
                odds = _log_odds(weightiest_first, velocity, 0.0, spare_votes)
                if odds > best_odds:
                    best, best_odds = velocity, odds
        return best

    def _hypotheses(self) -> list[Planar]:
        """The velocity that fits each pair of readings exactly, also with both a span faster or slower."""
        running, total, aliased = [], 0.0, False
        for one in self.voters:
            total += one.vote
            running.append(total)
            aliased = aliased or one.span_mps < _MAX_SPEED_MPS
        drawn, found = [self.voters[count_below(running, pick * total)] for pick in _PICKS], []
        for wraps in [0, -1, 1] if aliased else [0]:
            for sample in range(_SAMPLES):
                one, other = drawn[sample], drawn[_SAMPLES + sample]
                determinant = across(one.direction, other.direction)
                if abs(determinant) > 0.1:
                    p = -one.velocity_mps - wraps * one.span_mps
                    q = -other.velocity_mps - wraps * other.span_mps
                    mixed = minus(scaled(other.direction, p), scaled(one.direction, q))
                    found.append(scaled(right_of(mixed), 1 / determinant))
        return found


class EgoMotion:
    """Follows the radar's own velocity from frame to frame.

    Attributes:
        velocity_mps: (vx, vy) to work with. It outlasts the last estimate by a second, and is zero before the
            first, since most radars stand still. A creeping estimate counts as zero too.
    """

    def __init__(self) -> None:
        self.velocity_mps: Planar = _REST
        self._estimated_s = -math.inf
        self._proposal: Planar = _REST
        self._proposed_s = -math.inf
        self._agreeing = 0
        self._fruitless = 0  # frames in a row that called for a consensus, with no proposal or estimate since

    def update(self, echoes: list[list[Reading]], time_s: float) -> Planar | None:
        """This frame's estimate of (vx, vy) in m/s, or None if the frame does not show enough still world."""
        if time_s - self._estimated_s > _HOLD_S:
            self.velocity_mps = _REST
        ballot = _Ballot(echoes)
        if ballot.places < _LEAST_PLACES:
            return None
        velocity = ballot.refine(self.velocity_mps)
        inliers = ballot.inliers(velocity)
        if _places(inliers) < _LEAST_SHARE * ballot.places:
            # A board that removes the still world would have every frame searched in vain.
            self._fruitless += 1
            due = self._fruitless <= _PATIENT_FRAMES or self._fruitless % _SEARCH_EVERY == 0
            agreed = ballot.consensus(velocity) if due else None
            if agreed is None:
                return None
            velocity = ballot.refine(agreed)
            inliers = ballot.inliers(velocity)
        if not self._is_still_world(ballot, inliers, velocity, time_s):
            return None
        self.velocity_mps = velocity if length(velocity) >= _AT_REST_MPS else _REST
        self._estimated_s, self._fruitless = time_s, 0
        return velocity

    def _is_still_world(
        self, ballot: _Ballot, inliers: list[Reading], velocity: Planar, time_s: float
    ) -> bool:
        """Whether the echoes that agree with ``velocity`` are the still world, and not a body or its images."""
        places = _places(inliers)
        if places < _LEAST_PLACES or _sine_spread(inliers) < _LEAST_SINE_SPREAD:
            return False
        share, speed = places / ballot.places, length(velocity)
        follows = _within_reach(velocity, self.velocity_mps, time_s - self._estimated_s)
        if speed < _AT_REST_MPS or (follows and speed > WALKING_MPS):
            return share >= (_LEAST_SHARE_TO_CONTINUE if follows else _LEAST_SHARE)

        # A walker and its mirror images can pass for a world that goes by slowly, so a slow radar needs more.
        slow = speed <= WALKING_MPS
        if min(share, 1.5 * len(inliers) / ballot.echoes) < (
            _LEAST_SHARE_WHEN_SLOW if slow else _LEAST_SHARE
        ):
            return False
        at_rest_among_people = _log_odds(ballot.voters, _REST, square(_PEOPLE_STD_MPS), math.inf)
        driving = _log_odds(ballot.voters, velocity, 0.0, math.inf)
        if driving - at_rest_among_people < _LEAST_LOG_ODDS_A_PLACE * ballot.places:
            return False
        if follows and length(self.velocity_mps) > 0:
            return True

        # A new velocity needs one frame of a rich scene, or several frames that agree.
        if (
            places < _CERTAIN_PLACES
            and _count_objects(inliers, _PLACE_M if slow else _VEHICLE_M) < _LEAST_OBJECTS
        ):
            return False
        agrees = _within_reach(velocity, self._proposal, time_s - self._proposed_s)
        self._proposal = velocity
        self._proposed_s, self._fruitless = time_s, 0
        self._agreeing = self._agreeing + 1 if agrees else 1
        return (places >= _CERTAIN_PLACES and not slow) or self._agreeing >= _AGREEING_FRAMES


def _log_odds(voters: list[Reading], velocity: Planar, extra_variance: float, spare_votes: float) -> float:
    """How much likelier the readings are if they may be still, at that velocity of the radar's, than if not.

    It is 0 if more than ``spare_votes`` are nowhere near still.
    """
    total, odds, vote = 0.0, 1.0, 0.0
    for one in voters:
        doppler, variance = ground_doppler(one, velocity)
        variance += extra_variance
        if doppler * doppler < _NEGLIGIBLE * variance:
            if one.vote != vote or odds > 1e100:  # readings with equal votes share one logarithm
                total, odds, vote = total + vote * math.log(odds), 1.0, one.vote
            exponent = min(one.log_prior - doppler * doppler / variance / 2, 100.0)
            odds *= 1 + math.exp(exponent) / (_OTHER_DENSITY * math.sqrt(2 * math.pi * variance))
        else:
            spare_votes -= one.vote
            if spare_votes < 0:
                return 0.0
    return total + vote * math.log(odds)


def _lightness(one: Reading) -> float:
    return -one.vote


def _square_of(one: Reading) -> int:
    x, y = scaled(one.sight, one.range_m / _PLACE_M)
    return math.floor(x) * 1_000_000 + math.floor(y)


def _places(readings: list[Reading]) -> float:
    """Their votes, with an allowance that keeps rounding from deciding a tie."""
    total = _ROUNDING
    for one in readings:
        total += one.vote
    return total


def _sine_spread(readings: list[Reading]) -> float:
    """The standard deviation of the sines of their azimuths."""
    total, squares = 0.0, 0.0
    for one in readings:
        total, squares = total + one.sight[0], squares + square(one.sight[0])
    return root(squares / len(readings) - square(total / len(readings)))


def _count_objects(readings: list[Reading], size_m: float) -> int:
    """How many things of that size it takes to cover these echoes, counted greedily and no further than needed."""
    count = 0
    while readings and count < _LEAST_OBJECTS:
        first = scaled(readings[0].sight, readings[0].range_m)
        readings = [one for one in readings if length(minus(scaled(one.sight, one.range_m), first)) > size_m]
        count += 1
    return count


def _within_reach(velocity: Planar, earlier: Planar, step_s: float) -> bool:
    reach_mps = 0.3 + _MAX_ACCELERATION_MPS2 * min(step_s, 0.3)
    return step_s <= _HOLD_S and length(minus(velocity, earlier)) < reach_mps
