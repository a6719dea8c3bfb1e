"""From a scene to paths: their lengths, losses and directions at each chirp."""

import math
from dataclasses import dataclass

import numpy as np

from mmw_jcr.config import Board, Profile
from mmw_jcr.sim.exact import Real, amplitude, cos_sin, dot
from mmw_jcr.sim.scene import Body, Scene

_FOUR_PI = 4 * math.pi
_NEAREST_M = 1e-3


@dataclass(frozen=True)
class Paths:
    """Every way from a transmitter to a receiver. Arrays are (chirp, path) unless noted."""

    length_m: Real
    rate_mps: Real  # of the length
    amplitude: Real  # square root of the mW received from one TX at full power; 0 when out of view
    departure: Real  # (chirp, path, 3): unit vector in the transmitter's own axes
    arrival: Real  # (chirp, path, 3): unit vector in the receiver's own axes
    phase_cycles: Real  # added by reflection; broadcasts against (chirp, path)


@dataclass(frozen=True)
class Sight:
    """Bodies as one radar sees them, in its own axes. Arrays are (time, body) or (time, body, 3)."""

    position_m: Real
    velocity_mps: Real
    range_m: Real
    rate_mps: Real
    direction: Real
    visible: np.ndarray


def sight(radar: Body, bodies: list[Body], board: Board, times_s: Real) -> Sight:
    motion = np.zeros((2, len(times_s), len(bodies), 3))
    for column, body in enumerate(bodies):
        motion[:, :, column] = body.motion(times_s)
    motion -= np.array(radar.motion(times_s))[:, :, None]
    cos, sin = cos_sin(radar.facing_deg)
    x, y = motion[..., 0], motion[..., 1]
    motion[..., 0], motion[..., 1] = x * cos - y * sin, x * sin + y * cos
    position, velocity = motion
    range_m = np.maximum(np.sqrt(dot(position, position)), _NEAREST_M)
    direction = position / range_m[..., None]
    right, ahead, up = np.moveaxis(direction, -1, 0)
    (cos_azimuth, _), (_, sin_elevation) = map(cos_sin, board.field_of_view_deg)
    visible = (ahead > cos_azimuth * np.sqrt(right * right + ahead * ahead)) & (np.abs(up) <= sin_elevation)
    return Sight(position, velocity, range_m, dot(direction, velocity), direction, visible)


def trace(scene: Scene, profile: Profile, sender: Body, listener: Body, times_s: Real) -> list[Paths]:
    """A radar's own echoes, or the direct and once-bounced paths from one body to another."""
    scatterers = [b for b in scene.bodies if b is not sender and b is not listener and b.rcs_m2 > 0]
    paths = [direct(scene, profile, sender, listener, times_s)] if sender is not listener else []
    for start in range(0, len(scatterers), 32):
        paths.append(bounced(scene, profile, sender, listener, scatterers[start : start + 32], times_s))
    return paths


def direct(scene: Scene, profile: Profile, sender: Body, listener: Body, times_s: Real) -> Paths:
    """Friis: ``Pr = Pt G^2 (wavelength / 4 pi R)^2``."""
    out = sight(sender, [listener], profile.board, times_s)
    back = sight(listener, [sender], profile.board, times_s)
    level = _level(scene, profile, out.range_m) / out.range_m * (out.visible & back.visible)
    return Paths(out.range_m, out.rate_mps, level, out.direction, back.direction, np.zeros(1))


def bounced(
    scene: Scene, profile: Profile, sender: Body, listener: Body, scatterers: list[Body], times_s: Real
) -> Paths:
    """The radar equation: ``Pr = Pt G^2 wavelength^2 rcs / ((4 pi)^3 R1^2 R2^2)``."""
    out = sight(sender, scatterers, profile.board, times_s)
    back = out if listener is sender else sight(listener, scatterers, profile.board, times_s)
    length_m = out.range_m + back.range_m
    reflection = np.sqrt(np.array([body.rcs_m2 for body in scatterers]) / _FOUR_PI)
    level = _level(scene, profile, length_m) * reflection / (out.range_m * back.range_m)
    return Paths(
        length_m,
        out.rate_mps + back.rate_mps,
        level * (out.visible & back.visible),
        out.direction,
        back.direction,
        np.array([body.phase_deg for body in scatterers]) / 360,
    )


def _level(scene: Scene, profile: Profile, length_m: Real) -> Real:
    board = profile.board
    power_dbm = board.tx_power_dbm if scene.tx_power_dbm is None else scene.tx_power_dbm
    level_dbm = power_dbm + 2 * board.antenna_gain_dbi - scene.attenuation_db_per_km / 1000 * length_m
    return amplitude(level_dbm) * (profile.wavelength_m / _FOUR_PI)
