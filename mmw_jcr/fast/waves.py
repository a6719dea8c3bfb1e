"""The compiled twin of ``mmw_jcr.dsp.wave_fit``, for an orthogonal code. That module explains the method."""

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_compiled = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})
_inlined = numba.njit(inline="always")


@_inlined
def _eliminate(system: Array, unknowns: int, damping: float) -> None:
    for k in range(unknowns):
        inverse = 1 / (system[k, k].real + damping)
        for column in range(k + 1, system.shape[1]):
            value = system[k, column] * inverse
            for row in range(len(system)):
                system[row, column] -= system[row, k] * value
            system[k, column] = value


@_inlined
def _plane_waves(
    antennas: Array, tx: int, direction: Array, circle: Array, each: Array, phasors: Array
) -> None:
    """Fill ``phasors``, which has axes (source, channel). ``each`` is room for one phasor an antenna."""
    rx, step = len(antennas) - tx, 2 * np.pi / len(circle)
    for source in range(len(direction)):
        for k in range(len(antennas)):
            phase = antennas[k, 0] * direction[source, 0] + antennas[k, 1] * direction[source, 1]
            entry = np.rint(phase * (1 / step))
            rest = phase - entry * step
            each[k] = complex(1 - 0.5 * rest * rest, rest) * circle[int(entry) & (len(circle) - 1)]
        for t in range(tx):
            for r in range(rx):
                phasors[source, t * rx + r] = each[t] * each[tx + r]


@_inlined
def _equations(
    values: Array, phasors: Array, slopes: Array, moments: Array, own: Array, system: Array
) -> None:
    """Fill one cell's normal equations. ``own`` holds the nine products of a source with itself."""
    sources, channels = phasors.shape
    for source in range(sources):
        plain = by_u = by_w = 0j
        for c in range(channels):
            matched = phasors[source, c] * values[c].conjugate()
            plain, by_u, by_w = (
                plain + slopes[0, c] * matched,
                by_u + slopes[1, c] * matched,
                by_w + slopes[2, c] * matched,
            )
        for i, product in enumerate((plain, by_u, by_w)):
            system[i * sources + source, -1] = product.conjugate()
            for j in range(3):
                system[i * sources + source, j * sources + source] = own[3 * i + j]
    if sources == 2:
        for i in range(3):
            plain = by_u = by_w = 0j
            for c in range(channels):
                between = phasors[0, c].conjugate() * phasors[1, c]
                plain += moments[3 * i, c] * between
                by_u += moments[3 * i + 1, c] * between
                by_w += moments[3 * i + 2, c] * between
            for j, product in enumerate((plain, by_u, by_w)):
                system[2 * i, 2 * j + 1], system[2 * j + 1, 2 * i] = product, product.conjugate()


@_inlined
def _solve_step(system: Array, sources: int, damping: float, solved: Array) -> None:
    """Fill ``solved`` with the step in its middle column, and the inverse of the normal matrix after that."""
    size, trace = 2 * sources, 0.0
    _eliminate(system, sources, damping)
    for row in range(size):
        left = system[row if row < sources else row - sources, -1].conjugate()
        for column in range(size):
            right = system[column if column < sources else column - sources, -1]
            solved[row, column] = (left * system[sources + row, sources + column] * right).real
            solved[row, size + 1 + column] = row == column
        solved[row, size] = (left * system[sources + row, -1]).real
        trace += solved[row, row]
    _eliminate(solved, size, damping * trace + 1e-30)


@_compiled
def refine_waves(
    decoded: Array,
    direction: Array,
    steps: int,
    antennas: Array,
    gain_slopes: Array,
    moments: Array,
    step: Array,
    limit: Array,
    circle: Array,
    damping: float,
) -> tuple[Array, Array, Array, Array, Array]:
    """``WaveFitter._refine_orthogonal``, given the fitter's tables. It moves ``direction`` in place."""
    (channels, cells), sources, tx = decoded.shape, direction.shape[1], gain_slopes.shape[1]
    size, slopes, own = 2 * sources, gain_slopes.reshape(3, channels), np.zeros(9, np.complex128)
    for k in range(9):
        for c in range(channels):
            own[k] += moments[k, c]
    power, variance, correlation = np.empty((cells, sources)), np.empty((cells, sources, 2)), np.empty(cells)
    waves, phasors = np.zeros((channels, cells), np.complex128), np.empty((sources, channels), np.complex128)
    system, solved = np.empty((3 * sources, 3 * sources + 1), np.complex128), np.empty((size, 2 * size + 1))
    each, change = np.empty(len(antennas), np.complex128), np.empty(size, np.complex128)
    for cell in range(cells):
        for _ in range(steps):
            _plane_waves(antennas, tx, direction[cell], circle, each, phasors)
            _equations(decoded[:, cell], phasors, slopes, moments, own, system)
            correlation[cell] = abs(system[0, sources - 1]) / (own[0].real + 1e-30)
            _solve_step(system, sources, damping, solved)
            for axis in range(2):
                for source in range(sources):
                    k, last = axis * sources + source, direction[cell, source, axis]
                    move = min(max(solved[k, size], -step[axis]), step[axis])
                    direction[cell, source, axis] = min(max(last + move, -limit[axis]), limit[axis])
                    change[k] = system[source, -1] * (direction[cell, source, axis] - last)
                    variance[cell, source, axis] = abs(solved[k, size + 1 + k]) / 2
        for source in range(sources):
            amplitude = system[source, -1]
            power[cell, source] = abs(amplitude) ** 2 * own[0].real
            for k in range(size):
                amplitude -= system[source, sources + k] * change[k]
            by_u, by_w = change[source], change[sources + source]
            for c in range(channels):
                shape = slopes[0, c] * amplitude + slopes[1, c] * by_u + slopes[2, c] * by_w
                waves[c, cell] += phasors[source, c] * shape
    return direction, power, variance, correlation, waves
