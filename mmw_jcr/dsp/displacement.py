"""Motion far smaller than a range bin, such as breathing or vibration, from the phase of the echo at one range."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from mmw_jcr.arrays import Complex, Flags, Indices, Real
from mmw_jcr.config import Profile
from mmw_jcr.dsp.circle_fit import circle_centre
from mmw_jcr.dsp.inputs import require_type
from mmw_jcr.dsp.slow_time import (
    Gate,
    gate_bins,
    range_spectra,
    require_history,
    require_later,
    require_plain_frames,
)
from mmw_jcr.dsp.windows import window
from mmw_jcr.errors import ConfigError, DataError

MOST_DOUBTFUL_SHARE = 0.05
"""Above this ``doubtful_share`` a trace is not to be trusted. Pure noise gives 0.25."""

_MOST_VALUES = 2**22  # 64 MiB of samples
_MOST_RATES = 3
_LEAST_CYCLES = 1.5  # a slower rate cannot be told from drift
_SIDELOBES = 0.05  # of the strongest amplitude; the Hann window's are at 0.027
_OVER_MEDIAN = 4.0  # noise alone passes this multiple of its median amplitude in one bin of 65,000
_OVER_NEIGHBOURS = 3.0  # drift raises the noise at low rates, so a peak is also judged locally
_NEIGHBOURS = 10  # bins on either side
_BRIDGE_STEPS = 8
_FADED = 0.25  # of the median amplitude, or 12 dB down
_DOUBTFUL_STEP_RAD = 0.75 * math.pi


@dataclass(frozen=True, eq=False)
class DisplacementTrace:
    """Radial motion over time at one range, and its spectrum.

    Attributes:
        displacement_m: Positive away from the radar, and zero on average.
        time_s: The time of each sample. Damaged frames have none.
        range_m: The range of the bin whose phase was read.
        iq: Each sample in the I/Q plane, after the channels are combined and the static offset is removed.
        offset_removed: False if the samples show no clear arc. The phase is then read about the origin, so any
            still echo at the same range distorts the size of the motion.
        doubtful_share: The share of steps in phase that are over 3/8 of a cycle. Above 5 %, the motion is too
            fast for the sample rate or the echo is too weak: the trace slips, and no rates are given.
        frequency_hz: The axis of the spectrum.
        amplitude_m: The amplitude of a sinusoid at each frequency, after a straight line is taken off the trace.
        rates_hz: The frequencies of up to three peaks that stand clear of the noise, strongest first.
        rate_amplitudes_m: Their amplitudes, which are half of the motion from peak to peak.
    """

    displacement_m: Real
    time_s: Real
    range_m: float
    iq: Complex
    offset_removed: bool
    doubtful_share: float
    frequency_hz: Real
    amplitude_m: Real
    rates_hz: Real
    rate_amplitudes_m: Real

    @property
    def faded(self) -> Flags:
        """The samples that are interpolated. The trace may slip by half a wavelength across a run of them."""
        return _faded(self.iq)


class MotionFinder:
    """Finds the range at which the echo varies most over time. Call ``add`` with each frame, then ``range_m``.

    Args:
        profile: The chirps of every frame.
        gate_m: The nearest and the farthest range to search. The default is all but the leakage from TX to RX.
        range_bias_m: Measured minus true range, from a calibration.
    """

    def __init__(self, profile: Profile, gate_m: Gate | None = None, *, range_bias_m: float = 0.0) -> None:
        require_plain_frames(profile)
        self._profile, self._bias_m = profile, range_bias_m
        self._bins = gate_bins(profile, gate_m, range_bias_m)
        self._count, self._sum, self._energy = 0, np.zeros(1, complex), np.zeros(1)

    def add(self, cube: ArrayLike) -> None:
        """Take a frame's ADC samples, with axes (chirp, rx, sample)."""
        series = range_spectra(cube, self._profile, self._bins)
        self._count += len(series)
        self._sum = self._sum + series.sum(axis=0)
        self._energy = self._energy + (series.real**2 + series.imag**2).sum(axis=0)

    @property
    def range_m(self) -> float:
        """The range of the bin whose samples have the largest variance so far."""
        if not self._count:
            raise DataError("there is no whole frame in which to look for motion")
        variance = (self._energy - np.abs(self._sum) ** 2 / self._count).sum(axis=(0, 1))
        return float((self._bins.start + variance.argmax()) * self._profile.range_resolution_m - self._bias_m)


