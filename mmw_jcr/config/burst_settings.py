"""The ``[link.burst]`` table: what both ends of a link with no trigger wire agree on beforehand."""

from typing import Literal

from pydantic import Field

from mmw_jcr.config.documents import Section

BurstMode = Literal["fast", "sensing"]


class SenderChirps(Section):
    """The sender's ramp and frame, in the units of a profile file.

    A listener's profile has a slope of zero, so it carries this table. That lets its recording be read alone.
    """

    start_ghz: float = Field(ge=1, le=1000)
    slope_mhz_per_us: float = Field(gt=0, le=1e4)
    idle_us: float = Field(ge=0, le=1e6)
    adc_start_us: float = Field(ge=0, le=1e6)
    ramp_end_us: float = Field(gt=0, le=1e6)
    samples: int = Field(ge=1, le=2**16)
    rate_msps: float = Field(gt=0, le=1e4)
    tx: tuple[int, ...] = Field(min_length=1, max_length=16)
    sub_bands: int | None = Field(default=None, ge=2, le=64)
    """Absent if the TX take turns."""
    loops: int = Field(ge=1, le=2**16)
    period_ms: float = Field(gt=0, le=1e6)


class BurstSettings(Section):
    """The mode, the sender's firmware, and the size of a delay symbol."""

    mode: BurstMode = "fast"
    """``fast`` rewrites the whole chirp table while the radar is stopped. ``sensing`` never stops it."""
    firmware: str | None = Field(default=None, max_length=40)
    """The sender's. If absent, the one that the board runs, or else the one with the longest chirp table."""
    table_chirps: int | None = Field(default=None, ge=4, le=512)
    """Chirps after which the delays repeat. If absent, as many as the firmware holds, or 4 while sensing."""
    bits_per_chirp: int = Field(default=6, ge=4, le=8)
    step_ns: float = Field(default=80.0, ge=10, le=2000)
    """The time between neighbouring delay symbols. Times the slope, it is the step in start frequency."""
    hold_frames: int = Field(default=3, ge=1, le=1000)
    """Whole frames for which each table is sent."""
    parity_share: float = Field(default=0.25, ge=0, le=0.6)
    """The share of each packet that is Reed-Solomon parity, and so the share that may be erased."""
    clock_ppm: float = Field(default=200.0, ge=1, le=1000)
    """The largest difference between the crystals."""
    sender: SenderChirps | None = None
    """Present only in a listener's profile."""
