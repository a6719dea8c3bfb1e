"""What both ends of a DD-QAM link agree on beforehand: the ``[link]`` table of a profile."""

from typing import Literal

from pydantic import Field

from mmw_jcr.config.documents import Section

Reference = Literal["antenna", "frame"]


class LinkSettings(Section):
    """The modulation and its schedule. ``mmw_jcr.link.LinkPlan`` turns these into bits a frame."""

    qam_order: Literal[4, 16, 64] = 4
    reference: Reference = "antenna"
    """What a QAM point is measured against: TX0 in the same frame, or the previous frame."""
    delay_spacing: int = Field(default=1, ge=1)
    """Range bins between delay symbols. Each doubling costs a bit and doubles the tolerated error."""
    doppler_spacing: int = Field(default=1, ge=1)
    training_frames: int = Field(default=3, ge=1)
    """DDM frames without data after each beacon."""
    beacon_data: bool = False
    """Whether beacon frames carry data too."""
    parity_bytes: int = Field(default=16, ge=0, le=128)
    """Reed-Solomon parity in each packet; half as many wrong bytes are corrected."""
