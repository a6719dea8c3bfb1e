"""The active and passive roles: frames in, results out."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, get_args

import numpy as np

from mmw_jcr.adc import Frame
from mmw_jcr.adc.codec import Channels
from mmw_jcr.arrays import Cube
from mmw_jcr.config import ChirpTable, Profile, Role, Symbol
from mmw_jcr.config.arguments import check_flag, check_role, check_type, check_whole, choice
from mmw_jcr.dsp import Detection, Detector, RangeDopplerMap, SensorSettings
from mmw_jcr.dsp.inputs import checked_cube
from mmw_jcr.dsp.interference import is_interfered, repair
from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.link import Listener, link_for
from mmw_jcr.link.protocols import OwnEchoes
from mmw_jcr.pipeline.frame_clock import FrameClock
from mmw_jcr.pipeline.heap import keep_heap
from mmw_jcr.pipeline.result import Result
from mmw_jcr.tracking import Tracker, TrackerSettings
from mmw_jcr.tracking.settings import POINT_TARGETS, Objects

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Settings:
    """How frames are processed. To change one setting, use ``dataclasses.replace``.

    Attributes:
        sensor: How samples become detections: the CFAR, the window, clutter removal, calibration and limits.
        tracker: How detections become tracks. If None, a real board gets the defaults, and the ideal one
            tracks each point as a target.
        mitigate: Whether to repair the samples that another radar's chirps have hit.
        keep_arrays: Whether each Result also holds the frame's cube and its range-Doppler map.
        objects: What to track: "any", "people", "vehicles" or "points". If given, it replaces ``objects``
            in the tracker's settings. "people" also removes still clutter.
    """

    sensor: SensorSettings = field(default_factory=SensorSettings)
    tracker: TrackerSettings | None = None
    mitigate: bool = False
    keep_arrays: bool = False
    objects: Objects | None = None

    def __post_init__(self) -> None:
        check_type("sensor", self.sensor, SensorSettings)
        check_type("tracker", self.tracker, TrackerSettings, None)
        check_flag("mitigate", self.mitigate)
        check_flag("keep_arrays", self.keep_arrays)
        choice("objects", self.objects, (*get_args(Objects), None))

    def sensor_settings(self) -> SensorSettings:
        """The settings that the detector gets: ``sensor``, with clutter removal if people are tracked."""
        if self.tracker_settings(TrackerSettings()).objects != "people":
            return self.sensor
        return replace(self.sensor, remove_clutter=True)  # furniture would mask a walker who crosses it

    def tracker_settings(self, default: TrackerSettings) -> TrackerSettings:
        """The settings that the tracker gets: ``tracker``, or else ``default``, with ``objects`` put in."""
        chosen = self.tracker or default
        return replace(chosen, objects=self.objects) if self.objects else chosen


class Untracked(NamedTuple):
    """A frame between the two halves of the signal chain, detection and tracking.

    Attributes:
        result: The frame's Result, with no tracks yet.
        peaks: If the detections are a dense cloud, its peaks; otherwise None. Such a cloud includes the skirts
            of each peak, so the tracker gets the peaks alone.
    """

    result: Result
    peaks: list[Detection] | None


class Pipeline:
    """The signal chain from frames to Results. Call it with each frame, or each cube, in order.

    The active role takes its own data out of its echoes, detects and tracks. The passive role reads a sender's
    data and locates that sender; on a profile with no link it only detects one-way paths. Sub-frames are
    processed one by one and feed one tracker. For a whole source, ``process`` and ``open_results`` are shorter.

    Example::

        pipeline = Pipeline(load_profile("radar.cfg"))
        for cube in cubes:  # each with axes (chirp, rx, sample)
            print(pipeline(cube).tracks)

    Args:
        profiles: The Profile that made the frames, or one for each sub-frame.
        role: "active" for a radar's own echoes, or "passive" for another radar's chirps, whose paths are one
            way and so twice as long at the same beat frequency.
        settings: How to detect and track; None for the defaults.

    Attributes:
        profiles: One Profile for each sub-frame.
        role: The role.
        settings: The settings in use. Change them with ``configure``.
        sensors: The detector of each sub-frame.
    """

    def __init__(
        self, profiles: Profile | Sequence[Profile], role: Role = "active", settings: Settings | None = None
    ) -> None:
        check_role(role)
        check_type("settings", settings, Settings, None)
        keep_heap()
        self.profiles, self.role = _as_profiles(profiles), role
        link = link_for(self.profiles[0]) if self.profiles[0].link else None
        self._listener = link.listener() if link and role == "passive" else None
        if link and self._listener and len(self.profiles) == 1:
            self.profiles = (link.listening_profile(),)
        self._remove_data = link.data_remover() if link and role == "active" else None
        self._clock = FrameClock(self.profiles)
        self._tracker = Tracker()
        self._noticed_stack = 0
        self.configure(settings or Settings())

    def configure(self, settings: Settings) -> None:
        """Change the settings. Tracks and the link carry on; a stack and a clutter background start again."""
        check_type("settings", settings, Settings)
        if settings.sensor.stack > 1 and len(self.profiles) > 1:
            raise ConfigError(
                "sub-frames differ from each other, so they cannot be stacked; leave out --stack"
            )
        default = POINT_TARGETS if self.profiles[0].board.ideal else TrackerSettings()
        tracker, sensor = settings.tracker_settings(default), settings.sensor_settings()
        if self._listener:
            self._listener.configure(sensor)
            self.sensors = [self._listener.detector]
        else:
            self.sensors = self._detectors(sensor)
        dense = sensor.dense and not self._listener
        self._peak_detectors = self._detectors(replace(sensor, dense=False)) if dense else []
        self._tracker.settings = tracker
        self.settings = settings
        if settings.sensor.stack != self._noticed_stack:
            self._noticed_stack = settings.sensor.stack
            self._notice_speed(settings.sensor.stack)

    def _detectors(self, settings: SensorSettings) -> list[Detector]:
        return [Detector(profile, settings, one_way=self.role == "passive") for profile in self.profiles]

    def _notice_speed(self, stack: int) -> None:
        """Say so if the frames measure no speed, or if a stack of them measures only a small one."""
        first = self.profiles[0]
        if stack > 1:
            limit_mps = first.wavelength_m / (4 * first.frame_period_s) * (2 if self.role == "passive" else 1)
            log.warning("stacked frames measure speeds within +-%.3g m/s; a faster target aliases", limit_mps)
        elif first.slope_hz_per_s and any(profile.chirps == profile.mimo.period for profile in self.profiles):
            remedy = "--stack N measures it over N frames" if len(self.profiles) == 1 else "it is given as 0"
            log.warning("a frame of one loop cannot measure speed; %s", remedy)

    def __call__(
        self,
        frame: Frame | Cube,
        *,
        index: int | None = None,
        time_s: float | None = None,
        subframe: int | None = None,
        sent: Symbol | None = None,
    ) -> Result:
        """Process the next frame.

        Args:
            frame: A Frame, or a cube of ADC samples with axes (chirp, rx, sample) and the chirps in transmit
                order. A cube may have any scale, which only ``power_db`` shows, and is never changed. Keep
                to one scale where frames are combined: on a link, in a stack and in clutter removal.
            index: A cube's frame number. If None, it is one more than the last, starting from 0.
            time_s: When a cube's frame started. If None, it follows from ``index`` and the frame period.
            subframe: Which of the profiles made a cube. If None, they take turns.
            sent: The symbol that this radar sent in a cube's frame, if it is the sender of a link.

        Returns:
            The frame's detections and tracks, and for a listener what it has read.
        """
        check_type("frame", frame, Frame, np.ndarray)
        if isinstance(frame, Frame):
            if (index, time_s, subframe, sent) != (None,) * 4:
                raise ConfigError(
                    "a Frame has its own index, time, sub-frame and symbol; give these with a cube"
                )
            samples = self._samples_of(frame)
        else:
            cube, frame = frame, self._describe_cube(index, time_s, subframe, sent)
            profile = self._profile_of(frame.subframe)
            own = checked_cube(cube, profile)[0].copy()  # the caller may reuse its array
            samples = Channels(own, profile)
        self._clock.note(frame.index, frame.time_s, frame.subframe)
        if self._listener:
            return self._listen(self._listener, frame, samples)
        return self._track(self._detect(frame, samples))

    def _samples_of(self, frame: Frame) -> Channels:
        return Channels(frame.data, self._profile_of(frame.subframe))

    def _profile_of(self, subframe: int) -> Profile:
        if subframe >= len(self.profiles):
            raise DataError(
                f"there is no sub-frame {subframe!r}, since this pipeline has profiles 0 to "
                f"{len(self.profiles) - 1}; make it from all of the source's profiles"
            )
        return self.profiles[subframe]

    def _describe_cube(
        self, index: int | None, time_s: float | None, subframe: int | None, sent: Symbol | None
    ) -> Frame:
        """A Frame without bytes, which says all else about a cube."""
        index = self._clock.next_index if index is None else index
        check_whole("index", index)
        check_type("sent", sent, Symbol, None)
        time_s = self._clock.time_s(index) if time_s is None else time_s
        subframe = self._clock.subframe(index) if subframe is None else subframe
        return Frame(int(index), time_s, b"", sent=sent, subframe=subframe)

    def _prepare(self, frame: Frame, samples: Channels) -> tuple[Channels, Result]:
        """The samples after any repair of interference, and the frame's Result with nothing found yet."""
        profile, keep = samples.profile, self.settings.keep_arrays
        if self._listener or keep:  # otherwise each RX can be decoded straight into the FFT's buffer
            samples = Channels(samples.cube, profile)
        # With a slope of zero, another radar's bursts are the signal.
        interfered = bool(profile.slope_hz_per_s) and is_interfered(samples)
        if interfered and self.settings.mitigate:
            samples = Channels(repair(samples.cube), profile)
        empty = Result(
            frame.index,
            frame.time_s,
            frame.complete,
            [],
            [],
            interfered=interfered,
            subframe=frame.subframe,
            cube=samples.cube if keep else None,
        )
        return samples, empty

    def _listen(self, listener: Listener, frame: Frame, samples: Channels) -> Result:
        samples, empty = self._prepare(frame, samples)
        heard = listener.receive(samples.cube, empty.frame)
        return replace(
            empty,
            detections=[heard.direct, *heard.multipath] if heard.direct else [],
            tracks=[heard.track] if heard.track else [],
            symbol=heard.symbol,
            link=heard,
            map=listener.last_map() if self.settings.keep_arrays else None,
        )

    def _detect(self, frame: Frame, samples: Channels) -> Untracked:
        samples, empty = self._prepare(frame, samples)
        echoes = self._own_echoes(frame, samples)

        def sense(detectors: list[Detector]) -> tuple[list[Detection], RangeDopplerMap]:
            return detectors[frame.subframe].sense(
                echoes.samples, frame.time_s, echoes.table, complete=frame.complete
            )

        found, view = sense(self.sensors)
        kept = view if self.settings.keep_arrays else None
        peaks = sense(self._peak_detectors)[0] if self._peak_detectors else None
        return Untracked(replace(empty, detections=found, symbol=echoes.symbol, map=kept), peaks)

    def _track(self, untracked: Untracked) -> Result:
        result, peaks = untracked
        found = result.detections
        tracked = self._tracker.step(found if peaks is None else peaks, result.time_s, result.subframe)
        return replace(
            result,
            detections=tracked.detections if peaks is None else self._tracker.label(found),
            tracks=tracked.tracks,
            ego_velocity_mps=tracked.ego_velocity_mps,
        )

    def _own_echoes(self, frame: Frame, samples: Channels) -> OwnEchoes:
        if self.role == "passive":
            return OwnEchoes(samples, None, None)
        if self._remove_data:
            return self._remove_data(samples, frame.index, frame.sent)
        beacon = samples.profile.is_beacon(frame.index)
        return OwnEchoes(
            samples, frame.sent, ChirpTable.plain(samples.profile, beacon=True) if beacon else None
        )


def _as_profiles(profiles: Profile | Sequence[Profile]) -> tuple[Profile, ...]:
    several = isinstance(profiles, Iterable) and not isinstance(profiles, str)
    found = tuple(profiles) if several else (profiles,)  # type: ignore[arg-type]
    for one in found or (profiles,):
        check_type("profiles", one, Profile, remedy="load_profile makes one, and a source has its own")
    return found  # type: ignore[return-value]
