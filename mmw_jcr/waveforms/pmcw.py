"""Phase-modulated continuous wave: binary chips at the bandwidth's rate."""

import numpy as np

from mmw_jcr.arrays import Real
from mmw_jcr.config.arguments import check_type, check_whole
from mmw_jcr.errors import ConfigError
from mmw_jcr.waveforms.base import Waveform, advance, band
from mmw_jcr.waveforms.channel import OVERSAMPLING, Budget, Signal
from mmw_jcr.waveforms.codes import Family, sequences
from mmw_jcr.waveforms.symbols import Bits

_SHORTEST = 64


class Pmcw(Waveform):
    """A pulse is one sequence, signed by one bit and sent ``repeats`` times.

    The first repeat is the prefix that keeps the correlation periodic; the receiver adds up the others.

    ``code`` is "m-sequence", "gold" or "apas" (an almost perfect autocorrelation sequence, which is unambiguous
    over only half of its length). ``multiplexing`` is "hadamard" or "codes". The other arguments are those of
    ``Waveform``.
    """

    name = "pmcw"
    multiplexings = ("hadamard", "codes")

    def __init__(
        self,
        budget: Budget,
        *,
        tx: int = 1,
        multiplexing: str | None = None,
        code: Family = "m-sequence",
        repeats: int = 4,
        doppler_correction: bool = True,
    ) -> None:
        check_type("budget", budget, Budget)
        check_whole("repeats", repeats)
        if not 2 <= repeats <= budget.pulse_samples // _SHORTEST:
            raise ConfigError(f"repeats must be from 2 to {budget.pulse_samples // _SHORTEST}, not {repeats}")
        longest = budget.pulse_samples // repeats - 1
        self._span = length = sequences(code, longest, 1).shape[1]
        super().__init__(
            budget,
            tx=tx,
            multiplexing=multiplexing,
            order=2,
            doppler_correction=doppler_correction,
            pulse_samples=repeats * length,
        )
        self._repeats, self._width = repeats, 1
        self.adc_rate_hz = budget.bandwidth_hz
        # An APAS matches its own negative after half its length.
        self.range_bins = self.usable_bins = length // 2 if code == "apas" else length
        chips = sequences(code, longest, tx if self.multiplexing == "codes" else 1)
        self._sequence = np.repeat(chips, OVERSAMPLING, axis=1).astype(np.complex64)[:, None]
        self._inner = band(self._sequence, length)
        # Dividing out the chip's own droop leaves the sequence's correlation, at the full resolution.
        one_chip = band((np.arange(OVERSAMPLING * length) < OVERSAMPLING).astype(np.complex64), length)
        self._correlator = self._inner.conj() / np.abs(length * one_chip) ** 2

    def _modulate(self, content: Signal) -> Signal:
        return np.tile(self._sequence, self._repeats) * content

    def _accumulate(self, pulses: Signal) -> Signal:
        return pulses.reshape(self.pulses, self._repeats, -1)[:, 1:].mean(axis=1)

    def _strip(self, pulses: Signal, bits: Bits) -> Signal:
        return (self._accumulate(pulses) / self._content(bits))[None]

    def _compress(self, rows: Signal) -> Signal:
        return band(rows, self._span) * self._correlator

    def _observe(self, pulses: Signal, delays: Real) -> Signal:
        return band(self._accumulate(pulses), self._span) * advance(delays, self._span)
