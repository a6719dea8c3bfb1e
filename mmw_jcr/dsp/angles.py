"""Directions from any antenna geometry and any MIMO code, by fitting one or two plane waves to a cell.

A target at direction cosines (u, w) = (sin az cos el, sin el), whose Doppler is ``shift`` whole sub-bands
above the cell's, gives in slot s of N and at receiver r

    z[s, r] = a exp(2j pi shift s / N) sum over t of code[s, t] gain[t, r] exp(2j pi (x[t, r] u + z[t, r] w)).
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Complex, Flags, Indices, Real

Angles = tuple[float | None, float | None, float, float]
"""Azimuth, elevation and their standard deviations, in radians. None where there is no aperture."""

_GRID_STEP_BEAMS = 0.3
_EDGE_HANDICAP = 0.12
_SEARCH_BATCH = 1024  # cells, which bounds the memory for their beams


@dataclass(frozen=True)
class Fit:
    """Plane waves fitted to cells. Arrays are (cell, source) unless noted."""

    shift: Indices
    direction: Real  # (cell, source, 2): u and w
    power: Real
    variance: Real  # (cell, source, 2), of the direction, for unit noise in each channel
    correlation: Real  # (cell,): correlation of the first source with the last
    residual: Complex  # (cell, slot, rx)

    def __getitem__(self, cells: Indices | Flags) -> "Fit":
        return Fit(*(getattr(self, field.name)[cells] for field in fields(self)))

    @cached_property
    def misfit(self) -> Real:
        """(cell,) power that the sources leave unexplained."""
        return (np.abs(self.residual) ** 2).sum(axis=(1, 2))


class Array:
    """Fits plane waves to the cells of a virtual array, by a beam search and then by maximum likelihood.

    Args:
        positions: Each channel's (x, z) in wavelengths, with axes (tx, rx, 2).
        gains: Each channel's complex gain, with axes (tx, rx).
        field_of_view_deg: The half-angles in azimuth and elevation within which to search.
    """

    def __init__(self, positions: Real, gains: Complex, field_of_view_deg: tuple[float, float]) -> None:
        self._positions = 2 * np.pi * (positions - positions.mean(axis=(0, 1)))
        self._gains = gains
        # Times a steering vector, these give the vector itself and its derivatives by u and by w.
        self._derivatives = np.stack([np.ones(gains.shape), *np.moveaxis(1j * self._positions, -1, 0)])
        axes, self._limit, self._step = [], np.zeros(2), np.zeros(2)
        for axis, half_angle in enumerate(field_of_view_deg):
            coordinates = np.unique(positions[..., axis].round(6))
            if len(coordinates) > 1:
                pitch = np.diff(coordinates).min()
                self._limit[axis] = min(np.sin(np.radians(half_angle)), 0.5 / pitch)
                self._step[axis] = _GRID_STEP_BEAMS / (np.ptp(coordinates) + pitch)
            count = int(np.ceil(self._limit[axis] / self._step[axis])) if len(coordinates) > 1 else 0
            axes.append(np.arange(-count, count + 1) * self._limit[axis] / (count + 0.5))
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)
        self._grid = grid[(grid**2).sum(axis=1) <= 1]
        self._beams = self._steer(self._grid).reshape(len(self._grid), -1).conj().T.astype(np.complex64)
        # A sparse array has directions that fit equally well. Its antennas hear the central one best.
        self._central = (1 - _EDGE_HANDICAP * (self._grid**2).sum(axis=1)).astype(np.float32)
        self.azimuth_limit_deg = math.degrees(math.asin(self._limit[0]))
        self.measures: tuple[bool, bool] = bool(self._step[0]), bool(self._step[1])
        """Whether the array has any extent across, and upward."""

    def _steer(self, direction: Real) -> Complex:
        """(..., 2) to (..., tx, rx)."""
        phase = direction @ self._positions.reshape(-1, 2).T
        return self._gains * np.exp(1j * phase).reshape(*direction.shape[:-1], *self._gains.shape)

    def search(self, cells: Complex, code: Complex, preference: Real) -> tuple[Indices, Real]:
        """The best shift and grid direction for each of (cell, slot, rx). ``preference`` weighs the shifts."""
        cell, shift = np.nonzero(preference)
        decoded = code.conj().T @ (cells[cell] * doppler_phasors(shift, len(code)).conj()[..., None])
        best, where = np.full(preference.shape, -1.0), np.zeros(preference.shape, dtype=np.intp)
        where[cell, shift], scores = self._beamform(decoded)
        best[cell, shift] = scores * preference[cell, shift]
        chosen = best.argmax(axis=1)
        return chosen, self._grid[where[np.arange(len(cells)), chosen]]

    def search_one(self, cells: Complex, code: Complex) -> Real:
        """The best grid direction for each of (cell, slot, rx), with no shift."""
        return self._grid[self._beamform(code.conj().T @ cells)[0]]

    def fit_one(self, cells: Complex, code: Complex) -> Fit:
        """The one source with no shift that best explains each of (cell, slot, rx)."""
        return self.fit(cells, code, None, self.search_one(cells, code)[:, None], 2)

    def multipath_misfit(self, cells: Complex, code: Complex, direction: Real) -> Real:
        """The power that two paths by way of a wall leave unexplained in each of (cell, slot, rx).

        One path leaves in the first of the (cell, 2, 2) directions and returns from the second, and the other
        goes the opposite way round. They have one length, and so share a cell.
        """
        leaving = (direction @ self._positions[:, 0].T)[..., None]
        returning = (direction[:, ::-1] @ (self._positions[0] - self._positions[0, 0]).T)[:, :, None]
        paths = (code @ (self._gains * np.exp(1j * (leaving + returning)))).reshape(len(cells), 2, -1)
        data = cells.reshape(len(cells), -1, 1)
        amplitudes = _inverse(paths.conj() @ paths.swapaxes(1, 2), 1e-9) @ (paths.conj() @ data)
        return (np.abs(data - paths.swapaxes(1, 2) @ amplitudes) ** 2).sum(axis=(1, 2))

    def _beamform(self, decoded: Complex) -> tuple[Indices, Real]:
        """The strongest beam of the grid for each of (cell, tx, rx), and its amplitude."""
        channels = decoded.reshape(len(decoded), -1).astype(np.complex64)
        beam, amplitude = np.empty(len(channels), dtype=np.intp), np.empty(len(channels))
        for start in range(0, len(channels), _SEARCH_BATCH):
            batch = slice(start, start + _SEARCH_BATCH)
            scores = np.abs(channels[batch] @ self._beams)
            beam[batch] = (scores * self._central).argmax(axis=1)
            amplitude[batch] = scores[np.arange(len(scores)), beam[batch]]
        return beam, amplitude

    def fit(self, cells: Complex, code: Complex, shift: Indices | None, direction: Real, steps: int) -> Fit:
        """Refine the sources' directions by Gauss-Newton steps, with their amplitudes projected out.

        Args:
            cells: Values with axes (cell, slot, rx).
            code: Each TX's complex weight, with axes (slot, tx).
            shift: Each source's Doppler in sub-bands, with axes (cell, source); None for zeros.
            direction: Where to start, with axes (cell, source, 2).
            steps: How many steps to take.
        """
        count, sources = direction.shape[:2]
        data = cells.reshape(count, -1, 1)
        if shift is None:
            shift, coded = np.zeros((count, sources), dtype=np.intp), code[None, None]
        else:
            coded = doppler_phasors(shift, len(code))[..., None] * code  # (cell, source, slot, tx)
        in_turn = coded.shape == (1, 1, len(code), len(code)) and np.array_equal(code, np.eye(len(code)))
        for _ in range(steps):
            # The sources and their derivatives, as columns: (cell, channel, source, 3).
            shapes = self._steer(direction)[:, :, None] * self._derivatives
            if not in_turn:  # under TDM each slot is one TX already
                shapes = coded[:, :, None] @ shapes
            shapes = shapes.reshape(count, sources, 3, -1).transpose(0, 3, 1, 2)
            steering, derivatives = shapes[..., 0], shapes[..., 1:].reshape(count, -1, 2 * sources)
            adjoint = steering.conj().swapaxes(1, 2)
            gram = adjoint @ steering
            targets = np.concatenate([data, derivatives], axis=2)
            solved = _inverse(gram, 1e-9) @ (adjoint @ targets)
            left = targets - steering @ solved
            left[..., 1:] *= solved[..., 0].repeat(2, axis=1)[:, None]  # now the residual and its Jacobian
            normal = (left[..., 1:].conj().swapaxes(1, 2) @ left).real
            inverse = _inverse(normal[..., 1:], 1e-9 * normal.diagonal(1, 1, 2).sum(axis=1) + 1e-30)
            move = _within((inverse @ normal[..., :1]).reshape(count, sources, 2), self._step)
            start, direction = direction, _within(direction + move, self._limit)
        last_step = (direction - start).reshape(count, -1, 1)  # small, so the residual is linear in it
        residual = left[..., :1] - left[..., 1:] @ last_step
        energy = gram.diagonal(0, 1, 2).real
        return Fit(
            shift,
            direction,
            np.abs(solved[..., 0]) ** 2 * energy,
            np.abs(inverse.diagonal(0, 1, 2)).reshape(count, sources, 2) / 2,
            np.abs(gram[:, 0, -1]) / np.sqrt(energy[:, 0] * energy[:, -1] + 1e-30),
            residual.reshape(cells.shape),
        )

    def angles(self, fit: Fit, noise: Real) -> Real:
        """Azimuth, elevation and their standard deviations in radians, with axes (cell, source, 4).

        ``noise`` is each cell's noise power in one channel. An angle that ``measures`` denies means nothing.
        """
        u, w = fit.direction[..., 0], fit.direction[..., 1]
        std = np.sqrt(noise[:, None, None] * fit.variance)
        level = np.sqrt(np.maximum(1 - w * w, 1e-6))
        sine = _within(u / level, 1.0)
        angles = np.empty((*u.shape, 4))
        angles[..., 0], angles[..., 1] = np.arcsin(sine), np.arcsin(w)
        angles[..., 3] = np.minimum(std[..., 1] / level, 1.0) * self.measures[1]
        sine_std = np.hypot(std[..., 0], sine * w * angles[..., 3]) / level
        angles[..., 2] = np.minimum(sine_std / np.sqrt(np.maximum(1 - sine * sine, 1e-2)), 1.0)
        return angles


def doppler_phasors(shift: NDArray[np.integer] | Real, slots: int) -> Complex:
    """exp(2j pi shift s / slots): what a Doppler of ``shift`` sub-bands adds in slot s, with axes (..., slot)."""
    return np.exp(2j * np.pi / slots * shift[..., None] * np.arange(slots))


def _within(values: Real, limit: Real | float) -> Real:
    return np.minimum(np.maximum(values, -limit), limit)


def _inverse(matrices: NDArray[Any], damping: Real | float) -> NDArray[Any]:
    """Of each matrix plus ``damping`` on its diagonal. The smallest are written out, as LAPACK's call is dear."""
    size = matrices.shape[1]
    if size == 1:
        return 1 / (matrices + damping)
    if size > 2:
        return np.linalg.inv(matrices + np.multiply.outer(damping, np.eye(size)))
    a, b, c, d = matrices.reshape(-1, 4).T
    a, d = a + damping, d + damping
    return (np.array([d, -b, -c, a]) / (a * d - b * c)).T.reshape(matrices.shape)
