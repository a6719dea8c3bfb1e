"""The radar board itself: configure, start, stop."""

import logging
import re
import time
from collections.abc import Sequence

from mmw_jcr.device.connection import Connection
from mmw_jcr.device.firmware.base import Firmware
from mmw_jcr.device.firmware.identity import Identity, identify
from mmw_jcr.device.firmware.scripts import command_name
from mmw_jcr.device.uart.console import Console
from mmw_jcr.device.uart.ports import find_port
from mmw_jcr.device.uart.replies import ALREADY_IN_THAT_STATE
from mmw_jcr.errors import DeviceError

log = logging.getLogger(__name__)

_CALIBRATION_S = 0.2


class BoardControl:
    """A board whose command port is open and whose firmware is known. Make one with ``connect``."""

    def __init__(self, console: Console, identity: Identity) -> None:
        self.console, self.identity = console, identity
        self._channels: str | None = None

    @classmethod
    def connect(cls, connection: Connection) -> "BoardControl":
        console = Console(connection.port or find_port(), connection.timeout_s, connection.character_delay_s)
        expected = connection.firmware
        console.open((921_600, 115_200) if expected is Firmware.STUDIO else (115_200, 921_600))
        try:
            identity = identify(console)
            if expected and identity.firmware is not expected:
                raise DeviceError(
                    f"the board on {console.port} runs {identity.firmware.label}, not {expected.label}; "
                    "flash that image, or leave --firmware out"
                )
        except BaseException:
            console.close()
            raise
        return cls(console, identity)

    def configure(self, lines: Sequence[str]) -> None:
        """Send everything but ``sensorStart``."""
        for line in lines:
            name = command_name(line)
            if name == "sensorStop":
                self.stop()
            elif name == "channelCfg" and self.identity.firmware is Firmware.STUDIO:
                if line != self._channels:  # it starts a calibration that is meant to run once
                    self._send(line)
                    self._channels = line
                    time.sleep(_CALIBRATION_S)
            elif name != "sensorStart":
                self._send(line)

    def start(self) -> None:
        self._send("sensorStart")

    def stop(self) -> None:
        """Stop after the frame in progress. A sensor that is not running is left as it is."""
        reply = self.console.ask("sensorStop")
        if reply.code != ALREADY_IN_THAT_STATE:
            reply.check()

    def _send(self, line: str) -> None:
        reply = self.console.ask(line)
        if (
            reply.code
            and self.identity.platform.startswith("AWR2")
            and re.fullmatch(r"channelCfg( +\d+){3}", line)
        ):
            log.info(
                "%r was refused, so the Ethernet clock's two arguments of newer releases are added", line
            )
            reply = self.console.ask(f"{line} 0 0")
        try:
            reply.check()
        except DeviceError as error:
            raise DeviceError(f"{error} [{self.identity}]") from None
