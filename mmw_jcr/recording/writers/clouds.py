"""The detections of all frames as one binary point cloud: Stanford's PLY, or the Point Cloud Library's PCD."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mmw_jcr.recording.writers.base import DetectionWriter
from mmw_jcr.recording.writers.points import TI_FIELDS, points_of

_POINT = np.dtype([*((name, "<f4") for name in TI_FIELDS), ("frame", "<u4"), ("time", "<f8")])
_LEGEND = "x right, y along boresight, z up, in m; intensity is SNR in dB; velocity in m/s, away; time in s"


def _ply_header(count: int) -> list[str]:
    return [
        *("ply", "format binary_little_endian 1.0", f"comment {_LEGEND}", f"element vertex {count}"),
        *(f"property float {name}" for name in TI_FIELDS),
        *("property uint frame", "property double time", "end_header"),
    ]


def _pcd_header(count: int) -> list[str]:
    return [
        *(f"# {_LEGEND}", "VERSION 0.7", f"FIELDS {' '.join(TI_FIELDS)} frame time"),
        *("SIZE 4 4 4 4 4 4 8", "TYPE F F F F F U F", "COUNT 1 1 1 1 1 1 1"),
        *(f"WIDTH {count}", "HEIGHT 1", "VIEWPOINT 0 0 0 1 0 0 0", f"POINTS {count}", "DATA binary"),
    ]


def _write(header: Callable[[int], list[str]], results: Iterable[Mapping[str, Any]], path: Path) -> int:
    """The header holds the number of points, so these wait in a temporary file until it is known."""
    with tempfile.TemporaryFile(dir=path.parent) as spool:
        for result in results:
            points = points_of(result)
            records = np.zeros(len(points), _POINT)
            for name, column in zip(TI_FIELDS, points.T, strict=True):
                records[name] = column
            records["frame"], records["time"] = result.get("frame", 0) % 2**32, result.get("time_s", 0.0)
            spool.write(records.tobytes())
        count = spool.tell() // _POINT.itemsize
        spool.seek(0)
        with path.open("wb") as file:
            file.write("".join(f"{line}\n" for line in header(count)).encode("ascii"))
            shutil.copyfileobj(spool, file)
    return count


PLY = DetectionWriter(".ply", partial(_write, _ply_header))
PCD = DetectionWriter(".pcd", partial(_write, _pcd_header))
