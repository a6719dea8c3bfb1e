"""People and cars as sets of point scatterers that move, fluctuate and face one way.

A body's own axes are (right, ahead, up), from the point on the ground under its centre.

A person has 14 scatterers: head, chest, back, abdomen, and two each of upper arm, forearm, thigh, shin and foot.
The swing of the limbs dies away below 0.6 m/s, and then only breathing is left. A car has 14 too: four corners,
two number plates, two wing mirrors, two doors and four wheels. Its far side is hidden.
"""

import math
from dataclasses import dataclass

import numpy as np

from mmw_jcr.arrays import Real
from mmw_jcr.sim import streams
from mmw_jcr.sim.course import course_of
from mmw_jcr.sim.exact import cos_sin, cos_sin_cycles, dot, normals, smooth_step, uniforms
from mmw_jcr.sim.paths import to_own_axes
from mmw_jcr.sim.scene import CAR_RADAR_HEIGHT_M, Body, Breathing

STRIDE_HEIGHTS = 0.8
"""The length of two steps, as a share of the walker's height."""
RIM_SHARE = 0.7
"""How far out on a wheel its scatterer sits, as a share of the tyre's radius."""
_FULL_SWING_MPS = 0.6
_TWO_PI = 2 * math.pi
_FLUCTUATION_M = {"person": 0.3, "car": 2.0}  # the way travelled between independent draws of the RCS

# Each row is a scatterer. Its position is in widths, lengths and heights, and its share of the RCS holds from
# behind. Towards a unit vector d it shows max(all round + normal . d, 0) of that share.
# A limb's velocity is the walker's times (1 + first cos(gait) + second cos(2 gait)), so a foot stands still
# for a part of each stride and then swings at 8/3 of the walking speed. An arm swings against its leg.
# fmt: off
_PERSON = np.array([
    # right ahead  up    share  all round, normal  first  second breath
    [ 0.00,  0.05, 0.93, 0.08,  1.0,  0.0,  0.0,   0.00,  0.05,  0.0],  # head
    [ 0.00,  0.40, 0.73, 0.30,  0.5,  0.0,  0.5,   0.00,  0.10,  1.0],  # chest
    [ 0.00, -0.40, 0.75, 0.30,  0.5,  0.0, -0.5,   0.00,  0.10, -0.2],  # back
    [ 0.00,  0.00, 0.55, 0.20,  1.0,  0.0,  0.0,   0.00,  0.15,  0.5],  # abdomen
    [-0.45,  0.00, 0.72, 0.05,  0.7, -0.5,  0.0,  -0.25,  0.05,  0.0],  # upper arms
    [ 0.45,  0.00, 0.72, 0.05,  0.7,  0.5,  0.0,   0.25,  0.05,  0.0],
    [-0.50,  0.10, 0.50, 0.03,  0.7, -0.5,  0.0,  -0.70,  0.00,  0.0],  # forearms
    [ 0.50,  0.10, 0.50, 0.03,  0.7,  0.5,  0.0,   0.70,  0.00,  0.0],
    [-0.20,  0.05, 0.40, 0.07,  1.0,  0.0,  0.0,   0.45,  0.10,  0.0],  # thighs
    [ 0.20,  0.05, 0.40, 0.07,  1.0,  0.0,  0.0,  -0.45,  0.10,  0.0],
    [-0.20, -0.10, 0.18, 0.05,  1.0,  0.0,  0.0,   0.95,  0.25,  0.0],  # shins
    [ 0.20, -0.10, 0.18, 0.05,  1.0,  0.0,  0.0,  -0.95,  0.25,  0.0],
    [-0.20,  0.10, 0.03, 0.02,  1.0,  0.0,  0.0,   4 / 3, 1 / 3, 0.0],  # feet
    [ 0.20,  0.10, 0.03, 0.02,  1.0,  0.0,  0.0,  -4 / 3, 1 / 3, 0.0],
])
_CAR = np.array([
    # right ahead  up    share  all round, normal
    [-0.45,  0.47, 0.45, 0.25,  0.0, -0.7,  0.7],  # corners
    [ 0.45,  0.47, 0.45, 0.25,  0.0,  0.7,  0.7],
    [-0.45, -0.47, 0.50, 0.25,  0.0, -0.7, -0.7],
    [ 0.45, -0.47, 0.50, 0.25,  0.0,  0.7, -0.7],
    [ 0.00,  0.50, 0.33, 0.50,  0.0,  0.0,  1.0],  # number plates
    [ 0.00, -0.50, 0.40, 0.50,  0.0,  0.0, -1.0],
    [-0.50,  0.15, 0.65, 0.15,  0.1, -1.0,  0.0],  # wing mirrors
    [ 0.50,  0.15, 0.65, 0.15,  0.1,  1.0,  0.0],
    [-0.50, -0.10, 0.45, 0.40,  0.0, -1.0,  0.0],  # doors
    [ 0.50, -0.10, 0.45, 0.40,  0.0,  1.0,  0.0],
    [-0.47,  0.30, 0.21, 0.05,  0.0, -0.9,  0.3],  # the wheels' hubs, whose height is the tyres' radius
    [ 0.47,  0.30, 0.21, 0.05,  0.0,  0.9,  0.3],
    [-0.47, -0.30, 0.21, 0.05,  0.0, -0.9, -0.3],
    [ 0.47, -0.30, 0.21, 0.05,  0.0,  0.9, -0.3],
])
# fmt: on
_WHEELS = slice(10, 14)
_PARTS = {"point": np.array([[0.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0]]), "person": _PERSON, "car": _CAR}


