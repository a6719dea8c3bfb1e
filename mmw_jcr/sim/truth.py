"""Where the bodies of a scene really are. This is for scoring, and no receiver may see it."""

import math
from dataclasses import dataclass

import numpy as np

from mmw_jcr.arrays import Real
from mmw_jcr.config import Profile, Role
from mmw_jcr.sim.bodies import antenna_m, scatterers
from mmw_jcr.sim.course import AT_REST_MPS
from mmw_jcr.sim.exact import dot
from mmw_jcr.sim.paths import NEAREST_M, to_own_axes
from mmw_jcr.sim.propagation import sight
from mmw_jcr.sim.scene import Body, Scene
from mmw_jcr.sim.surroundings import Shadows


@dataclass(frozen=True)
class Truth:
    """Where a body really is in the middle of a frame, in the receiving radar's axes. It is for scoring only.

    Positions, angles and range are those of the body's geometric centre, seen from the radar's antenna.
    Velocities are relative to the radar.

    Attributes:
        name: The body's name.
        x_m: Its position to the right of the radar.
        y_m: Its position along boresight.
        vx_mps: Its velocity along x.
        vy_mps: Its velocity along y.
        range_m: Its distance.
        velocity_mps: The range rate, which is positive when it recedes.
        azimuth_rad: atan2(x, y).
        elevation_rad: atan2(z, hypot(x, y)).
        visible: Whether the centre is inside the field of view, at any range and whatever stands before it.
        kind: ``point``, ``person`` or ``car``.
        z_m: Its height above the antenna.
        length_m: Its size along its heading.
        width_m: Its size across its heading.
        moving: Whether it moves over the ground, at more than 0.05 m/s.
        echo_x_m: The plain mean x of the scatterers that face the radar.
        echo_y_m: Their mean y.
        in_range: Whether that mean position is nearer than the profile's largest range.
        shadow_db: The one-way loss through other bodies on the straight line to the centre.
    """

    name: str
    x_m: float
    y_m: float
    vx_mps: float
    vy_mps: float
    range_m: float
    velocity_mps: float
    azimuth_rad: float
    elevation_rad: float
    visible: bool
    kind: str = "point"
    z_m: float = 0.0
    length_m: float = 0.0
    width_m: float = 0.0
    moving: bool = False
    echo_x_m: float = math.nan
    echo_y_m: float = math.nan
    in_range: bool = True
    shadow_db: float = 0.0


def true_states(scene: Scene, profile: Profile, role: Role, time_s: Real, seed: int) -> list[Truth]:
    """Every body but the radar of ``role``, at the one time in ``time_s``, as that radar sees it."""
    radar, sender = scene.radar(role), scene.radar("active")
    numbers = {id(body): number for number, body in enumerate(scene.bodies)}
    bodies = list({id(body): body for body in (sender, *scene.bodies) if body is not radar}.values())
    seen, origin_m = sight(radar, bodies, profile.board, time_s), antenna_m(radar, time_s)[0]
    centres_m = origin_m + to_own_axes(seen.position_m[0], -radar.facing_deg)
    owners = np.array([numbers.get(id(body), -1) for body in bodies])
    shadows_db = Shadows(scene, float(time_s[0]), (radar, sender)).loss_db(origin_m, centres_m, owners)
    truths = []
    for column, body in enumerate(bodies):
        (x, y, z), (vx, vy, _) = seen.position_m[0, column].tolist(), seen.velocity_mps[0, column].tolist()
        radial = float(seen.range_m[0, column]), float(seen.rate_mps[0, column])
        angles = math.atan2(x, y), math.atan2(z, math.hypot(x, y))
        echo = [x, y, z]
        if body.kind != "point":
            facing_m = _facing_m(body, int(owners[column]), origin_m, time_s, seed)
            echo = to_own_axes(facing_m, radar.facing_deg).mean(axis=0).tolist() if len(facing_m) else echo
        truths.append(
            Truth(
                body.name,
                x,
                y,
                vx,
                vy,
                *radial,
                *angles,
                bool(seen.visible[0, column]),
                kind=body.kind,
                z_m=z,
                length_m=body.dimensions_m[0],
                width_m=body.dimensions_m[1],
                moving=math.hypot(*body.motion(time_s)[1][0]) > AT_REST_MPS,
                echo_x_m=echo[0],
                echo_y_m=echo[1],
                in_range=math.hypot(*echo) < profile.max_range_m,
                shadow_db=float(shadows_db[column]),
            )
        )
    return truths


def _facing_m(body: Body, number: int, origin_m: Real, time_s: Real, seed: int) -> Real:
    """From ``origin_m`` to each of the body's scatterers that faces it, (scatterer, 3)."""
    points = scatterers(body, number, time_s, 0, seed)
    step = points.position_m[0] - origin_m
    return step[points.aspect(-step / np.maximum(np.sqrt(dot(step, step)), NEAREST_M)[:, None]) > 0]
