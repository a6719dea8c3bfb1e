"""Detections or tracks as CSV, with one row for each in each frame."""

import csv
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from mmw_jcr.recording.writers.base import DetectionWriter
from mmw_jcr.recording.writers.points import measured_velocity

Row = Mapping[str, Any]

_CSV_FRAME = ("frame", "time_s", "subframe", "complete")
_CSV_DETECTION: tuple[str, ...] = ("range_m", "velocity_mps", "azimuth_deg", "elevation_deg", "snr_db")
_CSV_DETECTION += ("x_m", "y_m", "z_m", "power_db", "velocity_measured", "moving")
_CSV_TRACK: tuple[str, ...] = ("id", "x_m", "y_m", "z_m", "vx_mps", "vy_mps", "heading_deg")
_CSV_TRACK += ("length_m", "width_m", "moving", "from_board")


def _detections(result: Row) -> Iterator[Row]:
    return ({**one, "velocity_mps": measured_velocity(one)} for one in result["detections"])


def _tracks(result: Row) -> Iterator[Row]:
    for one in result.get("tracks", ()):
        yield {**one, "from_board": False}
    for one in result.get("board_tracks", ()):
        yield {**one, "from_board": True, "length_m": None, "width_m": None}  # a board sends no size


def _write(
    columns: tuple[str, ...], rows_of: Callable[[Row], Iterator[Row]], results: Iterable[Row], path: Path
) -> int:
    count = 0
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(_CSV_FRAME + columns)
        for result in results:
            frame = [_csv_cell(result.get(key)) for key in _CSV_FRAME]
            for row in rows_of(result):
                writer.writerow([*frame, *(_csv_cell(row.get(key)) for key in columns)])
                count += 1
    return count


def write_tracks(results: Iterable[Row], path: Path) -> int:
    """Write our tracks and a board's own, which the last column tells apart, and return the number of rows."""
    return _write(_CSV_TRACK, _tracks, results, path)


def _csv_cell(value: Any) -> Any:
    """Yes and no become 1 and 0, and what was not measured is empty."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return int(value) if isinstance(value, bool) else value


CSV = DetectionWriter(".csv", partial(_write, _CSV_DETECTION, _detections))
