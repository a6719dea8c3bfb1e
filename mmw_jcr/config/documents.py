"""Reading the files that people edit, and wording their mistakes."""

import codecs
import difflib
import json
import logging
import re
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from mmw_jcr.config.arguments import BadValueError, path_of
from mmw_jcr.config.limits import MAX_CONFIG_BYTES, MAX_CONFIG_ITEMS, MAX_LOG_BYTES
from mmw_jcr.errors import ConfigError

log = logging.getLogger(__name__)


class Section(BaseModel):
    """Base of every table in a TOML file: immutable, finite numbers only, no unknown keys.

    A bad value given to the constructor raises ``BadValueError``, which is a ``ConfigError`` and a
    ``ValueError``.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    if not TYPE_CHECKING:

        def __init__(self, /, **values: Any) -> None:
            try:
                super().__init__(**values)
            except ValidationError as error:
                raise _reworded(error, type(self), type(self).__name__, "") from None

        # With this mark pydantic does not call the constructor for nested tables, so their errors keep
        # the keys that lead to them.
        __init__.__pydantic_base_init__ = True


M = TypeVar("M", bound=BaseModel)
Keys = Sequence[str | int]
"""The keys and list indices that lead to a value in a nested document."""

DECIMAL_COMMA = "write decimals with a point, not a comma"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors, web pages and DOS put in place of plain characters.
_PLAIN = str.maketrans("\xa0\u2009\u202f\u3000\u2212\u2013\f", "    -- ", "\ufeff\u200b\x1a")
_PROMPT = re.compile(r"^[ \t]*(?:(?:\w{1,20}:/>[ \t]*)+|```\w*$)", re.MULTILINE)  # and a chat's code fence
_STRING_OR_COMMENT = re.compile(
    r"""(?P<text>"{3}.*?(?:"{3}|\Z)|'{3}.*?(?:'{3}|\Z)|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?)"""
    r"|/\*.*?(?:\*/|\Z)|(?:#|//|(?<![\w.])%|;(?![ \t]*[-\d]))[^\n]*",
    re.DOTALL,
)


def shipped(folder: str) -> Path:
    """The ``profiles`` or ``firmware_cfg`` folder: inside an installed package, or beside a checkout's."""
    package = Path(__file__).resolve().parent.parent
    inside = package / "data" / folder
    return inside if inside.is_dir() else package.parent / folder


def locate(name: str | Path, folder: Path, what: str) -> Path:
    """Resolve a path, or the name of a TOML file shipped in ``folder``."""
    if path_of(f"the {what}", name).is_file():
        return Path(name)
    known = {path.stem: path for path in sorted(folder.glob("*.toml"))}
    if str(name) in known:
        return known[str(name)]
    raise ConfigError(f"{str(name)!r} is neither a file nor a shipped {what} ({', '.join(known)})")


def is_log(path: Path) -> bool:
    """Whether this is named as mmWave Studio names its log."""
    return path.name.lower().endswith("_logfile.txt")


def read_text(path: Path) -> str:
    """The text of a configuration file in any encoding, with plain line ends and no pasted prompts."""
    if not (text := _read(path)[0]).strip():
        raise ConfigError(f"{path} is empty; save or export it again")
    return text


def _read(path: Path) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess."""
    limit = MAX_LOG_BYTES if is_log(path) else MAX_CONFIG_BYTES
    try:
        with path.open("rb") as file:
            raw = file.read(limit + 1)
    except OSError as error:
        raise ConfigError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > limit:
        raise ConfigError(f"{path} is over the limit of {limit >> 20} MiB for a configuration; is it one?")
    text, guessed = _decode(raw)
    text = text.rstrip("\0")
    if "\0" in text:
        raise ConfigError(f"{path} holds binary data, not the text of a configuration")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\n\r", "\n").replace("\r", "\n")
    if limit == MAX_CONFIG_BYTES and text.count("\n") + text.count(",") > MAX_CONFIG_ITEMS:
        raise ConfigError(
            f"{path} is over the limit of {MAX_CONFIG_ITEMS} lines and values for a configuration"
        )
    return _PROMPT.sub("", text.translate(_PLAIN)), guessed


def _decode(raw: bytes) -> tuple[str, bool]:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding, errors="replace"), False
    for high, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if raw[high:400:2].count(0) > len(raw[:400]) / 4 and 0 not in raw[1 - high : 8 : 2]:
            return raw.decode(encoding, errors="replace"), False
    try:
        return raw.decode("utf-8"), False
    except UnicodeDecodeError:
        # A code page. Which one hardly matters, since keys and numbers are ASCII in all of them.
        return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True


def without_comments(text: str) -> str:
    """TOML or JSON without ``#``, ``%``, ``//``, ``;`` and ``/* */`` comments. Lines keep their numbers."""
    return _STRING_OR_COMMENT.sub(lambda found: found["text"] or "\n" * found[0].count("\n"), text)


def closest(word: str, known: Iterable[str], cutoff: float = 0.75) -> str | None:
    """The known word that ``word`` is probably a misspelling of."""
    lower = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word[:80].lower(), lower, 1, cutoff)
    return lower[matches[0]] if matches else None


