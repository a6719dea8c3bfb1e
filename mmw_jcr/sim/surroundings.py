"""What lies round a path: still scatterers, walls that mirror it and bodies that shadow it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Real
from mmw_jcr.sim import streams
from mmw_jcr.sim.bodies import Scatterers
from mmw_jcr.sim.course import course_of
from mmw_jcr.sim.exact import amplitude, dot, normals, uniforms
from mmw_jcr.sim.paths import to_own_axes
from mmw_jcr.sim.scene import Body, Scene
from mmw_jcr.sim.scenery import Clutter, Wall

_POST_SPREAD_DB = 3.0
_OPAQUE_M = 0.25  # a path that is inside a body for less than this loses that much less


@lru_cache(8)
def clutter_scatterers(patches: tuple[Clutter, ...], seed: int) -> Scatterers:
    """The scatterers of one or more patches of clutter, as ``seed`` places them."""
    sets = []
    for number, patch in enumerate(patches):
        key = (seed, streams.CLUTTER, number)
        shares = uniforms(3 * patch.count, *key, 0).reshape(-1, 3)
        positions_m = patch.from_m + shares * np.subtract(patch.to_m, patch.from_m)
        sets.append(_still(positions_m, patch.rcs_m2, patch.spread_db, key))
    return Scatterers.joined(sets)


@lru_cache(64)
def post_scatterers(wall: Wall, number: int, seed: int) -> Scatterers:
    """The posts of the scene's wall of that number, at half its height. The seed places the first."""
    key, spacing_m = (seed, streams.POSTS, number), wall.post_spacing_m or math.inf
    first = float(uniforms(1, *key, 0)[0])
    count = max(math.ceil(wall.length_m / spacing_m - first), 0)
    shares = (first + np.arange(count)[:, None]) * (spacing_m / wall.length_m)
    ground = wall.from_m + shares * np.subtract(wall.to_m, wall.from_m)
    return _still(
        np.column_stack([ground, np.full(count, wall.height_m / 2)]), wall.post_rcs_m2, _POST_SPREAD_DB, key
    )


def _still(places_m: Real, median_m2: float, spread_db: float, key: tuple[int, ...]) -> Scatterers:
    count = len(places_m)
    rcs_m2 = median_m2 * amplitude(2 * spread_db * normals(count, *key, 1))
    phase = uniforms(count, *key, 2)
    return Scatterers(places_m[None], rcs_m2, phase, np.ones(count), np.zeros((count, 3)), np.full(count, -1))


class Mirror:
    """The plane of a wall. Points and directions are (..., 3) in the scene's axes."""

    def __init__(self, wall: Wall) -> None:
        self.wall = wall
        self._origin = np.array([*wall.from_m, 0.0])
        self._along = (np.array([*wall.to_m, 0.0]) - self._origin) / wall.length_m
        self._normal = np.array([self._along[1], -self._along[0], 0.0])

    def reflected(self, direction: Real) -> Real:
        """The direction after a bounce."""
        return direction - 2 * dot(direction, self._normal)[..., None] * self._normal

    def image(self, point_m: Real) -> Real:
        """The point's mirror image."""
        return self._origin + self.reflected(point_m - self._origin)

    def bounce(self, start_m: Real, ends_m: Real) -> tuple[Real, NDArray[np.bool_]]:
        """Where the ray from ``start_m`` to each of ``ends_m`` meets the plane, and whether the wall is there."""
        near, far = dot(start_m - self._origin, self._normal), dot(ends_m - self._origin, self._normal)
        same_side = near * far > 0
        image = self.image(start_m)
        point = image + (ends_m - image) * (near / np.where(same_side, near + far, 1.0))[..., None]
        along, up = dot(point - self._origin, self._along), point[..., 2]
        within = (along >= 0) & (along <= self.wall.length_m) & (up >= 0) & (up <= self.wall.height_m)
        return point, same_side & within


@dataclass(frozen=True)
class _Box:
    owner: int
    centre_m: Real
    heading_deg: float
    half_m: Real  # across, along and up


class Shadows:
    """The people and cars of a scene at ``time_s``, as boxes. Those in ``carriers`` cast no shadow."""

    def __init__(self, scene: Scene, time_s: float, carriers: tuple[Body, ...]) -> None:
        self._loss_db, self._boxes, when = scene.shadow_db, [], np.array([time_s])
        for number, body in enumerate(scene.bodies if scene.shadow_db else ()):
            if body.kind != "point" and not any(body is carrier for carrier in carriers):
                length, width, height = body.dimensions_m
                centre = body.motion(when)[0][0] + (0.0, 0.0, height / 2)
                heading_deg = float(course_of(body).heading_deg(when)[0])
                self._boxes.append(_Box(number, centre, heading_deg, np.array([width, length, height]) / 2))

    def loss_db(self, starts_m: Real, ends_m: Real, owner: np.ndarray) -> Real:
        """The loss on each straight line to ``ends_m`` (line, 3). No body shadows a line that it owns."""
        step = ends_m - starts_m
        length_m, total = np.sqrt(dot(step, step)), np.zeros(len(ends_m))
        for box in self._boxes:
            start, way = (to_own_axes(one, box.heading_deg) for one in (starts_m - box.centre_m, step))
            way = np.where(np.abs(way) < 1e-12, 1e-12, way)
            low, high = (-box.half_m - start) / way, (box.half_m - start) / way
            enters = np.maximum(np.minimum(low, high).max(axis=-1), 0.0)
            leaves = np.minimum(np.maximum(low, high).min(axis=-1), 1.0)
            total += np.clip((leaves - enters) * length_m / _OPAQUE_M, 0.0, 1.0) * (owner != box.owner)
        return total * self._loss_db
