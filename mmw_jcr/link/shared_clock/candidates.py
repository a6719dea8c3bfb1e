"""The cells of a listener's range-Doppler maps in which a sender may be."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmw_jcr.arrays import Cube
from mmw_jcr.dsp import RangeDopplerMap
from mmw_jcr.dsp.peaks import Peaks

Cell = tuple[int, int]
"""The row (Doppler) and the column (range) of a map."""

_CLEAR_OVER_THRESHOLD = 2.0
_WEAKEST_DIRECT_PATH = 0.01  # against the strongest path
_GAP_SIDELOBE = 4.0  # amplitude for each share blanked: twice what a gap in the middle of a Hann window gives
_MOST_PEAKS = 32  # which bounds the time that one frame can take
_RANKED_CELLS, _FAINT_CELLS = 48, 2
_SAME_PATH_BINS = 1


class KeptFrame(NamedTuple):
    """One frame as the listener keeps it."""

    cube: Cube  # (chirp, rx, sample)
    view: RangeDopplerMap
    peaks: Peaks
    paths: list[int]  # what ``shortest_paths`` gives


def shortest_paths(peaks: Peaks, factor: float, blanked: float) -> list[int]:
    """The peaks that could be the direct path, shortest first. Multipath is longer, but may be stronger.

    Args:
        peaks: Those of one frame's map.
        factor: The detector's threshold over the noise.
        blanked: The share of the frame's samples that was set to zero. Such gaps give every path sidelobes.
    """
    weakest = min(max(_WEAKEST_DIRECT_PATH, (_GAP_SIDELOBE * blanked) ** 2), 0.5)
    clear = peaks.power > _CLEAR_OVER_THRESHOLD * factor * peaks.noise
    clear &= peaks.power > weakest * peaks.power.max(initial=0.0)
    return sorted(np.flatnonzero(clear).tolist(), key=lambda peak: peaks.column[peak])


def candidates(frames: Sequence[KeptFrame]) -> list[Cell]:
    """Every cell of the last frame that is worth testing for a sender, in the order in which to test them.

    The clear peaks come first, from the shortest path to the longest, and then the other peaks. Last come the
    best cells below the detector's threshold, of this frame alone and of all ``frames`` together.

    Args:
        frames: Consecutive frames, the latest last.
    """
    peaks = frames[-1].peaks
    order = list(dict.fromkeys([*frames[-1].paths, *range(len(peaks))]))[:_MOST_PEAKS]
    cells = [(int(peaks.row[peak]), int(peaks.column[peak])) for peak in order]
    for some in (frames, frames[-1:]):
        cells += _faint_cells([frame.view for frame in some], cells)
    return cells


def _faint_cells(views: Sequence[RangeDopplerMap], taken: Sequence[Cell]) -> list[Cell]:
    """The cells that hold most power from one direction over all ``views``, away from those already taken.

    That power is the largest eigenvalue of the cell's covariance across the RX, so the RX add coherently
    although the direction is not known yet.
    """
    power = np.sum([view.power for view in views], axis=0)
    count = min(_RANKED_CELLS, power.size)
    rows, columns = np.unravel_index(np.argpartition(power, -count, axis=None)[-count:], power.shape)
    snapshots = np.concatenate([view.spectrum[:, :, rows, columns] for view in views]).transpose(2, 0, 1)
    strength = np.linalg.svd(snapshots, compute_uv=False)[:, 0]
    found: list[Cell] = []
    for best in np.argsort(-strength):
        cell = int(rows[best]), int(columns[best])
        if all(bins_apart(cell, other, len(power)) > _SAME_PATH_BINS for other in (*taken, *found)):
            found.append(cell)
        if len(found) == _FAINT_CELLS:
            break
    return found


def bins_apart(one: tuple[float, float], other: tuple[float, float], rows: int) -> float:
    """The larger of the distances in Doppler and in range between two points of a map with that many rows."""
    return max(abs((one[0] - other[0] + rows / 2) % rows - rows / 2), abs(one[1] - other[1]))
