"""The extended Kalman filter, for many targets at once.

The state is (x, y, vx, vy, ax, ay), and the observation

    r = hypot(x, y),  v_r = (x vx + y vy) / r,  azimuth = atan2(x, y).

No single process noise both averages a cruising car well and follows one that brakes. So three filters
run side by side (steady, gentle and abrupt) and are mixed by how well each predicts: interacting
multiple models.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Rows = NDArray[np.intp]

_ACCELERATION_DENSITY = np.array([1e-5, 1e-3, 0.2])  # m^2/s^3, for each model
_JERK_DENSITY = np.array([0.0, 3.0, 300.0])  # m^2/s^5
_SWITCH_RATE_HZ = np.array([[0.0, 0.1, 0.05], [0.7, 0.0, 0.3], [0.5, 3.0, 0.0]])  # from row to column
_ACCELERATION_LIFE_S = 1.0
_MAX_ACCELERATION_MPS2 = 12.0
_FIRST_WEIGHTS = np.array([0.9, 0.08, 0.02])
_CROSS_SPEED_STD_MPS = np.array([0.3, 3.0, 10.0])  # of a new target; its radial speed adds, up to the last


@dataclass
class Filters:
    """The filters of n targets."""

    state: Real  # (n, model, 6)
    covariance: Real  # (n, model, 6, 6)
    weight: Real  # (n, model)

    @classmethod
    def start(cls, observed: Real, variance: Real) -> "Filters":
        """From one (n, 3) observation each, with its (n, 3) variances. The speed across is unknown."""
        r, speed, azimuth = observed.T
        along = np.stack([np.sin(azimuth), np.cos(azimuth)], axis=1)
        across = along[:, ::-1] * (1, -1)
        shape = len(r), len(_FIRST_WEIGHTS), 6
        state, covariance = np.zeros(shape), np.zeros((*shape, 6))
        state[..., :2], state[..., 2:4] = (along * r[:, None])[:, None], (along * speed[:, None])[:, None]
        cross_speed = np.minimum(_CROSS_SPEED_STD_MPS + np.abs(speed)[:, None], _CROSS_SPEED_STD_MPS[-1])
        spreads = (variance[:, :1], r[:, None] ** 2 * variance[:, 2:]), (variance[:, 1:2], cross_speed**2)
        for block, pair in zip((slice(0, 2), slice(2, 4)), spreads, strict=True):
            for axis, spread in zip((along, across), pair, strict=True):
                covariance[..., block, block] += (
                    spread[..., None, None] * (axis[:, :, None] * axis[:, None])[:, None]
                )
        return cls(state, covariance, np.tile(_FIRST_WEIGHTS, (len(r), 1)))

    def __len__(self) -> int:
        return len(self.state)

    def __getitem__(self, which: Rows | NDArray[np.bool_]) -> "Filters":
        return Filters(self.state[which], self.covariance[which], self.weight[which])

    def __add__(self, other: "Filters") -> "Filters":
        return Filters(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def mean(self) -> Real:
        """(n, 6): the models' states, weighted."""
        return (self.weight[:, None] @ self.state)[:, 0]

    def predict(self, step_s: float) -> None:
        switch, motion, noise = _dynamics(round(step_s, 9))
        joint = self.weight[:, None, :] * switch.T  # (n, to, from)
        self.weight = joint.sum(axis=2)
        share = joint / self.weight[..., None]
        mixed = share @ self.state
        apart = self.state[:, None] - mixed[:, :, None]
        covariance = (share @ self.covariance.reshape(*self.weight.shape, 36)).reshape(self.covariance.shape)
        covariance += (apart * share[..., None]).swapaxes(2, 3) @ apart
        np.clip(mixed[..., 4:], -_MAX_ACCELERATION_MPS2, _MAX_ACCELERATION_MPS2, out=mixed[..., 4:])
        self.state = (motion @ mixed[..., None])[..., 0]
        self.covariance = motion @ covariance @ motion.swapaxes(1, 2) + noise

    def expect(self) -> "Expectation":
        """What each model expects to observe.

        Range and radial speed are measured so finely that their curvature across the line of sight
        matters while the speed across is unknown, so its second-order mean and variance are included.
        """
        x, y, vx, vy = self.state[..., :4].transpose(2, 0, 1)
        r = np.maximum(np.hypot(x, y), 1e-3)
        sin, cos = x / r, y / r
        turn = (vx * cos - vy * sin) / r
        rows = np.zeros((*r.shape, 4, 6))  # the Jacobian, then the velocity across
        rows[..., 0, 0] = rows[..., 1, 2] = sin
        rows[..., 0, 1] = rows[..., 1, 3] = rows[..., 3, 2] = cos
        rows[..., 1, 0], rows[..., 1, 1] = turn * cos, -turn * sin
        rows[..., 2, 0], rows[..., 2, 1], rows[..., 3, 3] = cos / r, -sin / r, -sin
        spread = rows @ self.covariance @ rows.swapaxes(2, 3)
        bearing, both, speed = spread[..., 2, 2], spread[..., 2, 3], spread[..., 3, 3]
        mean = np.stack([r, vx * sin + vy * cos, np.arctan2(x, y)], axis=-1)
        curvature = np.zeros_like(mean)
        curvature[..., 0], curvature[..., 1] = (r * bearing) ** 2 / 2, bearing * speed + both**2
        return Expectation(mean, spread[..., :3, :3], curvature, rows[..., :3, :])

    def update(
        self,
        which: Rows,
        expected: "Expectation",
        observed: Real,
        variance: Real,
        compared: Sequence[Real] | None = None,
    ) -> None:
        """Correct the targets ``which`` by one observation each. Pass what ``compare`` gave, if it is at hand."""
        error, inverse, log_likelihood = compared or expected.compare(which, observed, variance)
        jacobian, covariance = expected.jacobian[which], self.covariance[which]
        gain = covariance @ jacobian.swapaxes(2, 3) @ inverse
        self.state[which] += (gain @ error[..., None])[..., 0]
        keep = np.eye(6) - gain @ jacobian
        noise = (variance[:, None] + expected.curvature[which])[..., None, :]
        self.covariance[which] = keep @ covariance @ keep.swapaxes(2, 3) + (gain * noise) @ gain.swapaxes(
            2, 3
        )
        weight = self.weight[which] * np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
        self.weight[which] = np.maximum(weight / weight.sum(axis=1, keepdims=True), 1e-12)


