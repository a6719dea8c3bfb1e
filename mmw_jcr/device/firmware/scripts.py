"""A user's own ``.cfg``, made ready for a board."""

import logging
from collections.abc import Sequence

from mmw_jcr.device.firmware.lines import RAW_STREAM, command_name
from mmw_jcr.device.uart.console import check_line

log = logging.getLogger(__name__)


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
