"""Cubes as numpy's ``.npy``, with axes (frame, chirp, rx, sample)."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import numpy as np

from mmw_jcr.adc import Frame, unpack
from mmw_jcr.config import Profile
from mmw_jcr.recording.writers.base import CubeWriter


def _write(frames: Iterable[Frame], profiles: Sequence[Profile], paths: Sequence[Path], total: int) -> None:
    counts = [0] * len(profiles)
    with ExitStack() as stack:
        files = [stack.enter_context(path.open("wb")) for path in paths]
        for file, profile in zip(files, profiles, strict=True):
            _write_header(file, profile, 0)
        for frame in frames:
            files[frame.subframe].write(unpack(frame.data, profiles[frame.subframe]).data)
            counts[frame.subframe] += 1
        for file, profile, count in zip(files, profiles, counts, strict=True):
            _write_header(file, profile, count)


def _write_header(file: BinaryIO, profile: Profile, frames: int) -> None:
    """numpy leaves room for the first axis to grow, so the header keeps its size."""
    kind = np.dtype(np.complex64 if profile.is_complex else np.float32).str
    file.seek(0)
    np.lib.format.write_array_header_1_0(
        file, {"descr": kind, "fortran_order": False, "shape": (frames, *profile.shape)}
    )


NPY = CubeWriter(".npy", _write, file_per_subframe=True)
