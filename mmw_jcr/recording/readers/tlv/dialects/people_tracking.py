"""The people-tracking firmware of TI's Radar Toolbox.

It also sends heights (TLV 1012), which are in the room's axes, the track of each point (1011) and a presence
flag (1021). Those are skipped.
"""

from mmw_jcr.recording.readers.tlv.packet import Dialect, split_standard
from mmw_jcr.recording.readers.tlv.payloads import compressed_points, spherical_points, tracks_3d

PEOPLE_TRACKING = Dialect(
    "the people-tracking firmware",
    split_standard,
    points={1020: compressed_points, 1000: spherical_points},
    tracks={1010: tracks_3d},
    command="trackingCfg",
)
