"""Which board a TI configuration is for. The files rarely say, so it is inferred from the boards' clues."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from mmw_jcr.config.boards.board import BETWEEN_BANDS_HZ, Board
from mmw_jcr.config.boards.catalogue import BOARDS, CHANGED_MARK, CLUES
from mmw_jcr.config.formats.chip_setup import Setup
from mmw_jcr.config.profile import Profile
from mmw_jcr.config.rules import check
from mmw_jcr.errors import ConfigError


def _any_of(words: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(set(words), key=lambda word: (-len(word), word))))


_FAMILIES = _any_of(family for clues in CLUES.values() for family in clues.families)
_PART_NUMBERS = _any_of(part for clues in CLUES.values() for part in clues.part_numbers)
_CHIP = re.compile(
    rf"(?:(?<![a-z])[aix]w?r|platform\W{{0,9}})({_FAMILIES})(?:\d\d|xx|4x|(?![\da-z]))p?"
    rf"|(?<![\da-z.])({_PART_NUMBERS})(?![\d.])"
)
_OTHER_ANTENNAS = re.compile(r"(?:68xx|6843|1642)[-_ ]?ods")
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
        rest = re.sub(r"^[-_ ]", "", lower[found.end() :])
        names = [
            name
            for name, clues in CLUES.items()
            if (found[1] in clues.families or (bare and found[2] in clues.part_numbers))
            and rest.startswith(clues.suffix)
        ]
        if names:
            return max(names, key=lambda name: len(CLUES[name].suffix))
    return None


def infer_board(setup: Setup, file_name: str, build: Callable[[Board], tuple[Profile, ...]]) -> Inferred:
    """The profiles on the board that the file names; failing that, on the one that fits it best."""
    traits = setup.traits()
    fitting = _fitting(setup, traits, build)
    by_commands = _best_match(traits, "commands")
    decided = any(CLUES[name].decisive for name in by_commands)
    if any(CHANGED_MARK in text and "Board:" in text for text in setup.named[:500]):
        setup.warn(f"{file_name} was written for a board file; give that as --board, or angles may be wrong")
    mentions = [(text, board_named(text)) for text in setup.named[:500]]
    mentions.append((file_name, board_named(file_name, bare=True)))
    for text, named in mentions:
        if named in fitting and (named in by_commands or not decided):
            if _OTHER_ANTENNAS.search(f"{text} {file_name}".lower()):
                setup.warn(f"{file_name}: an ODS board's antennas are not {named}'s, so angles will be wrong")
            return Inferred(
                fitting[named], "from the file's name" if text is file_name else "named in the file", True
            )
    for name in by_commands:
        if name in fitting:
            only_one = sum(board.chip == BOARDS[name].chip for board in BOARDS.values()) == 1
            return Inferred(fitting[name], "from the file's commands", only_one)
    name = min(fitting, key=lambda name: sum(len(check(profile)) for profile in fitting[name]))
    return Inferred(fitting[name], "the likeliest that can run these chirps", False)


def _fitting(
    setup: Setup, traits: set[str], build: Callable[[Board], tuple[Profile, ...]]
) -> dict[str, tuple[Profile, ...]]:
    """The profiles on each board that has the file's band and antennas, with the likeliest boards first."""
    is_60_ghz = any(ramp.start_hz < BETWEEN_BANDS_HZ for ramp in setup.ramps.values())
    fitting, failure = {}, None
    for name in dict.fromkeys([*_best_match(traits, "habits"), *_USUAL, *BOARDS]):
        if BOARDS[name].is_60_ghz == is_60_ghz:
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
