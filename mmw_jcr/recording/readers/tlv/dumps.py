"""Saved packets: one file, or the folder of numbered files that TI's visualizer writes."""

import logging
import re
import statistics
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path

from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers.tlv.decoder import Decoder
from mmw_jcr.recording.readers.tlv.packet import MAGIC, Cloud

log = logging.getLogger(__name__)

_PART = re.compile(r"pHistBytes_(\d{1,18})\.bin", re.IGNORECASE | re.ASCII)
_BLOCK_BYTES = 2**16
_OPENING_PACKETS = 100
_PERIODS_S = (0.002, 5.0)  # what a frame period can be; the counters wrap after 7 s or more


def is_dump(path: Path) -> bool:
    """Whether ``path`` is a file of what a data port sent, or a folder of ``pHistBytes_N.bin``."""
    if path.is_dir():
        return bool(_numbered_parts(path))
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return MAGIC in file.read(_BLOCK_BYTES)


def _numbered_parts(folder: Path) -> list[tuple[int, Path]]:
    matches = ((_PART.fullmatch(path.name), path) for path in folder.iterdir())
    return sorted((int(match[1]), path) for match, path in matches if match and path.is_file())


class Dump:
    """The packets of a file, or of a folder's ``pHistBytes_N.bin`` in numeric order as one stream.

    Attributes:
        path: The file or the folder.
        files: The files that are read.
        from_visualizer: Whether they are named as TI's visualizer names them.
    """

    def __init__(self, path: Path) -> None:
        parts = _numbered_parts(path) if path.is_dir() else []
        self.path, self.files = path, [file for _, file in parts] or [path]
        self.from_visualizer = bool(_PART.fullmatch(self.files[0].name))
        if gaps := [before + 1 for (before, _), (after, _) in pairwise(parts) if after > before + 1]:
            log.warning("%s lacks pHistBytes_%d.bin; the frames after each gap are still read", path, gaps[0])

    def _blocks(self) -> Iterator[bytes]:
        for path in self.files:
            try:
                with path.open("rb") as file:
                    while block := file.read(_BLOCK_BYTES):
                        yield block
            except OSError as error:
                raise DataError(f"cannot read {path}: {error.strerror}") from None

    def read(self, decoder: Decoder) -> Iterator[Cloud]:
        """Every whole packet, from the start. ``decoder`` must be a new one, and counts the others."""
        for block in self._blocks():
            yield from decoder.feed(block)
        yield from decoder.feed(b"", last=True)

    def count_packets(self) -> int:
        """The number of packets, damaged ones included."""
        count, tail = 0, b""
        for block in self._blocks():
            joined = tail + block
            count, tail = count + joined.count(MAGIC), joined[1 - len(MAGIC) :]
        return count

    @cached_property
    def opening(self) -> list[Cloud]:
        """The first packets, which show the firmware and its settings. An error is left for ``read`` to raise."""
        clouds: list[Cloud] = []
        with suppress(DataError):
            clouds.extend(islice(self.read(Decoder()), _OPENING_PACKETS))
        return clouds

    @cached_property
    def frame_period_s(self) -> float | None:
        """The frame period by the processor's cycle counter, or None if the packets carry no steady count."""
        clouds = [one for one in self.opening if one.header.subframe == self.opening[0].header.subframe]
        periods_s = [
            (after.header.cycles - before.header.cycles) % 2**32 / clock_hz
            for before, after in pairwise(clouds)
            if after.header.frame == before.header.frame + 1
            and (clock_hz := after.dialect.clock_hz.get(after.header.family))
        ]
        if len(periods_s) < 2:
            return None
        median_s = statistics.median(periods_s)
        steady = [one for one in periods_s if abs(one - median_s) < 0.1 * median_s]
        if 2 * len(steady) <= len(periods_s) or not _PERIODS_S[0] <= median_s <= _PERIODS_S[1]:
            return None
        return round(statistics.fmean(steady), 4)
