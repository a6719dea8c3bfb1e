"""Frames, the interface of everything that makes them, and the codec between bytes and cubes."""

from mmw_jcr.adc.codec import SignalLossWarning, pack, unpack
from mmw_jcr.adc.frame import Frame, Radar, StoredRadar

__all__ = ["Frame", "Radar", "SignalLossWarning", "StoredRadar", "pack", "unpack"]
