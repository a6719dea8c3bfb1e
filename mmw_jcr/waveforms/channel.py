"""The sampled baseband channel that all the waveforms share.

``y(t) = sum of gain x(t - delay(t)) exp(-2j pi carrier delay(t))`` over paths and TX, plus interferers and
noise. The delay changes linearly, so Doppler turns the phase inside a pulse and range walks across a frame.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from mmw_jcr.config import LIGHT_SPEED_MPS
from mmw_jcr.config.arguments import check_positive, check_type, check_whole
from mmw_jcr.config.arguments import number as check_number
from mmw_jcr.errors import ConfigError

Signal = NDArray[np.complex64]

OVERSAMPLING = 2
"""The channel's sample rate over the bandwidth."""

_MAX_FRAME_SAMPLES = 2**22
_BLOCK, _MARGIN = 1024, 64  # the delay is held for one block, less the margins that the filter spoils


@dataclass(frozen=True)
class Budget:
    """The band and the time that each waveform may use. Samples here are counted at the bandwidth.

    Attributes:
        bandwidth_hz: The width of the band, which sets the range resolution.
        pulses: The pulses in a frame; a power of two from 32.
        pulse_samples: The samples in a pulse; a power of two from 512.
        carrier_hz: The centre frequency.
    """

    bandwidth_hz: float = 200e6
    pulses: int = 128
    pulse_samples: int = 2048
    carrier_hz: float = 77e9

    def __post_init__(self) -> None:
        check_number("bandwidth_hz", self.bandwidth_hz)
        check_number("carrier_hz", self.carrier_hz)
        check_whole("pulses", self.pulses)
        check_whole("pulse_samples", self.pulse_samples)
        if not 1e9 <= self.carrier_hz <= 1e12:
            raise ConfigError(f"the carrier must be from 1 to 1000 GHz, not {self.carrier_hz / 1e9:g} GHz")
        if not 1e6 <= self.bandwidth_hz <= self.carrier_hz / 10:
            raise ConfigError(
                f"the bandwidth must be from 1 MHz to a tenth of the carrier ({self.carrier_hz / 1e7:g} MHz), "
                f"not {self.bandwidth_hz / 1e6:g} MHz"
            )
        for name, value, least in (("pulses", self.pulses, 32), ("pulse samples", self.pulse_samples, 512)):
            if value < least or value & (value - 1):
                raise ConfigError(f"the number of {name} must be a power of two from {least}, not {value}")
        if self.pulses * self.pulse_samples > _MAX_FRAME_SAMPLES:
            raise ConfigError(
                f"{self.pulses} pulses of {self.pulse_samples} samples are more than the "
                f"{_MAX_FRAME_SAMPLES} that a frame may hold; use fewer of either"
            )

    @property
    def duration_s(self) -> float:
        """The length of a frame."""
        return self.pulses * self.pulse_samples / self.bandwidth_hz

    @property
    def wavelength_m(self) -> float:
        """The carrier's wavelength."""
        return LIGHT_SPEED_MPS / self.carrier_hz

    @property
    def range_bin_m(self) -> float:
        """The range resolution, c / (2 B)."""
        return LIGHT_SPEED_MPS / (2 * self.bandwidth_hz)

    @property
    def channel_samples(self) -> int:
        """The samples of a frame at the channel's sample rate."""
        return OVERSAMPLING * self.pulses * self.pulse_samples


@dataclass(frozen=True)
class Path:
    """One way from the transmitter to a receiver, at the middle of the frame.

    Attributes:
        length_m: The whole length, which for an echo is twice the range.
        rate_mps: How fast that length grows.
        gain: The complex amplitude: the same for all TX, or a tuple with one for each.
    """

    length_m: float
    rate_mps: float = 0.0
    gain: complex | tuple[complex, ...] = 1.0

    def __post_init__(self) -> None:
        check_number("length_m", self.length_m)
        check_number("rate_mps", self.rate_mps)
        gains = np.asarray(self.gain)
        if gains.dtype.kind not in "iufc" or gains.ndim > 1 or not np.isfinite(gains).all():
            raise ConfigError(f"a path's gain is a finite number, or one for each TX, not {self.gain!r}")

    @classmethod
    def echo(cls, range_m: float, velocity_mps: float, gain: complex | tuple[complex, ...] = 1.0) -> "Path":
        """To a target and back. A receding target has a positive velocity."""
        check_number("range_m", range_m)
        check_number("velocity_mps", velocity_mps)
        return cls(2 * range_m, 2 * velocity_mps, gain)


