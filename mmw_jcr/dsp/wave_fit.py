"""The maximum-likelihood fit of one or two plane waves to each cell, by Gauss-Newton steps.

A source at direction cosines (u, w) = (sin az cos el, sin el), whose Doppler is ``shift`` whole sub-bands above the
cell's, gives in slot s of N and at receiver r

    z[s, r] = a exp(2j pi shift s / N) sum over t of code[s, t] gain[t, r] exp(2j pi (x[t, r] u + z[t, r] w)).

Each step projects out the amplitudes a (variable projection, in Kaufman's form). All that it needs are the inner
products among the sources' steering vectors, their derivatives by u and by w, and the data. These make the normal
equations, whose rows are (steering vectors, derivatives by u, derivatives by w) with one of each for each source.
The columns are the same, and then the data.

Inside this module the cells are the last axis, so that one numpy call works on all of them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Complex, Flags, Indices, Real

DAMPING = 1e-9  # keeps the equations solvable where two sources coincide, or an axis has no aperture
_BATCH_VALUES = 2**16  # cells times channels, which bounds the memory
_CIRCLE = np.exp(2j * np.pi / 4096 * np.arange(4096))

Equations = Callable[[Complex], Complex]  # from the sources' plane waves to the normal equations
Refined = tuple[NDArray[Any], ...]


@dataclass(frozen=True)
class Fit:
    """Plane waves fitted to cells. Arrays are (cell, source) unless noted."""

    shift: Indices
    direction: Real  # (cell, source, 2): u and w
    power: Real
    variance: Real  # (cell, source, 2), of the direction, for unit noise in each channel
    correlation: Real  # (cell,): correlation of the first source with the last
    residual: Complex  # (cell, slot, rx)
    misfit: Real  # (cell,): the residual's power, which the sources leave unexplained

    def __getitem__(self, cells: Indices | Flags) -> "Fit":
        return Fit(*(values[cells] for values in vars(self).values()))

    @property
    def invisible(self) -> Flags:
        """(cell, source): whether (u, w) is on or outside the unit circle, the edge of the visible region."""
        return np.asarray(np.vecdot(self.direction, self.direction) >= 1)


class WaveFitter:
    """Refines the directions of sources, for one virtual array and one MIMO code.

    Args:
        positions: Each channel's (x, z) in radians of phase for a unit direction cosine, with axes (tx, rx, 2).
            Each is the sum of a TX's position and an RX's.
        gains: Each channel's complex gain, with axes (tx, rx).
        code: Each TX's complex weight, with axes (slot, tx).
        step: The longest step in u and in w.
        limit: The largest u and w.
    """

    def __init__(self, positions: Real, gains: Complex, code: Complex, step: Real, limit: Real) -> None:
        self.code, self._step, self._limit = code, step, limit
        self._antennas = np.concatenate([positions[:, 0], positions[0] - positions[0, 0]])
        # Times a plane wave's phasors, these give its steering vector and the derivatives by u and by w.
        self._slopes = gains * np.stack([np.ones(gains.shape), *np.moveaxis(1j * positions, -1, 0)])
        self._energies = (np.abs(code) ** 2).sum(axis=0)
        self._orthogonal = is_orthogonal(code)
        self._moments = (self._slopes.conj()[:, None] * self._slopes * self._energies[:, None]).reshape(9, -1)
        self._own = self._moments.sum(axis=1).reshape(3, 3, 1)

    def __call__(self, cells: Complex, shift: Indices | None, direction: Real, steps: int) -> Fit:
        """Fit the sources of each cell.

        Args:
            cells: Values with axes (cell, slot, rx).
            shift: Each source's Doppler in sub-bands, with axes (cell, source); None for zeros.
            direction: Where to start, with axes (cell, source, 2). There are one or two sources.
            steps: How many steps to take.
        """
        if len(cells) > (size := max(_BATCH_VALUES // self._slopes[0].size, 1)):
            parts = [slice(first, first + size) for first in range(0, len(cells), size)]
            fits = [self(cells[p], None if shift is None else shift[p], direction[p], steps) for p in parts]
            return Fit(*map(np.concatenate, zip(*(vars(fit).values() for fit in fits), strict=True)))
        plain = shift is None and self._orthogonal
        shift = np.zeros(direction.shape[:2], dtype=np.intp) if shift is None else shift
        if plain:
            by_slot = cells.transpose(1, 2, 0).reshape(len(self.code), -1)
            decoded = (self.code.conj().T @ by_slot).reshape(-1, len(cells))
            *figures, waves = self._refine(self._from_moments(decoded, direction.shape[1]), direction, steps)
            left = by_slot - self.code @ waves.sum(axis=1).reshape(self.code.shape[1], -1)
            residual = left.reshape(*cells.shape[1:], -1).transpose(2, 0, 1)
        else:
            coded = doppler_phasors(shift, len(self.code))[..., None] * self.code  # (cell, source, slot, tx)
            *figures, waves = self._refine(self._from_vectors(cells, coded), direction, steps)
            by_source = waves.T.reshape(*shift.shape, *self._slopes.shape[1:])
            residual = cells - (coded @ by_source).sum(axis=1)
        end, power, variance, correlation = figures
        flat = residual.reshape(len(cells), -1)
        misfit = np.vecdot(flat, flat).real
        return Fit(shift, end, power, variance, correlation, residual, misfit)

    def _from_moments(self, decoded: Complex, sources: int) -> Equations:
        """The equations for an orthogonal code and no shifts, under which the channels are independent.

        A source's products with itself are then the same in every direction, and those with the other source are
        moments of the phase between the two.
        """
        slopes, data = self._slopes.reshape(3, -1), decoded.conj()[:, None]
        constant = np.zeros((3 * sources, 3 * sources + 1, decoded.shape[1]), dtype=complex)
        for source in range(sources):
            constant[source::sources, source:-1:sources] = self._own

        def equations(phasors: Complex) -> Complex:
            system, matched = constant.copy(), (phasors * data).reshape(len(data), -1)
            np.conjugate((slopes @ matched).reshape(len(system), -1), out=system[:, -1])
            if sources == 2:
                cross = (self._moments @ (phasors[:, 0].conj() * phasors[:, 1])).reshape(3, 3, -1)
                system[::2, 1::2], system[1::2, :-1:2] = cross, cross.conj().swapaxes(0, 1)
            return system

        return equations

    def _from_vectors(self, cells: Complex, coded: Complex) -> Equations:
        """The equations for any code, which has axes (cell, source, slot, tx)."""
        data = cells.reshape(len(cells), 1, -1)

        def equations(phasors: Complex) -> Complex:
            waves = phasors.T.reshape(len(cells), 1, -1, *self._slopes.shape[1:])
            rows = (coded[:, None] @ (waves * self._slopes[:, None])).reshape(len(cells), -1, data.shape[2])
            products = rows.conj() @ np.concatenate([rows, data], axis=1).swapaxes(1, 2)
            return np.ascontiguousarray(products.transpose(1, 2, 0))

        return equations

    def _phasors(self, direction: Real) -> Complex:
        """Directions with axes (2, source, cell) give unit plane waves with axes (channel, source, cell)."""
        each, tx = unit_phasors(self._antennas @ direction.reshape(2, -1)), self._slopes.shape[1]
        return (each[:tx, None] * each[tx:]).reshape(-1, *direction.shape[1:])

    def _refine(self, equations: Equations, start: Real, steps: int) -> Refined:
        """Take the steps from directions with axes (cell, source, 2).

        Returns:
            ``direction``, ``power``, ``variance`` and ``correlation`` as in a ``Fit``, and the fitted waves before
            the code, with axes (channel, source, cell).
        """
        direction, (cells, sources, _) = np.ascontiguousarray(start.T), start.shape
        size, scale = 2 * sources, np.ones((2 * sources + 1, cells), dtype=complex)
        step, limit = (
            each.repeat(sources * cells).reshape(2, sources, cells) for each in (self._step, self._limit)
        )
        for _ in range(steps):
            phasors = self._phasors(direction)
            system = equations(phasors)
            overlap, energy = system[0, sources - 1].copy(), system.diagonal()[:, :sources].real.copy()
            _eliminate(system, sources, DAMPING)
            # A derivative times its source's amplitude is a column of the Jacobian, and the directions are real.
            scale[:sources] = scale[sources:size] = amplitude = system[:sources, -1]
            normal = (system[sources:, sources:] * scale * scale[:size, None].conj()).real
            solved, damping = normal.copy(), DAMPING * normal.trace() + 1e-30
            _eliminate(solved, size, damping)
            move = within(solved[:, size].reshape(direction.shape), step)
            last, direction = direction, within(direction + move, limit)
        inverse = np.zeros((size, 2 * size, cells))
        inverse[:, :size], inverse[:, size:] = normal[:, :size], np.eye(size)[..., None]
        _eliminate(inverse, size, damping)
        # The last step is small, so the waves are linear in it. The amplitudes take up their share of it.
        change = scale[:size] * (direction - last).reshape(size, cells)
        weights = np.concatenate([amplitude - (system[:sources, sources:-1] * change).sum(axis=1), change])
        waves = phasors * (self._slopes.reshape(3, -1).T @ weights.reshape(3, -1)).reshape(phasors.shape)
        return (
            direction.T,
            np.abs(amplitude.T) ** 2 * energy,
            np.abs(inverse[:, size:].diagonal()).reshape(cells, 2, sources).swapaxes(1, 2) / 2,
            np.abs(overlap) / np.sqrt(energy[:, 0] * energy[:, -1] + 1e-30),
            waves,
        )


def is_orthogonal(code: Complex) -> bool:
    """Whether the TX of a code with axes (slot, tx) can be told apart without raising the noise."""
    overlap = code.conj().T @ code
    return bool(np.abs(overlap - np.diag(overlap.diagonal())).max() < 1e-12)


def _eliminate(system: NDArray[Any], unknowns: int, damping: Real | float) -> None:
    """Gauss-Jordan elimination of the first unknowns from (row, column, cell), with damping on their diagonal.

    In the later columns, their rows then hold the solution, and the other rows the Schur complement.
    """
    for k in range(unknowns):
        row = system[k] * np.reciprocal(system[k, k] + damping)
        system -= system[:, k, None] * row
        system[k] = row


def unit_phasors(phase: Real) -> Complex:
    """exp(j phase) to within 1e-10, at a fifth of its cost: a table's nearest entry, turned by the small rest."""
    step = 2 * np.pi / len(_CIRCLE)
    entry = np.rint(phase * (1 / step))
    rest, turn = phase - entry * step, np.empty(phase.shape, dtype=complex)
    turn.real, turn.imag = 1 - 0.5 * rest * rest, rest
    return np.asarray(turn * _CIRCLE[entry.astype(np.intp) & (len(_CIRCLE) - 1)])


def doppler_phasors(shift: NDArray[np.integer] | Real, slots: int) -> Complex:
    """exp(2j pi shift s / slots): what a Doppler of ``shift`` sub-bands adds in slot s, with axes (..., slot)."""
    return np.exp(2j * np.pi / slots * shift[..., None] * np.arange(slots))


def within(values: Real, limit: Real | float) -> Real:
    """``np.clip`` to plus or minus the limit, at a fraction of its cost."""
    return np.minimum(np.maximum(values, -limit), limit)
