"""The pilot link, as the table of links holds it."""

from collections.abc import Iterator
from typing import Self

from mmw_jcr.arrays import Complex
from mmw_jcr.config import ChirpTable, Profile, Symbol
from mmw_jcr.config.arguments import check_type
from mmw_jcr.device import Firmware
from mmw_jcr.device.firmware.table import receive_only_firmware
from mmw_jcr.dsp import SensorSettings
from mmw_jcr.link.base import KitLink, LinkReport
from mmw_jcr.link.checks import as_message
from mmw_jcr.link.pilot.budget import pilot_budget
from mmw_jcr.link.pilot.own_echo import PilotDataRemover
from mmw_jcr.link.pilot.plan import PilotPlan, with_pilots
from mmw_jcr.link.pilot.receiver import PilotListener
from mmw_jcr.link.pilot.report import report
from mmw_jcr.link.pilot.sender import PilotSender


class PilotLink(KitLink):
    """Delay-Doppler QAM between two kits with their own crystals and one frame trigger.

    Every fourth chirp is a pilot without data, against which the listener measures the others. A symbol is
    held for several frames, and a cycle is one packet.

    Args:
        profile: A profile whose link has the reference "pilot". ``kit_link`` makes one from any other.

    Attributes:
        plan: How bits become symbols, and symbols chirps.
    """

    shares_clock = False

    def __init__(self, profile: Profile) -> None:
        check_type("profile", profile, Profile, remedy="load_profile makes one")
        super().__init__(profile)
        self.plan = PilotPlan(profile)

    @classmethod
    def fitted(cls, profile: Profile, firmware: str | None = None) -> Self:
        return cls(with_pilots(profile, firmware))

    @classmethod
    def report(
        cls, profile: Profile, firmware: str | None, range_m: float | None, bits_per_second: float | None
    ) -> LinkReport:
        return report(cls.fitted(profile, firmware).plan, range_m, bits_per_second)

    @property
    def points(self) -> Complex:
        return self.plan.points

    @property
    def cycle_frames(self) -> int:
        return self.symbol_count(b"") * (self.hold_frames + 1)

    def cycles_for(self, message: bytes) -> int:
        return self.plan.framing.codec.count(as_message(message))

    def sender(self, repeat: bytes | None = None) -> PilotSender:
        return PilotSender(self.plan, repeat=repeat)

    def listener(self, settings: SensorSettings | None = None) -> PilotListener:
        return PilotListener(self.plan, settings)

    def data_remover(self) -> PilotDataRemover:
        return PilotDataRemover(self.plan)

    def listening_table(self, firmware: Firmware | None = None) -> ChirpTable:
        return self.plan.listening(firmware or receive_only_firmware(self.profile.board))

    @property
    def firmware(self) -> Firmware:
        return self.plan.firmware

    @property
    def bits_per_symbol(self) -> int:
        return self.plan.bits

    @property
    def symbol_period_s(self) -> float:
        return pilot_budget(self.plan).symbol_period_s

    @property
    def hold_frames(self) -> int:
        return self.plan.pilot.hold_frames

    @property
    def idle(self) -> Symbol:
        return self.plan.rest

    def symbols(self, message: bytes, number: int = 0) -> Iterator[Symbol]:
        return self.plan.symbols(as_message(message), number)

    def symbol_count(self, message: bytes) -> int:
        return self.plan.symbol_count(as_message(message))

    def table(self, symbol: Symbol) -> ChirpTable:
        return self.plan.table(symbol)

    def check_boards(self) -> None:
        self.plan.check_boards()
