"""The command line of a board, over a serial port or a pyserial URL."""

import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import cast

import serial

from mmw_jcr.device import dialogue
from mmw_jcr.device.uart.replies import RESET, Reply, check_alive, readable
from mmw_jcr.errors import ConfigError, DeviceError

log = logging.getLogger(__name__)

_PROMPT = re.compile(rb":/>")
_BANNER = re.compile(rb"MMW Demo \d")
_MAX_LINE_BYTES = 254
_MAX_TOKENS = 40
_KEPT_BYTES = 2**16
_POLL_S = 0.02
_ASK_AGAIN_S = 0.5


class NoPromptError(DeviceError):
    """The port is open, but no firmware answers on it."""


class NoReplyError(DeviceError):
    """The board has not answered a line in time."""


def sets_ldo_bypass(line: str) -> bool:
    """Whether the line is ``ldoBypass``, or ``LdoBypassConfig`` as the MCU+ SDK calls it."""
    return line.strip().lower().startswith("ldobypass")


def fits_a_line(line: str) -> bool:
    """Whether every firmware's buffer holds the line."""
    return len(line) <= _MAX_LINE_BYTES and len(line.split()) <= _MAX_TOKENS


def check_line(line: str) -> None:
    """Raise for a line that must not reach a board."""
    if not (line.isascii() and line.isprintable() and line.strip()):
        raise ConfigError(f"{line!r} cannot be sent: a command is one line of plain ASCII")
    if not fits_a_line(line):
        raise ConfigError(
            f"{line[:40]!r}... cannot be sent: a board takes {_MAX_LINE_BYTES} characters "
            f"and {_MAX_TOKENS} words a line"
        )
    if sets_ldo_bypass(line):
        raise ConfigError(f"{line.split()[0]} is never sent, because a wrong value can damage the board")


