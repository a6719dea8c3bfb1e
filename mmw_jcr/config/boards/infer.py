"""Which board a TI configuration is for. The files rarely say, so it is inferred from the boards' clues."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from mmw_jcr.config.boards.board import Board
from mmw_jcr.config.boards.catalogue import BOARDS, CHANGED_MARK, CLUES
from mmw_jcr.config.formats.chip_setup import Setup
from mmw_jcr.config.profile import Profile
from mmw_jcr.config.rules import broken_limits
from mmw_jcr.errors import ConfigError


def _any_of(words: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(set(words), key=lambda word: (-len(word), word))))


_FAMILIES = _any_of(family for clues in CLUES.values() for family in clues.families)
_PART_NUMBERS = _any_of(part for clues in CLUES.values() for part in clues.part_numbers)
_CHIP = re.compile(
    rf"(?:[aix]wr|(?<![a-z])[aix]r|platform\W{{0,9}})[-_ ]?({_FAMILIES})(?:\d\d|xx|4x|(?![\da-z]))"
    rf"|(?<![\d.])({_PART_NUMBERS})(?!\d|\.\d)"
)
_MOST_COMMENTS = 500
_USUAL = [name for name in BOARDS if [] in CLUES[name].habits]


@dataclass(frozen=True)
class Inferred:
    """A file's profiles on the inferred board, why that board was taken, and whether it is certain."""

    profiles: tuple[Profile, ...]
    reason: str
    sure: bool


def usual_board(*, is_60_ghz: bool) -> Board:
    """The board that is taken for a band when nothing else is known."""
    return next(BOARDS[name] for name in _USUAL if BOARDS[name].is_60_ghz == is_60_ghz)


def board_named(text: str, *, bare: bool = False) -> str | None:
    """The board in a text such as ``xWR68xx_AOP``. With ``bare``, a number such as 1843 is enough."""
    lower = text[:300].lower()
    for found in _CHIP.finditer(lower):
        rest = lower[found.end() :]
        names = [
            name
            for name, clues in CLUES.items()
            if (found[1] in clues.families or (bare and found[2] in clues.part_numbers))
            # A letter, as in AWR2944P, must touch the number. A word may stand anywhere.
            and (_has_word(text, name) if clues.suffix[1:] else rest.startswith(clues.suffix))
        ]
        if names:
            return max(names, key=lambda name: len(CLUES[name].suffix))
    return None


