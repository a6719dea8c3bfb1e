"""What a user can ask of the tracker."""

import math
import numbers
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from mmw_jcr.errors import ConfigError

Objects = Literal["any", "people", "vehicles", "points"]


@dataclass(frozen=True)
class TrackerSettings:
    """What to track, and how far to trust each detection.

    A real target is no point, so the three ``scatter`` figures are added to each detection's own standard
    deviations, in quadrature.

    Attributes:
        scatter_m: In range.
        scatter_mps: In radial velocity.
        scatter_rad: In azimuth.
        confirm_hits: A track is reported once this many frames have seen it.
        coast_s: A track ends when it has been unseen for five frames and for this long, or for as long as it
            was seen if that is shorter. A body that may have stopped is held for longer, up to 10 s.
        objects: ``"any"`` gives one track for each body and each still reflector. ``"people"`` and
            ``"vehicles"`` assume that size and those dynamics, and leave out what never moved. ``"points"``
            does no grouping.
    """

    scatter_m: float = 0.05
    scatter_mps: float = 0.05
    scatter_rad: float = 0.01
    confirm_hits: int = 3
    coast_s: float = 1.0
    objects: Objects = "any"

    def __post_init__(self) -> None:
        for name in ("scatter_m", "scatter_mps", "scatter_rad", "coast_s"):
            value = getattr(self, name)
            if (
                not isinstance(value, int | float | np.number)
                or not value >= 0
                or (value == math.inf and name != "coast_s")
            ):
                raise ConfigError(f"{name} must be a finite number that is zero or more, not {value!r}")
        if not isinstance(self.confirm_hits, numbers.Integral) or self.confirm_hits < 1:
            raise ConfigError(f"confirm_hits must be a whole number from 1 up, not {self.confirm_hits!r}")
        if self.objects not in get_args(Objects):
            raise ConfigError(f"unknown objects {self.objects!r}; use one of {', '.join(get_args(Objects))}")


POINT_TARGETS = TrackerSettings(scatter_m=0.0, scatter_mps=0.0, scatter_rad=0.0)
"""For the ideal radar, whose targets are true points."""
