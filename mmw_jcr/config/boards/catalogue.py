"""The shipped boards, and loading a board by its name or from a file."""

import tomllib
from dataclasses import dataclass, field, replace
from pathlib import Path

from mmw_jcr.config.arguments import BadValueError, path_of
from mmw_jcr.config.boards.board import Board
from mmw_jcr.config.boards.board_file import build_board
from mmw_jcr.config.documents import parse_toml, toml_text

# Each has a TOML file of its name in this folder, and comes after the board that it is based on.
_SHIPPED = (
    "awr1642boost",
    "awr1843boost",
    "awr1843aop",
    "iwr6843isk",
    "iwr6843aop",
    "iwr6843ods",
    "awr2944evm",
    "awr2944pevm",
    "awr2243boost",
    "iwr1443boost",
    "iwrl6432boost",
    "iwrl6432aop",
    "iwrl1432boost",
    "awrl6844evm",
    "mmwcas",
    "paper",
)

CHANGED_MARK = "with changes, as"
"""In the ``% Board:`` comment of a ``.cfg``, these words say that the board is not a shipped one."""


@dataclass(frozen=True)
class Clues:
    """The ``[clues]`` table of a shipped board: how to recognise a TI configuration that was made for it.

    A trait is something that a file shows: a command (``nearFieldCfg``), a command with its number of
    arguments (``frameCfg/8``), or a setting (``interleaved``, ``4 lanes``, ``real``, ``TX mask 3``).

    Attributes:
        families: What follows ``xWR`` in a name of its chip, such as ``18``.
        part_numbers: Numbers that name the chip in a file's name even without letters.
        suffix: The word after the chip's name that tells this board from the plain one, such as ``aop``.
        words: Other words that tell it from the boards of the same chip, anywhere in a name.
        commands: Sets of traits that only this board's firmware has. One whole set must be present.
        decisive: Whether those traits overrule a comment or a file name that names another board.
        habits: Sets of traits that people usually choose on this board. The empty set marks the board that
            is taken for its band when nothing else is known.
        rank: Where the traits of several boards are present, the lowest rank wins.
    """

    families: list[str] = field(default_factory=list)
    part_numbers: list[str] = field(default_factory=list)
    suffix: str = ""
    words: list[str] = field(default_factory=list)
    commands: list[list[str]] = field(default_factory=list)
    decisive: bool = False
    habits: list[list[str]] = field(default_factory=list)
    rank: int = 100


def _read_shipped() -> tuple[dict[str, Board], dict[str, Clues]]:
    boards: dict[str, Board] = {}
    clues = {}
    for name in _SHIPPED:
        path = Path(__file__).with_name(f"{name}.toml")
        document = tomllib.loads(path.read_text(encoding="utf-8"))
        boards[name] = replace(build_board(document, name, boards, str(path)), based_on=name)
        clues[name] = Clues(**document.get("clues", {}))
    return boards, clues


SHIPPED_BOARDS, CLUES = _read_shipped()

BOARDS = {name: board for name, board in SHIPPED_BOARDS.items() if not board.ideal and name != "mmwcas"}
"""The shipped boards that exist as hardware and have one chip, by name. The cascade is only read from files."""


def load_board(board: str | Path | Board, folder: str | Path = "") -> Board:
    """Load a shipped board by its name, or a board of your own from a TOML file.

    The keys of a board file are the attributes of ``Board``, in SI units and with 0 in place of None. Those that
    it leaves out come from the shipped board that ``based_on`` names. Without ``based_on``, it needs ``chip``,
    ``tx_positions`` and ``rx_positions``. A chip that no shipped board has also needs ``vco_bands_hz`` and
    ``synthesiser_hz``, and gets the AWR1843's other limits. New positions have signs of +1 unless signs are given.

    Args:
        board: A name such as ``awr1843boost`` in any letter case, or the path of a board file. A ``Board``
            is returned as it is.
        folder: Where a relative path starts. The default is the working folder.

    Raises:
        ConfigError: There is no such board, or the file has a mistake, whose line the message gives.
    """
    if isinstance(board, Board):
        return board
    if isinstance(board, str) and board.strip().lower() in SHIPPED_BOARDS:
        return SHIPPED_BOARDS[board.strip().lower()]
    path = path_of("the folder", folder) / path_of("the board", board)
    if len(path.name) > 255 or not path.is_file():
        raise BadValueError(
            f"unknown board {str(board)[:200]!r}; use one of {', '.join(SHIPPED_BOARDS)}, or a board file "
            f"(there is none at {str(path)[:300]})"
        )
    text = toml_text(path)
    return build_board(parse_toml(text, path), path.stem[:80], SHIPPED_BOARDS, str(path), text)


def is_shipped(board: Board) -> bool:
    """Whether the board's name alone gives exactly this board again."""
    return SHIPPED_BOARDS.get(board.name) == board


def board_comment(board: Board) -> str:
    """The comment by which a ``.cfg`` names its board."""
    if is_shipped(board):
        return f"% Board: {board.name}"
    return f"% Board: {board.based_on or board.chip} {CHANGED_MARK} {board.name}"
