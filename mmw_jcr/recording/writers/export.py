"""Writing cubes for numpy and MATLAB, and detections for spreadsheets, a frame at a time."""

import csv
import logging
import math
import os
import struct
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from mmw_jcr.adc import Frame, StoredRadar, unpack
from mmw_jcr.adc.codec import Cube
from mmw_jcr.config import Profile
from mmw_jcr.errors import DataError
from mmw_jcr.recording import folder

log = logging.getLogger(__name__)

Report = Callable[[int, int], None]
"""Called with the frames done, and their total."""

_MAT_VARIABLE_BYTES = 2**31 - 256  # the format's limit
_SLAB_BYTES = 2**25
_CSV_FRAME = ("frame", "time_s", "subframe", "complete")
_CSV_DETECTION: tuple[str, ...] = ("range_m", "velocity_mps", "azimuth_deg", "elevation_deg", "snr_db")
_CSV_DETECTION += ("x_m", "y_m", "z_m", "power_db", "velocity_measured", "moving")
_MAT_FIGURES = (
    "start_frequency_hz",
    "centre_frequency_hz",
    "slope_hz_per_s",
    "sample_rate_hz",
    "chirp_period_s",
    "frame_period_s",
    "loops",
    "range_resolution_m",
    "velocity_resolution_mps",
)


def protect(output: Path, inputs: Iterable[str | Path | None]) -> None:
    """Raise if writing ``output`` would replace an input, under any of its names, or a recording's file."""
    if output.is_dir():
        raise DataError(f"{output} is a folder; name a file")
    if not output.parent.is_dir():
        raise DataError(f"the folder {output.parent} does not exist")
    if not output.exists():
        return
    recorded = (
        output.name.lower() in (folder.CFG, folder.SAMPLES) and (output.parent / folder.HEADER).exists()
    )
    if recorded or any(output.samefile(one) for one in inputs if one and Path(one).is_file()):
        what = "part of a recording" if recorded else "an input"
        raise DataError(f"{output} is {what}, which is never overwritten; name another file")


