"""The AWR2944's demo for Doppler-division multiplexing (DDM)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from mmw_jcr.config import Profile
from mmw_jcr.config.boards.board import DDM_SUB_BANDS, EVM_TX_ORDER
from mmw_jcr.device.firmware.advanced_chirps import advanced_lines
from mmw_jcr.device.firmware.awr2944 import Awr2944Demo
from mmw_jcr.device.firmware.chirps import Registers, entry_lines
from mmw_jcr.device.firmware.demo import check_chirps, framed
from mmw_jcr.device.firmware.detection import ddm_detection_lines
from mmw_jcr.device.firmware.frame_size import FrameSize
from mmw_jcr.device.firmware.lines import Unsupported, command_name, profile_line
from mmw_jcr.device.firmware.scripts import Script
from mmw_jcr.device.uart.console import Console
from mmw_jcr.device.uart.replies import Reply

if TYPE_CHECKING:
    from mmw_jcr.device.firmware.identity import Identity

_COMPRESSION = 2  # of the radar cube, with our ``compressionCfg``


class DdmDemo(Awr2944Demo):
    """It adds TI's fixed DDM phases to ordinary chirp entries. Any other phases go as advanced chirps."""

    label = "the AWR2944 DDM demo"
    is_ddm = True

    def is_made_for(self, profile: Profile) -> bool:
        return bool(profile.mimo.bands)

    def compile(self, profile: Profile, registers: Registers, platform: str | None) -> list[str]:
        tx = registers.tx
        if len(tx) < 2 or not registers.enable[:, tx].all():
            raise Unsupported("needs the same two or more TX in every chirp")
        check_chirps(profile, registers)
        FrameSize.of(profile, registers.enable).check_memory(profile, _COMPRESSION)
        if order := _fixed_order(profile, registers):
            size, lowest = DDM_SUB_BANDS[len(tx)], int(registers.offset.min())
            variation = registers.variation + registers.offset - lowest
            mode, lines = 1, [profile_line(profile, 0, lowest, registers.backoff(profile), ())]
            lines += entry_lines(profile, registers, [0] * size, variation)
        else:
            mode, lines = 4, advanced_lines(profile, registers)
        ranks = "ddmPhaseShiftAntOrder " + " ".join(map(str, order or EVM_TX_ORDER))
        return framed(profile, registers, mode, [*lines, ranks, *ddm_detection_lines(profile.board)])

    def check_stock_cfg(self, script: Script, profiles: Sequence[Profile], identity: "Identity") -> None:
        """This demo demands no command, so one that is missing would make it fail later or silently."""
        known = identity.commands
        defaults = ddm_detection_lines(profiles[0].board)
        needed = (line for line in defaults if command_name(line) in ("cfarCfg", "compressionCfg"))
        script.supply([line for line in needed if not known or command_name(line) in known], len(profiles))

    def needs_reset(self, before: Sequence[str], after: Sequence[str], identity: "Identity") -> bool:
        one_start_a_boot = identity.platform == "AWR2X44P"
        return one_start_a_boot or super().needs_reset(before, after, identity)

    def send(self, console: Console, line: str) -> Reply:
        """Our ``cfarCfg`` has 12 arguments. Some releases take one fewer, and the AWR2944P's one more."""
        reply = super().send(console, line)
        if reply.code and command_name(line) == "cfarCfg" and len(line.split()) == 13:
            others = (console.ask(other) for other in (f"{line} 0", line.rpartition(" ")[0]))
            return next((one for one in others if not one.code), reply)
        return reply


def _fixed_order(profile: Profile, registers: Registers) -> list[int] | None:
    """The TX order for which the DDM demo's built-in phases are the wanted ones, if there is one."""
    size = DDM_SUB_BANDS[len(registers.tx)]
    if registers.loop(profile) != size or registers.has_pilots:
        return None
    wanted = {tuple(registers.phase[:size, tx].tolist()): tx for tx in registers.tx}
    built_in = np.rint(64 * (-np.outer(range(len(registers.tx)), range(size)) % size) / size)
    ranked = [wanted[row] for row in map(tuple, built_in.tolist()) if row in wanted]
    if len(ranked) < len(registers.tx):
        return None
    idle = [tx for tx in EVM_TX_ORDER if tx not in ranked]
    return [*ranked[:-1], *idle, 1] if ranked[-1] == 1 else ranked + idle  # TI wants the elevation TX last
