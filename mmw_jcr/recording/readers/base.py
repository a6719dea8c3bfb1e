"""What every reader of stored samples is given."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from mmw_jcr.adc import StoredRadar
from mmw_jcr.config import Board, Config, load_config
from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers.sidecars import find_config

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """A file or folder that is to be opened, with what the user has said about it.

    Attributes:
        path: The file or folder.
        config: The configuration that was named, or None.
        board: The board that was named, or None.
        layout: The ``Layout`` fields that the user has set.
        card_config: The JSON of TI's DCA1000 tool, or None.
        data_port: The UDP port to read in a pcap, or None.
        variable: The name of the array to read in a file that holds several, or None.
        axes: The names of the array's axes, or None.
    """

    path: Path
    config: str | Path | Config | None = None
    board: str | Path | Board | None = None
    layout: Mapping[str, Any] = field(default_factory=dict)
    card_config: str | Path | None = None
    data_port: int | None = None
    variable: str | None = None
    axes: tuple[str, ...] | None = None

    @cached_property
    def head(self) -> bytes:
        """The first 64 KiB of the file. It is empty for a folder."""
        if not self.path.is_file():
            return b""
        try:
            with self.path.open("rb") as file:
                return file.read(2**16)
        except OSError as error:
            raise DataError(f"cannot read {self.path}: {error.strerror}") from None

    def load_config(self) -> Config:
        """The named configuration, or else the one among the sidecar files, with its streamed sub-frames."""
        if self.config is None:
            return _streamed(find_config(self.path, self.board))
        return _streamed(
            self.config if isinstance(self.config, Config) else load_config(self.config, self.board)
        )


@dataclass(frozen=True)
class SampleFormat:
    """One entry in the table of sample readers.

    Attributes:
        name: What the manual calls the format.
        recognises: Whether a file or folder is of this format, told by its contents.
        open: Opens it, or raises a ``JcrError`` that says why it cannot.
        suffixes: The suffixes, in lower case, by which such a file is found in a folder.
        derived: Whether such files are usually made from a capture, which is then preferred in a folder.
    """

    name: str
    recognises: Callable[[Request], bool]
    open: Callable[[Request], StoredRadar]
    suffixes: tuple[str, ...] = ()
    derived: bool = False


def _streamed(config: Config) -> Config:
    """Only the sub-frames that reach a capture. Each lasts until the next of them."""
    if not config.unstreamed:
        return config
    count, periods_s = len(config.profiles), [profile.frame_period_s for profile in config.profiles] * 2
    kept = [index for index in range(count) if index not in config.unstreamed]
    log.info("%s streams only sub-frames %s, which are numbered from 0 here", config.path.name, kept)
    spans = zip(kept, [*kept[1:], kept[0] + count], strict=True)
    profiles = (replace(config.profiles[at], frame_period_s=sum(periods_s[at:end])) for at, end in spans)
    return replace(config, profiles=tuple(profiles), unstreamed=frozenset())
