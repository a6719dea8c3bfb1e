"""A Link: the one object through which the pipeline, the window and the commands use a kind of link."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from mmw_jcr.arrays import Complex
from mmw_jcr.config import ChirpTable, Profile, Symbol
from mmw_jcr.dsp import SensorSettings
from mmw_jcr.link.protocols import DataRemover, Listener, Sender

if TYPE_CHECKING:
    from mmw_jcr.device import Firmware

_REPLY_BYTES = 17  # the firmware's answer to a line, and its next prompt


@dataclass(frozen=True)
class LinkReport:
    """What a link carries and how far, as ``mmw-jcr plan`` prints it.

    Attributes:
        title: The profile, and what sends it.
        rows: A label and a sentence for each line of the table.
        figures: The same as numbers, under the keys of ``--json``.
        notes: Sentences on what can send the link, which follow the table.
    """

    title: str
    rows: list[tuple[str, str]]
    figures: dict[str, Any]
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        title: str,
        lines: Sequence[tuple[str, float, str, str]],
        figures: dict[str, Any],
        notes: Sequence[str] = (),
    ) -> Self:
        """A report whose numbers stand in one column. Each line is a label, a number, its unit and a sentence."""
        numbers = [_rounded(line[1]) for line in lines]
        width, unit_width = max(map(len, numbers)), max(len(line[2]) for line in lines)
        rows = [
            (label, f"{number:>{width}} {unit:<{unit_width}}  {sentence}".rstrip())
            for (label, _, unit, sentence), number in zip(lines, numbers, strict=True)
        ]
        return cls(title, rows, figures, tuple(notes))


def _rounded(value: float) -> str:
    """Three significant digits, or the whole number if it has more."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


class Link(ABC):
    """One kind of link on one profile. Both ends make the same Link from the same profile, with ``link_for``.

    Args:
        profile: The chirps, with a ``[link]`` table of this kind.

    Attributes:
        shares_clock: Whether both ends run on one clock. If so, the listener measures the sender's range and
            predicts its peak, and each of its frames holds exactly the symbol of the sender's frame.
        needs_trigger: Whether the two ends' frames must start together. If not, both run freely, and the
            listener has a slope of zero and frames of its own.
    """

    shares_clock: ClassVar[bool]
    needs_trigger: ClassVar[bool] = True

    def __init__(self, profile: Profile) -> None:
        self.profile = profile

    @classmethod
    @abstractmethod
    def report(
        cls, profile: Profile, firmware: str | None, range_m: float | None, bits_per_second: float | None
    ) -> LinkReport:
        """The link budget of this kind of link on ``profile``. It raises if it misses the range or the rate."""

    @property
    @abstractmethod
    def points(self) -> Complex:
        """The constellation with unit mean energy, along the axis (label,)."""

    @property
    @abstractmethod
    def cycle_frames(self) -> int:
        """The frames of one cycle, which is the shortest span that carries whole packets."""

    @property
    def data_frames(self) -> range:
        """The frames that carry a cycle's packets, counted from the start of the cycle."""
        return range(self.cycle_frames)

    @abstractmethod
    def cycles_for(self, message: bytes) -> int:
        """How many cycles a message takes. It raises for one that is too long."""

    def frames_for(self, message: bytes) -> int:
        """How many frames, from frame 0, a new sender needs for a message."""
        return (self.cycles_for(message) - 1) * self.cycle_frames + self.data_frames.stop

    @abstractmethod
    def sender(self, repeat: bytes | None = None) -> Sender:
        """A new sender. It sends ``repeat``, if that is given, whenever no other message waits."""

    @abstractmethod
    def listener(self, settings: SensorSettings | None = None) -> Listener:
        """A new listener, whose detector has those settings."""

    @abstractmethod
    def data_remover(self) -> DataRemover:
        """A new remover of the sender's own data, for one run of frames."""

    def listening_profile(self, firmware: "Firmware | None" = None) -> Profile:
        """The profile of a listener that runs ``firmware``. On most links it is the sender's."""
        return self.profile

    def listening_table(self, firmware: "Firmware | None" = None) -> ChirpTable:
        """The chirps of a listener that runs ``firmware``; with None, of one that can turn every TX off."""
        return silent_table(self.profile)


def silent_table(profile: Profile) -> ChirpTable:
    """The profile's plain chirps with every TX off."""
    plain = ChirpTable.plain(profile)
    return replace(plain, enable=np.zeros_like(plain.enable))


def wire_time_s(lines: Sequence[str], baud: int) -> float:
    """How long configuration lines and their replies take on the UART, at 10 bits a byte."""
    return sum(len(line) + _REPLY_BYTES for line in lines) * 10 / baud


class KitLink(Link):
    """A link that stock firmware can send. The host gives the board one chirp table after another."""

    @classmethod
    @abstractmethod
    def fitted(cls, profile: Profile, firmware: str | None = None) -> Self:
        """This link on any profile, changed as far as a sender that runs ``firmware`` needs."""

    @property
    @abstractmethod
    def firmware(self) -> "Firmware":
        """The sender's firmware."""

    @property
    def stops_for_symbols(self) -> bool:
        """Whether each symbol gets a run of its own, so that the sender knows exactly which frames hold it."""
        return False

    @property
    @abstractmethod
    def bits_per_symbol(self) -> int:
        """The bits that one chirp table carries, before coding."""

    @property
    @abstractmethod
    def symbol_period_s(self) -> float:
        """The shortest time from one chirp table to the next."""

    @property
    @abstractmethod
    def hold_frames(self) -> int:
        """The whole frames for which the board sends each chirp table."""

    @property
    @abstractmethod
    def idle(self) -> Symbol:
        """The symbol that is sent before and after a message."""

    @abstractmethod
    def symbols(self, message: bytes, number: int = 0) -> Iterator[Symbol]:
        """A message's symbols in order. ``number`` tells it from the messages before and after it."""

    @abstractmethod
    def symbol_count(self, message: bytes) -> int:
        """How many symbols a message takes. It raises for one that is too long."""

    @abstractmethod
    def table(self, symbol: Symbol) -> ChirpTable:
        """The sender's chirps for a symbol."""

    @abstractmethod
    def check_boards(self) -> None:
        """Raise if a live board would refuse the chirps of either end."""
