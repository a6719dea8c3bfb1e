"""The tables of a scene file that are no bodies: clutter, walls, the ground, blockages and the front end."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mmw_jcr.config.documents import Section

MAX_SCATTERERS = 10_000
"""In one patch of clutter, or along one wall."""


def _with_height(value: Any) -> Any:
    return (*value, 0.0) if isinstance(value, list | tuple) and len(value) == 2 else value


Coordinate = Annotated[float, Field(ge=-1e6, le=1e6)]
Vector = Annotated[tuple[Coordinate, Coordinate, Coordinate], BeforeValidator(_with_height)]
"""[x, y] or [x, y, z]."""
_Beamwidth = Annotated[float, Field(ge=1, le=180)]


class Clutter(Section):
    """Still point scatterers, placed by the seed inside the box that has two given opposite corners."""

    count: int = Field(ge=0, le=MAX_SCATTERERS)
    from_m: Vector
    to_m: Vector
    rcs_m2: float = Field(default=0.1, ge=0, le=1e9)
    """The median of a log-normal distribution."""
    spread_db: float = Field(default=6.0, ge=0, le=30)
    """Its standard deviation."""


class Wall(Section):
    """An upright mirror that stands on z = 0 between two points [x, y]. With posts, it is a guard rail."""

    from_m: tuple[Coordinate, Coordinate]
    to_m: tuple[Coordinate, Coordinate]
    height_m: float = Field(default=3.0, gt=0, le=1e6)
    reflection_db: float = Field(default=-10.0, ge=-200, le=0)
    """Of one bounce. A mirror image has bounced twice."""
    mixed_paths: bool = True
    """Whether a path may also go out by the wall and come straight back, or the other way round."""
    post_spacing_m: float | None = Field(default=None, ge=0.01, le=1e6)
    post_rcs_m2: float = Field(default=0.3, ge=0, le=1e9)
    """The median; the posts differ by 3 dB RMS."""

    @property
    def length_m(self) -> float:
        """From one end to the other."""
        x, y = self.to_m[0] - self.from_m[0], self.to_m[1] - self.from_m[1]
        return math.sqrt(x * x + y * y)

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if self.length_m < 1e-3:
            raise ValueError("a wall's from_m and to_m are its two ends, so they must differ")
        if self.post_spacing_m and self.length_m > MAX_SCATTERERS * self.post_spacing_m:
            raise ValueError(f"a wall has at most {MAX_SCATTERERS} posts; shorten it or raise post_spacing_m")
        return self


class Ground(Section):
    """A level mirror under the scene. A bounce turns the phase by 180 degrees, as at any grazing angle."""

    z_m: Coordinate = 0.0
    reflection_db: float = Field(default=-1.0, ge=-200, le=0)
    """Of one bounce. A reflection coefficient of 0.9 is -0.92 dB."""


class Blockage(Section):
    """A span of time in which something stands between the sender and the listener."""

    start_s: float = Field(ge=-1e9, le=1e9)
    duration_s: float = Field(gt=0, le=1e9)
    loss_db: float = Field(default=100.0, ge=0, le=300)
    paths: Literal["direct", "all"] = "direct"
    """``direct`` is the line of sight and its ground bounce; walls and scatterers then still carry the link."""


class FrontEnd(Section):
    """The flaws of each radar in the scene. By default there are none."""

    beamwidth_deg: tuple[_Beamwidth, _Beamwidth] | None = None
    """Of one antenna between its half-power points, in azimuth and in elevation."""
    gain_error_db: float = Field(default=0.0, ge=0, le=20)
    """Standard deviation of a virtual channel's gain."""
    phase_error_deg: float = Field(default=0.0, ge=0, le=360)
    """Standard deviation of a virtual channel's phase."""
    shifter_error_deg: float = Field(default=0.0, ge=0, le=180)
    """Standard deviation of the phase error of each code of each TX's phase shifter."""
    shifter_error_db: float = Field(default=0.0, ge=0, le=20)
    """Standard deviation of the gain of each such code."""
    leakage_db: float | None = Field(default=None, ge=-200, le=0)
    """Power that couples from a TX straight into an RX, against the power sent."""
    leakage_range_m: float = Field(default=0.05, ge=0, le=10)
    """The range at which the leakage appears."""
