"""The active and passive roles: frames in, results out."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from mmw_jcr.adc import Frame, Radar
from mmw_jcr.adc.codec import Channels, Cube
from mmw_jcr.config import ChirpTable, Profile, Role
from mmw_jcr.dsp import Sensor, SensorSettings
from mmw_jcr.dsp.interference import is_interfered, repair
from mmw_jcr.errors import ConfigError
from mmw_jcr.link import LinkPlan, PilotListener, PilotPlan, SharedClockListener
from mmw_jcr.link.pilot.own_echo import OwnData
from mmw_jcr.pipeline.heap import keep_heap
from mmw_jcr.pipeline.result import Result
from mmw_jcr.tracking import Tracker, TrackerSettings
from mmw_jcr.tracking.settings import POINT_TARGETS, Objects

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Settings:
    sensor: SensorSettings = field(default_factory=SensorSettings)
    tracker: TrackerSettings | None = None
    """If None, the defaults for a real board, and point targets for the ideal one."""
    mitigate: bool = False
    """Repair the samples that interference hit."""
    keep_arrays: bool = False
    """Put each frame's cube and map in its Result."""
    objects: Objects | None = None
    """What to track. If given, it replaces ``objects`` in ``tracker``, or in the board's default for that."""

    def tracker_settings(self, default: TrackerSettings) -> TrackerSettings:
        """The settings that the tracker gets: ``tracker``, or else ``default``, with ``objects`` put in."""
        chosen = self.tracker or default
        return replace(chosen, objects=self.objects) if self.objects else chosen


class Pipeline:
    """Call it with each frame in order. Use ``process`` unless settings change while it runs.

    The active role takes its own data out, detects and tracks. The passive role reads a sender's data and
    tracks that sender, or on a pilot link finds its direction; on a profile with no link it just detects
    one-way paths. Sub-frames are sensed one by one and feed one tracker.
    """

    def __init__(
        self, profiles: Profile | Sequence[Profile], role: Role = "active", settings: Settings | None = None
    ) -> None:
        keep_heap()
        self.profiles = (profiles,) if isinstance(profiles, Profile) else tuple(profiles)
        self.role, first = role, self.profiles[0]
        pilots = PilotPlan(first) if first.has_pilots else None
        self._plan = LinkPlan(first) if first.link and not pilots else None
        self._own_data = OwnData(pilots) if pilots and role == "active" else None
        self._receiver: SharedClockListener | PilotListener | None = None
        if role == "passive" and pilots:
            self._receiver = PilotListener(pilots)
        elif role == "passive" and self._plan:
            self._receiver = SharedClockListener(self._plan)
        self._tracker = Tracker()
        self._noticed_stack = 0
        self.configure(settings or Settings())

    def configure(self, settings: Settings) -> None:
        """Change the settings. Tracks and the link carry on; a stack and a clutter background start again."""
        if settings.sensor.stack > 1 and len(self.profiles) > 1:
            raise ConfigError(
                "sub-frames differ from each other, so they cannot be stacked; leave out --stack"
            )
        if self._receiver:
            self._receiver.configure(settings.sensor)
            self.sensors = [self._receiver.sensor]
        else:
            self.sensors = [Sensor(p, settings.sensor, one_way=self.role == "passive") for p in self.profiles]
        default = POINT_TARGETS if self.profiles[0].board.ideal else TrackerSettings()
        self._tracker.settings = settings.tracker_settings(default)
        self.settings = settings
        if settings.sensor.stack != self._noticed_stack:
            self._noticed_stack = settings.sensor.stack
            self._notice_speed(settings.sensor.stack)

    def _notice_speed(self, stack: int) -> None:
        """Say so if the frames measure no speed, or if a stack of them measures only a small one."""
        first = self.profiles[0]
        if stack > 1:
            limit_mps = first.wavelength_m / (4 * first.frame_period_s) * (2 if self.role == "passive" else 1)
            log.warning("stacked frames measure speeds within +-%.3g m/s; a faster target aliases", limit_mps)
        elif any(profile.chirps == profile.mimo.period for profile in self.profiles):
            remedy = "--stack N measures it over N frames" if len(self.profiles) == 1 else "it is given as 0"
            log.warning("a frame of one loop cannot measure speed; %s", remedy)

    def __call__(self, frame: Frame) -> Result:
        profile, link, symbol, ego_velocity = self.profiles[frame.subframe], None, None, None
        samples = Channels(frame.data, profile)
        if self._receiver or self._own_data or self.settings.keep_arrays:  # else nothing needs the whole cube
            samples = Channels(samples.cube, profile)
        interfered = is_interfered(samples)
        if interfered and self.settings.mitigate:
            samples = Channels(repair(samples.cube), profile)
        if self._receiver:
            if isinstance(self._receiver, PilotListener):
                link = self._receiver.receive(samples.cube)
                view = self.sensors[0].transform(samples) if self.settings.keep_arrays else None
            else:
                link, view = self._receiver.receive(samples.cube, frame.index)
            detections = [link.direct, *link.bounces] if link.direct else []
            tracks, symbol = [link.track] if link.track else [], link.symbol
        else:
            symbol = frame.sent if self.role == "active" else None
            plain: Cube | Channels = samples
            if symbol and self._own_data:
                plain, symbol = self._own_data.remove(samples.cube, frame.index, symbol)
            detections, view = self.sensors[frame.subframe].sense(
                plain, frame.time_s, self._own_table(frame), complete=frame.complete
            )
            detections, tracks, ego_velocity = self._tracker.step(detections, frame.time_s, frame.subframe)
        cube, shown = (samples.cube, view) if self.settings.keep_arrays else (None, None)
        return Result(
            frame.index,
            frame.time_s,
            frame.complete,
            detections,
            tracks,
            symbol,
            link,
            interfered,
            frame.subframe,
            cube,
            shown,
            ego_velocity,
        )

    def _own_table(self, frame: Frame) -> ChirpTable | None:
        profile = self.profiles[frame.subframe]
        beacon = profile.is_beacon(frame.index)
        if self.role == "passive":
            return None
        if self._plan:
            return self._plan.table(frame.sent, beacon=beacon)
        return ChirpTable.plain(profile, beacon=True) if beacon else None


def process(radar: Radar, settings: Settings | None = None, *, role: Role | None = None) -> Iterator[Result]:
    """One Result for each frame of an open source, in the source's own role unless another is given."""
    return map(Pipeline(radar.profiles, role or radar.role, settings), radar)
