"""The sending end of a pilot link, frame by frame."""

import math
import threading
from collections import deque

import numpy as np

from mmw_jcr.config import ChirpTable, Profile, Role, Symbol
from mmw_jcr.config.arguments import check_type, check_whole
from mmw_jcr.link.checks import as_message
from mmw_jcr.link.pilot.plan import PILOT_PERIOD, PilotPlan
from mmw_jcr.link.protocols import Emission

_REMEMBERED_MESSAGES = 16


class PilotSender:
    """Queues messages and says what each frame of a pilot link sends. It is safe to share between threads.

    Each symbol takes the frame in which it changes and ``hold_frames`` more. With nothing to send, frames
    carry the plan's rest symbol.

    Args:
        plan: The link's plan.
        repeat: A message to send again and again whenever no other waits.
    """

    def __init__(self, plan: PilotPlan, *, repeat: bytes | None = None) -> None:
        check_type("plan", plan, PilotPlan)
        self.plan, self._symbol_frames = plan, plan.pilot.hold_frames + 1
        self._filler = [plan.rest] if repeat is None else list(plan.symbols(as_message(repeat)))
        self._scheduled: deque[tuple[int, list[Symbol]]] = deque()  # messages by their first symbol period
        self._last_period, self._messages = -1, int(repeat is not None)
        self._listening = plan.listening(plan.firmware)
        self._lock = threading.Lock()

    @property
    def profile(self) -> Profile:
        """The chirps before any data is put on them."""
        return self.plan.profile

    def send(self, message: bytes) -> int:
        """Queue a message, and return how many cycles (packets) it takes until the queue is empty.

        A repeated message that is under way is finished first.
        """
        with self._lock:
            symbols = list(self.plan.symbols(as_message(message), self._messages))
            self._messages += 1
            now = self._last_period + 1
            origin = self._filler_origin(math.inf)
            start = max(now + (origin - now) % len(self._filler), origin)
            while len(self._scheduled) > _REMEMBERED_MESSAGES and self._scheduled[1][0] < now:
                self._scheduled.popleft()
            self._scheduled.append((start, symbols))
            return math.ceil((start + len(symbols) - now) / self.plan.symbol_count(b""))

    def symbol(self, index: int) -> Symbol:
        """The symbol that the board is told to send in frame ``index``."""
        check_whole("index", index)
        period = index // self._symbol_frames
        with self._lock:
            self._last_period = max(self._last_period, period)
            for start, symbols in self._scheduled:
                if 0 <= period - start < len(symbols):
                    return symbols[period - start]
            return self._filler[(period - self._filler_origin(period)) % len(self._filler)]

    def _filler_origin(self, period: float) -> int:
        """The symbol period in which the filler last began anew, which is where a queued message ends."""
        return max((start + len(symbols) for start, symbols in self._scheduled if start <= period), default=0)

    def table(self, index: int) -> ChirpTable:
        """The chirps that the board is asked to send in frame ``index``."""
        return self.plan.table(self.symbol(index))

    def emission(self, index: int, role: Role) -> Emission:
        """Frame ``index`` with the flaws of a host that drives stock firmware.

        In the first frame of each symbol, firmware that changes while it runs has taken none, some or all of
        the new chirp profiles. Other firmware is being restarted then, so the listener hears nothing, and the
        carrier has a new phase afterwards.
        """
        table, live = self.table(index), self.plan.changes_live
        period, age = divmod(index, self._symbol_frames)
        if age == 0 and live:
            stale = np.arange(self.profile.chirps) % PILOT_PERIOD > period % PILOT_PERIOD
            previous = self.table(max(index - 1, 0))
            for name in ("phase_cycles", "backoff_db", "frequency_offset_hz"):
                getattr(table, name)[stale] = getattr(previous, name)[stale]
        elif age == 0 and role == "passive":
            table.enable[:] = False
        listening = self._listening if role == "passive" else None
        return Emission(table, listening, range(PILOT_PERIOD if live else 1), 0 if live else period)
