"""The scene: who is where, how they move, and the noise they are heard in."""

import logging
import math
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mmw_jcr.arrays import Real
from mmw_jcr.config import Profile, Role
from mmw_jcr.config.arguments import check_role, number
from mmw_jcr.config.documents import Section, locate, read_toml, shipped
from mmw_jcr.errors import ConfigError
from mmw_jcr.sim.exact import cos_sin, dot
from mmw_jcr.sim.scenery import Blockage, Clutter, Coordinate, FrontEnd, Ground, Vector, Wall
from mmw_jcr.sim.transmitters import Clock, Level, Narrowband, OtherRadar, OtherSender

MAX_BODIES = 1000
MAX_PATHS = 30_000
"""By way of bodies, clutter and posts. Each path needs some 20 kB while a frame is made."""
TURN_S = 1.0
"""How long a body on a route takes to turn, to stop or to start."""
CAR_RADAR_HEIGHT_M = 0.5
_USUAL_SIZE_M = {"point": (0.0, 0.0, 0.0), "person": (0.3, 0.5, 1.75), "car": (4.5, 1.8, 1.5)}
_SCENE_OF_PROFILE = {"awr1843-room": "room", "awr1843-road": "road"}


_Length = Annotated[float, Field(ge=0.1, le=30)]


class Manoeuvre(Section):
    """A spell of constant acceleration."""

    start_s: float = Field(ge=-1e9)
    """When it begins, on the scene's clock."""
    duration_s: float = Field(gt=0)
    """How long it lasts."""
    acceleration_mps2: Vector
    """(x, y) or (x, y, z) in the scene's axes."""


class Waypoint(Section):
    """The end of one straight leg of a route."""

    position_m: Vector
    """(x, y) or (x, y, z) in the scene's axes."""
    speed_mps: float = Field(default=1.2, ge=0.01, le=1000)
    """The body's speed on the way there."""
    pause_s: float = Field(default=0.0, ge=0, le=1e6)
    """How long the body stands still there. With no pause it rounds the corner."""


class Fluctuation(Section):
    """How the radar cross section (RCS) of each of a body's scatterers varies about its mean."""

    swerling: Literal[0, 1, 3] = 1
    """0 is steady, 1 is exponential, and 3 is chi-squared with four degrees of freedom."""
    time_s: float = Field(default=0.1, ge=1e-6, le=1e6)
    """The time between independent draws, which are joined smoothly."""


class Breathing(Section):
    """The sinusoidal motion of a person's chest."""

    depth_mm: float = Field(default=4.0, ge=0, le=50)
    """How far the chest moves from breathed out to breathed in."""
    per_minute: float = Field(default=15.0, gt=0, le=200)
    """The number of breaths in a minute."""


