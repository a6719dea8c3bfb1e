"""Reading one frame of a pilot link: find the pilots, remove their walk, and measure the data against them."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, special

from mmw_jcr.arrays import Complex, Cube, Real
from mmw_jcr.dsp.inputs import checked_cube, single_precision, working_gain
from mmw_jcr.dsp.peaks import refine_tone
from mmw_jcr.dsp.windows import window
from mmw_jcr.link.pilot.plan import PILOT_PERIOD, PilotPlan

FALSE_ALARM_RATE = 1e-9  # for each cell
_SEARCH_PPM = 100
_LEAST_NOISE = 1e-30  # keeps a frame of zeros from dividing by zero
_WEAKEST_PATH = 0.05  # against the strongest
_SKIRT_BINS = [-1, 1]
_SMOOTHING = 0.25


@dataclass(frozen=True)
class Heard:
    """A sender in one frame. ``delay`` is None if the frame caught it half way through a change."""

    delay: int | None
    products: Complex  # (chirp, 1), for a PointReader
    rx: Complex  # the path's mean amplitude at each RX, in units of one chirp's noise
    snr: float  # of one chirp at one RX
    margin: float  # of the pilots, over what noise alone may reach
    clock_ppm: float  # by which the sender's crystal is faster, from the walk; its speed counts too


def against_reference(values: Complex) -> Complex:
    """(chirp, rx, cell) to (chirp, cell): each chirp times the conjugate of its group's phase reference."""
    groups = values.reshape(-1, PILOT_PERIOD, *values.shape[1:])
    return np.asarray((groups * groups[:, 1:2].conj()).sum(axis=2).reshape(len(values), -1))


def _power(spectrum: Complex) -> NDArray[np.float32]:
    return np.asarray((spectrum.real**2 + spectrum.imag**2).sum(axis=1))


class PilotFinder:
    """Keeps nothing from frame to frame, so jitter, restarts and lost frames do not trouble it.

    Chirps are added in power, and so need no common phase.
    """

    def __init__(self, plan: PilotPlan) -> None:
        self._plan, profile = plan, plan.profile
        self._bins, self._rx = profile.range_bins, len(profile.rx)
        self._when = (np.arange(profile.chirps) - (profile.chirps - PILOT_PERIOD) / 2) / profile.chirps
        self._angle = (-2 * np.pi * (np.arange(self._bins) - (self._bins - 1) / 2) / self._bins).astype("f4")
        self._window = window("hann", self._bins).astype(np.float32)
        self._reach = int(min(_SEARCH_PPM * plan.walk_hz_per_ppm / plan.bin_hz + 1, self._bins))
        walks = np.arange(-self._reach, self._reach + 1)
        self._shifts = np.rint(2 * self._when[::PILOT_PERIOD, None] * walks).astype(int) + self._reach
        self._lowest = int(plan.band_hz[0] / plan.bin_hz)  # in half bins, so half way to the band
        self._delays = np.array([0, *plan.delays])
        integrations = self._rx * profile.chirps // PILOT_PERIOD
        self._threshold = float(special.gammainccinv(integrations, FALSE_ALARM_RATE)) / integrations

    def find(self, cube: Cube) -> Heard | None:
        """The sender in a cube (chirp, rx, sample); None unless both pilots and data chirps are heard."""
        gain = working_gain(checked_cube(cube)[1])
        samples: Complex = np.asarray(single_precision(cube, gain), dtype=np.complex64)
        if self._bins < cube.shape[-1]:
            samples = fft.ifft(fft.fft(samples)[..., : self._bins], overwrite_x=True)
        beat, walk, margin = self._search(samples[::PILOT_PERIOD])
        if margin < 1:
            return None
        beat, walk = self._refine(samples[::PILOT_PERIOD], beat, walk)
        spectrum = fft.fft(self._steadied(samples, self._when, beat, walk), overwrite_x=True)
        power = _power(spectrum).reshape(-1, PILOT_PERIOD, self._bins).mean(axis=0)
        noise = max(float(np.median(power)), _LEAST_NOISE)
        clear = power > self._threshold * noise
        if power[0, _SKIRT_BINS].max() > power[0, 0]:
            return None  # only the skirt of pilots that have left the band

        # The pilots' spectrum holds every path, and the data's is the same one moved up.
        paths = np.flatnonzero(clear[0] & (power[0] > _WEAKEST_PATH * power[0, 0]))
        scores = (power[1:, (self._delays[:, None] + paths) % self._bins] - noise) @ power[0, paths]
        best, each, others = (
            int(scores.sum(axis=0).argmax()),
            scores.argmax(axis=1),
            np.arange(PILOT_PERIOD - 1),
        )
        delay = int(self._delays[best])
        if not (delay and clear[1:, delay].any()):
            return None
        elsewhere = clear[1 + others, self._delays[each]] & (
            scores[others, each] > 2 * np.abs(scores[:, best])
        )

        values = spectrum[:, :, delay].astype(complex) / (noise / self._rx) ** 0.5
        values[::PILOT_PERIOD] = spectrum[::PILOT_PERIOD, :, 0] / (noise / self._rx) ** 0.5
        _, strength, vectors = np.linalg.svd(values, full_matrices=False)
        beam = values @ vectors[0].conj()
        level = max(float(np.mean(np.abs(beam[1::PILOT_PERIOD]) ** 2)) - 1, 0.1)
        return Heard(
            None if elsewhere.any() else delay,
            against_reference(beam[:, None, None]) / level,
            vectors[0] * strength[0] / len(values) ** 0.5,
            max(float(power[0, 0]) / noise - 1, 1e-3),
            margin,
            -walk * self._plan.bin_hz / self._plan.walk_hz_per_ppm,
        )

    def _search(self, pilots: Complex) -> tuple[float, float, float]:
        """The straight line through the pilots' spectra that holds most power: its middle and its rise in
        bins, and its margin.
        """
        power = _power(fft.fft(pilots * self._window, 2 * self._bins))
        noise = float(np.median(power)) * self._rx / special.gammaincinv(self._rx, 0.5)
        power[:, : self._lowest] = power[:, -4:] = noise  # the listener's own offset and leakage
        padded = np.pad(power, ((0, 0), (self._reach, self._reach)), constant_values=noise)
        lines = np.zeros((2 * self._reach + 1, 2 * self._bins), dtype=np.float32)
        for moved, shifts in zip(sliding_window_view(padded, 2 * self._bins, 1), self._shifts, strict=True):
            lines += moved[shifts]
        walk, beat = np.unravel_index(lines.argmax(), lines.shape)
        margin = lines[walk, beat] / (len(pilots) * max(noise, _LEAST_NOISE) * self._threshold)
        return float(beat / 2), float(walk - self._reach), float(margin)

    def _refine(self, pilots: Complex, beat: float, walk: float) -> tuple[float, float]:
        """What is left of the beat in each half of the frame corrects the line."""
        when, half = self._when[::PILOT_PERIOD], len(pilots) // 2
        steady = self._steadied(pilots, when, beat, walk)
        early, late = refine_tone(steady[:half], 0.0), refine_tone(steady[half:], 0.0)
        rise = (late - early) / (when[half:].mean() - when[:half].mean())
        return beat + early - rise * when[:half].mean(), walk + rise

    def _steadied(self, samples: Complex, when: Real, beat: float, walk: float) -> Complex:
        angle = (beat + walk * when).astype(np.float32)[:, None, None] * self._angle
        return np.asarray(samples * (np.cos(angle) + 1j * np.sin(angle)))


