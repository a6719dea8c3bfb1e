"""The demos of the xWRL6432 and xWRL1432, from MMWAVE-L-SDK 5."""

import re
from collections.abc import Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING

from mmw_jcr.config import Profile
from mmw_jcr.device.firmware.lines import Unsupported, command_name
from mmw_jcr.device.firmware.low_power import LowPowerDemo
from mmw_jcr.device.firmware.scripts import Script

if TYPE_CHECKING:
    from mmw_jcr.device.firmware.identity import Identity

_RDIF_BITS_PER_S = 400e6
_RDIF_BUFFER_SAMPLES = 1152
_LOWEST_FLASH_OFFSET = 0x100000


class Lsdk5Demo(LowPowerDemo):
    """It streams 12-bit samples on the radar data interface (RDIF), and takes one configuration for each boot."""

    label = "the L-SDK 5 demo"
    chips = ("IWRL6432", "IWRL1432")
    platforms = MappingProxyType(
        {"XWRL6432": "iwrl6432boost", "XWRL6432AOP": "iwrl6432aop", "XWRL1432": "iwrl1432boost"}
    )
    other_bauds = (1_250_000,)  # at which TI's visualizer leaves the board
    lanes, word_bits = 4, 12
    reset_line = "sensorWarmRst"
    raw_stream = "adcLogging 1 0 2 0 0"  # no side band, swizzle 2, no scrambler, the fastest rate
    processing = (
        "guiMonitor 0 0 0 0 0 0 0 0 0 0 0",
        "sigProcChainCfg 64 8 2 0 4 4 0 0.5",
        "cfarCfg 2 4 3 2 0 12.0 0 0.5 0 1 1 1",
        "aoaFovCfg -60 60 -40 40",
        "rangeSelCfg 0.1 4.0",
        "clutterRemoval 1",
    )

    def check_frame(self, profile: Profile) -> None:
        if profile.adc_bits != self.word_bits:
            raise Unsupported(f"streams 12 bits a sample, not {profile.adc_bits} (set adc.bits = 12)")
        if profile.samples % 4:
            raise Unsupported(f"streams a multiple of 4 samples a chirp, not {profile.samples}")
        rate = (len(profile.rx) - _RDIF_BUFFER_SAMPLES / profile.samples) * 12 * profile.sample_rate_hz
        if rate >= _RDIF_BITS_PER_S:
            raise Unsupported(f"streams under 400 Mbit/s, not {rate / 1e6:.0f} (lower the sample rate)")

    def check_cfg(self, script: Script, profiles: Sequence[Profile], identity: "Identity") -> None:
        super().check_cfg(script, profiles, identity)
        for line in script.lines:
            offset = re.fullmatch(r"factoryCalibCfg(?: \S+){4} (?:0[xX])?([0-9a-fA-F]+)", line)
            if offset and int(offset[1], 16) < _LOWEST_FLASH_OFFSET:
                raise Unsupported(f"halts at the flash offset in {line!r}; use 0x1ff000")

    def other_forms(self, line: str) -> list[str]:
        name = command_name(line)
        return [name + " 0" * count for count in (11, 12, 13)] if name == "guiMonitor" else []

    def needs_reset(self, before: Sequence[str], after: Sequence[str], identity: "Identity") -> bool:
        """A second configuration gets ``Done`` on every line, but no frames."""
        return True
