"""What every configuration reader is given, and what it returns."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mmw_jcr.config.boards.board import Board
from mmw_jcr.config.boards.infer import infer_board
from mmw_jcr.config.documents import without_comments
from mmw_jcr.config.formats.chip_setup import Setup
from mmw_jcr.config.profile import Profile
from mmw_jcr.config.rules import STREAMING_RULES, Problem, advise, check
from mmw_jcr.errors import ConfigError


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

    def findings(self, subframe: int) -> tuple[list[Problem], list[Problem]]:
        """The firm rules that a sub-frame breaks, and the advice on it.

        If a ``.cfg`` does not stream the sub-frame's samples, the limits of that stream are only advice.
        """
        streams = (line.split()[3:4] for line in self.cfg_lines if line.startswith("lvdsStreamCfg "))
        logs = any(line.startswith("adcLogging 1") for line in self.cfg_lines)
        silent = bool(self.cfg_lines) and not logs and all(form == ["0"] for form in streams)
        waived = STREAMING_RULES if silent or subframe in self.unstreamed else ()
        broken, advice = check(self.profiles[subframe]), advise(self.profiles[subframe])
        return [one for one in broken if one.rule not in waived], [
            *(one for one in broken if one.rule in waived),
            *advice,
        ]


@dataclass(frozen=True)
class ConfigText:
    """A file that is to be read, with what the user has said about it.

    Attributes:
        path: The file.
        text: Its decoded contents.
        board: The board that the user named, or None if the reader must find it.
        shifter_sign: The phase of the beat signal over the phase programmed into a TX.
    """

    path: Path
    text: str
    board: Board | None
    shifter_sign: int

    @cached_property
    def bare(self) -> str:
        """The text without its comments."""
        return without_comments(self.text)


@dataclass(frozen=True)
class ConfigFormat:
    """One entry in the table of configuration readers.

    Attributes:
        name: What the manual calls the format.
        recognises: Whether a file is of this format, told by its contents.
        read: Reads such a file, or raises ``ConfigError`` with the line at fault.
        endings: How such files' names end, in lower case, each with its rank. Of a capture's sidecar
            files, the one with the lowest rank is taken as its configuration.
    """

    name: str
    recognises: Callable[[ConfigText], bool]
    read: Callable[[ConfigText], Config]
    endings: Mapping[str, int]


def from_setup(setup: Setup, file: ConfigText, lines: tuple[str, ...] = ()) -> Config:
    """The Config of a file in one of TI's formats, on the board that was named or else on an inferred one."""
    path, board, sign = file.path, file.board, file.shifter_sign
    name, notices, guessed = path.name.split(".")[0] or path.name, [], False
    if board and board.ideal:
        raise ConfigError(f"{path} sets the registers of a TI chip, which the board {board.name} lacks")
    if board and board.is_low_power != setup.is_low_power():
        written_for = "a low-power xWRL chip" if setup.is_low_power() else "a chip of another family"
        raise ConfigError(f"{path} is written for {written_for}, so it cannot be for {board.name}")
    if board:
        profiles = setup.build(name, board, sign)
    else:
        inferred = infer_board(setup, path, lambda candidate: setup.build(name, candidate, sign))
        profiles, guessed = inferred.profiles, not inferred.sure
        if guessed:
            message = f"{path.name} names no board; taking {profiles[0].board.name} ({inferred.reason})"
            at_stake = "Angles depend" if not setup.is_low_power() else "Ranges and angles depend"
            notices.append((logging.INFO, f"{message}. {at_stake} on it: if it is wrong, use --board"))
    profiles = tuple(setup.antennas.apply(one, setup.warn, board_named=bool(board)) for one in profiles)
    if setup.antennas.responses:
        notices.append((logging.INFO, f"using the calibration in {path.name}, which suits one board alone"))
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
