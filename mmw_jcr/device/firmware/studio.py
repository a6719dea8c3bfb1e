"""The Studio CLI firmware of TI's Radar Toolbox, which streams samples and processes nothing."""

import time
from collections.abc import Mapping

from mmw_jcr.config import Profile
from mmw_jcr.device.firmware.chirps import Registers, four_profiles
from mmw_jcr.device.firmware.image import ChirpControl, Image
from mmw_jcr.device.firmware.lines import RAW_STREAM, command_name, header_lines
from mmw_jcr.device.firmware.platforms import FIRST_GENERATION
from mmw_jcr.device.uart.console import Console
from mmw_jcr.device.uart.replies import STUDIO_UNKNOWN, Reply

_ALREADY_STOPPED = -54
_CALIBRATION_S = 0.2


class StudioCli(Image):
    """Each RF command goes to the front end at once, so the four profiles can change while it runs."""

    label = "the Studio CLI firmware"
    chips = ("IWR1443", "AWR1642", "AWR1843", "IWR6843")
    platforms = FIRST_GENERATION
    baud = 921_600
    control = ChirpControl(
        profiles=4,
        loop_chirps=512,
        phase_period=4,
        has_bpm=False,
        can_mute=True,
        live_commands=("profileCfg",),
        change_s=(0.0, 0.05),
    )
    once_per_boot = ("channelCfg",)  # it starts the RF calibration

    def recognises(self, console: Console, version: Mapping[str, str]) -> bool:
        return console.ask("noSuchCommand").code == STUDIO_UNKNOWN

    def compile(self, profile: Profile, registers: Registers, platform: str | None) -> list[str]:
        header = header_lines(profile, registers.tx, 1)
        return [*header, *four_profiles(profile, registers), RAW_STREAM, "sensorStart"]

    def send(self, console: Console, line: str) -> Reply:
        reply = console.ask(line)
        if command_name(line) == "channelCfg":
            time.sleep(_CALIBRATION_S)
        return reply

    def stop(self, console: Console) -> None:
        if (reply := console.ask("sensorStop")).code != _ALREADY_STOPPED:
            reply.check()
