"""DD-QAM: the plan, packets, the sender and the listener."""

from mmw_jcr.link.framing import Transmitter
from mmw_jcr.link.packets import Packet
from mmw_jcr.link.pilot_plan import PilotPlan
from mmw_jcr.link.pilot_receiver import PilotReceiver
from mmw_jcr.link.plan import LinkPlan
from mmw_jcr.link.receiver import Receiver, Reception

__all__ = ["LinkPlan", "Packet", "PilotPlan", "PilotReceiver", "Receiver", "Reception", "Transmitter"]
