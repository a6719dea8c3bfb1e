"""A capture's files as one run of bytes. Everything is read on demand, so size costs no memory."""

import logging
import re
from abc import ABC, abstractmethod
from bisect import bisect_right
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

import numpy as np

from mmw_jcr.adc.wire import PAYLOAD_BYTES
from mmw_jcr.errors import DataError

log = logging.getLogger(__name__)

_PART = re.compile(r"(?P<stem>.*?)(?P<kind>_raw|_hdr_[0-9a-f]{4})?_(?P<number>\d{1,6})\.bin", re.IGNORECASE)
_FIRST_HEADER = b"\x01" + bytes(9)


class Files:
    """Several files, end to end, without the first ``skip`` bytes. One is open at a time."""

    def __init__(self, paths: list[Path], skip: int = 0) -> None:
        self.paths = paths
        self._starts = list(accumulate((path.stat().st_size for path in paths), initial=-skip))
        self.size = self._starts[-1]
        self._open: tuple[int, BinaryIO] | None = None

    def read(self, offset: int, size: int) -> bytes:
        """Up to ``size`` bytes; fewer only at the end."""
        pieces, end = [], min(offset + size, self.size)
        while offset < end:
            part = bisect_right(self._starts, offset) - 1
            wanted = min(end, self._starts[part + 1]) - offset
            try:
                if not self._open or self._open[0] != part:
                    self.close()
                    self._open = part, self.paths[part].open("rb")
                self._open[1].seek(offset - self._starts[part])
                pieces.append(self._open[1].read(wanted))
            except OSError as error:
                raise DataError(f"cannot read {self.paths[part]}: {error.strerror}") from None
            if len(pieces[-1]) < wanted:
                raise DataError(f"{self.paths[part]} was cut short while it was being read")
            offset += wanted
        return b"".join(pieces)

    def find(self, pattern: re.Pattern[bytes], offset: int) -> int:
        """The byte offset of the next match of a pattern of at most 16 bytes, or ``size``."""
        for start in range(offset, self.size, 2**14):
            if found := pattern.search(self.read(start, 2**14 + 16)):
                return start + found.start()
        return self.size

    def close(self) -> None:
        if self._open:
            self._open[1].close()
        self._open = None


class Stream(ABC):
    """The bytes that a radar sent in one run. The capture holds those from ``start`` up to ``size``."""

    start: int = 0
    size: int

    @abstractmethod
    def read(self, offset: int, size: int) -> tuple[bytearray, int]:
        """Exactly ``size`` bytes, and how many of them were lost and so are zero."""


class PlainStream(Stream):
    """Payloads alone, as TI's tools write them: a lost packet is a packet's worth of zeros."""

    def __init__(self, files: Files) -> None:
        self._files = files
        self.start = _missed_bytes(files)
        self.size = self.start + files.size
        self._stray_header = files.read(0, 10) == _FIRST_HEADER and any(files.read(10, 10))
        if self._stray_header:
            log.warning(
                "%s begins with a packet header in place of 10 bytes of samples; frame 0 is incomplete",
                files.paths[0],
            )

    def read(self, offset: int, size: int) -> tuple[bytearray, int]:
        missed = min(max(self.start - offset, 0), size)
        first = max(offset - self.start, 0)
        end = first + size - missed
        low, high = first - first % PAYLOAD_BYTES, end + -end % PAYLOAD_BYTES
        packets = self._files.read(low, high - low)
        whole = np.frombuffer(packets, np.uint64, len(packets) // PAYLOAD_BYTES * (PAYLOAD_BYTES // 8))
        rows = whole.reshape(-1, PAYLOAD_BYTES // 8)
        suspects = np.flatnonzero(rows[:, 0] == 0)
        gaps = [(low + int(n) * PAYLOAD_BYTES, PAYLOAD_BYTES) for n in suspects[~rows[suspects].any(axis=1)]]
        if self._stray_header and low == 0 and len(packets) >= PAYLOAD_BYTES:
            packets = packets[10:PAYLOAD_BYTES] + bytes(10) + packets[PAYLOAD_BYTES:]
            gaps.append((PAYLOAD_BYTES - 10, 10))
        gaps.append((self._files.size, size))
        lost = sum(max(min(at + length, end) - max(at, first), 0) for at, length in gaps)
        data = bytearray(memoryview(packets)[first - low : end - low])
        if len(data) < size:
            data = (bytearray(missed) + data).ljust(size, b"\0")
        return data, missed + lost


def _missed_bytes(files: Files) -> int:
    """TI's recorder starts its file at the first packet that it hears; its log says which that was."""
    path = files.paths[0].with_name(f"{stem_of(files.paths[0])}_Raw_LogFile.csv")
    if not path.is_file():
        return 0
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4096, 0))
        found = re.search(
            rb"First Packet ID\D{1,9}(\d{1,10})\D+?Last Packet ID\D{1,9}(\d{1,10})", file.read()
        )
    if not found or int(found[2]) - int(found[1]) + 1 != -(-files.size // PAYLOAD_BYTES):
        return 0  # the log of another capture
    return max(int(found[1]) - 1, 0) * PAYLOAD_BYTES


def stem_of(path: Path) -> str:
    """A capture's name without the part number: ``adc_data`` for ``adc_data_Raw_3.bin``."""
    part = _PART.fullmatch(path.name)
    return part["stem"] if part and part["kind"] else path.stem


def find_parts(path: Path) -> list[Path]:
    """All parts of the split capture that ``path`` belongs to, in numeric order."""
    given = _PART.fullmatch(path.name)
    if not given:
        return [path]
    parts = {}
    for other in path.parent.iterdir():
        found = _PART.fullmatch(other.name)
        if found and found.group("stem", "kind") == given.group("stem", "kind") and other.is_file():
            parts[int(found["number"])] = other
    parts[int(given["number"])] = path
    paths = [parts[number] for number in sorted(parts)]
    sizes = [one.stat().st_size for one in paths]
    missing = next((number for number in range(max(parts)) if number not in parts), None)
    if not given["kind"]:
        # People also number separate captures so. A split shows in its size: just under a whole MiB.
        cut = sizes[0] == 2**30 or (sizes[0] % PAYLOAD_BYTES == 0 and 0 < -sizes[0] % 2**20 < PAYLOAD_BYTES)
        return paths if cut and missing is None and len(set(sizes[:-1])) == 1 else [path]
    if missing is not None:
        raise DataError(
            f"part {missing} of {path.name} is missing, and later frames cannot be placed without it; "
            "restore it, or rename a file that begins at a frame to read that alone"
        )
    if len(paths) > 1:
        log.info("joining %d parts, %s to %s", len(paths), paths[0].name, paths[-1].name)
    for one, size in zip(paths[1:], sizes[:-1], strict=True):
        if size < max(sizes) - 2 * PAYLOAD_BYTES:
            log.warning("%s follows a short part; move it away if an older capture left it there", one.name)
            break
    return paths
