"""The range-Doppler map with FFTW and numba. Import this through ``mmw_jcr.fast.extra``."""

from typing import Any

import numba
import numpy as np
import pyfftw
from numpy.typing import NDArray

Array = NDArray[Any]

_compiled = numba.njit(cache=True, nogil=True)
_ROW_PADDING = 8  # rows of a power of two would all fall in the same cache sets
_UNTIMED = ("FFTW_ESTIMATE",)


@_compiled
def decode_two_lanes(rows: Array, swap: bool, out: Array) -> None:
    """In each row, words ``a0 a1 b0 b1`` become the floats ``a0 b0 a1 b1``, or ``b0 a0 b1 a1``."""
    words = np.empty(rows.shape[1], dtype=np.int16)
    groups = words.view(np.uint64)
    low, high = np.uint64(0xFFFF), np.uint64(0xFFFF0000)
    step, half = np.uint64(16), np.uint64(32)
    for row in range(len(rows)):
        source, target = np.ascontiguousarray(rows[row]).view(np.uint64), out[row]
        for i in range(len(groups)):
            a, b = source[i], source[i] >> half
            if swap:
                a, b = b, a
            groups[i] = (a & low) | (b & low) << step | (a & high) << step | (b & high) << half
        for i in range(len(words)):
            target[i] = words[i]


@_compiled
def _weigh(channel: Array, slow_time: Array, fast_time: Array) -> None:
    for row in range(len(slow_time)):
        values, weight = channel[row], slow_time[row]
        for k in range(len(fast_time)):
            values[k] *= fast_time[k] * weight


@_compiled
def _add_power(parts: Array, power: Array) -> None:
    for row in range(len(power)):
        source, target = parts[row], power[row]
        for k in range(len(target)):
            target[k] += source[2 * k] * source[2 * k] + source[2 * k + 1] * source[2 * k + 1]


class Engine:
    """The compiled twin of ``mmw_jcr.dsp.range_doppler._Engine``, for complex sampling."""

    batch = 1

    def __init__(self, loops: int, samples: int) -> None:
        self._shape = loops, -(-samples // _ROW_PADDING) * _ROW_PADDING + _ROW_PADDING
        self._samples = samples
        # A plan that FFTW has timed differs from process to process, and so would the last digits of the map. Its
        # untimed plans are about as quick, provided that the range FFT does not work in place.
        cells, ranged = self.empty(())[:, :samples], self.empty(())[:, :samples]
        self._range_fft = pyfftw.FFTW(cells, ranged, axes=(1,), flags=_UNTIMED)
        self._doppler_fft = pyfftw.FFTW(ranged, cells, axes=(0,), flags=_UNTIMED)

    def empty(self, channels: tuple[int, ...]) -> Array:
        return pyfftw.empty_aligned((*channels, *self._shape), dtype=np.complex64, n=64)

    def weights(self, slow_time: Array, fast_time: Array) -> Any:
        real = not (np.iscomplexobj(slow_time) or np.iscomplexobj(fast_time))
        # Real weights treat I and Q alike.
        return slow_time, np.repeat(fast_time, 2) if real else fast_time, real

    def weigh(self, samples: Array, weights: Any, out: Array) -> None:
        channel, (slow_time, fast_time, real) = samples[0], weights
        _weigh(channel.view(np.float32) if real else channel, slow_time, fast_time)

    def finish(self, batch: Array, sums: Array) -> None:
        cells, ranged = batch[0, :, : self._samples], self._range_fft.output_array
        self._range_fft.update_arrays(cells, ranged)
        self._range_fft.execute()
        self._doppler_fft.update_arrays(ranged, cells)
        self._doppler_fft.execute()
        _add_power(batch[0].view(np.float32), sums)

    def sums(self) -> Array:
        return np.zeros((self._shape[0], self._samples), dtype=np.float32)

    def power(self, sums: Array) -> Array:
        return sums
