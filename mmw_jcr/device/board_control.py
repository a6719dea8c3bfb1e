"""The radar board itself: configure, start, stop."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from mmw_jcr.device.connection import Connection
from mmw_jcr.device.firmware.identity import Identity, identify
from mmw_jcr.device.firmware.lines import command_name
from mmw_jcr.device.firmware.table import Firmware
from mmw_jcr.device.uart.console import Console
from mmw_jcr.device.uart.ports import find_port
from mmw_jcr.errors import DeviceError

log = logging.getLogger(__name__)

_LONGEST_BOOT_S = 3.0


class BoardControl:
    """A board whose command port is open and whose firmware is known. Make one with ``connect``."""

    def __init__(self, console: Console, identity: Identity) -> None:
        self.console, self.identity, self.image = console, identity, identity.firmware.image
        self._since_boot: list[str] | None = None  # the last whole configuration, or None if that is unknown
        self._boots = console.boots
        self._reset_at_s: float | None = None  # of a reset whose boot has not been seen yet
        self._frame_ends_s = 0.0
        console.character_delay_s = max(console.character_delay_s, self.image.character_delay_s)

    @classmethod
    def connect(cls, connection: Connection) -> "BoardControl":
        """Open the command port, find its speed, and ask the board what it is."""
        console = Console(connection.port or find_port(), connection.timeout_s, connection.character_delay_s)
        expected = connection.firmware
        likely_first = sorted(Firmware, key=lambda one: one is not expected)
        bauds = [one.image.baud for one in likely_first]
        bauds += [baud for one in likely_first for baud in one.image.other_bauds]
        console.open(tuple(dict.fromkeys(bauds)))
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

    def learn_commands(self) -> None:
        """Add the firmware's own list of commands to ``identity``, for checking a user's lines."""
        self.identity = replace(self.identity, commands=self.image.commands(self.console))

    def reset(self, pull_reset_line: Callable[[], object]) -> None:
        """Have the board reset. ``await_boot`` does the waiting."""
        self.console.forget()
        self._boots, self._since_boot = self.console.boots, None
        if self.image.reset_line:  # in case the card's reset line does not reach this board
            self.console.announce_reset(self.image.reset_line, self.image.baud)
        pull_reset_line()
        self._reset_at_s = time.perf_counter()

    def take_as_fresh(self) -> None:
        """Note that the board has not been configured since its last boot."""
        self._boots, self._since_boot, self._frame_ends_s = self.console.boots, [], 0.0

    def await_boot(self) -> None:
        """Return once the board takes commands, after our reset or the user's. Raises if it hangs."""
        if self._reset_at_s is not None:
            if not self.console.await_banner(self._boots, self._reset_at_s + _LONGEST_BOOT_S):
                log.info("the board printed no banner, so the card's reset line may not reach it")
            self._reset_at_s = None
            self.take_as_fresh()
        self.console.await_prompt()
        if self.console.boots != self._boots:
            self.take_as_fresh()

    def needs_reset(self, lines: Sequence[str]) -> bool:
        """Whether the board must be reset to take ``lines``, as it must if its state is unknown."""
        if self._since_boot is None:
            return not self.image.is_fresh(self.console)
        return bool(self._since_boot) and self.image.needs_reset(self._since_boot, lines, self.identity)

    def configure(self, lines: Sequence[str]) -> None:
        """Send a whole configuration, except for the line that starts the radar."""
        time.sleep(max(self._frame_ends_s - time.perf_counter(), 0.0))
        before, self._since_boot = self._since_boot or [], None  # a refusal leaves the state unknown
        for line in lines:
            name = command_name(line)
            if name == "sensorStop":
                self.stop()
            elif name != "sensorStart" and not (name in self.image.once_per_boot and line in before):
                self.send(line)
        self._since_boot = list(lines)

    def start(self) -> None:
        """Start the radar with the configuration that it has been sent."""
        lines, self._since_boot = self._since_boot, None
        self.send(self.image.start_line)
        self._since_boot = lines

    def stop(self, frame_period_s: float = 0.0, timeout_s: float | None = None) -> None:
        """Stop the radar. One that is not running is left as it is.

        Args:
            frame_period_s: If the firmware does not wait for the frame's end, ``configure`` waits this long.
            timeout_s: How long to wait for the reply, if not as long as for any other.
        """
        if self.image.stop(self.console, timeout_s) and not self.image.stop_waits:
            self._frame_ends_s = time.perf_counter() + frame_period_s

    def send(self, line: str) -> None:
        """Send one line, and raise unless the board accepts it."""
        reply = self.image.send(self.console, line)
        try:
            reply.check()
        except DeviceError as error:
            raise DeviceError(f"{error} [{self.identity}]") from None