class PointReader:
    """Decides the Doppler step and the point from the products of chirps with their phase reference.

    At rest those hold the channel's Doppler, the TX's directions and the profiles' own phases. None of these
    is known, so the rest is learnt as a whole, and then followed through the data.
    """

    def __init__(self, plan: PilotPlan) -> None:
        self._plan, chirp = plan, np.arange(plan.profile.chirps)
        self._carries = (chirp % PILOT_PERIOD >= 2)[:, None]
        self._ramps = np.exp(-2j * np.pi * np.outer(range(plan.doppler_steps), chirp) / plan.doppler_steps)
        self._rest: Complex | None = None
        self._rests = 0

    def learn(self, products: Complex) -> None:
        """Take a frame at rest. A run of them is averaged, and replaces what was known."""
        self._rests += 1
        self._follow(products, max(1 / self._rests, _SMOOTHING))

    def read(self, products: Complex) -> tuple[int, int, complex] | None:
        """The Doppler step, the point's label and its value before deciding. None until a rest was seen."""
        self._rests = 0
        if self._rest is None:
            return None
        points = self._plan.points / abs(self._plan.points[0])
        energy = max(float(np.vdot(self._rest, self._rest).real), 1e-30)
        soft = self._ramps @ (products * self._rest.conj()).sum(axis=1) / energy
        fit = 2 * (soft[:, None] * points.conj()).real - np.abs(points) ** 2
        step, label = map(int, np.unravel_index(fit.argmax(), fit.shape))
        self._follow(
            products * self._ramps[step, :, None] / points[label], _SMOOTHING * abs(points[label]) ** 2
        )
        return step, label, complex(soft[step] * abs(self._plan.points[0]))

    def _follow(self, products: Complex, share: float) -> None:
        loops = products.reshape(-1, self._plan.period, products.shape[1])
        seen = np.tile(loops.mean(axis=0), (len(loops), 1)) * self._carries
        self._rest = seen if self._rest is None else self._rest + share * (seen - self._rest)