@contextmanager
def replacing(output: Path) -> Iterator[Path]:
    """A file to write, which takes the name ``output`` only once it is whole."""
    partial = output.with_name(f".{output.name[:100]}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(output)
    except OSError as error:
        raise DataError(f"cannot write {output}: {error.strerror or error}") from None
    finally:
        partial.unlink(missing_ok=True)


def cube_paths(source: StoredRadar, output: Path) -> list[Path]:
    """The files that ``export_cubes`` writes. A ``.npy`` holds one shape, so each sub-frame gets its own."""
    if len(source.profiles) == 1 or output.suffix.lower() == ".mat":
        return [output]
    return [output.with_stem(f"{output.stem}_subframe{index}") for index in range(len(source.profiles))]


def export_cubes(
    source: StoredRadar, output: str | Path, positions: range | None = None, report: Report | None = None
) -> list[Path]:
    """Write (frame, chirp, rx, sample) in ADC counts, as ``.mat`` or else as ``.npy``. Gives the files."""
    paths = cube_paths(source, Path(output))
    positions = range(source.frame_count) if positions is None else positions
    as_mat, incomplete = paths[0].suffix.lower() == ".mat", []
    if as_mat:
        _check_mat_size(source.profiles, len(positions))
    with ExitStack() as stack:
        files = [stack.enter_context(stack.enter_context(replacing(path)).open("wb")) for path in paths]
        arrays: list[_Array] = []
        for index, profile in enumerate(source.profiles):
            if as_mat:
                arrays.append(
                    _Spool(stack.enter_context(tempfile.TemporaryFile(dir=paths[0].parent)), profile)
                )
            else:
                arrays.append(_Npy(files[index], profile))
        for done, position in enumerate(positions, 1):
            frame = source.read(position)
            arrays[frame.subframe].add(frame)
            if not frame.complete:
                incomplete.append(frame.index)
            if report:
                report(done, len(positions))
        for array in arrays:
            array.write_header()
        if as_mat:
            _write_mat(files[0], arrays)
    if incomplete:
        listed = ", ".join(map(str, incomplete[:10])) + (", ..." if incomplete[10:] else "")
        log.warning("%d of the frames lost bytes, which are zero: %s", len(incomplete), listed)
    return paths


class _Array(ABC):
    """One sub-frame's cubes on their way to a file."""

    def __init__(self, file: Any, profile: Profile) -> None:
        self.file, self.profile = file, profile
        self.times_s: list[float] = []
        self.complete: list[bool] = []
        self.write_header()

    def add(self, frame: Frame) -> None:
        self.write_cube(unpack(frame.data, self.profile))
        self.times_s.append(frame.time_s)
        self.complete.append(frame.complete)

    def write_header(self) -> None:  # noqa: B027
        """Called before the first frame, and again after the last."""

    @abstractmethod
    def write_cube(self, cube: Cube) -> None: ...


class _Npy(_Array):
    def write_header(self) -> None:
        """numpy leaves room for the first axis to grow, so the header keeps its size."""
        shape = (len(self.times_s), *self.profile.shape)
        kind = np.dtype(np.complex64 if self.profile.is_complex else np.float32).str
        self.file.seek(0)
        np.lib.format.write_array_header_1_0(
            self.file, {"descr": kind, "fortran_order": False, "shape": shape}
        )

    def write_cube(self, cube: Cube) -> None:
        self.file.write(cube.data)


class _Spool(_Array):
    """Each frame's real parts, then its imaginary parts, in MATLAB's order."""

    def write_cube(self, cube: Cube) -> None:
        for part in (cube.real, cube.imag) if self.profile.is_complex else (cube,):
            self.file.write(part.tobytes(order="F"))


def _check_mat_size(profiles: tuple[Profile, ...], frames: int) -> None:
    largest = max(math.prod(one.shape) * (8 if one.is_complex else 4) for one in profiles)
    if frames > (most := _MAT_VARIABLE_BYTES // largest * len(profiles)):
        raise DataError(
            f"a .mat variable holds 2 GiB, which is {most} of these {frames} frames; write .npy, or take "
            "some at a time with --first and --frames"
        )


def _write_mat(file: BinaryIO, arrays: list[_Array]) -> None:
    from scipy.io import savemat

    endings = [f"_subframe{index}" if arrays[1:] else "" for index in range(len(arrays))]
    small: dict[str, Any] = {}
    for array, ending in zip(arrays, endings, strict=True):
        figures = {name: float(getattr(array.profile, name)) for name in _MAT_FIGURES}
        masks = [float(sum(1 << tx for tx in chirp.tx)) for chirp in array.profile.mimo.pattern]
        small[f"profile{ending}"] = figures | {"board": array.profile.board.name, "tx_masks": masks}
        small[f"time_s{ending}"], small[f"complete{ending}"] = (
            np.array(array.times_s),
            np.array(array.complete, bool),
        )
    savemat(file, small, oned_as="column")
    for array, ending in zip(arrays, endings, strict=True):
        _write_matrix(file, f"adc{ending}", array)


def _write_matrix(file: BinaryIO, name: str, array: _Array) -> None:
    """A level 5 matrix of singles, which scipy can write only from memory.

    MATLAB runs through the first axis first, so each value is followed by the same one of every other frame.
    """

    def element(kind: int, data: bytes) -> bytes:
        return struct.pack("=II", kind, len(data)) + data + bytes(-len(data) % 8)

    frames, items, parts = len(array.times_s), math.prod(array.profile.shape), 1 + array.profile.is_complex
    part_bytes = 4 * frames * items
    head = (
        element(6, struct.pack("=II", 7 | (0x800 if parts == 2 else 0), 0))
        + element(5, struct.pack("=4i", frames, *array.profile.shape))
        + element(1, name.encode())
    )
    file.write(struct.pack("=II", 14, len(head) + parts * (8 + part_bytes + -part_bytes % 8)) + head)
    step = max(_SLAB_BYTES // (4 * max(frames, 1)), 1)
    for part in range(parts):
        file.write(struct.pack("=II", 7, part_bytes))
        for start in range(0, items, step):
            slab = np.empty((frames, min(step, items - start)), np.float32)
            for frame, row in enumerate(slab):
                array.file.seek(4 * ((frame * parts + part) * items + start))
                array.file.readinto(row)
            file.write(slab.T.tobytes())
        file.write(bytes(-part_bytes % 8))


def export_detections(results: Iterable[Mapping[str, Any]], output: str | Path) -> int:
    """One CSV row for each detection in results as ``Result.to_json`` gives them. Gives the number of rows."""
    rows = 0
    with replacing(Path(output)) as partial, partial.open("w", newline="", encoding="utf-8") as file:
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


def _csv_cell(value: Any) -> Any:
    """Yes and no become 1 and 0, and what was not measured is empty."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return int(value) if isinstance(value, bool) else value
