"""Many radars on one road: interference analysis, listen-before-talk and RadChat."""

from mmw_jcr.coexist import analysis
from mmw_jcr.coexist.message import Message
from mmw_jcr.coexist.network import Network
from mmw_jcr.coexist.radchat import ControlChannel, Vehicle
from mmw_jcr.coexist.slots import SlotPlan

__all__ = ["ControlChannel", "Message", "Network", "SlotPlan", "Vehicle", "analysis"]