class Displacement:
    """Follows the phase at one range frame by frame: call ``add`` with each frame, and ``trace`` at any time.

    The echo is ``offset + A exp(4j pi d / wavelength)``, where d is the displacement and the offset is whatever
    stands still at that range. The virtual channels are combined along their principal component, which steers
    the array at what moves and needs no calibration. A circle fit finds the offset, and the phase about it is
    unwrapped. That holds while the target moves less than a quarter of a wavelength from sample to sample.
    Where the echo fades to 12 dB under its median, the phase is interpolated.

    Args:
        profile: The chirps of every frame.
        range_m: The range, of which the nearest bin is used. ``MotionFinder`` can choose it.
        every_loop: Take a sample from each loop, for vibration above half the frame rate. Otherwise the loops
            of a frame are averaged into one sample.
        range_bias_m: Measured minus true range, from a calibration.
        history_s: Samples older than this are dropped, as a live view needs.
    """

    def __init__(
        self,
        profile: Profile,
        range_m: float,
        *,
        every_loop: bool = False,
        range_bias_m: float = 0.0,
        history_s: float = math.inf,
    ) -> None:
        require_plain_frames(profile)
        require_history(history_s)
        require_type("every_loop", every_loop, bool)
        self._profile, self._history_s = profile, history_s
        self._bin = gate_bins(profile, (range_m, range_m), range_bias_m)
        self._range_m = self._bin.start * profile.range_resolution_m - range_bias_m
        self._loop_s = profile.slow_time.duration_s / profile.slow_time.repetitions
        self._per_frame = profile.slow_time.repetitions if every_loop else 1
        if every_loop and self._per_frame < 4:
            raise ConfigError(f"a frame of {profile.name} has too few loops to show a vibration by itself")
        self._frames: deque[tuple[float, Complex]] = deque()
        self._time_s = -math.inf

    def reset(self) -> None:
        """Forget every frame, as after a jump in a replay."""
        self._frames.clear()
        self._time_s = -math.inf

    def add(self, cube: ArrayLike, time_s: float, *, complete: bool = True) -> None:
        """Take the next frame.

        Args:
            cube: ADC samples with axes (chirp, rx, sample). Keep to one scale for all frames.
            time_s: When the frame started. It must rise from frame to frame.
            complete: False for a frame that lost samples, which is left out.
        """
        require_later(time_s, self._time_s)
        self._time_s = time_s
        while self._frames and self._frames[0][0] < time_s - self._history_s:
            self._frames.popleft()
        if complete:
            series = range_spectra(cube, self._profile, self._bin)
            series = series.reshape(len(series), -1)
            series = series if self._per_frame > 1 else series.mean(axis=0, keepdims=True)
            if len(self._frames) * series.size > _MOST_VALUES:
                raise DataError(f"one trace holds at most {len(self._frames)} of these frames; take fewer")
            self._frames.append((time_s, series))

    def trace(self) -> DisplacementTrace:
        """The motion so far. Its arrays are empty until a whole frame has been added."""
        profile, count, none = self._profile, self._per_frame, np.zeros(0)
        if not self._frames:
            iq = np.zeros(0, complex)
            return DisplacementTrace(none, none, self._range_m, iq, False, 0.0, none, none, none, none)
        starts_s = np.array([time_s for time_s, _ in self._frames])
        time_s = starts_s[:, None] + profile.mid_frame_s + (np.arange(count) - (count - 1) / 2) * self._loop_s
        iq, offset_removed = _about_centre(np.concatenate([series for _, series in self._frames]))
        phase = _unwrapped(iq)
        displacement_m = (phase - phase.mean()) * profile.wavelength_m / (4 * np.pi)
        if count > 1:  # the pauses between frames would put false lines in one long spectrum
            runs, ticks, step_s = displacement_m.reshape(-1, count), np.arange(count), self._loop_s
        else:
            runs, step_s = displacement_m[None], profile.frame_period_s
            ticks = np.rint((starts_s - starts_s[0]) / step_s).astype(np.intp)
        frequency_hz, amplitude_m = _spectrum(runs, ticks, step_s)
        steps = np.abs(np.diff(np.unwrap(np.angle(iq)).reshape(len(runs), -1)))
        doubtful_share = float((steps > _DOUBTFUL_STEP_RAD).sum() / max(steps.size, 1))
        peaks = _strongest(amplitude_m, frequency_hz * (ticks[-1] + 1) * step_s)
        peaks = peaks[: _MOST_RATES if doubtful_share <= MOST_DOUBTFUL_SHARE else 0]
        return DisplacementTrace(
            displacement_m,
            time_s.ravel(),
            self._range_m,
            iq,
            offset_removed,
            doubtful_share,
            frequency_hz,
            amplitude_m,
            frequency_hz[peaks],
            amplitude_m[peaks],
        )


