"""What is to be plotted: an open source, and the frames, ranges and track that were asked for."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from mmw_jcr.adc import Frame, StoredRadar
from mmw_jcr.dsp import SensorSettings
from mmw_jcr.dsp.slow_time import Gate, require_plain_frames
from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.pipeline import ResultSource
from mmw_jcr.plots.echoes import Echoes, gate_of

log = logging.getLogger(__name__)

GATE_REACH_M = 0.75
"""How far a gate reaches on either side of a range or a track: a stride, with the feet at its ends."""

_SEARCHED_FRAMES = 100  # for the first whole one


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
    def gate_m(self) -> Gate | None:
        """The gate about ``range_m``, or else the detection limits, or None if there are neither."""
        if self.range_m is not None:
            return max(self.range_m - GATE_REACH_M, 0.0), self.range_m + GATE_REACH_M
        return gate_of(self.sensor.limits)

    @property
    def positions(self) -> range:
        """Where the chosen frames lie in the file."""
        if not (positions := range(self.radar.frame_count)[self.first :][: self.frames]):
            raise ConfigError(f"--first {self.first} skips all {self.radar.frame_count} frames")
        return positions

    def echoes(self, subframe: int) -> Echoes:
        """The chosen frames of one sub-frame."""
        profiles = self.source.profiles
        if subframe >= len(profiles):
            raise ConfigError(f"there is no sub-frame {subframe}; the last is {len(profiles) - 1}")
        chosen = range(self.radar.frame_count)[self.first :][: self.frames]
        return Echoes.of(profiles, subframe, self.source.settings, len(chosen))

    def plain_echoes(self, subframe: int) -> Echoes:
        """Like ``echoes``, for the plots that need the radar's own echoes with no data in their phase."""
        if self.source.role == "passive":
            raise ConfigError("this plot needs the radar's own echoes; for a listener, plot range-doppler")
        require_plain_frames((echoes := self.echoes(subframe)).profile)
        return echoes

    def position(self) -> int:
        """The one frame to show: the one that was asked for, or else the first usable one."""
        if self.frame is None:
            for at in range(min(self.radar.frame_count, _SEARCHED_FRAMES)):
                frame = self.radar.read(at)
                if frame.complete and not self.source.profiles[frame.subframe].is_beacon(frame.index):
                    return at
            return 0
        if not self.radar.read(self.frame).complete:
            log.warning("frame %d lost samples, which are zero and so raise its sidelobes", self.frame)
        return self.frame

    def usable_frames(self, echoes: Echoes) -> Iterator[Frame]:
        """The chosen frames that ``echoes`` takes, one at a time."""
        positions, empty = self.positions, True
        for done, position in enumerate(positions, 1):
            frame = self.radar.read(position)
            if echoes.takes(frame):
                empty = False
                yield frame
            self.report(done, len(positions))
        if empty:
            raise DataError("none of these frames is whole and has every TX; choose others")
