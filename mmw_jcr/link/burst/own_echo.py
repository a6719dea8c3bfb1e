"""Taking a burst link's delays out of the sender's own echoes."""

import numpy as np
from scipy import fft

from mmw_jcr.adc.codec import Channels
from mmw_jcr.arrays import Complex, Cube, Real
from mmw_jcr.config import Symbol
from mmw_jcr.dsp.inputs import checked_cube, working_gain
from mmw_jcr.link.burst.plan import LIVE_CHIRPS, BurstPlan
from mmw_jcr.link.checks import check_cube
from mmw_jcr.link.protocols import OwnEchoes

_LATENCY_FRAMES = 24  # from a change to its first frame at the host
_NEGATIVE_SHARE = 0.03  # of a complex spectrum: its top bins hold what lies just below zero beat
_MEMORY = 0.5


class BurstDataRemover:
    """Makes a sender's frames look as if every chirp had the same start frequency.

    An offset df turns an echo of delay T by 2 pi df T, which would scatter a target over all Doppler bins. That
    is the same as sampling the beat df / slope later. So each chirp is cut to the part of the sweep that all
    chirps share, tapered, and shifted back in time. This holds for every range at once, and widens the range
    response by ``1 / (1 - plan.sweep_share)``.

    While sensing never stops, the host does not know which frame took which profile. For each profile it then
    tries the recent symbols, and keeps the one that leaves the echoes as they were in the frames before.
    """

    def __init__(self, plan: BurstPlan) -> None:
        self._plan, samples, share = plan, plan.profile.samples, plan.sweep_share
        shift = (np.arange(plan.most_steps + 1)[:, None] - plan.most_steps / 2) * plan.step_s
        shift *= plan.profile.sample_rate_hz  # (steps, 1), in samples
        # The detector applies a Hann window of its own, so the taper is the narrower Hann window over that one.
        at = (np.arange(samples) + shift + 0.5) / samples - 0.5
        inside = np.abs(at) < (1 - share) / 2
        ratio = np.cos(np.pi * at / (1 - share)) / np.where(inside, np.cos(np.pi * at), 1.0)
        self._tapers = (inside * ratio**2 / (1 - share)).astype(np.float32)
        cycles = fft.fftfreq(samples) if plan.profile.is_complex else fft.rfftfreq(samples)
        if plan.profile.sampling == "complex":
            cycles = (cycles + _NEGATIVE_SHARE) % 1 - _NEGATIVE_SHARE
        self._shifts = np.exp(-2j * np.pi * shift * cycles).astype(np.complex64)
        self._hann = np.sin(np.pi * (np.arange(samples, dtype=np.float32) + 0.5) / samples) ** 2
        self._idle = plan.idle
        self._told: dict[Symbol, int] = {}  # the last frame that named each recent symbol
        self._before: Complex | None = None
        self._gain, self._turns = 0.0, np.zeros(LIVE_CHIRPS, dtype=complex)

    def __call__(self, samples: Channels, index: int, sent: Symbol | None) -> OwnEchoes:
        """Prepare frame ``index``, for which the board was last told to send ``sent``."""
        if sent is None or not any(sent.delays):
            return OwnEchoes(samples, None, None)
        plan, cube = self._plan, samples.cube
        check_cube(cube, plan.profile)
        steps, phasors = plan.steps(sent), np.ones(1, dtype=np.complex64)
        if plan.live:
            self._gain = self._gain or working_gain(checked_cube(cube)[1])
            windowed = cube * (self._hann * np.float32(self._gain))
            steps, echoes = self._held_steps(windowed, index, sent)
            phasors = self._profile_phasors(echoes)
            held = Symbol(0, 0, delays=tuple(steps[:LIVE_CHIRPS].tolist()))
            sent = held if held in self._told else None
        spectrum = self._aligned(cube, steps)
        spectrum *= np.resize(phasors.conj(), len(cube))[:, None, None]
        even = fft.ifft(spectrum) if np.iscomplexobj(cube) else fft.irfft(spectrum, cube.shape[-1])
        return OwnEchoes(even, None if sent == self._idle else sent, None)

    def _aligned(self, cube: Cube, steps: np.ndarray) -> Complex:
        """The spectrum, with axes (chirp, rx, bin), of chirps that had those delays."""
        tapered = cube * self._tapers[steps, None]
        spectrum = fft.fft(tapered, overwrite_x=True) if np.iscomplexobj(cube) else fft.rfft(tapered)
        spectrum *= self._shifts[steps, None]
        return np.asarray(spectrum)

    def _held_steps(self, windowed: Cube, index: int, told: Symbol) -> tuple[np.ndarray, Complex]:
        """The delay that each chirp really had, and the echoes (chirp, rx, bin) with that delay's phase undone."""
        oldest = index - _LATENCY_FRAMES - self._plan.settings.hold_frames
        self._told = {told: index} | {
            s: i for s, i in self._told.items() if oldest <= i < index and s != told
        }
        options = np.array([symbol.delays for symbol in self._told])  # (symbol, profile)
        echoes = fft.fft(windowed) if np.iscomplexobj(windowed) else fft.rfft(windowed)
        echoes[..., :2] = echoes[..., -1:] = 0  # the ADC's own offset
        groups = echoes.reshape(-1, LIVE_CHIRPS, *echoes.shape[1:])
        against_pilot = (groups * groups[:, :1].conj()).sum(axis=2)  # (group, profile, bin)
        undo = self._shifts[options] * self._shifts[0].conj()  # (symbol, profile, bin)
        best = np.zeros(LIVE_CHIRPS, dtype=int)
        if self._before is not None:
            best = (undo * (against_pilot * self._before.conj()).sum(axis=0)).real.sum(axis=2).argmax(axis=0)
        profiles = np.arange(LIVE_CHIRPS)
        now = against_pilot * undo[best, profiles]
        self._before = now if self._before is None else _MEMORY * self._before + (1 - _MEMORY) * now
        undone = (groups * undo[best, profiles][:, None]).reshape(echoes.shape)
        return np.resize(options[best, profiles], len(echoes)), undone

    def _profile_phasors(self, echoes: Complex) -> Complex:
        """The phase that each of the four profiles adds, which can be seen if every TX uses all four.

        Between two chirps of one TX, an echo turns by its Doppler and by the difference of two profiles' phases.
        Round the four profiles those differences sum to zero, so what is common to all four is the Doppler.
        """
        lag = self._plan.profile.mimo.period
        if lag % 2 == 0:
            return np.ones(1, dtype=np.complex64)
        turns = (echoes[lag:] * echoes[:-lag].conj()).sum(axis=(1, 2))
        each = np.array([turns[first::LIVE_CHIRPS].mean() for first in range(LIVE_CHIRPS)])
        self._turns = _MEMORY * self._turns + each * np.exp(-1j * np.angle(each.sum()))
        differences: Real = np.angle(self._turns) - np.angle(self._turns).mean()
        phases, number = np.zeros(LIVE_CHIRPS), 0
        for _ in range(LIVE_CHIRPS - 1):
            following = (number + lag) % LIVE_CHIRPS
            phases[following], number = phases[number] + differences[number], following
        return np.exp(1j * phases).astype(np.complex64)
