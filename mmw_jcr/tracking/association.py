"""Which echoes belong to which body, and the one measurement that each body's echoes make together.

An echo lies about its body's predicted centre with the covariance P + E + R: the uncertainty of the centre, the
body's extent, and the echo's own error. The extent is a mixture of two Gaussians: the one that the track has
learnt, which is zero for a point target, and the one that its kind of body can have at most.
"""

import math
from dataclasses import dataclass

import numpy as np

from mmw_jcr.arrays import Flags, Indices, Real
from mmw_jcr.tracking.measurements import Measurements, first_of_each, fold

_POWER_EXPONENT = 0.35
_LEAST_OTHER_AMPLITUDE = 0.05
_OUTLIER_SCALE = 10.0
_GATE = 14.0  # squared standard deviations, in three dimensions
_LEARNT_SHARE = 0.8
_LOG_NORMALISER = 1.5 * math.log(2 * math.pi)


@dataclass(frozen=True)
class Gates:
    """Where each track expects its echoes.

    A covariance has axes (track, 4): the variance along the line of sight, the variance across it and their
    covariance, in m^2, and then the variance of radial velocity.
    """

    range_m: Real
    azimuth: Real
    velocity: Real  # (track, 2): vx and vy
    centre: Real
    learnt_extent: Real
    greatest_extent: Real


