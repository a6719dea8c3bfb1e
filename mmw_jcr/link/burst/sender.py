"""The sending end of a burst link, frame by frame, for the simulator."""

import threading
from collections import deque

import numpy as np

from mmw_jcr.config import ChirpTable, Profile, Role, Symbol
from mmw_jcr.config.arguments import check_type, check_whole
from mmw_jcr.link.burst.framing import BurstFraming
from mmw_jcr.link.burst.plan import LIVE_CHIRPS, BurstPlan
from mmw_jcr.link.checks import as_message
from mmw_jcr.link.protocols import Emission

_SILENT_FRAMES = 4
_REMEMBERED_SYMBOLS = 4096


def change_frames(plan: BurstPlan) -> int:
    """The simulated frames that a change of table takes.

    A real board is silent for as long as its lines take, which is up to 1.3 s. The simulator shortens that to
    four frames, so take rates from ``symbol_period_s`` or from the emulator, and not from a count of frames.
    """
    return 1 if plan.live else _SILENT_FRAMES


class BurstSender:
    """Queues messages and says what each frame sends. It is safe to share between threads.

    Each table is sent for ``hold_frames`` frames, and the change to the next follows.

    Args:
        plan: The link's plan.
        repeat: A message to send again and again whenever no other waits.
    """

    def __init__(self, plan: BurstPlan, *, repeat: bytes | None = None) -> None:
        check_type("plan", plan, BurstPlan)
        self.plan, self._framing = plan, BurstFraming(plan)
        self._repeat = None if repeat is None else as_message(repeat)
        self._framing.symbol_count(self._repeat or b"")
        self._period_frames = plan.settings.hold_frames + change_frames(plan)
        self._waiting: deque[Symbol] = deque()
        self._begun: deque[Symbol] = deque(maxlen=_REMEMBERED_SYMBOLS)
        self._periods = self._messages = 0
        self._idle, self._lock = plan.idle, threading.Lock()

    @property
    def profile(self) -> Profile:
        """The chirps before any data is put on them."""
        return self.plan.profile

    def send(self, message: bytes) -> int:
        """Queue a message, and return how many cycles it takes until the queue is empty."""
        with self._lock:
            self._queue(as_message(message))
            return -(-len(self._waiting) // self._framing.tables_per_packet)

    def _queue(self, message: bytes) -> None:
        self._waiting += list(self._framing.symbols(message, self._messages))
        self._messages += 1

    def _of_period(self, period: int) -> Symbol:
        with self._lock:
            while self._periods <= period:
                if not self._waiting and self._repeat is not None:
                    self._queue(self._repeat)
                self._begun.append(self._waiting.popleft() if self._waiting else self._idle)
                self._periods += 1
            back = self._periods - period
            return self._begun[-back] if back <= len(self._begun) else self._idle

    def symbol(self, index: int) -> Symbol:
        """The symbol that the board has been told to send in frame ``index``."""
        check_whole("index", index)
        return self._of_period((index + self.plan.live) // self._period_frames)

    def table(self, index: int) -> ChirpTable:
        """The chirps that the board is asked to send in frame ``index``."""
        return self.plan.table(self.symbol(index))

    def emission(self, index: int, role: Role) -> Emission:
        """Frame ``index`` with the flaws of a host that drives stock firmware.

        In the frame of a change, a radar that runs on has taken none, some or all of its new profiles. Otherwise
        it is stopped, so the listener hears nothing, and it starts again at an arbitrary time.
        """
        table, (period, age) = self.table(index), divmod(index, self._period_frames)
        changing = age >= self.plan.settings.hold_frames
        if not self.plan.live:
            table.enable[:] &= not (changing and role == "passive")
            return Emission(table, start=period)
        if changing:
            stale = np.arange(self.profile.chirps) % LIVE_CHIRPS > period % LIVE_CHIRPS
            table.frequency_offset_hz[stale] = self.table(index - 1).frequency_offset_hz[stale]
        return Emission(table, profile_numbers=range(LIVE_CHIRPS))
