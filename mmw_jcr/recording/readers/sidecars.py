"""Finding a capture's sidecar files: the configuration and the card's settings in the same folder."""

import logging
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from mmw_jcr.config import Board, Config, load_config
from mmw_jcr.config.formats.studio import read_card_layout
from mmw_jcr.config.formats.table import config_endings
from mmw_jcr.config.load import read_config
from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.recording.readers.streams import stem_of

log = logging.getLogger(__name__)

_ENDINGS = config_endings()
_HAND_WRITTEN = _ENDINGS[:2]  # a TOML profile and a .cfg; programs write the rest
_MOST_FILES = 50


def _files(folder: Path) -> dict[str, Path]:
    return {path.name.lower(): path for path in sorted(folder.iterdir()) if path.is_file()}


def find_config(capture: Path, board: str | Path | Board | None) -> Config:
    """The configuration named like the capture, else ``radar.cfg``, else the only one in the folder."""
    files = _files(capture.parent)
    stems = [capture.stem.lower(), stem_of(capture).lower()]
    unnumbered = re.sub(r"_(subframe)?\d+$", "", stems[1])
    # ``radar.cfg`` was put there for this capture, while Studio's log may have grown since.
    names = [stem + ending for stem in stems for ending in _HAND_WRITTEN] + ["radar.cfg"]
    names += [stem + ending for stem in (*stems, unnumbered) for ending in _ENDINGS]
    named = [files[name] for name in dict.fromkeys(names) if name in files]
    if named and named[0].suffix.lower() in _HAND_WRITTEN:
        read_config(named[0], board)  # its faults are the user's to see, not a reason to take another
    found, faults = _load(named, board)
    if not found:
        others = [path for name, path in files.items() if name.endswith(_ENDINGS) and path not in named]
        found, more = _load(others[:_MOST_FILES], board)
        faults += more
        # A script says what was asked for, and Studio's other files what was done.
        found = [config for config in found if config.path.suffix.lower() != ".lua"] or found
        if len({_essence(config) for config in found}) > 1 or len(others) > _MOST_FILES:
            listed = ", ".join(config.path.name for config in found[:6])
            raise ConfigError(
                f"{capture.name} has several configurations in its folder ({listed}); name one with --config"
            )
    if not found:
        detail = f" ({faults[0]})" if faults else ""
        raise ConfigError(
            f"{capture.name} holds no chirp settings and no configuration in its folder could be used{detail}; "
            "name the one that the radar ran with --config"
        )
    log.info("using the configuration %s", found[0].path)
    for other in (config for config in found if _essence(config) != _essence(found[0])):
        log.warning("%s disagrees with it; if that is the right one, name it with --config", other.path.name)
    for fault in (fault for fault in faults if ".cfg, line" in str(fault)):
        log.warning("another configuration in its folder cannot be read: %s", fault)
    return load_config(found[0].path, board)


def _load(paths: list[Path], board: str | Path | Board | None) -> tuple[list[Config], list[ConfigError]]:
    found, faults = [], []
    for path in paths:
        try:
            found.append(read_config(path, board))
        except ConfigError as error:
            faults.append(error)
    return found, faults


def _essence(config: Config) -> tuple[Any, ...]:
    """What must agree for two files to describe the same capture."""
    return tuple(
        (
            one.shape,
            one.is_complex,
            tuple(chirp.tx for chirp in one.mimo.pattern),
            *(
                f"{figure:.3g}"
                for figure in (one.range_resolution_m, one.max_velocity_mps, one.frame_period_s)
            ),
        )
        for one in config.profiles
    )


def find_card_layout(capture: Path) -> dict[str, Any]:
    """What the DCA1000 tool's JSON among the sidecar files suggests. Nothing says that it was the one in use."""
    for path in [path for name, path in _files(capture.parent).items() if name.endswith(".json")][
        :_MOST_FILES
    ]:
        with suppress(ConfigError):
            return read_card_layout(path)
    return {}


def find_capture(folder: Path, suffixes: tuple[str, ...], derived: tuple[str, ...]) -> Path:
    """The only capture in a folder. Files with a ``derived`` suffix count only where there are no others.

    Of those, the earliest suffix that is present is taken, so a calibration's ``.mat`` hides no ``.npy``.
    """
    files = [path for name, path in _files(folder).items() if name.endswith(suffixes)]
    captures = [path for path in files if path.suffix.lower() not in derived]
    for suffix in derived:
        captures = captures or [path for path in files if path.suffix.lower() == suffix]
    if len({stem_of(path) for path in captures}) != 1:
        listed = ", ".join(path.name for path in captures[:6]) or "none"
        raise DataError(
            f"{folder} is not a recording and does not hold one capture ({listed}); name the file"
        )
    return captures[0]
