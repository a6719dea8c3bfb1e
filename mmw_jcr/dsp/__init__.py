"""The signal chain: range-Doppler and range-azimuth maps, CFAR, peaks, MIMO decoding and angles.

``chain`` has the functions for one frame in memory. ``Detector`` does the work of ``detect`` frame after frame.
"""

from mmw_jcr.dsp.cfar import Cfar, CfarSettings
from mmw_jcr.dsp.chain import RangeAzimuthImage, detect, range_azimuth_map, range_doppler_map
from mmw_jcr.dsp.detection import Detection, DetectionLimits
from mmw_jcr.dsp.detector import Detector
from mmw_jcr.dsp.images import RangeDopplerImage
from mmw_jcr.dsp.mimo import VirtualArray
from mmw_jcr.dsp.range_doppler import RangeDoppler, RangeDopplerMap
from mmw_jcr.dsp.settings import SensorSettings
from mmw_jcr.dsp.threshold import CfarResult, apply_cfar

__all__ = [
    "Cfar",
    "CfarResult",
    "CfarSettings",
    "Detection",
    "DetectionLimits",
    "Detector",
    "RangeAzimuthImage",
    "RangeDoppler",
    "RangeDopplerImage",
    "RangeDopplerMap",
    "SensorSettings",
    "VirtualArray",
    "apply_cfar",
    "detect",
    "range_azimuth_map",
    "range_doppler_map",
]