@dataclass(frozen=True)
class Scatterers:
    """Point scatterers during one frame, in the scene's axes."""

    position_m: Real  # (time, scatterer, 3); a time axis of length 1 if they are still
    rcs_m2: Real  # (scatterer,), before the aspect counts
    phase_cycles: Real  # (scatterer,), added by reflection
    all_round: Real  # (scatterer,)
    normal: Real  # (scatterer, 3)
    owner: np.ndarray  # (scatterer,): the body's index in the scene, or -1

    def aspect(self, direction: Real) -> Real:
        """The share of its RCS that each one shows towards its unit vector (scatterer, 3); 0 if hidden."""
        return np.maximum(self.all_round + dot(self.normal, direction), 0.0)

    @classmethod
    def joined(cls, sets: list["Scatterers"]) -> "Scatterers":
        """All of ``sets``, which share their times, as one."""
        columns = zip(*(vars(one).values() for one in sets), strict=True)
        return cls(np.concatenate(next(columns), axis=1), *map(np.concatenate, columns))


def scatterers(
    body: Body, number: int, times_s: Real, middle: int, seed: int, radar_way_m: float = 0.0
) -> Scatterers:
    """The scatterers of one body.

    Args:
        body: A point, a person or a car.
        number: Its index in the scene, which keys its random draws together with ``seed``.
        times_s: When the positions are wanted, with axis (time,).
        middle: The index of the time at which the RCS and the normals are taken.
        seed: Draws the phases of gait, breath, wheels and reflections, and the fluctuation.
        radar_way_m: How far the radar has travelled, which also changes the aspect.
    """
    parts = _PARTS[body.kind]
    position, velocity = body.motion(times_s)
    share, all_round = parts[:, 3], parts[:, 4]
    normal = np.column_stack([parts[:, 5:7], np.zeros(len(parts))])
    phase, way_m = np.full(len(parts), body.phase_deg / 360), 0.0
    position = position[:, None]
    if body.kind != "point":
        course, draws = course_of(body), uniforms(len(parts) + 4, seed, streams.BODY, number, 0)
        distance_m, heading_deg = course.distance_m(times_s), course.heading_deg(times_s)
        cos, sin = cos_sin_cycles(heading_deg[:, None] / 360)
        if body.kind == "person":
            ahead, up = _walk(body, times_s, distance_m, np.sqrt(dot(velocity, velocity)), draws)
        else:
            forwards = velocity[middle, 0] * sin[middle, 0] + velocity[middle, 1] * cos[middle, 0] >= 0
            ahead, up = _roll(body, distance_m if forwards else -distance_m, draws)
        length, width, height = body.dimensions_m
        right, ahead, up = parts[:, 0] * width, parts[:, 1] * length + ahead, parts[:, 2] * height + up
        position = position + np.stack([right * cos + ahead * sin, ahead * cos - right * sin, up], axis=-1)
        share = share / math.fsum(share * np.maximum(all_round - normal[:, 1], 0.0))
        normal = to_own_axes(normal, -float(heading_deg[middle]))
        phase, way_m = phase + draws[4:], float(distance_m[middle]) + radar_way_m
    rcs_m2 = (
        body.rcs_m2
        * share
        * _fluctuation(body, float(times_s[middle]), way_m, (seed, streams.FLUCTUATION, number))
    )
    return Scatterers(position, rcs_m2, phase, all_round, normal, np.full(len(parts), number))


