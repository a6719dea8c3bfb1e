"""The tracker that users call: detections in, objects out."""

import math
from collections.abc import Sequence
from importlib import import_module
from itertools import repeat, starmap
from typing import TYPE_CHECKING, NamedTuple

from mmw_jcr.dsp import Detection
from mmw_jcr.errors import ConfigError
from mmw_jcr.fast.compilation import TRACKER
from mmw_jcr.tracking.settings import TrackerSettings
from mmw_jcr.tracking.track import Track

if TYPE_CHECKING:
    from mmw_jcr.tracking.core.engine import Engine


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
        self._engine: Engine = (TRACKER.load() or import_module("mmw_jcr.tracking.core.engine")).Engine()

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
        if not all(map(isinstance, detections, repeat(Detection))):
            raise ConfigError("a tracker takes a list of Detection, as detect returns it")
        if usable is not None and len(usable) != len(detections):
            raise ConfigError(f"usable has {len(usable)} entries for {len(detections)} detections")
        allowed = [True] * len(detections) if usable is None else list(map(bool, usable))
        settled, reports, ego_mps = self._engine.step(
            list(detections), float(time_s), int(subframe), allowed, self.settings
        )
        return TrackedFrame(settled, list(starmap(Track, reports)), ego_mps)

    def label(self, detections: Sequence[Detection]) -> list[Detection]:
        """More detections of the latest frame, with ``moving`` set as ``step`` sets it. They feed no track."""
        return self._engine.label(list(detections), self.settings)
