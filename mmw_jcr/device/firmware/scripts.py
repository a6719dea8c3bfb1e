"""The lines that go to a connected board: a user's own ``.cfg``, or a compiled profile."""

import logging
from collections.abc import Sequence

from mmw_jcr.device.firmware.base import Firmware
from mmw_jcr.device.firmware.identity import Identity
from mmw_jcr.device.firmware.lines import RAW_STREAM
from mmw_jcr.device.uart.console import check_line
from mmw_jcr.errors import DeviceError

log = logging.getLogger(__name__)

# What decides the samples. A demo's other commands only steer its own detection.
_SHAPING = (
    "sensorStop sensorStart flushCfg dfeDataOutputMode channelCfg adcCfg adcbufCfg lowPower profileCfg "
    "chirpCfg frameCfg advFrameCfg subFrameCfg subDataFrameCfg advChirpCfg LUTDataCfg bpmCfg bpmCfgAdvanced "
    "ddmPhaseShiftAntOrder lvdsStreamCfg ldoBypass"
)


def command_name(line: str) -> str:
    return line.split()[0]


def as_written(cfg_lines: Sequence[str]) -> list[str]:
    """A user's commands, with raw LVDS streaming on, no ``ldoBypass``, and one ``sensorStart`` at the end."""
    lines = []
    for line in (line.replace("\t", " ").strip() for line in cfg_lines):
        if command_name(line).lower() == "ldobypass":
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


def for_release(compiled: Sequence[str], identity: Identity, demo_lines: Sequence[str] = ()) -> list[str]:
    """Compiled lines for the SDK release on the board; ``demo_lines`` replace the detection settings."""
    shaping, lines, version = _SHAPING.split(), list(compiled), identity.sdk_version
    if identity.firmware is Firmware.STUDIO:
        return lines
    # The xWR68xx demo demands ``bpmCfg`` and the xWR64xx demo does not know it; both run on either board.
    if identity.platform == "xWR64xx":
        lines = [line for line in lines if not line.startswith("bpmCfg -1 0")]
    elif identity.platform.startswith("xWR68xx") and "bpmCfg" not in map(command_name, lines):
        lines.insert(-2, "bpmCfg -1 0 510 511")
    if own := [line.replace("\t", " ").strip() for line in demo_lines if command_name(line) not in shaping]:
        kept = [line for line in lines[:-2] if command_name(line) in shaping]
        return kept + own + lines[-2:]
    if identity.firmware is Firmware.SDK3 and version and version < (3,):
        raise DeviceError(
            f"the board runs the demo of SDK {version[0]}, whose commands differ from those of SDK 3; "
            "flash the SDK 3 demo, or give a .cfg written for that release"
        )
    if identity.firmware is Firmware.SDK3 and version and version < (3, 5):
        return [line for line in lines if command_name(line) != "calibData"]
    return lines
