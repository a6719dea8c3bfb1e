"""The former name of ``BoardControl``."""

from mmw_jcr.device.board_control import BoardControl as Sensor

__all__ = ["Sensor"]
