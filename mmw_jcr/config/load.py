"""The one way to load a configuration, whatever its format."""

import logging
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from mmw_jcr.config.boards.board import SHIFTER_SIGN, Board
from mmw_jcr.config.boards.catalogue import load_board
from mmw_jcr.config.boards.infer import infer_board
from mmw_jcr.config.documents import (
    is_log,
    locate,
    parse_toml,
    read_text,
    shipped,
    validate,
    without_comments,
)
from mmw_jcr.config.formats.cfg import read_cfg
from mmw_jcr.config.formats.chip_setup import Setup
from mmw_jcr.config.formats.profile_toml import ProfileFile, SubframesFile
from mmw_jcr.config.formats.studio import Node, read_card_layout, read_mmwave_json, read_studio_xml
from mmw_jcr.config.formats.studio_log import read_link_config, read_studio_log
from mmw_jcr.config.profile import Profile
from mmw_jcr.config.rules import Problem
from mmw_jcr.errors import ConfigError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Config:
    """A loaded configuration file."""

    path: Path
    profiles: tuple[Profile, ...]  # one for each sub-frame
    cfg_lines: tuple[str, ...] = ()  # the commands of a TI ``.cfg``, as written; empty for other formats
    problems: tuple[Problem, ...] = ()  # broken rules that show in the file but not in its profiles
    stated: frozenset[str] = frozenset()  # the Layout fields that the file sets; the rest are defaults
    extra_data: str = ""  # the line by which the stream holds more than samples, if there is one
    unstreamed: frozenset[int] = frozenset()  # sub-frames that are sent but missing from a capture
    board_guessed: bool = False
    notices: tuple[tuple[int, str], ...] = ()  # (logging level, message), which ``load_config`` logs


def load_config(
    config: str | Path, board: str | Board | None = None, *, shifter_sign: int = SHIFTER_SIGN
) -> Config:
    """Load a shipped profile by name, a file or a recording's settings, with sub-frames and the file's lines.

    ``shifter_sign`` is the way that a positive programmed TX phase turns the beat signal.
    """
    folder = shipped("profiles")
    if (header := Path(config, "recording.json")).is_file() and not (folder / f"{config}.toml").is_file():
        config = header
    loaded = read_config(locate(config, folder, "profile"), board, shifter_sign)
    for level, message in loaded.notices:
        log.log(level, "%s", message)
    if board and (misfit := _misfit(loaded.profiles[0])):
        log.warning("%s %s; if the board is wrong, so are the angles", loaded.path.name, misfit)
    return loaded


def _misfit(profile: Profile) -> str:
    """Why no such board can have run this profile, however its firmware bends the rules."""
    board, start_hz = profile.board, profile.start_frequency_hz
    low_hz, high_hz = board.vco_bands_hz[0][0], board.vco_bands_hz[-1][1]
    if board.ideal:
        return ""
    if not 0.95 * low_hz < start_hz < 1.05 * high_hz:
        return (
            f"starts at {start_hz / 1e9:.4g} GHz, but {board.name} covers {low_hz / 1e9:g}-{high_hz / 1e9:g}"
        )
    if profile.is_complex and not board.max_complex_rate_hz:
        return f"has complex samples, but {board.name} gives only real ones"
    return ""


def load_profile(
    config: str | Path, board: str | Board | None = None, *, shifter_sign: int = SHIFTER_SIGN
) -> Profile:
    """Load a shipped profile by name, or a file. Of several sub-frames, this gives the first."""
    return load_config(config, board, shifter_sign=shifter_sign).profiles[0]


def read_config(path: Path, board: str | Board | None = None, shifter_sign: int = SHIFTER_SIGN) -> Config:
    """Like ``load_config`` for a path, but silent. The format is told by content, not by name."""
    chosen = None if board is None else load_board(board)
    text = read_text(path)
    bare = text if is_log(path) else without_comments(text)
    lines: tuple[str, ...] = ()
    if re.search(r"API:\w+,", bare) or is_log(path):
        setup = read_studio_log(text, path, chosen)
    elif bare.lstrip().startswith("{"):
        root = Node.from_json(text, path)
        if {"ramp", "subframes", "profiles"} & root.value.keys():
            return _own(root.value, path, root.text, chosen)
        setup = _studio_json(root)
    elif bare.lstrip().startswith("<"):
        setup = read_studio_xml(text, path)
    elif re.search(r"^[ \t]*(startFreqConst|channelTx)[ \t]*=", bare, re.MULTILINE) and "ar1." not in text:
        setup = read_link_config(text, path, chosen)
    elif path.suffix.lower() == ".toml" or re.search(r"^[ \t]*\[+(ramp|subframes)\]", bare, re.MULTILINE):
        return _own(parse_toml(bare, path), path, bare, chosen)
    else:
        setup, lines = read_cfg(text, path)
    return _from_setup(setup, path, lines, chosen, shifter_sign)


