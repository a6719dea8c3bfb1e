"""The board document: the TOML file that people edit, also stored whole in profiles and recordings."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from mmw_jcr.config.arguments import BadValueError, choice, items
from mmw_jcr.config.boards.board import FIELD_CHECKS, Board
from mmw_jcr.config.documents import DECIMAL_COMMA, closest, file_and_line
from mmw_jcr.errors import ConfigError

FORMAT_VERSION = 1

_NONE_AS_ZERO = ("synthesiser_hz", "phase_steps", "demo_cube_bytes")  # TOML has no null
_OTHER_KEYS = ("format_version", "clues")


def board_document(board: Board) -> dict[str, Any]:
    """Every field of a board, as a document that needs no other file."""
    return {"format_version": FORMAT_VERSION} | {
        key: 0 if value is None else value for key, value in asdict(board).items()
    }


def build_board(
    document: Mapping[str, Any], name: str, shipped: Mapping[str, Board], origin: str, text: str = ""
) -> Board:
    """The board that a parsed document describes.

    Args:
        document: The keys are the fields of ``Board``. Those that are absent come from ``based_on``.
        name: The board's name, if the document gives none.
        shipped: The boards that it may be based on.
        origin: What messages call the document.
        text: Its source, which gives messages their line numbers.
    """
    values: dict[str, Any] = {"name": name}
    for key, value in document.items():
        try:
            values |= _field(key, value)
        except BadValueError as error:
            raise BadValueError(f"{file_and_line(origin, text, [key])}: {error}") from None
    key = "based_on"
    try:
        base = None if values.keys() == FIELD_CHECKS.keys() else _base(values, shipped)
        if base:
            values = values | {"chip": base.chip, "based_on": base.name}
        for side in ("tx", "rx"):
            key, positions = f"{side}_signs", f"{side}_positions"
            if key in values:
                items(key, values[key], len(values.get(positions) or getattr(base, positions)))
            elif positions in values:
                values[key] = ()  # the signs of the base belong to its own antennas
        key = ""
        return replace(base, **values) if base else Board(**values)
    except ConfigError as error:
        raise BadValueError(f"{file_and_line(origin, text, [key] if key else [])}: {error}") from None


def _field(key: str, value: Any) -> dict[str, Any]:
    if key == "format_version":
        if isinstance(value, int) and value > FORMAT_VERSION:
            raise BadValueError(f"the board has format version {value}; a newer mmw-jcr is needed to read it")
        choice(key, value, (FORMAT_VERSION,))
    if key in _OTHER_KEYS:
        return {}
    if key not in FIELD_CHECKS:
        meant = closest(key, [*FIELD_CHECKS, *_OTHER_KEYS])
        hint = f"did you mean {meant}?" if meant else "is this a board file?"
        raise BadValueError(f"unknown key {key[:80]!r}; {hint}")
    if key in _NONE_AS_ZERO and value == 0:
        return {key: None}
    try:
        return {key: FIELD_CHECKS[key](key, value)}
    except BadValueError as error:
        too_long = isinstance(value, list) and any(isinstance(row, list) and len(row) > 2 for row in value)
        raise BadValueError(f"{error}; {DECIMAL_COMMA}" if too_long else str(error)) from None


def _base(values: Mapping[str, Any], shipped: Mapping[str, Board]) -> Board | None:
    """The shipped board that gives what the document leaves out: the one it names, or the first of its chip."""
    chip = values.get("chip", "").strip().upper()
    if named := values.get("based_on", "").strip().lower():
        base = shipped[choice("based_on", named, list(shipped))]
        if chip not in ("", base.chip.upper()):
            raise ConfigError(f"{named} has the chip {base.chip}, not {chip}; leave out chip or based_on")
        return base
    same_chip = next((board for board in shipped.values() if board.chip.upper() == chip), None)
    needed = ["chip", "tx_positions", "rx_positions"]
    needed += ["vco_bands_hz", "synthesiser_hz"] if chip and not same_chip else []
    if missing := [key for key in needed if key not in values]:
        raise ConfigError(
            f"the board lacks {', '.join(missing)}; add them, or start from a shipped board with a line such "
            'as based_on = "awr1843boost"'
        )
    return same_chip