def _walk(body: Body, times_s: Real, distance_m: Real, speed_mps: Real, draws: Real) -> tuple[Real, Real]:
    """How far gait and breath move each scatterer ahead and up, (time, scatterer)."""
    height_m, breathing = body.dimensions_m[2], body.breathing or Breathing()
    stride_m = STRIDE_HEIGHTS * height_m
    cos, sin = cos_sin_cycles(distance_m[:, None] / stride_m + draws[0])
    swing = smooth_step(speed_mps[:, None] / _FULL_SWING_MPS)
    first, second, breath = _PERSON[:, 7:].T
    chest = cos_sin_cycles(times_s[:, None] * (breathing.per_minute / 60) + draws[1])[1]
    ahead = (first + second * cos) * (sin * swing * (stride_m / _TWO_PI))
    bob = (cos * cos - 0.5) * swing * (0.025 * height_m)
    return ahead + breath * (chest * (breathing.depth_mm / 2000)), bob * np.minimum(2 * _PERSON[:, 2], 1.0)


def _roll(body: Body, distance_m: Real, draws: Real) -> tuple[Real, Real]:
    """How far each wheel's scatterer is ahead of its hub and above it, (time, scatterer)."""
    radius_m = _CAR[-1, 2] * body.dimensions_m[2]
    cos, sin = cos_sin_cycles(distance_m[:, None] / (_TWO_PI * radius_m) + draws[:4])
    ahead, up = np.zeros((2, len(distance_m), len(_CAR)))
    ahead[:, _WHEELS], up[:, _WHEELS] = RIM_SHARE * radius_m * sin, RIM_SHARE * radius_m * cos
    return ahead, up


def _fluctuation(body: Body, time_s: float, way_m: float, key: tuple[int, ...]) -> Real:
    """Each scatterer's RCS against its mean: the mean square of two or four Gaussian processes.

    A process moves from one independent draw to the next along a quarter circle, which keeps its variance.
    """
    count = len(_PARTS[body.kind])
    if body.fluctuation:
        swerling, progress = body.fluctuation.swerling, time_s / body.fluctuation.time_s
    else:
        swerling, progress = (0, 0.0) if body.kind == "point" else (1, way_m / _FLUCTUATION_M[body.kind])
    if swerling == 0:
        return np.ones(count)
    draw, degrees = math.floor(abs(progress)), swerling + 1
    cos, sin = cos_sin(90 * (abs(progress) - draw))
    value = cos * normals(degrees * count, *key, draw) + sin * normals(degrees * count, *key, draw + 1)
    total = np.zeros(count)
    for row in value.reshape(degrees, count):
        total += row * row
    return total / degrees


def antenna_m(body: Body, times_s: Real) -> Real:
    """Where the body's radar is at each time, (time, 3).

    With no ``mount_m``, a car's is in the middle of the bumper that it faces at time 0, and a person's is
    at the body's centre.
    """
    position = body.motion(times_s)[0]
    if body.mount_m:
        return position + body.mount_m
    if body.kind == "car":
        heading_deg = float(course_of(body).heading_deg(np.zeros(1))[0])
        cos, sin = cos_sin(heading_deg)
        reach_m = body.dimensions_m[0] / (2 if cos_sin(body.facing_deg - heading_deg)[0] >= 0 else -2)
        return position + np.array([reach_m * sin, reach_m * cos, CAR_RADAR_HEIGHT_M])
    position[:, 2] += body.dimensions_m[2] / 2
    return position