def _own(document: dict[str, Any], path: Path, text: str, board: Board | None) -> Config:
    """A profile document, a list of them for sub-frames, or a recording's header."""
    if {"vehicles", "targets"} & document.keys() and "ramp" not in document:
        raise ConfigError(f"{path} is a scene, not a radar's configuration; give it as --scene")
    if "profiles" in document:
        document = {"subframes": document["profiles"]}
    if "subframes" in document:
        files = validate(SubframesFile, document, str(path), text).subframes
    else:
        files = (validate(ProfileFile, document, str(path), text),)
    try:
        profiles = tuple(file.build(path.stem, board, path.parent) for file in files)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None
    written = files[0].layout.model_fields_set if files[0].layout else set()
    return Config(path, profiles, stated=frozenset({"q_first", *written}))


def _studio_json(root: Node) -> Setup:
    """A ``mmwave.json`` has the chirps and its ``setup.json`` the chip; either leads to the other."""
    path = root.path
    stem = re.sub(r"(\.(mmwave|setup))?\.json$", "", path.name, flags=re.IGNORECASE)
    if "mmWaveDevices" in root.value:
        setup = read_mmwave_json(root)
        with suppress(ConfigError):
            beside = path.with_name(f"{stem}.setup.json")
            setup.named = [str(Node.from_json(read_text(beside), beside)["mmWaveDevice"].value)]
        return setup
    if "configUsed" in root.value:
        names = dict.fromkeys([PureWindowsPath(str(root["configUsed"].value)).name, f"{stem}.mmwave.json"])
        present = {one.name.lower(): one for one in path.parent.iterdir()}
        for beside in (present[name.lower()] for name in names if name.lower() in present):
            setup = read_mmwave_json(Node.from_json(read_text(beside), beside))
            setup.named = [str(root.value.get("mmWaveDevice", ""))]
            return setup
        raise ConfigError(f"{path} holds no chirp data; put its {' or '.join(names)} beside it")
    if "DCA1000Config" in root.value:
        card = read_card_layout(path)
        raise ConfigError(
            f"{path} sets up the DCA1000 card ({card['lanes']} lanes, reordering "
            f"{'on' if card['reordered'] else 'off'}) and holds no chirp data; give the radar's .cfg as the "
            "configuration, and this file as --card-config or beside the capture"
        )
    return read_mmwave_json(root)


def _from_setup(setup: Setup, path: Path, lines: tuple[str, ...], board: Board | None, sign: int) -> Config:
    name, notices, guessed = path.name.split(".")[0] or path.name, [], False
    if board and board.ideal:
        raise ConfigError(f"{path} sets the registers of a TI chip, which the board {board.name} lacks")
    if board:
        profiles = setup.build(name, board, sign)
    else:
        inferred = infer_board(setup, path.name, lambda candidate: setup.build(name, candidate, sign))
        profiles, guessed = inferred.profiles, not inferred.sure
        if guessed:
            message = f"{path.name} names no board; taking {profiles[0].board.name} ({inferred.reason})"
            notices.append((logging.INFO, f"{message}. Angles depend on it: if it is wrong, use --board"))
    notices += [(logging.WARNING, message) for message in setup.warnings]
    stated = frozenset(setup.layout) | ({"chirps_per_block"} if setup.thresholds else set())
    return Config(
        path,
        profiles,
        cfg_lines=lines,
        problems=tuple(setup.problems()),
        stated=stated,
        extra_data=setup.extra_data,
        unstreamed=setup.unstreamed(),
        board_guessed=guessed,
        notices=tuple(notices),
    )
