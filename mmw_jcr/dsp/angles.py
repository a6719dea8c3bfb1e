"""Directions from any antenna geometry and any MIMO code, by fitting one or two plane waves to a cell.

A target at direction cosines (u, w) = (sin az cos el, sin el), whose Doppler is ``shift`` whole sub-bands
above the cell's, gives in slot s of N and at receiver r

    z[s, r] = a exp(2j pi shift s / N) sum over t of code[s, t] gain[t, r] exp(2j pi (x[t, r] u + z[t, r] w)).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Angles = tuple[float | None, float | None, float, float]
"""Azimuth, elevation and their standard deviations, in radians. None where there is no aperture."""

_GRID_STEP_BEAMS = 0.3
_EDGE_HANDICAP = 0.12


@dataclass(frozen=True)
class Fit:
    """Plane waves fitted to cells. Arrays are (cell, wave) unless noted."""

    shift: NDArray[np.intp]
    direction: Real  # (cell, wave, 2): u and w
    power: Real
    variance: Real  # (cell, wave, 2), of the direction, for unit noise in each channel
    likeness: Real  # (cell,): correlation of the first wave with the last
    residual: Complex  # (cell, slot, rx)

    @cached_property
    def misfit(self) -> Real:
        """(cell,) power that the waves leave unexplained."""
        return (np.abs(self.residual) ** 2).sum(axis=(1, 2))


class Array:
    """A virtual array: ``positions`` is (tx, rx, 2) in wavelengths, and ``gains`` (tx, rx) is complex."""

    def __init__(self, positions: Real, gains: Complex, field_of_view_deg: tuple[float, float]) -> None:
        self._positions = 2 * np.pi * (positions - positions.mean(axis=(0, 1)))
        self._gains = gains
        self._levers = np.stack([np.ones(gains.shape), *np.moveaxis(1j * self._positions, -1, 0)])
        axes, self._limit, self._step = [], np.zeros(2), np.zeros(2)
        for axis, half_angle in enumerate(field_of_view_deg):
            places = np.unique(positions[..., axis].round(6))
            if len(places) > 1:
                pitch = np.diff(places).min()
                self._limit[axis] = min(np.sin(np.radians(half_angle)), 0.5 / pitch)
                self._step[axis] = _GRID_STEP_BEAMS / (np.ptp(places) + pitch)
            count = int(np.ceil(self._limit[axis] / self._step[axis])) if len(places) > 1 else 0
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

    def search(self, cells: Complex, code: Complex, preference: Real) -> tuple[NDArray[np.intp], Real]:
        """The best shift and grid direction for each of (cell, slot, rx). ``preference`` weighs the shifts."""
        cell, shift = np.nonzero(preference)
        decoded = code.conj().T @ (cells[cell] * turns(shift, len(code)).conj()[..., None])
        scores = np.abs(decoded.reshape(len(cell), -1).astype(np.complex64) @ self._beams)
        best, where = np.full(preference.shape, -1.0), np.zeros(preference.shape, dtype=np.intp)
        where[cell, shift] = places = (scores * self._central).argmax(axis=1)
        best[cell, shift] = scores[np.arange(len(cell)), places] * preference[cell, shift]
        chosen = best.argmax(axis=1)
        return chosen, self._grid[where[np.arange(len(cells)), chosen]]

    def fit(self, cells: Complex, code: Complex, shift: NDArray[np.intp], direction: Real, steps: int) -> Fit:
        """Refine (cell, wave) starting points by Gauss-Newton steps, with the amplitudes projected out."""
        count, waves = shift.shape
        data = cells.reshape(count, -1, 1)
        coded = turns(shift, len(code))[..., None] * code  # (cell, wave, slot, tx)
        for _ in range(steps):
            # The waves and their derivatives, as columns: (cell, channel, wave, 3).
            shapes = coded[:, :, None] @ (self._steer(direction)[:, :, None] * self._levers)
            shapes = shapes.reshape(count, waves, 3, -1).transpose(0, 3, 1, 2)
            atoms, slopes = shapes[..., 0], shapes[..., 1:].reshape(count, -1, 2 * waves)
            adjoint = atoms.conj().swapaxes(1, 2)
            gram = adjoint @ atoms
            targets = np.concatenate([data, slopes], axis=2)
            solved = _inverse(gram, 1e-9) @ (adjoint @ targets)
            left = targets - atoms @ solved
            left[..., 1:] *= solved[..., 0].repeat(2, axis=1)[:, None]  # now the residual and its Jacobian
            normal = (left[..., 1:].conj().swapaxes(1, 2) @ left).real
            inverse = _inverse(normal[..., 1:], 1e-9 * normal.diagonal(1, 1, 2).sum(axis=1) + 1e-30)
            move = _within((inverse @ normal[..., :1]).reshape(count, waves, 2), self._step)
            start, direction = direction, _within(direction + move, self._limit)
        last_step = (direction - start).reshape(count, -1, 1)  # small, so the residual is linear in it
        residual = left[..., :1] - left[..., 1:] @ last_step
        energy = gram.diagonal(0, 1, 2).real
        return Fit(
            shift,
            direction,
            np.abs(solved[..., 0]) ** 2 * energy,
            np.abs(inverse.diagonal(0, 1, 2)).reshape(count, waves, 2) / 2,
            np.abs(gram[:, 0, -1]) / np.sqrt(energy[:, 0] * energy[:, -1] + 1e-30),
            residual.reshape(cells.shape),
        )

    def angles(self, fit: Fit, cell: int, wave: int, noise: float) -> Angles:
        """One wave's angles, given the noise power in each channel."""
        u, w = fit.direction[cell, wave].tolist()
        u_spread, w_spread = (math.sqrt(noise * unit) for unit in fit.variance[cell, wave].tolist())
        level = max(1 - w * w, 1e-6) ** 0.5
        sine = min(max(u / level, -1.0), 1.0)
        azimuth, elevation = math.asin(sine), math.asin(w)
        elevation_spread = min(w_spread / level, 1.0) if self.measures[1] else 0.0
        sine_spread = (u_spread**2 + (sine * w * elevation_spread) ** 2) ** 0.5 / level
        return (
            azimuth if self.measures[0] else None,
            elevation if self.measures[1] else None,
            min(sine_spread / max(1 - sine * sine, 1e-2) ** 0.5, 1.0),
            elevation_spread,
        )


def turns(shift: NDArray[np.integer] | Real, slots: int) -> Complex:
    """(..., slot): the phase that a Doppler of ``shift`` sub-bands adds in each slot."""
    return np.exp(2j * np.pi / slots * shift[..., None] * np.arange(slots))


def _within(values: Real, limit: Real) -> Real:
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
