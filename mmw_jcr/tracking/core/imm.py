"""The interacting-multiple-model (IMM) filter of one target.

No single process noise both averages a cruising car well and follows one that brakes. So three extended Kalman
filters run side by side (steady, gentle and abrupt), and are mixed by how well each predicts.
"""

import math
from typing import Final

from .algebra import (
    ZERO,
    ZERO_MATRIX,
    Matrix,
    Planar,
    Triple,
    Vector,
    add,
    add_outer,
    clip,
    combine,
    combine_matrices,
    minus,
    plus,
    square,
)
from .dynamics import Transition
from .ekf import Ekf, Innovation, PredictedMeasurement
from .spread import Spread

_MAX_ACCELERATION_MPS2: Final = 12.0
_FIRST_WEIGHTS: Final = [0.9, 0.08, 0.02]
_LEAST_WEIGHT: Final = 1e-12
_CROSS_SPEED_STD_MPS: Final = [0.3, 3.0, 10.0]  # of a new target; its radial speed adds, up to the last
_STOPPED_STD_M: Final = 0.15
_STOPPED_STD_MPS: Final = 0.3


class ImmFilter:
    """Three filters, and their weighted mean. Positions are in m and velocities in m/s, relative to the radar.

    Attributes:
        models: The filters.
        position: The mean's (x, y).
        velocity: The mean's (vx, vy).
    """

    def __init__(self) -> None:
        self.models = [Ekf(), Ekf(), Ekf()]
        self.position: Planar = (0.0, 0.0)
        self.velocity: Planar = (0.0, 0.0)

    def start(self, observed: Triple, variance: Triple) -> None:
        """Begin from one range, radial velocity and azimuth, with their variances. The speed across is unknown."""
        r, speed, azimuth = observed
        sin, cos = math.sin(azimuth), math.cos(azimuth)
        known = _widen(ZERO_MATRIX, (sin, cos, 0.0, 0.0, 0.0, 0.0), variance[0])
        known = _widen(known, (cos, -sin, 0.0, 0.0, 0.0, 0.0), r * r * variance[2])
        known = _widen(known, (0.0, 0.0, sin, cos, 0.0, 0.0), variance[1])
        state = (r * sin, r * cos, speed * sin, speed * cos, 0.0, 0.0)
        for model, one in enumerate(self.models):
            cross_std_mps = min(_CROSS_SPEED_STD_MPS[model] + abs(speed), _CROSS_SPEED_STD_MPS[2])
            covariance = _widen(known, (0.0, 0.0, cos, -sin, 0.0, 0.0), square(cross_std_mps))
            one.set(state, covariance, _FIRST_WEIGHTS[model])
        self._average()

    def stop(self, position: Planar, velocity: Planar) -> None:
        """Forget the past, and put the target at ``position`` with the still world's ``velocity``."""
        state = (position[0], position[1], velocity[0], velocity[1], 0.0, 0.0)
        place, speed = square(_STOPPED_STD_M), square(_STOPPED_STD_MPS)
        covariance = (
            (place, 0.0, 0.0, 0.0, 0.0, 0.0),
            (0.0, place, 0.0, 0.0, 0.0, 0.0),
            (0.0, 0.0, speed, 0.0, 0.0, 0.0),
            (0.0, 0.0, 0.0, speed, 0.0, 0.0),
            ZERO,
            ZERO,
        )
        for model, one in enumerate(self.models):
            one.set(state, covariance, _FIRST_WEIGHTS[model])
        self._average()

    def assume_velocity(self, velocity: Planar, *, still: bool = False) -> None:
        """Replace a new target's velocity. That of a ``still`` one is known as well as that of one that stopped."""
        speed = square(_STOPPED_STD_MPS)
        for one in self.models:
            one.state = (one.state[0], one.state[1], velocity[0], velocity[1], 0.0, 0.0)
            if still:
                vx, vy = (0.0, 0.0, speed, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0, speed, 0.0, 0.0)
                one.covariance = (one.covariance[0], one.covariance[1], vx, vy, ZERO, ZERO)
        self._average()

    def coast(self, towards: Planar, kept: float) -> None:
        """Drop the acceleration, and keep only a share of the velocity's difference from ``towards``."""
        for one in self.models:
            x, y, vx, vy, _, _ = one.state
            vx, vy = plus(towards, minus((vx, vy), towards), kept)
            one.state = (x, y, vx, vy, 0.0, 0.0)
        self._average()

    def predict(self, transitions: list[Transition], extra_density: float = 0.0) -> None:
        """Mix the models and move each on, with more white acceleration of ``extra_density`` m^2/s^3."""
        a, b, c = self.models[0], self.models[1], self.models[2]
        steady = _mix(a, b, c, transitions[0], extra_density)
        gentle = _mix(a, b, c, transitions[1], extra_density)
        abrupt = _mix(a, b, c, transitions[2], extra_density)
        a.state, a.covariance, a.weight = steady
        b.state, b.covariance, b.weight = gentle
        c.state, c.covariance, c.weight = abrupt
        self._average()

    def predict_measurement(self) -> list[PredictedMeasurement]:
        """What each model expects to observe."""
        return [PredictedMeasurement(one) for one in self.models]

    def update(self, innovations: list[Innovation]) -> None:
        """Correct each model by its own innovation, and weigh the models again."""
        best = -math.inf
        for innovation in innovations:
            best = max(best, innovation.log_likelihood)
        total = 0.0
        for model, one in enumerate(self.models):
            innovation = innovations[model]
            one.update(innovation)
            one.weight *= math.exp(clip(innovation.log_likelihood - best, -500.0, 0.0))
            total += one.weight
        for one in self.models:
            one.weight = max(one.weight / total, _LEAST_WEIGHT)
        self._average()

    def update_velocity(self, direction: Planar, measured_mps: float, variance: float) -> None:
        """Correct every model by a measurement of the velocity along a unit vector."""
        for one in self.models:
            one.update_velocity(direction, measured_mps, variance)
        self._average()

    def position_covariance(self) -> Spread:
        """Of the mean's position, in the radar's axes."""
        total = Spread()
        for one in self.models:
            x, y = one.covariance[0], one.covariance[1]
            _include(
                total, (y[1], x[0], x[1]), minus((one.state[0], one.state[1]), self.position), one.weight
            )
        return total

    def velocity_covariance(self) -> Spread:
        """Of the mean's velocity, in the radar's axes."""
        total = Spread()
        for one in self.models:
            x, y = one.covariance[2], one.covariance[3]
            _include(
                total, (y[3], x[2], x[3]), minus((one.state[2], one.state[3]), self.velocity), one.weight
            )
        return total

    def _average(self) -> None:
        a, b, c = self.models[0], self.models[1], self.models[2]
        x, y, vx, vy, _, _ = combine(a.state, b.state, c.state, (a.weight, b.weight, c.weight))
        self.position = (x, y)
        self.velocity = (vx, vy)


