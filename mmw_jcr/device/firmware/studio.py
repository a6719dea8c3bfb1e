"""The Studio CLI firmware of TI's Radar Toolbox, which streams samples and processes nothing."""

import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from mmw_jcr.config import Profile
from mmw_jcr.device.firmware.chirps import Registers
from mmw_jcr.device.firmware.image import ChirpControl, Image
from mmw_jcr.device.firmware.lines import RAW_STREAM, Unsupported, command_name, header_lines
from mmw_jcr.device.firmware.platforms import FIRST_GENERATION
from mmw_jcr.device.firmware.scripts import Script, only_steers_detection
from mmw_jcr.device.firmware.whole_table import profiles_or_entries
from mmw_jcr.device.uart.console import Console
from mmw_jcr.device.uart.replies import STUDIO_UNKNOWN, Reply

if TYPE_CHECKING:
    from mmw_jcr.device.firmware.identity import Identity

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
    stop_waits = False
    once_per_boot = ("channelCfg",)  # it starts the RF calibration

    def recognises(self, console: Console, version: Mapping[str, str]) -> bool:
        return console.ask("noSuchCommand").code == STUDIO_UNKNOWN

    def compile(self, profile: Profile, registers: Registers, platform: str | None) -> list[str]:
        self._check_lanes(profile)
        header = header_lines(profile, registers.tx, 1)
        return [*header, *profiles_or_entries(profile, registers), RAW_STREAM, "sensorStart"]

    def _check_lanes(self, profile: Profile) -> None:
        """It enables two lanes even on a chip with four, and they must empty a chirp before the next."""
        bits = 8 * profile.samples * len(profile.rx) * (4 if profile.is_complex else 2)
        needed_s = bits / (self.lanes * profile.board.lane_rate_bps)
        if profile.board.lanes > self.lanes and needed_s > profile.chirp_period_s:
            raise Unsupported(
                f"streams on {self.lanes} LVDS lanes, which need {needed_s * 1e6:.1f} us from chirp to chirp "
                "(lengthen the idle time)"
            )

    def check_cfg(self, script: Script, profiles: Sequence[Profile], identity: "Identity") -> None:
        for profile in profiles:
            self._check_lanes(profile)
        script.drop(only_steers_detection, "which only the demos know")
        if phases := [line for line in script.lines if command_name(line).startswith("bpmCfg")]:
            raise Unsupported(f"has no command for {phases[0]!r}")
        if any("MonCfg" in command_name(line) for line in script.lines):
            script.notes.append(
                "the monitors' reports share the command port; leave them out if replies get lost"
            )

    def needs_reset(self, before: Sequence[str], after: Sequence[str], identity: "Identity") -> bool:
        """``flushCfg`` wipes ``channelCfg``, which must not come a second time."""
        return "flushCfg" in after or super().needs_reset(before, after, identity)

    def send(self, console: Console, line: str) -> Reply:
        reply = console.ask(line)
        if command_name(line) == "channelCfg":
            time.sleep(_CALIBRATION_S)
        return reply

    def stop(self, console: Console, timeout_s: float | None) -> bool:
        reply = console.ask("sensorStop", timeout_s)
        return reply.code != _ALREADY_STOPPED and bool(reply.check())
