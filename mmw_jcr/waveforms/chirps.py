"""The two waveforms that mix with a chirp before a slow ADC: FMCW and phase-coded FMCW.

Ramps follow one another without a gap. Seven eighths of a ramp sweep the bandwidth and are transformed; the
last eighth waits for the echoes, as a cyclic prefix does.
"""

import math
from functools import cached_property

import numpy as np
from scipy import fft, linalg

from mmw_jcr.arrays import Real
from mmw_jcr.waveforms.base import Waveform, advance, band, fixed_phases, from_band, soft_inverse
from mmw_jcr.waveforms.channel import OVERSAMPLING, Budget, Signal, phasor
from mmw_jcr.waveforms.symbols import Bits, digits, to_bits, to_points

_FILTER_EDGE = 4  # range bins in which the ADC's ideal filter rings


class _Chirped(Waveform):
    def _lay_out(self, adc_share: float, *, wait_first: bool) -> None:
        """``adc_share`` is the ADC's rate over the bandwidth. Beats of either sign pass its filter."""
        self._wait = self.pulse_samples // 8
        self._span = self.pulse_samples - self._wait
        self._adc_pulse, self._adc_span = int(adc_share * self.pulse_samples), int(adc_share * self._span)
        self.adc_rate_hz = adc_share * self.budget.bandwidth_hz
        self.range_bins = self._adc_span // 2
        self.usable_bins = min(self.range_bins - _FILTER_EDGE, self._wait)
        middle = self._span / 2 + wait_first * self._wait
        times = np.arange(OVERSAMPLING * self.pulse_samples) / OVERSAMPLING - middle
        self._chirp = phasor(times * times / (2 * self._span))
        self._beat = (np.arange(self._adc_pulse) - self._adc_pulse // 2) / self.pulse_samples
        """The frequency of each line that the ADC passes, over the bandwidth."""

    def _sample(self, mixed: Signal, if_filter: Signal | float = 1.0) -> Signal:
        return from_band(band(mixed, self._adc_pulse) * if_filter, self._adc_pulse)


class Fmcw(_Chirped):
    """Chirps that carry DD-QAM: against the pilot chirps, all others share one delay, Doppler and QAM point.

    The radar dechirps, and corrects the Doppler shift within a chirp. ``multiplexing`` is "ddm" or "tdm", and
    ``qam_order`` is 4, 16 or 64. The other arguments are those of ``Waveform``.
    """

    name = "fmcw"
    multiplexings = ("ddm", "tdm")

    def __init__(
        self, budget: Budget, *, tx: int = 1, multiplexing: str | None = None, qam_order: int = 4
    ) -> None:
        super().__init__(budget, tx=tx, multiplexing=multiplexing, order=qam_order, doppler_correction=True)
        self._lay_out(1 / 4, wait_first=True)
        self._width = self._adc_span
        self._inner = np.ones((tx, 1, self._width), dtype=np.complex64)
        self._delay_bits = int(math.log2(self._wait // 2))
        self._doppler_bits = int(math.log2(self._groups))

    @property
    def bits(self) -> int:
        """The data bits in a frame, which carries one DD-QAM symbol."""
        return self._delay_bits + self._doppler_bits + self._point_bits

    @cached_property
    def _pilot_content(self) -> Signal:
        return np.ones((1, self._width), dtype=np.complex64)

    def _symbol(self, bits: Bits) -> tuple[int, int, Signal]:
        """Delay and Doppler in bins, of either sign, and the QAM point."""
        delay, doppler, point = np.split(bits, [self._delay_bits, -self._point_bits])
        return _signed(delay), _signed(doppler), to_points(point, self._order)

    def _encode(self, bits: Bits) -> Signal:
        delay, doppler, point = self._symbol(bits)
        slow = doppler * np.flatnonzero(~self._is_pilot) / self._groups
        return point * phasor(-slow[:, None] - delay * np.arange(self._width) / self._width)

    def _decode(self, content: Signal, delay: float) -> Bits:
        frame = np.zeros((self._groups, self._width), dtype=np.complex64)
        frame[~self._is_pilot] = content
        delays = np.arange(2**self._delay_bits) - 2 ** (self._delay_bits - 1)
        cells = fft.ifft2(frame)[:, delays] * (self._groups / self._data_groups)
        doppler, column = np.unravel_index(np.argmax(np.abs(cells)), cells.shape)
        point = cells[doppler, column] * phasor(-delays[column] * delay / self._span)
        return np.concatenate(
            [
                digits(delays[column], self._delay_bits),
                digits(doppler, self._doppler_bits),
                to_bits(np.atleast_1d(point), self._order),
            ]
        )

    def _modulate(self, content: Signal) -> Signal:
        tones = from_band(band(content, self._width), OVERSAMPLING * self._span)
        return (np.hstack([tones[:, -OVERSAMPLING * self._wait :], tones]) * self._chirp)[None]

    def _strip(self, pulses: Signal, bits: Bits) -> Signal:
        content = self._content(bits)
        local = self._modulate(content / np.abs(content) ** 2)[0]
        # Delayed chirps pass each frequency later than the pilots do, so the pilots are read earlier.
        early = np.repeat(self._is_pilot, self._slots) * self._symbol(bits)[0]
        beats = self._sample(pulses * local.conj(), phasor(-np.outer(early, self._beat)))
        beats = beats[:, -self._adc_span :]
        return (beats + (early / self.pulse_samples).astype(np.float32)[:, None] * self._drift(beats))[None]

    def _drift(self, beats: Signal) -> Signal:
        """The change from pulse to pulse that Doppler makes, which reading early leaves out."""
        doppler_cycles = fft.fftfreq(self.pulses)[:, None]
        derivative = (2j * np.pi * doppler_cycles * (np.abs(doppler_cycles) < 0.5 / self._slots)).astype(
            np.complex64
        )
        rates = fft.ifft(fft.fft(beats * self._outer.conj(), axis=1) * derivative, axis=1)
        return (rates * self._outer).sum(axis=0)

    def _observe(self, pulses: Signal, delays: Real) -> Signal:
        beats = self._sample(pulses * self._chirp.conj())[:, -self._adc_span :]
        return beats * advance(delays, self._adc_span)


class PcFmcw(_Chirped):
    """Chirps under a binary phase code that changes from chirp to chirp and carries the data.

    A bit lasts as many chips as there are TX, and each TX spreads it with a code of its own. The radar
    dechirps, aligns the echoes' codes with a group-delay filter, decodes, and corrects the Doppler shift.

    ``multiplexing`` is "codes". The other arguments are those of ``Waveform``.
    """

    name = "pc-fmcw"
    multiplexings = ("codes",)

    def __init__(self, budget: Budget, *, tx: int = 1, multiplexing: str | None = None) -> None:
        super().__init__(budget, tx=tx, multiplexing=multiplexing, order=2, doppler_correction=True)
        self._lay_out(3 / 8, wait_first=False)
        self._chips = self.pulse_samples // 64
        self._width = self._chips // tx
        signs = fixed_phases((tx, self.pulses, self._width, 1), 2, key=2)
        spread = signs * linalg.hadamard(tx, dtype=np.float32)[:, None, None]
        scrambling = fixed_phases((self.pulses, self._chips), 2, key=5)  # so that no chip edge always flips
        self._inner = spread.reshape(tx, self.pulses, self._chips) * scrambling
        # A beat of frequency f comes from an echo that is -f / slope late; this filter advances it as much.
        self._group_delay = phasor(-self._span / 2 * self._beat**2)

    def _codes(self, content: Signal) -> Signal:
        chips = self._inner * np.repeat(content, self.tx, axis=1)
        samples = np.repeat(chips, OVERSAMPLING * self._span // self._chips, axis=2)
        return np.concatenate([samples, samples[..., : OVERSAMPLING * self._wait]], axis=2)

    def _modulate(self, content: Signal) -> Signal:
        return self._codes(content) * self._chirp

    def _strip(self, pulses: Signal, bits: Bits) -> Signal:
        """The filter lines up the codes of all echoes but also smears them, so decode with a smeared code."""
        beats = self._sample(pulses * self._chirp.conj(), self._group_delay)[:, : self._adc_span]
        codes = self._sample(self._codes(self._content(bits)), self._group_delay)[..., : self._adc_span]
        inverse = soft_inverse(codes)
        # The gain dips at every chip edge alike; left in, that ripple would put ghosts beside each target.
        return beats * inverse / (inverse * codes).real.mean(axis=1, keepdims=True)

    def _observe(self, pulses: Signal, delays: Real) -> Signal:
        """With only one path to follow, the listener needs no group-delay filter and smears nothing."""
        frequency = np.arange(self._adc_pulse) / self._adc_span - 0.5
        codes = self._sample(pulses * self._chirp.conj()) * phasor(np.outer(delays, frequency))
        codes = self._sample(codes, phasor(np.outer(delays, self._beat)))[:, : self._adc_span]
        return codes.reshape(self.pulses, self._chips, -1).mean(axis=2)


def _signed(bits: Bits) -> int:
    """Two's complement, most significant bit first."""
    return int("".join(map(str, bits)), 2) - (int(bits[0]) << len(bits))
