"""HDF5 files, which include MATLAB's ``-v7.3``. Links to other files are never followed."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from mmw_jcr.config.matlab import is_matlab_file
from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers.base import Request, SampleFormat
from mmw_jcr.recording.readers.cubes.source import open_arrays
from mmw_jcr.recording.readers.cubes.stored import MAX_LOADED_BYTES, MOST_ARRAYS, Arrays, Index, StoredArray

log = logging.getLogger(__name__)

_MAGIC = b"\x89HDF\r\n\x1a\n"
_MAGIC_OFFSETS = (0, 512, 1024, 2048, 4096)  # after a block of the writer's own, such as MATLAB's header
_COMPLEX_FIELDS = (("real", "imag"), ("re", "im"), ("r", "i"))
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}  # any other would be looked for as a plug-in
_MOST_COMPRESSION = 2000
_CHUNK_CACHE_BYTES = 2**26
_MOST_CHUNKS = 2**18  # that one frame touches; the library keeps some kilobytes for each


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError, MemoryError) as error:
        raise DataError(f"{path} is damaged or cannot be read ({str(error)[:150]})") from None


def _open_file(path: Path) -> Any:
    import h5py

    return h5py.File(path, "r", locking=False, rdcc_nbytes=_CHUNK_CACHE_BYTES)


class _Dataset:
    """One dataset, which is opened on the first ``take``. MATLAB shows its axes in the reverse order."""

    def __init__(self, path: Path, name: str, reverse: bool) -> None:
        self._path, self._name, self._reverse = path, name, reverse
        self._file: Any = None
        self._dataset: Any = None
        self._checked = False

    def take(self, index: Index) -> NDArray[Any]:
        index = index[::-1] if self._reverse else index
        with _reading(self._path):
            if self._dataset is None:
                self._file = _open_file(self._path)
                self._dataset = self._file[self._name]
            if not self._checked:
                self._check(index)
                self._checked = True
            block = self._dataset[index]
        if block.dtype.names:
            block = block[block.dtype.names[0]] + 1j * block[block.dtype.names[1]]
        return block.T if self._reverse else block

    def _check(self, index: Index) -> None:
        dataset, where = self._dataset, f"{self._name[:80]!r} in {self._path}"
        settings, size = dataset.id.get_create_plist(), math.prod(dataset.shape) * dataset.dtype.itemsize
        filters = {settings.get_filter(n)[0] for n in range(settings.get_nfilters())}
        if dataset.is_virtual or settings.get_external_count():
            raise DataError(f"{where} keeps its values in other files, which are not read; copy them into it")
        if filters - _BUILT_IN_FILTERS:
            raise DataError(f"{where} needs a compression plug-in; save it with gzip, or with no compression")
        stored = min(dataset.id.get_storage_size(), self._path.stat().st_size)
        if size > stored * (_MOST_COMPRESSION if dataset.chunks else 1):
            raise DataError(
                f"{where} claims {size} bytes but holds {stored}; it was never written, or is damaged"
            )
        if not dataset.chunks:
            return
        axes = list(zip(dataset.shape, dataset.chunks, index, strict=True))
        touched = math.prod(-(-len(range(length)[part]) // chunk) for length, chunk, part in axes)
        if math.prod(dataset.chunks) * dataset.dtype.itemsize > MAX_LOADED_BYTES or touched > _MOST_CHUNKS:
            raise DataError(
                f"{where} has chunks of shape {dataset.chunks}; save it with about one chunk a frame"
            )
        if dataset.id.get_num_chunks() < math.prod(-(-length // chunk) for length, chunk, _ in axes):
            log.warning("parts of %s were never written, so some frames are blank", where)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        self._file = self._dataset = None


def list_arrays(path: Path) -> Arrays:
    """The file's datasets of numbers by their paths. Those of a MATLAB file have MATLAB's names and axes."""
    import h5py

    is_matlab = is_matlab_file(path)
    arrays: Arrays = {}
    names: list[str] = []

    def note(name: str) -> bool | None:
        names.append(name)
        return len(names) > MOST_ARRAYS or None

    with _reading(path), _open_file(path) as file:
        if file.visit(note):  # which follows neither soft nor external links
            raise DataError(f"{path} has over {MOST_ARRAYS} objects; save the samples as one array")
        for name in names:
            if isinstance(item := file[name], h5py.Dataset) and item.shape and _holds_numbers(item.dtype):
                reader = _Dataset(path, name, is_matlab)
                shape, is_complex = item.shape[:: -1 if is_matlab else 1], item.dtype.kind in "cV"
                shown = name.replace("/", ".") if is_matlab else str(name)
                arrays[shown] = StoredArray(shape, is_complex, reader.take, close=reader.close)
    return arrays


def _holds_numbers(dtype: Any) -> bool:
    if dtype.names in _COMPLEX_FIELDS:
        return dtype.itemsize <= 32 and all(dtype[field].kind in "iuf" for field in dtype.names)
    return dtype.kind in "iufc"


def _is_hdf5(request: Request) -> bool:
    return any(request.head.startswith(_MAGIC, offset) for offset in _MAGIC_OFFSETS)


HDF5 = SampleFormat(
    "HDF5 file",
    _is_hdf5,
    lambda request: open_arrays(request, list_arrays(request.path)),
    (".h5", ".hdf5"),
    derived=True,
)
