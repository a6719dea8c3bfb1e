"""Two emulated kits in one scene, with nothing between them but the air."""

import threading
from collections import deque
from contextlib import ExitStack
from functools import lru_cache, partial
from typing import Self

from mmw_jcr.config import Board
from mmw_jcr.emulator.kit import Emulator
from mmw_jcr.emulator.transmission import Transmission
from mmw_jcr.sim import Scene, SimulatedRadar
from mmw_jcr.sim.free_running import SentFrame, frame_start_s, listen, random_start

_TICK_S = 0.01
_PATIENCE_TICKS = 300
_LEAD_FRAMES = 2
_SHORTEST_PAUSE_FRAMES = 4
_QUIET_S, _QUIET_WAIT_FRAMES = 0.2, 3


class FreeRunningPair:
    """A ``sender`` and a ``listener`` on the scene's active and passive bodies, for a ``with`` block.

    Each has its own crystal and its own software trigger, and each line takes the time of the wire and the
    firmware. A listener whose slope is zero hears whatever the sender's registers hold; any other hears only
    noise. Every run of the sender starts at a random time.

    Time on the air is counted in the listener's frames. While both run, neither gets more than two frames ahead
    of the other, so a busy computer slows both down and loses nothing. While the sender is stopped, the listener
    has only noise to hear, and makes it more slowly than a real one so as not to delay the sender's lines.

    Args:
        board: A board's name or a ``Board``, for both kits.
        firmware: The sender's firmware, and the listener's unless ``listener_firmware`` is given.
        scene: Where the kits stand, their crystals, and what reflects.
        seed: Seeds the noise, the phases and the starts.
        flush_s: How many seconds the cards hold a short packet back.
        listener_firmware: The listener's firmware, if it differs.
    """

    def __init__(
        self,
        board: str | Board,
        firmware: str | None,
        scene: Scene,
        *,
        seed: int = 0,
        flush_s: float = 2.0,
        listener_firmware: str | None = None,
    ) -> None:
        kit = partial(Emulator, board, scene=scene, seed=seed, flush_s=flush_s, timed_lines=True)
        self.sender = kit(firmware, role="active", sampler=self._send)
        self.listener = kit(listener_firmware or firmware, role="passive", sampler=self._listen)
        self._scene, self._seed = scene, seed
        self._simulator = lru_cache(8)(partial(SimulatedRadar, scene=scene, seed=seed))
        self._changed, self._resources = threading.Condition(), ExitStack()
        self._on_air: deque[SentFrame] = deque(maxlen=256)
        self._frames, self._chirped_s, self._run, self._run_start_s = 0, 0.0, 0, 0.0
        self._sent_until_s = self._heard_until_s = 0.0
        self._listener_offset = 0  # its frames before the present run

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self.sender)
            stack.enter_context(self.listener)
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._resources.close()

    def sender_time_s(self) -> float:
        """The sender's own clock: the periods of all its frames so far, plus the time of all its lines.

        Lines that go while it runs are counted on top of the frames, so a rate taken from this clock errs low.
        """
        return self._chirped_s + self.sender.line_time_s

    def _send(self, own: Transmission, index: int) -> bytes:
        period_s = own.profile.frame_period_s
        with self._changed:
            if self._run != self.sender.starts:
                self._run = self.sender.starts
                earliest_s = max(self._heard_until_s, self._sent_until_s + _SHORTEST_PAUSE_FRAMES * period_s)
                self._run_start_s = earliest_s + random_start(self._seed, self._run) * period_s
            start_s, self._sent_until_s = (
                frame_start_s(self._scene, self._run_start_s, n * period_s) for n in (index, index + 1)
            )
            self._on_air.append(SentFrame(own.profile, own.table, start_s, self._frames))
            self._frames, self._chirped_s = self._frames + 1, self._chirped_s + period_s
            self._changed.notify_all()
            for _ in range(_PATIENCE_TICKS):
                if not self.listener.sending or self._heard_until_s > start_s - _LEAD_FRAMES * period_s:
                    break
                self._changed.wait(_TICK_S)
        # The scene goes by the sender's own frames, so that its tracks see steady motion.
        frame = self._simulator(own.profile).render(
            self._frames - 1, own.table, profile_numbers=own.profile_numbers, start=self._run - 1
        )
        return bytes(frame.data)

    def _listen(self, own: Transmission, index: int) -> bytes:
        profile = own.profile
        with self._changed:
            if index == 0:
                self._listener_offset = int(
                    max(self._heard_until_s, self._sent_until_s) / profile.frame_period_s
                )
            index += self._listener_offset
            until_s = (index + 1) * profile.frame_period_s
            if not self.sender.sending and 0 < self._sent_until_s < until_s - _QUIET_S:
                self._changed.wait(_QUIET_WAIT_FRAMES * profile.frame_period_s)
            for _ in range(_PATIENCE_TICKS):
                if (
                    not self.sender.sending
                    or self._run != self.sender.starts
                    or self._sent_until_s >= until_s
                ):
                    break
                self._changed.wait(_TICK_S)
            self._heard_until_s, on_air = until_s, [] if profile.slope_hz_per_s else list(self._on_air)
            self._changed.notify_all()
        return bytes(listen(self._scene, profile, index, on_air, self._seed).data)