def _has_word(text: str, board: str) -> bool:
    """Whether a text has a word that tells this board from the others of its chip, such as the ODS in "myODS"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{3})(?=[A-Z][a-z])", " ", text[:300]).lower()
    words = _any_of(word for word in (CLUES[board].suffix, *CLUES[board].words) if word[1:])
    return bool(words and re.search(rf"(?:(?<![a-z])|xx|isk)(?:{words})(?:evm|(?![a-z]))", spaced))


def infer_board(setup: Setup, path: Path, build: Callable[[Board], tuple[Profile, ...]]) -> Inferred:
    """The profiles on the board that the file's contents show, or else its name; failing both, on a guess.

    Args:
        setup: The file's settings and comments.
        path: The file.
        build: Gives the file's profiles on a board, or raises ``ConfigError`` if they cannot be on it.
    """
    traits, comments = setup.traits(), setup.named[:_MOST_COMMENTS]
    fitting = _fitting(setup, traits, build)
    for text in comments:
        if CHANGED_MARK in text and "Board:" in text:
            if not setup.antennas.positions:
                setup.warn(
                    f"{path.name} was written for a board file; give that as --board, or angles may be wrong"
                )
        elif (stated := text.lower().partition("board:")[2].strip()) in fitting:
            return Inferred(fitting[stated], "named in the file", True)
    name, reason, sure = _chip(setup, path, fitting)
    others = [one for one in fitting if BOARDS[one].chip == BOARDS[name].chip]
    if len({(BOARDS[one].tx_positions, BOARDS[one].rx_positions) for one in others}) > 1:
        name, reason, sure = _antennas(setup, path, others) or (
            name,
            f"nothing tells it from {' or '.join(one for one in others if one != name)}" if sure else reason,
            False,
        )
    return Inferred(fitting[name], reason, sure)


def _chip(setup: Setup, path: Path, fitting: dict[str, tuple[Profile, ...]]) -> tuple[str, str, bool]:
    """A board with the right chip, the reason, and whether the chip is certain."""
    by_commands = [name for name in _best_match(setup.traits(), "commands") if name in fitting]
    decided = {BOARDS[name].chip for name in by_commands if CLUES[name].decisive}
    mentions = [(board_named(text), "named in the file") for text in setup.named[:_MOST_COMMENTS]]
    mentions.append((board_named(path.name, bare=True), "from the file's name"))
    for named, reason in mentions:
        if named and named in fitting and (BOARDS[named].chip in decided or not decided):
            return by_commands[0] if decided and CLUES[by_commands[0]].suffix else named, reason, True
    if by_commands:
        return by_commands[0], "from the file's commands", True
    for name in fitting:
        if CLUES[name].suffix and _has_word(path.name, name):
            return name, "from the file's name", False
    name = min(fitting, key=lambda name: sum(len(broken_limits(profile)) for profile in fitting[name]))
    return name, "the likeliest that can run these chirps", False


def _antennas(setup: Setup, path: Path, boards: list[str]) -> tuple[str, str, bool] | None:
    """Which of one chip's boards the file shows, the reason, and whether all clues agree. None if it has none."""
    stated, comments = setup.antennas, " ".join(setup.named[:_MOST_COMMENTS]).split()[:5000]
    inverted = [name for name in boards if -1 in BOARDS[name].tx_signs + BOARDS[name].rx_signs]
    platform = [board_named(text) for text in setup.named[:1]]
    clues = {
        "its antenna positions": [
            name for name in boards if stated.positions and stated.placed_as(BOARDS[name])
        ],
        "its antenna signs": [name for name in inverted if stated.signed_as(BOARDS[name])],
        "its platform": [name for name in boards if name in platform and CLUES[name].suffix],
        "its comments": [name for name in boards if any(_has_word(word, name) for word in set(comments))],
        "its name": [name for name in boards if _has_word(path.name, name)],
        "its folder": [name for name in boards if _has_word(path.absolute().parent.name, name)],
    }
    if len(clues["its name"]) > 1:  # the ODS board is sold as the ISK-ODS
        clues["its name"] = [name for name in clues["its name"] if CLUES[name].suffix]
    found = [(source, names[0]) for source, names in clues.items() if len(names) == 1]
    if not found:
        return None
    source, name = found[0]
    against = [f"{other} suggests {its}" for other, its in found if its != name and other != "its folder"]
    if source == "its antenna positions":
        return name, f"from {source}", True
    return name, ", though ".join([f"from {source}", *against[:1]]), not against and source != "its folder"


def _fitting(
    setup: Setup, traits: set[str], build: Callable[[Board], tuple[Profile, ...]]
) -> dict[str, tuple[Profile, ...]]:
    """The profiles on each board that has the file's band and antennas, with the likeliest boards first."""
    fitting, failure = {}, None
    for name in dict.fromkeys([*_best_match(traits, "habits"), *_USUAL, *BOARDS]):
        if (BOARDS[name].is_60_ghz, BOARDS[name].is_low_power) == (setup.is_60_ghz(), setup.is_low_power()):
            try:
                fitting[name] = build(BOARDS[name])
            except ConfigError as error:
                failure = failure or error
    if not fitting:
        raise failure or ConfigError("no board fits")
    return fitting


def _best_match(traits: set[str], kind: str) -> list[str]:
    """The best-ranked board whose ``commands`` or ``habits`` are present, and those with the same clues."""
    sets = {name: getattr(CLUES[name], kind) for name in BOARDS}
    matching = [name for name in BOARDS if any(traits.issuperset(one) for one in sets[name])]
    matching.sort(key=lambda name: (kind == "commands" and not CLUES[name].decisive, CLUES[name].rank))
    return [name for name in matching if sets[name] == sets[matching[0]]]
