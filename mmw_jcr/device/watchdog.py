"""Judging from the flow of samples whether a run has come to its end."""

import time
from collections.abc import Sequence

from mmw_jcr.adc.wire import PAYLOAD_BYTES
from mmw_jcr.config import Profile
from mmw_jcr.device.connection import Connection
from mmw_jcr.device.dca1000.packets import FLUSH_S
from mmw_jcr.device.dca1000.receiver import SampleReceiver
from mmw_jcr.errors import DeviceError

FLUSHED_S = FLUSH_S + 0.5
"""After this much silence the card has sent the last short packet that it held back."""

_CARD_TIMER_S = 30.0


class Watchdog:
    """Follows one run, which begins when it is made, and has at most ``frames`` frames."""

    def __init__(
        self,
        receiver: SampleReceiver,
        profiles: Sequence[Profile],
        connection: Connection,
        frames: int | None,
    ) -> None:
        self._receiver, self._profiles, self._connection = receiver, profiles, connection
        self._triggered = profiles[0].trigger == "hardware"
        self._first_index = receiver.begin(frames)
        self._end_index = self._first_index + frames if frames else None
        self._first_byte = self._position = receiver.bytes_before(self._first_index)
        self._moved_s = time.perf_counter()

    def restart_clock(self) -> None:
        """Count the silence from now."""
        self._moved_s = time.perf_counter()

    def quiet_s(self) -> float:
        """The time since the last samples came."""
        if (position := self._receiver.position) != self._position and position > self._first_byte:
            self._position, self._moved_s = position, time.perf_counter()
        return time.perf_counter() - self._moved_s

    @property
    def has_all_frames(self) -> bool:
        return self._end_index is not None and self._receiver.published >= self._end_index

    @property
    def nearly_done(self) -> bool:
        """Whether no more is missing than the loss of the last packets would explain."""
        if not (self._started and self._end_index):
            return False
        missing = self._receiver.bytes_before(self._end_index) - self._position
        return missing <= max(self._profiles[-1].frame_bytes, 8 * PAYLOAD_BYTES)

    def has_dried_up(self, *, card_completed: bool, board_failed: bool) -> bool:
        """Whether to expect no more samples, given what the card and the board have reported."""
        quiet_s, longest_s = self.quiet_s(), max(one.frame_period_s for one in self._profiles)
        patience_s = max(self._connection.timeout_s, FLUSHED_S * self._started)
        patience_s += _CARD_TIMER_S * self._triggered
        if quiet_s > longest_s + (FLUSHED_S if board_failed else patience_s):
            return True
        completed = card_completed and not self._triggered and longest_s < FLUSH_S
        return completed and (self.nearly_done or board_failed)

    def silence(self) -> DeviceError:
        """The error for samples that stopped, or never came."""
        quiet_s = self.quiet_s()
        if self._started:
            return DeviceError(
                f"the samples stopped after {self._receiver.published - self._first_index} frames, and none "
                f"came for {quiet_s:.0f} s; check the power and the cables of board and card"
            )
        pulses = "pulses on SYNC_IN, the " * self._triggered
        return DeviceError(
            f"the card answers and the radar has started, but no samples came in {quiet_s:.0f} s. Check the "
            f"{pulses}60-pin cable, that the firmware was built with LVDS streaming, and that the firewall "
            f"lets UDP port {self._connection.data_port} in"
        )

    @property
    def _started(self) -> bool:
        return self._position > self._first_byte
