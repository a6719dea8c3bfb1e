"""Range-Doppler maps, CFAR, peaks, MIMO decoding and angles."""

from mmw_jcr.dsp.cfar import Cfar, CfarSettings
from mmw_jcr.dsp.detection import Detection, DetectionLimits
from mmw_jcr.dsp.detector import Detector
from mmw_jcr.dsp.range_doppler import RangeDoppler, RangeDopplerMap
from mmw_jcr.dsp.settings import SensorSettings

Sensor = Detector

__all__ = [
    "Cfar",
    "CfarSettings",
    "Detection",
    "DetectionLimits",
    "Detector",
    "RangeDoppler",
    "RangeDopplerMap",
    "Sensor",
    "SensorSettings",
]
