"""Live boards: firmware dialects, the UART, the DCA1000, and the radar that joins them."""

from mmw_jcr.device.connection import Connection
from mmw_jcr.device.dca1000.receiver import Counters
from mmw_jcr.device.firmware.dialects import compile_profile, describe_profile
from mmw_jcr.device.firmware.table import Firmware
from mmw_jcr.device.live import LiveRadar

__all__ = ["Connection", "Counters", "Firmware", "LiveRadar", "compile_profile", "describe_profile"]
