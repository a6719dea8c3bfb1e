"""The array types of the package. A type with fixed axes names them, in order."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
"""Real numbers, where the docstring gives the axes."""

Complex = NDArray[np.complex128]
"""Complex numbers, where the docstring gives the axes."""

Indices = NDArray[np.intp]
"""Positions along an axis of another array."""

Flags = NDArray[np.bool_]
"""One yes or no for each entry of another array."""

Cube = Annotated[NDArray[Any], "chirp rx sample"]
"""One frame's ADC samples, with the chirps in transmit order.

``unpack`` gives ADC counts as complex64, or as float32 for real sampling. The signal chain takes any numeric dtype.
"""

Power = Annotated[NDArray[np.float32], "doppler range"]
"""A range-Doppler map in linear power. Row 0 is zero Doppler, and the rows wrap round."""

Spectrum = Annotated[NDArray[np.complex64], "slot rx doppler range"]
"""The range-Doppler spectrum of each channel. A slot is one chirp of the MIMO pattern."""
