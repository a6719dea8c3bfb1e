"""What a tracker reports."""

import math
from dataclasses import dataclass
from typing import Any

from mmw_jcr.dsp.rounding import rounded


@dataclass(frozen=True)
class Track:
    """One object, relative to the radar and in its axes: x to the right, y along boresight, z up.

    Attributes:
        id: A number that the object keeps for as long as it is tracked.
        x_m: The centre of its echoes, to the right.
        y_m: The same, along boresight.
        vx_mps: Its velocity relative to the radar, to the right.
        vy_mps: The same, along boresight.
        z_m: The height of that centre above the radar; 0 if the array measures no elevation.
        length_m: The extent of its echoes along its direction of travel (along y if it never moved).
        width_m: Their extent across that direction. Both are 0 for a single point.
        moving: Whether it moves against the still world, once the radar's own motion is taken out.
    """

    id: int
    x_m: float
    y_m: float
    vx_mps: float
    vy_mps: float
    z_m: float = 0.0
    length_m: float = 0.0
    width_m: float = 0.0
    moving: bool = False

    @property
    def heading_rad(self) -> float:
        """The direction of travel relative to the radar, from +y towards +x."""
        return math.atan2(self.vx_mps, self.vy_mps)

    def to_json(self) -> dict[str, Any]:
        """The track as it stands in a JSON line."""
        return {
            "id": self.id,
            "x_m": rounded(self.x_m, 1e4),
            "y_m": rounded(self.y_m, 1e4),
            "vx_mps": rounded(self.vx_mps, 1e4),
            "vy_mps": rounded(self.vy_mps, 1e4),
            "heading_deg": rounded(math.degrees(self.heading_rad), 1e2),
            "z_m": rounded(self.z_m, 1e4),
            "length_m": rounded(self.length_m, 1e3),
            "width_m": rounded(self.width_m, 1e3),
            "moving": self.moving,
        }
