"""The time that a command line takes on a real board."""

import time

from mmw_jcr.emulator.uart import Line

FIRMWARE_S = 0.7e-3
"""TI's figure for one call to the RF front end. It is charged for every line."""
USB_S = 1e-3
"""One frame of a full-speed USB bridge, which a reply has to wait for."""

_BITS_PER_BYTE = 10  # with the start and stop bits


class TimedLine:
    """A serial line that counts the time of each byte and each command, and with ``waits`` also takes it.

    A byte is echoed while the next one arrives, so the echo costs nothing. The host's own time between a reply
    and its next line counts towards the USB frame, since on a real port the two overlap.

    Attributes:
        spent_s: The sum of that time so far.
    """

    def __init__(self, line: Line, baud: int, *, waits: bool) -> None:
        self.name, self.spent_s = line.name, 0.0
        self._line, self._byte_s, self._waits = line, _BITS_PER_BYTE / baud, waits
        self._echo_bytes, self._replied_s, self._free_s = 0, 0.0, 0.0

    def read(self, wait_s: float) -> bytes:
        data = self._line.read(wait_s)
        if data:
            lines, self._echo_bytes = data.count(b"\n"), len(data)
            self.spent_s += lines * USB_S
            self._free_s = max(time.perf_counter(), self._replied_s + lines * USB_S)
            self._spend(len(data) * self._byte_s + lines * FIRMWARE_S)
        return data

    def write(self, data: bytes) -> None:
        echoed = min(len(data), self._echo_bytes)
        self._echo_bytes -= echoed
        if len(data) > echoed:
            self._spend((len(data) - echoed) * self._byte_s)
            if self._waits:
                time.sleep(max(self._free_s - time.perf_counter(), 0.0))
            self._replied_s = time.perf_counter()
        self._line.write(data)

    def _spend(self, seconds: float) -> None:
        self.spent_s += seconds
        self._free_s += seconds

    def runs_at(self, baud: int) -> bool:
        return self._line.runs_at(baud)

    def close(self) -> None:
        self._line.close()
