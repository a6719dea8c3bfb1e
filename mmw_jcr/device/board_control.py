"""The radar board itself: configure, start, stop."""

from collections.abc import Sequence

from mmw_jcr.device.connection import Connection
from mmw_jcr.device.firmware.identity import Identity, identify
from mmw_jcr.device.firmware.lines import command_name
from mmw_jcr.device.firmware.table import Firmware
from mmw_jcr.device.uart.console import Console
from mmw_jcr.device.uart.ports import find_port
from mmw_jcr.errors import DeviceError


class BoardControl:
    """A board whose command port is open and whose firmware is known. Make one with ``connect``."""

    def __init__(self, console: Console, identity: Identity) -> None:
        self.console, self.identity, self.image = console, identity, identity.firmware.image
        self._sent: dict[str, str] = {}  # the latest line of each command

    @classmethod
    def connect(cls, connection: Connection) -> "BoardControl":
        """Open the command port, find its speed, and ask the board what it is."""
        console = Console(connection.port or find_port(), connection.timeout_s, connection.character_delay_s)
        expected = connection.firmware
        likely_first = sorted(Firmware, key=lambda one: one is not expected)
        console.open(tuple(dict.fromkeys(one.image.baud for one in likely_first)))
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
        """Send every line but the one that starts the radar."""
        for line in lines:
            name = command_name(line)
            if name == "sensorStop":
                self.stop()
            elif name != "sensorStart" and not (
                name in self.image.once_per_boot and self._sent.get(name) == line
            ):
                self._send(line)
                self._sent[name] = line

    def start(self) -> None:
        """Start the radar with the configuration that it has been sent."""
        self._send(self.image.start_line)

    def stop(self) -> None:
        """Stop the radar. One that is not running is left as it is."""
        self.image.stop(self.console)

    def _send(self, line: str) -> None:
        reply = self.image.send(self.console, line)
        try:
            reply.check()
        except DeviceError as error:
            raise DeviceError(f"{error} [{self.identity}]") from None