class Body(Section):
    """A point target, a person or a car, which may carry a radar. ``Body.at`` places one by range and angle.

    Vectors are (x, y) or (x, y, z) in the scene's axes: x to the right, y ahead and z up.

    Attributes:
        name: What its ``Truth`` is called.
        position_m: Where it is at time 0. For a person or a car, this is the ground under its centre.
        velocity_mps: Its velocity before any manoeuvre.
        rcs_m2: Its mean radar cross section (RCS), as seen from behind. With 0 it reflects nothing.
        phase_deg: The phase that a reflection from it adds.
        manoeuvres: Spells of constant acceleration.
        radar: ``active`` or ``passive`` if it carries the radar of that role.
        facing_deg: The boresight of its radar and of its interferer, from +y towards +x. It does not turn with
            the body. A person or a car that starts at rest also faces this way.
        clock: Its radar's crystal and trigger. Without one, the timing is perfect.
        interferer: A foreign radar, a narrowband transmitter or a second sender of the link that it carries.
        kind: ``point``, ``person`` or ``car``.
        size_m: The length (the way it moves), width and height of a person or a car. The defaults are
            (0.3, 0.5, 1.75) and (4.5, 1.8, 1.5).
        route: Waypoints that it follows from ``position_m`` at time 0. It stays at the last. It takes 1 s
            to turn, stop or start, so its velocity never jumps.
        fluctuation: How its RCS varies. By default a point is steady, and a person or a car has Swerling 1 with a
            new draw for each 0.3 m or 2 m that it and the radar travel.
        breathing: The motion of a person's chest, if it is not the default.
        mount_m: The vector from ``position_m`` to its radar. By default a car's radar is 0.5 m high on the
            bumper that it faces, and any other is at the body's centre.

    Raises:
        ConfigError: A value is unknown, out of range or not finite. The error is also a ``ValueError``.
    """

    name: str = ""
    position_m: Vector
    velocity_mps: Vector = (0.0, 0.0, 0.0)
    rcs_m2: float = Field(default=1.0, ge=0, le=1e9)
    phase_deg: Coordinate = 0.0
    manoeuvres: tuple[Manoeuvre, ...] = ()
    radar: Role | None = None
    facing_deg: Coordinate = 0.0
    clock: Clock | None = None
    interferer: Annotated[OtherRadar | Narrowband | OtherSender, Field(discriminator="kind")] | None = None
    kind: Literal["point", "person", "car"] = "point"
    size_m: tuple[_Length, _Length, _Length] | None = None
    route: tuple[Waypoint, ...] = Field(default=(), max_length=1000)
    fluctuation: Fluctuation | None = None
    breathing: Breathing | None = None
    mount_m: Vector | None = None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.route and (any(self.velocity_mps) or self.manoeuvres):
            raise ValueError("a route sets the body's velocity; leave out velocity_mps and manoeuvres")
        if self.size_m and self.kind == "point":
            raise ValueError('a point has no size_m; set kind = "person" or "car"')
        if self.breathing and self.kind != "person":
            raise ValueError('breathing belongs to a body with kind = "person"')
        if self.mount_m and not (self.radar or self.interferer):
            raise ValueError("mount_m belongs to a body with a radar or an interferer")
        return self

    @property
    def dimensions_m(self) -> tuple[float, float, float]:
        """Length, width and height: ``size_m``, or else what is usual for the kind."""
        return self.size_m or _USUAL_SIZE_M[self.kind]

    @property
    def course(self) -> tuple[Vector, tuple[Manoeuvre, ...]]:
        """The velocity before any manoeuvre, and the manoeuvres, whether given as such or as a route."""
        return _follow(self.position_m, self.route) if self.route else (self.velocity_mps, self.manoeuvres)

    @classmethod
    def at(
        cls,
        range_m: float,
        azimuth_deg: float = 0.0,
        velocity_mps: float = 0.0,
        elevation_deg: float = 0.0,
        **fields: Any,
    ) -> "Body":
        """A body that moves straight away from the origin, or straight towards it.

        Args:
            range_m: Its distance from the origin at time 0.
            azimuth_deg: Its angle from +y towards +x.
            velocity_mps: Its radial velocity, which is positive when it recedes.
            elevation_deg: Its angle above the horizontal.
            **fields: Any other attribute of a Body, such as ``rcs_m2``.
        """
        range_m, velocity_mps = number("range_m", range_m, 0), number("velocity_mps", velocity_mps)
        azimuth_deg, elevation_deg = (
            number("azimuth_deg", azimuth_deg),
            number("elevation_deg", elevation_deg),
        )
        (cos_az, sin_az), (cos_el, sin_el) = cos_sin(azimuth_deg), cos_sin(elevation_deg)
        x, y, z = sin_az * cos_el, cos_az * cos_el, sin_el
        return cls(
            position_m=(range_m * x, range_m * y, range_m * z),
            velocity_mps=(velocity_mps * x, velocity_mps * y, velocity_mps * z),
            **fields,
        )

    def motion(self, times_s: Real) -> tuple[Real, Real]:
        """Position and velocity at each time, each (time, 3)."""
        t = times_s[:, None]
        initial_mps, manoeuvres = self.course
        position = np.array(self.position_m) + np.array(initial_mps) * t
        velocity = np.zeros_like(position) + initial_mps
        for move in manoeuvres:
            since = t - move.start_s
            during = np.clip(since, 0.0, move.duration_s)
            position += np.array(move.acceleration_mps2) * (during * (since - during / 2))
            velocity += np.array(move.acceleration_mps2) * during
        return position, velocity


