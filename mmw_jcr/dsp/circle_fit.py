"""The circle on which a moving echo travels in the I/Q plane. Its centre is the still clutter at that range."""

import math

import numpy as np

from mmw_jcr.arrays import Complex

_FEWEST_POINTS = 12
_CHORD_LAGS = 1, 2, 4, 8

# A circle leaves 0.43 of the squared error that a straight line leaves in a round cloud of Gaussian noise, and
# more in an oval one. A fit must do clearly better than that to be believed.
_MOST_ERROR_OVER_LINE = 0.3

_Circle = tuple[float, complex]
"""A fit's squared error over that of a straight line, and its centre."""


def circle_centre(points: Complex) -> complex | None:
    """The centre about which a series of I/Q samples turns.

    Two fits are tried, and the one that gains more over a straight line is taken. Taubin's fit assumes one
    radius, and suits a short or noisy arc. The other finds where the perpendicular bisectors of short chords
    meet, and so lets the radius drift, as the echo of a real chest does.

    Args:
        points: Complex samples in order of time.

    Returns:
        The centre, or None if the points show no clear arc, as with a still echo or a very small motion.
    """
    if len(points) < _FEWEST_POINTS or not (spread := np.std(points)):
        return None
    unit = (points - points.mean()) / spread
    fits = [_taubin(unit), *(_bisectors(unit, lag) for lag in _CHORD_LAGS if len(unit) >= 16 * lag)]
    error, centre = min(fits, key=lambda fit: fit[0])
    margin = 1 + 4 * _FEWEST_POINTS / len(unit)  # a few points of noise may lie on a circle by chance
    return complex(points.mean() + spread * centre) if error * margin < _MOST_ERROR_OVER_LINE else None


def _taubin(unit: Complex) -> _Circle:
    """For points of zero mean and unit variance."""
    terms = np.stack([(np.abs(unit) ** 2 - 1) / 2, unit.real, unit.imag])
    moments = terms @ terms.T / len(unit)
    curvature, along_i, along_q = np.linalg.eigh(moments)[1][:, 0]
    line_error = np.linalg.eigvalsh(moments[1:, 1:])[0]
    if min(abs(curvature), line_error) < 1e-12:
        return math.inf, 0j
    centre = -(along_i + 1j * along_q) / curvature
    return float(np.var(np.abs(unit - centre)) / line_error), centre


def _bisectors(unit: Complex, lag: int) -> _Circle:
    chords, middles = unit[lag:] - unit[:-lag], (unit[lag:] + unit[:-lag]) / 2
    parts = np.stack([chords.real, chords.imag])
    if (line_error := np.linalg.eigvalsh(parts @ parts.T)[0]) < 1e-12:
        return math.inf, 0j
    centre = complex(*np.linalg.solve(parts @ parts.T, parts @ (chords * middles.conj()).real))
    radii = np.abs(unit - centre)
    return float(np.sum((radii[lag:] - radii[:-lag]) ** 2) / line_error), centre
