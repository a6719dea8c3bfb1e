"""Compiled inner loops. Import this through ``mmw_jcr.fast.kernels``."""

from typing import Any

import numba
import numpy as np
import pyfftw
from numpy.typing import NDArray

Array = NDArray[Any]

_compiled = numba.njit(cache=True, nogil=True)
_ROW_PADDING = 8  # rows of a power of two would all fall in the same cache sets


@_compiled
def gather_two_lanes(words: Array, swap: bool, out: Array) -> None:
    """Words ``a0 a1 b0 b1`` become the floats ``a0 b0 a1 b1``, or ``b0 a0 b1 a1``."""
    pairs = words.view(np.uint64)
    low, high = np.uint64(0xFFFF), np.uint64(0xFFFF0000)
    step, half = np.uint64(16), np.uint64(32)
    block = np.empty(2048, dtype=np.uint64)
    parts = block.view(np.int16)
    for start in range(0, len(pairs), len(block)):
        source, target = pairs[start : start + len(block)], out[4 * start : 4 * (start + len(block))]
        for i in range(len(source)):
            a, b = source[i], source[i] >> half
            if swap:
                a, b = b, a
            block[i] = (a & low) | (b & low) << step | (a & high) << step | (b & high) << half
        for i in range(len(target)):
            target[i] = parts[i]


@_compiled
def _weigh(cube: Array, slot: int, rx: int, slow: Array, fast: Array, out: Array) -> None:
    slots = len(cube) // len(slow)
    for loop in range(len(slow)):
        source, target, weight = cube[loop * slots + slot, rx], out[loop], slow[loop]
        for k in range(len(fast)):
            target[k] = source[k] * fast[k] * weight


@_compiled
def _add_power(parts: Array, power: Array) -> None:
    for row in range(len(power)):
        source, target = parts[row], power[row]
        for k in range(len(target)):
            target[k] += source[2 * k] * source[2 * k] + source[2 * k + 1] * source[2 * k + 1]


class ChannelTransform:
    """Windows, transforms and squares one channel at a time, while it is in the cache."""

    def __init__(self, loops: int, samples: int) -> None:
        self._width = -(-samples // _ROW_PADDING) * _ROW_PADDING + _ROW_PADDING
        trial = pyfftw.empty_aligned((loops, self._width), dtype=np.complex64, n=64)[:, :samples]
        self._plan = pyfftw.FFTW(trial, trial, axes=(0, 1), flags=("FFTW_MEASURE",), planning_timelimit=1.0)

    def __call__(self, cube: Array, slow: Array, fast: Array) -> tuple[Array, Array]:
        """The (slot, rx, Doppler, range) spectrum and its power, for (slot, loop) and (sample,) weights."""
        (slots, loops), (_, receivers, samples) = slow.shape, cube.shape
        spectrum = pyfftw.empty_aligned((slots, receivers, loops, self._width), dtype=np.complex64, n=64)
        power = np.zeros((loops, samples), dtype=np.float32)
        parts, source, target = spectrum.view(np.float32), cube, spectrum
        if not (np.iscomplexobj(slow) or np.iscomplexobj(fast)):  # real weights treat I and Q alike
            source, target, fast = cube.view(np.float32), parts, np.repeat(fast, 2)
        for slot in range(slots):
            for rx in range(receivers):
                _weigh(source, slot, rx, slow[slot], fast, target[slot, rx])
                channel = spectrum[slot, rx, :, :samples]
                self._plan.update_arrays(channel, channel)
                self._plan.execute()
                _add_power(parts[slot, rx], power)
        return spectrum[..., :samples], power
