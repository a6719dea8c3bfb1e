"""What the group tracker assumes about a person, a vehicle, and something that has never moved."""

from typing import Final

from .algebra import square
from .spread import Spread

WALKING_MPS: Final = 2.5
"""A brisk walk. Azimuth alone is not taken as proof of any greater speed."""

FASTEST_PERSON_MPS: Final = 3.5
"""Unless the user names the kind of object, whatever has been faster than this is taken for a vehicle."""


class BodyModel:
    """The size and the dynamics of a kind of body.

    Args:
        length_std_m: The greatest standard deviation of its echoes about their centre, along its heading.
        width_std_m: The same, across its heading.
        doppler_std_mps: The same of their radial velocities, which limbs and wheels spread.
        spacing_m: The centres of two such bodies stay at least this far apart: in a row, and side by side.
        acceleration_density: Of the white acceleration that the centre of its echoes shows, in m^2/s^3.
        stopping_speed_mps: From below this speed it can stop while its Doppler is hidden among the still world's.
        wander_s: For how long the brightest parts of it stay the same.
        rigid: Whether all its parts have one velocity, apart from the wheels.

    Attributes:
        greatest_extent: The first three as a covariance, in the axes of its heading.
    """

    def __init__(
        self,
        length_std_m: float,
        width_std_m: float,
        doppler_std_mps: float,
        spacing_m: tuple[float, float],
        acceleration_density: float,
        stopping_speed_mps: float,
        wander_s: float,
        rigid: bool,
    ) -> None:
        self.length_std_m = length_std_m
        self.greatest_extent = Spread(square(length_std_m), square(width_std_m), 0.0, square(doppler_std_mps))
        self.spacing_m = spacing_m
        self.acceleration_density = acceleration_density
        self.stopping_speed_mps = stopping_speed_mps
        self.wander_s = wander_s
        self.rigid = rigid


_PERSON: Final = BodyModel(0.22, 0.22, 0.7, (0.5, 0.5), 0.6, 2.0, 0.1, rigid=False)
_VEHICLE: Final = BodyModel(1.4, 0.55, 0.6, (5.5, 2.6), 0.3, 1.5, 0.5, rigid=True)
_STILL: Final = BodyModel(0.1, 0.1, 0.05, (0.2, 0.2), 0.0, 0.0, 0.1, rigid=False)


def body_model(objects: str, top_speed_mps: float) -> BodyModel:
    """The model of a body, given its greatest speed over the ground so far; 0 if it has never moved."""
    if top_speed_mps <= 0:
        return _STILL
    vehicle = top_speed_mps > FASTEST_PERSON_MPS if objects == "any" else objects == "vehicles"
    return _VEHICLE if vehicle else _PERSON


def max_speed_mps(objects: str) -> float:
    """The greatest speed over the ground for which an alias is tried."""
    return 7.0 if objects == "people" else 70.0
