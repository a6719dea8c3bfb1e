"""The numeric arrays in a MATLAB file of level 5, which is what ``save`` writes up to ``-v7``.

scipy's ``loadmat`` ends the whole process on one damaged type code, and allocates whatever size a file claims. So
the tags are walked here, each size is checked against the bytes that are there, and only numbers are ever decoded.
"""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.errors import DataError

MAX_INFLATED_BYTES = 2**29
"""The most that compressed variables may unpack to. Plain ones are mapped, and have no limit."""

_MOST_ELEMENTS, _MOST_LEVELS, _MOST_AXES = 100_000, 8, 16
_HEADER_BYTES, _PEEK_BYTES = 128, 1024
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT_CLASS, _NUMBER_CLASSES, _COMPLEX_FLAG = 2, range(6, 16), 0x800

Parts = tuple[NDArray[Any], ...]


@dataclass(frozen=True)
class Variable:
    """One numeric array of the file.

    Attributes:
        shape: Its size as MATLAB gives it.
        is_complex: Whether it has an imaginary part.
        parts: Gives the real part, and any imaginary part, in that shape. Nothing is unpacked before this call.
    """

    shape: tuple[int, ...]
    is_complex: bool
    parts: Callable[[], Parts]

    def values(self) -> NDArray[Any]:
        """The whole array, as float64 or complex128."""
        real, *imaginary = self.parts()
        with np.errstate(all="ignore"):
            return real + 1j * imaginary[0].astype(float) if imaginary else real.astype(float)


def is_level_5(head: bytes) -> bool:
    """Whether a file that begins with these bytes is a MATLAB file of level 5."""
    return head.startswith(b"MATLAB") and head[124:_HEADER_BYTES] in (b"\0\1IM", b"\1\0MI")


def is_matlab_file(path: Path) -> bool:
    """Whether there is a readable file at that path that MATLAB has written, in any version since 5."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(6) == b"MATLAB"
    return False


def read_variables(path: Path) -> dict[str, Variable]:
    """The file's numeric arrays by name. A field of a single struct is named as in MATLAB: ``outer.inner``.

    Raises:
        DataError: The file cannot be read, is damaged, or is over a limit.
    """
    try:
        data = np.memmap(path, np.uint8, "r").data
    except (OSError, ValueError) as error:
        raise DataError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if not is_level_5(bytes(data[:_HEADER_BYTES])):
        raise DataError(f"{path} is not a MATLAB file of level 5; save it with -v7")
    return dict(_Walker(path, "<" if data[126] == ord("I") else ">").variables(data[_HEADER_BYTES:]))


class _Walker:
    def __init__(self, path: Path, order: str) -> None:
        self._path, self._order, self._count, self._inflated = path, order, 0, 0

    def _damaged(self, why: str) -> DataError:
        return DataError(f"{self._path} is damaged or cut short ({why}); save it again")

    def variables(self, data: memoryview) -> Iterator[tuple[str, Variable]]:
        for kind, body in self._elements(data):
            if kind == _MATRIX:
                yield from self._matrix(body, "", 0)
            elif kind == _COMPRESSED:
                flags, shape, name = self._header(self._elements(self._inflate(body, _PEEK_BYTES)[8:]))
                if flags & 0xFF in _NUMBER_CLASSES:
                    yield (
                        name,
                        Variable(shape, bool(flags & _COMPLEX_FLAG), partial(self._unpacked_parts, body)),
                    )
                elif flags & 0xFF == _STRUCT_CLASS and math.prod(shape) == 1:
                    yield from self._matrix(self._unpacked(body), "", 0)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        """The type and the bytes of each element. Up to four bytes may share the place of the size."""
        at = 0
        while at + 8 <= len(data):
            self._count += 1
            if self._count > _MOST_ELEMENTS:
                raise DataError(f"{self._path} has over {_MOST_ELEMENTS} elements; save the samples alone")
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
            elif at + 8 + size > len(data):
                raise self._damaged("an element runs past the end")
            else:
                yield kind, data[at + 8 : at + 8 + size]
                at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _next_numbers(self, elements: Iterator[tuple[int, memoryview]], kinds: str = "iuf") -> NDArray[Any]:
        kind, body = next(elements, (0, memoryview(b"")))
        code = _NUMBER_TYPES.get(kind, "u1" if kind == 16 else "?")  # names may be UTF-8
        if code[0] not in kinds or len(body) % int(code[1]):
            raise self._damaged("an element has no valid type")
        return np.frombuffer(body, self._order + code)

    def _header(self, elements: Iterator[tuple[int, memoryview]]) -> tuple[int, tuple[int, ...], str]:
        flags = int(self._next_numbers(elements, "iu")[:1].sum())
        if flags & 0xFF != _STRUCT_CLASS and flags & 0xFF not in _NUMBER_CLASSES:
            return flags, (), ""  # text, cells and objects are passed over
        shape = self._next_numbers(elements, "iu")
        if not 0 < len(shape) <= _MOST_AXES or shape.min() < 0:
            raise self._damaged("an array has no valid size")
        return flags, tuple(shape.tolist()), _text(self._next_numbers(elements, "iu"))

    def _matrix(self, body: memoryview, name: str, level: int) -> Iterator[tuple[str, Variable]]:
        if not body:  # an empty field
            return
        flags, shape, own_name = self._header(elements := self._elements(body))
        name = name or own_name
        if flags & 0xFF in _NUMBER_CLASSES:
            parts = [self._next_numbers(elements) for _ in range(2 if flags & _COMPLEX_FLAG else 1)]
            if any(len(part) != math.prod(shape) for part in parts):
                raise self._damaged(f"{name} does not hold the values that its size claims")
            if len(parts[0]):
                shaped = tuple(part.reshape(shape, order="F") for part in parts)
                yield name, Variable(shape, len(parts) == 2, lambda: shaped)
        elif flags & 0xFF == _STRUCT_CLASS and math.prod(shape) == 1 and level < _MOST_LEVELS:
            width, names = (
                max(int(self._next_numbers(elements, "iu")[:1].sum()), 1),
                self._next_numbers(elements),
            )
            for start, (_, field) in zip(range(0, len(names), width), elements, strict=False):
                yield from self._matrix(field, f"{name}.{_text(names[start : start + width])}", level + 1)

    def _inflate(self, body: memoryview, most: int) -> memoryview:
        try:
            return memoryview(zlib.decompressobj().decompress(body[: 2 * most + _PEEK_BYTES], most))
        except zlib.error:
            raise self._damaged("a variable cannot be unpacked") from None

    def _unpacked(self, body: memoryview) -> memoryview:
        size = int.from_bytes(self._inflate(body, 8)[4:], "little" if self._order == "<" else "big")
        self._inflated += size
        if self._inflated > MAX_INFLATED_BYTES:
            raise DataError(
                f"{self._path} unpacks to over {MAX_INFLATED_BYTES >> 20} MiB; save it with -v7.3 or "
                "-nocompression, so that it can be read a frame at a time"
            )
        return self._inflate(body, size + 16)[8:]  # the spare bytes let zlib reach its checksum

    def _unpacked_parts(self, body: memoryview) -> Parts:
        for _, variable in self._matrix(self._unpacked(body), "", 0):
            return variable.parts()
        raise self._damaged("a variable is empty")


def _text(codes: NDArray[Any]) -> str:
    name = codes[:80].tobytes().partition(b"\0")[0].decode("ascii", "replace")
    return "".join(letter if letter.isprintable() else "?" for letter in name)
