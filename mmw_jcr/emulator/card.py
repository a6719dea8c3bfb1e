"""A DCA1000 in raw mode, on loopback UDP."""

import random
import socket
import struct
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from mmw_jcr.emulator.faults import Faults

_PAYLOAD = 1456
_DDR_BYTES = 2**28
_BURST = 16  # packets between looks at the clock
_BACKLOG_S = 1.0
_TICK_S = 0.02
_NO_LVDS, _DDR_FULL, _COMPLETED = 0x0001, 0x0080, 0x0100
_PAYLOAD_LENGTHS = {0x01: 0, 0x02: 0, 0x03: 6, 0x04: 18, 0x05: 0, 0x06: 0, 0x09: 0, 0x0A: 0, 0x0B: 6, 0x0E: 0}
_FPGA_2_8 = 0x0402
_HEADER = struct.Struct("<IIH")


class EmulatedCard:
    """Listens on ``address``, and sends to the host's two ports whoever asked, as it is assumed to."""

    def __init__(
        self,
        address: tuple[str, int],
        host: tuple[str, int, int],
        *,
        faults: Callable[[], Faults],
        reset_radar: Callable[[], None],
        flush_s: float,
        seed: int,
    ) -> None:
        self._empty_s = 0.0  # when a real card would have sent all that it holds
        self.commands: deque[bytes] = deque(maxlen=10_000)  # the latest requests, as they came
        self.more_is_coming = False  # keeps a slow simulation from looking like the end of the data
        self._replies_to, self._data_to = host[:2], host[::2]
        self._faults, self._reset_radar, self._flush_s = faults, reset_radar, flush_s
        self._random = random.Random(seed)
        self._changed = threading.Condition()
        self._listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._listener.bind(address)
            if sys.platform != "win32":
                # A driver that binds this port number on every address can do so if both sockets allow it.
                # Allowing it only after the bind still keeps a second emulator off this address.
                self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                self._sender.bind((address[0], 1024))
            except OSError:  # another card has the real one's source port
                self._sender.bind((address[0], 0))
        except OSError:
            self.close()
            raise
        self._listener.settimeout(_TICK_S)
        self.address: tuple[str, int] = self._listener.getsockname()
        self._reset()

    @property
    def behind(self) -> bool:
        """Whether whole packets wait to be sent."""
        return len(self._memory) >= _PAYLOAD

    def close(self) -> None:
        self._listener.close()
        self._sender.close()

    def _reset(self) -> None:
        self._lanes, self._timer_s, self._delay_us = 0, 30, 25.0
        self._restart(recording=False)

    def _restart(self, *, recording: bool) -> None:
        self._recording, self._memory = recording, bytearray()
        self._sequence = self._sent_bytes = 0
        self._held: bytes | None = None
        self._fed_s, self._fed, self._reported = time.perf_counter(), False, False
        self._due_s = 0.0

    def serve_commands(self, closed: threading.Event) -> None:
        while not closed.is_set():
            with suppress(TimeoutError, ConnectionError):
                self._handle(self._listener.recv(2048))

    def _handle(self, packet: bytes) -> None:
        if len(packet) < 8 or packet[:2] != b"\x5a\xa5" or packet[-2:] != b"\xaa\xee":
            return
        self.commands.append(packet)
        (code, length), payload = struct.unpack_from("<HH", packet, 2), packet[6:-2]
        short_0b = code == 0x0B and length == 4  # a real card does without the third word
        if length != len(payload) or not (short_0b or length == _PAYLOAD_LENGTHS.get(code)):
            return self._reply(code, 1)
        if code == 0x02:
            self._reset_radar()
        with self._changed:
            return self._reply(code, self._obey(code, payload))

    def _obey(self, code: int, payload: bytes) -> int:
        if code == 0x01:
            self._reset()
        elif code == 0x03:
            log_mode, lanes, transfer, sink, width, timer_s = payload
            if (log_mode, transfer, sink) != (1, 1, 2) or lanes not in (1, 2) or width not in (1, 2, 3):
                return 1
            self._lanes, self._timer_s = 4 if lanes == 1 else 2, timer_s
        elif code == 0x0B:
            size, ticks = struct.unpack_from("<HH", payload)
            if not 48 <= size <= 1472:
                return 1
            self._delay_us = ticks * 8 / 1000
        elif code in (0x05, 0x06):
            self._restart(recording=code == 0x05)
        return _FPGA_2_8 if code == 0x0E else 0

    def _reply(self, code: int, status: int) -> None:
        self._send(struct.pack("<4H", 0xA55A, code, status, 0xEEAA), self._replies_to)

    def _send(self, packet: bytes, address: tuple[str, int]) -> None:
        with suppress(OSError):
            self._sender.sendto(packet, address)

    def take(self, data: bytes, lanes: int, *, overflow: bool = False) -> None:
        """Bytes from the radar's ``lanes``. What does not fit is dropped, with no gap in the counters."""
        with self._changed:
            if not (self._recording and self._lanes):
                return
            if self._lanes != lanes:
                rows = np.frombuffer(data, "<u2").reshape(-1, lanes)
                data = np.pad(rows, ((0, 0), (0, 2)), constant_values=0xFFFF)[:, : self._lanes].tobytes()
            if overflow or len(self._memory) + len(data) > _DDR_BYTES:
                self._reply(0x0A, _DDR_FULL)
                data = data[len(data) // 3 :] if overflow else b""
                # A real card has a long queue of good samples to send before the damage shows.
                self._due_s = time.perf_counter() + _BACKLOG_S * overflow
            self._memory += data
            self._empty_s = max(self._empty_s, self._due_s, time.perf_counter()) + self._sending_s(len(data))
            self._fed_s, self._fed, self._reported = time.perf_counter(), True, False
            self._changed.notify()

    def _sending_s(self, size: int) -> float:
        return size / _PAYLOAD * (12 + self._delay_us) / 1e6

    def catch_up(self) -> None:
        """Wait, for a second at most, for what a real card would have sent by now.

        On a busy computer the whole kit then runs slow, and its samples do not fall behind its command line.
        """
        start_s = time.perf_counter()
        allowed_s = max(self._empty_s - start_s, 0.0) + 0.005
        while self._recording and self._sending_s(len(self._memory)) > allowed_s:
            if time.perf_counter() > start_s + 1:
                return
            time.sleep(0.001)

    def serve_data(self, closed: threading.Event) -> None:
        while not closed.is_set():
            with self._changed:
                now_s = time.perf_counter()
                if len(self._memory) < _PAYLOAD:
                    self._idle(now_s - self._fed_s)
                    self._changed.wait(_TICK_S)
                    continue
                if now_s >= self._due_s:
                    count = min(len(self._memory) // _PAYLOAD, _BURST)
                    for _ in range(count):
                        self._send_packet()
                    self._due_s = max(self._due_s, now_s - 0.001) + self._sending_s(count * _PAYLOAD)
            time.sleep(min(max(self._due_s - time.perf_counter(), 0.0), _TICK_S))

    def _idle(self, quiet_s: float) -> None:
        self._release()
        if not self._recording or self._reported or self.more_is_coming:
            return
        if self._fed and quiet_s >= self._flush_s:
            if self._memory:
                self._send_packet()
                self._release()
            self._reply(0x0A, _COMPLETED)
            self._reported = True
        elif not self._fed and self._timer_s and quiet_s >= self._timer_s * self._flush_s / 2:
            self._reply(0x0A, _NO_LVDS)
            self._reported = True

    def _send_packet(self) -> None:
        faults, payload = self._faults(), self._memory[:_PAYLOAD]
        del self._memory[:_PAYLOAD]
        self._sequence += 1
        packet = (
            _HEADER.pack(self._sequence % 2**32, self._sent_bytes % 2**32, self._sent_bytes >> 32) + payload
        )
        self._sent_bytes += len(payload)
        lose, swap, double = (self._random.random() for _ in range(3))
        if lose < faults.loss or self._sequence in faults.lost_packets:
            return
        if swap < faults.reorder and self._held is None:
            self._held = packet
            return
        for _ in range(1 + (double < faults.duplicate)):
            self._send(packet, self._data_to)
        self._release()

    def _release(self) -> None:
        if self._held is not None:
            self._send(self._held, self._data_to)
            self._held = None
