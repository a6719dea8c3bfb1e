"""What is to be plotted: an open source, and the frames, ranges and track that were asked for."""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from mmw_jcr.adc import Frame, StoredRadar, unpack
from mmw_jcr.arrays import Cube
from mmw_jcr.config import Profile
from mmw_jcr.dsp import SensorSettings
from mmw_jcr.dsp.interference import is_interfered, repair
from mmw_jcr.dsp.slow_time import Gate, require_plain_frames
from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.pipeline import ResultSource

log = logging.getLogger(__name__)

GATE_REACH_M = 0.75
"""How far a gate reaches on either side of a range or a track: a stride, with the feet at its ends."""


@dataclass(frozen=True)
class PlotRequest:
    """An open source with the arguments of ``plot``, which describes them."""

    source: ResultSource
    frame: int | None = None
    first: int = 0
    frames: int | None = None
    subframe: int = 0
    range_m: float | None = None
    track: int | None = None
    method: str = "fft"
    window_s: float | None = None
    keep_clutter: bool = False
    every_loop: bool = False
    report: Callable[[int, int | None], None] = lambda done, total: None

    @property
    def radar(self) -> StoredRadar:
        """The file of samples."""
        assert self.source.stored is not None
        return self.source.stored

    @property
    def sensor(self) -> SensorSettings:
        """The window, the calibration and the limits."""
        return self.source.settings.sensor

    @property
    def range_bias_m(self) -> float:
        """Measured minus true range."""
        return self.sensor.calibration.range_bias_m if self.sensor.calibration else 0.0

    @property
    def gate_m(self) -> Gate | None:
        """The gate about ``range_m``, or else the detection limits, or None if there are neither."""
        if self.range_m is not None:
            return max(self.range_m - GATE_REACH_M, 0.0), self.range_m + GATE_REACH_M
        limits = self.sensor.limits.min_range_m, self.sensor.limits.max_range_m
        return None if limits == (0, math.inf) else limits

    @property
    def positions(self) -> range:
        """Where the chosen frames lie in the file."""
        if not (positions := range(self.radar.frame_count)[self.first :][: self.frames]):
            raise ConfigError(f"--first {self.first} skips all {self.radar.frame_count} frames")
        return positions

    def echo_profile(self, subframe: int | None = None) -> Profile:
        """A sub-frame's profile, with the period at which it comes round. Its frames must be plain echoes."""
        profiles, subframe = self.source.profiles, self.subframe if subframe is None else subframe
        if self.source.role == "passive":
            raise ConfigError("this plot needs the radar's own echoes; for a listener, plot range-doppler")
        if subframe >= len(profiles):
            raise ConfigError(f"there is no sub-frame {subframe}; the last is {len(profiles) - 1}")
        require_plain_frames(profiles[subframe])
        return replace(profiles[subframe], frame_period_s=sum(one.frame_period_s for one in profiles))

    def is_usable(self, frame: Frame) -> bool:
        """Whether a frame is whole and has every TX, which a beacon has not."""
        return frame.complete and not self.source.profiles[frame.subframe].is_beacon(frame.index)

    def position(self) -> int:
        """The one frame to show: the one that was asked for, or else the first usable one."""
        if self.frame is None:
            count = self.radar.frame_count
            usable = (at for at in range(min(count, 100)) if self.is_usable(self.radar.read(at)))
            return next(usable, 0)
        if not self.radar.read(self.frame).complete:
            log.warning("frame %d lost samples, which are zero and so raise its sidelobes", self.frame)
        return self.frame

    def cube(self, frame: Frame) -> Cube:
        """A frame's samples with axes (chirp, rx, sample), repaired if the settings ask for that."""
        cube = unpack(frame.data, self.source.profiles[frame.subframe])
        return repair(cube) if self.source.settings.mitigate and is_interfered(cube) else cube

    def usable_frames(self) -> Iterator[Frame]:
        """The chosen frames of the chosen sub-frame, one at a time, without those that are damaged or beacons."""
        positions, empty = self.positions, True
        for done, position in enumerate(positions, 1):
            frame = self.radar.read(position)
            if frame.subframe == self.subframe and self.is_usable(frame):
                empty = False
                yield frame
            self.report(done, len(positions))
        if empty:
            raise DataError("none of these frames is whole and has every TX; choose others")