@lru_cache(MAX_BODIES)
def _follow(start_m: Vector, route: tuple[Waypoint, ...]) -> tuple[Vector, tuple[Manoeuvre, ...]]:
    """Straight legs at constant speed, joined by a constant acceleration that is centred on each corner."""
    legs, here, now_s = [], np.array(start_m), 0.0  # (start, velocity)
    for waypoint in route:
        step = np.array(waypoint.position_m) - here
        if (length_m := math.sqrt(dot(step, step))) > 1e-3:
            legs.append((now_s, step * (waypoint.speed_mps / length_m)))
            here, now_s = here + step, now_s + length_m / waypoint.speed_mps
        if waypoint.pause_s:
            legs.append((now_s, np.zeros(3)))
            now_s += waypoint.pause_s + (TURN_S if now_s else TURN_S / 2)
    legs.append((now_s, np.zeros(3)))
    manoeuvres = []
    for (_, before), (corner_s, after) in pairwise(legs):
        span_s = min(TURN_S, 2 * corner_s)
        change = tuple(((after - before) / span_s).tolist())
        manoeuvres.append(
            Manoeuvre.model_construct(
                start_s=corner_s - span_s / 2, duration_s=span_s, acceleration_mps2=change
            )
        )
    return tuple(legs[0][1].tolist()), tuple(manoeuvres)


class Scene(Section):
    """What the simulator shows a radar: bodies, surroundings and noise. ``load_scene`` reads one from a file.

    If no body carries an active radar, that radar stands at the origin and faces +y.

    Attributes:
        format_version: The version of the scene file, 1 or 2.
        vehicles: Bodies that may carry a radar or an interferer.
        targets: The other bodies.
        noise_dbm_per_hz: The density of thermal noise, to which the board's noise figure is added.
        attenuation_db_per_km: The loss in the air, along the whole path.
        tx_power_dbm: The power of each TX, or None for the board's typical power.
        random_phase: Whether each frame gets a new random carrier phase, on top of the paths' own.
        clutter: Patches of still scatterers.
        walls: Flat reflectors, which cause multipath.
        shadow_db: The loss each time that a path passes through a person or a car.
        front_end: The antenna pattern, the channels' errors and the TX-to-RX leakage.
        ground: A flat ground, which mirrors the path from one body's transmitter to another's radar.
        blockages: Spans of time in which the listener hears the sender weakly, or not at all.
        synthesiser: ``continuous`` if a start-frequency offset turns the phase of every later chirp, as in a
            phase-locked loop, or ``reset`` if every ramp starts at one phase. By default it is continuous on a
            link between two kits, and reset on a shared clock, as Li et al. assume for DD-QAM.

    Raises:
        ConfigError: A value is unknown, out of range or not finite, or the scene has over 30,000 paths: one for
            each post, and 1 + 3 x walls for each other scatterer. The error is also a ``ValueError``.
    """

    format_version: Literal[1, 2] = 1
    vehicles: tuple[Body, ...] = Field(default=(), max_length=MAX_BODIES)
    targets: tuple[Body, ...] = Field(default=(), max_length=MAX_BODIES)
    noise_dbm_per_hz: Level = -174.0
    attenuation_db_per_km: float = Field(default=0.0, ge=0, le=1000)
    tx_power_dbm: Level | None = None
    random_phase: bool = False
    clutter: tuple[Clutter, ...] = Field(default=(), max_length=20)
    walls: tuple[Wall, ...] = Field(default=(), max_length=20)
    shadow_db: float = Field(default=0.0, ge=0, le=200)
    front_end: FrontEnd = Field(default_factory=FrontEnd)
    ground: Ground | None = None
    blockages: tuple[Blockage, ...] = Field(default=(), max_length=1000)
    synthesiser: Literal["continuous", "reset"] | None = None

    @model_validator(mode="after")
    def _one_radar_a_role(self) -> Self:
        for role in ("active", "passive"):
            if sum(body.radar == role for body in self.bodies) > 1:
                raise ValueError(f'only one vehicle may have radar = "{role}"')
        for body in self.bodies:
            sends = isinstance(body.interferer, OtherSender)
            if body.clock and not (body.radar or sends):
                raise ValueError(
                    'a clock belongs to a body with radar = "active" or "passive", or to a second sender'
                )
            if sends and body.radar:
                raise ValueError("a second sender needs a body of its own, with no radar")
        return self

    @model_validator(mode="after")
    def _radars_are_above_the_ground(self) -> Self:
        for body in (self.radar("active"), *self.bodies) if self.ground else ():
            usual_m = body.dimensions_m[2] / 2 if body.kind != "car" else CAR_RADAR_HEIGHT_M
            height_m = body.position_m[2] + (body.mount_m[2] if body.mount_m else usual_m)
            if self.ground and (body.radar or body.interferer) and height_m <= self.ground.z_m:
                raise ValueError(
                    f"an antenna at z = {height_m:g} m is not above the ground; give its position_m a height, "
                    "or lower ground.z_m"
                )
        return self

    @model_validator(mode="after")
    def _fits_in_memory(self) -> Self:
        count = sum(1 if body.kind == "point" else 14 for body in self.bodies)
        paths = (count + sum(patch.count for patch in self.clutter)) * (1 + 3 * len(self.walls))
        paths += sum(int(wall.length_m / wall.post_spacing_m) for wall in self.walls if wall.post_spacing_m)
        if paths > MAX_PATHS:
            raise ValueError(
                f"the scene has {paths} paths, and the limit is {MAX_PATHS}; use fewer bodies, clutter, walls "
                "or posts"
            )
        return self

    @property
    def bodies(self) -> tuple[Body, ...]:
        """The vehicles, then the targets."""
        return self.vehicles + self.targets

    @property
    def only_points(self) -> bool:
        """Whether the scene holds nothing but steady points in free space, as every version 1 scene does."""
        plain = all(b.kind == "point" and not b.fluctuation and not b.mount_m for b in self.bodies)
        return plain and not (self.clutter or self.walls or self.ground or self.front_end.beamwidth_deg)

    def radar(self, role: Role) -> Body:
        """The body that carries the radar of that role."""
        check_role(role)
        for body in self.bodies:
            if body.radar == role:
                return body
        if role == "passive":
            raise ConfigError('the scene has no listener; give a vehicle radar = "passive"')
        return _ORIGIN

    def with_ppm(self, ppm: float) -> "Scene":
        """This scene with the sender's crystal that much faster than the listener's."""
        if not abs(number("ppm", ppm)) <= 500:
            raise ConfigError(f"two crystals differ by -500 to 500 ppm, not {ppm:g}")
        sender, theirs = self.radar("active"), self.radar("passive").clock or Clock()
        clock = (sender.clock or Clock()).model_copy(update={"ppm": theirs.ppm + ppm})
        vehicles, targets = (
            tuple(body for body in bodies if body is not sender) for bodies in (self.vehicles, self.targets)
        )
        vehicles = (sender.model_copy(update={"clock": clock}), *vehicles)
        return self.model_copy(update={"vehicles": vehicles, "targets": targets})


