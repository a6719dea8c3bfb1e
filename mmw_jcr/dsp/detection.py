"""One target in one frame."""

import math
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Detection:
    """A target in the middle of a frame. Velocity is radial and positive when receding.

    An angle that the array cannot measure is None. The standard deviations tell a tracker how far to
    trust each figure; the defaults suit a source that does not say.
    """

    range_m: float
    velocity_mps: float
    azimuth_rad: float | None
    elevation_rad: float | None
    snr_db: float
    range_std_m: float = 0.05
    velocity_std_mps: float = 0.1
    azimuth_std_rad: float = 0.03
    elevation_std_rad: float = 0.1

    def to_json(self) -> dict[str, Any]:
        azimuth, elevation = self.azimuth_rad, self.elevation_rad
        return {
            "range_m": round(self.range_m, 4),
            "velocity_mps": round(self.velocity_mps, 4),
            "azimuth_deg": None if azimuth is None else round(math.degrees(azimuth), 3),
            "elevation_deg": None if elevation is None else round(math.degrees(elevation), 3),
            "snr_db": round(self.snr_db, 2),
        }
