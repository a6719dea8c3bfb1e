"""The out-of-box demo of mmWave SDK 3, for the xWR16xx, xWR18xx and xWR68xx."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from mmw_jcr.config import Profile
from mmw_jcr.device.firmware.chirps import Registers, flip_lines, single_profile
from mmw_jcr.device.firmware.demo import LOOP_CHIRPS, DemoImage, check_chirps, check_loop, framed
from mmw_jcr.device.firmware.detection import detection_lines
from mmw_jcr.device.firmware.frame_size import FrameSize
from mmw_jcr.device.firmware.image import ChirpControl
from mmw_jcr.device.firmware.lines import Unsupported, command_name, header_lines
from mmw_jcr.device.firmware.platforms import FIRST_GENERATION, is_on_package, usual_platform
from mmw_jcr.device.firmware.scripts import Script
from mmw_jcr.device.uart.console import Console
from mmw_jcr.device.uart.replies import STUDIO_UNKNOWN
from mmw_jcr.errors import DeviceError

if TYPE_CHECKING:
    from mmw_jcr.device.firmware.identity import Identity

_BPM_PAIR = {"xWR16xx": [0, 1], "xWR68xx": [0, 2]}  # the builds that know ``bpmCfg``, and the TX that it uses
_DSP_BUILDS = ("xWR16xx", "xWR68xx")  # the others do their Doppler FFT and CFAR on the hardware accelerator
_ACCELERATOR_CELLS = 16_384
_BPM_OFF = "bpmCfg -1 0 510 511"  # switched off, it clears the phase of the chirps that it names


class Sdk3Demo(DemoImage):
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
        platform, together = platform or usual_platform(profile.board), registers.enable.sum(axis=1).max()
        check_chirps(profile, registers)
        lines, flips = single_profile(profile, registers)
        check_loop(len(flips))
        if is_on_package(platform) and (together > 1 or len(profile.rx) < 4):
            raise Unsupported("takes only one TX at a time, and all four RX, on an AOP board")
        if profile.board.chip == "IWR6843" and together > 2:
            raise Unsupported("can power only two TX together on the IWR6843")
        pair = _BPM_PAIR.get(platform)
        both_on = pair == registers.tx and registers.enable[:, registers.tx].all()
        bpm = bool(both_on) and flips[:, registers.tx].tolist() == [[0, 0], [0, 1]]
        size = FrameSize.of(profile, registers.enable, bpm=bpm)
        _check_size(profile, size, platform)
        if bpm:
            lines.append("bpmCfg -1 1 0 1")
        elif flips.any() or registers.modulated:
            lines += flip_lines(flips) + ([_BPM_OFF] if pair else [])
        elif pair:
            lines.append("bpmCfg -1 0 0 1")
        return framed(profile, registers, 1, [*lines, *detection_lines(profile.board, size.doppler_bins)])

    def for_release(self, lines: Sequence[str], identity: "Identity", demo_lines: Sequence[str]) -> list[str]:
        lines, version = list(lines), identity.sdk_version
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

    def check_stock_cfg(self, script: Script, profiles: Sequence[Profile], identity: "Identity") -> None:
        if (1,) <= identity.sdk_version < (3,):
            return
        bpm_for = {words[1] for words in map(str.split, script.lines) if words[0::2][:2] == ["bpmCfg", "1"]}
        sizes = [
            FrameSize.of(one, bpm=bool(bpm_for & {"-1", str(subframe)}))
            for subframe, one in enumerate(profiles)
        ]
        for profile, size in zip(profiles, sizes, strict=True):
            _check_size(profile, size, identity.platform)
        first = profiles[0]
        defaults = [line for line in header_lines(first, (), 1) if command_name(line) == "adcbufCfg"]
        defaults += detection_lines(first.board, min(size.doppler_bins for size in sizes))
        defaults = self.for_release(defaults + [_BPM_OFF] * (identity.platform in _BPM_PAIR), identity, ())
        defaults = [line for line in defaults if command_name(line) in (identity.commands or line.split())]
        lengths = {command_name(line): len(line.split()) for line in defaults if line != _BPM_OFF}
        script.drop(
            lambda line: lengths.get(command_name(line)) not in (None, len(line.split())),
            "whose arguments are those of another release or chip",
        )
        if identity.platform not in _DSP_BUILDS:
            script.drop(
                lambda line: _cfar_is_too_wide(line, sizes), "whose cells do not fit in the frame's bins"
            )
        script.supply(defaults, len(profiles))

    def caution(self, identity: "Identity") -> str | None:
        if identity.sdk_version < (3,):
            return f"{identity} runs only a .cfg written for that release; flash the SDK 3 demo"
        return None


def _check_size(profile: Profile, size: FrameSize, platform: str) -> None:
    """A frame that breaks one of these limits trips an assertion, which hangs the board until a reset."""
    size.check_memory(profile)
    if platform in _DSP_BUILDS:
        if size.doppler_chirps % 4:
            raise Unsupported(f"hangs unless each TX has a multiple of 4 chirps, not {size.doppler_chirps}")
        return
    size.check_cells(_ACCELERATOR_CELLS)
    if size.doppler_bins < 4:
        raise Unsupported(f"hangs unless each TX has at least 3 chirps, not {size.doppler_chirps}")


def _cfar_is_too_wide(line: str, sizes: Sequence[FrameSize]) -> bool:
    """Whether it is a ``cfarCfg`` whose training and guard cells span all the bins of one of its sub-frames."""
    if not (found := re.match(r"cfarCfg +(-1|\d) +([01]) +\S+ +(\d+) +(\d+)", line)):
        return False
    subframe, is_doppler, training, guard = map(int, found.groups())
    bins = (
        one.doppler_bins if is_doppler else one.range_bins
        for n, one in enumerate(sizes)
        if subframe in (-1, n)
    )
    return any(2 * (training + guard) >= count for count in bins)
