"""The board's end of a serial line: a pseudo-terminal, or a TCP port for pyserial's ``socket://``."""

import os
import select
import socket
import sys
from contextlib import suppress
from typing import Protocol

from mmw_jcr.errors import ConfigError

_TCGETS2 = 0x802C542A  # reads a terminal's settings, which end with its speed as a number


class Line(Protocol):
    name: str  # what a driver opens

    def read(self, wait_s: float) -> bytes: ...

    def write(self, data: bytes) -> None:
        """What nobody reads is lost, as on a wire."""

    def runs_at(self, baud: int) -> bool: ...

    def close(self) -> None: ...


class SocketLine:
    """Serves one connection at a time; a new one replaces the old."""

    def __init__(self, ip: str, port: int) -> None:
        self._server = socket.create_server((ip, port))
        self._client: socket.socket | None = None
        self.name = f"socket://{ip}:{self._server.getsockname()[1]}"

    def read(self, wait_s: float) -> bytes:
        ready, _, _ = select.select([one for one in (self._server, self._client) if one], [], [], wait_s)
        with suppress(OSError):
            if self._server in ready:
                self._hang_up()
                self._client, _ = self._server.accept()
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                return b""
            if not (ready and self._client):
                return b""
            if data := self._client.recv(4096):
                return data
        self._hang_up()
        return b""

    def write(self, data: bytes) -> None:
        if client := self._client:
            with suppress(OSError):
                client.sendall(data)

    def runs_at(self, baud: int) -> bool:
        return True

    def close(self) -> None:
        self._hang_up()
        self._server.close()

    def _hang_up(self) -> None:
        client, self._client = self._client, None
        if client:
            client.close()


class PtyLine:
    """A device file that any serial program can open. Unlike a socket, it has a baud rate to get right."""

    def __init__(self) -> None:
        if sys.platform != "linux":
            raise ConfigError("the emulator has a pseudo-terminal only on Linux; use a socket")
        import tty

        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.name = os.ttyname(self._theirs)

    def read(self, wait_s: float) -> bytes:
        with suppress(BlockingIOError):
            if select.select([self._ours], [], [], wait_s)[0]:
                return os.read(self._ours, 4096)
        return b""

    def write(self, data: bytes) -> None:
        with suppress(OSError):
            os.write(self._ours, data)

    def runs_at(self, baud: int) -> bool:
        import fcntl
        import termios

        if usual := getattr(termios, f"B{baud}", None):
            return bool(termios.tcgetattr(self._theirs)[5] == usual)
        return int.from_bytes(fcntl.ioctl(self._theirs, _TCGETS2, bytes(44))[40:], sys.byteorder) == baud

    def close(self) -> None:
        ours, self._ours = self._ours, -1  # a later write must not reach whatever file reuses the number
        os.close(ours)
        os.close(self._theirs)
