"""The ADC: beat tones and noise become clipped int16 counts, the same on every machine."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Complex
from mmw_jcr.config import Profile
from mmw_jcr.sim.exact import PHASOR_SCALE, normal_table, phasor, word_stream
from mmw_jcr.sim.front_end import Tones

# Weights of 2**30 times phasors of 2**15, over 32 tones, stay whole numbers below 2**53.
_WEIGHT_SCALE = 2.0**12
_MAX_WEIGHT_COUNTS = 2.0**18
_TONES_AT_ONCE = 32

_BLOCK_SAMPLES = 32
_NEGLIGIBLE_BEND_CYCLES = 0.002
_SLAB_SAMPLES = 2**15


def convert(
    profile: Profile,
    tones: Sequence[Tones],
    noise_counts: float,
    noise_key: Sequence[int],
    interference: Complex | None = None,
) -> NDArray[np.int16]:
    """Counts of shape (chirp, rx, sample), with a last axis (I, Q) for complex sampling."""
    chirps, rx, samples = profile.shape
    counts = np.empty((*profile.shape, 2) if profile.is_complex else profile.shape, dtype=np.int16)
    draw = word_stream(*noise_key)
    noise = (normal_table() * noise_counts).astype(np.float32)
    banks = _banks(tones, samples)
    top = 2 ** (profile.adc_bits - 1)
    height = max(_SLAB_SAMPLES // (rx * samples), 1)  # a slab of chirps that stays in the cache
    height += -height % (4 // math.gcd(counts[0].size, 4))  # and draws its noise in fours
    for first in range(0, chirps, height):
        rows = slice(first, first + height)
        level = noise.take(draw(counts[rows].size), mode="wrap").reshape(counts[rows].shape)
        for bank in banks:
            signal = bank.render(rows)
            parts = signal.view(np.float64).reshape(level.shape) if profile.is_complex else signal.real
            parts = parts.astype(np.float32)
            level += np.multiply(parts, np.float32(1 / (_WEIGHT_SCALE * PHASOR_SCALE)), out=parts)
        if interference is not None:
            signal = interference[rows]
            parts = signal.view(np.float64).reshape(level.shape) if profile.is_complex else signal.real
            level += parts.astype(np.float32)
        counts[rows] = np.rint(level, out=level).clip(-top, top - 1, out=level)
    return counts


def synthesise(profile: Profile, tones: Sequence[Tones], chirps: int) -> Complex:
    """The sum of ``tones`` in counts, (chirp, rx, sample), before noise and rounding."""
    total = np.zeros((chirps, *profile.shape[1:]), dtype=np.complex128)
    for bank in _banks(tones, profile.samples):
        total += bank.render(slice(None))
    return (total.view(np.float64) / (_WEIGHT_SCALE * PHASOR_SCALE)).view(np.complex128)


def _banks(tones: Sequence[Tones], samples: int) -> list["_Bank"]:
    return [
        _Bank(group, slice(start, start + _TONES_AT_ONCE), samples)
        for group in tones
        for start in range(0, group.weight.shape[2], _TONES_AT_ONCE)
        if group.weight[:, :, start : start + _TONES_AT_ONCE].any()
    ]


class _Bank:
    """Up to 32 tones, summed by a matrix product of whole numbers.

    A tone of steady frequency is its phasor at the start of a block times its phasor within the block, so
    it needs few look-ups. Where the frequency moves noticeably within a chirp, the chirp is one block.
    """

    def __init__(self, tones: Tones, which: slice, samples: int) -> None:
        weight = tones.weight[:, :, which]
        peak = np.maximum(np.abs(weight.real), np.abs(weight.imag))
        scale = _WEIGHT_SCALE * _MAX_WEIGHT_COUNTS / np.maximum(peak, _MAX_WEIGHT_COUNTS)
        self._weight = np.rint(weight.real * scale) + 1j * np.rint(weight.imag * scale)
        self._phase = tones.phase_cycles[:, which]
        self._step = tones.step_cycles[:, which]
        self._bend = tones.bend_cycles[:, which]
        self._bent = np.abs(self._bend).max() * samples * samples / 4 > _NEGLIGIBLE_BEND_CYCLES
        self._offsets = np.arange(samples) - (samples - 1) / 2

    def render(self, rows: slice) -> Complex:
        """(chirp, rx, sample), in units of ``1 / (_WEIGHT_SCALE * PHASOR_SCALE)`` counts."""
        weight, phase, step, k = self._weight[rows], self._phase[rows], self._step[rows], self._offsets
        if self._bent:
            return weight @ phasor(phase[..., None] + (step[..., None] + self._bend[rows, :, None] * k) * k)
        chirps, rx, tones = weight.shape
        starts = phasor(phase[:, None] + step[:, None] * k[::_BLOCK_SAMPLES, None]) / PHASOR_SCALE
        heads = weight[:, :, None] * starts[:, None]
        np.rint(heads.view(np.float64), out=heads.view(np.float64))
        signal = heads.reshape(chirps, -1, tones) @ phasor(step[..., None] * np.arange(_BLOCK_SAMPLES))
        return np.ascontiguousarray(signal.reshape(chirps, rx, -1)[:, :, : len(k)])
