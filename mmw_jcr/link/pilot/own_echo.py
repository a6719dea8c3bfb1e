"""A pilot link's data in the sender's own echoes: taking it out for sensing, and reading it back."""

from functools import lru_cache

import numpy as np
from scipy import fft

from mmw_jcr.adc.codec import Channels
from mmw_jcr.arrays import Complex, Cube
from mmw_jcr.config import ChirpTable, Symbol
from mmw_jcr.dsp.inputs import checked_cube, working_gain
from mmw_jcr.dsp.windows import window
from mmw_jcr.link.checks import check_cube
from mmw_jcr.link.pilot.plan import PILOT_PERIOD, PilotPlan
from mmw_jcr.link.pilot.points import PointReader, against_reference
from mmw_jcr.link.protocols import OwnEchoes

_NEAREST_BIN = 2  # below it is the ADC's own offset
_LATENCY_FRAMES = 20  # from a change to its first frame at the host
_SMOOTHING = 0.5


def _echoes(plan: PilotPlan, cube: Cube) -> Complex:
    """The range FFT with axes (chirp, rx, range bin), without the bins round zero beat."""
    spectrum = fft.fft(cube * window("hann", cube.shape[-1]).astype(np.float32))
    spectrum[..., :_NEAREST_BIN] = spectrum[..., 1 - _NEAREST_BIN :] = 0
    return np.asarray(spectrum[..., : plan.profile.range_bins])


