"""The index that the cascade's capture board writes beside each chip's samples."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.errors import DataError

log = logging.getLogger(__name__)

MOST_FRAMES = 2**20
"""In one part of a capture."""

_TAG = b"bckt"
_HEADER = np.dtype([("tag", "S4"), ("version", "<u4"), ("flags", "<u4"), ("frames", "<u4"), ("bytes", "<u8")])
_RECORD = np.dtype(
    [
        ("tag", "S2"),
        ("version", "<u2"),
        ("flags", "<u4"),
        ("words", "<u2"),
        ("chirps", "<u2"),
        ("pitch", "<u4", 4),
        ("bytes", "<u4"),
        ("time_us", "<u8"),
        ("offset", "<u8"),
    ]
)


def read_index(path: Path) -> NDArray[Any]:
    """The records of the valid frames in one ``_idx.bin``.

    Returns:
        One record a frame, with the fields ``words`` (of 16 bits in a chirp), ``chirps``, ``bytes``, ``time_us``
        (from an arbitrary origin) and ``offset`` (in bytes, in the data file).

    Raises:
        DataError: The file is missing or damaged.
    """
    try:
        with path.open("rb") as file:
            head = file.read(_HEADER.itemsize)
            if len(head) < _HEADER.itemsize or not head.startswith(_TAG):
                raise DataError(
                    f"{path} is not the index of a cascade's capture; copy it from the board again"
                )
            count = int(np.frombuffer(head, _HEADER)["frames"][0])
            if count > MOST_FRAMES:
                raise DataError(
                    f"{path} lists {count} frames, over the limit of {MOST_FRAMES}; it is damaged"
                )
            body = file.read(count * _RECORD.itemsize)
    except OSError as error:
        raise DataError(
            f"cannot read {path}: {error.strerror}; each chip's samples need their index"
        ) from None
    records = np.frombuffer(body, _RECORD, len(body) // _RECORD.itemsize)
    if np.any(records["tag"] != b"id") or np.any(records["time_us"] >= 2**62):
        raise DataError(f"{path} has a damaged record; copy it from the board again")
    if len(records) < count:
        log.warning("%s is cut short; using %d frames of %d", path, len(records), count)
    return records
