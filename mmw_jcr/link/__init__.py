"""DD-QAM: the plan, packets, the sender and the listener."""

from mmw_jcr.link.packets import Packet
from mmw_jcr.link.pilot.plan import PilotPlan
from mmw_jcr.link.pilot.receiver import PilotListener
from mmw_jcr.link.shared_clock.framing import Transmitter
from mmw_jcr.link.shared_clock.plan import LinkPlan
from mmw_jcr.link.shared_clock.receiver import Reception, SharedClockListener

__all__ = [
    "LinkPlan",
    "Packet",
    "PilotListener",
    "PilotPlan",
    "Reception",
    "SharedClockListener",
    "Transmitter",
]