@dataclass(frozen=True)
class Interferer:
    """Another radar that sweeps the whole band, ramp after ramp.

    Attributes:
        power: Its power as received, over the power that we send.
        period_s: The length of one ramp.
        start_s: When one of its ramps starts.
    """

    power: float
    period_s: float
    start_s: float = 0.0

    def __post_init__(self) -> None:
        check_number("power", self.power, 0)
        check_positive("period_s", self.period_s)
        check_number("start_s", self.start_s)

    def samples(self, budget: Budget) -> Signal:
        """Its signal during one of our frames, along the axis (sample,)."""
        check_type("budget", budget, Budget)
        times_s = np.arange(budget.channel_samples) / (OVERSAMPLING * budget.bandwidth_hz)
        share = (times_s - self.start_s) / self.period_s % 1 - 0.5
        return math.sqrt(self.power) * phasor(budget.bandwidth_hz * self.period_s / 2 * share * share)


def random_generator(seed: int | np.random.Generator) -> np.random.Generator:
    """The generator that was given, or a new one from a seed of 0 or more."""
    if not isinstance(seed, np.random.Generator):
        check_whole("seed", seed)
    return np.random.default_rng(seed)


def phasor(cycles: ArrayLike) -> Signal:
    """``exp(2j pi cycles)`` in single precision, however many whole cycles there are."""
    angle = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    result = np.empty(np.shape(angle), dtype=np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


def propagate(
    budget: Budget,
    sent: Signal,
    paths: Sequence[Path],
    *,
    noise_power: float = 0.0,
    interferers: Sequence[Interferer] = (),
    seed: int | np.random.Generator = 0,
) -> Signal:
    """What one antenna receives of a frame, along the axis (sample,).

    Args:
        budget: The band and the frame.
        sent: What ``Waveform.transmit`` gave, with axes (tx, sample).
        paths: The ways from the transmitter to this antenna.
        noise_power: The power of the noise inside the band, over the power that we send.
        interferers: Other radars in the band.
        seed: Fixes the noise.
    """
    check_type("budget", budget, Budget)
    check_type("sent", sent, np.ndarray)
    for name, items, kind in (("paths", paths, Path), ("interferers", interferers, Interferer)):
        check_type(name, items, list, tuple)
        for item in items:
            check_type(f"each of the {name}", item, kind)
    check_number("noise_power", noise_power, 0)
    generator = random_generator(seed)
    count = budget.channel_samples
    if sent.ndim != 2 or sent.shape[1] != count:
        raise ConfigError(f"the channel takes (tx, {count}) samples, not {sent.shape}")
    received = np.zeros(count, dtype=np.complex64)
    for path in paths:
        gains = np.atleast_1d(path.gain).astype(np.complex64)
        if len(gains) not in (1, len(sent)):
            raise ConfigError(f"a path needs one gain, or one for each of {len(sent)} TX, not {len(gains)}")
        received += _travel(budget, (gains[:, None] * sent).sum(axis=0), path)
    for interferer in interferers:
        received += interferer.samples(budget)
    if noise_power:
        noise = generator.standard_normal(2 * count, dtype=np.float32)
        received += math.sqrt(noise_power * OVERSAMPLING / 2) * noise.view(np.complex64)
    return received


def _travel(budget: Budget, signal: Signal, path: Path) -> Signal:
    """Delay by whole samples, then by the fraction through a filter that is flat to 0.4 of the sample rate."""
    count, hop, rate_hz = len(signal), _BLOCK - 2 * _MARGIN, OVERSAMPLING * budget.bandwidth_hz
    starts = np.arange(0, count, hop)
    stretch = path.rate_mps / LIGHT_SPEED_MPS
    delay = path.length_m / LIGHT_SPEED_MPS * rate_hz + stretch * (starts + (hop - count) / 2)
    whole = np.rint(delay)
    first = np.clip(starts - whole - _MARGIN + _BLOCK, 0, count + _BLOCK).astype(int)
    blocks = sliding_window_view(np.pad(signal, _BLOCK), _BLOCK)[first]

    frequency = fft.fftfreq(_BLOCK)
    taper = np.cos(np.pi / 2 * np.clip((np.abs(frequency) - 0.4) / 0.1, 0, 1)).astype(np.float32) ** 2
    blocks = fft.fft(blocks, overwrite_x=True) * taper
    blocks *= phasor(np.outer((whole - delay).astype(np.float32), frequency.astype(np.float32)))
    blocks = fft.ifft(blocks, overwrite_x=True)[:, _MARGIN:-_MARGIN]

    cycles_per_sample = -budget.carrier_hz / rate_hz
    blocks = blocks * phasor(cycles_per_sample * delay)[:, None]
    blocks *= phasor(cycles_per_sample * stretch * (np.arange(hop) - hop / 2))
    return blocks.ravel()[:count]
