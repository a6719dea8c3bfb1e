"""The point tracker: one track for each detection that persists, with no grouping."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from mmw_jcr.arrays import Indices, Real
from mmw_jcr.dsp import Detection
from mmw_jcr.tracking.ekf import ImmFilter
from mmw_jcr.tracking.life import (
    LIFE,
    MAX_TRACKS,
    TENTATIVE_MISSES,
    count_hits,
    count_misses,
    new_lives,
    unseen_too_long,
)
from mmw_jcr.tracking.motion import MOVING_MPS
from mmw_jcr.tracking.scan import Scan
from mmw_jcr.tracking.settings import TrackerSettings
from mmw_jcr.tracking.track import Track

_GATE = 25.0  # squared distance in three dimensions
_FORBIDDEN = 1e6
_NEIGHBOURHOOD = np.array([1.0, 0.15])  # m and m/s on each side
_NEIGHBOURHOOD_VOLUME = float(np.prod(2 * _NEIGHBOURHOOD)) * 2.0  # over two radians of azimuth
_LEAST_CLUTTER = 1e-4

_RECORD = np.dtype([*LIFE, ("z_m", float)])


class PointTracker:
    """Gives each track at most one detection a frame, for the best total likelihood. New ids come from ``ids``."""

    def __init__(self, ids: Iterator[int]) -> None:
        self._ids = ids
        self._filters = ImmFilter.start(np.zeros((0, 3)), np.zeros((0, 3)))
        self._life = np.zeros(0, dtype=_RECORD)

    def update(self, detections: Sequence[Detection], scan: Scan, settings: TrackerSettings) -> list[Track]:
        """The confirmed tracks after the frame that ``scan`` describes, in order of id."""
        observed, variance, height_m = observations(detections, settings)
        unused = np.ones(len(observed), dtype=bool)
        if len(self._life):
            self._filters.predict(scan.step_s)
            count_misses(self._life, scan.subframe)
        if len(self._life) and len(observed):
            tracks, taken = self._correct(observed, variance, settings)
            unused[taken] = False
            count_hits(self._life, tracks, scan.time_s, scan.subframe)
            gain = np.maximum(1 / self._life["hits"][tracks], 0.2)
            self._life["z_m"][tracks] += gain * (height_m[taken] - self._life["z_m"][tracks])
        self._renew(observed[unused], variance[unused], height_m[unused], scan, settings)
        state = self._filters.mean
        moving = np.hypot(*(state[:, 2:4] + scan.ego_mps).T) > MOVING_MPS
        columns = (values.tolist() for values in (self._life["id"], state[:, :4], self._life["z_m"], moving))
        found = (
            Track(n, x, y, vx, vy, z, moving=m) for n, (x, y, vx, vy), z, m in zip(*columns, strict=True) if n
        )
        return sorted(found, key=lambda one: one.id)

    def _correct(self, observed: Real, variance: Real, settings: TrackerSettings) -> tuple[Indices, Indices]:
        """Assign the observations and update the filters. Gives the tracks updated and the observations taken."""
        expected = self._filters.predict_measurement()
        widest = (np.diagonal(expected.covariance, axis1=2, axis2=3) + expected.curvature).max(axis=1)
        apart = observed - expected.mean[:, None, -1]
        track, seen = np.nonzero((apart**2 < _GATE * (widest[:, None] + variance)).all(axis=2))
        innovation = expected.innovation(track, observed[seen], variance[seen])
        fit = np.logaddexp.reduce(innovation.log_likelihood + np.log(self._filters.weight[track]), axis=1)
        gated = (innovation.distance.min(axis=1) < _GATE) & (fit > _log_clutter(observed)[seen])
        cost = np.full((len(self._life), len(observed)), _FORBIDDEN)
        cost[track[gated], seen[gated]] = -fit[gated]
        confirmed = self._life["id"] > 0
        cost[confirmed] -= _FORBIDDEN / 1000 * (cost[confirmed] < _FORBIDDEN)  # they choose first
        tracks, taken = linear_sum_assignment(cost)
        allowed = cost[tracks, taken] < _FORBIDDEN
        tracks, taken = tracks[allowed], taken[allowed]

        # Two targets that cross give one blurred detection for a while. Neither track should learn from it.
        starved = confirmed.copy()
        starved[tracks] = False
        used = taken
        if starved.any():
            clear, velocity = np.ones(len(tracks), dtype=bool), self._filters.mean[:, 2:4]
            settled = self._life["hits"] >= 3 * settings.confirm_hits
            for pair in np.flatnonzero(starved[track] & settled[track] & (innovation.distance[:, 0] < _GATE)):
                for rival in np.flatnonzero((taken == seen[pair]) & settled[tracks]):
                    clear[rival] &= bool(np.hypot(*(velocity[tracks[rival]] - velocity[track[pair]])) < 1.0)
            tracks, used = tracks[clear], taken[clear]
        pairs = (track * len(observed) + seen).searchsorted(tracks * len(observed) + used)
        self._filters.update(tracks, expected, innovation[pairs])
        return tracks, taken

    def _renew(
        self, observed: Real, variance: Real, height_m: Real, scan: Scan, settings: TrackerSettings
    ) -> None:
        """End the tracks that have been unseen too long, start one for each observation, number the new."""
        life = self._life
        gone = np.where(
            life["id"] > 0,
            unseen_too_long(life, scan.time_s, settings.coast_s),
            life["misses"] >= TENTATIVE_MISSES,
        )
        if gone.any():
            self._filters, self._life = self._filters[~gone], life[~gone]
        if count := min(len(observed), MAX_TRACKS - len(self._life)):
            self._filters += ImmFilter.start(observed[:count], variance[:count])
            born = new_lives(_RECORD, count, scan.time_s, scan.subframe)
            born["z_m"] = height_m[:count]
            self._life = np.concatenate([self._life, born])
        for ripe in np.flatnonzero((self._life["id"] == 0) & (self._life["hits"] >= settings.confirm_hits)):
            self._life["id"][ripe] = next(self._ids)


def _log_clutter(observed: Real) -> Real:
    """What a track's likelihood must beat: the density of other things round each observation.

    Without this, a track in a cluttered room hops from one still echo to the next at great speed.
    """
    near = (np.abs(observed[:, None, :2] - observed[:, :2]) < _NEIGHBOURHOOD).all(axis=2).sum(axis=1) - 1
    return np.log(near / _NEIGHBOURHOOD_VOLUME + _LEAST_CLUTTER) + 1.5 * math.log(2 * math.pi)


def observations(detections: Sequence[Detection], settings: TrackerSettings) -> tuple[Real, Real, Real]:
    """(n, 3) range, radial speed and azimuth in the horizontal plane, their variances, and (n,) heights."""
    rows = []
    for one in detections:
        elevation = one.elevation_rad or 0.0
        level, rise = math.cos(elevation), math.sin(elevation)
        rows.append(
            (
                one.range_m * level,
                one.velocity_mps,
                one.azimuth_rad or 0.0,
                one.range_std_m**2 + (one.range_m * rise * one.elevation_std_rad) ** 2,
                # Level motion is faster in the plane, and radial motion slower: the scatter covers both.
                one.velocity_std_mps**2 + (one.velocity_mps * rise * rise) ** 2,
                0.0 if one.azimuth_rad is None else one.azimuth_std_rad**2,
                one.z_m,
            )
        )
    table = np.array(rows).reshape(-1, 7)
    table = table[np.isfinite(table).all(axis=1)]
    scatter = np.square([settings.scatter_m, settings.scatter_mps, settings.scatter_rad])
    return table[:, :3], table[:, 3:6] + scatter + 1e-12, table[:, 6]
