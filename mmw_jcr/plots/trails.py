"""The paths of tracks over time, gathered frame by frame."""

from array import array
from dataclasses import dataclass

import numpy as np

from mmw_jcr.arrays import Flags, Indices, Real
from mmw_jcr.pipeline import Result

_MOST_POINTS, _MOST_ROWS = 20_000, 200_000
_ROW = 10  # a count of frames, and the nine figures of a track


@dataclass(frozen=True, eq=False)
class Trails:
    """One row for each track in each frame, in order of time and in the radar's axes.

    Attributes:
        id: The track's number.
        time_s: The start of the frame.
        x_m: To the right.
        y_m: Along boresight.
        z_m: Upward.
        vx_mps: The velocity to the right.
        vy_mps: The velocity along boresight.
        moving: Whether the object moves against the still world.
        from_board: Whether it is a track of the board's own firmware, which has its own numbers.
        points_m: An even sample of the detections, with axes (point, x and y).
    """

    id: Indices
    time_s: Real
    x_m: Real
    y_m: Real
    z_m: Real
    vx_mps: Real
    vy_mps: Real
    moving: Flags
    from_board: Flags
    points_m: Real


class TrackHistory:
    """Gathers the tracks of each Result. Beyond 200,000 rows it keeps every second frame, and so on.

    Attributes:
        frames: How many Results were added.
        has_azimuth: Whether any detection had an azimuth.
    """

    def __init__(self) -> None:
        self.frames, self.has_azimuth = 0, False
        self._rows, self._points = array("d"), array("d")
        self._frame_step = self._point_step = 1
        self._detections = 0

    def add(self, result: Result) -> None:
        """Take the next frame's Result."""
        if self.frames % self._frame_step == 0:
            for from_board, tracks in enumerate((result.tracks, result.board_tracks)):
                for one in tracks:
                    self._rows.extend((self.frames, one.id, result.time_s, one.x_m, one.y_m, one.z_m))
                    self._rows.extend((one.vx_mps, one.vy_mps, one.moving, from_board))
        for found in result.detections[-self._detections % self._point_step :: self._point_step]:
            self._points.extend((found.x_m, found.y_m))
            self.has_azimuth |= found.azimuth_rad is not None
        self.frames, self._detections = self.frames + 1, self._detections + len(result.detections)
        if len(self._points) > 2 * _MOST_POINTS:
            self._point_step *= 2
            self._points = array("d", np.reshape(self._points, (-1, 2))[::2].tobytes())
        if len(self._rows) > _ROW * _MOST_ROWS:
            self._frame_step *= 2
            rows = np.reshape(self._rows, (-1, _ROW))
            self._rows = array("d", rows[rows[:, 0] % self._frame_step == 0].tobytes())

    def trails(self) -> Trails:
        """The paths so far."""
        _, number, time_s, x, y, z, vx, vy, moving, board = np.array(self._rows).reshape(-1, _ROW).T
        points = np.array(self._points).reshape(-1, 2)
        return Trails(number.astype(np.intp), time_s, x, y, z, vx, vy, moving > 0, board > 0, points)
