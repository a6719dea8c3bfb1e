"""Asking a board what it is and which firmware it runs."""

import re
from dataclasses import dataclass

from mmw_jcr.config import Board, get_board
from mmw_jcr.device.firmware.base import Firmware
from mmw_jcr.device.uart.console import Console
from mmw_jcr.errors import DeviceError

_BOARDS = {
    "xWR14xx": "iwr1443boost",
    "xWR16xx": "awr1642boost",
    "xWR18xx": "awr1843boost",
    "xWR18xx_AOP": "awr1843aop",
    "xWR68xx": "iwr6843isk",
    "xWR64xx": "iwr6843aop",
    "xWR68xx_AOP": "iwr6843aop",
    "AWR294X": "awr2944evm",
    "AWR2X44P": "awr2944evm",
}


@dataclass(frozen=True)
class Identity:
    """What ``version`` says. Only the AOP demos tell an AOP board from another with the same chip."""

    platform: str
    firmware: Firmware
    sdk_version: tuple[int, ...]
    details: dict[str, str]  # every line of the answer

    @property
    def board(self) -> Board:
        return get_board(_BOARDS[self.platform])

    def __str__(self) -> str:
        return (
            f"{self.platform} with {self.firmware.label}, SDK {'.'.join(map(str, self.sdk_version)) or '?'}"
        )


def identify(console: Console) -> Identity:
    rows = (row.partition(":") for row in console.command("version").text)
    details = {label.strip(): value.strip() for label, colon, value in rows if colon}
    platform = next((value for label, value in details.items() if label.endswith("Platform")), "")
    if platform not in _BOARDS:
        raise DeviceError(
            f"the board on {console.port} calls itself {platform!r}, which is not supported; "
            f"the known platforms are {', '.join(_BOARDS)}"
        )
    if platform.startswith("AWR2"):
        chain = details.get("ProcChain") or " ".join(console.ask("procChain").text)
        firmware = Firmware.DDM if "DDM" in chain else Firmware.TDM
    else:
        firmware = Firmware.STUDIO if console.ask("noSuchCommand").code == -50 else Firmware.SDK3
    version = tuple(map(int, re.findall(r"\d+", details.get("mmWave SDK Version", ""))))
    return Identity(platform, firmware, version, details)
