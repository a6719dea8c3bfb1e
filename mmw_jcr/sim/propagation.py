"""From a scene to paths: their lengths, losses and directions at each chirp."""

from dataclasses import dataclass

import numpy as np

from mmw_jcr.arrays import Real
from mmw_jcr.config import Board, Profile
from mmw_jcr.sim.bodies import antenna_m
from mmw_jcr.sim.exact import dot
from mmw_jcr.sim.multipath import Tracer
from mmw_jcr.sim.paths import FOUR_PI, NEAREST_M, Paths, in_view, level_at_1_m, to_own_axes
from mmw_jcr.sim.scene import Body, Scene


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
    """The centres of ``bodies`` from the antenna of ``radar``, at each of ``times_s``."""
    motion = np.zeros((2, len(times_s), len(bodies), 3))
    for column, body in enumerate(bodies):
        motion[:, :, column] = body.motion(times_s)
        motion[0, :, column, 2] += body.dimensions_m[2] / 2
    motion -= np.array([antenna_m(radar, times_s), radar.motion(times_s)[1]])[:, :, None]
    position, velocity = to_own_axes(motion, radar.facing_deg)
    range_m = np.maximum(np.sqrt(dot(position, position)), NEAREST_M)
    direction = position / range_m[..., None]
    return Sight(position, velocity, range_m, dot(direction, velocity), direction, in_view(direction, board))


def trace(
    scene: Scene, profile: Profile, sender: Body, listener: Body, times_s: Real, seed: int = 0
) -> list[Paths]:
    """A radar's own echoes, or the direct and scattered paths from one body to another.

    Args:
        scene: What lies between them.
        profile: Gives the board and the wavelength.
        sender: The body that transmits.
        listener: The body that receives, which is ``sender`` for a radar's own echoes.
        times_s: The middle of each chirp, on the scene's clock.
        seed: Draws the clutter, the gaits and the fluctuation.
    """
    if not scene.only_points:
        tracer = Tracer(scene, profile, sender, listener, times_s, seed)
        return tracer.direct() + tracer.off_bodies() + tracer.off_scenery(times_s)
    scatterers = [b for b in scene.bodies if b is not sender and b is not listener and b.rcs_m2 > 0]
    paths = [direct(scene, profile, sender, listener, times_s)] if sender is not listener else []
    for start in range(0, len(scatterers), 32):
        paths.append(bounced(scene, profile, sender, listener, scatterers[start : start + 32], times_s))
    return paths


def direct(scene: Scene, profile: Profile, sender: Body, listener: Body, times_s: Real) -> Paths:
    """Friis: ``Pr = Pt G^2 (wavelength / 4 pi R)^2``."""
    out = sight(sender, [listener], profile.board, times_s)
    back = sight(listener, [sender], profile.board, times_s)
    level = level_at_1_m(scene, profile, out.range_m) / out.range_m * (out.visible & back.visible)
    return Paths(out.range_m, out.rate_mps, level, out.direction, back.direction, np.zeros(1))


def bounced(
    scene: Scene, profile: Profile, sender: Body, listener: Body, scatterers: list[Body], times_s: Real
) -> Paths:
    """The radar equation: ``Pr = Pt G^2 wavelength^2 rcs / ((4 pi)^3 R1^2 R2^2)``."""
    out = sight(sender, scatterers, profile.board, times_s)
    back = out if listener is sender else sight(listener, scatterers, profile.board, times_s)
    length_m = out.range_m + back.range_m
    reflection = np.sqrt(np.array([body.rcs_m2 for body in scatterers]) / FOUR_PI)
    level = level_at_1_m(scene, profile, length_m) * reflection / (out.range_m * back.range_m)
    return Paths(
        length_m,
        out.rate_mps + back.rate_mps,
        level * (out.visible & back.visible),
        out.direction,
        back.direction,
        np.array([body.phase_deg for body in scatterers]) / 360,
    )
