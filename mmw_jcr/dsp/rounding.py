"""Rounding the several hundred figures of a frame for its JSON line."""

from collections.abc import Callable

from mmw_jcr import fast


def _rounded(value: float, steps: float) -> float:
    value = float(value)
    return round(value * steps) / steps if -1e12 < value < 1e12 else value


rounded: Callable[[float, float], float] = kernels.rounded if (kernels := fast.kernels()) else _rounded
"""The multiple of 1 / steps nearest to a value. ``round(value, digits)`` goes by way of text, which is slow."""
