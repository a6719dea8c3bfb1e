"""How many false alarms to expect at each range, so that a track must explain its echoes better than they do."""

import numpy as np

from mmw_jcr.arrays import Flags, Indices, Real
from mmw_jcr.tracking.measurements import UNMEASURED_STD_MPS, Measurements

_MEMORY_FRAMES = 100
_NEWEST_FRAMES = 5
_RANGE_CELLS = 512
_CELL_M = 0.4
_DOPPLER_SPAN_MPS = 6.0
_CELL_VOLUME = _CELL_M * 2.0 * _DOPPLER_SPAN_MPS  # over two radians of azimuth
_LEVEL_TOLERANCE_DB = 2.0
_LEAST_DENSITY = 3e-4  # false alarms a frame in 1 m of range, 1 radian and 1 m/s


class ClutterMap:
    """Learns from the moving echoes that no confirmed track took.

    Each frame leaves the level of its strongest such echo in each range cell. The newest frames do not count yet,
    or a new body would be judged against its own first echoes.
    """

    def __init__(self) -> None:
        self._level_db = np.full((_RANGE_CELLS, _MEMORY_FRAMES), -np.inf)
        self._frames = 0

    def add(self, rows: Measurements, unexplained: Flags) -> None:
        """Note one frame's unexplained rows."""
        column = self._level_db[:, self._frames % _MEMORY_FRAMES]
        column[:] = -np.inf
        np.maximum.at(column, _cells(rows)[unexplained], rows.level_db[unexplained])
        self._frames += 1

    def log_density(self, rows: Measurements) -> Real:
        """For each row, of the false alarms a frame that are about as strong, in 1 / (m x m x m/s)."""
        age = (self._frames - 1 - np.arange(_MEMORY_FRAMES)) % _MEMORY_FRAMES
        counted = (age >= _NEWEST_FRAMES) & (age < self._frames)
        as_strong = self._level_db[_cells(rows)] > rows.level_db[:, None] - _LEVEL_TOLERANCE_DB
        share = (as_strong & counted).sum(axis=1) / max(counted.sum(), _NEWEST_FRAMES)
        density = (share / _CELL_VOLUME + _LEAST_DENSITY) / np.maximum(rows.value[:, 0], 0.1)
        # An unmeasured velocity spreads a track's likelihood widely, so it must spread the clutter's as much.
        spread = np.sqrt(2 * np.pi) * UNMEASURED_STD_MPS / _DOPPLER_SPAN_MPS
        return np.log(np.where(rows.has_velocity, density, density / spread))


def _cells(rows: Measurements) -> Indices:
    return (rows.value[:, 0].clip(0, 1e6) / _CELL_M).astype(np.intp) % _RANGE_CELLS
