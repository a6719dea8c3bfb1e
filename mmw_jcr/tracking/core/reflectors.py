"""Still reflectors: walls, furniture and posts, which keep their own echoes away from passing bodies.

A still echo's range is steady, but its azimuth is not: scatterers in one range cell interfere (glint), and a radar
may turn. So a reflector has no velocity of its own. It follows its echoes slowly, and accepts an echo at its range
from any azimuth if it has no better one.
"""

import math
from typing import Final

from .algebra import Planar, length, minus, plus, square
from .group import Group
from .life import Life
from .pool import EchoPool
from .readings import Reading
from .scan import Scan

_GATE: Final = 12.0  # squared standard deviations, in range and across it
_SIZE_STD_M: Final = 0.05
_AZIMUTH_STD_RAD: Final = 0.03
_FOLLOW_S: Final = 1.0
_SAME_PLACE_M: Final = 0.15


class Reflector(Life):
    """One still reflector, with its (x, y) relative to the radar, and its length and width."""

    def __init__(self) -> None:
        super().__init__()
        self.position: Planar = (0.0, 0.0)
        self.size_m: Planar = (0.0, 0.0)


class _Claim:
    """A reflector at a range and azimuth, a reading near it, and their squared Mahalanobis distance."""

    def __init__(self, reflector: Reflector, range_m: float, azimuth: float, reading: Reading) -> None:
        range_variance = reading.variance[0] + square(_SIZE_STD_M)
        azimuth_variance = (
            reading.variance[2] + square(_AZIMUTH_STD_RAD) + square(_SIZE_STD_M / (range_m + 1e-3))
        )
        self.reflector = reflector
        self.range_m = range_m
        self.azimuth = azimuth
        self.reading = reading
        self.distance = (
            square(reading.range_m - range_m) / range_variance
            + square(reading.azimuth - azimuth) / azimuth_variance
        )

    def follow(self, scan: Scan) -> None:
        """Move the reflector a little towards the reading."""
        one, reading = self.reflector, self.reading
        gain = max(1 / (one.hits + 1), min(scan.time_s - one.seen_s, 0.2) / _FOLLOW_S)
        range_m = self.range_m + gain * (reading.range_m - self.range_m)
        azimuth = self.azimuth + gain * (reading.azimuth - self.azimuth)
        one.position = (range_m * math.sin(azimuth), range_m * math.cos(azimuth))
        one.follow_echoes(gain, reading.height_m, reading.slant_m, reading.level_db)
        one.count_hit(scan)


class Reflectors:
    """The still reflectors in view, in ``members``."""

    def __init__(self) -> None:
        self.members: list[Reflector] = []

    def adopt(self, group: Group, scan: Scan) -> None:
        """Take over a group track that has proved still, with its id and its past."""
        new = Reflector()
        new.take_over(group)
        new.position, new.size_m = group.filter.position, group.size_m(scan)
        self.members.append(new)

    def predict(self, scan: Scan) -> None:
        """Move the reflectors past the radar, and count this frame as a miss until an echo says otherwise."""
        for one in self.members:
            one.position = plus(one.position, scan.world_mps, scan.step_s)
            one.count_miss(scan)

    def claim(self, pool: EchoPool, scan: Scan, *, glint: bool = False) -> None:
        """Take the slow echoes that lie in the reflectors' gates, and let each reflector follow its nearest.

        With ``glint``, each reflector that has had no echo in this frame takes one at its range from any azimuth.
        """
        nearest: dict[Reflector, _Claim] = {}
        for claim in self._claims(pool, scan, glint).values():
            rival = nearest.get(claim.reflector)
            if rival is None or claim.distance < rival.distance:
                nearest[claim.reflector] = claim
            if not glint:
                pool.free[claim.reading.detection] = False
        for claim in nearest.values():
            claim.follow(scan)
            pool.free[claim.reading.detection] = False

    def _claims(self, pool: EchoPool, scan: Scan, glint: bool) -> dict[int, _Claim]:
        """For each detection that some reflector could take, the claim that fits best."""
        best: dict[int, _Claim] = {}
        for one in self.members:
            if one.seen_s >= scan.time_s:
                continue
            range_m, azimuth = length(one.position), math.atan2(one.position[0], one.position[1])
            for reading in pool.near(range_m, square(_SIZE_STD_M), _GATE / 3 if glint else _GATE):
                if pool.usable[reading.detection] and (not reading.moving if glint else reading.slow):
                    claim, rival = _Claim(one, range_m, azimuth, reading), best.get(reading.detection)
                    if (glint or claim.distance < _GATE) and (
                        rival is None or claim.distance < rival.distance
                    ):
                        best[reading.detection] = claim
        return best

    def release(self, position: Planar, radius_m: float) -> int:
        """Remove the nearest reflector that has just lost its echo, since it has moved off. Returns its id or 0."""
        nearest: Reflector | None = None
        for one in self.members:
            distance_m = length(minus(one.position, position))
            if one.misses >= 2 and distance_m < radius_m:
                nearest, radius_m = one, distance_m
        if nearest is None:
            return 0
        self.members.remove(nearest)
        return nearest.id

    def prune(self, scan: Scan) -> None:
        """End the reflectors that have been unseen too long, or that an older one has made redundant."""
        self.members = [one for one in self.members if one.misses == 0 or not self._is_gone(one, scan)]

    def _is_gone(self, one: Reflector, scan: Scan) -> bool:
        if one.unseen_too_long(scan.time_s, scan.options.coast_s) or (
            one.misses >= 2 and one.position[1] < 0
        ):
            return True
        for other in self.members:
            if other.born_s < one.born_s and length(minus(other.position, one.position)) < _SAME_PLACE_M:
                return True
        return False
