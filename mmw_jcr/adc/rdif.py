"""The bit order of the radar data interface (RDIF), on which the xWRL6432 and xWRL1432 send their samples.

The chip has four data lines, and sends a 12-bit sample over them in three clock cycles. The DCA1000 takes each
line for a lane with 12-bit words. So a group of four words holds four samples, and each word has three bits of
every one. The swizzle setting decides which line and which cycle carry a sample's lowest bit.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

_BITS, _LANES = 12, 4


def from_lanes(words: NDArray[np.int16], swizzle: int) -> NDArray[np.int16]:
    """The samples in the card's words, as 12 bits each without the sign extended.

    Args:
        words: A flat array whose length is a multiple of four. The top four bits of each word are ignored.
        swizzle: The chip's setting, from 0 to 3.
    """
    return _move_bits(words, _tables(swizzle, to_samples=True))


def to_lanes(samples: NDArray[np.int16], swizzle: int) -> NDArray[np.int16]:
    """The inverse of ``from_lanes``."""
    return _move_bits(samples, _tables(swizzle, to_samples=False))


def _wire_bit(sample: int, bit: int, swizzle: int) -> tuple[int, int]:
    """The word of a group, and the bit of that word, that carry one bit of a sample."""
    cycle, line = divmod(bit, _LANES)
    return _LANES - 1 - line if swizzle % 2 else line, 9 - 3 * sample + (cycle if swizzle >= 2 else 2 - cycle)


@cache
def _tables(swizzle: int, *, to_samples: bool) -> NDArray[np.uint64]:
    """With axes (word of a group, its value): that word's share of the four output words, as 64 bits."""
    tables, values = np.zeros((_LANES, 2**_BITS), "<u8"), np.arange(2**_BITS, dtype="<u8")
    for own in np.ndindex(_LANES, _BITS):
        wire = _wire_bit(own[0], own[1], swizzle)
        (word, bit), (new_word, new_bit) = (wire, own) if to_samples else (own, wire)
        tables[word] |= (values >> bit & 1) << 16 * new_word + new_bit
    return tables


def _move_bits(words: NDArray[np.int16], tables: NDArray[np.uint64]) -> NDArray[np.int16]:
    groups = words.reshape(-1, _LANES) & (2**_BITS - 1)
    moved = tables[0].take(groups[:, 0])
    for word in range(1, _LANES):
        moved |= tables[word].take(groups[:, word])
    return moved.view("<i2")
