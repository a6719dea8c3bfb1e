"""The three parts that every link has: a sender, a listener, and the removal of a sender's own data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

from mmw_jcr.adc.codec import Channels
from mmw_jcr.arrays import Cube
from mmw_jcr.config import ChirpTable, Profile, Role, Symbol
from mmw_jcr.dsp import Detector, RangeDopplerMap, SensorSettings
from mmw_jcr.link.reception import Reception


@dataclass(frozen=True)
class Emission:
    """What is on the air in one frame. This is all that the simulator learns of a link.

    Attributes:
        table: The sender's chirps, with any flaws that its firmware adds while a symbol changes.
        listening: The listener's own chirps, or None if they are the profile's plain ones.
        profile_numbers: The chip's chirp profiles that the sender's chirps use in turn.
        start: How often the sender has been restarted. Each restart gives its carrier a new phase.
    """

    table: ChirpTable
    listening: ChirpTable | None = None
    profile_numbers: Sequence[int] = (0,)
    start: int = 0


@runtime_checkable
class Sender(Protocol):
    """Queues messages and says what each frame sends. Ask for frames in rising order of index."""

    @property
    def profile(self) -> Profile:
        """The chirps before any data is put on them."""

    def send(self, message: bytes) -> int:
        """Queue a message, and return how many of the link's cycles the queue now takes."""

    def symbol(self, index: int) -> Symbol | None:
        """The symbol of frame ``index``, or None if the frame is sent without one."""

    def table(self, index: int) -> ChirpTable:
        """The chirps that the board is asked to send in frame ``index``."""

    def emission(self, index: int, role: Role) -> Emission:
        """What the radar of that role meets in frame ``index``."""


@runtime_checkable
class Listener(Protocol):
    """Reads a sender's data from frames alone. Give it the frames in order.

    Attributes:
        detector: The one-way detector that gives its angles and its maps.
    """

    detector: Detector

    def configure(self, settings: SensorSettings) -> None:
        """Change the detector's settings. The link stays locked."""

    def receive(self, cube: Cube, index: int) -> Reception:
        """Read one frame.

        Args:
            cube: ADC samples with axes (chirp, rx, sample), at any scale.
            index: The listener's own count of frames. It shows only how many were missed.
        """

    def last_map(self) -> RangeDopplerMap | None:
        """The range-Doppler map of the last frame, with the data still in it; None before the first."""


class OwnEchoes(NamedTuple):
    """A sender's frame, ready for its detector.

    Attributes:
        samples: The frame, without whatever data the detector cannot take out by itself.
        symbol: The symbol that the frame held.
        table: The chirps to which ``samples`` correspond, or None for the profile's plain ones.
    """

    samples: Cube | Channels
    symbol: Symbol | None
    table: ChirpTable | None


@runtime_checkable
class DataRemover(Protocol):
    """Takes a sender's own data out of its echoes, so that it can sense while it sends."""

    def __call__(self, samples: Channels, index: int, sent: Symbol | None) -> OwnEchoes:
        """Prepare frame ``index``, for which the board was told to send ``sent``."""
