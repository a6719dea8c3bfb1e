"""A frame's detections as an array of points, for the writers of point clouds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

TI_FIELDS = "x", "y", "z", "intensity", "velocity"
"""The names in the point clouds of TI's ROS drivers. The intensity is the SNR in dB."""


def points_of(result: Mapping[str, Any]) -> NDArray[np.float32]:
    """The points of one frame, with axes (point, field) and the fields of ``TI_FIELDS``, in the radar's axes.

    What was not measured is NaN, and a detection with no finite position is left out.

    Args:
        result: The frame, as ``Result.to_json`` gives it.
    """
    rows = [
        (*(one.get(key) for key in ("x_m", "y_m", "z_m", "snr_db")), measured_velocity(one))
        for one in result["detections"]
    ]
    with np.errstate(over="ignore"):
        points = np.array(rows, float).reshape(-1, len(TI_FIELDS)).astype("<f4")
    return points[np.isfinite(points[:, :3]).all(axis=1)]


def measured_velocity(detection: Mapping[str, Any]) -> float | None:
    """A detection's radial velocity in m/s, or None if its frame measures none."""
    return None if detection.get("velocity_measured") is False else detection.get("velocity_mps")