def _about_centre(series: Complex) -> tuple[Complex, bool]:
    """One I/Q series from (time, channel) samples, and whether the centre of its circle was found and removed."""
    moving = series @ _principal_weights(series - series.mean(axis=0))
    if (centre := circle_centre(moving)) is not None:
        return moving - centre, True
    return series @ _principal_weights(series), False


def _unwrapped(iq: Complex) -> Real:
    """The phase. A fading echo may pass the centre on either side, so the rates around a fade bridge it."""
    strong = np.flatnonzero(~_faded(iq))
    steps, lengths = np.angle(iq[strong[1:]] * iq[strong[:-1]].conj()), np.diff(strong)
    rates = steps / lengths
    for gap in np.flatnonzero(lengths > 1):
        expected = lengths[gap] * np.median(rates[max(gap - _BRIDGE_STEPS, 0) : gap + _BRIDGE_STEPS + 1])
        steps[gap] += 2 * np.pi * round((expected - steps[gap]) / (2 * np.pi))
    return np.interp(np.arange(len(iq)), strong, np.concatenate([[0.0], np.cumsum(steps)]))


def _faded(iq: Complex) -> Flags:
    return np.abs(iq) < _FADED * np.median(np.abs(iq)) if iq.size else np.zeros(0, bool)


def _principal_weights(series: Complex) -> Complex:
    return np.asarray(np.linalg.eigh(series.conj().T @ series)[1][:, -1] / math.sqrt(series.shape[1]))


def _spectrum(runs: Real, ticks: Indices, step_s: float) -> tuple[Real, Real]:
    """Frequencies and RMS-averaged amplitudes of (run, sample) values, taken at ``ticks`` times ``step_s``."""
    span = int(ticks[-1]) + 1
    if len(ticks) < 4 or span > _MOST_VALUES:
        return np.zeros(0), np.zeros(0)
    slope, offset = np.polyfit(ticks, runs.T, 1)
    weights = window("hann", span)
    size = fft.next_fast_len(span * (16 if span < 2**14 else 2), real=True)
    power = np.zeros(size // 2 + 1)
    for run in runs - slope[:, None] * ticks - offset[:, None]:
        power += np.abs(fft.rfft(np.interp(np.arange(span), ticks, run) * weights, size)) ** 2
    return fft.rfftfreq(size, step_s), 2 * np.sqrt(power / len(runs)) / weights.sum()


def _strongest(amplitude: Real, cycles: Real) -> Indices:
    """The local maxima that are neither noise, drift nor sidelobes. ``cycles`` is frequency times duration."""
    if not amplitude.size:
        return np.zeros(0, np.intp)
    peaks = 1 + np.flatnonzero((amplitude[1:-1] > amplitude[:-2]) & (amplitude[1:-1] >= amplitude[2:]))
    least = max(_OVER_MEDIAN * np.median(amplitude), _SIDELOBES * amplitude.max())
    peaks = peaks[(cycles[peaks] >= _LEAST_CYCLES) & (amplitude[peaks] > least)]
    peaks, reach = peaks[np.argsort(-amplitude[peaks])[:50]], round(_NEIGHBOURS / cycles[1])
    around = np.array([np.median(amplitude[max(one - reach, 0) : one + reach]) for one in peaks])
    return peaks[amplitude[peaks] > _OVER_NEIGHBOURS * around]
