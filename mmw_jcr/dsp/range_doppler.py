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
from mmw_jcr.adc.codec import Cube
from mmw_jcr.config import Profile
from mmw_jcr.dsp.cfar import Power
from mmw_jcr.dsp.windows import window
from mmw_jcr.errors import DataError

_FEWEST_TAPERED_LOOPS = 4
_CACHED_SAMPLES = 2**16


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
        self._weights = self._outer(self._slow, self._quick)
        loops = fast.kernels() if profile.sampling == "complex" else None
        self._compiled = loops.ChannelTransform(self.loops, profile.samples) if loops else None

    def __call__(
        self, cube: Cube, chirp_turn: NDArray[np.complexfloating] | None = None, beat_bins: float = 0.0
    ) -> RangeDopplerMap:
        """The map of a cube, first taking out a unit phasor for each chirp and a shift in beat frequency."""
        profile, slots, loops = self.profile, self.slots, self.loops
        if cube.shape != profile.shape:
            raise DataError(f"{profile.name} has cubes of shape {profile.shape}, not {cube.shape}")
        cube = np.ascontiguousarray(cube, dtype=np.complex64 if profile.is_complex else np.float32)
        if self._remove_clutter:
            # The mean under the window is what falls in the zero-Doppler bin.
            rows = cube.reshape(loops, slots, -1)
            still = (self._slow / self._slow.sum(axis=1, keepdims=True))[:, None] @ rows.swapaxes(0, 1)
            cube = (rows - still[:, 0]).reshape(cube.shape)
        slow: NDArray[Any] = self._slow
        quick: NDArray[Any] = self._quick
        if chirp_turn is not None:
            slow = np.ascontiguousarray(slow * chirp_turn.conj().reshape(loops, slots).T, dtype=np.complex64)
        if beat_bins:
            turn = np.exp(-2j * np.pi * beat_bins / profile.samples * np.arange(profile.samples))
            quick = (quick * turn).astype(np.complex64)
        if self._compiled:
            return RangeDopplerMap(*self._compiled(cube, slow, quick))
        plain = slow is self._slow and quick is self._quick
        return self._transform(cube, self._weights if plain else self._outer(slow, quick))

    def _outer(self, slow: NDArray[Any], quick: NDArray[Any]) -> NDArray[Any]:
        weights = slow[:, :, None] * quick
        return weights.astype(np.complex64, copy=False) if self.profile.is_complex else weights

    def _transform(self, cube: Cube, weights: NDArray[Any]) -> RangeDopplerMap:
        """A few channels at a time, so that each is windowed, transformed and squared while in the cache."""
        (_, receivers, samples), bins, loops = cube.shape, self.profile.range_bins, self.loops
        channels = cube.reshape(loops, self.slots, receivers, samples).transpose(1, 2, 0, 3)
        spectrum = np.empty((self.slots, receivers, loops, bins), dtype=np.complex64)
        squares = np.zeros((loops, 2 * bins), dtype=np.float32)
        step = max(_CACHED_SAMPLES // (loops * samples), 1)
        for slot, first in itertools.product(range(self.slots), range(0, receivers, step)):
            block, out = channels[slot, first : first + step], spectrum[slot, first : first + step]
            if bins == samples:
                done = fft.fft2(np.multiply(block, weights[slot], out=out), overwrite_x=True)
            else:
                weighted = block * weights[slot]
                ranged = (
                    fft.fft(weighted, overwrite_x=True) if np.iscomplexobj(weighted) else fft.rfft(weighted)
                )
                out[...] = ranged[..., :bins]
                done = fft.fft(out, axis=1, overwrite_x=True)
            if not np.may_share_memory(done, out):
                out[...] = done
            parts = out.view(np.float32)
            squares += np.einsum("rdk,rdk->dk", parts, parts) if len(parts) > 1 else np.square(parts[0])
        return RangeDopplerMap(spectrum, squares[:, ::2] + squares[:, 1::2])
