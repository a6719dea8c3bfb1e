"""What both ends of a DD-QAM link agree on beforehand: the ``[link]`` table of a profile."""

from typing import Literal, Self

from pydantic import Field, model_validator

from mmw_jcr.config.burst_settings import BurstSettings
from mmw_jcr.config.documents import Section

Reference = Literal["antenna", "frame", "pilot", "burst"]
PilotMode = Literal["qam", "delay"]


class PilotSettings(Section):
    """The ``[link.pilot]`` table: the sender's firmware, and what the IF band must leave room for."""

    firmware: Literal["sdk3", "studio", "tdm", "ddm"] | None = None
    """The sender's. If absent, the one that the board runs, or else the one that carries most."""
    hold_frames: int = Field(default=2, ge=1, le=1000)
    """Whole frames for which each symbol is sent, not counting the one in which it changes."""
    payload_bytes: int = Field(default=32, ge=1, le=100)
    clock_ppm: float | None = Field(default=None, ge=0, le=1000)
    """Largest difference between the crystals. If absent, 20 or as much as fits."""
    jitter_ns: float = Field(default=5.0, ge=0, le=1e6)
    """Standard deviation of the time between the two boards' frame starts."""
    reach_m: float = Field(default=10.0, ge=0, le=1e6)
    """Longest path. Each nanosecond by which the sender's trigger comes later counts as 0.3 m."""
    mode: PilotMode | None = None
    """``delay`` puts data in the delay alone, and needs no phase between chirps. If absent, ``qam``."""
    delay_step: Literal["bin", "cycles"] | None = None
    """A range bin, or the next step up that is a whole number of cycles a chirp. If absent, ``bin``, which is
    what every profile and recording of format version 1 has.
    """


class LinkSettings(Section):
    """The modulation and its schedule. ``mmw_jcr.link.LinkPlan`` turns these into bits a frame."""

    qam_order: Literal[4, 16, 64] = 4
    reference: Reference = "antenna"
    """What a QAM point is measured against: TX0 in the same frame, the previous frame, or chirps without
    data. The last works between separate crystals, and ``mmw_jcr.link.PilotPlan`` is its plan. "burst" has no
    QAM points: it is the link that needs no trigger wire, and only ``[link.burst]`` applies to it.
    """
    delay_spacing: int = Field(default=1, ge=1)
    """Range bins between delay symbols. Each doubling costs a bit and doubles the tolerated error."""
    doppler_spacing: int = Field(default=1, ge=1)
    training_frames: int = Field(default=3, ge=1)
    """DDM frames without data after each beacon."""
    beacon_data: bool = False
    """Whether beacon frames carry data too."""
    parity_bytes: int = Field(default=16, ge=0, le=128)
    """Reed-Solomon parity in each packet; half as many wrong bytes are corrected."""
    pilot: PilotSettings | None = None
    burst: BurstSettings | None = None

    @model_validator(mode="after")
    def _pilot_table_needs_pilots(self) -> Self:
        if self.pilot and not self.is_pilot:
            raise ValueError('[link.pilot] needs reference = "pilot"')
        if self.burst and not self.is_burst:
            raise ValueError('[link.burst] needs reference = "burst"')
        return self

    @property
    def is_pilot(self) -> bool:
        return self.reference == "pilot"

    @property
    def is_burst(self) -> bool:
        return self.reference == "burst"

    @property
    def needs_version_2(self) -> bool:
        """Whether it has a key that a reader of format version 1 does not know."""
        return self.is_burst or bool(self.pilot and (self.pilot.mode or self.pilot.delay_step))
