"""The CLEAR MOT figures of a tracker (Bernardin and Stiefelhagen, 2008).

    MOTA = 1 - (misses + false tracks + identity switches) / true objects, each summed over the frames.

It is 1 for a perfect tracker, and has no lower bound.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import linear_sum_assignment

from mmw_jcr.tracking import Track


@dataclass
class ClearMot:
    """Counts that grow frame by frame. A track and a true object can match within ``gate_m`` in x and y."""

    gate_m: float
    objects: int = 0
    misses: int = 0
    false_tracks: int = 0
    switches: int = 0
    position_squares: float = 0.0
    velocity_squares: float = 0.0
    _last_match: dict[int, int] = field(default_factory=dict)

    def add(self, truths: Sequence[Track], tracks: Sequence[Track]) -> list[tuple[Track, Track]]:
        """Score one frame, and return its (truth, track) matches. A match is kept while it is in the gate."""
        distance = np.array([[math.hypot(a.x_m - b.x_m, a.y_m - b.y_m) for b in tracks] for a in truths])
        distance = distance.reshape(len(truths), len(tracks))
        kept = [[self._last_match.get(a.id) == b.id for b in tracks] for a in truths]
        cost = np.where(distance <= self.gate_m, distance - 1e3 * np.reshape(kept, distance.shape), 1e6)
        rows, columns = linear_sum_assignment(cost)
        matches = [(truths[i], tracks[j]) for i, j in zip(rows, columns, strict=True) if cost[i, j] < 1e6]
        for truth, track in matches:
            self.switches += self._last_match.get(truth.id, track.id) != track.id
            self._last_match[truth.id] = track.id
            self.position_squares += (truth.x_m - track.x_m) ** 2 + (truth.y_m - track.y_m) ** 2
            self.velocity_squares += (truth.vx_mps - track.vx_mps) ** 2 + (truth.vy_mps - track.vy_mps) ** 2
        self.objects += len(truths)
        self.misses += len(truths) - len(matches)
        self.false_tracks += len(tracks) - len(matches)
        return matches

    def figures(self) -> dict[str, float | None]:
        """MOTA, the RMS errors of the matches, and the counts. A figure with nothing to count is None."""
        matches, errors = self.objects - self.misses, self.misses + self.false_tracks + self.switches
        return {
            "mota": 1 - errors / self.objects if self.objects else None,
            "position_rms_m": math.sqrt(self.position_squares / matches) if matches else None,
            "velocity_rms_mps": math.sqrt(self.velocity_squares / matches) if matches else None,
            "misses": self.misses,
            "false_tracks": self.false_tracks,
            "switches": self.switches,
        }
