"""The tracker that users call: detections in, objects out."""

from collections.abc import Sequence
from typing import NamedTuple

from mmw_jcr.dsp import Detection
from mmw_jcr.tracking.points import PointTracker
from mmw_jcr.tracking.settings import TrackerSettings
from mmw_jcr.tracking.track import Track


class TrackedFrame(NamedTuple):
    """What the tracker makes of one frame."""

    detections: list[Detection]
    tracks: list[Track]
    ego_velocity_mps: tuple[float, float] | None


class Tracker:
    """Turns each frame's detections into tracks."""

    def __init__(self, settings: TrackerSettings | None = None) -> None:
        self.settings = settings or TrackerSettings()
        self._points = PointTracker()

    def step(
        self,
        detections: Sequence[Detection],
        time_s: float,
        subframe: int = 0,
        usable: Sequence[bool] | None = None,
    ) -> TrackedFrame:
        """Take one frame. Only the ``usable`` detections feed tracks, and all of them come back in order."""
        self._points.settings = self.settings
        chosen = (
            detections if usable is None else [d for d, use in zip(detections, usable, strict=True) if use]
        )
        return TrackedFrame(list(detections), self._points.update(chosen, time_s), None)

    def update(self, detections: Sequence[Detection], time_s: float) -> list[Track]:
        """The tracks of ``step`` alone."""
        return self.step(detections, time_s).tracks
