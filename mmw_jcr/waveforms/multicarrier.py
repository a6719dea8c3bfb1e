"""OFDM, and the two waveforms that spread its symbols first: OCDM and OTFS.

A pulse is a symbol behind a cyclic prefix of an eighth of the pulse. Content is the subcarriers' values.
"""

import math

import numpy as np
from scipy import fft

from mmw_jcr.arrays import Real
from mmw_jcr.config.arguments import check_flag
from mmw_jcr.waveforms.base import (
    Waveform,
    advance,
    band,
    fixed_choices,
    fixed_phases,
    from_band,
    soft_inverse,
)
from mmw_jcr.waveforms.channel import OVERSAMPLING, Budget, Signal, phasor
from mmw_jcr.waveforms.symbols import Bits


class _Multicarrier(Waveform):
    def __init__(
        self, budget: Budget, *, tx: int = 1, multiplexing: str | None = None, qam_order: int = 4
    ) -> None:
        super().__init__(budget, tx=tx, multiplexing=multiplexing, order=qam_order, doppler_correction=False)
        self._prefix = self.usable_bins = self.pulse_samples // 8
        self._span = self._width = self.range_bins = self.pulse_samples - self._prefix
        self.adc_rate_hz = budget.bandwidth_hz
        self._inner = self._tx_weights().astype(np.complex64)

    @property
    def subcarrier_spacing_hz(self) -> float:
        """The bandwidth over the number of subcarriers."""
        return self.budget.bandwidth_hz / self._span

    def _tx_weights(self) -> np.ndarray:
        return np.ones((1, 1, self._span))

    def _share(self, owner: np.ndarray) -> np.ndarray:
        """Weights that give each cell of (pulse or 1, subcarrier) to the TX that ``owner`` names."""
        return (owner == np.arange(self.tx)[:, None, None]) * math.sqrt(self.tx)

    def _modulate(self, content: Signal) -> Signal:
        symbols = from_band(self._inner * (content / math.sqrt(self._span)), OVERSAMPLING * self._span)
        return np.concatenate([symbols[..., -OVERSAMPLING * self._prefix :], symbols], axis=2)

    def _subcarriers(self, pulses: Signal) -> Signal:
        return band(pulses[..., -OVERSAMPLING * self._span :], self._span)

    def _observe(self, pulses: Signal, delays: Real) -> Signal:
        return self._subcarriers(pulses) * advance(delays, self._span)


class Ofdm(_Multicarrier):
    """Orthogonal frequency-division multiplexing: QAM on each subcarrier, which the radar divides out again.

    Doppler correction works after the Doppler transform, so it needs the same subcarrier pattern in every
    symbol. With it, a symbol is that pattern times a single QAM point.

    ``multiplexing`` is "interleaved", and ``qam_order`` is 4, 16 or 64. The other arguments are those of
    ``Waveform``.
    """

    name = "ofdm"
    multiplexings = ("interleaved",)

    def __init__(
        self,
        budget: Budget,
        *,
        tx: int = 1,
        multiplexing: str | None = None,
        qam_order: int = 4,
        doppler_correction: bool = False,
    ) -> None:
        check_flag("doppler_correction", doppler_correction)
        super().__init__(budget, tx=tx, multiplexing=multiplexing, qam_order=qam_order)
        self.range_bins = self._span // tx
        self.doppler_correction = doppler_correction
        if doppler_correction:
            self._width = 1
            self._inner *= fixed_phases((self._span,), 4, key=3)

    def _tx_weights(self) -> np.ndarray:
        return self._share(np.arange(self._span) % self.tx)

    def _strip(self, pulses: Signal, bits: Bits) -> Signal:
        cells = (
            pulses[:, -OVERSAMPLING * self._span :] if self.doppler_correction else self._subcarriers(pulses)
        )
        return (cells / self._content(bits))[None]

    def _compress(self, rows: Signal) -> Signal:
        return (self._subcarriers(rows) if self.doppler_correction else rows) * self._inner.conj()


class Ocdm(_Multicarrier):
    """Orthogonal chirp-division multiplexing: QAM on orthogonal chirps, through the Fresnel transform.

    The radar correlates with what it sent. ``multiplexing`` is "hadamard", and ``qam_order`` is 4, 16 or 64.
    The other arguments are those of ``Waveform``.
    """

    name = "ocdm"
    multiplexings = ("hadamard",)

    def _encode(self, bits: Bits) -> Signal:
        samples = fresnel(super()._encode(bits).conj()).conj()  # the inverse, as the matrix is symmetric
        return band(samples, self._span) * math.sqrt(self._span)

    def _decode(self, content: Signal, delay: float) -> Bits:
        return super()._decode(fresnel(from_band(content, self._span)) / math.sqrt(self._span), delay)

    def _strip(self, pulses: Signal, bits: Bits) -> Signal:
        return (self._subcarriers(pulses) * self._content(bits).conj())[None]


class Otfs(_Multicarrier):
    """Orthogonal time frequency space modulation: QAM on a delay-Doppler grid.

    The radar divides in time and frequency, and its map is the symplectic Fourier transform (SFFT) of that.
    Each time-frequency slot belongs to one TX, at random, so that neither range nor velocity folds.

    ``multiplexing`` is "slots", and ``qam_order`` is 4, 16 or 64. The other arguments are those of ``Waveform``.
    """

    name = "otfs"
    multiplexings = ("slots",)

    def _tx_weights(self) -> np.ndarray:
        return self._share(fixed_choices((self.pulses, self._span), self.tx, key=4))

    def _encode(self, bits: Bits) -> Signal:
        return isfft(super()._encode(bits))

    def _decode(self, content: Signal, delay: float) -> Bits:
        return super()._decode(sfft(content), delay)

    def _strip(self, pulses: Signal, bits: Bits) -> Signal:
        return self._inner * (self._subcarriers(pulses) * soft_inverse(self._content(bits)))


def fresnel(rows: Signal) -> Signal:
    """The discrete Fresnel transform of rows of even length: ``exp(j pi ((m - n)^2 / N - 1/4)) / sqrt(N)``."""
    length = rows.shape[-1]
    chirp = phasor(np.arange(length) ** 2 / (2 * length))
    return fft.fft(rows * chirp, norm="ortho") * (chirp * phasor(-1 / 8))


def isfft(grid: Signal) -> Signal:
    """From (Doppler, delay) to (time, frequency)."""
    return fft.ifft(fft.fft(grid, norm="ortho"), axis=0, norm="ortho")


def sfft(grid: Signal) -> Signal:
    """From (time, frequency) to (Doppler, delay)."""
    return fft.fft(fft.ifft(grid, norm="ortho"), axis=0, norm="ortho")