@dataclass(frozen=True)
class Pairs:
    """Tracks and the rows of measurements that lie in their gates."""

    track: Indices
    row: Indices
    offset: Real  # (pair, 3) from the prediction: along the line of sight and across it in m, and in m/s
    noise: Real  # (pair, 3): the row's own variances of the same
    distance: Real  # squared Mahalanobis distance, for the learnt extent
    log_likelihood: Real

    def __len__(self) -> int:
        return len(self.track)

    def __getitem__(self, which: np.ndarray) -> "Pairs":
        return Pairs(*(values[which] for values in vars(self).values()))

    def total(self, values: np.ndarray | float, tracks: int) -> Real:
        """(tracks,): the sum of each track's values, given one for each pair or one for all."""
        return np.bincount(self.track, values + np.zeros(len(self)), tracks).astype(float)

    def __add__(self, other: "Pairs") -> "Pairs":
        return Pairs(*map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass(frozen=True)
class Centroids:
    """The weighted mean of each group of echoes, and their scatter about it. Arrays start with (group,)."""

    track: Indices
    count: Real
    several: Flags  # whether it has other echoes than the strongest that are too strong to be false alarms
    effective_count: Real  # of equally weighted echoes that would give as steady a mean
    offset: Real  # (group, 3), as in ``Pairs``
    noise: Real  # (group, 3): the mean variances of one echo
    scatter: Real  # (group, 4), as a covariance in ``Gates``; 0 for a single echo
    doppler_across: Real  # the covariance of radial velocity with the offset across the line of sight
    height_m: Real
    slant_m: Real
    level_db: Real  # of its strongest echo
    strength_db: Real  # of the sum of its echoes' amplitudes, since a count says as much as a level


def gate(gates: Gates, rows: Measurements, candidates: Indices) -> Pairs:
    """Every track and row, among the ``candidates``, that fit each other."""
    widest = gates.centre[:, 0] + np.maximum(gates.learnt_extent[:, 0], gates.greatest_extent[:, 0])
    along = rows.value[candidates, 0] - gates.range_m[:, None]
    track, column = np.nonzero(along**2 < _GATE * (widest[:, None] + rows.variance[candidates, 0]))
    row = candidates[column]
    ground_range, radial, azimuth = rows.value[row].T
    radius = np.sqrt(ground_range * gates.range_m[track])
    sin, cos, (vx, vy) = np.sin(azimuth), np.cos(azimuth), gates.velocity[track].T
    offset = np.stack(
        [
            along[track, column],
            2
            * radius
            * np.sin((azimuth - gates.azimuth[track]) / 2),  # the chord, which is exact near the radar
            fold(
                radial - vx * sin - vy * cos, rows.span_mps[row]
            ),  # a rigid body's Doppler varies with azimuth
        ],
        axis=1,
    )
    range_variance, velocity_variance, azimuth_variance = rows.variance[row].T
    noise = np.stack([range_variance, radius**2 * azimuth_variance, velocity_variance], axis=1)
    known = gates.centre[track]
    known[:, [0, 1, 3]] += noise
    known[:, 3] += (vx * cos - vy * sin) ** 2 * azimuth_variance
    distance, learnt = _gaussian(offset, known + gates.learnt_extent[track])
    widest_distance, greatest = _gaussian(offset, known + gates.greatest_extent[track])
    mixture = np.logaddexp(learnt + math.log(_LEARNT_SHARE), greatest + math.log(1 - _LEARNT_SHARE))
    pairs = Pairs(track, row, offset, noise, distance, mixture + rows.log_prior[row])
    return pairs[widest_distance - 2 * np.minimum(rows.log_prior[row] + 4, 0) < _GATE]


def _gaussian(offset: Real, covariance: Real) -> tuple[Real, Real]:
    """The squared Mahalanobis distance and the log density of each offset."""
    (along, across, radial), (aa, cc, ac, vv) = offset.T, covariance.T
    determinant = np.maximum(aa * cc - ac * ac, 1e-24)
    distance = (along**2 * cc - 2 * along * across * ac + across**2 * aa) / determinant + radial**2 / vv
    return distance, -(distance + np.log(determinant * vv)) / 2 - _LOG_NORMALISER


def exclusive(pairs: Pairs, rows: Measurements, log_prior: Real) -> Pairs:
    """Give each detection to its likeliest track. ``log_prior`` has one entry for each track."""
    return pairs[first_of_each(rows.detection[pairs.row], pairs.log_likelihood + log_prior[pairs.track])]


def shared(pairs: Pairs, rows: Measurements) -> Pairs:
    """Let every track keep its best reading of each detection."""
    keys = pairs.track * (rows.detection.max(initial=0) + 1) + rows.detection[pairs.row]
    return pairs[first_of_each(keys, pairs.log_likelihood)]


def centroids(pairs: Pairs, rows: Measurements, gates: Gates) -> Centroids:
    """The centroid of each track's echoes. Strong and precise echoes count for more, and outliers for less."""
    tracks, group = np.unique(pairs.track, return_inverse=True)
    members = (group == np.arange(len(tracks))[:, None]).astype(float)
    strength_db = rows.strength_db[pairs.row]
    top_db = np.where(members > 0, strength_db, -np.inf).max(axis=1, initial=-np.inf)
    power = 10 ** ((strength_db - top_db[group]) / 10)
    amplitude = members @ np.sqrt(power)
    weights = members * (
        power**_POWER_EXPONENT
        / (1 + pairs.distance / _OUTLIER_SCALE)
        / (pairs.noise[:, 1] + gates.greatest_extent[pairs.track, 1])
    )
    weights /= weights.sum(axis=1, keepdims=True)
    offset, effective = weights @ pairs.offset, 1 / (weights**2).sum(axis=1)
    along, across, radial = (pairs.offset - offset[group]).T
    scatter = weights @ np.stack([along**2, across**2, along * across, radial**2, radial * across], axis=1)
    scatter /= np.maximum(1 - 1 / effective, 0.1)[:, None]
    return Centroids(
        tracks,
        members.sum(axis=1),
        amplitude > 1 + _LEAST_OTHER_AMPLITUDE,
        effective,
        offset,
        weights @ pairs.noise,
        scatter[:, :4],
        scatter[:, 4],
        weights @ rows.height_m[pairs.row],
        weights @ rows.slant_m[pairs.row],
        np.where(members > 0, rows.level_db[pairs.row], -np.inf).max(axis=1, initial=-np.inf),
        top_db + 20 * np.log10(amplitude),
    )


def to_line_of_sight(extent: Real, azimuth: Real) -> Real:
    """Turn (n, 4) covariances from the axes (y, x) into those of a line of sight. A negative azimuth turns back."""
    sin, cos, (yy, xx, xy, _) = np.sin(2 * azimuth), np.cos(2 * azimuth), extent.T
    mean, half = (yy + xx) / 2, (yy - xx) / 2
    along = half * cos + xy * sin
    turned = extent.copy()
    turned[:, 0], turned[:, 1], turned[:, 2] = mean + along, mean - along, xy * cos - half * sin
    return turned
