"""Reading a recording, finished or not."""

import json
import logging
import threading
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from mmw_jcr.adc import Frame, StoredRadar
from mmw_jcr.config import Profile, Symbol
from mmw_jcr.config.documents import validate
from mmw_jcr.config.formats.profile_toml import ProfileFile, as_simulated_in_version_1
from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.recording.folder import CFG, FORMAT_VERSION, HEADER, INDEX, SAMPLES, FrameEntry, Header
from mmw_jcr.recording.readers.streams import Files

log = logging.getLogger(__name__)

_BLOCK_FRAMES = 256  # the index is read again in blocks, so that a long recording costs no memory


class _Entry(NamedTuple):
    """What the index says of one frame, and where the next frame begins in both files."""

    frame: Frame  # without its samples
    unix_s: float | None
    samples_end: int
    line_end: int | None  # None if the index lacks the frame


class Recording(StoredRadar):
    """The frames that a recording folder holds when this is made, up to the last whole one."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._lock = threading.Lock()
        self._count = 0
        self._before_blocks: list[_Entry | None] = [None]  # the entry after which each block begins
        self._block: tuple[int, list[_Entry]] = -1, []
        try:
            self._read_header()
            self._samples = Files([self.folder / SAMPLES])
        except OSError as error:
            raise DataError(f"cannot read {error.filename or self.folder}: {error.strerror}") from None
        self._has_index = (self.folder / INDEX).exists()
        self._count_frames()

    @property
    def profiles(self) -> tuple[Profile, ...]:
        return self._profiles

    @property
    def frame_count(self) -> int:
        return self._count

    def unix_s(self, position: int) -> float | None:
        """The recording computer's clock when that frame began to arrive; None unless it was live."""
        with self._lock:
            return self._entry(position).unix_s

    def relabel(self, profiles: tuple[Profile, ...]) -> None:
        """Describe the frames by other profiles, whose frames must have the same sizes. No file changes."""
        self.profile, self._profiles = profiles[0], profiles

    def read(self, position: int) -> Frame:
        with self._lock:
            frame, _, end, _ = self._entry(position)
            size = self._profiles[frame.subframe].frame_bytes
            return replace(frame, data=self._samples.read(end - size, size))

    def close(self) -> None:
        with self._lock:
            self._samples.close()

    def _read_header(self) -> None:
        path = self.folder / HEADER
        try:
            document = json.loads(path.read_bytes())
        except (ValueError, RecursionError) as error:
            raise DataError(f"{path} is damaged: {error}") from None
        version = document.get("format_version") if isinstance(document, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise DataError(f"{path} has format version {version}; a newer mmw-jcr is needed to read it")
        try:
            header = validate(Header, document, str(path))
            self._profiles = tuple(
                validate(ProfileFile, one, str(path)).build(header.name) for one in header.profiles
            )
        except ConfigError as error:
            raise DataError(f"the recording cannot be opened: {error}") from None
        self.profile, self.role, self.created_utc = self._profiles[0], header.role, header.created_utc
        self._version = header.format_version

    def _allow_for_simulator(self) -> None:
        """Live frames have the computer's clock. Of the others, the simulator's come with a ``radar.cfg``."""
        plain = tuple(map(as_simulated_in_version_1, self._profiles))
        if plain != self._profiles and (self.folder / CFG).is_file():
            log.warning(
                "%s seems to be simulated, in format version 1, so it is read with no inverted antennas; if its "
                "samples are real, give --board %s",
                *(self.folder, self.profile.board.name),
            )
            self.relabel(plain)

    def _count_frames(self) -> None:
        listed, end, was_live = 0, 0, False
        for entry in self._entries(None):
            self._count, end = self._count + 1, entry.samples_end
            listed, was_live = listed + (entry.line_end is not None), was_live or bool(entry.unix_s)
            if self._count % _BLOCK_FRAMES == 0:
                self._before_blocks.append(entry)
        if self._count > listed:
            log.warning(
                "%s lists only %d of %d frames; the others' times are assumed and their losses unknown",
                *(self.folder / INDEX, listed, self._count),
            )
        if self._samples.size > end:
            log.info("%s ends in part of a frame, which is left out", self.folder / SAMPLES)
        if self._version == 1 and self._count and not was_live:
            self._allow_for_simulator()

    def _entry(self, position: int) -> _Entry:
        self.check_position(position)
        block, row = divmod(position, _BLOCK_FRAMES)
        if self._block[0] != block:
            self._block = block, list(islice(self._entries(self._before_blocks[block]), _BLOCK_FRAMES))
        if row >= len(self._block[1]):
            raise DataError(f"{self.folder / INDEX} was changed while it was being read")
        return self._block[1][row]

    def _entries(self, last: _Entry | None) -> Iterator[_Entry]:
        """The whole frames after ``last``: those in the index, then any that it lacks, as after a power cut."""
        lines = self._listed(last.line_end if last else 0)
        while True:
            frame, unix_s, line_end = next(lines, None) or (self._following(last), None, None)
            end = (last.samples_end if last else 0) + self._profiles[frame.subframe].frame_bytes
            if end > self._samples.size:
                return
            yield (last := _Entry(frame, unix_s, end, line_end))

    def _listed(self, offset: int | None) -> Iterator[tuple[Frame, float | None, int]]:
        """The lines of the index from a byte offset on, up to the first that is torn or damaged."""
        if offset is None or not self._has_index:
            return
        try:
            with (self.folder / INDEX).open("rb") as lines:
                lines.seek(offset)
                for line in lines:
                    row = FrameEntry.model_validate_json(line)
                    if row.subframe >= len(self._profiles):
                        return
                    sent, offset = Symbol.from_json(row.sent) if row.sent else None, offset + len(line)
                    yield (
                        Frame(row.frame, row.time_s, b"", row.lost_bytes, sent, row.subframe),
                        row.unix_s,
                        offset,
                    )
        except (ValueError, LookupError, TypeError):
            return
        except OSError as error:
            raise DataError(f"cannot read {self.folder / INDEX}: {error.strerror}") from None

    def _following(self, last: _Entry | None) -> Frame:
        if last is None:
            return Frame(0, 0.0, b"")
        frame = last.frame
        time_s = frame.time_s + self._profiles[frame.subframe].frame_period_s
        return Frame(frame.index + 1, time_s, b"", subframe=(frame.subframe + 1) % len(self._profiles))
