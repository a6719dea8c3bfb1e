"""Detections or tracks as CSV, with one row for each in each frame."""

import csv
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from mmw_jcr.recording.writers.base import DetectionWriter

_CSV_FRAME = ("frame", "time_s", "subframe", "complete")
_CSV_DETECTION: tuple[str, ...] = ("range_m", "velocity_mps", "azimuth_deg", "elevation_deg", "snr_db")
_CSV_DETECTION += ("x_m", "y_m", "z_m", "power_db", "velocity_measured", "moving")
_CSV_TRACK: tuple[str, ...] = ("id", "x_m", "y_m", "z_m", "vx_mps", "vy_mps", "heading_deg")
_CSV_TRACK += ("length_m", "width_m", "moving")


def _write(results: Iterable[Mapping[str, Any]], path: Path) -> int:
    rows = 0
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(_CSV_FRAME + _CSV_DETECTION)
        for result in results:
            frame = [_csv_cell(result.get(key)) for key in _CSV_FRAME]
            for detection in result["detections"]:
                if detection.get("velocity_measured") is False:
                    detection = {**detection, "velocity_mps": None}
                writer.writerow([*frame, *(_csv_cell(detection.get(key)) for key in _CSV_DETECTION)])
                rows += 1
    return rows


def write_tracks(results: Iterable[Mapping[str, Any]], path: Path) -> int:
    """Write our tracks and a board's own, which the last column tells apart, and return the number of rows."""
    rows = 0
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow((*_CSV_FRAME, *_CSV_TRACK, "from_board"))
        for result in results:
            frame = [_csv_cell(result.get(key)) for key in _CSV_FRAME]
            for from_board, name in enumerate(("tracks", "board_tracks")):
                for track in result.get(name, ()):
                    if from_board:  # a board sends no size
                        track = {**track, "length_m": None, "width_m": None}
                    writer.writerow([*frame, *(_csv_cell(track.get(key)) for key in _CSV_TRACK), from_board])
                    rows += 1
    return rows


def _csv_cell(value: Any) -> Any:
    """Yes and no become 1 and 0, and what was not measured is empty."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return int(value) if isinstance(value, bool) else value


CSV = DetectionWriter(".csv", _write)
