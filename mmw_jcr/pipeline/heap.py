"""Keeping a frame's working memory from going back to the system between frames."""

from functools import cache

import numpy as np

_BLOCK_BYTES = 31 * 2**20  # glibc ignores blocks over 32 MiB


@cache
def keep_heap() -> None:
    """glibc returns free memory once it exceeds twice the largest block yet freed. A frame's arrays together
    can pass that, and then every frame faults all its pages in anew, which costs as much as its FFT. Freeing
    one large block, never touched, lifts the limit. Other allocators are unaffected.
    """
    np.empty(_BLOCK_BYTES, dtype=np.uint8)
