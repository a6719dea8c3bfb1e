"""The firmware images that have a command line, and the boards that run each."""

from enum import StrEnum

from mmw_jcr.config import Board
from mmw_jcr.errors import ConfigError


class Firmware(StrEnum):
    SDK3 = "sdk3"
    STUDIO = "studio"
    TDM = "tdm"
    DDM = "ddm"

    @property
    def label(self) -> str:
        return _LABELS[self]


_LABELS = {
    Firmware.SDK3: "the SDK 3 demo",
    Firmware.STUDIO: "the Studio CLI firmware",
    Firmware.TDM: "the AWR2944 TDM demo",
    Firmware.DDM: "the AWR2944 DDM demo",
}

_FIRST_GENERATION = (Firmware.SDK3, Firmware.STUDIO)
_BY_CHIP = {
    "AWR1642": _FIRST_GENERATION,
    "AWR1843": _FIRST_GENERATION,
    "IWR6843": _FIRST_GENERATION,
    "IWR1443": (Firmware.STUDIO,),  # its demo has no LVDS
    "AWR2944": (Firmware.TDM, Firmware.DDM),
}


def get_firmware(name: str) -> Firmware:
    try:
        return Firmware(name.strip().lower())
    except ValueError:
        raise ConfigError(f"unknown firmware {name!r}; use one of {', '.join(Firmware)}") from None


def firmwares_for(board: Board) -> tuple[Firmware, ...]:
    """The images that stream raw samples on ``board``. Raises for a board that has none."""
    if board.ideal:
        raise ConfigError("the paper's ideal radar exists only in the simulator; use a real board's profile")
    if board.chip not in _BY_CHIP:
        raise ConfigError(
            f"{board.name} has no firmware with a command line (it is driven over SPI); "
            "record with mmWave Studio and process its files"
        )
    return _BY_CHIP[board.chip]


def check_sign(sign: int) -> int:
    if sign not in (-1, 1):
        raise ConfigError(f"the shifter's sign is -1 or 1, not {sign}")
    return sign
