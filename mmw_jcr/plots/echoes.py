"""The choices that ``plot`` and the window share when they take a radar's own echoes from many frames."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mmw_jcr.adc import Frame, unpack
from mmw_jcr.arrays import Cube
from mmw_jcr.config import Profile
from mmw_jcr.config.calibration import Calibration
from mmw_jcr.dsp.detection import DetectionLimits
from mmw_jcr.dsp.interference import is_interfered, repair
from mmw_jcr.dsp.micro_doppler import MicroDoppler
from mmw_jcr.dsp.slow_time import Gate
from mmw_jcr.pipeline import Settings

_FEWEST_FRAMES = 8  # with fewer, only the loops can show a motion
_FEWEST_SAMPLES = 4  # of slow time, in a window or a trace


def gate_of(limits: DetectionLimits) -> Gate | None:
    """The limits on range, or None if there are none."""
    gate_m = limits.min_range_m, limits.max_range_m
    return None if gate_m == (0, math.inf) else gate_m


@dataclass(frozen=True)
class Echoes:
    """The frames of one sub-frame, and how they are processed.

    Attributes:
        profile: The chirps of the sub-frame, with the period at which that sub-frame comes round.
        subframe: Its number.
        settings: The processing settings.
        length: How many such frames there are, or None if the source has no end.
    """

    profile: Profile
    subframe: int
    settings: Settings
    length: int | None

    @classmethod
    def of(
        cls, profiles: Sequence[Profile], subframe: int, settings: Settings, frames: int | None
    ) -> "Echoes":
        """Those of a source that has one profile for each sub-frame, and ``frames`` frames of all together."""
        profile = profiles[subframe]
        if len(profiles) > 1:
            profile = replace(profile, frame_period_s=sum(one.frame_period_s for one in profiles))
        return cls(profile, subframe, settings, frames and max(frames // len(profiles), 1))

    @property
    def bias_m(self) -> float:
        """Measured minus true range, from the calibration in use or else from the configuration's own."""
        return Calibration.of(self.profile, self.settings.sensor.calibration).range_bias_m

    @property
    def removes_clutter(self) -> bool:
        """Whether the pipeline removes still echoes, as it does unasked when it tracks people."""
        return self.settings.sensor_settings().remove_clutter

    @property
    def needs_every_loop(self) -> bool:
        """Whether there are too few frames for a displacement, but enough loops in each."""
        few = (self.length or math.inf) < _FEWEST_FRAMES
        return few and self.profile.slow_time.repetitions >= _FEWEST_SAMPLES

    def takes(self, frame: Frame) -> bool:
        """Whether a frame is of this sub-frame, is whole, and has every TX, which a beacon has not."""
        return frame.subframe == self.subframe and frame.complete and not self.profile.is_beacon(frame.index)

    def cube(self, frame: Frame) -> Cube:
        """A frame's samples with axes (chirp, rx, sample), repaired if the settings ask for that."""
        cube = unpack(frame.data, self.profile)
        return repair(cube) if self.settings.mitigate and is_interfered(cube) else cube

    def spectrogram(
        self,
        gate_m: Gate | None,
        *,
        keep_clutter: bool,
        window_s: float | None = None,
        history_s: float = math.inf,
    ) -> MicroDoppler:
        """An empty spectrogram. A default window that slides over frames is cut to half of a short file."""
        made = MicroDoppler(
            self.profile,
            gate_m,
            window_s=window_s,
            window=self.settings.sensor.window,
            remove_clutter=not keep_clutter,
            range_bias_m=self.bias_m,
            history_s=history_s,
        )
        if window_s is None and made.across_frames and self.length and self.length < 2 * made.length:
            window_s = max(self.length // 2, _FEWEST_SAMPLES) * self.profile.frame_period_s
            return self.spectrogram(gate_m, keep_clutter=keep_clutter, window_s=window_s, history_s=history_s)
        return made