def compare(expected: list[PredictedMeasurement], observed: Triple, variance: Triple) -> list[Innovation]:
    """Each model's innovation for one observation."""
    return [Innovation(one, observed, variance) for one in expected]


def least_distance(innovations: list[Innovation]) -> float:
    """The squared Mahalanobis distance of an observation from the model that suits it best."""
    return min(min(innovations[0].distance, innovations[1].distance), innovations[2].distance)


def _mix(
    a: Ekf, b: Ekf, c: Ekf, transition: Transition, extra_density: float
) -> tuple[Vector, Matrix, float]:
    """One model's prediction, which starts from all three by the chance that the target switches from each."""
    p, q, r = transition.entering
    weight = p * a.weight + q * b.weight + r * c.weight
    shares = (p * a.weight / weight, q * b.weight / weight, r * c.weight / weight)
    mixed = combine(a.state, b.state, c.state, shares)
    covariance = combine_matrices(a.covariance, b.covariance, c.covariance, shares)
    covariance = _widen(covariance, add(a.state, mixed, -1.0), shares[0])
    covariance = _widen(covariance, add(b.state, mixed, -1.0), shares[1])
    covariance = _widen(covariance, add(c.state, mixed, -1.0), shares[2])
    x, y, vx, vy, ax, ay = mixed
    most = _MAX_ACCELERATION_MPS2
    state = transition.advance((x, y, vx, vy, clip(ax, -most, most), clip(ay, -most, most)))
    return state, transition.advance_covariance(covariance, extra_density), weight


def _widen(covariance: Matrix, axis: Vector, variance: float) -> Matrix:
    return add_outer(covariance, axis, axis, variance)


def _include(total: Spread, own: Triple, apart: Planar, weight: float) -> None:
    total.along += weight * (own[0] + apart[1] * apart[1])
    total.across += weight * (own[1] + apart[0] * apart[0])
    total.both += weight * (own[2] + apart[0] * apart[1])
