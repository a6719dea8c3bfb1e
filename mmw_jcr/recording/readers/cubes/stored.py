"""An array in a file, whichever container holds it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

Index = tuple[slice, ...]

MOST_ARRAYS = 10_000
"""How many arrays one file may list."""
MAX_LOADED_BYTES = 2**29
"""The size of a compressed array, or of a chunk of one, that may be unpacked at once."""


@dataclass(frozen=True)
class StoredArray:
    """An array of numbers of which parts are read on demand.

    Attributes:
        shape: The size of each axis, in the order that the program which wrote it shows.
        is_complex: Whether its numbers are complex.
        take: Reads the part that one slice for each axis selects, or raises ``DataError``.
        axes: The names of its axes if the file states them, or None.
        close: Releases what ``take`` holds open. A later ``take`` opens it again.
    """

    shape: tuple[int, ...]
    is_complex: bool
    take: Callable[[Index], NDArray[Any]]
    axes: tuple[str, ...] | None = None
    close: Callable[[], None] = lambda: None


Arrays = dict[str, StoredArray]
"""A file's arrays by name."""
