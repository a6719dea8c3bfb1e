"""Keeping a frame's working memory from going back to the system between frames."""

import ctypes
import os
import platform
from functools import cache

import numpy as np

_BLOCK_BYTES = 31 * 2**20  # glibc ignores blocks over 32 MiB
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # glibc's numbers for mallopt
_DASKS_TRIM_THRESHOLD = "65536"


@cache
def keep_heap() -> None:
    """glibc returns free memory once it exceeds twice the largest block yet freed. A frame's arrays together
    can pass that, and then every frame faults all its pages in anew, which costs as much as its FFT. Freeing
    one large block, never touched, lifts the limit. Other allocators are unaffected.
    """
    np.empty(_BLOCK_BYTES, dtype=np.uint8)


def keep_heap_under_dask() -> None:
    """Dask starts its workers with a fixed, low limit, which ``keep_heap`` cannot lift and which makes detection
    take two thirds longer. This sets the limits that glibc would have reached. A user's own limit stays.
    """
    if (
        os.environ.get("MALLOC_TRIM_THRESHOLD_") == _DASKS_TRIM_THRESHOLD
        and platform.libc_ver()[0] == "glibc"
    ):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _BLOCK_BYTES)
        mallopt(_M_TRIM_THRESHOLD, 2 * _BLOCK_BYTES)
