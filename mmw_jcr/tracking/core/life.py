"""The bookkeeping that every kind of track shares: ids, hits, misses, and when to give up."""

from typing import Final

from .algebra import Planar
from .scan import Scan

MAX_TRACKS: Final = 512
TENTATIVE_MISSES: Final = 2
MOVING_MPS: Final = 0.2
"""A track that is slower than this over the ground does not count as moving."""

_CONFIRMED_MISSES: Final = 5

Report = tuple[int, float, float, float, float, float, float, float, bool]
"""The fields of a ``Track``, in their order."""


class Ids:
    """Gives out the numbers from 1 up."""

    def __init__(self) -> None:
        self._last = 0

    def new(self) -> int:
        self._last += 1
        return self._last


class Life:
    """When a track was seen, and what its echoes were like.

    Attributes:
        id: 0 until the track is first reported.
        misses: In a row.
        subframes: One bit for each sub-frame that has seen it.
        z_m: The recent height of its echoes.
        slant_m: Their recent slant range.
        level_db: The recent level of the strongest.
    """

    def __init__(self) -> None:
        self.id = 0
        self.hits = 0
        self.misses = 0
        self.subframes = 0
        self.born_s = 0.0
        self.seen_s = 0.0
        self.z_m = 0.0
        self.slant_m = 0.0
        self.level_db = 0.0

    def take_over(self, other: "Life") -> None:
        """Go on with another track's id and past."""
        self.id, self.hits, self.misses, self.subframes = other.id, other.hits, other.misses, other.subframes
        self.born_s, self.seen_s = other.born_s, other.seen_s
        self.z_m, self.slant_m, self.level_db = other.z_m, other.slant_m, other.level_db

    def count_miss(self, scan: Scan) -> None:
        """Count a miss if this sub-frame has seen the track before. If not, the track may be out of its reach."""
        self.misses += self.subframes >> scan.subframe & 1

    def count_hit(self, scan: Scan) -> None:
        """Note that this frame saw the track. The first such frame is its birth."""
        if self.hits == 0:
            self.born_s = scan.time_s
        self.hits += 1
        self.subframes |= 1 << scan.subframe
        self.misses = 0
        self.seen_s = scan.time_s

    def follow_echoes(self, gain: float, z_m: float, slant_m: float, level_db: float) -> None:
        """Move the recent figures towards this frame's."""
        self.z_m += gain * (z_m - self.z_m)
        self.slant_m += gain * (slant_m - self.slant_m)
        self.level_db += gain * (level_db - self.level_db)

    def report(self, position: Planar, velocity: Planar, size_m: Planar, moving: bool) -> Report:
        x, y = position
        return self.id, x, y, velocity[0], velocity[1], self.z_m, size_m[0], size_m[1], moving

    def unseen_too_long(self, time_s: float, coast_s: float) -> bool:
        """Whether it has been missed five times, and for longer than ``coast_s`` or than it was seen."""
        patience_s = min(coast_s, self.seen_s - self.born_s)
        return self.misses >= _CONFIRMED_MISSES and time_s - self.seen_s > patience_s
