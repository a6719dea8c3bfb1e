"""What a user can ask of the tracker."""

from dataclasses import dataclass
from typing import Literal

Objects = Literal["any", "people", "vehicles", "points"]


@dataclass(frozen=True)
class TrackerSettings:
    """``scatter`` is added to each detection's own uncertainty, since a real target is no point."""

    scatter_m: float = 0.05
    scatter_mps: float = 0.05
    scatter_rad: float = 0.01
    confirm_hits: int = 3
    coast_s: float = 1.0
    """A confirmed track ends when unseen for this long (or as long as it was seen) and for five frames."""
    objects: Objects = "any"


POINT_TARGETS = TrackerSettings(scatter_m=0.0, scatter_mps=0.0, scatter_rad=0.0)
