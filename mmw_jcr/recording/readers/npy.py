"""Cubes saved with numpy, as frames."""

import logging
import math
import re
from dataclasses import replace
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from mmw_jcr.adc import Frame, StoredRadar, unpack
from mmw_jcr.adc.codec import pack_counts
from mmw_jcr.config import Config, Layout, Profile
from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers.base import Request, SampleFormat
from mmw_jcr.recording.readers.capture import open_capture
from mmw_jcr.recording.readers.layout_detection import near_over_far_db

log = logging.getLogger(__name__)

MAGIC = npy.MAGIC_PREFIX


class Header:
    """Where a ``.npy`` file's array is, and what it is. Nothing is ever unpickled."""

    def __init__(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                read = (
                    npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
                )
                self.shape, self.fortran, self.dtype = read(file)
                self.offset = file.tell()
        except (ValueError, TypeError, SyntaxError, TokenError, MemoryError, RecursionError) as error:
            raise DataError(f"{path} has a damaged header: {str(error)[:100]}") from None
        if self.dtype.kind not in "iufc" or min(self.shape, default=0) < 0:
            raise DataError(f"{path} holds {self.dtype} of shape {self.shape}, not an array of numbers")

    @property
    def is_words(self) -> bool:
        """Whether this is the card's 16-bit words, not cubes."""
        return (
            self.dtype.str in ("<i2", "<u2")
            and sum(size > 1 for size in self.shape) <= 2
            and not self.fortran
        )


def _shapes(profile: Profile) -> list[tuple[int, ...]]:
    """The ways in which people arrange a frame without reordering it."""
    slots, (_, rx, samples) = len(profile.mimo.pattern), profile.shape
    return [profile.shape, (profile.loops, slots * rx, samples), (profile.loops, slots, rx, samples)]


def cube_profile(path: Path, header: Header, config: Config) -> Profile | None:
    """The profile, or sub-frame, whose frames the array holds."""
    named = re.search(r"_subframe(\d+)$", path.stem)
    profiles = config.profiles[int(named[1]) :][:1] if named and config.profiles[1:] else config.profiles
    fits = (one for one in profiles if {header.shape, header.shape[1:]} & set(_shapes(one)))
    return next(fits, None)


class CubeFile(StoredRadar):
    """An array of shape (frame, chirp, rx, sample), or one frame, in ADC counts.

    ``q_first`` says that its real parts are Q, as when a script for Studio's files has read the demo's.
    """

    def __init__(self, path: Path, header: Header, config: Config, q_first: bool = False) -> None:
        self.path, self._header, self._q_first = path, header, q_first
        profile = cube_profile(path, header, config)
        if profile is None:
            wanted = " or ".join(f"(frames, {', '.join(map(str, one.shape))})" for one in config.profiles)
            raise DataError(
                f"{path} has shape {header.shape}, but {config.profiles[0].name} needs {wanted}: frame, "
                "chirp, RX, sample"
            )
        if (header.dtype.kind == "c") != profile.is_complex:
            raise DataError(f"{path} holds {header.dtype}, but {profile.name} has {profile.sampling} samples")
        self._period_s = sum(one.frame_period_s for one in config.profiles)
        self.profile = replace(profile, layout=Layout(), adc_bits=16, frame_period_s=self._period_s)
        self._items = math.prod(profile.shape)
        listed = math.prod(header.shape) // self._items
        self._count = min(
            listed, (path.stat().st_size - header.offset) // (self._items * header.dtype.itemsize)
        )
        if not self._count or (header.fortran and self._count < listed):
            raise DataError(f"{path} holds no whole frame")
        if self._count < listed:
            log.warning("%s is cut short; using %d whole frames of %d", path, self._count, listed)
        self._unsigned, self._scale = False, 1.0
        self._learn_scale()
        if profile.is_complex and profile.samples >= 16:
            self._warn_if_mirrored()

    def _warn_if_mirrored(self) -> None:
        cube = unpack(self.read(self._count // 2).data, self.profile)
        if (near_db := near_over_far_db(cube[:64])[0]) < 0:
            log.warning(
                "%s looks mirrored: far range is %.0f dB above near; unless the targets are far, use "
                "--iq-order %s",
                *(self.path.name, -near_db, "iq" if self._q_first else "qi"),
            )

    def _learn_scale(self) -> None:
        """A frame holds 16-bit counts, so other scales must be brought to them."""
        low, high, whole = 0.0, 0.0, True
        for position in sorted({0, self._count // 2, self._count - 1}):
            values = self._values(position)
            low, high = min(low, float(values.min())), max(high, float(values.max()))
            whole &= bool(np.all(values == np.rint(values)))
        peak = max(-low, high)
        if whole and low >= 0 and 2**15 <= high < 2**16:
            self._unsigned = True
            log.warning(
                "%s holds 16-bit samples that were read as unsigned; their sign is restored", self.path
            )
        elif high >= 2**15 or low < -(2**15) or (not whole and peak < 2**8):
            power = min(12 - math.floor(math.log2(peak)), 120)
            self._scale = 2.0**power
            log.warning("%s is not in ADC counts; its values are multiplied by 2^%d", self.path, power)
        elif not whole:
            log.info("%s has fractions of a count, which are rounded", self.path)

    def _values(self, position: int) -> NDArray[np.float32]:
        """A frame's numbers, with real and imaginary parts side by side."""
        header = self._header
        if header.fortran:  # a frame is strewn over the whole file, so only a map will do
            array: Any = np.memmap(self.path, header.dtype, "r", header.offset, header.shape, "F")
            items = array if array.size == self._items else array[position]
        else:
            offset = header.offset + position * self._items * header.dtype.itemsize
            items = np.fromfile(self.path, header.dtype, self._items, offset=offset)
        if items.size < self._items:
            raise DataError(f"{self.path} was cut short while it was being read")
        with np.errstate(all="ignore"):
            cube = np.array(items, np.complex64 if self.profile.is_complex else np.float32, order="C")
        values = cube.reshape(-1).view(np.float32)
        if not np.isfinite(values).all():
            raise DataError(f"frame {position} of {self.path} holds NaN or infinite samples")
        return values

    @property
    def frame_count(self) -> int:
        return self._count

    def read(self, position: int) -> Frame:
        self.check_position(position)
        values = self._values(position)
        if self._unsigned:
            values[values >= 2**15] -= 2**16
        if (
            not -(2**15) - 0.5
            <= float(values.min()) * self._scale
            <= float(values.max()) * self._scale
            <= 2**15
        ):
            raise DataError(
                f"frame {position} of {self.path} does not fit 16 bits; scale the array to ADC counts"
            )
        values *= self._scale
        if self._q_first and self.profile.is_complex:
            values = values.reshape(-1, 2)[:, ::-1].ravel()
        counts = np.rint(values).clip(-(2**15), 2**15 - 1).astype(np.int16)
        return Frame(position, position * self._period_s, pack_counts(counts, self.profile))


def _open(request: Request) -> StoredRadar:
    path, config = request.path, request.load_config()
    header = Header(path)
    if header.is_words and not cube_profile(path, header, config):
        return open_capture(request, config, skip=header.offset)
    if request.layout.keys() - {"q_first"} or request.card_config:
        log.warning("%s holds cubes, so of the layout options only --iq-order applies", path.name)
    return CubeFile(path, header, config, q_first=request.layout.get("q_first", False))


NPY = SampleFormat(
    "numpy array", lambda request: request.head.startswith(MAGIC), _open, (".npy",), derived=True
)
