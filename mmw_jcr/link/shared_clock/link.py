"""The link on a shared clock, as the table of links holds it."""

from mmw_jcr.adc.codec import Channels
from mmw_jcr.arrays import Complex
from mmw_jcr.config import Profile, Symbol
from mmw_jcr.dsp import SensorSettings
from mmw_jcr.link.base import Link, LinkReport
from mmw_jcr.link.checks import as_message
from mmw_jcr.link.protocols import DataRemover, OwnEchoes
from mmw_jcr.link.shared_clock.framing import Framing, Transmitter
from mmw_jcr.link.shared_clock.plan import LinkPlan
from mmw_jcr.link.shared_clock.receiver import SharedClockListener
from mmw_jcr.link.shared_clock.report import report


class SharedClockLink(Link):
    """Delay-Doppler QAM (DD-QAM) as its paper has it: one symbol a frame, between radars on one clock.

    Args:
        profile: A BPM or DDM profile whose link has the reference "antenna" or "frame".

    Attributes:
        plan: How bits become symbols, and symbols chirps.
    """

    shares_clock = True

    def __init__(self, profile: Profile) -> None:
        super().__init__(profile)
        self.plan = LinkPlan(profile)

    @classmethod
    def report(
        cls, profile: Profile, firmware: str | None, range_m: float | None, bits_per_second: float | None
    ) -> LinkReport:
        return report(profile, range_m, bits_per_second)

    @property
    def points(self) -> Complex:
        return self.plan.points

    @property
    def cycle_frames(self) -> int:
        return self.profile.beacon_period

    @property
    def data_frames(self) -> range:
        return self.plan.data_places

    def cycles_for(self, message: bytes) -> int:
        framing = Framing(self.plan.widths, self.plan.settings.parity_bytes)
        return -(-framing.codec.count(as_message(message)) // framing.packets)

    def sender(self, repeat: bytes | None = None) -> Transmitter:
        return Transmitter(self.plan, repeat=repeat)

    def listener(self, settings: SensorSettings | None = None) -> SharedClockListener:
        return SharedClockListener(self.plan, settings)

    def data_remover(self) -> DataRemover:
        return self._with_table

    def _with_table(self, samples: Channels, index: int, sent: Symbol | None) -> OwnEchoes:
        """The samples can stay as they are, since the detector takes this data out if it has the chirps."""
        return OwnEchoes(samples, sent, self.plan.table(sent, beacon=self.profile.is_beacon(index)))
