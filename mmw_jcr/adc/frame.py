"""A Frame, and the Radar: any source of frames."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from mmw_jcr.config import Profile, Role, Symbol
from mmw_jcr.errors import DataError


@dataclass(frozen=True)
class Frame:
    """One frame's ADC bytes in its source's layout. ``unpack`` makes a cube of them.

    The bytes belong to the frame: they stay valid after the source moves on or closes.
    """

    index: int
    time_s: float  # start of the frame, counted from the start of frame 0
    data: bytes | bytearray | memoryview
    lost_bytes: int = 0  # never arrived, and so zero in ``data``
    sent: Symbol | None = None  # what this radar itself sent; never set on a listener's frames
    subframe: int = 0  # which of the source's ``profiles`` describes the bytes

    @property
    def complete(self) -> bool:
        return self.lost_bytes == 0


class Radar(ABC):
    """A board, a recording or the simulator. Iterate over it inside a ``with`` block.

    Constructors touch no hardware. Iteration yields frames of rising index, and ends when the source does.
    """

    profile: Profile
    role: Role = "active"

    @property
    def profiles(self) -> tuple[Profile, ...]:
        """One profile for each sub-frame; ``profile`` is the first."""
        return (self.profile,)

    @property
    def frame_count(self) -> int | None:
        """How many frames one iteration yields, or None if that is endless or unknown."""
        return None

    @abstractmethod
    def __iter__(self) -> Iterator[Frame]: ...

    def open(self) -> None:  # noqa: B027 - a source that holds nothing needs neither hook
        """Acquire what the source needs. ``with`` calls this."""

    def close(self) -> None:  # noqa: B027
        """Stop and release everything. Safe to call twice."""

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class StoredRadar(Radar):
    """Frames in a file, which can be read in any order."""

    @property
    @abstractmethod
    def frame_count(self) -> int: ...

    @abstractmethod
    def read(self, position: int) -> Frame:
        """The frame at that place in the file, from 0 to ``frame_count - 1``."""

    def check_position(self, position: int) -> None:
        if not 0 <= position < self.frame_count:
            raise DataError(f"there are {self.frame_count} frames, so none at position {position}")

    def __iter__(self) -> Iterator[Frame]:
        return map(self.read, range(self.frame_count))
