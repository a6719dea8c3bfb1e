"""The labels, units and cell edges that the figures and the window's views have in common."""

from typing import Any

import numpy as np

from mmw_jcr.arrays import Real

X_LABEL, Y_LABEL = "x, to the right (m)", "y, along boresight (m)"

PER_MINUTE_BELOW_HZ = 4.0
"""Slower rates, such as those of breathing and of the heart, are quoted by the minute."""


def edges(centres: Any) -> tuple[float, float]:
    """The outer edges of two or more evenly spaced cells."""
    half = (centres[1] - centres[0]) / 2
    return float(centres[0] - half), float(centres[-1] + half)


def velocity_unit(limit_mps: float) -> tuple[float, str]:
    """The factor from m/s, and the unit, for an axis that reaches that velocity."""
    return (1e3, "mm/s") if abs(limit_mps) < 0.2 else (1.0, "m/s")


def displacement_unit(limit_m: float) -> tuple[float, str]:
    """The factor from metres, and the unit, for an axis that reaches that displacement."""
    return (1e3, "mm") if limit_m > 1e-4 else (1e6, "µm")


def broken_at_pauses(time_s: Real, values: Real) -> tuple[Real, Real]:
    """The times and values of a curve, with NaN in each pause so that no line is drawn across it."""
    steps_s = np.diff(time_s)
    pauses = 1 + np.flatnonzero(steps_s > 1.5 * steps_s.min(initial=np.inf))
    return np.insert(time_s, pauses, np.nan), np.insert(values, pauses, np.nan)
