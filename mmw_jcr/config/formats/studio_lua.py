"""mmWave Studio's Lua scripts: the ``ar1`` calls that set up the chirps, with their arguments worked out."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mmw_jcr.config.boards.board import Board
from mmw_jcr.config.documents import closest
from mmw_jcr.config.formats.base import ConfigFormat, ConfigText, from_setup
from mmw_jcr.config.formats.cfg import read_chirp, read_frame, read_profile
from mmw_jcr.config.formats.cfg_lines import Command
from mmw_jcr.config.formats.chip_setup import Setup
from mmw_jcr.config.formats.lua_constants import ScriptFollower
from mmw_jcr.config.formats.lua_syntax import parse_lua
from mmw_jcr.config.formats.lua_values import Unknown
from mmw_jcr.config.formats.studio_log import read_subframes
from mmw_jcr.config.limits import MAX_PATTERN
from mmw_jcr.errors import ConfigError

# The calls that are read, with the numbers of arguments that Studio's releases give them.
_COUNTS = {
    "ChanNAdcConfig": (10, 11),
    "ProfileConfig": (18, 23),
    "ChirpConfig": (10, 11),
    "FrameConfig": (7, 8),
    "AdvanceFrameConfig": tuple(range(39, 70)),
    "DataPathConfig": (3, 4),
    "LVDSLaneConfig": (8,),
    "CaptureCardConfig_Mode": (6,),
}
_CHIRPS = ("ChanNAdcConfig", "ProfileConfig", "ChirpConfig", "FrameConfig", "AdvanceFrameConfig")
_NAMING = ("SelectChipVersion", "deviceVariantSelection", "DownloadBSSFw")
_USE_THE_LOG = "give the _LogFile.txt that Studio wrote beside the capture"


class _Call(Command):
    """Studio rounds a time to its register's step, where the firmware's command line truncates."""

    def _time_code(self, position: int, to_ns: float, step_ns: int, low: float) -> int:
        super()._time_code(position, to_ns, step_ns, low)
        return round(self.number(position) * to_ns / step_ns)


@dataclass
class _Script:
    """Collects the last call for each setting, as the script is followed."""

    path: Path
    setup: Setup
    calls: dict[tuple[str, ...], Command] = field(default_factory=dict)
    started: bool = False

    def hear(self, function: str, arguments: list[Any], line: int, doubt: int) -> float | None:
        """Note one call. Unless it reads something, it is taken to give 0, which means success."""
        table, _, name = function.partition(".")
        if table != "ar1":
            return None
        where = f"{self.path}, line {line}"
        if name.removesuffix("_mult") in _CHIRPS and name not in _CHIRPS:
            raise ConfigError(f"{where}: {name} sets up a cascade; give the capture's mmwave.json instead")
        if name in _COUNTS:
            self._note(where, name, arguments, doubt)
        elif name in _NAMING and arguments and isinstance(arguments[0], str) and not doubt:
            chip = re.split(r"[\\/]", arguments[0])[-1]
            # Studio says AR1642 for most two-lane chips, and several chips share the xWR12xx firmware.
            self.setup.named[:0] = [] if re.search("^AR1[26]|12xx", chip) else [chip]
        elif name == "AdvChirpConfig":
            raise ConfigError(f"{where}: advanced chirps are not read from a Lua script")
        elif re.search("(?i)bpm|ChirpPhaseShift", name):
            self.setup.warn(f"{where}: the phases of {name} are not read; Studio's mmwave.json has them")
        elif len(arguments) > 6 and (meant := closest(name, _CHIRPS, 0.92)):
            raise ConfigError(f"{where}: unknown call ar1.{name}; did you mean {meant}?")
        self.started |= name == "StartFrame"
        return None if re.search("Get|Read|Is[A-Z]", name) else 0.0

    def _note(self, where: str, name: str, arguments: list[Any], doubt: int) -> None:
        unknown = [(n, value) for n, value in enumerate(arguments, 1) if not isinstance(value, float)]
        if name not in _CHIRPS and (doubt or unknown or len(arguments) not in _COUNTS[name]):
            return  # the layout can still be found from the samples
        if doubt:
            raise ConfigError(
                f"{where}: whether {name} is called depends on line {doubt}, and so on running the script; if "
                f"that line asks for the partId, give --board, and otherwise {_USE_THE_LOG}"
            )
        for position, value in unknown:
            source = f" depends on {value.name}, which" if isinstance(value, Unknown) and value.name else ""
            raise ConfigError(
                f"{where}: argument {position} of {name}{source} is not a number that the script states; write "
                f"the number there, or {_USE_THE_LOG}"
            )
        words = tuple(f"{value:.15g}" for value in arguments)
        call = _Call(where, name, words, self.setup.warn)
        if len(words) not in _COUNTS[name]:
            counts = " or ".join(map(str, _COUNTS[name][:2]))
            raise call.error(f"has {len(words)} arguments but takes {counts}; write decimals with a point")
        key = (name.removeprefix("Advance"), *words[: {"ProfileConfig": 1, "ChirpConfig": 2}.get(name, 0)])
        earlier = self.calls.pop(key, call)  # so that the order stays that of the last calls
        self.calls[key] = call
        if self.started and earlier.words != words:
            self.setup.warn(f"{self.path} changes its settings after a capture; the last ones are used")
        if len(self.calls) > MAX_PATTERN:
            raise ConfigError(f"{where}: over the limit of {MAX_PATTERN} different chirps")


def read_studio_lua(text: str, path: Path, board: Board | None) -> Setup:
    """The settings at the end of a script.

    TI's own scripts read the chip's number into ``partId`` and choose their calls by it; ``board`` supplies that.
    """
    setup = Setup(layout={"q_first": False, "reordered": False})
    script, part = _Script(path, setup), re.search(r"\d{4}", board.chip if board else "")
    ScriptFollower(path, script.hear, {"partId": float(part[0])} if part else {}).follow(
        parse_lua(text, path)
    )
    last = {key[0]: call for key, call in script.calls.items()}
    for name in _CHIRPS[:4]:
        if name not in last:
            raise ConfigError(f"{path} is a Lua script that never reaches ar1.{name}; {_USE_THE_LOG}")
    _channels(setup, last["ChanNAdcConfig"])
    for call in script.calls.values():
        if call.name == "ProfileConfig":
            read_profile(setup, call)
        elif call.name == "ChirpConfig":
            read_chirp(setup, call, lua_order=True)
    if (frame := last["FrameConfig"]).name == "AdvanceFrameConfig":
        read_subframes(setup, frame)
    else:
        read_frame(setup, frame, loops=3, frames=2, period=4)
        setup.hardware_trigger = frame.integer(len(frame.words) - 1) == 2
        setup.trigger_delay_s = abs(frame.number(5)) / 1e6
    _data_path(setup, last)
    return setup


def _channels(setup: Setup, call: Command) -> None:
    """A flag for each TX and each RX, then the ADC's width, format and IQ swap. High bits hold other settings."""
    *flags, width, form, swap = (call.integer(position) & 0xFFFF for position in range(len(call.words)))
    setup.tx_mask, setup.rx_mask = (
        sum(bool(flag) << bit for bit, flag in enumerate(side)) for side in (flags[:-4], flags[-4:])
    )
    setup.set_adc(call.where, width, form)
    setup.layout["q_first"] = bool(swap)


