"""Cubes as a level 5 MATLAB file, with axes (frame, chirp, rx, sample), and the profile's main figures."""

import math
import struct
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from mmw_jcr.adc import Frame, unpack
from mmw_jcr.config import Profile
from mmw_jcr.errors import DataError
from mmw_jcr.recording.writers.base import CubeWriter

_MAT_VARIABLE_BYTES = 2**31 - 256  # the format's limit
_SLAB_BYTES = 2**25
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


class _Spool:
    """One sub-frame's cubes in a temporary file: each one's real parts, then its imaginary parts."""

    def __init__(self, file: Any, profile: Profile) -> None:
        self.file, self.profile = file, profile
        self.times_s: list[float] = []
        self.complete: list[bool] = []

    def add(self, frame: Frame) -> None:
        cube = unpack(frame.data, self.profile)
        for part in (cube.real, cube.imag) if self.profile.is_complex else (cube,):
            self.file.write(part.tobytes(order="F"))
        self.times_s.append(frame.time_s)
        self.complete.append(frame.complete)


def _write(frames: Iterable[Frame], profiles: Sequence[Profile], paths: Sequence[Path], total: int) -> None:
    _check_mat_size(profiles, total)
    with paths[0].open("wb") as file, ExitStack() as stack:
        spools = [
            _Spool(stack.enter_context(tempfile.TemporaryFile(dir=paths[0].parent)), one) for one in profiles
        ]
        for frame in frames:
            spools[frame.subframe].add(frame)
        _write_mat(file, spools)


def _check_mat_size(profiles: Sequence[Profile], frames: int) -> None:
    largest = max(math.prod(one.shape) * (8 if one.is_complex else 4) for one in profiles)
    if frames > (most := _MAT_VARIABLE_BYTES // largest * len(profiles)):
        raise DataError(
            f"a .mat variable holds 2 GiB, which is {most} of these {frames} frames; write .npy, or take "
            "some at a time with --first and --frames"
        )


def _write_mat(file: BinaryIO, arrays: list[_Spool]) -> None:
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


def _write_matrix(file: BinaryIO, name: str, array: _Spool) -> None:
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


MAT = CubeWriter(".mat", _write)
