"""Data in a radar's chirps. ``link_for`` gives a profile's link, and the link gives its sender and listener."""

from mmw_jcr.link.base import KitLink, Link, LinkReport
from mmw_jcr.link.burst.link import BurstLink
from mmw_jcr.link.kinds import LINKS, kit_link, link_for, link_kind, link_report, no_wire_link
from mmw_jcr.link.packets import Packet
from mmw_jcr.link.pilot.link import PilotLink
from mmw_jcr.link.pilot.plan import PilotPlan
from mmw_jcr.link.pilot.receiver import PilotListener
from mmw_jcr.link.pilot.sender import PilotSender
from mmw_jcr.link.protocols import DataRemover, Listener, Sender
from mmw_jcr.link.reception import Reception
from mmw_jcr.link.shared_clock.framing import Transmitter
from mmw_jcr.link.shared_clock.link import SharedClockLink
from mmw_jcr.link.shared_clock.plan import LinkPlan
from mmw_jcr.link.shared_clock.receiver import SharedClockListener

__all__ = [
    "LINKS", "BurstLink", "DataRemover", "KitLink", "Link", "LinkPlan", "LinkReport", "Listener", "Packet",
    "PilotLink", "PilotListener", "PilotPlan", "PilotSender", "Reception", "Sender", "SharedClockLink",
    "SharedClockListener", "Transmitter", "kit_link", "link_for", "link_kind", "link_report", "no_wire_link",
]  # fmt: skip
