"""Archives of arrays saved with numpy's ``savez`` or ``savez_compressed``. Nothing is ever unpickled."""

import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers.base import Request, SampleFormat
from mmw_jcr.recording.readers.cubes.source import open_arrays
from mmw_jcr.recording.readers.cubes.stored import MAX_LOADED_BYTES, MOST_ARRAYS, Arrays, Index, StoredArray
from mmw_jcr.recording.readers.npy import NpyHeader, mapped

_LOCAL_HEADER = struct.Struct("<26xHH")  # it ends with the lengths of the name and of the extra field
_MOST_DEFLATION = 1032  # what the format can reach
_STREAMED_BYTES = 2**25  # a larger array is not held in memory if its frames can be unpacked one by one
_BLOCK_BYTES = 2**22


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        ValueError,
        RuntimeError,
        struct.error,
    ) as error:
        raise DataError(f"{path} is damaged or cut short ({str(error)[:100]}); save it again") from None


class _Deflated:
    """One compressed member. Going back in it means unpacking it from the start."""

    def __init__(self, path: Path, member: zipfile.ZipInfo, header: NpyHeader) -> None:
        self._path, self._member, self._header = path, member, header
        self._file: IO[bytes] | None = None
        self._whole: NDArray[Any] | None = None

    def take(self, index: Index) -> NDArray[Any]:
        header, (first, *rest) = self._header, index
        if header.size_bytes > _STREAMED_BYTES and header.order == "C" and first != slice(None):
            row = math.prod(header.shape[1:])
            values = self._read(first.start * row, (first.stop - first.start) * row)
            return values.reshape(-1, *header.shape[1:])[:, *rest]
        if self._whole is None:
            self._whole = self._read(0, math.prod(header.shape)).reshape(header.shape, order=header.order)
        return self._whole[index]

    def _read(self, first: int, count: int) -> NDArray[Any]:
        dtype = self._header.dtype
        if count * dtype.itemsize > MAX_LOADED_BYTES:
            raise DataError(
                f"{self._path} unpacks to over {MAX_LOADED_BYTES >> 20} MiB; save it with the frames as the first "
                "axis, or with no compression, so that it can be read a frame at a time"
            )
        with _reading(self._path):
            if self._file is None:
                with zipfile.ZipFile(self._path) as archive:
                    self._file = archive.open(self._member)  # which keeps the file open
            self._file.seek(self._header.offset + first * dtype.itemsize)
            data, size = bytearray(), count * dtype.itemsize
            while block := self._file.read(min(_BLOCK_BYTES, size - len(data))):
                data += block
            return np.frombuffer(data, dtype, count)

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None


def list_arrays(path: Path) -> Arrays:
    """The archive's arrays of numbers by name. Text and Python's objects are passed over unread."""
    arrays, archive_bytes = {}, path.stat().st_size
    with _reading(path), path.open("rb") as file, zipfile.ZipFile(file) as archive:
        members = [one for one in archive.infolist() if one.filename.endswith(".npy")]
        if len(members) > MOST_ARRAYS:
            raise DataError(f"{path} has over {MOST_ARRAYS} arrays; save the samples as one")
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise DataError(f"{path} is not compressed as numpy does it; unpack it")
            with archive.open(member) as content:
                header = NpyHeader(content, f"{member.filename[:80]!r} in {path}")
            if not header.has_numbers:
                continue
            deflated = member.compress_type == zipfile.ZIP_DEFLATED
            room = min(member.compress_size, archive_bytes) * (_MOST_DEFLATION if deflated else 1)
            if header.offset + header.size_bytes > min(member.file_size, room):
                raise DataError(
                    f"{path} is damaged: {member.filename[:80]!r} claims more values than it holds"
                )
            if deflated:
                reader = _Deflated(path, member, header)
                array = StoredArray(header.shape, header.dtype.kind == "c", reader.take, close=reader.close)
            else:
                file.seek(member.header_offset)
                skip = _LOCAL_HEADER.size + sum(_LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size)))
                array = mapped(path, header, member.header_offset + skip)
            arrays[member.filename.removesuffix(".npy")] = array
    return arrays


def _is_npz(request: Request) -> bool:
    head = request.head
    return head.startswith(b"PK\x03\x04") and head[30:][: int.from_bytes(head[26:28], "little")].endswith(
        b".npy"
    )


NPZ = SampleFormat(
    "numpy archive",
    _is_npz,
    lambda request: open_arrays(request, list_arrays(request.path)),
    (".npz",),
    derived=True,
)
