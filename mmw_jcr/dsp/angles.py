"""Directions from any antenna geometry and any MIMO code: a beam search, and then a fit of plane waves."""

import math
from typing import Any, NamedTuple

import numpy as np

from mmw_jcr.arrays import Complex, Indices, Real
from mmw_jcr.dsp.beam_grid import BeamGrid
from mmw_jcr.dsp.wave_fit import (
    DAMPING,
    Fit,
    WaveFitter,
    doppler_phasors,
    is_orthogonal,
    unit_phasors,
    within,
)

Angles = tuple[float | None, float | None, float, float]
"""Azimuth, elevation and their standard deviations, in radians. None where there is no aperture."""

SINGLE_STEPS = 2
"""From the strongest beam, so many steps find a lone source."""

_GRID_STEP_BEAMS = 0.3
_KERNEL_CHANNELS, _KERNEL_HYPOTHESES = 64, 48  # the most that fast/c has room for


class KernelInput(NamedTuple):
    """An array, a code and Doppler hypotheses, as the compiled kernel takes them.

    Attributes:
        decoder: Axes (hypothesis, tx, slot). It takes out the Doppler and the code, and leaves the noise as it is.
        tables: What ``open_tables`` in ``fast/c/sources.c`` reads.
    """

    decoder: Complex
    tables: tuple[Any, ...]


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
        axes, self._limit, self._step = [], np.zeros(2), np.zeros(2)
        for axis, half_angle in enumerate(field_of_view_deg):
            coordinates = np.unique(positions[..., axis].round(6))
            if len(coordinates) > 1:
                pitch = np.diff(coordinates).min()
                self._limit[axis] = min(np.sin(np.radians(half_angle)), 0.5 / pitch)
                self._step[axis] = _GRID_STEP_BEAMS / (np.ptp(coordinates) + pitch)
            count = int(np.ceil(self._limit[axis] / self._step[axis])) if len(coordinates) > 1 else 0
            axes.append(np.arange(-count, count + 1) * self._limit[axis] / (count + 0.5))
        self._beams = BeamGrid(self._positions.reshape(-1, 2), gains.ravel(), *axes)
        self._fitter: WaveFitter | None = None
        self._kernel_input: tuple[bytes, KernelInput | None] = b"", None
        self.azimuth_limit_deg = math.degrees(math.asin(self._limit[0]))
        self.measures: tuple[bool, bool] = bool(self._step[0]), bool(self._step[1])
        """Whether the array has any extent across, and upward."""

    def search(self, cells: Complex, code: Complex, preference: Real) -> tuple[Indices, Real]:
        """The best shift and grid direction for each of (cell, slot, rx). ``preference`` weighs the shifts."""
        cell, shift = np.nonzero(preference)
        aligned = cells[cell] * doppler_phasors(shift, len(code)).conj()[..., None]
        best, where = np.full(preference.shape, -1.0), np.zeros((*preference.shape, 2))
        where[cell, shift], amplitude = self._beams.strongest(_decoded(aligned, code))
        best[cell, shift] = amplitude * preference[cell, shift]
        chosen = best.argmax(axis=1)
        return chosen, where[np.arange(len(cells)), chosen]

    def search_one(self, cells: Complex, code: Complex) -> Real:
        """The best grid direction for each of (cell, slot, rx), with no shift."""
        return self._beams.strongest(_decoded(cells, code))[0]

    def fit_one(self, cells: Complex, code: Complex) -> Fit:
        """The one source with no shift that best explains each of (cell, slot, rx)."""
        return self.fit(cells, code, None, self.search_one(cells, code)[:, None], SINGLE_STEPS)

    def fit(self, cells: Complex, code: Complex, shift: Indices | None, direction: Real, steps: int) -> Fit:
        """Refine the sources' directions. ``code`` has axes (slot, tx), and ``WaveFitter`` describes the rest."""
        if self._fitter is None or not np.array_equal(self._fitter.code, code):
            self._fitter = WaveFitter(self._positions, self._gains, code, self._step, self._limit)
        return self._fitter(cells, shift, direction, steps)

    def kernel_input(self, code: Complex, shifts: Real) -> KernelInput | None:
        """For a (slot, tx) code and these shifts, or None if the kernel cannot take them."""
        key = code.tobytes() + shifts.tobytes()
        if key != self._kernel_input[0]:
            fits = self._gains.size <= _KERNEL_CHANNELS and len(shifts) <= _KERNEL_HYPOTHESES
            self._kernel_input = key, self._for_kernel(code, shifts) if fits and is_orthogonal(code) else None
        return self._kernel_input[1]

    def _for_kernel(self, code: Complex, shifts: Real) -> KernelInput:
        norms = np.linalg.norm(code, axis=0)
        decoder = (doppler_phasors(shifts, len(code))[:, None] * (code / norms).T).conj()
        antennas = np.concatenate([self._positions[:, 0], self._positions[0] - self._positions[0, 0]])
        gains = np.ascontiguousarray(self._gains * norms[:, None], dtype=complex)
        beams = self._beams.for_kernel(norms.repeat(gains.shape[1]))
        tables = np.ascontiguousarray(antennas), gains, tuple(self._step), tuple(self._limit), DAMPING, *beams
        return KernelInput(np.ascontiguousarray(decoder), tables)

    def multipath_misfit(self, cells: Complex, code: Complex, direction: Real) -> Real:
        """The power that two paths by way of a wall leave unexplained in each of (cell, slot, rx).

        One path leaves in the first of the (cell, 2, 2) directions and returns from the second, and the other
        goes the opposite way round. They have one length, and so share a cell.
        """
        leaving = unit_phasors(self._positions[:, 0] @ direction.T.reshape(2, -1))
        rx = self._positions[0] - self._positions[0, 0]
        returning = unit_phasors(rx @ direction.T[:, ::-1].reshape(2, -1))
        waves = self._gains[..., None] * leaving[:, None] * returning
        paths = (code @ waves.reshape(len(waves), -1)).reshape(-1, 2, len(cells))
        left, other = cells.reshape(len(cells), -1).T, paths[:, 1]
        left, other = _without(paths[:, 0], left), _without(paths[:, 0], other)
        return np.asarray((np.abs(_without(other, left)) ** 2).sum(axis=0))

    def angles(self, fit: Fit, noise: Real) -> Real:
        """Azimuth, elevation and their standard deviations in radians, with axes (cell, source, 4).

        ``noise`` is each cell's noise power in one channel. An angle that ``measures`` denies means nothing.
        """
        u, w = fit.direction[..., 0], fit.direction[..., 1]
        std = np.sqrt(noise[:, None, None] * fit.variance)
        level = np.sqrt(np.maximum(1 - w * w, 1e-6))
        sine = within(u / level, 1.0)
        angles = np.empty((*u.shape, 4))
        angles[..., 0], angles[..., 1] = np.arcsin(sine), np.arcsin(w)
        angles[..., 3] = np.minimum(std[..., 1] / level, 1.0) * self.measures[1]
        sine_std = np.hypot(std[..., 0], sine * w * angles[..., 3]) / level
        angles[..., 2] = np.minimum(sine_std / np.sqrt(np.maximum(1 - sine * sine, 1e-2)), 1.0)
        return angles


def _decoded(cells: Complex, code: Complex) -> Complex:
    """(cell, slot, rx) becomes (cell, channel), by the code's matched filter."""
    by_slot = cells.transpose(1, 2, 0).reshape(len(code), -1)
    return (code.conj().T @ by_slot).reshape(code.shape[1] * cells.shape[2], -1).T


def _without(path: Complex, values: Complex) -> Complex:
    """Values with axes (channel, cell), less their projection on a path with the same axes."""
    conjugate = path.conj()
    share = (conjugate * values).sum(axis=0) / ((conjugate * path).real.sum(axis=0) + 1e-9)
    return np.asarray(values - path * share)
