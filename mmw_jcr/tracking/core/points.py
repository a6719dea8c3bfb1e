"""The point tracker: one track for each detection that persists, with no grouping."""

import math
from typing import TYPE_CHECKING, Final

import numpy as np

from .algebra import Triple, as_float, count_below, length, log_add, minus, plus, root, square
from .dynamics import transitions
from .ekf import Innovation, PredictedMeasurement
from .imm import ImmFilter, compare, least_distance
from .life import MAX_TRACKS, MOVING_MPS, TENTATIVE_MISSES, Ids, Life, Report
from .options import ABSURD
from .scan import Scan

if TYPE_CHECKING:
    from mmw_jcr.dsp import Detection

_GATE: Final = 25.0  # squared distance in three dimensions
_FORBIDDEN: Final = 1e6
_CONFIRMED_BONUS: Final = 1e3  # so that confirmed tracks choose first
_NEIGHBOURHOOD_M: Final = 1.0  # on each side
_NEIGHBOURHOOD_MPS: Final = 0.15
_NEIGHBOURHOOD_VOLUME: Final = (
    2 * _NEIGHBOURHOOD_M * 2 * _NEIGHBOURHOOD_MPS * 2.0
)  # over two radians of azimuth
_LEAST_CLUTTER: Final = 1e-4


class Point(Life):
    """The track of a point target. It is confirmed once it has an id."""

    def __init__(self) -> None:
        super().__init__()
        self.filter = ImmFilter()


class _Observation:
    """A detection's range, radial velocity and azimuth in the horizontal plane, with their variances."""

    def __init__(self, one: "Detection", scatter: Triple) -> None:
        slant_m, velocity_mps, elevation = (
            as_float(one.range_m),
            as_float(one.velocity_mps),
            as_float(one.elevation_rad or 0.0),
        )
        if not abs(elevation) < ABSURD:
            slant_m, elevation = math.nan, 0.0
        level, rise = math.cos(elevation), math.sin(elevation)
        self.value: Triple = (slant_m * level, velocity_mps, as_float(one.azimuth_rad or 0.0))
        self.variance: Triple = (
            square(as_float(one.range_std_m))
            + square(slant_m * rise * as_float(one.elevation_std_rad))
            + scatter[0],
            # Level motion is faster in the plane, and radial motion slower: the scatter covers both.
            square(as_float(one.velocity_std_mps)) + square(velocity_mps * rise * rise) + scatter[1],
            (0.0 if one.azimuth_rad is None else square(as_float(one.azimuth_std_rad))) + scatter[2],
        )
        self.height_m = slant_m * rise
        self.column = 0  # its place in the table of costs
        self.used = False

    def is_sound(self) -> bool:
        value, variance = self.value, self.variance
        size = abs(value[0]) + abs(value[1]) + abs(value[2])
        return size < ABSURD and variance[0] + variance[1] + variance[2] < 4 * ABSURD * ABSURD


class _Pairing:
    """An observation that is near a track. ``fit`` is its log likelihood, by all three models."""

    def __init__(self, track: Point, expected: list[PredictedMeasurement], seen: _Observation) -> None:
        innovations: list[Innovation] = compare(expected, seen.value, seen.variance)
        fit = -math.inf
        for model, innovation in enumerate(innovations):
            fit = log_add(fit, innovation.log_likelihood + math.log(track.filter.models[model].weight))
        self.track = track
        self.seen = seen
        self.innovations = innovations
        self.fit = fit


class _Cloud:
    """A frame's observations, in order of range."""

    def __init__(self, observations: list[_Observation]) -> None:
        widest = 0.0
        for column, one in enumerate(observations):
            one.column, widest = column, max(widest, one.variance[0])
        by_range = sorted(observations, key=_range_of)
        self._by_range = by_range
        self._ranges_m = [one.value[0] for one in by_range]
        self._widest = widest

    def _within(self, range_m: float, reach_m: float) -> list[_Observation]:
        first = count_below(self._ranges_m, range_m - reach_m)
        return self._by_range[first : count_below(self._ranges_m, range_m + reach_m)]

    def pairings(self, track: Point) -> list[_Pairing]:
        """The observations that the widest of a track's models could explain."""
        expected = track.filter.predict_measurement()
        r, v, a = 0.0, 0.0, 0.0
        for model in expected:
            total = model.total_variance
            r, v, a = max(r, total[0]), max(v, total[1]), max(a, total[2])
        mean = expected[-1].mean
        return [
            _Pairing(track, expected, one)
            for one in self._within(mean[0], root(_GATE * (r + self._widest)))
            if square(one.value[0] - mean[0]) < _GATE * (r + one.variance[0])
            and square(one.value[1] - mean[1]) < _GATE * (v + one.variance[1])
            and square(one.value[2] - mean[2]) < _GATE * (a + one.variance[2])
        ]

    def log_clutter(self, seen: _Observation) -> float:
        """What a track's likelihood must beat: the density of other things round an observation.

        Without this, a track in a cluttered room hops from one still echo to the next at great speed.
        """
        near = 0
        for one in self._within(seen.value[0], _NEIGHBOURHOOD_M):
            if one is not seen and abs(one.value[1] - seen.value[1]) < _NEIGHBOURHOOD_MPS:
                near += 1
        return math.log(near / _NEIGHBOURHOOD_VOLUME + _LEAST_CLUTTER) + 1.5 * math.log(2 * math.pi)


