"""The text of a TI ``.cfg`` as commands, however it was saved or pasted."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

from mmw_jcr.config.documents import DECIMAL_COMMA
from mmw_jcr.errors import ConfigError

_COMMENT = re.compile(
    r"/\*.*?(?:\*/|\Z)|(?:%|#|//|;(?!\d)|(?<!\S)(?:--|!|'(?=\s)|(?i:rem)\b))[^\n]*", re.DOTALL
)
_REPLY = re.compile(r"(?:Done|Skipped|Error|Ignored|Debug|Exception)\b|.* is not recognized as a CLI")
_NUMBER = re.compile(r"[-+]?(?:\d{1,20}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?", re.ASCII)


def parse_number(word: str, where: str, what: str) -> float:
    """A finite decimal number. The firmware would read junk as 0 and say nothing."""
    if _NUMBER.fullmatch(word) and abs(float(word)) < 1e12:
        return float(word)
    hint = f"; {DECIMAL_COMMA}" if re.fullmatch(r"[-+]?\d*,\d+", word) else ""
    raise ConfigError(f"{where}: {what} is {word[:40]!r}, which is not a usable number{hint}")


def _float32(value: float) -> float:
    return float(struct.unpack("f", struct.pack("f", value))[0])


@dataclass(frozen=True)
class Command:
    """One line. Arguments count from 0 in calls, and from 1 in messages."""

    where: str
    name: str
    words: tuple[str, ...]

    def __str__(self) -> str:
        return " ".join((self.name, *self.words))

    def error(self, message: str) -> ConfigError:
        return ConfigError(f"{self.where}: {self.name} {message}")

    def expect(self, usage: str, *other_counts: int) -> None:
        """Check the arguments against ``usage``, their names with commas between."""
        for position in range(len(self.words)):
            self.number(position)
        count = usage.count(",") + 1
        if len(self.words) not in (count, *other_counts):
            raise self.error(f"has {len(self.words)} arguments but takes {count}: {usage}")

    def number(self, position: int) -> float:
        return parse_number(self.words[position], self.where, f"argument {position + 1} of {self.name}")

    def integer(self, position: int, low: int = 0, high: int = 2**32 - 1) -> int:
        value = self.number(position)
        if not (value.is_integer() and low <= value <= high):
            raise self.error(
                f"takes a whole number from {low} to {high} as argument {position + 1}, not {value:g}"
            )
        return int(value)

    def chirp_time_s(self, position: int, low: float = 0.0) -> float:
        """Microseconds as the firmware reads them: through float32, truncated to 10 ns."""
        return self._time_code(position, 1e3, 10, low) * 10e-9

    def frame_time_s(self, position: int) -> float:
        """Milliseconds likewise, truncated to 5 ns."""
        return self._time_code(position, 1e6, 5, 0.0) * 5e-9

    def _time_code(self, position: int, to_ns: float, step_ns: int, low: float) -> int:
        value = self.number(position)
        if value < low:
            raise self.error(f"cannot take a negative time as argument {position + 1}")
        return int(_float32(_float32(_float32(value) * to_ns) / step_ns))


def split_cfg(text: str, path: Path) -> tuple[list[Command], list[str]]:
    """The commands and the comments. A board's replies in a pasted session are dropped."""
    comments = _COMMENT.findall(text)
    commands = []
    for number, line in enumerate(
        _COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text).split("\n"), 1
    ):
        words = line.replace("\\r", "").replace("\\n", "").strip().strip("\"',;").split()  # also a C array's
        if words and re.match("[^\\W\\d]", words[0]) and not _REPLY.match(" ".join(words)):
            commands.append(Command(f"{path}, line {number}", words[0], tuple(words[1:])))
        elif any(word.endswith(("Cfg", "CfgAdvanced")) for word in words[:2]) and not _REPLY.match(line):
            raise ConfigError(f"{path}, line {number}: {words[0][:20]!r} is not a comment mark; use %")
    return commands, comments
