"""The out-of-box demo of SDK 3 and of the MCU+ SDK."""

from mmw_jcr.recording.readers.tlv.heat_maps import MAP_TYPES
from mmw_jcr.recording.readers.tlv.packet import Dialect, split_standard
from mmw_jcr.recording.readers.tlv.payloads import cartesian_points, tracks_3d

OUT_OF_BOX = Dialect(
    "the out-of-box demo",
    split_standard,
    points={1: cartesian_points},
    tracks={308: tracks_3d, 1010: tracks_3d},  # from demos that add TI's tracker to it
    clock_hz=dict.fromkeys((0x14, 0x16, 0x18, 0x64, 0x68), 200e6),  # the ARM core stamps the packet
    map_types=MAP_TYPES,
)
