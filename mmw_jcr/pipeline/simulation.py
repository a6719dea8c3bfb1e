"""A simulated radar whose active vehicle sends data."""

from dataclasses import replace
from typing import Any

import numpy as np

from mmw_jcr.adc import Frame
from mmw_jcr.config import ChirpTable, Profile, Role, Symbol
from mmw_jcr.link import LinkPlan, PilotPlan, Transmitter
from mmw_jcr.link.pilot.plan import TURNS
from mmw_jcr.sim import Scene, SimulatedRadar


class SimulatedLink(SimulatedRadar):
    """Either end of a link. The simulator gets only chirp tables, and only the sender's frames say what
    was sent. Give both ends the same transmitter, scene and seed.
    """

    def __init__(
        self,
        transmitter: Transmitter,
        scene: Scene | None = None,
        *,
        role: Role = "active",
        seed: int = 0,
        frames: int | None = None,
        first_frame: int = 0,
    ) -> None:
        profile, self.transmitter = transmitter.plan.profile, transmitter
        super().__init__(
            profile,
            scene,
            role=role,
            seed=seed,
            frames=frames,
            first_frame=first_frame,
            tables=transmitter.table,
        )

    def frame(self, index: int, table: ChirpTable | None = None) -> Frame:
        frame = super().frame(index, table)
        own = self.role == "active" and table is None
        return replace(frame, sent=self.transmitter.symbol(index)) if own else frame


class SimulatedPilotLink(SimulatedRadar):
    """Either end of a pilot link that repeats a message, with the flaws of a host that drives stock firmware.

    In the first frame of each symbol, the Studio CLI firmware has taken none to all of the new profiles. Other
    firmware is being restarted then, so the listener hears nothing, and the carrier's phase is new afterwards.
    """

    def __init__(self, plan: PilotPlan, message: bytes, scene: Scene | None = None, **settings: Any) -> None:
        super().__init__(plan.profile, scene, **settings)
        self.plan, self._symbols = plan, list(plan.symbols(message))
        self._listening = plan.listening(plan.firmware) if self.role == "passive" else None

    @property
    def frames_per_message(self) -> int:
        return len(self._symbols) * (self.plan.pilot.hold_frames + 1)

    def _symbol(self, number: int) -> Symbol:
        return self._symbols[max(number, 0) % len(self._symbols)]

    def frame(self, index: int, table: ChirpTable | None = None) -> Frame:
        plan, live = self.plan, self.plan.changes_live
        number, age = divmod(index, plan.pilot.hold_frames + 1)
        own = self.role == "active" and table is None
        if table is None:
            table = plan.table(self._symbol(number))
            if age == 0 and live:
                stale = np.arange(plan.profile.chirps) % TURNS > number % TURNS
                old = plan.table(self._symbol(number - 1))
                for name in ("phase_cycles", "backoff_db", "frequency_offset_hz"):
                    getattr(table, name)[stale] = getattr(old, name)[stale]
            elif age == 0 and self.role == "passive":
                table.enable[:] = False
        frame = self.render(
            index,
            table,
            listening=self._listening,
            profile_numbers=range(TURNS if live else 1),
            start=0 if live else number,
        )
        return replace(frame, sent=self._symbol(number)) if own else frame


def simulate_link(
    profile: Profile, message: bytes, scene: Scene | None = None, **settings: Any
) -> SimulatedRadar:
    """The end of the profile's link that ``role`` names, with ``message`` sent again and again."""
    if profile.has_pilots:
        return SimulatedPilotLink(PilotPlan(profile), message, scene, **settings)
    return SimulatedLink(Transmitter(LinkPlan(profile), repeat=message), scene, **settings)