class Console:
    """Sends one line at a time and reads up to the next prompt, as the firmware has no type-ahead."""

    def __init__(self, port: str, timeout_s: float = 10.0, character_delay_s: float = 0.0) -> None:
        self.port, self._timeout_s, self.character_delay_s = port, timeout_s, character_delay_s
        self._serial: serial.Serial | None = None
        self._received = b""
        self.boots = 0  # how often the board has printed its banner since the port was opened

    def open(self, bauds: tuple[int, ...] = (115_200, 921_600)) -> None:
        """Open the port, and find the speed at which a prompt answers."""
        try:
            port = serial.serial_for_url(
                self.port, bauds[0], timeout=_POLL_S, write_timeout=self._timeout_s, exclusive=True
            )
            self._serial = cast(
                serial.Serial, port
            )  # every URL's class has in_waiting, but their base has not
        except (OSError, ValueError) as error:
            raise DeviceError(
                f"cannot open the serial port {self.port}: {error}. Check the name or leave --port out, "
                "close other programs that use the port, and on Linux join the group dialout"
            ) from None
        try:
            self._wake(bauds)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        port, self._serial = self._serial, None
        if port is not None:
            with suppress(OSError):
                port.close()

    def _wake(self, bauds: tuple[int, ...]) -> None:
        heard = b""
        for share in (0.03, 0.17):  # a quick try at each speed, then a patient one
            for baud in bauds:
                try:
                    self._set_baud(baud)
                except DeviceError:  # not every system can set an unusual speed
                    continue
                self._write(b"\n")
                if self._until_prompt(time.perf_counter() + share * self._timeout_s) is not None:
                    return
                heard, self._received = heard + self._received, b""
        if b"CCC" in heard:
            raise DeviceError(
                f"the bootloader on {self.port} waits for an image: set the SOP jumpers to functional "
                f"mode, flash a firmware if there is none, and {RESET}"
            )
        raise NoPromptError(
            f"no prompt on {self.port} at {' or '.join(map(str, bauds))} baud"
            f"{', only unreadable bytes' if heard else ''}. Check that it is the board's command port and "
            f"not its data port, that the SOP jumpers select functional mode, and {RESET}"
        )

    def _set_baud(self, baud: int) -> None:
        with self._port() as port, suppress(NotImplementedError):
            port.baudrate = baud

    def announce_reset(self, line: str, baud: int) -> None:
        """Send a line that restarts the firmware and gets no reply, then go to the speed that it boots with."""
        with suppress(DeviceError):
            self._write(line.encode("ascii") + b"\n")
            deadline = time.perf_counter() + _ASK_AGAIN_S
            while b"\n" not in self._received and time.perf_counter() < deadline:
                self._read()
            self._set_baud(baud)

    def await_prompt(self) -> None:
        """Return once the board answers, which it does not while it boots. Raises if it hangs."""
        self.poll()
        deadline = time.perf_counter() + self._timeout_s
        while time.perf_counter() < deadline:
            self._received = self._received.rpartition(b":/>")[2]
            self._write(b"\n")
            if self._until_prompt(min(time.perf_counter() + _ASK_AGAIN_S, deadline)) is not None:
                return
        raise NoPromptError(f"the board on {self.port} gives no prompt; {RESET}")

    def forget(self) -> None:
        """Drop all that the board has said so far, a failed assertion included."""
        with suppress(DeviceError):
            self.poll()
        self._received = b""

    def await_banner(self, boots: int, deadline: float) -> bool:
        """Whether the count of banners gets past ``boots`` by that ``time.perf_counter()``."""
        with suppress(DeviceError):
            self.poll()
        while self.boots == boots and time.perf_counter() < deadline:
            self._read()
        return self.boots != boots

    def ask(self, line: str, timeout_s: float | None = None) -> Reply:
        """Send a line and return the reply, whether it is a refusal or not."""
        check_line(line)
        timeout_s = timeout_s or self._timeout_s
        reply = self._exchange(line, timeout_s)
        if reply.unknown and reply.echo.strip() != line:  # stray bytes were waiting in the board
            reply = self._exchange(line, timeout_s)
        if line not in reply.echo:
            log.warning("the board echoed %r as %r; check the USB cable", line, reply.echo)
        return reply

    def command(self, line: str) -> Reply:
        """Send a line, and raise unless the board accepts it."""
        return self.ask(line).check()

    def poll(self) -> None:
        """Raise if the board has been unplugged or has asserted since its last reply."""
        with self._port() as port:
            for _ in range(_KEPT_BYTES):
                if not (waiting := port.in_waiting):
                    break
                self._keep(port.read(waiting))
        received, self._received = self._received, self._received[-256:]
        check_alive(received)

    def _exchange(self, line: str, timeout_s: float) -> Reply:
        line = line.strip()
        self.poll()
        self._received = b""
        self._write(line.encode("ascii") + b"\n")
        deadline = time.perf_counter() + timeout_s
        while (received := self._until_prompt(deadline)) is not None:
            reply = Reply.parse(line, received)
            # An earlier line's late answer may come first; a damaged echo is the last thing to come.
            if reply and (line in reply.echo or not self._more_comes()):
                return reply
        said = " ".join(readable(self._received).replace(line, "", 1).split())[-200:]
        raise NoReplyError(
            f"the board on {self.port} did not answer {line!r} within {timeout_s:g} s"
            f"{f' (it said {said!r})' if said else ''}; {RESET}"
        )

    def _write(self, data: bytes) -> None:
        dialogue.note("to board", data)
        with self._port() as port:
            for part in [bytes([byte]) for byte in data] if self.character_delay_s else [data]:
                port.write(part)
                time.sleep(self.character_delay_s)

    def _more_comes(self) -> bool:
        deadline = time.perf_counter() + 0.05 * self._timeout_s
        while not self._received and time.perf_counter() < deadline:
            self._read()
        return bool(self._received)

    def _until_prompt(self, deadline: float) -> bytes | None:
        while not (prompt := _PROMPT.search(self._received)):
            if b"Exception" in self._received:
                check_alive(self._received)
            if time.perf_counter() > deadline:
                return None
            self._read()
        before, self._received = self._received[: prompt.start()], self._received[prompt.end() :]
        check_alive(before)
        return before

    def _read(self) -> None:
        with self._port() as port:
            self._keep(port.read(port.in_waiting or 1))

    def _keep(self, data: bytes) -> None:
        """A banner means a reset, which makes all that came before it void."""
        dialogue.note("from board", data)
        self._received = self._received[-_KEPT_BYTES:] + data
        while banner := _BANNER.search(self._received, max(len(self._received) - len(data) - 16, 0)):
            self._received, self.boots = self._received[banner.end() :], self.boots + 1

    @contextmanager
    def _port(self) -> Iterator[serial.Serial]:
        if self._serial is None:
            raise DeviceError(f"the serial port {self.port} is not open")
        try:
            yield self._serial
        except (OSError, ValueError) as error:
            raise DeviceError(
                f"the serial port {self.port} failed ({error}); was the board unplugged or switched off?"
            ) from None
