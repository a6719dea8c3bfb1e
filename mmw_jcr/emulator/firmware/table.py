"""The emulated firmware images, by the name that ``--firmware`` takes."""

from mmw_jcr.emulator.chips import Chip
from mmw_jcr.emulator.firmware.awr2944 import Ddm, Tdm
from mmw_jcr.emulator.firmware.base import EmulatedFirmware
from mmw_jcr.emulator.firmware.low_power import Lsdk5, Lsdk6
from mmw_jcr.emulator.firmware.sdk3 import Sdk3
from mmw_jcr.emulator.firmware.studio import Studio

IMAGES: dict[str, type[EmulatedFirmware]] = {
    "sdk3": Sdk3,
    "studio": Studio,
    "tdm": Tdm,
    "ddm": Ddm,
    "lsdk5": Lsdk5,
    "lsdk6": Lsdk6,
}


def images_for(chip: Chip) -> list[str]:
    """The names of the images that run on ``chip``. The first is the default."""
    return [name for name, image in IMAGES.items() if chip.device in image.devices]
