"""Which echoes belong to which body.

An echo lies about its body's predicted centre with the covariance P + E + R: the uncertainty of the centre, the
body's extent, and the echo's own error. The extent is a mixture of two Gaussians: the one that the track has
learnt, which is zero for a point target, and the one that its kind of body can have at most.
"""

import math
from typing import Final

from .algebra import Planar, Triple, across, along, clip, direction_of, fold, length, log_add, square
from .group import Group
from .pool import EchoPool
from .readings import Reading
from .scan import Scan
from .spread import Spread

_GATE: Final = 14.0  # squared standard deviations, in three dimensions
_LOG_LEARNT_SHARE: Final = math.log(0.8)
_LOG_GREATEST_SHARE: Final = math.log(0.2)
_LOG_NORMALISER: Final = 1.5 * math.log(2 * math.pi)
_COASTING_GATE_LENGTHS: Final = 2.0
_COASTING_VARIANCE_MPS2: Final = 4.0
_ABEAM_MPS: Final = 0.5  # below this radial speed, a body's echo can look still
_STILL_TRACK_GATE: Final = 6.0
_HIDDEN_LOG_PRIOR: Final = -0.7
_MISSED_LOG_PRIOR: Final = -0.2


class Match:
    """A reading that lies in a track's gate.

    Attributes:
        offset: From the prediction: along the line of sight and across it in m, and in m/s.
        noise: The reading's own variances of the same.
        distance: The squared Mahalanobis distance, for the learnt extent.
        log_likelihood: By the mixture of both extents.
        merit: What it brings to a contest for its detection.
        log_odds: How much likelier the echo is with the track there than with clutter alone, once that is known.
    """

    def __init__(
        self, reading: Reading, offset: Triple, noise: Triple, distance: float, log_likelihood: float
    ) -> None:
        self.reading = reading
        self.offset = offset
        self.noise = noise
        self.distance = distance
        self.log_likelihood = log_likelihood
        self.merit = log_likelihood
        self.log_odds = 0.0


class Gate:
    """Where a track expects its echoes in this frame. Covariances are in the axes of the line of sight.

    Attributes:
        candidates: The readings that fit.
        matches: Those of them that the track has been given.
    """

    def __init__(self, group: Group, scan: Scan) -> None:
        position, model = group.filter.position, group.model
        range_m, sight = max(length(position), 1e-3), direction_of(position)
        centre = group.filter.position_covariance().turned(sight)
        velocity = group.filter.velocity_covariance().turned(sight)
        centre.doppler = velocity.along + velocity.across * centre.across / square(range_m)
        if group.confirmed:  # the gate of a coasting track stops growing, or it would catch whatever passes
            limit = _COASTING_GATE_LENGTHS * square(max(model.length_std_m, 0.22))
            kept = limit / max(centre.along + centre.across, limit)
            doppler = min(centre.doppler, _COASTING_VARIANCE_MPS2)
            centre = Spread(kept * centre.along, kept * centre.across, kept * centre.both, doppler)
        self.group = group
        self.range_m = range_m
        self.azimuth: float = math.atan2(position[0], position[1])
        self.sight = sight
        self.velocity = group.filter.velocity
        self.ground_radial_mps = abs(along(group.ground_velocity(scan), sight))
        self.centre = centre
        self.learnt_extent = group.extent.turned(sight)
        self.greatest_extent = model.greatest_extent.turned_back(group.heading(scan)).turned(sight)
        self.candidates: list[Match] = []
        self.matches: list[Match] = []

    def collect(self, pool: EchoPool) -> None:
        """Find the candidates among the free echoes."""
        variance = self.centre.along + max(self.learnt_extent.along, self.greatest_extent.along)
        for one in pool.near(self.range_m, variance, _GATE):
            match = self._match(one) if self._suits(one) else None
            if match is not None and (
                self.group.top_speed_mps > 0 or one.slow or match.distance < _STILL_TRACK_GATE
            ):
                self.candidates.append(match)

    def _suits(self, one: Reading) -> bool:
        """Keep moving bodies off the furniture."""
        group, still = self.group, one.has_velocity and not one.moving
        if group.top_speed_mps <= 0:
            return True
        if not group.confirmed:
            return one.surely_moving or (not still and abs(one.doppler_mps) < 1)
        if group.hidden:
            return not (one.slow and one.has_velocity)
        return not still or self.ground_radial_mps < _ABEAM_MPS + 3 * math.sqrt(one.doppler_variance)

    def _match(self, one: Reading) -> Match | None:
        radius_m, centre = math.sqrt(one.range_m * self.range_m), self.centre
        range_variance, velocity_variance, azimuth_variance = one.variance
        offset = (
            one.range_m - self.range_m,
            2
            * radius_m
            * math.sin((one.azimuth - self.azimuth) / 2),  # the chord, which is exact near the radar
            fold(one.velocity_mps - along(self.velocity, one.sight), one.span_mps),  # as on a rigid body
        )
        noise = (range_variance, radius_m * radius_m * azimuth_variance, velocity_variance)
        turning = square(across(self.velocity, one.sight)) * azimuth_variance
        known = (centre.along + noise[0], centre.across + noise[1], centre.doppler + noise[2] + turning)
        widest, widest_volume = _gaussian(offset, known, centre.both, self.greatest_extent)
        if not widest - 2 * min(one.log_prior + 4, 0.0) < _GATE:
            return None
        distance, volume = _gaussian(offset, known, centre.both, self.learnt_extent)
        mixture = log_add(
            _LOG_LEARNT_SHARE - (distance + math.log(volume)) / 2,
            _LOG_GREATEST_SHARE - (widest + math.log(widest_volume)) / 2,
        )
        return Match(one, offset, noise, distance, mixture - _LOG_NORMALISER + one.log_prior)

    def log_prior(self) -> float:
        """How strong a confirmed track's claim to an echo is, before places are compared."""
        group = self.group
        missed = _MISSED_LOG_PRIOR * clip(group.misses - 1.0, 0.0, 5.0)
        return math.log(group.echoes) / 2 + missed + (_HIDDEN_LOG_PRIOR if group.hidden else 0.0)


def _gaussian(offset: Triple, variance: Triple, covariance: float, extent: Spread) -> Planar:
    """The squared Mahalanobis distance of an offset, and the determinant of its covariance with that extent."""
    a, c, v = offset
    aa, cc, ac = variance[0] + extent.along, variance[1] + extent.across, covariance + extent.both
    area, vv = max(aa * cc - ac * ac, 1e-24), max(variance[2] + extent.doppler, 1e-24)
    return max((a * a * cc - 2 * a * c * ac + c * c * aa) / area, 0.0) + v * v / vv, area * vv


def compete(gates: list[Gate]) -> None:
    """Give each detection to the likeliest of these tracks, in its likeliest reading."""
    winners: dict[int, Match] = {}
    for gate in gates:
        log_prior = gate.log_prior() if gate.group.confirmed else 0.0
        for match in gate.candidates:
            match.merit = match.log_likelihood + log_prior
            rival = winners.get(match.reading.detection)
            if rival is None or match.merit > rival.merit:
                winners[match.reading.detection] = match
    for gate in gates:
        gate.matches = [match for match in gate.candidates if winners[match.reading.detection] is match]
