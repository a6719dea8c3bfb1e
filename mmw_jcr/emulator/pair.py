"""Two emulated kits in one scene, with one wire to both frame triggers."""

import threading
import time
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache, partial
from typing import Self

import numpy as np

from mmw_jcr.config import Board, ChirpTable, Role
from mmw_jcr.emulator.kit import Emulator
from mmw_jcr.emulator.transmission import Transmission
from mmw_jcr.sim import Scene, SimulatedRadar

_TICK_S = 0.02
_SHARED_TIMING = ("slope_hz_per_s", "idle_s", "ramp_end_s", "chirps")


class EmulatedPair:
    """A ``sender`` and a ``listener`` on the scene's active and passive bodies, for a ``with`` block.

    The listener hears what the sender's registers held at each pulse, if both wait for the trigger and their
    ramps are alike. Pulses follow the frame period, unless making and sending the frames takes longer.
    Each line takes the time of the wire and the firmware. The arguments are those of ``Emulator``.
    """

    def __init__(
        self, board: str | Board, firmware: str | None, scene: Scene, *, seed: int = 0, flush_s: float = 2.0
    ) -> None:
        self._simulator = lru_cache(8)(partial(SimulatedRadar, scene=scene, seed=seed))
        kit = partial(
            Emulator,
            board,
            firmware,
            scene,
            seed=seed,
            external_trigger=True,
            flush_s=flush_s,
            timed_lines=True,
        )
        self.sender = kit(role="active", sampler=partial(self._sample, "active"))
        self.listener = kit(role="passive", sampler=partial(self._sample, "passive"))
        self._on_air: tuple[int, int, Transmission | None] = (0, 0, None)  # pulse, sender's start, its chirps
        self._sampled = {"active": threading.Event(), "passive": threading.Event()}
        self._resources = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self.sender)
            stack.enter_context(self.listener)
            closed = threading.Event()
            thread = threading.Thread(target=self._pulse, args=(closed,), name="frame trigger", daemon=True)
            thread.start()
            stack.callback(thread.join)
            stack.callback(closed.set)
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._resources.close()

    def _pulse(self, closed: threading.Event) -> None:
        pulse, due_s = 0, time.perf_counter()
        while not closed.wait(max(due_s - time.perf_counter(), 0.0)):
            kits = {"active": self.sender, "passive": self.listener}
            if any(kit.card_is_behind for kit in kits.values()):
                due_s = time.perf_counter() + _TICK_S / 10
                continue
            starts = {role: kit.starts for role, kit in kits.items()}
            armed = {
                role: sending[0]
                for role, kit in kits.items()
                if (sending := kit.sending) and sending[0].profile.trigger == "hardware"
            }
            period_s = max((one.profile.frame_period_s for one in armed.values()), default=_TICK_S)
            due_s = max(due_s, time.perf_counter() - period_s) + period_s
            self._on_air = pulse, starts["active"], armed.get("active")
            pulse += bool(armed)
            for role in armed:  # in turn, so that neither falls behind the other
                kit, sampled = kits[role], self._sampled[role]
                sampled.clear()
                kit.sync_in()
                patience_s = time.perf_counter() + kit.connection.timeout_s
                while not (sampled.wait(_TICK_S) or closed.is_set() or time.perf_counter() > patience_s):
                    if not kit.sending or kit.starts != starts[role]:
                        break

    def _sample(self, role: Role, own: Transmission, index: int) -> bytes:
        pulse, start, sent = self._on_air
        if own.profile.trigger != "hardware":
            pulse, start, sent = index, self.sender.starts, None
        simulator = self._simulator(own.profile, role=role)
        if role == "active":
            sent = sent or own
            frame = simulator.render(pulse, sent.table, profile_numbers=sent.profile_numbers, start=start)
        else:
            numbers = sent.profile_numbers if sent else (0,)
            frame = simulator.render(
                pulse, _as_heard(sent, own), listening=own.table, profile_numbers=numbers, start=start
            )
        self._sampled[role].set()
        return bytes(frame.data)


def _as_heard(sent: Transmission | None, own: Transmission) -> ChirpTable:
    """The sender's table, counted from the listener's start frequency and trigger delay."""
    mine = own.profile
    if sent is None or any(getattr(sent.profile, name) != getattr(mine, name) for name in _SHARED_TIMING):
        return replace(own.table, enable=np.zeros_like(own.table.enable))
    theirs, table = sent.profile, sent.table
    return replace(
        table,
        frequency_offset_hz=table.frequency_offset_hz + (theirs.start_frequency_hz - mine.start_frequency_hz),
        delay_s=table.delay_s + (theirs.trigger_delay_s - mine.trigger_delay_s),
    )
