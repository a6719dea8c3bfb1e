"""The interface of a waveform, and the steps that all six share.

A frame is a row of pulses. With an outer code, pulses come in groups that repeat one content under each
TX's own weights; without one, a group is a pulse. A few groups are pilots, and the others carry the data.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, linalg

from mmw_jcr.arrays import Indices, Real
from mmw_jcr.config.arguments import check_flag, check_type, check_whole
from mmw_jcr.config.arguments import choice as check_choice
from mmw_jcr.dsp import windows
from mmw_jcr.errors import ConfigError
from mmw_jcr.waveforms.acquisition import acquire
from mmw_jcr.waveforms.channel import OVERSAMPLING, Budget, Signal, phasor, random_generator
from mmw_jcr.waveforms.echo_map import EchoMap
from mmw_jcr.waveforms.symbols import Bits, bits_per_point, to_bits, to_points

_PILOTS = 8
_DIVISION_FLOOR = 0.1  # lower gives lower sidelobes and more noise


class Waveform(ABC):
    """A transmitter, its radar receiver, and the data receiver of someone who listens.

    All TX together send a mean power of 1, and all carry the same data. An outer code repeats the data, and so
    lowers the bit rate. Where the TX divide the unambiguous velocity, a target within two bins of that limit
    also shows in another TX's map.

    Args:
        budget: The band and the time that a frame may use.
        tx: The number of transmitters: 1, 2 or 4.
        multiplexing: How the TX are told apart: one of ``multiplexings``, or None for the first of them.
        order: The points of the constellation. Subclasses that offer a choice call it ``qam_order``.
        doppler_correction: Whether the radar takes out the Doppler shift within a pulse.
        pulse_samples: The length of a pulse, if it is not the budget's.
    """

    name: ClassVar[str]
    multiplexings: ClassVar[tuple[str, ...]]
    """The ways to tell TX apart. The first is the default."""

    # Each waveform sets these. Samples are counted at the bandwidth.
    range_bins: int
    """Range bins before the map ends or repeats."""
    usable_bins: int
    """Range bins whose echoes arrive within the prefix and pass the filters, and so lose nothing."""
    adc_rate_hz: float
    """Complex samples a second."""
    _span: int  # samples of a pulse that the receiver transforms
    _width: int  # values in a group's content
    _inner: Signal  # (tx, pulse or 1, cell): each TX's weights inside a pulse, as ``_observe`` sees them

    def __init__(
        self,
        budget: Budget,
        *,
        tx: int,
        multiplexing: str | None,
        order: int,
        doppler_correction: bool,
        pulse_samples: int | None = None,
    ) -> None:
        check_type("budget", budget, Budget)
        check_whole("tx", tx, -math.inf)
        check_whole("order", order)
        check_flag("doppler_correction", doppler_correction)
        self.multiplexing = self.multiplexings[0] if multiplexing is None else multiplexing
        if self.multiplexing not in self.multiplexings:
            raise ConfigError(
                f"{self.name} separates TX by {' or '.join(self.multiplexings)}, not {multiplexing!r}"
            )
        if tx not in (1, 2, 4):
            raise ConfigError(f"the number of TX must be 1, 2 or 4, not {tx}")
        self.budget, self.tx, self.doppler_correction = budget, tx, doppler_correction
        self._order, self._point_bits = order, bits_per_point(order)
        self.pulse_samples = pulse_samples or budget.pulse_samples

        outer = _outer_code(self.multiplexing, tx)
        self._slots = outer.shape[1]
        self._groups = budget.pulses * budget.pulse_samples // self.pulse_samples // self._slots
        self.pulses = self._groups * self._slots
        self._outer = np.tile(outer, self._groups).astype(np.complex64)[:, :, None]
        # Uneven spacing: the close pilots make Doppler unambiguous, and the far ones make it precise.
        self._is_pilot = np.zeros(self._groups, dtype=bool)
        positions = np.linspace(0, 1, min(_PILOTS - 1, self._groups // 2 - 1)) ** 2 * (self._groups - 1)
        self._is_pilot[[1, *np.rint(positions).astype(int)]] = True
        self._data_groups = int(np.count_nonzero(~self._is_pilot))

    @property
    def bits(self) -> int:
        """Data bits in a frame."""
        return self._data_groups * self._width * self._point_bits

    @property
    def velocity_bins(self) -> int:
        """Doppler bins before the map repeats."""
        return self._groups

    @property
    def velocity_bin_mps(self) -> float:
        """The velocity resolution: the wavelength over twice the duration of the pulses."""
        return self.budget.wavelength_m * self.budget.bandwidth_hz / (2 * self.pulses * self.pulse_samples)

    def random_bits(self, seed: int | np.random.Generator = 0) -> Bits:
        """One frame's worth of random data, each bit 0 or 1."""
        return random_generator(seed).integers(0, 2, self.bits, dtype=np.uint8)

    def transmit(self, bits: ArrayLike) -> Signal:
        """One frame at the channel's sample rate, as (tx, sample)."""
        pulses = self._modulate(self._content(self._checked(bits))) * (self._outer / math.sqrt(self.tx))
        samples = pulses.reshape(self.tx, -1)
        return np.pad(samples, ((0, 0), (0, self.budget.channel_samples - samples.shape[1])))

    def range_doppler(
        self, received: Signal, bits: ArrayLike, window: windows.WindowName = "hann"
    ) -> EchoMap:
        """The radar's map, from its echoes and the bits that it sent.

        Args:
            received: One frame at the channel's sample rate, along the axis (sample,).
            bits: The bits that were given to ``transmit``.
            window: Applied in fast time and in slow time.
        """
        check_choice("window", window, get_args(windows.WindowName))
        slow_window = windows.window(window, self.pulses).astype(np.float32)
        rows = self._strip(self._split(received), self._checked(bits))
        rows = fft.ifft(rows * (self._outer.conj() * slow_window[:, None]), axis=1, overwrite_x=True)
        # Under an outer code the other TX lie at multiples of the group rate, outside these bins.
        bins = np.arange(self._groups) - self._groups // 2
        rows = rows[:, bins]
        if self.doppler_correction:
            times = (np.arange(rows.shape[-1]) / rows.shape[-1] - 0.5) * self._span / self.pulse_samples
            rows *= phasor(np.outer(bins / self.pulses, times))
        response = self._compress(rows)
        fast_window = windows.window(window, response.shape[-1]).astype(np.float32)
        return EchoMap(
            fft.ifft(response * fast_window, overwrite_x=True)[..., : self.range_bins],
            self.budget.range_bin_m,
            self.velocity_bin_mps,
            self.usable_bins,
            (slow_window, fast_window),
        )

    def demodulate(self, received: Signal) -> Bits:
        """A listener's decisions. It shares the frame clock, and learns the path from the pilots."""
        pilots = np.flatnonzero(np.repeat(self._is_pilot, self._slots))
        blank = np.zeros(self.bits, dtype=np.uint8)

        def find_path(pulses: Signal) -> tuple[float, float]:
            rows = (self._strip(pulses, blank) * self._outer.conj())[:, pilots]
            return acquire(self._compress(rows)[0], pilots, self.usable_bins, 0.5 / self._slots)

        pulses, numbers = self._split(received), np.arange(self.pulses)
        _, doppler_cycles = find_path(pulses)
        pulses = pulses * phasor(doppler_cycles * np.arange(pulses.shape[1]) / pulses.shape[1])
        delay, doppler_cycles = find_path(pulses)  # again, as Doppler inside a pulse pulls the delay
        walk = doppler_cycles * self.budget.bandwidth_hz / self.budget.carrier_hz
        seen = self._observe(pulses, delay + walk * (numbers - pilots.mean()))
        seen *= phasor(doppler_cycles * numbers)[:, None]

        weights = self._inner * self._outer
        known = np.repeat(self._content(blank)[pilots], seen.shape[1] // self._width, axis=1)
        gains = linalg.lstsq((weights[:, pilots] * known).reshape(self.tx, -1).T, seen[pilots].ravel())[0]
        channel = np.tensordot(gains, weights, 1)
        matched, energy = (
            part.reshape(self._groups, self._slots, self._width, -1).sum(axis=(1, 3))[~self._is_pilot]
            for part in (seen * channel.conj(), np.abs(channel) ** 2)
        )
        return self._decode(matched / np.maximum(energy, np.finfo(energy.dtype).tiny), delay)

    @abstractmethod
    def _modulate(self, content: Signal) -> Signal:
        """Content (pulse, value) as samples (tx or 1, pulse, sample), before the outer code."""

    @abstractmethod
    def _strip(self, pulses: Signal, bits: Bits) -> Signal:
        """Received pulses with the data taken off, as (tx or 1, pulse, cell).

        Under Doppler correction the cells must be instants, evenly spread over the span.
        """

    def _compress(self, rows: Signal) -> Signal:
        """Stripped rows as the channel's response across the band, (tx, row, frequency)."""
        return rows

    @abstractmethod
    def _observe(self, pulses: Signal, delays: Real) -> Signal:
        """(pulse, cell) with each pulse's delay undone: ``_inner`` times the content, times a gain."""

    def _encode(self, bits: Bits) -> Signal:
        """The content of the data groups, (group, value)."""
        return to_points(bits, self._order).reshape(self._data_groups, self._width)

    def _decode(self, content: Signal, delay: float) -> Bits:
        return to_bits(content.ravel(), self._order)

    @cached_property
    def _pilot_content(self) -> Signal:
        return fixed_phases((self._groups - self._data_groups, self._width), min(self._order, 4), key=1)

    def _content(self, bits: Bits) -> Signal:
        content = np.empty((self._groups, self._width), dtype=np.complex64)
        content[self._is_pilot], content[~self._is_pilot] = self._pilot_content, self._encode(bits)
        return np.repeat(content, self._slots, axis=0)

    def _checked(self, bits: ArrayLike) -> Bits:
        values = np.asarray(bits)
        if values.shape != (self.bits,) or not ((values == 0) | (values == 1)).all():
            raise ConfigError(f"a frame of this {self.name} takes a row of {self.bits} bits, each 0 or 1")
        return values.astype(np.uint8)

    def _split(self, received: Signal) -> Signal:
        count = self.budget.channel_samples
        if np.shape(received) != (count,) or not np.isfinite(received).all():
            raise ConfigError(f"a received frame must be a row of {count} finite samples")
        samples = np.asarray(received, dtype=np.complex64)
        return samples[: OVERSAMPLING * self.pulses * self.pulse_samples].reshape(self.pulses, -1)


def fixed_choices(shape: tuple[int, ...], count: int, key: int) -> Indices:
    """Pseudo-random numbers below ``count`` that both ends know. numpy never changes this raw stream."""
    return (np.random.PCG64(key).random_raw(shape) % count).astype(np.intp)


def fixed_phases(shape: tuple[int, ...], steps: int, key: int) -> Signal:
    """Pseudo-random unit phasors, with ``steps`` possible phases, that both ends know."""
    return phasor(fixed_choices(shape, steps, key) / steps)


def band(samples: Signal, width: int) -> Signal:
    """An ideal low-pass filter: the ``width`` lines of each row's spectrum nearest 0 Hz, lowest first."""
    return fft.fft(samples, norm="forward")[..., np.arange(width) - width // 2]


def from_band(lines: Signal, samples: int) -> Signal:
    """One period, in ``samples`` samples, of the signal whose ``band`` is ``lines``."""
    width = lines.shape[-1]
    spectrum = np.zeros((*lines.shape[:-1], samples), dtype=np.complex64)
    spectrum[..., np.arange(width) - width // 2] = lines
    return fft.ifft(spectrum, norm="forward", overwrite_x=True)


def soft_inverse(values: Signal) -> Signal:
    """``1 / values`` for values of unit mean power, but small near 0, where it would blow up the noise."""
    return values.conj() / (np.abs(values) ** 2 + _DIVISION_FLOOR)


def advance(delays: Real, width: int) -> Signal:
    """What undoes each delay, (pulse, frequency), at ``width`` frequencies across the band."""
    return phasor(np.outer(delays, (np.arange(width) - width // 2) / width))


def _outer_code(multiplexing: str, tx: int) -> np.ndarray:
    """(tx, slot), each row of unit mean power."""
    if multiplexing == "tdm":
        return np.eye(tx) * math.sqrt(tx)
    if multiplexing == "ddm":
        return linalg.dft(tx)
    return linalg.hadamard(tx) if multiplexing == "hadamard" else np.ones((tx, 1))
