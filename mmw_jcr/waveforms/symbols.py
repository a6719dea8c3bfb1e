"""Rows of bits as BPSK or QAM points, and back."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmw_jcr.arrays import Complex
from mmw_jcr.link.constellation import nearest_label, qam_points
from mmw_jcr.waveforms.channel import Signal

Bits = NDArray[np.uint8]

_CHUNK = 2**14  # values decided at once; each takes a distance to every point


def _points(order: int) -> Complex:
    return np.array([1, -1], dtype=np.complex128) if order == 2 else qam_points(order)


def bits_per_point(order: int) -> int:
    """The bits in one point of a constellation with ``order`` points."""
    return len(_points(order)).bit_length() - 1


def digits(numbers: ArrayLike, count: int) -> Bits:
    """The lowest ``count`` bits of each number, most significant first, in one row."""
    return (np.asarray(numbers)[..., None] >> np.arange(count)[::-1] & 1).astype(np.uint8).ravel()


def to_points(bits: Bits, order: int) -> Signal:
    """A row of bits as points of unit mean energy, with the most significant bit first."""
    count = bits_per_point(order)
    labels = sum(bits[position::count] << (count - 1 - position) for position in range(count))
    return _points(order).astype(np.complex64)[labels]


def to_bits(values: Signal, order: int) -> Bits:
    """The bits of the point nearest to each value, in one row."""
    labels = [nearest_label(values[at : at + _CHUNK], _points(order)) for at in range(0, len(values), _CHUNK)]
    return digits(np.concatenate(labels), bits_per_point(order))
