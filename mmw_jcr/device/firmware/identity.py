"""Asking a board what it is and which firmware it runs."""

import re
from dataclasses import dataclass

from mmw_jcr.config import Board, load_board
from mmw_jcr.device.firmware.table import Firmware
from mmw_jcr.device.uart.console import Console
from mmw_jcr.errors import DeviceError


@dataclass(frozen=True)
class Identity:
    """What ``version`` says. Only the AOP demos tell an AOP board from another with the same chip."""

    platform: str
    firmware: Firmware
    sdk_version: tuple[int, ...]
    details: dict[str, str]  # every line of the answer
    commands: frozenset[str] = frozenset()  # what ``help`` lists; empty if it has not been asked

    @property
    def board(self) -> Board:
        return load_board(self.firmware.image.platforms[self.platform])

    def __str__(self) -> str:
        return (
            f"{self.platform} with {self.firmware.label}, SDK {'.'.join(map(str, self.sdk_version)) or '?'}"
        )


def identify(console: Console) -> Identity:
    """Ask the board on an open command port what it is. Nothing is configured or started."""
    rows = (row.partition(":") for row in console.command("version").text)
    details = {label.strip(): value.strip() for label, colon, value in rows if colon}
    platform = next((value for label, value in details.items() if label.endswith("Platform")), "")
    candidates = (one for one in Firmware if platform in one.image.platforms)
    firmware = next((one for one in candidates if one.image.recognises(console, details)), None)
    if firmware is None:
        known = dict.fromkeys(name for one in Firmware for name in one.image.platforms)
        raise DeviceError(
            f"the board on {console.port} calls itself {platform!r}, which is not supported; "
            f"the known platforms are {', '.join(known)}"
        )
    version = tuple(map(int, re.findall(r"\d+", details.get("mmWave SDK Version", ""))))
    return Identity(platform, firmware, version, details)
