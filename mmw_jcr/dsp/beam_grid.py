"""The search for the strongest beam, which gives the fit of a plane wave its start."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Complex, Indices, Real

_EDGE_HANDICAP = 0.12
_MOST_PRODUCTS = 2**13  # channels times beams; up to here it is quickest to form every beam
_BATCH_BEAMS = 2**16  # for all the cells of a batch, which bounds the memory
_ROUNDING = 1e-5
_LANES = 8  # the kernel works on so many beams at once

Found = tuple[Indices, Indices, Real]  # each cell's index in u and in w, and its score


class BeamGrid:
    """The beams of an array on a grid of direction cosines (u, w).

    Args:
        positions: Each channel's (x, z) in radians of phase for a unit direction cosine, with axes (channel, 2).
        gains: Each channel's complex gain.
        u: The grid's values across.
        w: Its values upward.
    """

    def __init__(self, positions: Real, gains: Complex, u: Real, w: Real) -> None:
        self._u, self._w = u, w
        # A sparse array has directions that fit equally well. Its antennas hear the central one best.
        off_axis = u[:, None] ** 2 + w**2
        self._central = np.where(off_axis <= 1, 1 - _EDGE_HANDICAP * off_axis, 0).astype(np.float32)
        across = (gains.conj()[:, None] * np.exp(-1j * np.outer(positions[:, 0], u))).astype(np.complex64)
        upward = np.exp(-1j * np.outer(positions[:, 1], w)).astype(np.complex64)
        _, first, row = np.unique(positions[:, 1].round(6), return_index=True, return_inverse=True)
        self._row, self._across, self._upward = row, across, upward[first]
        if len(gains) * off_axis.size <= _MOST_PRODUCTS:
            self._visible = np.nonzero(self._central)
            self._beams = (
                across[:, self._visible[0]] * upward[:, self._visible[1]] * self._central[self._visible]
            )
            self._search, self._batch = self._among_all, _BATCH_BEAMS // self._beams.shape[1] + 1
        else:
            self._rows = [(np.flatnonzero(row == k), across[row == k]) for k in range(len(first))]
            self._most_central = self._central.max(axis=1) * np.float32(1 + _ROUNDING)
            self._search, self._batch = self._by_rows, _BATCH_BEAMS // len(u) + 1

    def strongest(self, values: Complex) -> tuple[Real, Real]:
        """For values with axes (cell, channel): the best beam's (cell, 2) direction, and its amplitude."""
        single = values.astype(np.complex64)
        direction, amplitude = np.empty((len(values), 2)), np.empty(len(values))
        for first in range(0, len(values), self._batch):
            batch = slice(first, first + self._batch)
            u, w, score = self._search(single[batch])
            direction[batch, 0], direction[batch, 1] = self._u[u], self._w[w]
            amplitude[batch] = score / self._central[u, w]
        return direction, amplitude

    def for_kernel(self, scale: Real) -> tuple[NDArray[Any], ...]:
        """The fields of ``Beams`` in ``fast/c/waves.h``, for channels whose gains are ``scale`` times these."""
        padding = (0, -len(self._u) % _LANES)
        across = np.pad(self._across * scale[:, None], ((0, 0), padding))
        return (
            self._row.astype(np.int64),
            np.stack([across.real, across.imag], axis=1).astype(np.float32),
            np.ascontiguousarray(self._upward.T),
            np.ascontiguousarray(np.pad(self._central.T**2, ((0, 0), padding))),
            np.pad(self._u, padding),
            self._w,
        )

    def _among_all(self, values: NDArray[np.complex64]) -> Found:
        scores = np.abs(values @ self._beams)
        beam = scores.argmax(axis=1)
        return self._visible[0][beam], self._visible[1][beam], scores[np.arange(len(beam)), beam]

    def _by_rows(self, values: NDArray[np.complex64]) -> Found:
        """The same beam as ``_among_all`` finds, without forming most of the others.

        The channels at one height make a row, whose beams depend on u alone. No beam at that u can be stronger
        than the sum of the rows' amplitudes. So every w is tried at the u where that sum is greatest, and then
        only at those u where the sum reaches the best beam so far.
        """
        rows = np.empty((len(self._rows), len(values), len(self._u)), dtype=np.complex64)
        for out, (channels, across) in zip(rows, self._rows, strict=True):
            np.matmul(values[:, channels], across, out=out)

        def scores(cell: Indices, u: Indices) -> Real:
            return np.asarray(np.abs(rows[:, cell, u].T @ self._upward) * self._central[u])

        cells, bound = np.arange(len(values)), np.abs(rows).sum(axis=0) * self._most_central
        so_far = scores(cells, bound.argmax(axis=1)).max(axis=1)
        cell, u = np.divmod(np.flatnonzero(bound >= so_far[:, None]), len(self._u))
        tried, best = scores(cell, u), np.full_like(bound, -1)
        best[cell, u] = tried[np.arange(len(cell)), tried.argmax(axis=1)]
        u = best.argmax(axis=1)
        tried = np.where(self._central[u] > 0, scores(cells, u), -1)
        return u, tried.argmax(axis=1), tried.max(axis=1)
