"""The range-Doppler transform, the same for TDM, BPM and DDM.

Each place in the MIMO pattern is a slot with a Doppler FFT of its own. Under TDM a slot is a TX. Under BPM and
DDM, the sum over slots is the sum over sub-bands, so all copies of a target fall in one cell of the map.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mmw_jcr.adc.codec import Cube
from mmw_jcr.config import Profile
from mmw_jcr.dsp.cfar import Power
from mmw_jcr.dsp.windows import window
from mmw_jcr.errors import DataError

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
        fast = self.windows[1] * (1 if profile.is_complex else 2) / profile.samples
        self._slow = slow.astype(np.float32)
        self._weights = (slow[:, :, None] * fast).astype(np.complex64 if profile.is_complex else np.float32)

    def __call__(
        self, cube: Cube, chirp_turn: NDArray[np.complexfloating] | None = None, beat_bins: float = 0.0
    ) -> RangeDopplerMap:
        """The map of a cube, first taking out a unit phasor for each chirp and a shift in beat frequency."""
        profile, slots, loops = self.profile, self.slots, self.loops
        if cube.shape != profile.shape:
            raise DataError(f"{profile.name} has cubes of shape {profile.shape}, not {cube.shape}")
        rx, samples, bins = len(profile.rx), profile.samples, profile.range_bins
        weights = self._weights
        if chirp_turn is not None:
            weights = weights * chirp_turn.conj().astype(np.complex64).reshape(loops, slots).T[:, :, None]
        if beat_bins:
            weights = weights * np.exp(-2j * np.pi * beat_bins / samples * np.arange(samples)).astype("c8")
        channels = cube.reshape(loops, slots, rx, samples).transpose(1, 2, 0, 3)
        spectrum = np.empty((slots, rx, loops, bins), dtype=np.complex64)
        squares = np.zeros((loops, 2 * bins), dtype=np.float32)
        for slot in range(slots):
            block, out = channels[slot], spectrum[slot]
            if self._remove_clutter:
                # The mean under the window is what falls in the zero-Doppler bin.
                block = block - (self._slow[slot] / self._slow[slot].sum() @ block)[:, None]
            if bins == samples:
                np.multiply(block, weights[slot], out=out)
                done = fft.fft2(out, overwrite_x=True)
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
            squares += np.einsum("rdk,rdk->dk", parts, parts)
        return RangeDopplerMap(spectrum, squares[:, ::2] + squares[:, 1::2])
