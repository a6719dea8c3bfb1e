"""The extended Kalman filter (EKF) of one target.

The state is (x, y, vx, vy, ax, ay), and the observation

    r = hypot(x, y),  v_r = (x vx + y vy) / r,  azimuth = atan2(x, y).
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
    add_triples,
    combine,
    dot,
    fold,
    length,
    multiply,
    square,
    symmetrised,
)

_DIVERGED: Final = 1e30  # of the squared length of a state, or of a row of its covariance


class Ekf:
    """A state and its covariance, and the probability that the target follows this filter's model."""

    def __init__(self) -> None:
        self.state = ZERO
        self.covariance = ZERO_MATRIX
        self.weight = 0.0

    def set(self, state: Vector, covariance: Matrix, weight: float) -> None:
        self.state = state
        self.covariance = covariance
        self.weight = weight

    def update(self, innovation: "Innovation") -> None:
        """Correct the state. The covariance takes Joseph's form, (I - K H) P (I - K H)' + K R K'."""
        expected, noise = innovation.expected, innovation.variance
        c0, c1, c2 = expected.cross
        h0, h1, h2 = expected.jacobian
        k0 = combine(c0, c1, c2, innovation.inverse[0])
        k1 = combine(c0, c1, c2, innovation.inverse[1])
        k2 = combine(c0, c1, c2, innovation.inverse[2])
        half = add_outer(add_outer(add_outer(self.covariance, k0, c0, -1.0), k1, c1, -1.0), k2, c2, -1.0)
        whole = add_outer(half, add(multiply(half, h0), k0, -noise[0]), k0, -1.0)
        whole = add_outer(whole, add(multiply(half, h1), k1, -noise[1]), k1, -1.0)
        whole = add_outer(whole, add(multiply(half, h2), k2, -noise[2]), k2, -1.0)
        self._accept(
            add(self.state, combine(k0, k1, k2, innovation.error), 1.0),
            symmetrised(whole),
        )

    def update_velocity(self, direction: Planar, measured_mps: float, variance: float) -> None:
        """Correct the state by a measurement of the velocity along a unit vector."""
        row = (0.0, 0.0, direction[0], direction[1], 0.0, 0.0)
        cross = multiply(self.covariance, row)
        total = dot(row, cross) + variance
        if total > 0:
            self._accept(
                add(self.state, cross, (measured_mps - dot(row, self.state)) / total),
                add_outer(self.covariance, cross, cross, -1 / total),
            )

    def _accept(self, state: Vector, covariance: Matrix) -> None:
        """An update that rounding has ruined, as after a gap of days, is left out."""
        sums = multiply(covariance, (1.0, 1.0, 1.0, 1.0, 1.0, 1.0))
        if dot(state, state) + dot(sums, sums) < _DIVERGED:
            self.state = state
            self.covariance = covariance


class PredictedMeasurement:
    """What a filter expects to observe: range, radial velocity and azimuth.

    Range and radial velocity are measured so finely that their curvature across the line of sight matters while
    the speed across is unknown, so its second-order variance is included.

    Attributes:
        mean: The three expected values.
        variance: Of each of them, by the linearised model.
        covariance: Between range and velocity, range and azimuth, and velocity and azimuth.
        curvature: The variance of each that linearising leaves out.
        jacobian: The rows of H.
        cross: The columns of P H'.
    """

    def __init__(self, ekf: Ekf) -> None:
        x, y, vx, vy, _, _ = ekf.state
        r = max(length((x, y)), 1e-3)
        sin, cos = x / r, y / r
        turn = (vx * cos - vy * sin) / r
        h0 = (sin, cos, 0.0, 0.0, 0.0, 0.0)
        h1 = (turn * cos, -turn * sin, sin, cos, 0.0, 0.0)
        h2 = (cos / r, -sin / r, 0.0, 0.0, 0.0, 0.0)
        c0, c1, c2 = multiply(ekf.covariance, h0), multiply(ekf.covariance, h1), multiply(ekf.covariance, h2)
        sideways = (0.0, 0.0, cos, -sin, 0.0, 0.0)
        bearing, speed = dot(h2, c2), dot(sideways, multiply(ekf.covariance, sideways))
        self.mean: Triple = (r, vx * sin + vy * cos, math.atan2(x, y))
        self.variance: Triple = (dot(h0, c0), dot(h1, c1), bearing)
        self.covariance: Triple = (dot(h0, c1), dot(h0, c2), dot(h1, c2))
        self.curvature: Triple = (square(r * bearing) / 2, bearing * speed + square(dot(sideways, c2)), 0.0)
        self.jacobian = (h0, h1, h2)
        self.cross = (c0, c1, c2)

    @property
    def total_variance(self) -> Triple:
        return add_triples(self.variance, self.curvature)


class Innovation:
    """An observation, with its variances, against a prediction.

    Attributes:
        error: The observation less the prediction.
        variance: Of the observation, with the curvature.
        inverse: The rows of the inverse of the error's covariance.
        distance: The squared Mahalanobis distance.
        log_likelihood: Without the constant of the normal density.
    """

    def __init__(self, expected: PredictedMeasurement, observed: Triple, variance: Triple) -> None:
        mean, noise = expected.mean, add_triples(variance, expected.curvature)
        error = (observed[0] - mean[0], observed[1] - mean[1], fold(observed[2] - mean[2], 2 * math.pi))
        aa, bb, cc = add_triples(expected.variance, noise)
        ab, ac, bc = expected.covariance
        first = (bb * cc - bc * bc, ac * bc - ab * cc, ab * bc - ac * bb)  # cofactors
        determinant = _inner((aa, ab, ac), first) or 1e-100
        scale = 1 / determinant
        row0 = (first[0] * scale, first[1] * scale, first[2] * scale)
        row1 = (row0[1], (aa * cc - ac * ac) * scale, (ab * ac - aa * bc) * scale)
        row2 = (row0[2], row1[2], (aa * bb - ab * ab) * scale)
        distance = _inner(error, (_inner(row0, error), _inner(row1, error), _inner(row2, error)))
        self.expected = expected
        self.error: Triple = error
        self.variance = noise
        self.inverse = (row0, row1, row2)
        self.distance = distance
        self.log_likelihood = -(distance + math.log(abs(determinant))) / 2


def _inner(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
