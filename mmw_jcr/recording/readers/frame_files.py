"""A folder with one numbered file for each frame, such as ``frame_0.bin`` or ``000123.mat``."""

import logging
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from mmw_jcr.adc import StoredRadar
from mmw_jcr.arrays import Cube
from mmw_jcr.config import Config
from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers import hdf5, mat, npy, npz
from mmw_jcr.recording.readers.base import Request, SampleFormat
from mmw_jcr.recording.readers.capture import open_capture
from mmw_jcr.recording.readers.cubes.choose import choose
from mmw_jcr.recording.readers.cubes.source import CubeFile
from mmw_jcr.recording.readers.cubes.stored import Arrays
from mmw_jcr.recording.readers.foreign import foreign_kind

log = logging.getLogger(__name__)

_NUMBERED = re.compile(r"(.*?)(\d{1,20})(\D*\.(?:bin|npy|npz|mat|h5|hdf5))", re.IGNORECASE | re.ASCII)
_NOT_FRAMES = re.compile(r"(_raw_|_hdr_[0-9a-f]{4}_|_subframe)$", re.IGNORECASE)
_CAPTURES = (".bin", ".pcap", ".pcapng")
_CONTAINERS: tuple[tuple[SampleFormat, Callable[[Path], Arrays]], ...] = (
    (npy.NPY, npy.list_arrays),
    (npz.NPZ, npz.list_arrays),
    (mat.MAT, mat.list_arrays),
    (hdf5.HDF5, hdf5.list_arrays),
)


def numbered_files(folder: Path) -> list[tuple[int, Path]]:
    """The folder's only run of numbered files, in numeric order. It is empty if there is a capture beside them."""
    files = [path for path in folder.iterdir() if path.is_file()] if folder.is_dir() else []
    runs: dict[tuple[str, str], list[tuple[int, Path]]] = {}
    for path in files:
        found = _NUMBERED.fullmatch(path.name)
        if found and not _NOT_FRAMES.search(found[1]):
            runs.setdefault((found[1], found[3]), []).append((int(found[2]), path))
    long = [run for run in runs.values() if run[1:]]
    if len(long) != 1 or {path for path in files if path.suffix.lower() in _CAPTURES} - {
        path for _, path in long[0]
    }:
        return []
    return sorted(long[0])


def _open(request: Request) -> StoredRadar:
    numbers, paths = zip(*numbered_files(request.path), strict=True)
    first = replace(request, path=paths[0])
    config = first.load_config()
    is_array = any(container.recognises(first) for container, _ in _CONTAINERS)
    source = _open_arrays(first, config, list(paths)) if is_array else _open_words(first, config, list(paths))
    log.info("reading %d files as one frame each, %s to %s", len(paths), paths[0].name, paths[-1].name)
    steps = [after - before for before, after in pairwise(numbers)]
    if min(steps) <= 1 and set(steps) != {1}:
        at = next(index for index, step in enumerate(steps) if step != 1)
        log.warning(
            "%s follows %s, but is timed as the very next frame, so tracks may jump there",
            *(paths[at + 1].name, paths[at].name),
        )
    return source


def _not_one_frame(path: Path, holds: str) -> DataError:
    return DataError(
        f"{path} holds {holds}, so its folder does not have one file a frame; name the file to read"
    )


def _open_words(first: Request, config: Config, paths: list[Path]) -> StoredRadar:
    if kind := foreign_kind(first.head):
        raise DataError(f"{first.path} is not a capture but {kind}")
    frame_bytes = sum(profile.frame_bytes for profile in config.profiles) * (
        1 + first.layout.get("junk_lanes", 0)
    )
    for path in paths:
        if (size := path.stat().st_size) != frame_bytes:
            raise _not_one_frame(path, f"{size} bytes, and a frame has {frame_bytes}")
    return open_capture(first, config, lambda files: None, parts=paths)


def _arrays(path: Path) -> Arrays:
    request = Request(path)
    for container, list_arrays in _CONTAINERS:
        if container.recognises(request):
            return list_arrays(path)
    raise DataError(f"{path} is not an array like the files before it; it may be empty or damaged")


def _open_arrays(first: Request, config: Config, paths: list[Path]) -> StoredRadar:
    name, arrangement = choose(arrays := _arrays(paths[0]), first, config)
    kind = arrays[name].shape, arrays[name].is_complex
    if arrangement.frames > 1:
        raise _not_one_frame(paths[0], f"{arrangement.frames} frames")

    def read_cube(position: int) -> Cube:
        array = _arrays(paths[position]).get(name)
        if array is None or (array.shape, array.is_complex) != kind:
            raise DataError(
                f"{paths[position]} has no array like that of {paths[0].name}, of shape {kind[0]}"
            )
        try:
            return arrangement.cube(array.take(arrangement.index(0)))
        finally:
            array.close()

    folder = replace(first, path=first.path.parent)
    return CubeFile(folder, config, replace(arrangement, frames=len(paths)), read_cube)


FRAME_FILES = SampleFormat("one file a frame", lambda request: bool(numbered_files(request.path)), _open)
