"""What the two AWR2944 demos of the MCU+ SDK 4 share."""

import logging
import re
from collections.abc import Mapping
from typing import ClassVar

from mmw_jcr.device.firmware.advanced_chirps import MAX_ENTRIES
from mmw_jcr.device.firmware.demo import LOOP_CHIRPS, DemoImage
from mmw_jcr.device.firmware.image import ChirpControl
from mmw_jcr.device.firmware.platforms import AWR2944
from mmw_jcr.device.uart.console import Console
from mmw_jcr.device.uart.replies import Reply

log = logging.getLogger(__name__)


class Awr2944Demo(DemoImage):
    """Advanced chirps give each TX its own phase in every chirp."""

    chips = ("AWR2944", "AWR2944P")
    platforms = AWR2944
    control = ChirpControl(
        profiles=1,
        loop_chirps=LOOP_CHIRPS,
        phase_period=MAX_ENTRIES,
        has_bpm=True,
        can_mute=False,
        live_commands=(),
        change_s=(0.3, 1.5),
    )
    is_ddm: ClassVar[bool]

    def recognises(self, console: Console, version: Mapping[str, str]) -> bool:
        chain = version.get("ProcChain") or " ".join(console.ask("procChain").text)
        return ("DDM" in chain) == self.is_ddm

    def send(self, console: Console, line: str) -> Reply:
        reply = console.ask(line)
        if reply.code and re.fullmatch(r"channelCfg( +\d+){3}", line):
            log.info(
                "%r was refused, so the Ethernet clock's two arguments of newer releases are added", line
            )
            return console.ask(f"{line} 0 0")
        return reply
