"""What the group tracker assumes about a person, a vehicle, and something that has never moved."""

from typing import NamedTuple

import numpy as np

from mmw_jcr.arrays import Real
from mmw_jcr.tracking.settings import Objects

WALKING_MPS = 2.5
"""A brisk walk. Azimuth alone is not taken as proof of any greater speed."""

FASTEST_PERSON_MPS = 3.5
"""Unless the user names the kind of object, whatever has been faster than this is taken for a vehicle."""


class BodyModel(NamedTuple):
    """The size and the dynamics of bodies. Each field has one entry for each body.

    Attributes:
        length_std_m: The greatest standard deviation of its echoes about their centre, along its heading.
        width_std_m: The same, across its heading.
        doppler_std_mps: The same of their radial velocities, which limbs and wheels spread.
        spacing_along_m: The centres of two such bodies stay at least this far apart, one behind the other.
        spacing_across_m: The same, side by side.
        acceleration_density: Of the white acceleration that the centre of its echoes shows, in m^2/s^3.
        stopping_speed_mps: From below this speed it can stop while its Doppler is hidden among the still world's.
        wander_s: For how long the brightest parts of it stay the same.
        rigid: 1 if all its parts have one velocity, apart from the wheels; otherwise 0.
    """

    length_std_m: Real
    width_std_m: Real
    doppler_std_mps: Real
    spacing_along_m: Real
    spacing_across_m: Real
    acceleration_density: Real
    stopping_speed_mps: Real
    wander_s: Real
    rigid: Real


_PERSON = (0.22, 0.22, 0.7, 0.5, 0.5, 0.6, 2.0, 0.1, 0)
_VEHICLE = (1.4, 0.55, 0.6, 5.5, 2.6, 0.3, 1.5, 0.5, 1)
_STILL = (0.1, 0.1, 0.05, 0.2, 0.2, 0.0, 0.0, 0.1, 0)
_MODELS = np.array([_PERSON, _VEHICLE, _STILL]).T


def body_models(objects: Objects, top_speed_mps: Real) -> BodyModel:
    """The model of each body, given its greatest speed over the ground so far; 0 if it has never moved."""
    vehicle = top_speed_mps > FASTEST_PERSON_MPS if objects == "any" else objects == "vehicles"
    return BodyModel(*_MODELS[:, np.where(top_speed_mps > 0, vehicle, 2)])


def max_speed_mps(objects: Objects) -> float:
    """The greatest speed over the ground for which an alias is tried."""
    return 7.0 if objects == "people" else 70.0
