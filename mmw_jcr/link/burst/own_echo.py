"""Taking a burst link's delays out of the sender's own echoes."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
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
_ORDER, _FITTED_ROWS, _FADE_SAMPLES = 32, 24, 10


class BurstDataRemover:
    """Makes a sender's frames look as if every chirp had the same start frequency.

    An offset df turns an echo of delay T by 2 pi df T, which would scatter a target over all Doppler bins. That
    is the same as sampling the beat df / slope later, so shifting each chirp back in time undoes it at every
    range at once. The few samples that then lack at one end are predicted from the others. The shift also moves
    the chirp in slow time, which is corrected to first order.

    While sensing never stops, the host does not know which frame took which profile. For each profile it then
    tries the recent symbols, and keeps the one that leaves the echoes as they were in the frames before.
    """

    def __init__(self, plan: BurstPlan) -> None:
        self._plan, profile = plan, plan.profile
        self._shifts_s = (np.arange(plan.most_steps + 1) - plan.most_steps / 2) * plan.step_s
        reach = math.ceil(self._shifts_s[-1] * profile.sample_rate_hz) + _FADE_SAMPLES
        self._size = fft.next_fast_len(profile.samples + 2 * reach)
        self._margin = (self._size - profile.samples) // 2
        self._shift, self._turn = self._phase_ramps(self._size), self._phase_ramps(profile.samples)
        self._hann = (
            np.sin(np.pi * (np.arange(profile.samples, dtype=np.float32) + 0.5) / profile.samples) ** 2
        )
        self._idle, self._gain = plan.idle, 0.0
        self._told: dict[Symbol, int] = {}  # the last frame that named each recent symbol
        self._before: Complex | None = None

    def _phase_ramps(self, size: int) -> Complex:
        """What undoes each delay in a spectrum of ``size`` samples, with axes (steps, bin)."""
        profile = self._plan.profile
        cycles = fft.fftfreq(size) if profile.is_complex else fft.rfftfreq(size)
        if profile.sampling == "complex":
            cycles = (cycles + _NEGATIVE_SHARE) % 1 - _NEGATIVE_SHARE
        return np.exp(-2j * np.pi * np.outer(self._shifts_s * profile.sample_rate_hz, cycles)).astype(
            np.complex64
        )

    def __call__(self, samples: Channels, index: int, sent: Symbol | None) -> OwnEchoes:
        """Prepare frame ``index``, for which the board was last told to send ``sent``."""
        if sent is None or not any(sent.delays):
            return OwnEchoes(samples, None, None)
        plan, cube = self._plan, samples.cube
        check_cube(cube, plan.profile)
        steps = plan.steps(sent)
        self._gain = self._gain or working_gain(checked_cube(cube)[1])
        if plan.live:
            steps = self._held_steps(cube, index, sent)
            held = Symbol(0, 0, delays=tuple(steps[:LIVE_CHIRPS].tolist()))
            sent = held if held in self._told else None
        spectrum = _spectrum(_extended(cube, self._margin, self._size))
        spectrum *= self._shift[steps, None]
        spectrum = self._without_profile_phases(spectrum)
        spectrum = self._without_profile_phases(self._on_time(spectrum, self._shifts_s[steps]))
        even = fft.ifft(spectrum) if np.iscomplexobj(cube) else fft.irfft(spectrum, self._size)
        even = np.ascontiguousarray(even[..., self._margin : self._margin + cube.shape[-1]])
        return OwnEchoes(even, None if sent == self._idle else sent, None)

    def _on_time(self, spectrum: Complex, early_s: Real) -> Complex:
        """Each chirp advanced by ``early_s`` in slow time. It is exact enough within the TDM speed limit."""
        profile = self._plan.profile
        if profile.mimo.bands:
            return spectrum
        loops = spectrum.reshape(-1, profile.mimo.period, *spectrum.shape[1:])
        doppler_hz = fft.fftfreq(len(loops), profile.mimo.period * profile.chirp_period_s)
        rate = fft.fft(loops, axis=0)
        rate *= (2j * np.pi * doppler_hz).astype(np.complex64)[:, None, None, None]
        rate = fft.ifft(rate, axis=0, overwrite_x=True).reshape(spectrum.shape)
        return np.asarray(spectrum + rate * early_s.astype(np.float32)[:, None, None])

    def _held_steps(self, cube: Cube, index: int, told: Symbol) -> np.ndarray:
        """The delay that each chirp really had, in steps, along the axis (chirp,)."""
        oldest = index - _LATENCY_FRAMES - self._plan.settings.hold_frames
        self._told = {told: index} | {
            s: i for s, i in self._told.items() if oldest <= i < index and s != told
        }
        options = np.array([symbol.delays for symbol in self._told])  # (symbol, profile)
        echoes = _spectrum(cube * (self._hann * np.float32(self._gain)))
        echoes[..., :2] = echoes[..., -1:] = 0  # the ADC's own offset
        groups = echoes.reshape(-1, LIVE_CHIRPS, *echoes.shape[1:])
        against_pilot = (groups * groups[:, :1].conj()).sum(axis=2)  # (group, profile, bin)
        undo = self._turn[options] * self._turn[0].conj()  # (symbol, profile, bin)
        best, profiles = np.zeros(LIVE_CHIRPS, dtype=int), np.arange(LIVE_CHIRPS)
        if self._before is not None:
            best = (undo * (against_pilot * self._before.conj()).sum(axis=0)).real.sum(axis=2).argmax(axis=0)
        now = against_pilot * undo[best, profiles]
        self._before = now if self._before is None else _MEMORY * self._before + (1 - _MEMORY) * now
        return np.resize(options[best, profiles], len(cube))

    def _without_profile_phases(self, spectrum: Complex) -> Complex:
        """The spectrum without the phase that each of four profiles adds, if every TX uses all four.

        Between two chirps of one TX, an echo turns by its Doppler and by the difference of two profiles' phases.
        Round the four profiles those differences sum to zero, so what is common to all four is the Doppler.
        """
        lag = self._plan.profile.mimo.period
        if not self._plan.live or lag % 2 == 0:
            return spectrum
        # A Hann window in range, and below in slow time, keeps targets of different speeds from mixing.
        echoes = (2 * spectrum[..., 3:-2] - spectrum[..., 2:-3] - spectrum[..., 4:-1]) * np.float32(
            self._gain
        )
        turns = (echoes[lag:] * echoes[:-lag].conj()).sum(axis=1).astype(complex)  # (chirp, bin)
        turns *= np.sin(np.pi * (np.arange(len(turns))[:, None] + 0.5) / len(turns)) ** 2
        turns = turns @ turns.mean(axis=0).conj()  # each range bin by its power, without its own Doppler
        differences = np.angle([turns[first::LIVE_CHIRPS].mean() for first in range(LIVE_CHIRPS)])
        phases, number = np.zeros(LIVE_CHIRPS), 0
        for _ in range(LIVE_CHIRPS - 1):
            following = (number + lag) % LIVE_CHIRPS
            phases[following], number = phases[number] + differences[number] - differences.mean(), following
        return spectrum * np.resize(np.exp(-1j * phases).astype(np.complex64), len(spectrum))[:, None, None]


def _spectrum(cube: Cube) -> Complex:
    return np.asarray(fft.fft(cube) if np.iscomplexobj(cube) else fft.rfft(cube))


def _extended(cube: Cube, before: int, size: int) -> Cube:
    """Each chirp continued to ``size`` samples by linear prediction, ``before`` of them ahead of it.

    All chirps hold the same beat frequencies, so one predictor serves them all. The outer ends fade to zero.
    """
    order = min(_ORDER, cube.shape[-1] // 3)
    rows = cube.reshape(-1, cube.shape[-1])
    some = rows[np.linspace(0, len(rows) - 1, _FITTED_ROWS).astype(int)].astype(np.result_type(cube, float))
    runs = sliding_window_view(np.vstack([some, some[:, ::-1].conj()]), order + 1, axis=1).reshape(
        -1, order + 1
    )
    products = runs.conj().T @ runs
    ridge = (1e-9 * np.trace(products).real or 1.0) * np.eye(order)
    weights = np.linalg.solve(products[:-1, :-1] + ridge, products[:-1, -1])
    after = size - before - cube.shape[-1]
    ahead = np.eye(order, order + after, dtype=weights.dtype)  # from the last samples to those that follow
    for column in range(after):
        ahead[:, order + column] = ahead[:, column : column + order] @ weights

    def continued(last: Cube, count: int) -> Cube:
        fade = np.sin(np.pi / 2 * np.minimum(np.arange(count, 0, -1) / (_FADE_SAMPLES + 1), 1)) ** 2
        return np.asarray(last @ (ahead[:, order : order + count] * fade).astype(cube.dtype))

    head = continued(rows[:, order - 1 :: -1].conj(), before)[:, ::-1].conj()
    return np.hstack([head, rows, continued(rows[:, -order:], after)]).reshape(*cube.shape[:2], size)