def file_and_line(origin: str | Path, text: str, keys: Keys) -> str:
    """``file, line N`` of a key in a TOML, JSON or XML text, or of the nearest table round it."""

    def mentions(key: str | int, start: int) -> list[int]:
        pattern = re.compile(rf"""(?<![\w-]){re.escape(str(key))}["']?(?:[ \t]*[=:\].>]|[ \t]+value)""")
        return [found.start() for found in pattern.finditer(text, start)]

    at = -1
    for depth, key in enumerate(keys):
        if isinstance(key, str):
            at = next(iter(mentions(key, at + 1)), at)
        elif depth and text.startswith(f"{keys[depth - 1]}]]", at):  # the nth of TOML's repeated tables
            tables = [
                one for one in mentions(keys[depth - 1], at) if text.startswith(f"{keys[depth - 1]}]]", one)
            ]
            at = tables[min(key, len(tables) - 1)]
        elif depth + 1 < len(keys) and 0 < key < len(items := mentions(keys[depth + 1], at + 1)):
            at = items[key] - 1
    return str(origin) if at < 0 else f"{origin}, line {text.count(chr(10), 0, at + 1) + 1}"


def validate(model: type[M], document: Any, origin: str, text: str = "") -> M:
    """Check a parsed document against its model. ``origin`` names it, and ``text`` gives line numbers."""
    try:
        checked = model.model_validate(document)
    except ValidationError as error:
        raise _reworded(error, model, origin, text) from None
    if keys := next(_booleans_for_numbers(document, checked, ()), None):
        where = f"{file_and_line(origin, text, keys)}: {'.'.join(map(str, keys))}"
        raise BadValueError(f"{where}: write a number here, not true or false")
    return checked


def _booleans_for_numbers(given: Any, checked: Any, keys: Keys) -> Iterator[Keys]:
    """Where pydantic has read true as 1 or false as 0, which would turn ``rx = [true, false]`` into RX1 and RX0."""
    if isinstance(given, bool):
        if type(checked) in (int, float):
            yield keys
    elif isinstance(given, dict) and isinstance(checked, BaseModel):
        for key, value in given.items():
            yield from _booleans_for_numbers(value, vars(checked).get(key), (*keys, key))
    elif isinstance(given, list) and isinstance(checked, list | tuple):
        for index, pair in enumerate(zip(given, checked, strict=False)):
            yield from _booleans_for_numbers(*pair, (*keys, index))


def _reworded(error: ValidationError, model: type[BaseModel], origin: str, text: str) -> BadValueError:
    faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    faults = [one for one in faults if one["loc"] == ("format_version",)] or faults  # it explains the others
    messages = []
    for fault in faults[:3]:
        keys, message = fault["loc"], fault["msg"]
        if fault["type"] == "extra_forbidden":
            meant = closest(str(keys[-1]), _keys_of(model.model_json_schema()))
            message = "unknown key"
            if meant:
                message += " in this table" if meant == keys[-1] else f"; did you mean {meant}?"
        elif isinstance(fault["input"], str) and re.fullmatch(r"-?\d+,\d+", fault["input"]):
            message = DECIMAL_COMMA
        elif keys == ("format_version",) and type(fault["input"]) is int:
            message += "; a file of a later version needs a newer mmw-jcr"
        parts = (file_and_line(origin, text, keys), ".".join(map(str, keys))[:120], message)
        messages.append(": ".join(part for part in parts if part))
    return BadValueError("\n".join(messages))


def _keys_of(schema: dict[str, Any]) -> set[str]:
    return {
        key for table in (schema, *schema.get("$defs", {}).values()) for key in table.get("properties", ())
    }


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """The document in a TOML text that has been through ``without_comments``."""
    if deep := re.search(r"(?:\.[^.=,\n]*+){50}", text):  # tomllib's memory grows with its square
        raise _syntax_error(path, text, text.count("\n", 0, deep.start()) + 1, "the nesting is too deep")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r" \(at line (\d+), column \d+\)", str(error))
        line = int(found[1]) if found else text.rstrip().count("\n") + 1
        raise _syntax_error(path, text, line, str(error).split(" (at ")[0]) from None


def parse_json(text: str, path: Path) -> Any:
    """The document in a JSON text that has been through ``without_comments``."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in pairs:
            if table.setdefault(key, value) is not value and table[key] != value:
                raise ConfigError(
                    f"{file_and_line(path, text, [key])}: {key[:80]} is given twice, with two values"
                )
        return table

    try:
        return json.loads(re.sub(r",(?=\s*+[]}])", " ", text), object_pairs_hook=unique, strict=False)
    except json.JSONDecodeError as error:
        raise _syntax_error(path, text, error.lineno, error.msg) from None
    except (ValueError, RecursionError):
        raise ConfigError(f"{path}: a number is too long, or the nesting too deep") from None


def _syntax_error(path: Path, text: str, line: int, message: str) -> ConfigError:
    shown = "".join(text.split("\n")[line - 1 : line]).strip()[:80]
    if re.search(r"[=:]\s*-?\d+,\d", shown):
        message = DECIMAL_COMMA
    return ConfigError(f"{path}, line {line}: {message[:200]}: {shown!r}")


def read_toml(model: type[M], path: Path) -> M:
    """Read a TOML file into its model."""
    text = toml_text(path)
    return validate(model, parse_toml(text, path), str(path), text)


def toml_text(path: Path) -> str:
    """The text of a TOML file without its comments. It warns if a guessed encoding may have garbled a name."""
    text, guessed = _read(path)
    text = without_comments(text)
    if guessed and (found := re.search(r"^.*?[^\0-\x7f].*", text, re.MULTILINE)):
        log.warning(
            "%s, line %d: the file is not UTF-8, so %r is read as Windows-1252; if that is garbled, save the "
            "file as UTF-8",
            *(path, text.count("\n", 0, found.start()) + 1, found[0].strip()[:80]),
        )
    return text
