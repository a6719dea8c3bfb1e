"""Reading a recording, finished or not."""

import json
import logging
import threading
from array import array
from dataclasses import replace
from pathlib import Path

from mmw_jcr.adc import Frame, StoredRadar
from mmw_jcr.config import Profile, Symbol
from mmw_jcr.config.documents import validate
from mmw_jcr.config.formats.profile_toml import ProfileFile, as_simulated_in_version_1
from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.recording.folder import CFG, FORMAT_VERSION, HEADER, INDEX, SAMPLES, FrameEntry, Header
from mmw_jcr.recording.readers.streams import Files

log = logging.getLogger(__name__)


class Recording(StoredRadar):
    """The frames that a recording folder holds when this is made, up to the last whole one."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._lock = threading.Lock()
        self._frames: list[Frame] = []  # without their samples
        self._unix_s: list[float | None] = []
        self._offsets = array("q", [0])
        try:
            self._read_header()
            self._samples = Files([self.folder / SAMPLES])
            self._read_index()
        except OSError as error:
            raise DataError(f"cannot read {error.filename or self.folder}: {error.strerror}") from None
        self._add_unlisted()
        if self._version == 1 and self._frames and not any(self._unix_s):
            self._allow_for_simulator()

    @property
    def profiles(self) -> tuple[Profile, ...]:
        return self._profiles

    @property
    def frame_count(self) -> int:
        return len(self._frames)

    def unix_s(self, position: int) -> float | None:
        """The recording computer's clock when that frame began to arrive; None unless it was live."""
        return self._unix_s[position]

    def read(self, position: int) -> Frame:
        self.check_position(position)
        start, end = self._offsets[position : position + 2]
        with self._lock:
            return replace(self._frames[position], data=self._samples.read(start, end - start))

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
            self.profile, self._profiles = plain[0], plain

    def _read_index(self) -> None:
        if not (self.folder / INDEX).exists():
            return
        with (self.folder / INDEX).open("rb") as lines:
            for line in lines:
                try:
                    entry = FrameEntry.model_validate_json(line)
                    sent = Symbol.from_json(entry.sent) if entry.sent else None
                    frame = Frame(entry.frame, entry.time_s, b"", entry.lost_bytes, sent, entry.subframe)
                    if not self._add(frame, entry.unix_s):
                        return
                except (ValueError, LookupError, TypeError):
                    return  # a torn or damaged line; ``_add_unlisted`` finds the frames from here on

    def _add(self, frame: Frame, unix_s: float | None) -> bool:
        end = self._offsets[-1] + self._profiles[frame.subframe].frame_bytes
        if end <= self._samples.size:
            self._frames.append(frame)
            self._unix_s.append(unix_s)
            self._offsets.append(end)
        return end <= self._samples.size

    def _add_unlisted(self) -> None:
        """Whole frames that the index lacks, as after a power cut."""
        listed = self.frame_count
        while self._add(self._following(), None):
            pass
        if self.frame_count > listed:
            log.warning(
                "%s lists only %d of %d frames; the others' times are assumed and their losses unknown",
                self.folder / INDEX,
                listed,
                self.frame_count,
            )
        if self._samples.size > self._offsets[-1]:
            log.info("%s ends in part of a frame, which is left out", self.folder / SAMPLES)

    def _following(self) -> Frame:
        if not self._frames:
            return Frame(0, 0.0, b"")
        last = self._frames[-1]
        time_s = last.time_s + self._profiles[last.subframe].frame_period_s
        return Frame(last.index + 1, time_s, b"", subframe=(last.subframe + 1) % len(self._profiles))