@dataclass(frozen=True)
class Expectation:
    """Predicted observations. Arrays start with (n, model)."""

    mean: Real
    covariance: Real
    curvature: Real  # variance that linearising leaves out
    jacobian: Real

    def compare(self, which: Rows, observed: Real, variance: Real) -> tuple[Real, Real, Real]:
        """For pairs of target and observation: the innovation, its inverse covariance, its log likelihood."""
        error = observed[:, None] - self.mean[which]
        error[..., 2] = (error[..., 2] + np.pi) % (2 * np.pi) - np.pi
        spread = self.covariance[which] + (variance[:, None] + self.curvature[which])[..., None] * np.eye(3)
        inverse = np.asarray(np.linalg.inv(spread), dtype=float)
        return error, inverse, -(distance(error, inverse) + np.linalg.slogdet(spread)[1]) / 2


def distance(error: Real, inverse: Real) -> Real:
    """The squared Mahalanobis distance."""
    return np.einsum("...i,...ij,...j->...", error, inverse, error)


@lru_cache(maxsize=16)
def _dynamics(t: float) -> tuple[Real, Real, Real]:
    """Switching probabilities, and each model's transition and process noise, over ``t`` seconds."""
    leaving = _SWITCH_RATE_HZ.sum(axis=1)
    stay = np.exp(-leaving * t)
    switch = np.diag(stay) + _SWITCH_RATE_HZ * ((1 - stay) / leaving)[:, None]
    steady = np.array([[1, t, 0], [0, 1, 0], [0, 0, 0]])
    moving = np.array([[1, t, t * t / 2], [0, 1, t], [0, 0, np.exp(-t / _ACCELERATION_LIFE_S)]])
    pushed = np.array([[t**3 / 3, t**2 / 2, 0], [t**2 / 2, t, 0], [0, 0, 0]])
    jerked = np.array(
        [[t**5 / 20, t**4 / 8, t**3 / 6], [t**4 / 8, t**3 / 3, t**2 / 2], [t**3 / 6, t**2 / 2, t]]
    )
    noise = _ACCELERATION_DENSITY[:, None, None] * pushed + _JERK_DENSITY[:, None, None] * jerked
    return switch, np.kron(np.stack([steady, moving, moving]), np.eye(2)), np.kron(noise, np.eye(2))