def _data_path(setup: Setup, last: dict[str, Command]) -> None:
    if (call := last.get("DataPathConfig")) and call.integer(1) & 63 > 1:
        setup.extra_data = f"{call.where}: the data path streams more than samples"
    if lanes := last.get("LVDSLaneConfig"):
        setup.set_lanes(sum(bool(lanes.integer(1 + lane)) << lane for lane in range(4)))
        setup.layout["lanes_reversed"] = bool(lanes.integer(0))
    if card := last.get("CaptureCardConfig_Mode"):
        recorded = 4 if card.integer(1) == 1 else 2
        if lanes and setup.layout["lanes"] > recorded:
            setup.warn(
                f"{lanes.where}: the radar is told to use four LVDS lanes but the card records two, so half of "
                "the samples may be missing"
            )
            setup.layout["lanes"] = recorded
        setup.layout.setdefault("lanes", recorded)


def _is_lua(file: ConfigText) -> bool:
    calls_studio = re.search(r"^[^%#\n]*\bar1\.\w+[ \t]*\(", file.text, re.MULTILINE)
    return file.path.suffix.lower() == ".lua" or bool(calls_studio)


STUDIO_LUA = ConfigFormat(
    "Studio Lua script",
    _is_lua,
    lambda file: from_setup(read_studio_lua(file.text, file.path, file.board), file),
    {".lua": 80},
)