_ORIGIN = Body(name="radar", position_m=(0.0, 0.0, 0.0), rcs_m2=0.0, radar="active")


def load_scene(scene: str | Path) -> Scene:
    """Load a scene for the simulator.

    Args:
        scene: A shipped scene's name, such as ``road``, or the path of a TOML file.

    Raises:
        ConfigError: There is no such scene, or the file has a mistake, whose line the message gives.
    """
    loaded = read_toml(Scene, locate(scene, shipped("profiles") / "scenes", "scene"))
    if loaded.only_points and all(body.radar == "active" for body in (*loaded.vehicles, *loaded.targets)):
        logging.getLogger(__name__).warning("%s has no targets, so its frames hold only noise", scene)
    return loaded


def default_scene(profile: Profile) -> Scene:
    """The shipped scene that was made for the profile, or else three targets scaled to its limits."""
    if profile.name in _SCENE_OF_PROFILE:
        return load_scene(_SCENE_OF_PROFILE[profile.name])
    if profile.has_pilots or (profile.link and profile.link.is_burst):
        return load_scene("two-kits")
    if profile.board.ideal:
        return load_scene("paper")
    reach = profile.max_range_m
    speed = min(profile.max_velocity_mps / 2, reach / 25)
    targets = []
    for name, share, azimuth, velocity in (("a", 0.2, -20, speed), ("b", 0.4, 5, 0), ("c", 0.6, 25, -speed)):
        range_m = share * reach
        rcs_m2 = min(range_m * range_m * range_m * range_m / 5e4, 1e9)  # equally strong echoes
        targets.append(Body.at(range_m, azimuth, velocity, name=name, rcs_m2=rcs_m2))
    return Scene(targets=tuple(targets))
