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
    start_ghz: _Frequency | None = None
    slope_mhz_per_us: float | None = Field(default=None, ge=-1e4, le=1e4)
    idle_us: float | None = Field(default=None, ge=0, le=1e6)
    ramp_end_us: _Span | None = None
    chirps: int | None = Field(default=None, ge=1, le=10**6)
    period_ms: _Span | None = None
    delay_us: _Delay = 0.0
    """When one of its frames starts. It has always been running."""


class Narrowband(Section):
    """A transmitter on a fixed channel: a plain carrier if the bandwidth is 0."""

    kind: Literal["narrowband"] = "narrowband"
    power_dbm: Level | None = None
    frequency_ghz: _Frequency
    bandwidth_mhz: float = Field(default=0.0, ge=0, le=200)
    duty: float = Field(default=1.0, gt=0, le=1)
    """Share of each period, from its start, for which it sends."""
    period_ms: _Span = 1.0
    delay_us: _Delay = 0.0


class OtherSender(Section):
    """A second sender of the simulated link. It has the same profile, and shares the frame trigger."""

    kind: Literal["sender"] = "sender"
    power_dbm: Level | None = None
    message: str = Field(default="another sender", max_length=10_000)
    """The text that it sends again and again."""
    lead_frames: int = Field(default=0, ge=0, le=10**9)
    """How many frames it had already sent at time 0."""


class Clock(Section):
    """A radar's own crystal and trigger input. Having one also gives it a new carrier phase at each start."""

    ppm: float = Field(default=0.0, ge=-1000, le=1000)
    """Positive for a crystal that runs fast."""
    drift_ppm_per_s: float = Field(default=0.0, ge=-10, le=10)
    delay_ns: float = Field(default=0.0, ge=-1e6, le=1e6)
    """From the common trigger to the start of a frame."""
    jitter_ns: float = Field(default=0.0, ge=0, le=1e6)
    """Standard deviation of that delay, from frame to frame."""
    phase_noise_deg: float = Field(default=0.0, ge=0, le=360)
    """Standard deviation of the carrier's random step from one chirp to the next."""
    profile_phase_deg: float = Field(default=0.0, ge=0, le=180)
    """Each of the chip's four profiles shifts the phase that it sends by up to this, drawn anew at each start."""
    chirp_jitter_ns: float = Field(default=0.0, ge=0, le=100)
    """Each ramp starts either on time or this much late. TI gives 1.1 ns for the AWR1843 and the AWR2243."""
    chirp_jitter_share: float = Field(default=0.5, ge=0, le=1)
    """The probability that a ramp is late."""
    phase_noise_mask: tuple[_MaskPoint, ...] = Field(default=(), max_length=16)
    """The synthesiser's single-sideband phase noise, as pairs of an offset in Hz and a level in dBc/Hz."""

    @model_validator(mode="after")
    def _mask_rises(self) -> Self:
        mask = self.phase_noise_mask
        if len(mask) == 1 or any(low[0] >= high[0] for low, high in pairwise(mask)):
            raise ValueError("phase_noise_mask needs two or more [offset in Hz, dBc/Hz], by rising offset")
        return self
