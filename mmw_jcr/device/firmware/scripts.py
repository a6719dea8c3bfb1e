"""A user's own ``.cfg``, checked against the firmware and mended where the samples stay the same."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from mmw_jcr.device.firmware.lines import RAW_STREAM, command_name
from mmw_jcr.device.uart.console import check_line, sets_ldo_bypass

log = logging.getLogger(__name__)

_DETECTION_COMMANDS = (
    "guiMonitor cfarCfg cfarFovCfg aoaFovCfg multiObjBeamForming calibDcRangeSig clutterRemoval "
    "extendedMaxVelocity compRangeBiasAndRxChanPhase measureRangeBiasAndRxChanPhase analogMonitor calibData "
    "CQRxSatMonitor CQSigImgMonitor configDataPort peakGrouping nearFieldCfg antGeometryCfg antennaCalibParams "
    "compressionCfg intfMitigCfg localMaxCfg rangeProcCfg procChainCfg"
)
_FOR_EACH_DIRECTION = ("cfarCfg", "cfarFovCfg")


@dataclass
class Script:
    """The lines for a board, and a sentence for each way in which they differ from what the user wrote."""

    lines: list[str]
    notes: list[str] = field(default_factory=list)

    def drop(self, unwanted: Callable[[str], object], reason: str) -> None:
        """Leave out each line for which ``unwanted`` is true, and note the reason."""
        if dropped := list(filter(unwanted, self.lines)):
            self.lines = [line for line in self.lines if line not in dropped]
            self.notes.append(f"left out {', '.join(map(repr, dropped))}, {reason}")

    def supply(self, defaults: Sequence[str], subframes: int) -> None:
        """Add each of the default lines for the sub-frames that lack it, before the last line."""
        added = []
        for default in defaults:
            name, first, *rest = default.split()
            given = [words for words in map(str.split, self.lines) if words[0] == name]
            if name in _FOR_EACH_DIRECTION:
                given = [words for words in given if words[2:3] == rest[:1]]
            if not given:
                added.append(default)
            elif first == "-1" and "-1" not in (covered := {word for words in given for word in words[1:2]}):
                added += [" ".join([name, n, *rest]) for n in map(str, range(subframes)) if n not in covered]
        if added:
            self.lines[-1:-1] = added
            self.notes.append(f"added {', '.join(map(repr, added))}, which the firmware demands")


def only_steers_detection(line: str) -> bool:
    """Whether the line is known to leave the raw samples as they are. A disabled ``bpmCfg`` does."""
    name, *arguments = line.split()
    return name in _DETECTION_COMMANDS.split() or (name == "bpmCfg" and arguments[1:2] == ["0"])


def as_written(cfg_lines: Sequence[str]) -> list[str]:
    """A user's commands, with raw LVDS streaming on, no LDO bypass, and one ``sensorStart`` at the end."""
    lines = []
    for line in (line.replace("\t", " ").strip() for line in cfg_lines):
        if sets_ldo_bypass(line):
            log.warning("%r is not sent, because a wrong value can damage the board", line)
        elif command_name(line) != "sensorStart":
            check_line(line)
            lines.append(line)
    streams = [line for line in lines if command_name(line) == "lvdsStreamCfg"]
    if {" ".join(line.split()) for line in streams} != {RAW_STREAM}:
        instead = f" instead of {', '.join(map(repr, streams))}" if streams else ""
        log.info("raw LVDS streaming is switched on: sending %r%s", RAW_STREAM, instead)
        lines = [line for line in lines if line not in streams] + [RAW_STREAM]
    return [*lines, "sensorStart"]
