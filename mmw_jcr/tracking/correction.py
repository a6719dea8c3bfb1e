"""Correcting each group track with the centroid of its echoes.

The centroid of n echoes with extent E and errors R has the covariance (E + R) / n + k E. The last term is there
because the bright parts of a body change from frame to frame, which no number of echoes averages out. For a point
target E is zero, and this is the plain Kalman update.
"""

import numpy as np

from mmw_jcr.arrays import Flags, Real
from mmw_jcr.tracking.association import Centroids, Gates, Pairs, centroids, to_line_of_sight
from mmw_jcr.tracking.groups import POINT_LIKE, Groups
from mmw_jcr.tracking.life import count_hits
from mmw_jcr.tracking.scan import Scan

_WANDER = 0.1  # k above, for position
_DOPPLER_WANDER = 0.05
_LEARNING_S = 0.5
_LEAST_EXTENT = 0.15  # as a share of the greatest, once a track has shown that it is no point
_LEAST_DOPPLER_EXTENT = 0.05
_POINT_GATE = 16.0  # squared standard deviations
_OUTLIER_GATE = 9.0
_SOLID_DB = 14.0
_FADE_DB = 6.0
_FADE_RECOVERY_DB_PER_S = 1.0
_MOST_FADE_INFLATION = 20.0
_RIGID_DOPPLER_STD_MPS = 0.4
_DIAGONAL = [0, 1, 3]


def correct(groups: Groups, gates: Gates, pairs: Pairs, scan: Scan) -> None:
    """Update the filter and the record of each track that has echoes among ``pairs``."""
    records, found = groups.records, centroids(pairs, scan.rows, gates)
    which = found.track
    gain = np.maximum(
        1 / records["hits"][which], (scan.time_s - records["seen_s"][which]).clip(max=0.2) / _LEARNING_S
    )
    value = _centroid_measurement(gates, found)
    predicted = groups.filters.predict_measurement()

    repeats = np.maximum(groups.models.wander_s[which] / max(scan.step_s, 1e-3), 1)
    variance = _centroid_variance(gates, found, gates.learnt_extent[which], repeats)
    surprising = predicted.innovation(which, value, variance).distance.min(axis=1) > _POINT_GATE
    variance = _centroid_variance(
        gates, found, _learn_extent(groups, gates, found, surprising, gain), repeats
    )
    # A frame that is much weaker than usual shows only a limb, or something else.
    fade = 10 ** ((records["usual_strength_db"][which] - found.strength_db - _FADE_DB).clip(0, 30) / 10)
    variance *= np.where(records["extended"][which] > POINT_LIKE, np.minimum(fade, _MOST_FADE_INFLATION), 1)[
        :, None
    ]
    innovation = predicted.innovation(which, value, variance)
    excess = np.maximum(innovation.distance.min(axis=1) / _OUTLIER_GATE, 1)
    if (excess > 1).any():
        innovation = predicted.innovation(which, value, variance * excess[:, None])
    groups.filters.update(which, predicted, innovation)
    _use_doppler_profile(groups, gates, found)
    _note_echoes(records, found, pairs, scan, gain)


def _centroid_measurement(gates: Gates, found: Centroids) -> Real:
    """(group, 3): ground range, radial velocity and azimuth."""
    predicted_m = gates.range_m[found.track]
    range_m = np.maximum(predicted_m + found.offset[:, 0], 1e-3)
    half_chord = found.offset[:, 1] / np.sqrt(range_m * predicted_m) / 2
    azimuth = gates.azimuth[found.track] + 2 * np.arcsin(half_chord.clip(-1, 1))
    vx, vy = gates.velocity[found.track].T
    return np.stack(
        [range_m, vx * np.sin(azimuth) + vy * np.cos(azimuth) + found.offset[:, 2], azimuth], axis=1
    )


def _centroid_variance(gates: Gates, found: Centroids, extent: Real, repeats: Real) -> Real:
    """(group, 3), of that measurement. The centre's wander stays the same for ``repeats`` frames."""
    spread, predicted_m = extent[:, _DIAGONAL], gates.range_m[found.track]
    total = (found.noise + spread) / found.effective_count[:, None]
    total[:, :2] += spread[:, :2] * _WANDER * repeats[:, None]
    total[:, 2] += spread[:, 2] * _DOPPLER_WANDER
    total[:, 1] /= np.maximum(predicted_m + found.offset[:, 0], 1e-3) * predicted_m
    return total[:, [0, 2, 1]]


