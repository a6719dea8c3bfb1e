"""The range-Doppler transform, the same for TDM, BPM and DDM.

Each chirp of the MIMO pattern is a TX slot with a Doppler FFT of its own. Under TDM a slot is a TX. Under BPM
and DDM, the sum over slots is the sum over sub-bands, so all copies of a target fall in one cell of the map.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from mmw_jcr import fast
from mmw_jcr.adc.codec import Channels
from mmw_jcr.arrays import Cube, Power, Real, Spectrum
from mmw_jcr.config import Profile
from mmw_jcr.dsp.inputs import as_rising
from mmw_jcr.dsp.windows import window

FEWEST_TAPERED_LOOPS = 4

_BATCH_CELLS = 2**18


@dataclass(frozen=True)
class RangeDopplerMap:
    """One frame's spectrum, scaled so that a tone of A counts gives amplitude A. Row 0 is zero Doppler.

    Attributes:
        spectrum: Axes (slot, rx, Doppler, range).
        power: Axes (Doppler, range), summed over slots and RX.
        range_resolution_m: The step from column to column, for an echo.
        velocity_resolution_mps: The step from row to row, for an echo.
        frames: How many frames make its slow time: 1, unless they are stacked.
    """

    spectrum: Spectrum
    power: Power
    range_resolution_m: float = math.nan
    velocity_resolution_mps: float = math.nan
    frames: int = 1

    @property
    def range_m(self) -> NDArray[np.floating]:
        """The range of each column, for an echo and before calibration."""
        return np.arange(self.power.shape[1]) * self.range_resolution_m

    @property
    def velocity_mps(self) -> NDArray[np.floating]:
        """The radial velocity of each row, in the FFT's order: zero, receding, then approaching."""
        rows = len(self.power)
        return ((np.arange(rows) + rows // 2) % rows - rows // 2) * self.velocity_resolution_mps

    def with_cells(self, spectrum: Spectrum, power: Power) -> "RangeDopplerMap":
        """A map with the same axes and other contents."""
        return replace(self, spectrum=spectrum, power=power)

    def unfolded(self) -> Power:
        """The power of an FFT over all chirps, summed over RX, in which each DDM sub-band shows its own copy.

        Its axes are (Doppler, range), with a row for each chirp and zero Doppler in row 0.
        """
        slots, _, loops, bins = self.spectrum.shape
        cycles = np.arange(slots)[:, None] * np.arange(loops) / (slots * loops)
        aligned = self.spectrum * np.exp(-2j * np.pi * cycles).astype(np.complex64)[:, None, :, None]
        bands = fft.fft(aligned, axis=0, overwrite_x=True, norm="forward")
        return (bands.real**2 + bands.imag**2).sum(axis=1).reshape(-1, bins)


def summed_power(spectrum: Spectrum) -> Power:
    """The non-coherent integration of a (slot, rx, Doppler, range) spectrum over slots and RX."""
    return (spectrum.real**2 + spectrum.imag**2).sum(axis=(0, 1))


def doppler_window(name: str, length: int) -> Real:
    """The slow-time window over that many samples, which is rectangular if they are too few to taper."""
    return window(name if length >= FEWEST_TAPERED_LOOPS else "rectangular", length)


class RangeDoppler:
    """Makes maps from the cubes of one profile.

    The Doppler window runs over all chirps, not over each slot's, so that every slot describes the same
    instant. With fewer than four loops there is no Doppler window. If the chirps come in bursts, all slots
    have the same window, and ``mmw_jcr.dsp.bursts`` allows for their instants.

    Args:
        profile: The chirps of every frame.
        window_name: The fast-time (range) and slow-time (Doppler) window.
        remove_clutter: Subtract the mean over the loops.
    """

    def __init__(self, profile: Profile, window_name: str = "hann", *, remove_clutter: bool = False) -> None:
        self.profile, self.slots = profile, profile.slow_time.slots
        self.loops = profile.chirps // self.slots
        self._remove_clutter = remove_clutter
        self.tapered = self.loops >= FEWEST_TAPERED_LOOPS
        slow_name = window_name if self.tapered else "rectangular"
        self.windows = window(slow_name, self.loops), window(window_name, profile.samples)
        slow_time = window(slow_name, profile.chirps).reshape(self.loops, self.slots).T / self.loops
        if not profile.slow_time.is_even:
            slow_time = np.tile(self.windows[0] / self.loops, (self.slots, 1))
        self._slow_time = np.ascontiguousarray(slow_time, dtype=np.float32)
        self._fast_time = (self.windows[1] * (1 if profile.is_complex else 2) / profile.samples).astype(
            np.float32
        )
        self._in_place = profile.sampling == "complex"  # every range bin is kept
        extra = fast.extra() if self._in_place else None
        self._engine = extra.Engine(self.loops, profile.samples) if extra else _Engine(self.loops, profile)
        self._windows_of_parts = [(row, self._fast_time.repeat(2)) for row in self._slow_time]
        self._weights = [self._engine.weights(row, self._fast_time) for row in self._slow_time]

    def __call__(
        self,
        samples: Cube | Channels,
        chirp_phasors: NDArray[np.complexfloating] | None = None,
        beat_bins: float = 0.0,
    ) -> RangeDopplerMap:
        """The map of a frame, first taking out a unit phasor for each chirp and a shift in beat frequency.

        Args:
            samples: Axes (chirp, rx, sample), at about the scale of ADC counts, since the map is float32.
                ``range_doppler_map`` and ``Detector.sense`` take any scale.
            chirp_phasors: The phase that data added to each chirp, with the axis (chirp).
            beat_bins: The range bins by which data shifted the beat.
        """
        profile, slots, loops, engine = self.profile, self.slots, self.loops, self._engine
        channels = samples if isinstance(samples, Channels) else Channels(samples, profile)
        if profile.slope_hz_per_s < 0:
            channels, beat_bins = Channels(as_rising(channels.cube, profile), profile), -beat_bins
        weights = self._weights
        if chirp_phasors is not None or beat_bins:
            phasors = 1 if chirp_phasors is None else chirp_phasors.conj().reshape(loops, slots).T
            slow_time = np.ascontiguousarray(self._slow_time * phasors, dtype=np.complex64)
            beat = np.exp(-2j * np.pi * beat_bins / profile.samples * np.arange(profile.samples))
            fast_time = (self._fast_time * beat).astype(np.complex64)
            weights = [engine.weights(row, fast_time) for row in slow_time]
        plain = self._in_place and weights is self._weights and not self._remove_clutter
        spectrum, sums = engine.empty((slots, len(profile.rx))), engine.sums()
        # A few channels at a time, so that they are decoded, windowed, transformed and squared in the cache.
        for slot, first in itertools.product(range(slots), range(0, len(profile.rx), engine.batch)):
            chirps, rx = slice(slot, None, slots), slice(first, first + engine.batch)
            batch = spectrum[slot, rx]
            if not (plain and channels.read_windowed(chirps, rx, self._windows_of_parts[slot], batch)):
                read = channels.read(chirps, rx, batch if self._in_place else None)
                if self._remove_clutter:  # the mean under the window is what falls in the zero-Doppler bin
                    for cells in read[..., : profile.samples]:
                        cells -= self._slow_time[slot] / self._slow_time[slot].sum() @ cells
                engine.weigh(read, weights[slot], batch)
            engine.finish(batch, sums)
        resolutions = profile.range_resolution_m, profile.velocity_resolution_mps
        return RangeDopplerMap(spectrum[..., : profile.range_bins], engine.power(sums), *resolutions)


class _Engine:
    """The work on batches with axes (rx, loop, sample), in numpy and scipy."""

    def __init__(self, loops: int, profile: Profile) -> None:
        self._shape, self._complex = (loops, profile.range_bins), profile.is_complex
        self._axes = (2, 1) if profile.sampling == "complex" else (1,)
        self._add_squares = kernels.add_squares if (kernels := fast.kernels()) else None
        self.batch = max(_BATCH_CELLS // (loops * profile.range_bins), 1)

    def empty(self, channels: tuple[int, ...]) -> NDArray[np.complex64]:
        return np.empty((*channels, *self._shape), dtype=np.complex64)

    def weights(self, slow_time: NDArray[Any], fast_time: NDArray[Any]) -> NDArray[Any]:
        weights = np.outer(slow_time, fast_time)
        alike = self._complex and not np.iscomplexobj(weights)  # real weights treat I and Q alike
        return np.repeat(weights, 2, axis=1) if alike else weights

    def weigh(self, samples: Cube, weights: NDArray[Any], out: NDArray[np.complex64]) -> None:
        """Window the samples. If they are not ``out`` itself, that gets the lower half of their range bins."""
        if np.iscomplexobj(weights):
            weighted = np.multiply(samples, weights, out=out if samples is out else None)
        else:
            parts, weighted = samples.view(np.float32), samples
            parts *= weights
        if weighted is not out:
            ranged = fft.fft(weighted, overwrite_x=True) if np.iscomplexobj(weighted) else fft.rfft(weighted)
            out[...] = ranged[..., : out.shape[-1]]

    def finish(self, batch: NDArray[np.complex64], sums: Power) -> None:
        """Turn weighed channels into their spectra, and add up the squares of their parts."""
        done = fft.fftn(batch, axes=self._axes, overwrite_x=True)
        if not np.may_share_memory(done, batch):
            batch[...] = done
        if self._add_squares:
            self._add_squares(batch, sums)
        else:
            parts = batch.view(np.float32)
            sums += np.einsum("cdr,cdr->dr", parts, parts)

    def sums(self) -> Power:
        """Zeros for ``finish`` to add to: numpy is slow at pairing I and Q, so it keeps them apart."""
        return np.zeros((self._shape[0], (1 if self._add_squares else 2) * self._shape[1]), dtype=np.float32)

    def power(self, sums: Power) -> Power:
        return sums if self._add_squares else sums[:, ::2] + sums[:, 1::2]
