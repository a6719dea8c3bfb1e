"""Opening our own recordings, with their own settings or with those that the user gives."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mmw_jcr.adc import StoredRadar
from mmw_jcr.config import Board, Config, load_config
from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.recording import folder
from mmw_jcr.recording.reader import Recording
from mmw_jcr.recording.readers.base import Request, SampleFormat
from mmw_jcr.recording.readers.layout.excerpts import with_layout

log = logging.getLogger(__name__)


def _home(path: Path) -> Path:
    return path.parent if path.name in (folder.SAMPLES, folder.HEADER) and not path.is_dir() else path


def _open(request: Request) -> StoredRadar:
    home = _home(request.path)
    if request.card_config:
        raise ConfigError(f"{home} is a recording, which knows its layout; leave --card-config out")
    if request.axes or request.variable:
        raise ConfigError(f"{home} is a recording, which knows its axes; leave --axes and --variable out")
    if request.config is None and request.board is None and not request.layout:
        return Recording(home)
    return _reinterpreted(home, request.config, request.board, request.layout)


def _reinterpreted(
    home: Path, config: str | Path | Config | None, board: str | Path | Board | None, given: Mapping[str, Any]
) -> StoredRadar:
    """A recording with other settings than its own. Its frames must keep their size."""
    recording = Recording(home)
    if not isinstance(config, Config):
        config = load_config(config or home / folder.HEADER, board)
    profiles = tuple(
        with_layout(
            replace(one, layout=own.layout),
            **(one.layout.model_dump(include=set(config.stated)) | dict(given)),
        )
        for one, own in zip(config.profiles, recording.profiles, strict=False)
    )
    sizes = [[profile.frame_bytes for profile in each] for each in (profiles, recording.profiles)]
    if sizes[0] != sizes[1] or len(config.profiles) != len(profiles):
        raise DataError(
            f"{home} was recorded with frames of {sum(sizes[1])} bytes, but these settings give "
            f"{sum(one.frame_bytes for one in (*profiles, *config.profiles[len(profiles) :]))}; a recording "
            "needs no --config or layout options"
        )
    if profiles != recording.profiles:
        log.warning("the settings given differ from those recorded in %s, and are used instead", home)
    recording.relabel(profiles)
    return recording


RECORDING = SampleFormat("recording", lambda request: (_home(request.path) / folder.HEADER).is_file(), _open)
