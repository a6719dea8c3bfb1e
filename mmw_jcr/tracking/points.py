"""Many targets: gating, assignment, and the birth and death of tracks."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from mmw_jcr.dsp import Detection
from mmw_jcr.tracking.ekf import ImmFilter, Real, Rows
from mmw_jcr.tracking.settings import TrackerSettings
from mmw_jcr.tracking.track import Track

MAX_TRACKS = 512

_GATE = 25.0  # squared distance in three dimensions
_FORBIDDEN = 1e6
_NEIGHBOURHOOD = np.array([1.0, 0.15])  # m and m/s on each side
_NEIGHBOURHOOD_VOLUME = float(np.prod(2 * _NEIGHBOURHOOD)) * 2.0  # over two radians of azimuth
_LEAST_CLUTTER = 1e-4
_TENTATIVE_MISSES = 2
_CONFIRMED_MISSES = 5

_LIFE = np.dtype([("id", int), ("hits", int), ("misses", int), ("born_s", float), ("seen_s", float)])


class PointTracker:
    """Turns each frame's detections into tracks. A detection with no azimuth is tracked along boresight."""

    def __init__(self, settings: TrackerSettings | None = None) -> None:
        self.settings = settings or TrackerSettings()
        self._next_id = 1
        self._clear()

    def _clear(self) -> None:
        self._filters = ImmFilter.start(np.zeros((0, 3)), np.zeros((0, 3)))
        self._life = np.zeros(0, dtype=_LIFE)
        self._time_s = -math.inf

    def update(self, detections: Sequence[Detection], time_s: float) -> list[Track]:
        """The confirmed tracks after this frame. If time goes backward, tracking starts afresh."""
        if time_s < self._time_s:
            self._clear()
        observed, variance = observations(detections, self.settings)
        unused = np.ones(len(observed), dtype=bool)
        if len(self._life):
            self._filters.predict(time_s - self._time_s)
            self._life["misses"] += 1
        if len(self._life) and len(observed):
            tracks, taken = self._correct(observed, variance)
            unused[taken] = False
            self._life["hits"][tracks] += 1
            self._life["misses"][tracks], self._life["seen_s"][tracks] = 0, time_s
        self._time_s = time_s
        self._renew(observed[unused], variance[unused])
        states = self._filters.mean[:, :4].tolist()
        numbered = zip(self._life["id"].tolist(), states, strict=True)
        return sorted((Track(number, *state) for number, state in numbered if number), key=lambda one: one.id)

    def _correct(self, observed: Real, variance: Real) -> tuple[Rows, Rows]:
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
            settled = self._life["hits"] >= 3 * self.settings.confirm_hits
            for pair in np.flatnonzero(starved[track] & settled[track] & (innovation.distance[:, 0] < _GATE)):
                for rival in np.flatnonzero((taken == seen[pair]) & settled[tracks]):
                    clear[rival] &= bool(np.hypot(*(velocity[tracks[rival]] - velocity[track[pair]])) < 1.0)
            tracks, used = tracks[clear], taken[clear]
        pairs = (track * len(observed) + seen).searchsorted(tracks * len(observed) + used)
        self._filters.update(tracks, expected, innovation[pairs])
        return tracks, taken

    def _renew(self, observed: Real, variance: Real) -> None:
        """End the tracks that have been unseen too long, start one for each observation, number the new."""
        life = self._life
        patience_s = np.minimum(self.settings.coast_s, life["seen_s"] - life["born_s"])
        coasting = (life["misses"] < _CONFIRMED_MISSES) | (self._time_s - life["seen_s"] <= patience_s)
        alive = np.where(life["id"] > 0, coasting, life["misses"] < _TENTATIVE_MISSES)
        if not alive.all():
            self._filters, self._life = self._filters[alive], life[alive]
        if count := min(len(observed), MAX_TRACKS - len(self._life)):
            self._filters += ImmFilter.start(observed[:count], variance[:count])
            born = np.array([(0, 1, 0, self._time_s, self._time_s)] * count, dtype=_LIFE)
            self._life = np.concatenate([self._life, born])
        ripe = np.flatnonzero((self._life["id"] == 0) & (self._life["hits"] >= self.settings.confirm_hits))
        self._life["id"][ripe] = self._next_id + np.arange(len(ripe))
        self._next_id += len(ripe)


def _log_clutter(observed: Real) -> Real:
    """What a track's likelihood must beat: the density of other things round each observation.

    Without this, a track in a cluttered room hops from one still echo to the next at great speed.
    """
    near = (np.abs(observed[:, None, :2] - observed[:, :2]) < _NEIGHBOURHOOD).all(axis=2).sum(axis=1) - 1
    return np.log(near / _NEIGHBOURHOOD_VOLUME + _LEAST_CLUTTER) + 1.5 * math.log(2 * math.pi)


def observations(detections: Sequence[Detection], settings: TrackerSettings) -> tuple[Real, Real]:
    """(n, 3) range, radial speed and azimuth in the horizontal plane, and their variances."""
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
            )
        )
    table = np.array(rows).reshape(-1, 6)
    table = table[np.isfinite(table).all(axis=1)]
    scatter = np.square([settings.scatter_m, settings.scatter_mps, settings.scatter_rad])
    return table[:, :3], table[:, 3:] + scatter + 1e-12
