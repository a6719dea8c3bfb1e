"""One frame through the whole tracker: the radar's own velocity, the tracks, and the detections' aliases."""

import math
from typing import TYPE_CHECKING

from .algebra import Planar, along, length
from .dynamics import LONGEST_STEP_S
from .ego_motion import EgoMotion
from .group_tracker import GroupTracker
from .life import Ids, Report
from .options import Options
from .points import PointTracker
from .readings import Reading, read
from .scan import Scan

if TYPE_CHECKING:
    from mmw_jcr.dsp import Detection
    from mmw_jcr.tracking.settings import TrackerSettings


class Engine:
    """What ``Tracker`` does once it has checked its arguments."""

    def __init__(self) -> None:
        self._ids = Ids()
        self._objects = ""
        self._time_s = math.nan
        self._ego = EgoMotion()
        self._points = PointTracker()
        self._groups = GroupTracker()

    def step(
        self,
        detections: "list[Detection]",
        time_s: float,
        subframe: int,
        usable: list[bool],
        settings: "TrackerSettings",
    ) -> "tuple[list[Detection], list[Report], Planar | None]":
        """The settled detections, the tracks in order of id, and the radar's own velocity if the frame shows it."""
        options = Options(settings)
        if time_s < self._time_s or options.objects != self._objects:
            self._objects, self._time_s = options.objects, math.nan
            self._ego, self._points, self._groups = EgoMotion(), PointTracker(), GroupTracker()
        step_s = 0.0 if math.isnan(self._time_s) else min(time_s - self._time_s, LONGEST_STEP_S)
        self._time_s = time_s
        echoes = read(detections, options.scatter)
        ego_mps = self._ego.update(echoes, time_s)
        scan = Scan(echoes, time_s, step_s, subframe, self._ego.velocity_mps, options)
        if options.objects == "points":
            settled = _settle(detections, scan, ego_mps is not None)
            reports = self._points.update(
                [one for at, one in enumerate(settled) if usable[at]], scan, self._ids
            )
        else:
            reports = self._groups.update(scan, usable, self._ids)
            settled = _settle(detections, scan, ego_mps is not None)
        reports.sort()
        return settled, reports, ego_mps

    def label(self, detections: "list[Detection]", settings: "TrackerSettings") -> "list[Detection]":
        """More detections of the latest frame, settled by the still world alone."""
        options, ego_mps = Options(settings), self._ego.velocity_mps
        scan = Scan(read(detections, options.scatter), self._time_s, 0.0, 0, ego_mps, options)
        return _settle(detections, scan, length(ego_mps) > 0)


def _settle(detections: "list[Detection]", scan: Scan, world_known: bool) -> "list[Detection]":
    """Give each detection the reading that a body took, or else one that the still world explains."""
    settled = detections.copy()
    for readings in scan.echoes:
        one, wraps = _choose(readings, scan, world_known)
        detection = detections[one.detection]
        if one.alias >= 0 or wraps:
            detection = detection.read_as(one.alias, wraps)
        moving = one.moving or (one.taken and wraps != 0)
        settled[one.detection] = detection.with_motion(moving if one.has_velocity else None)
    return settled


def _choose(readings: list[Reading], scan: Scan, world_known: bool) -> tuple[Reading, int]:
    """A detection's best reading, and the number of spans to add to its velocity."""
    for one in readings:
        if one.taken:
            return one, _wraps(one, one.expected_mps)
    for one in readings:
        if world_known and one.plausibly_still and one.has_velocity:
            return one, _wraps(one, along(scan.world_mps, one.direction))
    return readings[0], 0


def _wraps(one: Reading, expected_mps: float) -> int:
    """The number of spans that bring a reading's velocity nearest to the expected one."""
    return math.floor((expected_mps - one.velocity_mps) / one.span_mps + 0.5)
