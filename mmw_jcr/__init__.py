"""Joint communication and sensing on TI mmWave radar boards."""

__version__ = "0.1.0"
