"""The tracker that users call: detections in, objects out."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmw_jcr.arrays import Indices, Real
from mmw_jcr.dsp import Detection
from mmw_jcr.errors import ConfigError
from mmw_jcr.tracking.ego_motion import EgoMotion
from mmw_jcr.tracking.group_tracker import GroupTracker
from mmw_jcr.tracking.measurements import first_of_each, fold, measure
from mmw_jcr.tracking.points import PointTracker
from mmw_jcr.tracking.scan import Scan
from mmw_jcr.tracking.settings import TrackerSettings
from mmw_jcr.tracking.track import Track

_NO_ROWS = np.zeros(0, dtype=np.intp)


class TrackedFrame(NamedTuple):
    """What the tracker makes of one frame.

    Attributes:
        detections: Those that went in, in the same order, with ``moving`` set. One whose alias a track or the
            still world has settled now has that velocity and those angles.
        tracks: The confirmed tracks, in order of id.
        ego_velocity_mps: The radar's own (vx, vy), or None if the frame does not show enough still world.
    """

    detections: list[Detection]
    tracks: list[Track]
    ego_velocity_mps: tuple[float, float] | None


class Tracker:
    """Turns the detections of successive frames into objects. ``docs/tracking.md`` describes the method.

    Args:
        settings: What to track, and how. They may be replaced between frames; changing ``objects`` starts afresh.
    """

    def __init__(self, settings: TrackerSettings | None = None) -> None:
        if not isinstance(settings, TrackerSettings | None):
            raise ConfigError(f"a tracker takes TrackerSettings, not {settings!r}")
        self.settings = settings or TrackerSettings()
        self._ids = itertools.count(1)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._objects, self._time_s, self._ego = self.settings.objects, math.nan, EgoMotion()
        self._points, self._groups = PointTracker(self._ids), GroupTracker(self.settings, self._ids)

    def update(self, detections: Sequence[Detection], time_s: float) -> list[Track]:
        """The tracks after one more frame; ``step`` has the arguments, and gives more."""
        return self.step(detections, time_s).tracks

    def step(
        self,
        detections: Sequence[Detection],
        time_s: float,
        subframe: int = 0,
        usable: Sequence[bool] | None = None,
    ) -> TrackedFrame:
        """Take one frame.

        Args:
            detections: The frame's. One with no azimuth is tracked along boresight.
            time_s: The frame's time in seconds. If it goes backward, tracking starts afresh with new ids.
            subframe: Which sub-frame this is. One that has never seen a track cannot miss it.
            usable: For each detection, whether it may feed a track, as a boundary box decides. All may by default.
        """
        if not math.isfinite(time_s) or not 0 <= subframe < 32:
            raise ConfigError(
                f"a frame needs a finite time and a sub-frame from 0 to 31, not {time_s} and {subframe}"
            )
        if not all(isinstance(one, Detection) for one in detections):
            raise ConfigError("a tracker takes a list of Detection, as detect returns it")
        if usable is not None and len(usable) != len(detections):
            raise ConfigError(f"usable has {len(usable)} entries for {len(detections)} detections")
        if time_s < self._time_s or self.settings.objects != self._objects:
            self._start_afresh()
        step_s, self._time_s = 0.0 if math.isnan(self._time_s) else time_s - self._time_s, time_s
        allowed = np.ones(len(detections), dtype=bool) if usable is None else np.array(usable, dtype=bool)

        rows = measure(detections, self.settings)
        ego = self._ego.update(rows, time_s)
        scan = Scan.of(rows, time_s, step_s, subframe, self._ego.velocity_mps)
        if self._objects == "points":
            resolved = _resolve(detections, scan, _NO_ROWS, np.zeros(0), ego is not None)
            tracks = self._points.update(list(itertools.compress(resolved, allowed)), scan, self.settings)
        else:
            tracks, taken, expected_mps = self._groups.update(scan, allowed[rows.detection], self.settings)
            resolved = _resolve(detections, scan, taken, expected_mps, ego is not None)
        return TrackedFrame(resolved, tracks, ego)

    def label(self, detections: Sequence[Detection]) -> list[Detection]:
        """More detections of the latest frame, with ``moving`` set as ``step`` sets it. They feed no track."""
        scan = Scan.of(measure(detections, self.settings), self._time_s, 0.0, 0, self._ego.velocity_mps)
        return _resolve(detections, scan, _NO_ROWS, np.zeros(0), bool(scan.ego_mps.any()))


def _resolve(
    detections: Sequence[Detection], scan: Scan, taken: Indices, expected_mps: Real, world_known: bool
) -> list[Detection]:
    """Give each detection the reading that a body took, or else one that the still world explains."""
    rows = scan.rows
    velocity, still = rows.value[:, 1].copy(), scan.plausibly_still & rows.has_velocity & world_known
    velocity[still] = (scan.doppler_mps - rows.direction @ scan.ego_mps)[still]
    velocity[taken] = expected_mps + fold(rows.value[taken, 1] - expected_mps, rows.span_mps[taken])
    merit = (rows.alias < 0) + 2.0 * still
    merit[taken] = 4
    chosen = first_of_each(rows.detection, merit)
    wraps = np.rint((velocity - rows.value[:, 1]) / rows.span_mps)
    moving = np.where(rows.has_velocity, scan.moving | ((wraps != 0) & (merit == 4)), None)

    resolved = list(detections)
    columns = (values[chosen].tolist() for values in (rows.detection, rows.alias, wraps, moving))
    for index, alias, wrap, moves in zip(*columns, strict=True):
        one = resolved[index].read_as(alias, round(wrap)) if alias >= 0 or wrap else resolved[index]
        resolved[index] = one.with_motion(moves)
    return resolved