def _learn_extent(groups: Groups, gates: Gates, found: Centroids, surprising: Flags, gain: Real) -> Real:
    """Move each extent towards this frame's scatter, and return it in the axes of the line of sight.

    A track is no point if it has several echoes, or a ``surprising`` one that no manoeuvre explains.
    """
    records, which = groups.records, found.track
    extent, greatest = gates.learnt_extent[which], gates.greatest_extent[which][:, _DIAGONAL]
    several = found.several
    extended = records["extended"][which]
    extended += np.where(several | surprising, np.maximum(gain, 0.3) * (1 - extended), -gain / 4 * extended)
    records["extended"][which] = extended

    scatter = found.scatter.copy()
    scatter[:, _DIAGONAL] = np.maximum(scatter[:, _DIAGONAL] - found.noise, 0)
    extent += np.where(several[:, None], gain[:, None] * (scatter - extent), -gain[:, None] / 4 * extent)
    least = greatest * extended[:, None] * (_LEAST_EXTENT, _LEAST_EXTENT, _LEAST_DOPPLER_EXTENT)
    extent[:, _DIAGONAL] = extent[:, _DIAGONAL].clip(least, greatest)
    bound = 0.9 * np.sqrt(extent[:, 0] * extent[:, 1])
    extent[:, 2] = extent[:, 2].clip(-bound, bound)
    records["extent"][which] = to_line_of_sight(extent, -gates.azimuth[which])
    return extent


def _use_doppler_profile(groups: Groups, gates: Gates, found: Centroids) -> None:
    """Measure a near vehicle's velocity across the line of sight, which is the slope of Doppler over azimuth."""
    wide = (
        (found.count >= 3)
        & (found.scatter[:, 1] > 6 * found.noise[:, 1])
        & (groups.models.rigid[found.track] > 0)
    )
    if not wide.any():
        return
    which, across_variance = found.track[wide], found.scatter[wide, 1]
    range_m, azimuth = gates.range_m[which], gates.azimuth[which]
    slope = found.doppler_across[wide] / across_variance
    unexplained = (
        np.maximum(found.scatter[wide, 3] - slope**2 * across_variance, 0) + _RIGID_DOPPLER_STD_MPS**2
    )
    direction = np.stack([np.cos(azimuth), -np.sin(azimuth)], axis=1)
    measured = (gates.velocity[which] * direction).sum(axis=1) + slope * range_m
    groups.filters.update_velocity(which, direction, measured, unexplained * range_m**2 / across_variance)


def _note_echoes(records: np.ndarray, found: Centroids, pairs: Pairs, scan: Scan, gain: Real) -> None:
    which = found.track
    samples = found.count, found.height_m, found.slant_m, found.level_db, found.strength_db
    for name, sample in zip(("echoes", "z_m", "slant_m", "level_db", "strength_db"), samples, strict=True):
        records[name][which] += gain * (sample - records[name][which])
    solid = found.strength_db > records["usual_strength_db"][which] - _SOLID_DB
    records["solid_s"][which[solid]] = scan.time_s
    recovered = records["usual_strength_db"][which] - _FADE_RECOVERY_DB_PER_S * gain * _LEARNING_S
    records["usual_strength_db"][which] = np.maximum(
        np.where(records["hits"][which] < 5, -np.inf, recovered), records["strength_db"][which]
    )

    def count(flags: np.ndarray) -> Real:
        return pairs.total(flags[pairs.row], len(records))[which]

    for name, flags in (("moving_hits", scan.moving), ("sure_hits", scan.surely_moving)):
        step = np.where(count(flags) >= found.count / 4, 1, -1)
        records[name][which] = (records[name][which] + step).clip(0, 10)
    records["drift_m"][which] += found.offset[:, 0]
    records["blind"][which] = count(scan.rows.has_velocity) == 0
    count_hits(records, which, scan.time_s, scan.subframe)
