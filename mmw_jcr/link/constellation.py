"""Gray-mapped square QAM, and the rings that a phase shifter and a back-off can make exactly."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from mmw_jcr.arrays import Complex, Indices
from mmw_jcr.errors import ConfigError


@cache
def qam_points(order: int) -> Complex:
    """The point of each label, with unit mean energy. Labels of neighbours differ in one bit."""
    if order not in (4, 16, 64):
        raise ConfigError(f"the QAM order must be 4, 16 or 64, not {order}")
    side = round(order**0.5)
    steps = np.arange(side)
    levels = np.empty(side)
    levels[steps ^ (steps >> 1)] = (2 * steps - side + 1) / np.sqrt(2 * (order - 1) / 3)
    points = (levels[:, None] + 1j * levels).ravel()
    points.flags.writeable = False
    return points


@cache
def ring_points(phases: int, backoff_db: tuple[int, ...]) -> Complex:
    """Label ``ring * phases + phase``, with unit mean energy. Label 0 is on the first ring, at phase 0."""
    radii = 10 ** (-np.array(backoff_db) / 20)
    points = np.outer(radii, np.exp(2j * np.pi * np.arange(phases) / phases)).ravel()
    points /= np.sqrt(np.mean(radii**2))
    points.flags.writeable = False
    return points


def nearest_label(values: ArrayLike, points: Complex) -> Indices:
    """The label of the point nearest to each value."""
    return np.asarray(np.abs(np.asarray(values)[..., None] - points).argmin(axis=-1))
