"""The micro-Doppler spectrogram: a short-time Fourier transform over slow time, within a range gate."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from mmw_jcr.arrays import Complex, Real
from mmw_jcr.config import Profile
from mmw_jcr.dsp.clutter import SHORT_FRAME_LOOPS
from mmw_jcr.dsp.images import Decibels
from mmw_jcr.dsp.inputs import is_number, require_type
from mmw_jcr.dsp.slow_time import (
    Gate,
    gate_bins,
    range_spectra,
    require_history,
    require_later,
    require_plain_frames,
)
from mmw_jcr.dsp.windows import WindowName, require_window, window
from mmw_jcr.errors import ConfigError

MOST_COLUMNS = 8192
"""Beyond this, neighbouring columns are averaged, so that memory does not grow with the recording."""

_WINDOW_S = 0.04  # a foot gains about 1 m/s in this time, so a longer window would only blur it
_FRAMES_WINDOW_S = 1.0  # a quarter of a breath
_FEWEST_SAMPLES, _MOST_FRAMES, _FEWEST_ROWS = 4, 1024, 128
_BACKGROUND_WINDOWS = 8  # the mean of one window would take a slow chest out with the clutter
_DEEPEST_NOTCH = 1e-12
_PERIOD_TOLERANCE = 0.05


@dataclass(frozen=True, eq=False)
class MicroDopplerImage:
    """Power over radial velocity and time.

    Attributes:
        power_db: Axes (velocity, time). It is the mean power of a virtual channel in the gate's strongest range
            bin at that velocity, so a target of amplitude A in the middle of a bin peaks at ``20 log10(A)``.
        velocity_mps: Each row's radial velocity, rising and positive when receding. Row ``rows // 2`` is zero.
        time_s: The middle of each column's window. The steps are uneven where frames pause or are missing.
        window_s: The length of the sliding window.
        step_s: The longest step between columns when no frame is missing.
    """

    power_db: Decibels
    velocity_mps: Real
    time_s: Real
    window_s: float
    step_s: float

    def on_even_times(self, columns: int = 1000) -> tuple[Decibels, tuple[float, float, float, float]]:
        """The picture for ``imshow``: each pixel shows the nearest column, or NaN where frames are missing.

        Args:
            columns: The picture's width in pixels.

        Returns:
            Levels with axes (velocity, time), and their outer edges (start, end, lowest and highest velocity).
        """
        times, half_mps = self.time_s, (self.velocity_mps[1] - self.velocity_mps[0]) / 2
        speeds = float(self.velocity_mps[0] - half_mps), float(self.velocity_mps[-1] + half_mps)
        if not times.size:
            return np.full((len(self.velocity_mps), columns), np.nan, np.float32), (0, self.step_s, *speeds)
        margin_s = min(self.step_s, self.window_s if times.size == 1 else times[1] - times[0]) / 2
        start_s, end_s = float(times[0] - margin_s), float(times[-1] + margin_s)
        pixels = start_s + (np.arange(columns) + 0.5) * (end_s - start_s) / columns
        nearest = np.searchsorted((times[1:] + times[:-1]) / 2, pixels)
        shown = np.abs(times[nearest] - pixels) <= self.step_s * (0.5 + _PERIOD_TOLERANCE)
        return np.where(shown, self.power_db[:, nearest], np.float32("nan")), (start_s, end_s, *speeds)


class _Column(NamedTuple):
    time_s: float
    power: Real
    windows: int

    def merged(self, other: "_Column") -> "_Column":
        share = other.windows / (total := self.windows + other.windows)
        time_s = self.time_s + share * (other.time_s - self.time_s)
        return _Column(time_s, self.power + share * (other.power - self.power), total)


class MicroDoppler:
    """Builds a micro-Doppler spectrogram frame by frame: call ``add`` with each frame, and ``image`` at any time.

    A radar pauses between frames, and a window across the pause would show lines at multiples of the frame rate.
    The window therefore slides over the loops within each frame, in steps of a quarter of its length. Frames of
    fewer than eight loops have too little slow time for that. Each of them gives one sample, the window slides
    over the frames, and the velocity spans only ``+-wavelength / (4 * frame period)``.

    Args:
        profile: The chirps of every frame.
        gate_m: The nearest and the farthest range. The default is all but the leakage from TX to RX.
        window_s: The length of the sliding window, which within a frame is cut to the frame's chirps. The default
            is 40 ms but at least 32 loops, or across frames 1 s but 8 to 64 frames.
        window: The taper, in fast time and in slow time.
        remove_clutter: Subtract whatever stands still: the mean under each window, or across frames a running
            mean over eight windows.
        range_bias_m: Measured minus true range, from a calibration.
        history_s: Columns older than this are dropped, as a live view needs.

    Attributes:
        across_frames: Whether the window slides over frames, and not over the loops within one.
        length: The loops or frames in the window.
        averaged: How many windows make one column. It doubles whenever there would be over ``MOST_COLUMNS``.
    """

    def __init__(
        self,
        profile: Profile,
        gate_m: Gate | None = None,
        *,
        window_s: float | None = None,
        window: WindowName = "hann",
        remove_clutter: bool = True,
        range_bias_m: float = 0.0,
        history_s: float = math.inf,
    ) -> None:
        require_plain_frames(profile)
        require_window(window)
        require_history(history_s)
        require_type("remove_clutter", remove_clutter, bool)
        self._profile, self._window, self._remove_clutter = profile, window, remove_clutter
        self._bias_m, self._history_s = range_bias_m, history_s
        self._bins = gate_bins(profile, gate_m, range_bias_m)
        self._loops = profile.slow_time.repetitions
        self.across_frames = self._loops < SHORT_FRAME_LOOPS
        loop_s = profile.slow_time.duration_s / self._loops
        self._sample_s = profile.frame_period_s if self.across_frames else loop_s
        self.length = self._window_length(window_s)
        self._rows = max(_FEWEST_ROWS, self.length + self.length % 2)
        self._unfolds = profile.mimo.has_empty_bands and profile.slow_time.is_even and not self.across_frames
        self._recent: deque[Complex] = deque(maxlen=self.length)
        self._columns: deque[_Column] = deque()
        self.reset()

    def _window_length(self, window_s: float | None) -> int:
        most = _MOST_FRAMES if self.across_frames else self._loops
        if window_s is None and self.across_frames:
            return min(max(round(_FRAMES_WINDOW_S / self._sample_s), 8), 64)
        if window_s is None:
            return min(max(round(_WINDOW_S / self._sample_s), 32), most)
        if not (is_number(window_s) and window_s / self._sample_s >= _FEWEST_SAMPLES - 0.5):
            raise ConfigError(
                f"the window must hold {_FEWEST_SAMPLES} {'frames' if self.across_frames else 'loops'}, which "
                f"take {_FEWEST_SAMPLES * self._sample_s:.3g} s; it is {window_s!r} s"
            )
        return round(min(window_s / self._sample_s, most))

    def reset(self) -> None:
        """Forget every frame, as after a jump in a replay."""
        self._recent.clear()
        self._columns.clear()
        self._time_s, self.averaged = -math.inf, 1
        self._seen, self._background = 0, np.zeros(self._profile.range_bins, complex)

    def add(
        self, cube: ArrayLike, time_s: float, *, gate_m: Gate | None = None, complete: bool = True
    ) -> None:
        """Take the next frame.

        Args:
            cube: ADC samples with axes (chirp, rx, sample). Keep to one scale for all frames.
            time_s: When the frame started. It must rise from frame to frame.
            gate_m: The gate for this frame alone, as when it follows a track.
            complete: False for a frame that lost samples, which leaves a gap.
        """
        require_later(time_s, self._time_s)
        profile = self._profile
        bins = self._bins if gate_m is None else gate_bins(profile, gate_m, self._bias_m)
        if not complete or abs((time_s - self._time_s) / profile.frame_period_s - 1) > _PERIOD_TOLERANCE:
            self._recent.clear()
        self._time_s = time_s
        if complete and self.across_frames:
            self._add_sample(range_spectra(cube, profile, window_name=self._window).mean(axis=0), bins)
        elif complete:
            series, spare = range_spectra(cube, profile, bins, self._window), self._loops - self.length
            starts = np.arange(0, spare + 1, max(self.length // 4, 1))
            for start in (starts + (spare - starts[-1]) // 2).tolist():
                middle_s = time_s + profile.mid_frame_s + (start - spare / 2) * self._sample_s
                self._append(middle_s, series[start : start + self.length])
        while self._columns and self._columns[0].time_s < time_s - self._history_s:
            self._columns.popleft()

    def _add_sample(self, sample: Complex, bins: slice) -> None:
        """Take a short frame's (slot, rx, range) spectrum as one sample of slow time."""
        self._recent.append(sample)
        if self._remove_clutter:
            self._seen = min(self._seen + 1, _BACKGROUND_WINDOWS * self.length)
            self._background = self._background + (sample - self._background) / self._seen
        if len(self._recent) == self.length:
            middle_s = self._time_s + self._profile.mid_frame_s - (self.length - 1) / 2 * self._sample_s
            self._append(
                middle_s, np.array([one[..., bins] for one in self._recent]) - self._background[..., bins]
            )

    def _append(self, time_s: float, series: Complex) -> None:
        column, columns = _Column(time_s, self._power(series), 1), self._columns
        if columns and columns[-1].windows < self.averaged:
            column = columns.pop().merged(column)
        elif len(columns) >= MOST_COLUMNS:
            pairs = iter(columns)
            self._columns = deque(one.merged(two) for one, two in zip(pairs, pairs, strict=True))
            self.averaged *= 2
        self._columns.append(column)

    def _power(self, series: Complex) -> Real:
        """The spectrum of one window of (time, slot, rx, range) samples, with zero Doppler first."""
        length, slots, rx, bins = series.shape
        bands = list((self._profile.mimo.bands or {}).values())
        weights = window(self._window, length) / length
        if self._remove_clutter and not self.across_frames:
            series = series - np.tensordot(weights, series, 1)
        if self._unfolds:  # as in the range-Doppler map, a wrong velocity puts some TX in an empty sub-band
            weights = window(self._window, length * slots) / (length * slots)
            power = _spectra(series.reshape(-1, rx, bins), weights, self._rows * slots)
            power = np.min([np.roll(power, -band * self._rows, axis=0) for band in bands], axis=0)
        else:
            power = _spectra(series.reshape(length, -1, bins), weights, self._rows) / max(len(bands), 1)
        # A sum over the gate would add up the noise of every bin, and bury a hand or a foot in it.
        return np.asarray(power.max(axis=1))

    def image(self) -> MicroDopplerImage:
        """The spectrogram so far. It has no column until a window is full."""
        rows = self._rows * (self._profile.mimo.period if self._unfolds else 1)
        power = np.array([column.power for column in self._columns]).reshape(-1, rows).T
        floor = np.maximum(_DEEPEST_NOTCH * power.max(axis=0), np.finfo(float).tiny)
        step_mps = self._profile.wavelength_m / (2 * self._rows * self._sample_s)
        return MicroDopplerImage(
            np.fft.fftshift(10 * np.log10(np.maximum(power, floor)), 0).astype(np.float32),
            np.asarray((np.arange(rows) - rows // 2) * step_mps, float),
            np.array([column.time_s for column in self._columns]),
            self.length * self._sample_s,
            self._profile.frame_period_s * self.averaged,
        )


def _spectra(series: Complex, weights: Real, rows: int) -> Real:
    """The zero-padded (Doppler, range) power of (time, channel, range) samples, as the mean over the channels."""
    weighted = series * weights[:, None, None]
    scale = float(np.abs(weighted).max()) or 1.0  # so that single precision will do at any level
    spectra = fft.fft((weighted / scale).astype(np.complex64), rows, axis=0)
    return np.asarray((spectra.real**2 + spectra.imag**2).mean(axis=1), float) * scale**2
