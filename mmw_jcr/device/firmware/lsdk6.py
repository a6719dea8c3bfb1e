"""The demo of the xWRL6844, from MMWAVE-L-SDK 6."""

from collections.abc import Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING

from mmw_jcr.config import Profile
from mmw_jcr.device.firmware.frame_size import FrameSize
from mmw_jcr.device.firmware.lines import Unsupported, command_name
from mmw_jcr.device.firmware.low_power import LowPowerDemo
from mmw_jcr.device.firmware.scripts import Script

if TYPE_CHECKING:
    from mmw_jcr.device.firmware.identity import Identity

_GEOMETRY = (
    "antGeometryTX 2 2 2 0 0 0 0 2" + " 0" * 8,
    "antGeometryRX 1 0 0 0 0 1 1 1" + " 0" * 8,
    "antGeometryDist 2.54 2.54",
)
_BY_NAME = "antGeometryBoard"
_MOST_CELLS = 16_384
_SHORTEST_CHIRP_S = 19.1e-6


class Lsdk6Demo(LowPowerDemo):
    """It streams 16-bit words on two LVDS lanes, and forgets the antennas' geometry at each stop."""

    label = "the L-SDK 6 demo"
    chips = ("AWRL6844",)
    platforms = MappingProxyType({"XWRL684x": "awrl6844evm"})
    raw_stream = "adcLogging 1"
    processing = (
        "adcDataDitherCfg 1",
        "gpAdcMeasConfig 0 0",
        "guiMonitor 0 0 0 0 0 0",
        "cfarProcCfg 0 2 8 4 3 0 9.0 0",
        "cfarProcCfg 1 2 4 2 2 1 9.0 0",
        "cfarFovCfg 0 0.25 9.0",
        "cfarFovCfg 1 -20.16 20.16",
        "aoaProcCfg 64 64",
        "aoaFovCfg -60 60 -60 60",
        "clutterRemoval 0",
        "runtimeCalibCfg 1",
        *_GEOMETRY,
    )

    def check_frame(self, profile: Profile) -> None:
        """The limits are those that users have met. Breaking one hangs the board."""
        size, room = FrameSize.of(profile, bpm=profile.mimo.scheme == "bpm"), profile.board.demo_cube_bytes
        if profile.samples % 8:
            raise Unsupported(f"streams a multiple of 8 samples a chirp, not {profile.samples}")
        if profile.chirp_period_s < _SHORTEST_CHIRP_S * (1 - 1e-9):
            raise Unsupported("needs 19.1 us from chirp to chirp (lengthen the idle time)")
        size.check_cells(_MOST_CELLS)
        if room and size.cube_bytes > room:
            raise Unsupported(f"holds a radar cube of {room // 1024} KiB, not {size.cube_bytes // 1024} KiB")

    def check_cfg(self, script: Script, profiles: Sequence[Profile], identity: "Identity") -> None:
        super().check_cfg(script, profiles, identity)
        for at, words in enumerate(map(str.split, script.lines)):
            if words[0] == "chirpComnCfg" and len(profiles[0].mimo.tx) == 1 and words[5:6] == ["1"]:
                script.lines[at] = " ".join([*words[:5], "0", *words[6:]])
                script.notes.append("changed the TX pattern to 0, since TDM with one TX hangs the demo")
        if _BY_NAME not in map(command_name, script.lines):
            script.supply(_GEOMETRY, 1)

    def other_forms(self, line: str) -> list[str]:
        """SDK 6.0 takes 8 values for the antennas, and SDK 6.1 takes 16."""
        name, *values = line.split()
        if name not in ("antGeometryTX", "antGeometryRX"):
            return []
        return [" ".join([name, *values[:8], *["0"] * 8 * (len(values) == 8)])]

    def needs_reset(self, before: Sequence[str], after: Sequence[str], identity: "Identity") -> bool:
        """Reading ``antGeometryBoard`` destroys the table of boards, so that works once for each boot."""
        return _BY_NAME in map(command_name, after)
