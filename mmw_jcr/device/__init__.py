"""Live boards: firmware dialects, the UART, the DCA1000, and the radar that joins them."""

from mmw_jcr.device.dialects import compile_profile, describe_profile
from mmw_jcr.device.firmware import Firmware

__all__ = ["Firmware", "compile_profile", "describe_profile"]
