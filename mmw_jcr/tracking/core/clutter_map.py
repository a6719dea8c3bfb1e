"""How many false alarms to expect at each range, so that a track must explain its echoes better than they do."""

import math
from bisect import insort
from typing import Final

from .algebra import count_below
from .readings import UNMEASURED_STD_MPS, Reading

_MEMORY_FRAMES: Final = 100
_NEWEST_FRAMES: Final = 5
_RANGE_CELLS: Final = 512
_CELL_M: Final = 0.4
_DOPPLER_SPAN_MPS: Final = 6.0
_CELL_VOLUME: Final = _CELL_M * 2.0 * _DOPPLER_SPAN_MPS  # over two radians of azimuth
_LEVEL_TOLERANCE_DB: Final = 2.0
_LEAST_DENSITY: Final = 3e-4  # false alarms a frame in 1 m of range, 1 radian and 1 m/s


class ClutterMap:
    """Learns from the moving echoes that no confirmed track took.

    Each frame leaves the level of its strongest such echo in each range cell. The newest frames do not count yet,
    or a new body would be judged against its own first echoes.
    """

    def __init__(self) -> None:
        self._frames: list[dict[int, float]] = []  # oldest first
        self._levels_db: dict[
            int, list[float]
        ] = {}  # of the frames that count, for each cell, in rising order

    def add(self, unexplained: list[Reading]) -> None:
        """Note one frame's unexplained echoes."""
        strongest: dict[int, float] = {}
        for one in unexplained:
            cell = _cell(one)
            if cell not in strongest or one.level_db > strongest[cell]:
                strongest[cell] = one.level_db
        self._frames.append(strongest)
        if len(self._frames) > _NEWEST_FRAMES:
            for cell, level_db in self._frames[-1 - _NEWEST_FRAMES].items():
                insort(self._levels_db.setdefault(cell, []), level_db)
        if len(self._frames) > _MEMORY_FRAMES:
            for cell, level_db in self._frames.pop(0).items():
                self._levels_db[cell].remove(level_db)

    def log_density(self, one: Reading) -> float:
        """Of the false alarms a frame that are about as strong as this reading, in 1 / (m x m x m/s)."""
        levels_db, share = self._levels_db.get(_cell(one)), 0.0
        if levels_db:
            as_strong = len(levels_db) - count_below(levels_db, one.level_db - _LEVEL_TOLERANCE_DB + 1e-9)
            share = as_strong / max(len(self._frames) - _NEWEST_FRAMES, _NEWEST_FRAMES)
        density = (share / _CELL_VOLUME + _LEAST_DENSITY) / max(one.range_m, 0.1)
        if (
            not one.has_velocity
        ):  # that spreads a track's likelihood widely, so it must spread the clutter's as much
            density /= math.sqrt(2 * math.pi) * UNMEASURED_STD_MPS / _DOPPLER_SPAN_MPS
        return math.log(density)


def _cell(one: Reading) -> int:
    return int(one.range_m / _CELL_M) % _RANGE_CELLS
