"""Paths through a scene that has extended bodies, clutter, walls or antenna patterns.

A path has a leg out to a scatterer and a leg back, and each leg is straight or bounces off one wall. Lengths,
and with them phases, are found for each chirp. Strengths and directions are those of the middle chirp.
"""

import math
from dataclasses import dataclass

import numpy as np

from mmw_jcr.arrays import Real
from mmw_jcr.config import Profile
from mmw_jcr.sim.bodies import Scatterers, antenna_m, scatterers
from mmw_jcr.sim.course import course_of
from mmw_jcr.sim.exact import amplitude, dot
from mmw_jcr.sim.paths import FOUR_PI, NEAREST_M, Paths, in_view, level_at_1_m, pattern_loss_db, to_own_axes
from mmw_jcr.sim.scene import Body, Scene
from mmw_jcr.sim.scenery import Ground
from mmw_jcr.sim.surroundings import Mirror, Shadows, clutter_scatterers, post_scatterers

_LAST_STEP_S = 1e-4  # the last chirp's range rate is taken over this time
_PATHS_AT_ONCE = 64


@dataclass(frozen=True)
class _Leg:
    """From a radar to each of some points, in the middle of the frame. Arrays are (point,) or (point, 3)."""

    mirror: Mirror | None
    range_m: Real
    gain: Real  # of amplitude: the antenna's pattern, the wall and the shadows; 0 where there is no such leg
    direction: Real  # in which it leaves the radar, in the radar's axes
    backwards: Real  # in which it leaves the point, in the scene's axes


