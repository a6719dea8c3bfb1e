"""The text of a TI ``.cfg`` as commands, however it was saved or pasted."""

import re
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mmw_jcr.config.documents import DECIMAL_COMMA, closest
from mmw_jcr.errors import ConfigError

_COMMENT = re.compile(
    r"/\*.*?(?:\*/|\Z)|(?:%|#|//|;(?!\d)|(?<!\S)(?:--|!|'(?=\s)|(?i:rem)\b))[^\n]*", re.DOTALL
)
_REPLY = re.compile(r"(?:Done|Skipped|Error|Ignored|Debug|Exception)\b|.* is not recognized as a CLI")
_NUMBER = re.compile(r"[-+]?(?:\d{1,20}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?", re.ASCII)
_STRAY_LETTER = re.compile(r"([-+]?[\d.]+)[A-Za-z]", re.ASCII)
_SHORT_COMMAND = 3  # arguments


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
    """One line. Arguments count from 0 in calls, and from 1 in messages.

    Attributes:
        where: The file and the line.
        name: The command.
        words: Its arguments.
        warn: Is told of each small slip, which is then read as the firmware would. If None, a slip is an error.
        places: The file and line of each argument, where they have lines of their own.
    """

    where: str
    name: str
    words: tuple[str, ...]
    warn: Callable[[str], None] | None = field(default=None, compare=False)
    places: tuple[str, ...] = ()

    def __str__(self) -> str:
        return " ".join((self.name, *self.words))

    def error(self, message: str) -> ConfigError:
        return ConfigError(f"{self.where}: {self.name} {message}")

    def expect(self, usage: str, *other_counts: int) -> int:
        """Check the arguments against ``usage``, their names with commas between, and say how many count.

        One spare argument is let pass only if it is a final 0 or the command is short. In a long command any
        other may stand in the middle, and would shift all that follow it.
        """
        values = [self.number(position) for position in range(len(self.words))]
        count, given = usage.count(",") + 1, len(values)
        if given in (count, *other_counts):
            return given
        message = f"has {given} arguments but takes {count}: {usage}"
        if not (self.warn and given == count + 1 and (values[-1] == 0 or count <= _SHORT_COMMAND)):
            raise self.error(message)
        self.warn(f"{self.error(message)}; the last is left out, and a board may refuse the line")
        return count

    def _place(self, position: int) -> str:
        return self.places[position] if self.places else self.where

    def number(self, position: int) -> float:
        word, where, what = (
            self.words[position],
            self._place(position),
            f"argument {position + 1} of {self.name}",
        )
        if self.warn and (stray := _STRAY_LETTER.fullmatch(word)) and _NUMBER.fullmatch(stray[1]):
            self.warn(f"{where}: {what} is {word[:40]!r}, which is read as {stray[1][:40]}")
            word = stray[1]
        return parse_number(word, where, what)

    def integer(self, position: int, low: int = 0, high: int = 2**32 - 1) -> int:
        value, where = self.number(position), self._place(position)
        wanted = f"{where}: {self.name} takes a whole number from {low} to {high} as argument {position + 1}"
        if not low <= value <= high or not (value.is_integer() or self.warn):
            raise ConfigError(f"{wanted}, not {value:g}")
        if self.warn and not value.is_integer():
            self.warn(
                f"{where}: argument {position + 1} of {self.name} is {value:.12g}, read as {int(value)}"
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


def refuse_misspelt(commands: list[Command], read: Sequence[str]) -> None:
    """Raise ConfigError if a command's name is nearly one of those that are ``read``."""
    names = {command.name: command for command in reversed(commands) if command.name not in read}
    for name, command in list(names.items())[-1000:]:
        stem = re.split(r"[^A-Za-z]", name)[0]
        # Other firmware has such commands as dynChirpCfg and spiStreamCfg, so the first letter counts double.
        similar = [known for known in read if abs(len(known) - len(stem)) <= 2 and known != "ddmCfg"]
        initial = (known for known in similar if known[:1].lower() == stem[:1].lower())
        meant = closest(stem, initial, 0.8) or closest(stem, similar, 0.87)
        if meant and (command.words or stem != name):
            hint = "put spaces between its arguments" if meant == stem else f"did you mean {meant}?"
            raise ConfigError(f"{command.where}: unknown command {name[:40]!r}; {hint}")


def split_cfg(
    text: str, path: Path, warn: Callable[[str], None] | None = None
) -> tuple[list[Command], list[str]]:
    """The commands, which tell ``warn`` of their slips, and the comments. A board's pasted replies are dropped."""
    comments = _COMMENT.findall(text)
    commands = []
    for number, line in enumerate(
        _COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text).split("\n"), 1
    ):
        words = line.replace("\\r", "").replace("\\n", "").strip().strip("\"',;").split()  # also a C array's
        if words and re.match("[^\\W\\d]", words[0]) and not _REPLY.match(" ".join(words)):
            commands.append(Command(f"{path}, line {number}", words[0], tuple(words[1:]), warn))
        elif any(word.endswith(("Cfg", "CfgAdvanced")) for word in words[:2]) and not _REPLY.match(line):
            raise ConfigError(f"{path}, line {number}: {words[0][:20]!r} is not a comment mark; use %")
    return commands, comments
