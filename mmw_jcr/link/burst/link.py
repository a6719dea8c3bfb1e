"""The burst link, as the table of links holds it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from mmw_jcr.arrays import Complex
from mmw_jcr.config import ChirpTable, Profile, Symbol, check
from mmw_jcr.config.arguments import check_type
from mmw_jcr.device import Firmware
from mmw_jcr.device.firmware.dialects import compile_profile
from mmw_jcr.device.firmware.table import receive_only_firmware
from mmw_jcr.dsp import SensorSettings
from mmw_jcr.errors import ConfigError
from mmw_jcr.link.base import KitLink, LinkReport, silent_table
from mmw_jcr.link.burst import budget
from mmw_jcr.link.burst.framing import BurstFraming
from mmw_jcr.link.burst.own_echo import BurstDataRemover
from mmw_jcr.link.burst.plan import BurstPlan
from mmw_jcr.link.burst.profiles import listener_profile, sender_profile, without_wire
from mmw_jcr.link.burst.receiver import BurstListener
from mmw_jcr.link.burst.sender import BurstSender, change_frames
from mmw_jcr.link.checks import as_message


class BurstLink(KitLink):
    """A link between two free-running kits on stock firmware, with no wire between them.

    The listener stays on one frequency. Each of the sender's chirps crosses its IF band as a short burst, and
    an offset in the chirp's start frequency moves that burst in time. A symbol is a whole table of such delays,
    and a cycle is the tables of one packet, or one table if that holds whole packets.

    Args:
        profile: The profile of either end, with the reference "burst". ``no_wire_link`` fits any other.

    Attributes:
        profile: The sender's profile.
        plan: The layout of a table.
        framing: How messages become tables.
    """

    shares_clock = False
    needs_trigger = False

    def __init__(self, profile: Profile) -> None:
        check_type("profile", profile, Profile, remedy="load_profile makes one")
        super().__init__(sender_profile(profile))
        self.plan = BurstPlan(self.profile)
        self.framing = BurstFraming(self.plan)
        self._listening = None if self.profile is profile else profile

    @classmethod
    def fitted(cls, profile: Profile, firmware: str | None = None) -> Self:
        return cls(without_wire(profile, firmware))

    @classmethod
    def report(
        cls, profile: Profile, firmware: str | None, range_m: float | None, bits_per_second: float | None
    ) -> LinkReport:
        link = cls.fitted(profile, firmware)
        link.check_boards()
        listener = link.listening_profile()
        band_hz = listener.sample_rate_hz * listener.range_bins / listener.samples
        return budget.report(link.plan, band_hz, range_m, bits_per_second)

    @property
    def points(self) -> Complex:
        """One point, since this link puts nothing in phase or amplitude."""
        return np.ones(1, dtype=complex)

    @property
    def cycle_frames(self) -> int:
        return self.framing.tables_per_packet * (self.hold_frames + change_frames(self.plan))

    def cycles_for(self, message: bytes) -> int:
        return self.symbol_count(message) // self.framing.tables_per_packet

    def frames_for(self, message: bytes) -> int:
        """Enough frames for either end. The listener's have their own period, and begin at another time."""
        longer = max(self.profile.frame_period_s / self.listening_profile().frame_period_s, 1.0)
        return math.ceil((super().frames_for(message) + 1) * longer)

    def sender(self, repeat: bytes | None = None) -> BurstSender:
        return BurstSender(self.plan, repeat=repeat)

    def listener(self, settings: SensorSettings | None = None) -> BurstListener:
        return BurstListener(self.plan, self.listening_profile(), settings)

    def data_remover(self) -> BurstDataRemover:
        return BurstDataRemover(self.plan)

    def listening_profile(self, firmware: Firmware | None = None) -> Profile:
        if firmware is None and self._listening:
            return self._listening
        return listener_profile(self.plan, firmware or receive_only_firmware(self.profile.board))

    def listening_table(self, firmware: Firmware | None = None) -> ChirpTable:
        profile = self.listening_profile(firmware)
        return ChirpTable.plain(profile) if profile.tx_backoff_db else silent_table(profile)

    @property
    def firmware(self) -> Firmware:
        return self.plan.firmware

    @property
    def stops_for_symbols(self) -> bool:
        return not self.plan.live

    @property
    def bits_per_symbol(self) -> int:
        return self.plan.data_chirps * self.plan.settings.bits_per_chirp

    @property
    def symbol_period_s(self) -> float:
        return budget.symbol_period_s(self.plan)

    @property
    def hold_frames(self) -> int:
        return self.plan.settings.hold_frames

    @property
    def idle(self) -> Symbol:
        return self.plan.idle

    def symbols(self, message: bytes, number: int = 0) -> Iterator[Symbol]:
        return self.framing.symbols(as_message(message), number)

    def symbol_count(self, message: bytes) -> int:
        return self.framing.symbol_count(as_message(message))

    def table(self, symbol: Symbol) -> ChirpTable:
        return self.plan.table(symbol)

    def check_boards(self) -> None:
        plan, profile = self.plan, self.profile
        highest = replace(
            profile, start_frequency_hz=profile.start_frequency_hz + plan.most_steps * plan.step_hz
        )
        if problems := dict.fromkeys(str(problem) for one in (profile, highest) for problem in check(one)):
            raise ConfigError(
                f"{profile.name} breaks the rules of {profile.board.name}: {'; '.join(problems)}"
            )
        longest = plan.symbol([plan.levels - 1 - n % 5 for n in range(plan.data_chirps)])
        compile_profile(profile, plan.firmware, plan.table(longest))