def _filtered(cube: Cube, response: Complex) -> Cube:
    """Each chirp through its own filter, whose response is a gain times a shift in time."""
    if np.iscomplexobj(cube):
        return np.asarray(fft.ifft(fft.fft(cube) * response))
    # Turning the phase of a real signal that is cut off leaves a ghost near zero beat, so taper it meanwhile.
    samples, gain = cube.shape[-1], response[..., :1]
    taper = np.sin(np.pi * (np.arange(samples, dtype=np.float32) + 0.5) / samples)
    turned = fft.irfft(fft.rfft(cube * taper) * gain, samples) / taper
    return np.asarray(fft.irfft(fft.rfft(turned) * (response[..., : samples // 2 + 1] / gain), samples))


class PilotDataRemover:
    """Makes a sender's frames look as if they carried nothing.

    The host knows what it has told the board, but not which frame took it, nor whether all three profiles
    did. So for each of those, the recent symbol is chosen that leaves the echoes as they were a frame ago.
    """

    def __init__(self, plan: PilotPlan) -> None:
        self._plan, profile = plan, plan.profile
        self._chirp_profile = np.arange(profile.chirps) % PILOT_PERIOD
        bins = np.arange(profile.samples)
        if profile.sampling != "complex":
            bins = np.where(bins < profile.samples / 2, bins, bins - profile.samples)
        # An echo of range bin r is r / bandwidth late, and a chirp's frequency offset turns it by their product.
        self._cycles_per_delay = -bins * plan.step_hz / profile.bandwidth_hz
        self._told: dict[Symbol, int] = {}  # the last frame that named each recent symbol
        self._effect = lru_cache(2 * _LATENCY_FRAMES)(self._effect_of)
        self._gain = 0.0  # keeps the echoes' fourth powers within single precision; set by the first frame
        self._before: Complex | None = None
        self._steps = np.zeros(PILOT_PERIOD, dtype=complex)

    def __call__(self, samples: Channels, index: int, sent: Symbol | None) -> OwnEchoes:
        """Prepare frame ``index``, for which the board was last told to send ``sent``."""
        profile = self._plan.profile
        table = ChirpTable.plain(profile, beacon=True) if profile.is_beacon(index) else None
        if sent is None:
            return OwnEchoes(samples, None, table)
        check_cube(samples.cube, profile)
        return OwnEchoes(*self._remove(samples.cube, index, sent), table)

    def _remove(self, cube: Cube, index: int, told: Symbol) -> tuple[Cube, Symbol | None]:
        """The cube without data, and the symbol that it held; None at rest, or if it held parts of two."""
        plan, bins = self._plan, self._plan.profile.range_bins
        oldest = index - _LATENCY_FRAMES - plan.pilot.hold_frames
        self._told = {told: index} | {
            s: i for s, i in self._told.items() if oldest <= i < index and s != told
        }
        symbols = list(self._told)
        effects = np.array([self._effect(symbol) for symbol in symbols])
        self._gain = self._gain or working_gain(checked_cube(cube)[1])
        echoes = _echoes(plan, cube) * self._gain
        groups = echoes.reshape(-1, PILOT_PERIOD, *echoes.shape[1:])
        products = (groups * groups[:, :1].conj()).sum(axis=2).reshape(len(cube), bins)
        chosen = np.zeros(PILOT_PERIOD, dtype=int)
        if self._before is not None:
            misfit = (np.abs(products - effects[..., :bins] * self._before) ** 2).sum(axis=2)
            chosen = misfit.reshape(len(symbols), -1, PILOT_PERIOD).sum(axis=1).argmin(axis=0)
        # Neighbours may differ in the delay alone, which near echoes hardly show, so that is left out here.
        gains = effects[chosen[self._chirp_profile], np.arange(len(cube)), 0]
        held = next((symbols[n] for n in chosen[1:] if np.allclose(effects[n, :, 0], gains, atol=1e-3)), None)
        effect = effects[chosen[self._chirp_profile], np.arange(len(cube))]
        now = products / effect[:, :bins]
        self._before = now if self._before is None else self._before + _SMOOTHING * (now - self._before)

        if plan.changes_live and plan.profile.mimo.period % 2:
            effect *= self._profile_phases(echoes / effect[:, None, :bins])[self._chirp_profile, None]
        return _filtered(cube, 1 / effect[:, None]), None if held == plan.rest else held

    def _effect_of(self, symbol: Symbol) -> Complex:
        """(chirp, bin): what the symbol multiplies each echo by."""
        offset = np.exp(2j * np.pi * symbol.delay * self._cycles_per_delay)
        effect = self._plan.gains(symbol)[:, None] * np.where(self._chirp_profile[:, None] > 0, offset, 1.0)
        return effect.astype(np.complex64)

    def _profile_phases(self, echoes: Complex) -> Complex:
        """Each profile's own phasor, where every TX takes all four in turn.

        From one use of a TX to the next, echoes turn by their Doppler plus the difference of two profiles.
        Those differences add up to nothing, which fixes the Doppler to a quarter turn; the smallest win.
        """
        lag = self._plan.profile.mimo.period
        steps = np.einsum("nrb,nrb->n", echoes[lag:], echoes[:-lag].conj())
        seen = np.array([steps[number::PILOT_PERIOD].mean() for number in range(PILOT_PERIOD)])
        self._steps += _SMOOTHING * (seen * np.exp(-1j * np.angle(seen.sum())) - self._steps)
        angles = np.angle(self._steps)
        order = np.arange(PILOT_PERIOD) * lag % PILOT_PERIOD
        phases = np.zeros(PILOT_PERIOD)
        phases[order[1:]] = np.cumsum((angles - angles.mean())[order[:-1]])
        return np.exp(1j * phases).astype(np.complex64)


class EchoReader:
    """Reads a board's own Doppler steps and points from its echoes, knowing only which frames are at rest."""

    def __init__(self, plan: PilotPlan) -> None:
        self._plan, self._reader = plan, PointReader(plan)

    def learn(self, cube: Cube) -> None:
        """Take a frame at rest, with axes (chirp, rx, sample)."""
        self._reader.learn(against_reference(_echoes(self._plan, cube)))

    def read(self, cube: Cube) -> tuple[int, int, complex] | None:
        """A frame's Doppler step, its point's label and that point before deciding; None before ``learn``."""
        return self._reader.read(against_reference(_echoes(self._plan, cube)))
