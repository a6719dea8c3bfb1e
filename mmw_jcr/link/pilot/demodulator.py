"""Reading one frame of a pilot link: find the pilots, remove their walk, and measure the data against them."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage, special

from mmw_jcr.arrays import Complex, Cube, Real
from mmw_jcr.dsp.inputs import checked_cube, single_precision, working_gain
from mmw_jcr.dsp.peaks import refine_tone
from mmw_jcr.dsp.windows import window
from mmw_jcr.link.pilot.plan import PILOT_PERIOD, PilotPlan

FALSE_ALARM_RATE = 1e-9  # for each cell
_SEARCH_PPM = 100
_LEAST_NOISE = 1e-30  # keeps a frame of zeros from dividing by zero
_WEAKEST_PATH = 0.05  # against the strongest
_WEAKEST_ARRIVAL = 0.01  # of a second one that is read too, against the first
_WEAK_DATA = 4.0  # the pilots' power over that of the phase references
_SKIRT_CELLS = [-1, 1]
_NOISE_BLANKED = 1e-5  # the share of samples that noise alone lifts over the limit for a burst
_LEAST_BURST = 6.0  # a sample's power over the median; two equal tones reach 2; doubled for real samples


@dataclass(frozen=True, eq=False)
class Arrival:
    """One arrival in one frame. ``delay`` is None if the frame caught its sender half way through a change."""

    delay: int | None
    beam: Complex  # (chirp,): the RX combined, in the middle of the samples; 1 is a phase reference's size
    beam_at_start: Complex  # the same, with each chirp's phase taken back to the start of its ramp
    rx: Complex  # the path's mean amplitude at each RX, in units of one chirp's noise
    snr: float  # of one chirp at one RX
    margin: float  # of the pilots, over what noise alone may reach
    clock_ppm: float  # by which the sender's crystal is faster, from the walk; its speed counts too


class _Line(NamedTuple):
    """The pilots' beat through a frame."""

    beat: float  # in bins, in the middle of the frame
    walk: float  # in bins, over the frame
    margin: float
    power: float  # of all RX together, less the noise


def _power(values: Complex) -> NDArray[np.float32]:
    return np.asarray((values.real**2 + values.imag**2).sum(axis=1))


@cache
def _threshold(integrations: float, rate: float = FALSE_ALARM_RATE) -> float:
    """The power, over its mean, that the sum of so many complex noise samples passes at that rate."""
    return float(special.gammainccinv(integrations, rate)) / integrations


def without_bursts(cube: Cube) -> Cube:
    """``cube`` (chirp, rx, sample) with zeros where another radar's chirp swept through the IF band.

    A sender's beat has a steady envelope, so a burst is a sample far above its chirp's median power. Unlike a
    fit in the range-Doppler map, this needs no phase between chirps, and the beat may walk.
    """
    power = _power(cube)
    halves = 1 if np.iscomplexobj(cube) else 2
    shape = cube.shape[1] / halves  # of the noise power's gamma distribution
    limit = max(_threshold(shape, _NOISE_BLANKED) / _threshold(shape, 0.5), halves * _LEAST_BURST)
    medians = np.median(power, axis=1, keepdims=True)
    usual = float(np.quantile(medians, 0.75))
    hits = power > limit * np.clip(medians, usual, limit * usual)  # a burst may fill most of a chirp
    if not usual or not hits.any():
        return cube
    return np.asarray(cube * ~ndimage.maximum_filter1d(hits, 3, axis=1)[:, None])


def _nulling(steering: Complex) -> Complex:
    """Orthonormal beams (rx - 1, rx) that each have a null on a steering vector."""
    return np.asarray(np.linalg.svd(steering[:, None])[0][:, 1:].conj().T, dtype=np.complex64)


