"""The range-Doppler transform, the same for TDM, BPM and DDM.

Each place in the MIMO pattern is a slot with a Doppler FFT of its own. Under TDM a slot is a TX. Under BPM and
DDM, the sum over slots is the sum over sub-bands, so all copies of a target fall in one cell of the map.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mmw_jcr import fast
from mmw_jcr.adc.codec import Channels, Cube
from mmw_jcr.config import Profile
from mmw_jcr.dsp.cfar import Power
from mmw_jcr.dsp.windows import window

_FEWEST_TAPERED_LOOPS = 4


@dataclass(frozen=True)
class RangeDopplerMap:
    """One frame's spectrum, scaled so that a tone of A counts gives amplitude A. Row 0 is zero Doppler."""

    spectrum: NDArray[np.complex64]  # (slot, rx, Doppler, range)
    power: Power  # (Doppler, range), summed over slots and RX

    def unfolded(self) -> Power:
        """(chirp, range) power over the whole chirp rate, in which each DDM sub-band shows its own copy."""
        slots, _, loops, bins = self.spectrum.shape
        turns = np.arange(slots)[:, None] * np.arange(loops) / (slots * loops)
        aligned = self.spectrum * np.exp(-2j * np.pi * turns).astype(np.complex64)[:, None, :, None]
        bands = fft.fft(aligned, axis=0, overwrite_x=True, norm="forward")
        return (bands.real**2 + bands.imag**2).sum(axis=1).reshape(-1, bins)


class RangeDoppler:
    """Makes maps from the cubes of one profile.

    The Doppler window runs over all chirps, not over each slot's, so that every slot describes the same
    instant. With fewer than four loops there is no Doppler window.
    """

    def __init__(self, profile: Profile, window_name: str = "hann", *, remove_clutter: bool = False) -> None:
        self.profile, self._remove_clutter = profile, remove_clutter
        self.slots = profile.mimo.period
        self.loops = profile.chirps // self.slots
        self.tapered = self.loops >= _FEWEST_TAPERED_LOOPS
        slow_name = window_name if self.tapered else "rectangular"
        self.windows = window(slow_name, self.loops), window(window_name, profile.samples)
        slow = window(slow_name, profile.chirps).reshape(self.loops, self.slots).T / self.loops
        self._slow = np.ascontiguousarray(slow, dtype=np.float32)
        self._quick = (self.windows[1] * (1 if profile.is_complex else 2) / profile.samples).astype(
            np.float32
        )
        loops = fast.kernels() if profile.sampling == "complex" else None
        self._engine = loops.Engine(self.loops, profile.samples) if loops else _Engine(self.loops, profile)
        self._weights = [self._engine.weights(row, self._quick) for row in self._slow]

    def __call__(
        self,
        samples: Cube | Channels,
        chirp_turn: NDArray[np.complexfloating] | None = None,
        beat_bins: float = 0.0,
    ) -> RangeDopplerMap:
        """The map of a frame, first taking out a unit phasor for each chirp and a shift in beat frequency."""
        profile, slots, loops, engine = self.profile, self.slots, self.loops, self._engine
        channels = samples if isinstance(samples, Channels) else Channels(samples, profile)
        weights = self._weights
        if chirp_turn is not None or beat_bins:
            turn = 1 if chirp_turn is None else chirp_turn.conj().reshape(loops, slots).T
            slow = np.ascontiguousarray(self._slow * turn, dtype=np.complex64)
            quick = self._quick * np.exp(
                -2j * np.pi * beat_bins / profile.samples * np.arange(profile.samples)
            )
            weights = [engine.weights(row, quick.astype(np.complex64)) for row in slow]
        spectrum = engine.empty((slots, len(profile.rx)))
        power = np.zeros((loops, profile.range_bins), dtype=np.float32)
        # One channel at a time, so that it is decoded, windowed, transformed and squared in the cache.
        for slot, rx in itertools.product(range(slots), range(len(profile.rx))):
            out = spectrum[slot, rx]
            channel = channels.read(
                slice(slot, None, slots), rx, out if profile.sampling == "complex" else None
            )
            if self._remove_clutter:  # the mean under the window is what falls in the zero-Doppler bin
                cells = channel[:, : profile.samples]
                cells -= self._slow[slot] / self._slow[slot].sum() @ cells
            engine.add(channel, weights[slot], out, power)
        return RangeDopplerMap(spectrum[..., : profile.range_bins], power)


class _Engine:
    """The work on one (loop, sample) channel, in numpy and scipy."""

    def __init__(self, loops: int, profile: Profile) -> None:
        self._shape, self._complex = (loops, profile.range_bins), profile.is_complex

    def empty(self, channels: tuple[int, ...]) -> NDArray[np.complex64]:
        return np.empty((*channels, *self._shape), dtype=np.complex64)

    def weights(self, slow: NDArray[Any], quick: NDArray[Any]) -> NDArray[Any]:
        weights = np.outer(slow, quick)
        return weights.astype(np.complex64, copy=False) if self._complex else weights

    def add(self, channel: Cube, weights: NDArray[Any], out: NDArray[np.complex64], power: Power) -> None:
        """Put the spectrum of ``channel`` in ``out``, which may be the same array, and add its power."""
        if channel is out:
            done = fft.fft2(np.multiply(out, weights, out=out), overwrite_x=True)
        else:  # only the lower half of the range bins is wanted
            weighted = channel * weights
            ranged = fft.fft(weighted, overwrite_x=True) if np.iscomplexobj(weighted) else fft.rfft(weighted)
            out[...] = ranged[:, : out.shape[1]]
            done = fft.fft(out, axis=0, overwrite_x=True)
        if not np.may_share_memory(done, out):
            out[...] = done
        size = np.abs(out)
        power += np.multiply(size, size, out=size)
