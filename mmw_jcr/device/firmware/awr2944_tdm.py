"""The AWR2944's demo for time-division multiplexing (TDM)."""

from contextlib import suppress

from mmw_jcr.config import Profile
from mmw_jcr.device.firmware.advanced_chirps import advanced_lines
from mmw_jcr.device.firmware.awr2944 import Awr2944Demo
from mmw_jcr.device.firmware.chirps import Registers, bpm_lines
from mmw_jcr.device.firmware.demo import check_chirps, check_loop, framed
from mmw_jcr.device.firmware.lines import Unsupported, detection_lines


class TdmDemo(Awr2944Demo):
    """It sends TDM and BPM from ordinary chirp entries, and everything else as advanced chirps."""

    label = "the AWR2944 TDM demo"
    is_ddm = False

    def compile(self, profile: Profile, registers: Registers, platform: str | None) -> list[str]:
        check_chirps(profile, registers)
        detection = detection_lines(profile)
        if (
            not registers.has_pilots
        ):  # a link stays with advanced chirps, though some symbols could do without
            with suppress(Unsupported):
                check_loop(registers.loop(profile))
                return framed(profile, registers, 1, [*bpm_lines(profile, registers), *detection])
        return framed(profile, registers, 4, [*advanced_lines(profile, registers), *detection])
