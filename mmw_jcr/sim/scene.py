"""The scene: who is where, how they move, and the noise they are heard in."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mmw_jcr.config import Profile, Role
from mmw_jcr.config.documents import Section, locate, read_toml, shipped
from mmw_jcr.errors import ConfigError
from mmw_jcr.sim.exact import Real, cos_sin

MAX_BODIES = 1000


def _with_height(value: Any) -> Any:
    return (*value, 0.0) if isinstance(value, list | tuple) and len(value) == 2 else value


_Coordinate = Annotated[float, Field(ge=-1e6, le=1e6)]
_Level = Annotated[float, Field(ge=-300, le=100)]
_Frequency = Annotated[float, Field(ge=1, le=1000)]
_Span = Annotated[float, Field(ge=1e-3, le=1e6)]
_Delay = Annotated[float, Field(ge=-1e9, le=1e9)]
Vector = Annotated[tuple[_Coordinate, _Coordinate, _Coordinate], BeforeValidator(_with_height)]
"""[x, y] or [x, y, z]."""


class Manoeuvre(Section):
    """A spell of constant acceleration."""

    start_s: float
    duration_s: float = Field(gt=0)
    acceleration_mps2: Vector


class OtherRadar(Section):
    """An FMCW radar that is no part of the link. What is absent is as in the simulated radar's profile."""

    kind: Literal["radar"] = "radar"
    power_dbm: _Level | None = None
    start_ghz: _Frequency | None = None
    slope_mhz_per_us: float | None = Field(default=None, ge=-1e4, le=1e4)
    idle_us: float | None = Field(default=None, ge=0, le=1e6)
    ramp_end_us: _Span | None = None
    chirps: int | None = Field(default=None, ge=1, le=10**6)
    period_ms: _Span | None = None
    delay_us: _Delay = 0.0
    """When one of its frames starts. It has always been running."""


class Narrowband(Section):
    """A transmitter on a fixed channel: a plain carrier if the bandwidth is 0."""

    kind: Literal["narrowband"] = "narrowband"
    power_dbm: _Level | None = None
    frequency_ghz: _Frequency
    bandwidth_mhz: float = Field(default=0.0, ge=0, le=200)
    duty: float = Field(default=1.0, gt=0, le=1)
    """Share of each period, from its start, for which it sends."""
    period_ms: _Span = 1.0
    delay_us: _Delay = 0.0


class Clock(Section):
    """A radar's own crystal and trigger input. Having one also gives it a new carrier phase at each start."""

    ppm: float = Field(default=0.0, ge=-1000, le=1000)
    """Positive for a crystal that runs fast."""
    drift_ppm_per_s: float = Field(default=0.0, ge=-10, le=10)
    delay_ns: float = Field(default=0.0, ge=-1e6, le=1e6)
    """From the common trigger to the start of a frame."""
    jitter_ns: float = Field(default=0.0, ge=0, le=1e6)
    """Standard deviation of that delay, from frame to frame."""
    phase_noise_deg: float = Field(default=0.0, ge=0, le=360)
    """Standard deviation of the carrier's random step from one chirp to the next."""
    profile_phase_deg: float = Field(default=0.0, ge=0, le=180)
    """Each of the chip's four profiles turns what it sends by up to this, drawn anew at each start."""


class Body(Section):
    """A vehicle or a point target: one scatterer, which may carry a radar."""

    name: str = ""
    position_m: Vector
    velocity_mps: Vector = (0.0, 0.0, 0.0)
    rcs_m2: float = Field(default=1.0, ge=0, le=1e9)
    phase_deg: _Coordinate = 0.0
    """Phase that a reflection from this body adds."""
    manoeuvres: tuple[Manoeuvre, ...] = ()
    radar: Role | None = None
    facing_deg: _Coordinate = 0.0
    """Boresight of the radar and of the interferer, from +y towards +x."""
    clock: Clock | None = None
    """Of the radar. Without one, its timing is perfect."""
    interferer: Annotated[OtherRadar | Narrowband, Field(discriminator="kind")] | None = None

    @classmethod
    def at(
        cls,
        range_m: float,
        azimuth_deg: float = 0.0,
        velocity_mps: float = 0.0,
        elevation_deg: float = 0.0,
        **fields: Any,
    ) -> "Body":
        """A body that moves straight away from the origin (towards it, for a negative velocity)."""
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
        position = np.array(self.position_m) + np.array(self.velocity_mps) * t
        velocity = np.zeros_like(position) + self.velocity_mps
        for move in self.manoeuvres:
            since = t - move.start_s
            during = np.clip(since, 0.0, move.duration_s)
            position += np.array(move.acceleration_mps2) * (during * (since - during / 2))
            velocity += np.array(move.acceleration_mps2) * during
        return position, velocity


class Scene(Section):
    """Version 1 of the scene file. With no active vehicle, the radar stands at the origin and faces +y."""

    format_version: Literal[1] = 1
    vehicles: tuple[Body, ...] = Field(default=(), max_length=MAX_BODIES)
    targets: tuple[Body, ...] = Field(default=(), max_length=MAX_BODIES)
    noise_dbm_per_hz: _Level = -174.0
    """Thermal noise; the board's noise figure is added."""
    attenuation_db_per_km: float = Field(default=0.0, ge=0, le=1000)
    tx_power_dbm: _Level | None = None
    """Of each TX; the board's typical power if absent."""
    random_phase: bool = False
    """Turn each frame by a new random carrier phase, on top of the paths' own."""

    @model_validator(mode="after")
    def _one_radar_a_role(self) -> Self:
        for role in ("active", "passive"):
            if sum(body.radar == role for body in self.bodies) > 1:
                raise ValueError(f'only one vehicle may have radar = "{role}"')
        if any(body.clock and not body.radar for body in self.bodies):
            raise ValueError('a clock belongs to a body with radar = "active" or "passive"')
        return self

    @property
    def bodies(self) -> tuple[Body, ...]:
        return self.vehicles + self.targets

    def radar(self, role: Role) -> Body:
        """The body that carries the radar of that role."""
        for body in self.bodies:
            if body.radar == role:
                return body
        if role == "passive":
            raise ConfigError('the scene has no listener; give a vehicle radar = "passive"')
        return _ORIGIN

    def with_ppm(self, ppm: float) -> "Scene":
        """This scene with the sender's crystal that much faster than the listener's."""
        if not abs(ppm) <= 500:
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
    """Load a shipped scene by name, or a TOML file."""
    return read_toml(Scene, locate(scene, shipped("profiles") / "scenes", "scene"))


def default_scene(profile: Profile) -> Scene:
    """The paper's cars for its radar, two kits for a pilot link, or else three targets scaled to the profile."""
    if profile.has_pilots:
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
