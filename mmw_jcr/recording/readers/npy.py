"""Arrays saved with numpy. Nothing is ever unpickled."""

import logging
import math
import warnings
from io import BytesIO
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from mmw_jcr.adc import StoredRadar
from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers.base import Request, SampleFormat
from mmw_jcr.recording.readers.capture import open_capture
from mmw_jcr.recording.readers.cubes.choose import fitting
from mmw_jcr.recording.readers.cubes.source import open_arrays
from mmw_jcr.recording.readers.cubes.stored import Arrays, Index, StoredArray

log = logging.getLogger(__name__)

MAGIC = npy.MAGIC_PREFIX

_MOST_HEADER_BYTES = 2**14
_MOST_AXES = 16


class NpyHeader:
    """What the start of a ``.npy`` says about its array.

    Args:
        file: The open file or member of an archive, at its start.
        name: What messages call it.

    Attributes:
        shape: The array's shape.
        dtype: Its type.
        order: ``C`` if the last axis runs fastest, and ``F`` if the first does.
        offset: The size of the header in bytes.
    """

    def __init__(self, file: IO[bytes], name: object) -> None:
        head = BytesIO(file.read(_MOST_HEADER_BYTES))
        try:
            read = npy.read_array_header_1_0 if npy.read_magic(head)[0] == 1 else npy.read_array_header_2_0
            with warnings.catch_warnings(action="ignore"):
                self.shape, fortran, self.dtype = read(head)
        except (ValueError, TypeError, SyntaxError, TokenError, MemoryError, RecursionError) as error:
            raise DataError(f"{name} has a damaged header: {str(error)[:100]}") from None
        self.offset = head.tell()
        self.order: Any = "F" if fortran else "C"

    @property
    def has_numbers(self) -> bool:
        """Whether this is an array of numbers, and not of text or of Python's objects."""
        return self.dtype.kind in "iufc" and min(self.shape, default=0) >= 0 and len(self.shape) <= _MOST_AXES

    @property
    def size_bytes(self) -> int:
        """The size of the values."""
        return math.prod(self.shape) * self.dtype.itemsize

    @property
    def is_words(self) -> bool:
        """Whether this may be the card's 16-bit words, not cubes."""
        return (
            self.dtype.str in ("<i2", "<u2")
            and sum(size > 1 for size in self.shape) <= 2
            and self.order == "C"
        )


def mapped(path: Path, header: NpyHeader, start: int = 0) -> StoredArray:
    """The array whose ``.npy`` header lies ``start`` bytes into a file. Only what is taken is ever in memory."""

    def take(index: Index) -> NDArray[Any]:
        try:
            return np.memmap(path, header.dtype, "r", start + header.offset, header.shape, header.order)[
                index
            ]
        except (OSError, ValueError, OverflowError):
            raise DataError(f"{path} is cut short, or can no longer be read") from None

    return StoredArray(header.shape, header.dtype.kind == "c", take)


def _header(path: Path) -> NpyHeader:
    with path.open("rb") as file:
        header = NpyHeader(file, path)
    if not header.has_numbers:
        raise DataError(f"{path} holds {header.dtype} of shape {header.shape}, not an array of numbers")
    return header


def list_arrays(path: Path) -> Arrays:
    """The one array of a ``.npy``, whose name is empty."""
    return {"": mapped(path, _header(path))}


def _open(request: Request) -> StoredRadar:
    path, config = request.path, request.load_config()
    header = _header(path)
    ways = fitting(mapped(path, header), "", request, config)
    if header.is_words and not ways:
        return open_capture(request, config, skip=header.offset)
    if ways and (size := path.stat().st_size - header.offset) < header.size_bytes:
        listed = ways[0].frames
        whole = size * listed // header.size_bytes
        if not whole or header.order == "F" or ways[0].names[0] != "frame":
            raise DataError(f"{path} is cut short, and holds no whole frame")
        log.warning("%s is cut short; using %d whole frames of %d", path, whole, listed)
        header.shape = (whole, *header.shape[1:])
    return open_arrays(request, {"": mapped(path, header)}, config)


NPY = SampleFormat(
    "numpy array", lambda request: request.head.startswith(MAGIC), _open, (".npy",), derived=True
)