class Tracer:
    """The paths from ``sender`` to ``listener`` in one frame. Neither body scatters them or shadows them.

    Args:
        scene: What lies round them.
        profile: Gives the board and the wavelength.
        sender: The body that transmits.
        listener: The body that receives, which is ``sender`` for a radar's own echoes.
        times_s: The middle of each chirp, on the scene's clock.
        seed: Draws the clutter, the gaits and the fluctuation.
        longest_m: Scattered paths that are longer are left out.
        weakest: So are those of no greater amplitude, in square roots of a mW.
    """

    def __init__(
        self,
        scene: Scene,
        profile: Profile,
        sender: Body,
        listener: Body,
        times_s: Real,
        seed: int,
        longest_m: float = math.inf,
        weakest: float = 0.0,
    ) -> None:
        self._scene, self._profile, self._seed = scene, profile, seed
        self._sender, self._listener = sender, listener
        self._longest_m, self._weakest = longest_m, weakest
        self._times_s, self._middle = _with_last_step(times_s), len(times_s) // 2
        self._now_s = times_s[self._middle : self._middle + 1]
        self._mirrors = [Mirror(wall) for wall in scene.walls]
        self._shadows = Shadows(scene, float(self._now_s[0]), (sender, listener))

    def direct(self, times_s: Real | None = None) -> list[Paths]:
        """The line of sight to another radar, then one bounce off the ground and each wall, by Friis's equation."""
        times_s = self._times_s if times_s is None else _with_last_step(times_s)
        sender, listener, paths = self._sender, self._listener, []
        if sender is listener and not self._mirrors:
            return []
        end_m = antenna_m(listener, times_s)[:, None]
        legs = self._legs(sender, antenna_m(listener, self._now_s), np.array([-1]), self._mirrors)
        for leg in legs[sender is listener :]:
            arrival = to_own_axes(leg.backwards, listener.facing_deg)
            level = level_at_1_m(self._scene, self._profile, leg.range_m) / leg.range_m
            level = level * leg.gain * self._antenna_gain(arrival)
            if leg.mirror is None or level.any():
                length_m = _lengths_m(antenna_m(sender, times_s), leg.mirror, end_m)
                phase = np.array([0.5 if leg.mirror else 0.0])
                paths += _paths(times_s, length_m, level, leg.direction, arrival, phase)
        if self._scene.ground and sender is not listener:
            paths[1:1] = self._off_ground(self._scene.ground, times_s)
        return paths

    def _off_ground(self, ground: Ground, times_s: Real) -> list[Paths]:
        """The path from the sender's image under the ground. It has no strength if an antenna is below that."""
        from_m, to_m = antenna_m(self._sender, times_s), antenna_m(self._listener, times_s)
        flip, nobody = np.array([1.0, 1.0, -1.0]), np.array([-1])
        image_m = from_m * flip + (0.0, 0.0, 2 * ground.z_m)
        length_m = np.maximum(_lengths_m(image_m, None, to_m[:, None]), NEAREST_M)
        start_m, end_m, range_m = from_m[self._middle], to_m[self._middle], length_m[self._middle]
        unit = (end_m - image_m[self._middle]) / range_m[:, None]
        departure = to_own_axes(unit * flip, self._sender.facing_deg)
        arrival = to_own_axes(-unit, self._listener.facing_deg)
        near_m, far_m = start_m[2] - ground.z_m, end_m[2] - ground.z_m
        above = near_m > 0 and far_m > 0
        bounce_m = image_m[self._middle] + unit * range_m * (near_m / (near_m + far_m) if above else 0.0)
        loss_db = self._shadows.loss_db(start_m, bounce_m, nobody) - ground.reflection_db
        gain = amplitude(-loss_db - self._shadows.loss_db(end_m, bounce_m, nobody)) * above
        level = level_at_1_m(self._scene, self._profile, range_m) / range_m * gain
        level = level * self._antenna_gain(departure) * self._antenna_gain(arrival)
        return _paths(times_s, length_m, level, departure, arrival, np.array([0.5]))

    def off_bodies(self) -> list[Paths]:
        """The paths by way of the scatterers of every other body."""
        way_m = float(course_of(self._listener).distance_m(self._now_s)[0])
        sets = [
            scatterers(body, number, self._times_s, self._middle, self._seed, way_m)
            for number, body in enumerate(self._scene.bodies)
            if body is not self._sender and body is not self._listener and body.rcs_m2 > 0
        ]
        return (
            self._scattered(Scatterers.joined(sets), self._middle, self._times_s, self._mirrors)
            if sets
            else []
        )

    def off_scenery(self, times_s: Real) -> list[Paths]:
        """The paths by way of clutter and posts, at any of the frame's ``times_s``. Posts have no images."""
        scene, times_s, paths = self._scene, _with_last_step(times_s), []
        if scene.clutter:
            paths += self._scattered(clutter_scatterers(scene.clutter, self._seed), 0, times_s, self._mirrors)
        posts = [
            post_scatterers(wall, n, self._seed) for n, wall in enumerate(scene.walls) if wall.post_spacing_m
        ]
        return paths + (self._scattered(Scatterers.joined(posts), 0, times_s, []) if posts else [])

    def _scattered(
        self, points: Scatterers, middle: int, times_s: Real, mirrors: list[Mirror]
    ) -> list[Paths]:
        """The bistatic radar equation, for each pair of legs that meets no wall or the same wall."""
        sender, listener, now_m = self._sender, self._listener, points.position_m[middle]
        outs = self._legs(sender, now_m, points.owner, mirrors)
        backs = outs if listener is sender else self._legs(listener, now_m, points.owner, mirrors)
        pairs = list(zip(outs, backs, strict=True))
        for out, back in pairs[1:]:
            if out.mirror and out.mirror.wall.mixed_paths:
                pairs += [(out, backs[0]), (outs[0], back)]
        from_m, to_m = antenna_m(sender, times_s), antenna_m(listener, times_s)
        lengths, columns = [], []
        for out, back in pairs:
            length_m = out.range_m + back.range_m
            rcs_m2 = points.rcs_m2 * np.sqrt(points.aspect(out.backwards) * points.aspect(back.backwards))
            level = level_at_1_m(self._scene, self._profile, length_m) * np.sqrt(rcs_m2 / FOUR_PI)
            level = level * (out.gain * back.gain) / (out.range_m * back.range_m)
            kept = np.flatnonzero((level > self._weakest) & (length_m < self._longest_m))
            places_m = points.position_m[:, kept]
            out_m = _lengths_m(from_m, out.mirror, places_m)
            lengths.append(out_m + (out_m if back is out else _lengths_m(to_m, back.mirror, places_m)))
            phase = points.phase_cycles[kept] + (0.0 if out.mirror is back.mirror else 0.5)
            columns.append((level[kept], out.direction[kept], back.direction[kept], phase))
        return _paths(
            times_s, np.concatenate(lengths, axis=1), *map(np.concatenate, zip(*columns, strict=True))
        )

    def _legs(self, radar: Body, points_m: Real, owner: np.ndarray, mirrors: list[Mirror]) -> list[_Leg]:
        """The straight leg to each of ``points_m``, and then the leg by way of each mirror."""
        start_m, legs = antenna_m(radar, self._now_s)[0], []
        for mirror in (None, *mirrors):
            step = points_m - (mirror.image(start_m) if mirror else start_m)
            range_m = np.maximum(np.sqrt(dot(step, step)), NEAREST_M)
            unit = step / range_m[:, None]
            direction = to_own_axes(mirror.reflected(unit) if mirror else unit, radar.facing_deg)
            gain = self._antenna_gain(direction)
            if mirror:
                bounce_m, exists = mirror.bounce(start_m, points_m)
                loss_db = self._shadows.loss_db(start_m, bounce_m, owner) - mirror.wall.reflection_db
                gain = gain * exists * amplitude(-loss_db - self._shadows.loss_db(bounce_m, points_m, owner))
            else:
                gain = gain * amplitude(-self._shadows.loss_db(start_m, points_m, owner))
            legs.append(_Leg(mirror, range_m, gain, direction, -unit))
        return legs

    def _antenna_gain(self, direction: Real) -> Real:
        loss_db = pattern_loss_db(direction, self._scene.front_end.beamwidth_deg)
        return amplitude(-loss_db) * in_view(direction, self._profile.board)


def _with_last_step(times_s: Real) -> Real:
    return np.append(times_s, times_s[-1] + _LAST_STEP_S)


def _lengths_m(radar_m: Real, mirror: Mirror | None, points_m: Real) -> Real:
    """Of a leg, (time, point), from the radar at (time, 3) to the points at (time, point, 3)."""
    radar_m = mirror.image(radar_m) if mirror else radar_m
    x, y, z = (points_m[..., axis] - radar_m[:, axis, None] for axis in range(3))
    return np.sqrt(x * x + y * y + z * z)


def _paths(
    times_s: Real, length_m: Real, level: Real, departure: Real, arrival: Real, phase: Real
) -> list[Paths]:
    """``length_m`` has one time more than there are chirps, and its steps give the rates."""
    rate_mps = np.diff(length_m, axis=0) / np.diff(times_s)[:, None]
    groups = (slice(start, start + _PATHS_AT_ONCE) for start in range(0, len(level), _PATHS_AT_ONCE))
    return [
        Paths(
            length_m[:-1, some],
            rate_mps[:, some],
            level[None, some],
            departure[None, some],
            arrival[None, some],
            phase[some],
        )
        for some in groups
    ]