class PilotFinder:
    """Keeps nothing from frame to frame, so jitter, restarts and lost frames do not trouble it.

    Chirps are added in power, and so need no common phase.
    """

    def __init__(self, plan: PilotPlan) -> None:
        self._plan, profile = plan, plan.profile
        self._bins = profile.range_bins
        self._when = (np.arange(profile.chirps) - (profile.chirps - PILOT_PERIOD) / 2) / profile.chirps
        self._angle = (-2 * np.pi * (np.arange(self._bins) - (self._bins - 1) / 2) / self._bins).astype("f4")
        self._window = window("hann", self._bins).astype(np.float32)
        self._reach = int(min(_SEARCH_PPM * plan.walk_hz_per_ppm / plan.bin_hz + 1, self._bins))
        walks = np.arange(-self._reach, self._reach + 1)
        self._shifts = np.rint(2 * self._when[::PILOT_PERIOD, None] * walks).astype(int) + self._reach
        self._lowest = int(plan.band_hz[0] / plan.bin_hz)  # in half bins, so half way to the band
        self._delays = np.array([0, *plan.delays])
        self._dft: Complex | None = None  # (sample, cell), if a delay step is not the FFT's bin
        if plan.step_bins != 1:
            count = int(self._bins / plan.step_bins)
            below = (count - plan.delays[-1]) // 2  # the last cells lie below the pilots, as an FFT's do
            cells = np.roll(np.arange(count) - below, -below) * plan.step_bins
            self._dft = np.exp(1j * self._angle[:, None] * cells).astype(np.complex64)

    def find(self, cube: Cube) -> list[Arrival]:
        """The arrivals in a cube (chirp, rx, sample) of which both pilots and data chirps are heard.

        If there are two, from different directions, each is read through beams that have a null on the other.
        """
        gain = working_gain(checked_cube(cube)[1])
        samples: Complex = np.asarray(without_bursts(single_precision(cube, gain)), dtype=np.complex64)
        if self._bins < cube.shape[-1]:
            samples = fft.ifft(fft.fft(samples)[..., : self._bins], overwrite_x=True)
        pilots = samples[::PILOT_PERIOD]
        if (first := self._line(pilots)) is None:
            return []
        heard = self._read(samples, first, None)
        beams = _nulling(self._steering(samples, first, heard))
        second = self._line(beams @ pilots) if len(beams) else None
        if second is None or second.power < _WEAKEST_ARRIVAL * first.power:
            return [heard] if heard else []
        other = self._read(samples, second, beams)
        beams = _nulling(self._steering(samples, second, other, beams))
        again = self._line(beams @ pilots)
        return [one for one in (self._read(samples, again, beams) if again else heard, other) if one]

    def _steering(
        self, samples: Complex, line: _Line, heard: Arrival | None, beams: Complex | None = None
    ) -> Complex:
        """An arrival's steering vector (rx,), from what was read of it through those beams.

        Two senders' pilots may share a beat, while their data seldom do. So the data chirps give it, unless
        they are much weaker than the pilots.
        """
        if heard and np.mean(np.abs(heard.beam[::PILOT_PERIOD]) ** 2) < _WEAK_DATA:
            return heard.rx
        values = self._values(samples[::PILOT_PERIOD], line)
        alone = np.linalg.svd(values if beams is None else values @ beams.T, full_matrices=False)[0][:, 0]
        return np.asarray(alone.conj() @ values)

    def _read(self, samples: Complex, line: _Line, beams: Complex | None) -> Arrival | None:
        """The arrival whose pilots lie on ``line``, through those beams (beam, rx) or through every RX."""
        steady = self._steadied(samples, self._when, line)
        signal = steady if beams is None else beams @ steady
        if self._dft is None:
            spectrum = fft.fft(signal)
        else:
            spectrum = (signal.reshape(-1, self._bins) @ self._dft).reshape(*signal.shape[:2], -1)
        power = _power(spectrum).reshape(-1, PILOT_PERIOD, spectrum.shape[-1]).mean(axis=0)
        noise, channels = max(float(np.median(power)), _LEAST_NOISE), signal.shape[1]
        if power[0, _SKIRT_CELLS].max() > power[0, 0]:
            return None  # only the skirt of pilots that have left the band
        delay, torn = self._delay(power, noise, _threshold(channels * len(signal) // PILOT_PERIOD))
        if not delay:
            return None

        shift = np.exp(1j * self._angle * (delay * self._plan.step_bins))
        sums = np.stack([np.ones(self._bins), -self._angle], axis=1) / (noise / channels) ** 0.5
        moments = steady @ (sums * shift[:, None]).astype(np.complex64)  # (chirp, rx, moment)
        moments[::PILOT_PERIOD] = steady[::PILOT_PERIOD] @ sums.astype(np.complex64)
        through = (moments if beams is None else beams @ moments).astype(complex)
        weights = np.linalg.svd(through[..., 0], full_matrices=False)[2][0].conj()
        beam, moment = (weights @ through).T
        size = max(float(np.mean(np.abs(beam[1::PILOT_PERIOD]) ** 2)) - 1, 0.1) ** 0.5
        data = beam * (np.arange(len(beam)) % PILOT_PERIOD > 0)
        scale = max(float(np.linalg.norm(data)) * np.count_nonzero(data) ** 0.5, _LEAST_NOISE)
        return Arrival(
            None if torn else delay,
            beam / size,
            beam / size * self._back_to_start(beam, moment),
            data.conj() @ moments[..., 0] / scale,
            max(float(power[0, 0]) / noise - 1, 1e-3),
            line.margin,
            -line.walk * self._plan.bin_hz / self._plan.walk_hz_per_ppm,
        )

    def _delay(self, power: NDArray[np.float32], noise: float, threshold: float) -> tuple[int, bool]:
        """The delay in spectra (chirp of a group, cell), or 0, and whether the group's chirps disagree on it.

        The pilots' spectrum holds every path, and the data's is the same one moved up.
        """
        clear = power > threshold * noise
        paths = np.flatnonzero(clear[0] & (power[0] > _WEAKEST_PATH * power[0, 0]))
        scores = (power[1:, (self._delays[:, None] + paths) % power.shape[1]] - noise) @ power[0, paths]
        best, each = int(scores.sum(axis=0).argmax()), scores.argmax(axis=1)
        delay, others = int(self._delays[best]), np.arange(PILOT_PERIOD - 1)
        elsewhere = clear[1 + others, self._delays[each]] & (
            scores[others, each] > 2 * np.abs(scores[:, best])
        )
        return delay if clear[1:, delay].any() else 0, bool(elsewhere.any())

    def _back_to_start(self, beam: Complex, moment: Complex) -> Complex:
        """The phasor that undoes what each chirp's own beat error has added since the start of its ramp.

        For a tone b bins off, the first moment over the sum is j pi (1 / u - cot u) with u = pi b, which is
        close to j pi u / 3 x (1 + u^2 / 15).
        """
        u = 3 / np.pi * (moment * beam.conj()).imag / (np.abs(beam) ** 2 + 1)
        u = np.clip(u, -2.5, 2.5)
        profile = self._plan.profile
        return np.asarray(np.exp(-2j * u / (1 + u * u / 15) * profile.mid_sample_s / profile.sampling_s))

    def _line(self, pilots: Complex) -> _Line | None:
        """The straight line through the pilots' spectra that holds most power, if noise cannot explain it."""
        channels = pilots.shape[1]
        power = _power(fft.fft(pilots * self._window, 2 * self._bins))
        noise = max(float(np.median(power)) / _threshold(channels, 0.5), _LEAST_NOISE)
        power[:, : self._lowest] = power[:, -4:] = noise  # the listener's own offset and leakage
        padded = np.pad(power, ((0, 0), (self._reach, self._reach)), constant_values=noise)
        lines = np.zeros((2 * self._reach + 1, 2 * self._bins), dtype=np.float32)
        for moved, shifts in zip(sliding_window_view(padded, 2 * self._bins, 1), self._shifts, strict=True):
            lines += moved[shifts]
        walk, beat = np.unravel_index(lines.argmax(), lines.shape)
        peak = float(lines[walk, beat]) / len(pilots)
        margin = peak / (noise * _threshold(channels * len(pilots)))
        line = _Line(float(beat / 2), float(walk - self._reach), margin, peak - noise)
        return self._refined(pilots, line) if margin >= 1 else None

    def _refined(self, pilots: Complex, line: _Line) -> _Line:
        """What is left of the beat in each half of the frame corrects the line."""
        when, half = self._when[::PILOT_PERIOD], len(pilots) // 2
        steady = self._steadied(pilots, when, line)
        early, late = refine_tone(steady[:half], 0.0), refine_tone(steady[half:], 0.0)
        rise = (late - early) / (when[half:].mean() - when[:half].mean())
        return line._replace(beat=line.beat + early - rise * when[:half].mean(), walk=line.walk + rise)

    def _values(self, pilots: Complex, line: _Line) -> Complex:
        """The pilots' complex amplitudes on a line, (pilot, rx)."""
        return np.asarray(self._steadied(pilots, self._when[::PILOT_PERIOD], line).sum(axis=2), dtype=complex)

    def _steadied(self, samples: Complex, when: Real, line: _Line) -> Complex:
        angle = (line.beat + line.walk * when).astype(np.float32)[:, None, None] * self._angle
        return np.asarray(samples * (np.cos(angle) + 1j * np.sin(angle)))
