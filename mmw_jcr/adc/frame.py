"""A Frame, and the Radar: any source of frames."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Self

from mmw_jcr.config import Profile, Role, Symbol
from mmw_jcr.config.arguments import byte_count, instance, number, refusal, whole
from mmw_jcr.errors import DataError


@dataclass(frozen=True)
class Frame:
    """One frame's ADC bytes in its source's layout. ``unpack(frame.data, profile)`` makes a cube of them.

    The bytes belong to the frame: they stay valid after the source moves on or closes.

    Attributes:
        index: The frame's number, counted from the start of the radar. Each sub-frame counts as a frame.
        time_s: The start of the frame, counted from the start of frame 0.
        data: The 16-bit words as the capture card sent them.
        lost_bytes: How many bytes never arrived, and so are zero in ``data``.
        sent: The symbol that this radar itself sent. It is never set on a listener's frames.
        subframe: Which of the source's ``profiles`` describes the bytes.
    """

    index: int
    time_s: float
    data: bytes | bytearray | memoryview
    lost_bytes: int = 0
    sent: Symbol | None = None
    subframe: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "index", whole("index", self.index))
        for name in ("lost_bytes", "subframe"):
            object.__setattr__(self, name, whole(name, getattr(self, name), 0))
        number("time_s", self.time_s)
        byte_count("data", self.data)
        if self.sent is not None:
            instance("sent", self.sent, Symbol)

    @property
    def complete(self) -> bool:
        """Whether every byte of the frame arrived."""
        return self.lost_bytes == 0


class Radar(ABC):
    """Any source of frames: a board, a recording or the simulator. Iterate over it inside a ``with`` block.

    Constructors touch no hardware. Iteration yields a ``Frame`` at a time with rising index, and ends when the
    source does. To write a source of your own, set ``profile`` and define ``__iter__``.

    Attributes:
        profile: The configuration that describes the frames, or the first sub-frame's.
        role: ``active`` if the frames hold the radar's own echoes, or ``passive`` if another radar's chirps.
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
        """The frame at that position in the file, from 0 to ``frame_count - 1``."""

    def check_position(self, position: int) -> None:
        """Raise a ``JcrError`` unless there is a frame at that position."""
        if not isinstance(position, Integral):
            raise refusal("the position", "a whole number", position)
        if not 0 <= position < self.frame_count:
            raise DataError(f"there are {self.frame_count} frames, so none at position {position}")

    def __iter__(self) -> Iterator[Frame]:
        return map(self.read, range(self.frame_count))
