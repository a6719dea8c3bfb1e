"""The extended Kalman filter, for many targets at once.

The state is (x, y, vx, vy, ax, ay), and the observation

    r = hypot(x, y),  v_r = (x vx + y vy) / r,  azimuth = atan2(x, y).

No single process noise both averages a cruising car well and follows one that brakes. So three filters
run side by side (steady, gentle and abrupt) and are mixed by how well each predicts: interacting
multiple models.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mmw_jcr.arrays import Flags, Indices, Real

_ACCELERATION_DENSITY = np.array([1e-5, 1e-3, 0.2])  # m^2/s^3, for each model
_JERK_DENSITY = np.array([0.0, 3.0, 300.0])  # m^2/s^5
_SWITCH_RATE_HZ = np.array([[0.0, 0.1, 0.05], [0.7, 0.0, 0.3], [0.5, 3.0, 0.0]])  # from row to column
_ACCELERATION_LIFE_S = 1.0
_MAX_ACCELERATION_MPS2 = 12.0
_FIRST_WEIGHTS = np.array([0.9, 0.08, 0.02])
_CROSS_SPEED_STD_MPS = np.array([0.3, 3.0, 10.0])  # of a new target; its radial speed adds, up to the last
_IDENTITY = np.eye(6)
_MINORS = [
    (np.indices((3, 3)) + np.reshape(step, (2, 1, 1))) % 3 for step in ((1, 1), (2, 2), (1, 2), (2, 1))
]


@dataclass
class ImmFilter:
    """The interacting-multiple-model (IMM) filters of n targets."""

    state: Real  # (n, model, 6)
    covariance: Real  # (n, model, 6, 6)
    weight: Real  # (n, model)

    @classmethod
    def start(cls, observed: Real, variance: Real) -> "ImmFilter":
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

    def __getitem__(self, which: Indices | Flags) -> "ImmFilter":
        return ImmFilter(self.state[which], self.covariance[which], self.weight[which])

    def __add__(self, other: "ImmFilter") -> "ImmFilter":
        return ImmFilter(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def mean(self) -> Real:
        """(n, 6): the models' states, weighted."""
        return (self.weight[:, None] @ self.state)[:, 0]

    @property
    def mean_covariance(self) -> Real:
        """(n, 4, 4): the covariance of position and velocity in ``mean``."""
        apart = self.state[..., :4] - self.mean[:, None, :4]
        total = self.covariance[..., :4, :4] + apart[..., :, None] * apart[..., None, :]
        return (self.weight[..., None, None] * total).sum(axis=1)

    def set_velocity(
        self, which: Indices, velocity: Real, position_std_m: float, velocity_std_mps: float
    ) -> None:
        """Give the targets ``which`` that (vx, vy) and no acceleration, and forget their past."""
        self.state[which, :, :2] = self.mean[which, None, :2]
        self.state[which, :, 2:4], self.state[which, :, 4:] = velocity, 0.0
        self.covariance[which] = np.diag(np.repeat([position_std_m, velocity_std_mps, 0.0], 2) ** 2)
        self.weight[which] = _FIRST_WEIGHTS

    def update_velocity(self, which: Indices, direction: Real, measured: Real, variance: Real) -> None:
        """Correct the targets ``which`` by a measurement of their velocity along each one's (n, 2) unit vector."""
        covariance, unit = self.covariance[which], direction[:, None, :, None]
        cross = (covariance[..., 2:4] @ unit)[..., 0]
        total = (cross[..., 2:4] * unit[..., 0]).sum(axis=2) + variance[:, None]
        error = measured[:, None] - (self.state[which, :, 2:4] * unit[..., 0]).sum(axis=2)
        self.state[which] += cross * (error / total)[..., None]
        self.covariance[which] = (
            covariance - cross[..., :, None] * cross[..., None, :] / total[..., None, None]
        )

    def add_process_noise(self, density: Real, step_s: float) -> None:
        """Add white acceleration of each target's own (n,) density, in m^2/s^3, to all of its models."""
        self.covariance += density[:, None, None, None] * _white_acceleration(round(step_s, 9))

    def predict(self, step_s: float) -> None:
        """Mix the models, and move each on by ``step_s`` seconds."""
        switch, motion, noise = _dynamics(round(step_s, 9))
        joint = self.weight[:, None, :] * switch.T  # (n, to, from)
        self.weight = joint.sum(axis=2)
        share = joint / self.weight[..., None]
        mixed = share @ self.state
        apart = self.state[:, None] - mixed[:, :, None]
        covariance = (share @ self.covariance.reshape(*self.weight.shape, 36)).reshape(self.covariance.shape)
        covariance += (apart * share[..., None]).swapaxes(2, 3) @ apart
        mixed[..., 4:] = np.minimum(
            np.maximum(mixed[..., 4:], -_MAX_ACCELERATION_MPS2), _MAX_ACCELERATION_MPS2
        )
        self.state = (motion @ mixed[..., None])[..., 0]
        self.covariance = motion @ covariance @ motion.swapaxes(1, 2) + noise

    def predict_measurement(self) -> "PredictedMeasurement":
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
        mean, curvature = np.zeros((2, *r.shape, 3))
        mean[..., 0], mean[..., 1], mean[..., 2] = r, vx * sin + vy * cos, np.arctan2(x, y)
        curvature[..., 0], curvature[..., 1] = (r * bearing) ** 2 / 2, bearing * speed + both**2
        return PredictedMeasurement(mean, spread[..., :3, :3], curvature, rows[..., :3, :])

    def update(self, which: Indices, expected: "PredictedMeasurement", innovation: "Innovation") -> None:
        """Correct the targets ``which``, each by its innovation."""
        jacobian, covariance = expected.jacobian[which], self.covariance[which]
        gain = covariance @ jacobian.swapaxes(2, 3) @ innovation.inverse
        self.state[which] += (gain @ innovation.error[..., None])[..., 0]
        keep = _IDENTITY - gain @ jacobian
        added = (gain * innovation.variance[..., None, :]) @ gain.swapaxes(2, 3)
        self.covariance[which] = keep @ covariance @ keep.swapaxes(2, 3) + added
        likelihood = np.exp(innovation.log_likelihood - innovation.log_likelihood.max(axis=1, keepdims=True))
        weight = self.weight[which] * likelihood
        self.weight[which] = np.maximum(weight / weight.sum(axis=1, keepdims=True), 1e-12)


