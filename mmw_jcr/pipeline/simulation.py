"""A simulated radar whose active vehicle sends data."""

from dataclasses import replace

from mmw_jcr.adc import Frame
from mmw_jcr.config import ChirpTable, Role
from mmw_jcr.link import Transmitter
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
