"""Still reflectors: walls, furniture and posts, which keep their own echoes away from passing bodies.

A still echo's range is steady, but its azimuth is not: scatterers in one range cell interfere (glint), and a radar
may turn. So a reflector has no velocity of its own. It follows its echoes slowly, and accepts an echo at its range
from any azimuth if it has no better one.
"""

from collections.abc import Iterator

import numpy as np

from mmw_jcr.arrays import Flags, Indices, Real
from mmw_jcr.tracking.life import LIFE, count_hits, count_misses, unseen_too_long
from mmw_jcr.tracking.measurements import first_of_each
from mmw_jcr.tracking.scan import Scan
from mmw_jcr.tracking.track import Track

_GATE = 12.0  # squared standard deviations, in range and across it
_SIZE_STD_M = 0.05
_AZIMUTH_STD_RAD = 0.03
_FOLLOW_S = 1.0
_SAME_PLACE_M = 0.15

_RECORD = np.dtype(
    [
        *LIFE,
        ("z_m", float),
        ("position", float, 2),
        ("size_m", float, 2),
        ("slant_m", float),
        ("level_db", float),
    ]
)


class Reflectors:
    """The still reflectors in view. ``records`` has one entry for each, with its place relative to the radar."""

    def __init__(self) -> None:
        self.records = np.zeros(0, dtype=_RECORD)

    def __len__(self) -> int:
        return len(self.records)

    @property
    def positions(self) -> Real:
        """(reflector, 2): x and y in m."""
        return self.records["position"]

    def add(self, records: np.ndarray, position: Real, size_m: Real) -> None:
        """Take over group tracks that have proved still, with their ids and their past."""
        new = np.zeros(len(records), dtype=_RECORD)
        for name in (*dict(LIFE), "z_m", "slant_m", "level_db"):
            new[name] = records[name]
        new["position"], new["size_m"] = position, size_m
        self.records = np.concatenate([self.records, new])

    def predict(self, scan: Scan) -> None:
        """Move the reflectors past the radar, and count this frame as a miss until an echo says otherwise."""
        self.records["position"] -= scan.ego_mps * scan.step_s
        count_misses(self.records, scan.subframe)

    def claim(self, scan: Scan, candidates: Flags, *, glint: bool = False) -> Indices:
        """Update the reflectors with the rows among ``candidates`` that lie in their gates, and return those rows.

        With ``glint``, each reflector that has had no echo in this frame takes one at its range from any azimuth.
        """
        records, rows, index = self.records, scan.rows, np.flatnonzero(candidates)
        waiting = np.flatnonzero(records["seen_s"] < scan.time_s)
        if not len(waiting) or not len(index):
            return index[:0]
        x, y = records["position"][waiting].T
        ranges, azimuths = np.hypot(x, y), np.arctan2(x, y)
        distance = (rows.value[index, 0] - ranges[:, None]) ** 2 / (rows.variance[index, 0] + _SIZE_STD_M**2)
        own, column = np.nonzero(distance < (_GATE / 3 if glint else _GATE))
        row = index[column]
        turn = rows.value[row, 2] - azimuths[own]
        spread = rows.variance[row, 2] + _AZIMUTH_STD_RAD**2 + (_SIZE_STD_M / (ranges[own] + 1e-3)) ** 2
        total = distance[own, column] + turn**2 / spread
        pairs = first_of_each(rows.detection[row], -total)
        pairs = pairs if glint else pairs[total[pairs] < _GATE]
        best = pairs[first_of_each(own[pairs], -total[pairs])]

        seen, echo = waiting[own[best]], row[best]
        gain = np.maximum(
            1 / (records["hits"][seen] + 1), (scan.time_s - records["seen_s"][seen]).clip(max=0.2) / _FOLLOW_S
        )
        new_range = ranges[own[best]] + gain * (rows.value[echo, 0] - ranges[own[best]])
        new_azimuth = azimuths[own[best]] + gain * turn[best]
        records["position"][seen] = new_range[:, None] * np.stack(
            [np.sin(new_azimuth), np.cos(new_azimuth)], axis=1
        )
        for name, sample in (("z_m", rows.height_m), ("slant_m", rows.slant_m), ("level_db", rows.level_db)):
            records[name][seen] += gain * (sample[echo] - records[name][seen])
        count_hits(records, seen, scan.time_s, scan.subframe)
        return echo if glint else row[pairs]

    def release(self, position: Real, radius_m: float) -> int:
        """Remove the nearest reflector that has just lost its echo, since it has moved off. Returns its id or 0."""
        distance = np.hypot(*(self.records["position"] - position).T)
        distance[self.records["misses"] < 2] = np.inf
        if not len(distance) or distance.min() > radius_m:
            return 0
        number = int(self.records["id"][distance.argmin()])
        self.records = np.delete(self.records, distance.argmin())
        return number

    def prune(self, time_s: float, coast_s: float) -> None:
        """End the reflectors that have been unseen too long, or that an older one has made redundant."""
        records = self.records
        gone = unseen_too_long(records, time_s, coast_s) | (
            (records["misses"] >= 2) & (records["position"][:, 1] < 0)
        )
        if len(missed := np.flatnonzero(records["misses"] > 0)):
            apart = np.linalg.norm(records["position"][missed, None] - records["position"], axis=2)
            older = records["born_s"] < records["born_s"][missed, None]
            gone[missed] |= ((apart < _SAME_PLACE_M) & older).any(axis=1)
        if gone.any():
            self.records = records[~gone]

    def tracks(self, ego_mps: Real, shown: Flags, ids: Iterator[int]) -> list[Track]:
        """The ``shown`` reflectors. Relative to the radar, each moves against the radar's own velocity."""
        for new in np.flatnonzero(shown & (self.records["id"] == 0)):
            self.records["id"][new] = next(ids)
        vx, vy = (0.0 - ego_mps).tolist()
        columns = (self.records[name][shown].tolist() for name in ("id", "position", "z_m", "size_m"))
        return [
            Track(number, x, y, vx, vy, z, a, b) for number, (x, y), z, (a, b) in zip(*columns, strict=True)
        ]
