"""Live boards: firmware dialects, the UART, the DCA1000, and the radar that joins them."""

from mmw_jcr.device.connection import Connection
from mmw_jcr.device.dialects import compile_profile, describe_profile
from mmw_jcr.device.firmware import Firmware
from mmw_jcr.device.live import LiveRadar
from mmw_jcr.device.receiver import Counters

__all__ = ["Connection", "Counters", "Firmware", "LiveRadar", "compile_profile", "describe_profile"]
