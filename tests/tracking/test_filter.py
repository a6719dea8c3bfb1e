"""The filter's written-out arithmetic against the textbook's matrices."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from mmw_jcr.tracking.core.algebra import fold
from mmw_jcr.tracking.core.dynamics import transitions
from mmw_jcr.tracking.core.ekf import Ekf, Innovation, PredictedMeasurement
from mmw_jcr.tracking.core.spread import Spread


def some_filter(seed):
    rng, ekf = np.random.default_rng(seed), Ekf()
    factor = rng.normal(size=(6, 6)) * 0.1
    state, covariance = rng.normal(size=6) + np.array([3, 8, 0, 0, 0, 0]), factor @ factor.T
    ekf.set(tuple(state), tuple(map(tuple, covariance)), 1.0)
    return ekf, state, covariance


def observe(state):
    x, y, vx, vy = state[:4]
    return np.array([math.hypot(x, y), (x * vx + y * vy) / math.hypot(x, y), math.atan2(x, y)])


@pytest.mark.parametrize("seed", range(5))
def test_the_update_is_kalmans_with_a_numerical_jacobian(seed):
    ekf, state, covariance = some_filter(seed)
    observed = observe(state) + np.array([0.1, -0.2, 0.02])
    innovation = Innovation(PredictedMeasurement(ekf), tuple(observed), (0.01, 0.02, 0.001))
    ekf.update(innovation)

    h = np.transpose([observe(state + step) - observe(state - step) for step in 1e-6 * np.eye(6)]) / 2e-6
    spread = h @ covariance @ h.T + np.diag(innovation.variance)
    gain = covariance @ h.T @ np.linalg.inv(spread)
    density = multivariate_normal(observe(state), spread).logpdf(observed)
    assert innovation.variance == pytest.approx((0.01, 0.02, 0.001), abs=2e-4)
    assert innovation.log_likelihood - 1.5 * math.log(2 * math.pi) == pytest.approx(density, abs=1e-6)
    assert np.allclose(ekf.state, state + gain @ (observed - observe(state)), atol=1e-7)
    assert np.allclose(ekf.covariance, covariance - gain @ spread @ gain.T, atol=1e-7)


def test_the_process_noise_is_the_integral_of_white_acceleration_and_jerk():
    step_s, (_, _, covariance) = 0.3, some_filter(0)
    drift = np.kron(np.eye(3, k=1), np.eye(2))
    density = np.diag(np.repeat([0.0, 0.2 + 0.5, 300.0], 2))
    blocks = expm(step_s * np.block([[-drift, density], [np.zeros((6, 6)), drift.T]]))  # Van Loan's method
    motion = blocks[6:, 6:].T.copy()
    noise = motion @ blocks[:6, 6:]
    motion[4:, 4:] *= math.exp(-step_s)
    abrupt = transitions(step_s)[2]
    assert np.allclose(
        abrupt.advance_covariance(covariance.tolist(), 0.5), motion @ covariance @ motion.T + noise
    )


@pytest.mark.parametrize("step_s", [0.0, 0.05, 3.0, 1e300])
def test_each_model_goes_on_as_one_of_the_three(step_s):
    assert np.sum([one.entering for one in transitions(step_s)], axis=0) == pytest.approx([1, 1, 1])


def test_turning_a_covariance_is_a_rotation():
    sin, cos = math.sin(0.7), math.cos(0.7)
    axes = np.array([[cos, sin], [-sin, cos]])  # along and across, in (y, x)
    expected, turned = axes @ [[3.0, 0.5], [0.5, 1.0]] @ axes.T, Spread(3.0, 1.0, 0.5, 9.0).turned((sin, cos))
    assert np.allclose([[turned.along, turned.both], [turned.both, turned.across]], expected)
    assert vars(turned.turned_back((sin, cos))) == pytest.approx(vars(Spread(3.0, 1.0, 0.5, 9.0)))


def test_folding_gives_the_alias_nearest_to_zero():
    assert [fold(value, 10.0) for value in (4.0, 6.0, -6.0, 123.0)] == [4, -4, 4, 3]
