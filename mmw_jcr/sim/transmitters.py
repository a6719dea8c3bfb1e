"""The tables of a scene file that describe a body's transmitter: an interferer, or its radar's clock."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mmw_jcr.config.documents import Section

Level = Annotated[float, Field(ge=-300, le=100)]
_Frequency = Annotated[float, Field(ge=1, le=1000)]
_Span = Annotated[float, Field(ge=1e-3, le=1e6)]
_Delay = Annotated[float, Field(ge=-1e9, le=1e9)]
_MaskPoint = tuple[Annotated[float, Field(ge=1, le=1e8)], Annotated[float, Field(ge=-200, le=0)]]


class OtherRadar(Section):
    """An FMCW radar that is no part of the link. What is absent is as in the simulated radar's profile."""

    kind: Literal["radar"] = "radar"
    power_dbm: Level | None = None
    """The power that it sends. The default is the scene's ``tx_power_dbm``."""
    start_ghz: _Frequency | None = None
    """Where its ramp starts."""
    slope_mhz_per_us: float | None = Field(default=None, ge=-1e4, le=1e4)
    """The slope of its ramp, which may be negative or 0."""
    idle_us: float | None = Field(default=None, ge=0, le=1e6)
    """The silent time before each ramp."""
    ramp_end_us: _Span | None = None
    """The length of a ramp."""
    chirps: int | None = Field(default=None, ge=1, le=10**6)
    """The number of chirps in a frame."""
    period_ms: _Span | None = None
    """Its frame period."""
    delay_us: _Delay = 0.0
    """When one of its frames starts. It has always been running.

    The simulated radar's frame n starts at n frame periods plus its profile's ``trigger_delay_us``.
    """


class Narrowband(Section):
    """A transmitter on a fixed channel: a plain carrier if the bandwidth is 0."""

    kind: Literal["narrowband"] = "narrowband"
    power_dbm: Level | None = None
    """The power that it sends. The default is the scene's ``tx_power_dbm``."""
    frequency_ghz: _Frequency
    """The centre of its channel."""
    bandwidth_mhz: float = Field(default=0.0, ge=0, le=200)
    """The width of its channel, which data fill as a comb of carriers with new random phases in each chirp."""
    duty: float = Field(default=1.0, gt=0, le=1)
    """The share of each period, from its start, for which it sends."""
    period_ms: _Span = 1.0
    """The time from one transmission to the next."""
    delay_us: _Delay = 0.0
    """When one of its periods starts."""


class OtherSender(Section):
    """A second sender of the simulated link. It has the same profile, and shares the frame trigger.

    Only the listener hears it. It sends data in ``mmw-jcr simulate`` and ``simulate_link``, and plain chirps in a
    ``SimulatedRadar`` or the emulator.
    """

    kind: Literal["sender"] = "sender"
    power_dbm: Level | None = None
    """The power that it sends. The default is the scene's ``tx_power_dbm``."""
    message: str = Field(default="another sender", max_length=10_000)
    """The text that it sends again and again."""
    lead_frames: int = Field(default=0, ge=0, le=10**9)
    """How many frames it had already sent at time 0."""


class Clock(Section):
    """A radar's own crystal and trigger input. Having one also gives it a new carrier phase at each start."""

    ppm: float = Field(default=0.0, ge=-1000, le=1000)
    """The crystal's error, which is positive if it runs fast."""
    drift_ppm_per_s: float = Field(default=0.0, ge=-10, le=10)
    """How fast that error changes. It holds for a frame."""
    delay_ns: float = Field(default=0.0, ge=-1e6, le=1e6)
    """The time from the common trigger to the start of a frame."""
    jitter_ns: float = Field(default=0.0, ge=0, le=1e6)
    """The standard deviation of that delay, from frame to frame."""
    phase_noise_deg: float = Field(default=0.0, ge=0, le=360)
    """The standard deviation of the carrier's random step from one chirp to the next."""
    profile_phase_deg: float = Field(default=0.0, ge=0, le=180)
    """Each of the chip's four profiles shifts the phase that it sends by up to this, drawn anew at each start."""
    chirp_jitter_ns: float = Field(default=0.0, ge=0, le=100)
    """Each ramp starts either on time or this much late. TI gives 1.1 ns for the AWR1843 and the AWR2243.

    The carrier does not wait, so at 10 MHz/us that puts the beat 11 kHz off.
    """
    chirp_jitter_share: float = Field(default=0.5, ge=0, le=1)
    """The probability that a ramp is late."""
    phase_noise_mask: tuple[_MaskPoint, ...] = Field(default=(), max_length=16)
    """The synthesiser's single-sideband phase noise, as pairs of an offset in Hz and a level in dBc/Hz.

    It is straight in log frequency between the points, absent outside them, and drawn anew for each frame. Two
    radars with ``[[1e3, -66], [1e4, -77], [1e5, -86], [1e6, -92]]`` differ by 5 degrees RMS.
    """

    @model_validator(mode="after")
    def _mask_rises(self) -> Self:
        mask = self.phase_noise_mask
        if len(mask) == 1 or any(low[0] >= high[0] for low, high in pairwise(mask)):
            raise ValueError("phase_noise_mask needs two or more [offset in Hz, dBc/Hz], by rising offset")
        return self
