"""A path from a transmitter to a receiver, and the parts of its link budget that every path shares."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Real
from mmw_jcr.config import Board, Profile
from mmw_jcr.sim.exact import amplitude, cos_sin
from mmw_jcr.sim.scene import Scene

FOUR_PI = 4 * math.pi
NEAREST_M = 1e-3
_HALF_POWER_DB = 3.010299956639812
_SIDELOBE_DB = 25.0


@dataclass(frozen=True)
class Paths:
    """Every way from a transmitter to a receiver. Arrays are (chirp, path) unless noted.

    An amplitude or a direction that holds for the whole frame has a chirp axis of length 1.
    """

    length_m: Real
    rate_mps: Real  # of the length
    amplitude: Real  # square root of the mW received from one TX at full power; 0 when out of view
    departure: Real  # (chirp, path, 3): unit vector in the transmitter's own axes
    arrival: Real  # (chirp, path, 3): unit vector in the receiver's own axes
    phase_cycles: Real  # added by reflection; broadcasts against (chirp, path)

    def phase_shifted(self, cycles: float) -> "Paths":
        """These paths with ``cycles`` added to each one's phase."""
        return replace(self, phase_cycles=self.phase_cycles + cycles)


def level_at_1_m(scene: Scene, profile: Profile, length_m: Real) -> Real:
    """Friis's amplitude at 1 m, in square roots of a mW, less the air's loss over ``length_m``."""
    board = profile.board
    power_dbm = board.tx_power_dbm if scene.tx_power_dbm is None else scene.tx_power_dbm
    level_dbm = power_dbm + 2 * board.antenna_gain_dbi - scene.attenuation_db_per_km / 1000 * length_m
    return amplitude(level_dbm) * (profile.wavelength_m / FOUR_PI)


def to_own_axes(vectors: Real, facing_deg: float) -> Real:
    """``vectors`` (..., 3) of the scene as (right, ahead, up) of something that faces ``facing_deg``."""
    cos, sin = cos_sin(facing_deg)
    x, y = vectors[..., 0], vectors[..., 1]
    return np.stack([x * cos - y * sin, x * sin + y * cos, vectors[..., 2]], axis=-1)


def in_view(direction: Real, board: Board) -> NDArray[np.bool_]:
    """Which unit vectors (..., 3), in the radar's axes, lie inside the board's field of view."""
    right, ahead, up = np.moveaxis(direction, -1, 0)
    (cos_azimuth, _), (_, sin_elevation) = map(cos_sin, board.field_of_view_deg)
    return (ahead > cos_azimuth * np.sqrt(right * right + ahead * ahead)) & (np.abs(up) <= sin_elevation)


def pattern_loss_db(direction: Real, beamwidth_deg: tuple[float, float] | None) -> Real:
    """One antenna's loss against its boresight, towards unit vectors (..., 3) in the radar's axes.

    The beam is Gaussian in the direction cosines, ``3.01 (sin(angle) / sin(beamwidth / 2))^2`` dB in each
    plane, down to a flat sidelobe level of -25 dB. With no beamwidth there is no loss.
    """
    if beamwidth_deg is None:
        return np.zeros(direction.shape[:-1])
    across, up = (direction[..., 2 * n] / cos_sin(beamwidth_deg[n] / 2)[1] for n in range(2))
    return np.minimum(_HALF_POWER_DB * (across * across + up * up), _SIDELOBE_DB)
