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
    """The number of scatterers."""
    from_m: Vector
    """One corner of the box."""
    to_m: Vector
    """The opposite corner."""
    rcs_m2: float = Field(default=0.1, ge=0, le=1e9)
    """The median of their radar cross section, which is log-normal."""
    spread_db: float = Field(default=6.0, ge=0, le=30)
    """The standard deviation of that distribution."""


class Wall(Section):
    """An upright mirror that stands on z = 0 between two points [x, y]. With posts, it is a guard rail."""

    from_m: tuple[Coordinate, Coordinate]
    """One end of the wall."""
    to_m: tuple[Coordinate, Coordinate]
    """Its other end."""
    height_m: float = Field(default=3.0, gt=0, le=1e6)
    """A ray that passes over the wall, or beyond an end, makes no image."""
    reflection_db: float = Field(default=-10.0, ge=-200, le=0)
    """The gain of one bounce. A mirror image has bounced twice."""
    mixed_paths: bool = True
    """Whether a path may also bounce only on its way out, or only on its way back.

    Such a path lies halfway between the source and its image in range and speed, and its TX and RX see different
    angles.
    """
    post_spacing_m: float | None = Field(default=None, ge=0.01, le=1e6)
    """The distance between the posts of a guard rail, or None for no posts."""
    post_rcs_m2: float = Field(default=0.3, ge=0, le=1e9)
    """The posts' median radar cross section. They differ by 3 dB RMS."""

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
    """Its height. Every antenna must start above it."""
    reflection_db: float = Field(default=-1.0, ge=-200, le=0)
    """The gain of one bounce. A reflection coefficient of 0.9 is -0.92 dB."""


class Blockage(Section):
    """A span of time in which something stands between the sender and the listener."""

    start_s: float = Field(ge=-1e9, le=1e9)
    """When it begins, to the nearest chirp."""
    duration_s: float = Field(gt=0, le=1e9)
    """How long it lasts."""
    loss_db: float = Field(default=100.0, ge=0, le=300)
    """The loss on the blocked paths. It acts on the active radar's signal alone, and not on its own echoes."""
    paths: Literal["direct", "all"] = "direct"
    """``direct`` is the line of sight and its ground bounce; walls and scatterers then still carry the link."""


class FrontEnd(Section):
    """The flaws of each radar in the scene. By default there are none."""

    beamwidth_deg: tuple[_Beamwidth, _Beamwidth] | None = None
    """One antenna's width between its half-power points, in azimuth and in elevation.

    The beam is Gaussian in the sines of the angles, down to -25 dB. With None, the gain is constant.
    """
    gain_error_db: float = Field(default=0.0, ge=0, le=20)
    """The standard deviation of a virtual channel's gain. Its TX and its RX each carry half of the variance."""
    phase_error_deg: float = Field(default=0.0, ge=0, le=360)
    """The standard deviation of a virtual channel's phase, which is shared likewise."""
    shifter_error_deg: float = Field(default=0.0, ge=0, le=180)
    """The standard deviation of the phase error of each of the 64 codes of each TX's phase shifter."""
    shifter_error_db: float = Field(default=0.0, ge=0, le=20)
    """The standard deviation of the gain of each such code."""
    leakage_db: float | None = Field(default=None, ge=-200, le=0)
    """The coupling from a TX straight into an RX, ahead of the IF filter. The pairs differ by 3 dB RMS."""
    leakage_range_m: float = Field(default=0.05, ge=0, le=10)
    """The range at which the leakage appears."""
