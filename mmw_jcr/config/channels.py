"""The measured response of a board's virtual channels, as a configuration or a calibration file states it."""

import cmath
import math

from pydantic import Field

from mmw_jcr.config.documents import Section
from mmw_jcr.config.limits import MAX_ANTENNAS


class Channel(Section):
    """The response of one TX and RX pair, against the first pair's. It includes the signs of both antennas."""

    tx: int = Field(ge=0)
    rx: int = Field(ge=0)
    gain_db: float = Field(ge=-60, le=60)
    phase_deg: float

    @property
    def response(self) -> complex:
        """The complex gain, by which processing divides."""
        return cmath.rect(10 ** (self.gain_db / 20), math.radians(self.phase_deg))


class StatedCalibration(Section):
    """The calibration that a configuration holds, such as a ``compRangeBiasAndRxChanPhase`` line.

    Attributes:
        range_bias_m: Measured minus true range.
        channels: The channels whose response is known. The others have their antennas' signs alone.
    """

    range_bias_m: float = Field(default=0.0, ge=-100, le=100)
    channels: tuple[Channel, ...] = Field(default=(), max_length=MAX_ANTENNAS**2)
