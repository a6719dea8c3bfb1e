"""The point clouds that TI's firmware sends on its data port, as packets of type-length-value (TLV) items."""

from mmw_jcr.recording.readers.tlv.decoder import Decoder
from mmw_jcr.recording.readers.tlv.dumps import Dump, is_dump
from mmw_jcr.recording.readers.tlv.packet import MAGIC, Cloud, Points

__all__ = ["MAGIC", "Cloud", "Decoder", "Dump", "Points", "is_dump"]
