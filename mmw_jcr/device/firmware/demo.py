"""What TI's demos share. They process every frame on the chip, although only the raw samples are wanted."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING

from mmw_jcr.config import Profile
from mmw_jcr.device.firmware.chirps import Registers
from mmw_jcr.device.firmware.image import Image
from mmw_jcr.device.firmware.lines import RAW_STREAM, Unsupported, command_name, header_lines
from mmw_jcr.device.firmware.scripts import Script, only_steers_detection
from mmw_jcr.device.uart.console import Console, sets_ldo_bypass

if TYPE_CHECKING:
    from mmw_jcr.device.firmware.identity import Identity

LOOP_CHIRPS = 32

# What decides the samples. A demo's other commands only steer its own detection.
_SHAPING = (
    "sensorStop sensorStart flushCfg dfeDataOutputMode channelCfg adcCfg adcbufCfg lowPower profileCfg "
    "chirpCfg frameCfg advFrameCfg subFrameCfg subDataFrameCfg advChirpCfg LUTDataCfg bpmCfg bpmCfgAdvanced "
    "ddmPhaseShiftAntOrder lvdsStreamCfg"
)


class DemoImage(Image):
    """An image that needs its whole configuration, detection settings included, before every start."""

    def for_release(self, lines: Sequence[str], identity: "Identity", demo_lines: Sequence[str]) -> list[str]:
        shaping, safe = _SHAPING.split(), (line for line in demo_lines if not sets_ldo_bypass(line))
        if own := [line.replace("\t", " ").strip() for line in safe if command_name(line) not in shaping]:
            return [*(line for line in lines[:-2] if command_name(line) in shaping), *own, *lines[-2:]]
        return list(lines)

    def commands(self, console: Console) -> frozenset[str]:
        listed = frozenset(re.findall(r"^\s*(\w+)\s*:", "\n".join(console.ask("help").text), re.MULTILINE))
        return listed if {"profileCfg", "sensorStart"} <= listed else frozenset()

    def is_fresh(self, console: Console) -> bool:
        return any(re.search(r"Sensor State: 0\b", row) for row in console.ask("queryDemoStatus").text)

    def check_cfg(self, script: Script, profiles: Sequence[Profile], identity: "Identity") -> None:
        known = identity.commands
        unknown = [line for line in script.lines if known and command_name(line) not in known]
        if refused := [line for line in unknown if not only_steers_detection(line)]:
            raise Unsupported(f"has no command for {', '.join(map(repr, refused))}")
        script.drop(unknown.__contains__, "which this firmware does not know")
        if "flushCfg" not in script.lines:
            script.lines.insert(script.lines[0] == "sensorStop", "flushCfg")
            script.notes.append("added 'flushCfg', without which the settings of earlier runs would remain")
        # A lab's firmware gives the demo's name too, but has other settings and other limits.
        if not known or {"guiMonitor", "cfarCfg", "aoaFovCfg"} <= known:
            self.check_stock_cfg(script, profiles, identity)

    @abstractmethod
    def check_stock_cfg(self, script: Script, profiles: Sequence[Profile], identity: "Identity") -> None:
        """The part of ``check_cfg`` that holds only for TI's own build of the demo."""


def framed(profile: Profile, registers: Registers, mode: int, body: Sequence[str]) -> list[str]:
    """``body`` between the lines with which every configuration begins and ends, in that output mode."""
    header = header_lines(profile, registers.tx, mode)
    return ["sensorStop", "flushCfg", *header, *body, RAW_STREAM, "sensorStart"]


def check_chirps(profile: Profile, registers: Registers) -> None:
    """The demos still run their own FFTs, and check the chirps against what those expect."""
    counts = registers.enable.sum(axis=1)
    if not counts.all():
        raise Unsupported("refuses chirps with no TX")
    if counts.min() == 1 < counts.max():
        raise Unsupported("refuses a mix of chirps with one TX and with several")
    if profile.samples < 64:
        raise Unsupported(f"needs at least 64 samples a chirp, not {profile.samples}")


def check_loop(size: int) -> None:
    if size > LOOP_CHIRPS:
        raise Unsupported(f"holds {LOOP_CHIRPS} chirps a loop, not {size}")
