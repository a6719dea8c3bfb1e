"""The computations that run only while a view shows them. Each is the one that ``mmw-jcr plot`` uses.

A view names its product and its options in a ``Want``. Levels made from samples are in dBFS.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mmw_jcr.adc import Frame
from mmw_jcr.arrays import Cube
from mmw_jcr.dsp import RangeAzimuthImage, range_azimuth_map
from mmw_jcr.dsp.beamforming import AngleMethod
from mmw_jcr.dsp.clutter import SHORT_FRAME_LOOPS, needs_background
from mmw_jcr.dsp.displacement import Displacement, DisplacementTrace, MotionFinder
from mmw_jcr.dsp.images import full_scale
from mmw_jcr.dsp.micro_doppler import MicroDopplerImage
from mmw_jcr.errors import DataError
from mmw_jcr.plots.echoes import Echoes, gate_of

WALK_S, BREATHING_S, VIBRATION_S = 10.0, 30.0, 2.0
"""How far back the views over time reach: for whole frames, for one sample a frame, and for one a loop."""

_BACKGROUND_FRAMES = 100
_SETTLING_S = 1.0  # between two changes of a range that is chosen automatically

Past = Callable[[float], Iterable[Frame]]
"""Gives the frames of so many seconds, up to the newest. A source that is not a file has only the newest."""


class Want(NamedTuple):
    """What one view needs.

    Attributes:
        product: "spectrum", "board-map", "board-profile", or a key of ``FOLLOWERS``.
        method: The angle spectrum of a range-azimuth map.
        range_m: The range of a displacement, or None for where the echo varies most.
        every_loop: Whether a displacement has a sample from each loop, and not one from each frame.
        keep_clutter: Whether still echoes stay in a micro-Doppler spectrogram.
    """

    product: str
    method: AngleMethod = "fft"
    range_m: float | None = None
    every_loop: bool = False
    keep_clutter: bool = False


class Follower:
    """A computation that takes every frame, drawn or not. It begins by catching up on ``history_s`` of the past.

    It starts again whenever its ``echoes`` change.
    """

    history_s = 0.0
    waiting: ClassVar[str] = "there is no whole frame yet"

    def __init__(self, want: Want, echoes: Echoes) -> None:
        self.want, self.echoes = want, echoes
        self._gate_m = gate_of(echoes.settings.sensor.limits)

    def catch_up(self, past: Past) -> None:
        """Take the frames that came before the view was opened."""
        for cube, time_s in self._history(past):
            self.add(cube, time_s)

    def _history(self, past: Past) -> Iterator[tuple[Cube, float]]:
        for frame in filter(self.echoes.takes, past(self.history_s)):
            yield self.echoes.cube(frame), frame.time_s

    def add(self, cube: Cube, time_s: float) -> None:
        """Take a frame's samples, with axes (chirp, rx, sample), and its time in seconds."""
        raise NotImplementedError

    def value(self, past: Past) -> Any:
        """What the view draws now. A JcrError says why there is nothing."""
        raise NotImplementedError


class Azimuths(Follower):
    """The range-azimuth map of the newest frame. The clutter of short frames is their running mean."""

    def __init__(self, want: Want, echoes: Echoes) -> None:
        super().__init__(want, echoes)
        self._across = echoes.removes_clutter and needs_background(echoes.profile)
        self.history_s = echoes.profile.frame_period_s * (_BACKGROUND_FRAMES if self._across else 1)
        self._cube: Cube | None = None
        self._mean, self._count = np.zeros(1, np.complex64), 0

    def add(self, cube: Cube, time_s: float) -> None:
        self._cube = cube
        if self._across:
            self._count = min(self._count + 1, _BACKGROUND_FRAMES)
            self._mean = self._mean + (cube - self._mean) / self._count

    def value(self, past: Past) -> RangeAzimuthImage:
        if self._cube is None:
            raise DataError(self.waiting)
        if self._count == 1:
            raise DataError("one short frame cannot tell what moves")
        profile, sensor = self.echoes.profile, self.echoes.settings.sensor
        return range_azimuth_map(
            self._cube - self._mean if self._across else self._cube,
            profile,
            self.want.method,
            window=sensor.window,
            remove_clutter=self.echoes.removes_clutter and not self._across,
            calibration=sensor.calibration,
            reference=full_scale(profile),
        )


class Spectrogram(Follower):
    """The micro-Doppler spectrogram of the ranges within the limits."""

    def __init__(self, want: Want, echoes: Echoes) -> None:
        super().__init__(want, echoes)
        self.history_s = BREATHING_S if echoes.profile.slow_time.repetitions < SHORT_FRAME_LOOPS else WALK_S
        self._sink = echoes.spectrogram(
            self._gate_m, keep_clutter=want.keep_clutter, history_s=self.history_s
        )

    def add(self, cube: Cube, time_s: float) -> None:
        self._sink.add(cube, time_s)

    def value(self, past: Past) -> MicroDopplerImage:
        image = self._sink.image()
        if not image.time_s.size:
            across = f"the window needs {self._sink.length} whole frames in a row"
            raise DataError(across if self._sink.across_frames else self.waiting)
        offset_db = np.float32(20 * math.log10(full_scale(self.echoes.profile)))
        return replace(image, power_db=image.power_db - offset_db)


class Motion(Follower):
    """The displacement at one range. If none is given, it moves to wherever the echo has varied most so far."""

    def __init__(self, want: Want, echoes: Echoes) -> None:
        super().__init__(want, echoes)
        self._every_loop = want.every_loop or echoes.needs_every_loop
        self.history_s = VIBRATION_S if self._every_loop else BREATHING_S
        automatic = want.range_m is None
        self._finder = (
            MotionFinder(echoes.profile, self._gate_m, range_bias_m=echoes.bias_m) if automatic else None
        )
        self._sink: Displacement | None = None
        self._range_m = self._moved_s = self._time_s = -math.inf
        if want.range_m is not None:
            self._move_to(want.range_m)

    def _move_to(self, range_m: float) -> Displacement:
        self._range_m, self._moved_s = range_m, self._time_s
        self._sink = Displacement(
            self.echoes.profile,
            range_m,
            every_loop=self._every_loop,
            range_bias_m=self.echoes.bias_m,
            history_s=self.history_s,
        )
        return self._sink

    def add(self, cube: Cube, time_s: float) -> None:
        self._time_s = time_s
        if self._finder:
            self._finder.add(cube)
        if self._sink:
            self._sink.add(cube, time_s)

    def value(self, past: Past) -> DisplacementTrace:
        echoes = self.echoes
        if self._finder and (echoes.length or self._time_s >= self._moved_s + _SETTLING_S):
            # A live trace is lost with each move, so there the next bin is near enough.
            tolerance_m = echoes.profile.range_resolution_m * (0.5 if echoes.length else 1.5)
            if abs((range_m := max(self._finder.range_m, 0.0)) - self._range_m) > tolerance_m:
                sink = self._move_to(range_m)
                for cube, time_s in self._history(past):
                    sink.add(cube, time_s)
        if self._sink is None or len((trace := self._sink.trace()).time_s) < 2:
            raise DataError("a motion needs two whole frames")
        return trace


FOLLOWERS: dict[str, type[Follower]] = {
    "azimuth": Azimuths,
    "micro-doppler": Spectrogram,
    "displacement": Motion,
}
