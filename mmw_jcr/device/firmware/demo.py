"""What TI's demos share. They process every frame on the chip, although only the raw samples are wanted."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mmw_jcr.config import Profile
from mmw_jcr.device.firmware.chirps import Registers
from mmw_jcr.device.firmware.image import Image
from mmw_jcr.device.firmware.lines import RAW_STREAM, Unsupported, command_name, header_lines

if TYPE_CHECKING:
    from mmw_jcr.device.firmware.identity import Identity

LOOP_CHIRPS = 32

# What decides the samples. A demo's other commands only steer its own detection.
_SHAPING = (
    "sensorStop sensorStart flushCfg dfeDataOutputMode channelCfg adcCfg adcbufCfg lowPower profileCfg "
    "chirpCfg frameCfg advFrameCfg subFrameCfg subDataFrameCfg advChirpCfg LUTDataCfg bpmCfg bpmCfgAdvanced "
    "ddmPhaseShiftAntOrder lvdsStreamCfg ldoBypass"
)


class Demo(Image):
    """An image that needs its whole configuration, detection settings included, before every start."""

    def for_release(self, lines: Sequence[str], identity: "Identity", demo_lines: Sequence[str]) -> list[str]:
        shaping = _SHAPING.split()
        if own := [
            line.replace("\t", " ").strip() for line in demo_lines if command_name(line) not in shaping
        ]:
            return [*(line for line in lines[:-2] if command_name(line) in shaping), *own, *lines[-2:]]
        return list(lines)


def framed(profile: Profile, registers: Registers, mode: int, body: Sequence[str]) -> list[str]:
    """``body`` between the lines with which every configuration begins and ends, in that output mode."""
    header = header_lines(profile, registers.tx, mode)
    return ["sensorStop", "flushCfg", *header, *body, RAW_STREAM, "sensorStart"]


def check_chirps(profile: Profile, registers: Registers, compression: int = 1) -> None:
    """The demos still run their own FFTs, and check the chirps against what those expect."""
    counts = registers.enable.sum(axis=1)
    if not counts.all():
        raise Unsupported("refuses chirps with no TX")
    if counts.min() == 1 < counts.max():
        raise Unsupported("refuses a mix of chirps with one TX and with several")
    if profile.samples < 64:
        raise Unsupported(f"needs at least 64 samples a chirp, not {profile.samples}")
    bins = (1 << (profile.samples - 1).bit_length()) // (1 if profile.is_complex else 2)
    cube_bytes = profile.chirps * len(profile.rx) * bins * 4 // compression
    if cube_bytes > (room := profile.board.demo_cube_bytes or cube_bytes):
        raise Unsupported(f"has {room // 1024} KiB for a frame's cube, which needs {cube_bytes // 1024} KiB")


def check_loop(size: int) -> None:
    if size > LOOP_CHIRPS:
        raise Unsupported(f"holds {LOOP_CHIRPS} chirps a loop, not {size}")
