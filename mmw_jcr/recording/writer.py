"""Writing a recording so that whatever stops the writer, every whole frame opens."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from io import FileIO
from pathlib import Path
from typing import Self

from mmw_jcr import __version__
from mmw_jcr.adc import Frame
from mmw_jcr.config import Profile, Role
from mmw_jcr.config.arguments import check_role, instance, items, number, path_of, refusal
from mmw_jcr.config.boards.catalogue import board_comment
from mmw_jcr.config.formats.profile_toml import format_version, to_document
from mmw_jcr.config.profile import checked_profile
from mmw_jcr.errors import DataError
from mmw_jcr.recording.folder import CFG, HEADER, INDEX, SAMPLES, FrameEntry, Header


class RecordingWriter:
    """Appends frames to a new recording, which ``open_source`` reads. Use it in a ``with`` block.

    Nothing is buffered, and a frame's index line goes out before its samples. So the files need no
    finishing: samples that reached the file whole always have their line.

    Args:
        folder: Where the recording goes. It is created, and must not hold a recording already.
        profiles: The profile that describes the frames, or one for each sub-frame. A board that is not a
            shipped one is stored whole.
        role: ``active`` for a radar's own echoes, or ``passive`` for another radar's chirps.
        cfg_lines: The commands that the board was sent. They are kept as ``radar.cfg`` for other tools.

    Attributes:
        folder: The recording's folder.
        profiles: One profile for each sub-frame.
        frame_count: How many frames have been written.
    """

    def __init__(
        self,
        folder: str | Path,
        profiles: Profile | Sequence[Profile],
        *,
        role: Role = "active",
        cfg_lines: Sequence[str] = (),
    ) -> None:
        self.folder = path_of("the folder", folder)
        listed = profiles if isinstance(profiles, Iterable) and not isinstance(profiles, str) else [profiles]
        self.profiles = tuple(map(checked_profile, listed))
        if not self.profiles:
            raise refusal("profiles", "at least one Profile", profiles)
        self.frame_count = 0
        self._role = check_role(role)
        self._cfg_lines = tuple(
            instance("each of cfg_lines", one, str) for one in items("cfg_lines", cfg_lines)
        )
        self._files: dict[str, FileIO] = {}
        self._last_index: int | None = None

    def open(self) -> None:
        """Create the folder and its files. A folder that holds a recording is refused."""
        require_unused(self.folder)
        header = Header(
            format_version=format_version(self.profiles),
            written_by=f"mmw-jcr {__version__}",
            created_utc=datetime.now(UTC).isoformat(timespec="milliseconds"),
            name=self.profiles[0].name,
            role=self._role,
            profiles=[to_document(profile) for profile in self.profiles],
        )
        texts = {SAMPLES: "", INDEX: "", HEADER: header.model_dump_json(indent=2) + "\n"}
        if self._cfg_lines:
            board = board_comment(self.profiles[0].board)
            texts[CFG] = "\n".join([board, *(line for line in self._cfg_lines if line != board), ""])
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            for name, text in texts.items():
                self._files[name] = FileIO(self.folder / name, "x")
                _write_all(self._files[name], text.encode())
        except OSError as error:
            self.discard()
            raise DataError(f"cannot create a recording in {self.folder}: {error.strerror}") from None

    def write(self, frame: Frame, unix_s: float | None = None) -> None:
        """Append one frame. ``unix_s`` is the computer's clock when a live frame began to arrive."""
        self._check(instance("the frame", frame, Frame))
        entry = FrameEntry(
            frame=frame.index,
            time_s=frame.time_s,
            unix_s=None if unix_s is None else number("unix_s", unix_s),
            lost_bytes=frame.lost_bytes,
            subframe=frame.subframe,
            sent=frame.sent.to_json() if frame.sent else None,
        )
        index, samples = self._files[INDEX], self._files[SAMPLES]
        ends = index.tell(), samples.tell()
        try:
            _write_all(index, entry.model_dump_json(exclude_defaults=True).encode() + b"\n")
            _write_all(samples, frame.data)
        except BaseException as error:
            for file, end in zip((index, samples), ends, strict=True):
                with suppress(OSError):  # a part of a frame would only mislead other tools
                    file.truncate(file.seek(end))
            if not isinstance(error, OSError):
                raise
            raise DataError(
                f"cannot write to {self.folder}: {error.strerror}; its {self.frame_count} frames are safe"
            ) from None
        self._last_index = frame.index
        self.frame_count += 1

    def _check(self, frame: Frame) -> None:
        if not self._files:
            raise DataError(f"the recording {self.folder} is not open")
        if not 0 <= frame.subframe < len(self.profiles):
            raise DataError(f"the recording has no profile for sub-frame {frame.subframe}")
        size, wanted = memoryview(frame.data).nbytes, self.profiles[frame.subframe].frame_bytes
        if size != wanted:
            raise DataError(f"frame {frame.index} has {size} bytes, but its profile gives {wanted}")
        if self._last_index is not None and frame.index < self._last_index:
            raise DataError(f"frame {frame.index} cannot follow frame {self._last_index}")

    def close(self) -> None:
        """Wait until the disk has everything. Safe to call twice."""
        files, self._files = self._files, {}
        failure = None
        for file in files.values():
            try:
                with file:
                    os.fsync(file.fileno())
            except OSError as error:
                failure = error
        if failure:
            raise DataError(f"{self.folder} may not have reached the disk whole: {failure.strerror}")

    def discard(self) -> None:
        """Close, and remove the files if they hold no frame, so that the name can be used again."""
        if self.frame_count:
            return self.close()
        files, self._files = self._files, {}
        for name, file in files.items():
            file.close()
            (self.folder / name).unlink(missing_ok=True)
        with suppress(OSError):
            if files:
                self.folder.rmdir()

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, kind: type[BaseException] | None, *exception: object) -> None:
        self.discard() if kind else self.close()


def require_unused(folder: Path) -> None:
    """Raise if a recording in ``folder`` would replace a file."""
    if folder.is_file():
        raise DataError(f"{folder} is a file; a recording needs a folder, so choose another name")
    for name in (HEADER, SAMPLES, INDEX, CFG):
        if (folder / name).exists():
            raise DataError(f"{folder} already holds {name}, which is never overwritten; name a new folder")


def _write_all(file: FileIO, data: bytes | bytearray | memoryview) -> None:
    rest = memoryview(data).cast("B")
    while rest:
        rest = rest[file.write(rest) :]
