"""Correcting a group track with the centroid of its echoes, and learning its size and strength from them."""

from typing import Final

from .algebra import Triple, along, clip, from_db, right_of, root, square
from .association import Gate
from .centroid import Centroid
from .group import POINT_LIKE
from .imm import compare, least_distance
from .scan import Scan
from .spread import Spread

_LEARNING_S: Final = 0.5
_LEAST_EXTENT: Final = 0.15  # as a share of the greatest, once a track has shown that it is no point
_LEAST_DOPPLER_EXTENT: Final = 0.05
_POINT_GATE: Final = 16.0  # squared standard deviations
_OUTLIER_GATE: Final = 9.0
_SOLID_DB: Final = 14.0
_FADE_DB: Final = 6.0
_FADE_RECOVERY_DB_PER_S: Final = 1.0
_MOST_FADE_INFLATION: Final = 20.0
_RIGID_DOPPLER_STD_MPS: Final = 0.4
_MOST_HITS: Final = 10


def correct(gate: Gate, scan: Scan) -> None:
    """Update the filter and the record of a track that has matches. For a point target this is the plain EKF."""
    group, found = gate.group, Centroid(gate)
    gain = max(1 / group.hits, min(scan.time_s - group.seen_s, 0.2) / _LEARNING_S)
    repeats = max(group.model.wander_s / max(scan.step_s, 1e-3), 1.0)
    observed, expected = found.measurement(), group.filter.predict_measurement()

    # A track is no point if it has several echoes, or one that no manoeuvre explains.
    if found.several or (
        least_distance(compare(expected, observed, found.variance(gate.learnt_extent, repeats))) > _POINT_GATE
    ):
        group.extended += max(gain, 0.3) * (1 - group.extended)
    else:
        group.extended -= gain / 4 * group.extended
    variance = found.variance(_learn_extent(gate, found, gain), repeats)
    if (
        group.extended > POINT_LIKE
    ):  # a frame that is much weaker than usual shows only a limb, or something else
        fade = from_db(clip(group.usual_strength_db - found.strength_db - _FADE_DB, 0.0, 30.0))
        variance = _inflated(variance, min(fade, _MOST_FADE_INFLATION))
    innovations = compare(expected, observed, variance)
    excess = least_distance(innovations) / _OUTLIER_GATE
    if excess > 1:
        innovations = compare(expected, observed, _inflated(variance, excess))
    group.filter.update(innovations)
    if group.model.rigid and found.count >= 3 and found.scatter.across > max(6 * found.noise[1], 1e-12):
        _use_doppler_profile(gate, found)
    _note_echoes(gate, found, scan, gain)


def _inflated(variance: Triple, times: float) -> Triple:
    return times * variance[0], times * variance[1], times * variance[2]


def _learn_extent(gate: Gate, found: Centroid, gain: float) -> Spread:
    """Move the extent towards this frame's scatter, and return it in the axes of the line of sight."""
    old, greatest, extended = gate.learnt_extent, gate.greatest_extent, gate.group.extended
    if found.several:
        scatter, noise = found.scatter, found.noise
        seen = Spread(
            max(scatter.along - noise[0], 0.0),
            max(scatter.across - noise[1], 0.0),
            scatter.both,
            max(scatter.doppler - noise[2], 0.0),
        )
    else:
        seen, gain = Spread(), gain / 4
    new = Spread(
        _follow(old.along, seen.along, gain, extended * _LEAST_EXTENT, greatest.along),
        _follow(old.across, seen.across, gain, extended * _LEAST_EXTENT, greatest.across),
        0.0,
        _follow(old.doppler, seen.doppler, gain, extended * _LEAST_DOPPLER_EXTENT, greatest.doppler),
    )
    bound = 0.9 * root(new.along * new.across)
    new.both = clip(old.both + gain * (seen.both - old.both), -bound, bound)
    gate.group.extent = new.turned_back(gate.sight)
    return new


def _follow(old: float, seen: float, gain: float, least_share: float, greatest: float) -> float:
    return clip(old + gain * (seen - old), least_share * greatest, greatest)


def _use_doppler_profile(gate: Gate, found: Centroid) -> None:
    """Measure a near vehicle's velocity across the line of sight, which is the slope of Doppler over azimuth."""
    width_variance, sideways = found.scatter.across, right_of(gate.sight)
    slope = found.doppler_across / width_variance
    unexplained = max(found.scatter.doppler - square(slope) * width_variance, 0.0)
    variance = (unexplained + square(_RIGID_DOPPLER_STD_MPS)) * square(gate.range_m) / width_variance
    gate.group.filter.update_velocity(
        sideways, along(gate.velocity, sideways) + slope * gate.range_m, variance
    )


def _note_echoes(gate: Gate, found: Centroid, scan: Scan, gain: float) -> None:
    group = gate.group
    group.follow_echoes(gain, found.height_m, found.slant_m, found.level_db)
    group.echoes += gain * (found.count - group.echoes)
    group.strength_db += gain * (found.strength_db - group.strength_db)
    if found.strength_db > group.usual_strength_db - _SOLID_DB:
        group.solid_s = scan.time_s
    recovered_db = group.usual_strength_db - _FADE_RECOVERY_DB_PER_S * gain * _LEARNING_S
    group.usual_strength_db = group.strength_db if group.hits < 5 else max(recovered_db, group.strength_db)

    moving, surely_moving, blind = 0, 0, True
    for match in gate.matches:
        moving += int(match.reading.moving)
        surely_moving += int(match.reading.surely_moving)
        blind = blind and not match.reading.has_velocity
    group.moving_hits = _tally(group.moving_hits, 4 * moving >= found.count)
    group.sure_hits = _tally(group.sure_hits, 4 * surely_moving >= found.count)
    group.drift_m += found.offset[0]
    group.blind = blind
    group.count_hit(scan)


def _tally(hits: int, hit: bool) -> int:
    return min(hits + 1, _MOST_HITS) if hit else max(hits - 1, 0)
