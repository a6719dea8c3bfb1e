"""The former home of the names in ``table``."""

from mmw_jcr.device.firmware.table import Firmware, firmwares_for, get_firmware

__all__ = ["Firmware", "firmwares_for", "get_firmware"]
