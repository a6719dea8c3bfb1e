"""Windows, and what a tone looks like through them."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Real
from mmw_jcr.errors import ConfigError

WindowName = Literal["hann", "hamming", "blackman", "blackmanharris", "rectangular"]

COSINE_TERMS: dict[str, tuple[float, ...]] = {
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "blackmanharris": (0.35875, 0.48829, 0.14128, 0.01168),
    "rectangular": (1.0,),
}


def require_window(name: object) -> None:
    """Raise ConfigError unless there is a window of that name."""
    if not isinstance(name, str) or name not in COSINE_TERMS:
        raise ConfigError(f"unknown window {name!r}; use one of {', '.join(COSINE_TERMS)}")


def window(name: str, length: int) -> Real:
    """A cosine-sum window of unit mean, so that a tone keeps its amplitude. It is symmetric, with no zero end.

    Args:
        name: One of ``COSINE_TERMS``, whose terms a_k give the sum of a_k cos(2 pi k n / length).
        length: The number of samples n, which are counted from the middle.
    """
    require_window(name)
    angle = 2 * np.pi * (np.arange(length) - (length - 1) / 2) / length
    values = np.sum([term * np.cos(order * angle) for order, term in enumerate(COSINE_TERMS[name])], axis=0)
    return values / values.mean()


def response(values: NDArray[np.floating], steps: int) -> Real:
    """Amplitude of a unit tone at each offset from 0 to the window's length, in ``steps`` a bin."""
    return np.abs(np.fft.fft(values, steps * len(values))) / values.sum()
