"""A tap on all that the driver and a kit say to each other, for a bug report. Samples are not included."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

Direction = Literal["to board", "from board", "to card", "from card"]

_MOST_ENTRIES = 20_000
_MOST_BYTES = 2**14  # of one entry


class DialogueEntry(NamedTuple):
    """One datagram, or bytes that followed each other on the serial line. The time is that of the first."""

    time_s: float
    direction: Direction
    data: bytes


_taps: list[tuple[float, list[DialogueEntry]]] = []


@contextmanager
def tapped() -> Iterator[list[DialogueEntry]]:
    """Give a list that grows by the dialogue of every kit in this process, timed from now."""
    tap: tuple[float, list[DialogueEntry]] = (time.perf_counter(), [])
    _taps.append(tap)
    try:
        yield tap[1]
    finally:
        _taps.remove(tap)


def note(direction: Direction, data: bytes) -> None:
    """Tell each open tap about bytes that have been sent or received."""
    for start_s, entries in _taps if data else ():
        last = entries[-1] if entries else None
        if last and last.direction == direction == "from board" and len(last.data) < _MOST_BYTES:
            entries[-1] = last._replace(data=last.data + data)
        elif len(entries) < _MOST_ENTRIES:
            entries.append(DialogueEntry(time.perf_counter() - start_s, direction, data[:_MOST_BYTES]))