@dataclass(frozen=True)
class PredictedMeasurement:
    """Predicted observations. Arrays start with (n, model)."""

    mean: Real
    covariance: Real
    curvature: Real  # variance that linearising leaves out
    jacobian: Real

    def innovation(self, which: Indices, observed: Real, variance: Real) -> "Innovation":
        """Each of the targets ``which`` with one observation."""
        error = observed[:, None] - self.mean[which]
        error[..., 2] = (error[..., 2] + np.pi) % (2 * np.pi) - np.pi
        variance = variance[:, None] + self.curvature[which]
        spread = self.covariance[which] + variance[..., None] * _IDENTITY[:3, :3]
        inverse, determinant = _invert(spread)
        distance = (error[..., None, :] @ inverse @ error[..., None])[..., 0, 0]
        return Innovation(error, variance, inverse, distance, -(distance + np.log(np.abs(determinant))) / 2)


@dataclass(frozen=True)
class Innovation:
    """Pairs of target and observation. Arrays start with (pair, model)."""

    error: Real  # the innovation
    variance: Real  # of the observation, with the curvature
    inverse: Real  # of the innovation's covariance
    distance: Real  # Mahalanobis, squared
    log_likelihood: Real

    def __getitem__(self, which: Indices) -> "Innovation":
        return Innovation(*(values[which] for values in vars(self).values()))


def _invert(matrices: Real) -> tuple[Real, Real]:
    """Inverses and determinants of 3 x 3 matrices, by cofactors: at this size LAPACK's calls cost more."""
    a, b, c, d = (matrices[..., columns, rows] for rows, columns in _MINORS)
    adjugate = a * b - c * d
    determinant = (matrices[..., :1, :] @ adjugate[..., :1])[..., 0, 0]
    return adjugate / determinant[..., None, None], determinant


@lru_cache(maxsize=16)
def _dynamics(t: float) -> tuple[Real, Real, Real]:
    """Switching probabilities, and each model's transition and process noise, over ``t`` seconds."""
    leaving = _SWITCH_RATE_HZ.sum(axis=1)
    stay = np.exp(-leaving * t)
    switch = np.diag(stay) + _SWITCH_RATE_HZ * ((1 - stay) / leaving)[:, None]
    steady = np.array([[1, t, 0], [0, 1, 0], [0, 0, 0]])
    moving = np.array([[1, t, t * t / 2], [0, 1, t], [0, 0, np.exp(-t / _ACCELERATION_LIFE_S)]])
    white_jerk = np.array(
        [[t**5 / 20, t**4 / 8, t**3 / 6], [t**4 / 8, t**3 / 3, t**2 / 2], [t**3 / 6, t**2 / 2, t]]
    )
    noise = _ACCELERATION_DENSITY[:, None, None] * _white_acceleration(t)
    noise += _JERK_DENSITY[:, None, None] * np.kron(white_jerk, np.eye(2))
    return switch, np.kron(np.stack([steady, moving, moving]), np.eye(2)), noise


@lru_cache(maxsize=16)
def _white_acceleration(t: float) -> Real:
    """(6, 6): the process noise over ``t`` seconds of white acceleration with unit density."""
    return np.kron(np.array([[t**3 / 3, t**2 / 2, 0], [t**2 / 2, t, 0], [0, 0, 0]]), np.eye(2))
