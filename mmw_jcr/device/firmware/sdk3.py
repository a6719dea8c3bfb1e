"""The out-of-box demo of mmWave SDK 3, for the xWR16xx, xWR18xx and xWR68xx."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from mmw_jcr.config import Profile
from mmw_jcr.device.firmware.chirps import Registers, flip_lines, single_profile
from mmw_jcr.device.firmware.demo import LOOP_CHIRPS, Demo, check_chirps, check_loop, framed
from mmw_jcr.device.firmware.image import ChirpControl
from mmw_jcr.device.firmware.lines import Unsupported, command_name, detection_lines
from mmw_jcr.device.firmware.platforms import FIRST_GENERATION, is_on_package, usual_platform
from mmw_jcr.device.uart.console import Console
from mmw_jcr.device.uart.replies import STUDIO_UNKNOWN
from mmw_jcr.errors import DeviceError

if TYPE_CHECKING:
    from mmw_jcr.device.firmware.identity import Identity

_BPM_PAIR = {"xWR16xx": [0, 1], "xWR68xx": [0, 2]}  # the builds that know ``bpmCfg``, and the TX that it uses
_BPM_OFF = "bpmCfg -1 0 510 511"  # switched off, it clears the phase of the chirps that it names


class Sdk3Demo(Demo):
    """It takes one profile a frame, so chirps can differ in phase only by 180 degrees."""

    label = "the SDK 3 demo"
    chips = ("AWR1642", "AWR1843", "IWR6843")  # the IWR1443's demo has no LVDS
    platforms = FIRST_GENERATION
    control = ChirpControl(
        profiles=1,
        loop_chirps=LOOP_CHIRPS,
        phase_period=0,
        has_bpm=True,
        can_mute=False,
        live_commands=(),
        change_s=(0.2, 1.0),
    )

    def recognises(self, console: Console, version: Mapping[str, str]) -> bool:
        return console.ask("noSuchCommand").code != STUDIO_UNKNOWN

    def compile(self, profile: Profile, registers: Registers, platform: str | None) -> list[str]:
        platform, together = usual_platform(profile.board), registers.enable.sum(axis=1).max()
        check_chirps(profile, registers)
        lines, flips = single_profile(profile, registers)
        check_loop(len(flips))
        if is_on_package(platform) and (together > 1 or len(profile.rx) < 4):
            raise Unsupported("takes only one TX at a time, and all four RX, on an AOP board")
        if profile.board.chip == "IWR6843" and together > 2:
            raise Unsupported("can power only two TX together on the IWR6843")
        pair = _BPM_PAIR.get(platform)
        both_on = pair == registers.tx and registers.enable[:, registers.tx].all()
        if both_on and flips[:, registers.tx].tolist() == [[0, 0], [0, 1]]:
            lines.append("bpmCfg -1 1 0 1")
        elif flips.any() or registers.modulated:
            lines += flip_lines(flips) + ([_BPM_OFF] if pair else [])
        elif pair:
            lines.append("bpmCfg -1 0 0 1")
        return framed(profile, registers, 1, [*lines, *detection_lines(profile)])

    def for_release(self, lines: Sequence[str], identity: "Identity", demo_lines: Sequence[str]) -> list[str]:
        lines, version = list(lines), identity.sdk_version
        if identity.platform == "xWR64xx":
            lines = [line for line in lines if not line.startswith("bpmCfg -1 0")]
        elif identity.platform.startswith("xWR68xx") and "bpmCfg" not in map(command_name, lines):
            lines.insert(-2, _BPM_OFF)
        if (adapted := super().for_release(lines, identity, demo_lines)) != lines:
            return adapted
        if version and version < (3,):
            raise DeviceError(
                f"the board runs the demo of SDK {version[0]}, whose commands differ from those of SDK 3; "
                "flash the SDK 3 demo, or give a .cfg written for that release"
            )
        if version and version < (3, 5):
            return [line for line in lines if command_name(line) != "calibData"]
        return lines

    def caution(self, identity: "Identity") -> str | None:
        if identity.sdk_version < (3,):
            return f"{identity} runs only a .cfg written for that release; flash the SDK 3 demo"
        return None
