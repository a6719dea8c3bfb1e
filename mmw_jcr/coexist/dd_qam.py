"""RadChat's messages in DD-QAM packets, for radars that have no control channel.

All radars share a clock, and keep block 0 of each frame period for messages. A sender runs its DD-QAM frames
in slot 0 there while the others listen. A message is one cycle of the link, from beacon to last data frame.
"""

from dataclasses import replace

from mmw_jcr.coexist.message import Message
from mmw_jcr.coexist.radchat import ControlChannel
from mmw_jcr.config import LinkSettings, Profile
from mmw_jcr.config.arguments import check_type, check_whole
from mmw_jcr.errors import ConfigError
from mmw_jcr.link import LinkPlan
from mmw_jcr.link.packets import MAX_PACKET_BYTES, PacketCodec


def message_link(profile: Profile, radars: int = 1) -> LinkPlan:
    """The profile's link (or the default one) with the shortest cycle that holds a vehicle's message."""
    check_type("profile", profile, Profile)
    check_whole("radars", radars, 1)
    if profile.mimo.bands is None:
        raise ConfigError(
            f"DD-QAM needs a BPM or DDM profile, such as awr1843-ddm, but {profile.name} is not"
        )
    settings = (profile.link or LinkSettings()).model_copy(update={"beacon_data": False})
    shortest = replace(profile, link=settings, beacon_period=settings.training_frames + 2)
    overhead = MAX_PACKET_BYTES - PacketCodec(MAX_PACKET_BYTES, settings.parity_bytes).payload_bytes
    size = overhead + len(Message(0, 0, 0, 0.0, (0,) * radars).to_bytes())
    data_frames = -(-8 * size // LinkPlan(shortest).bits())
    return LinkPlan(replace(shortest, beacon_period=1 + settings.training_frames + data_frames))


def control_channel(link: LinkPlan, frames: int, window: int) -> ControlChannel:
    """The channel on which a message takes that many frames. A sender is noticed after its first frame."""
    check_type("link", link, LinkPlan)
    check_whole("frames", frames, 1)
    period_s = link.profile.frame_period_s
    # The frame after a packet still counts as busy, since a vehicle judges by the frame that it last heard.
    return ControlChannel((frames + 0.5) * period_s, period_s, period_s / 2, window, in_radar_frames=True)
