"""The AWR2944's demo for time-division multiplexing (TDM)."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from mmw_jcr.config import Profile
from mmw_jcr.device.firmware.advanced_chirps import advanced_lines
from mmw_jcr.device.firmware.awr2944 import Awr2944Demo
from mmw_jcr.device.firmware.chirps import Registers, bpm_lines
from mmw_jcr.device.firmware.demo import check_chirps, check_loop, framed
from mmw_jcr.device.firmware.detection import detection_lines
from mmw_jcr.device.firmware.frame_size import FrameSize
from mmw_jcr.device.firmware.lines import Unsupported, command_name
from mmw_jcr.device.firmware.scripts import Script

if TYPE_CHECKING:
    from mmw_jcr.device.firmware.identity import Identity

# The CFAR gets four banks of the hardware accelerator's memory. Their size, 16 KiB each, is inferred.
_CFAR_CELLS = 32_768
_OPTIONAL = ("analogMonitor", "antGeometryCfg")


class TdmDemo(Awr2944Demo):
    """It sends TDM and BPM from ordinary chirp entries, and everything else as advanced chirps."""

    label = "the AWR2944 TDM demo"
    is_ddm = False

    def compile(self, profile: Profile, registers: Registers, platform: str | None) -> list[str]:
        check_chirps(profile, registers)
        size = FrameSize.of(profile, registers.enable)
        size.check_memory(profile)
        size.check_cells(_CFAR_CELLS, "probably hangs")
        detection = detection_lines(profile.board, size.doppler_bins)
        if (
            not registers.has_pilots
        ):  # a link stays with advanced chirps, though some symbols could do without
            with suppress(Unsupported):
                check_loop(registers.loop(profile))
                return framed(profile, registers, 1, [*bpm_lines(profile, registers), *detection])
        return framed(profile, registers, 4, [*advanced_lines(profile, registers), *detection])

    def check_stock_cfg(self, script: Script, profiles: Sequence[Profile], identity: "Identity") -> None:
        sizes = [FrameSize.of(one) for one in profiles]
        for profile, size in zip(profiles, sizes, strict=True):
            size.check_memory(profile)
            try:
                size.check_cells(_CFAR_CELLS, "probably hangs")
            except Unsupported as doubt:  # the limit is not certain, so the user's own file may try it
                script.notes.append(f"{self.label} {doubt}")
        defaults = detection_lines(profiles[0].board, min(size.doppler_bins for size in sizes))
        demanded = (line for line in defaults if command_name(line) not in _OPTIONAL)
        known = identity.commands
        script.supply([line for line in demanded if not known or command_name(line) in known], len(profiles))