def _range_of(one: _Observation) -> float:
    return one.value[0]


class PointTracker:
    """Gives each track at most one detection a frame, for the best total likelihood."""

    def __init__(self) -> None:
        self._tracks: list[Point] = []

    def update(self, detections: "list[Detection]", scan: Scan, ids: Ids) -> list[Report]:
        """The confirmed tracks after the frame that ``scan`` describes."""
        observations = [_Observation(one, scan.options.scatter) for one in detections]
        observations = [one for one in observations if one.is_sound()]
        steps = transitions(scan.step_s)
        for track in self._tracks:
            track.filter.predict(steps)
            track.count_miss(scan)
        if self._tracks and observations:
            self._correct(observations, scan)
        self._renew([one for one in observations if not one.used], scan)
        reports = []
        for track in self._tracks:
            if track.id == 0 and track.hits >= scan.options.confirm_hits:
                track.id = ids.new()
            if track.id:
                moving = length(plus(track.filter.velocity, scan.ego_mps)) > MOVING_MPS
                reports.append(track.report(track.filter.position, track.filter.velocity, (0.0, 0.0), moving))
        return reports

    def _correct(self, observations: list[_Observation], scan: Scan) -> None:
        cloud = _Cloud(observations)
        pairings = [cloud.pairings(track) for track in self._tracks]
        chosen = _assign(pairings, cloud, len(observations))
        fed, settled_hits = {one.track for one in chosen}, 3 * scan.options.confirm_hits
        starved = [
            one
            for own in pairings
            for one in own
            if one.track.id > 0 and one.track.hits >= settled_hits and one.track not in fed
        ]
        clear = [one for one in chosen if one.track.hits < settled_hits or not _is_contested(one, starved)]
        for one in chosen:
            one.seen.used = True
        for one in clear:
            track = one.track
            track.filter.update(one.innovations)
            track.count_hit(scan)
            track.z_m += max(1 / track.hits, 0.2) * (one.seen.height_m - track.z_m)

    def _renew(self, unused: list[_Observation], scan: Scan) -> None:
        """End the tracks that have been unseen too long, and start one for each unused observation."""
        coast_s = scan.options.coast_s
        self._tracks = [
            track
            for track in self._tracks
            if not (
                track.unseen_too_long(scan.time_s, coast_s) if track.id else track.misses >= TENTATIVE_MISSES
            )
        ]
        for one in unused[: MAX_TRACKS - len(self._tracks)]:
            track = Point()
            track.filter.start(one.value, one.variance)
            track.count_hit(scan)
            track.z_m = one.height_m
            self._tracks.append(track)


def _assign(pairings: list[list[_Pairing]], cloud: _Cloud, observations: int) -> list[_Pairing]:
    """Of each track's pairings the one, if any, that gives all tracks the best total likelihood."""
    from scipy.optimize import linear_sum_assignment  # it is slow to import, and only this tracker needs it

    cost = np.full((len(pairings), observations), _FORBIDDEN)
    allowed: dict[tuple[int, int], _Pairing] = {}
    for row, own in enumerate(pairings):
        for one in own:
            if least_distance(one.innovations) < _GATE and cloud.log_clutter(one.seen) < one.fit < math.inf:
                cost[row, one.seen.column] = -one.fit - (_CONFIRMED_BONUS if one.track.id else 0.0)
                allowed[row, one.seen.column] = one
    rows, columns = linear_sum_assignment(cost)
    return [allowed[pair] for pair in zip(rows.tolist(), columns.tolist(), strict=True) if pair in allowed]


def _is_contested(chosen: _Pairing, starved: list[_Pairing]) -> bool:
    """Two targets that cross give one blurred detection for a while. Neither track should learn from it."""
    return any(
        rival.seen is chosen.seen
        and rival.innovations[0].distance < _GATE
        and length(minus(rival.track.filter.velocity, chosen.track.filter.velocity)) >= 1.0
        for rival in starved
    )
