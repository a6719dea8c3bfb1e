"""The table of firmware images."""

from enum import StrEnum
from typing import Self

from mmw_jcr.config import Board
from mmw_jcr.device.firmware.awr2944_ddm import DdmDemo
from mmw_jcr.device.firmware.awr2944_tdm import TdmDemo
from mmw_jcr.device.firmware.image import Image
from mmw_jcr.device.firmware.lsdk5 import Lsdk5Demo
from mmw_jcr.device.firmware.lsdk6 import Lsdk6Demo
from mmw_jcr.device.firmware.sdk3 import Sdk3Demo
from mmw_jcr.device.firmware.studio import StudioCli
from mmw_jcr.errors import ConfigError


class Firmware(StrEnum):
    """A firmware's name, as ``--firmware`` takes it. Its ``image`` is the object that knows the firmware."""

    SDK3 = "sdk3", Sdk3Demo()
    STUDIO = "studio", StudioCli()
    TDM = "tdm", TdmDemo()
    DDM = "ddm", DdmDemo()
    LSDK5 = "lsdk5", Lsdk5Demo()
    LSDK6 = "lsdk6", Lsdk6Demo()

    image: Image

    def __new__(cls, name: str, *image: Image) -> Self:
        member = str.__new__(cls, name)
        member._value_, member.image = name, image[0]
        return member

    @property
    def label(self) -> str:
        """The name in a sentence, such as "the SDK 3 demo"."""
        return self.image.label


def get_firmware(name: str) -> Firmware:
    """Look a firmware up by its name, in any letter case."""
    try:
        return Firmware(str(name).strip().lower())
    except ValueError:
        raise ConfigError(f"unknown firmware {name!r}; use one of {', '.join(Firmware)}") from None


def firmwares_for(board: Board) -> tuple[Firmware, ...]:
    """The firmwares that stream raw samples on the chip of ``board``. Raises if there is none."""
    if board.ideal:
        raise ConfigError("the paper's ideal radar exists only in the simulator; use a real board's profile")
    if found := tuple(one for one in Firmware if board.chip in one.image.chips):
        return found
    raise ConfigError(
        f"{board.name} has no firmware with a command line that this driver knows (the AWR2243, for one, is "
        "driven over SPI); record with mmWave Studio and process its files"
    )


def receive_only_firmware(board: Board) -> Firmware:
    """The firmware for a radar that only listens: one that can turn every TX off, if ``board`` has one."""
    return max(firmwares_for(board), key=lambda one: one.image.control.can_mute)
