"""Angle spectra from a spatial covariance matrix R, for a steering vector a over M antennas in a row.

    Bartlett (the FFT)   P = a^H R a / M^2
    Capon (MVDR)         P = 1 / (a^H R^-1 a)
    MUSIC                P = 1 / |E^H a|^2, where the columns of E are the noise eigenvectors of R

Still targets keep their relative phase through a frame. They are coherent and give R a rank of one, on which Capon
and MUSIC fail. Spatial smoothing restores the rank by averaging R over the overlapping subarrays of an evenly
spaced row, and forward-backward averaging by adding the row's mirror image, which needs only a symmetric row.

The height of a MUSIC peak says nothing of power, and channel errors give peaks where no target is. So its spectrum
is multiplied by Bartlett's, which dims those, and then scaled to Bartlett's highest level at the same range.
"""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Complex, Indices, Real
from mmw_jcr.errors import ConfigError

AngleMethod = Literal["fft", "capon", "music"]

_SUBARRAY_SHARE = 2 / 3  # with forward-backward averaging, this size resolves the most coherent sources
_DIAGONAL_LOADING = 1e-3  # of a channel's mean power, so that R has an inverse even with one snapshot
_SOURCE_OVER_NOISE = 5.0  # an eigenvalue is a source's if it is this far above the noise in a channel,
_SOURCE_UNDER_STRONGEST = 1e-3  # and no farther than this below the largest, where channel errors lie
_MUSIC_CONTRAST = 1e-4  # bounds a peak, whose height would otherwise depend on where the grid falls
_POSITION_DECIMALS = 4


class LineArray:
    """The horizontal row of a virtual array that has the most antennas, and any rows with the same spacing.

    One row's phases do not mix azimuth with elevation. If no two antennas are side by side, all are taken as one
    row, which holds for targets at the radar's height. Channels at the same position are averaged.

    Args:
        positions: Each channel's (x, z) in wavelengths, with axes (channel, 2).

    Attributes:
        x: The row's positions in wavelengths, rising from zero.
        subarray: How many of them Capon and MUSIC use at once.
        limit_deg: The azimuth beyond which the row aliases.
    """

    def __init__(self, positions: Real) -> None:
        x, z = positions.round(_POSITION_DECIMALS).T
        if not np.ptp(x):
            raise ConfigError(
                "the antennas in use all have one horizontal position, so they cannot measure azimuth; "
                "enable a second RX or TX, or use range_doppler_map"
            )
        rows = [np.flatnonzero(z == height) for height in np.unique(z)]
        if not any(np.ptp(x[row]) for row in rows):
            rows = [np.arange(len(x))]

        def spacing(row: Indices) -> Real:
            return np.unique((x[row] - x[row].min()).round(_POSITION_DECIMALS))

        self.x = max(map(spacing, rows), key=lambda one: (len(one), one[-1]))
        self._rows = []  # for each, the weights that average channels into antennas: (antenna, channel)
        for row in (row for row in rows if np.array_equal(spacing(row), self.x)):
            weights = np.zeros((len(self.x), len(x)))
            weights[np.unique(x[row], return_inverse=True)[1], row] = 1
            self._rows.append(weights / weights.sum(axis=1, keepdims=True))
        steps = np.diff(self.x)
        even = np.allclose(steps, steps[0], atol=1e-3)
        self._symmetric = np.allclose(steps, steps[::-1], atol=1e-3)
        self.subarray = max(math.ceil(_SUBARRAY_SHARE * len(self.x)), 2) if even else len(self.x)
        self.limit_deg = math.degrees(math.asin(min(0.5 / steps.min(), 1.0)))

    def covariance(self, snapshots: NDArray[np.complexfloating[Any, Any]]) -> Complex:
        """From (channel, snapshot, range) to (range, antenna, antenna), summed over the snapshots."""
        by_range = snapshots.transpose(2, 0, 1)
        rows = (weights @ by_range for weights in self._rows)
        return np.asarray(np.mean([row @ row.conj().swapaxes(1, 2) for row in rows], axis=0), dtype=complex)

    def decorrelated(self, covariance: Complex) -> Complex:
        """The covariance of one subarray, after what smoothing and forward-backward averaging the row allows."""
        size, starts = self.subarray, range(len(self.x) - self.subarray + 1)
        smoothed = np.mean([covariance[:, at : at + size, at : at + size] for at in starts], axis=0)
        return np.asarray((smoothed + smoothed[:, ::-1, ::-1].conj()) / 2 if self._symmetric else smoothed)


def spectrum(
    method: AngleMethod, line: LineArray, covariance: Complex, azimuth_rad: Real, sources: int | None = None
) -> Real:
    """The power that arrives from each azimuth at each range.

    Args:
        method: Which of this module's three equations to use.
        line: The row of antennas.
        covariance: Axes (range, antenna, antenna).
        azimuth_rad: The directions.
        sources: MUSIC's number of targets at each range, or None to count the large eigenvalues.

    Returns:
        Linear power in one antenna, with axes (azimuth, range).
    """
    steering = np.exp(2j * np.pi * line.x[:, None] * np.sin(azimuth_rad))  # (antenna, azimuth)
    if method == "fft":
        return _bartlett(covariance, steering).T
    values, vectors = np.linalg.eigh(line.decorrelated(covariance))  # rising: (range, eigenvalue)
    values, size = np.maximum(values, 0.0), line.subarray
    if method == "capon":
        loaded = values + _DIAGONAL_LOADING * values.mean(axis=1, keepdims=True) + 1e-100
        return 1 / _weighted_projection(vectors, 1 / loaded, steering[:size]).T
    count = _count_sources(values) if sources is None else np.full(len(values), sources)
    is_noise = np.arange(size) < size - count[:, None]
    # Scaled over all directions, so that a range's levels do not depend on which angles were asked for.
    everywhere = np.exp(2j * np.pi * line.x[:, None] * np.linspace(-1, 1, 16 * len(line.x) + 1))
    both = np.concatenate([steering, everywhere], axis=1)
    level = _bartlett(covariance, both)
    pseudo = level / (_weighted_projection(vectors, is_noise / size, both[:size]) + _MUSIC_CONTRAST)
    pseudo *= (level.max(axis=1) / (pseudo.max(axis=1) + 1e-100))[:, None]
    return pseudo[:, : len(azimuth_rad)].T


def _bartlett(covariance: Complex, steering: Complex) -> Real:
    return np.asarray((steering.conj() * (covariance @ steering)).sum(axis=1).real / len(steering) ** 2)


def _weighted_projection(vectors: Complex, weights: Real, steering: Complex) -> Real:
    """(range, azimuth): the sum over the eigenvectors e of each one's weight times |e^H a|^2."""
    return np.asarray((weights[:, None] @ np.abs(vectors.conj().swapaxes(1, 2) @ steering) ** 2)[:, 0])


def _count_sources(eigenvalues: Real) -> Indices:
    """How many of each range's rising eigenvalues stand for targets. The quietest ranges show the noise."""
    noise = np.quantile(eigenvalues.mean(axis=1), 0.25)
    least = np.maximum(_SOURCE_OVER_NOISE * noise, _SOURCE_UNDER_STRONGEST * eigenvalues[:, -1:])
    return np.asarray(np.clip((eigenvalues > least).sum(axis=1), 1, eigenvalues.shape[1] - 1))
