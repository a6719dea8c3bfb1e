"""Arrays of any scale as frames."""

import logging
import math
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mmw_jcr.adc import Frame, StoredRadar, unpack
from mmw_jcr.adc.codec import pack_exactly
from mmw_jcr.arrays import Cube
from mmw_jcr.config import Config, Layout
from mmw_jcr.errors import DataError
from mmw_jcr.recording.readers.base import Request
from mmw_jcr.recording.readers.cubes.axes import Arrangement
from mmw_jcr.recording.readers.cubes.choose import choose
from mmw_jcr.recording.readers.cubes.stored import Arrays
from mmw_jcr.recording.readers.layout.excerpts import without_bursts
from mmw_jcr.recording.readers.layout.iq_order import FEWEST_SAMPLES, near_over_far_db

log = logging.getLogger(__name__)

_FULL_SCALE = 2**15
_LARGEST_COUNT = 2.0**40  # beyond this a frame's power no longer fits float32
_SURVEYED_VALUES = 2**25  # the scale comes from frames among so many, since a zip archive is slow to seek in
_MIRROR_LOOPS = 32


class CubeFile(StoredRadar):
    """Cubes that another program has decoded, brought to the scale of ADC counts by a power of two.

    Args:
        request: What was asked for. If its layout has Q first, the real parts are taken to be Q, as when a
            script for Studio's files has read the demo's.
        config: What the radar ran.
        arrangement: Gives the profile and the number of frames.
        read_cube: Gives the frame at a position, as a new array of doubles with axes (chirp, rx, sample).
        close: Releases what that holds open.
    """

    def __init__(
        self,
        request: Request,
        config: Config,
        arrangement: Arrangement,
        read_cube: Callable[[int], Cube],
        close: Callable[[], None] = lambda: None,
    ) -> None:
        if request.layout.keys() - {"q_first"} or request.card_config:
            log.warning("%s holds cubes, so of the layout options only --iq-order applies", request.path.name)
        self.path, self._q_first = request.path, request.layout.get("q_first", False)
        self._read_cube, self._close, self._count = read_cube, close, arrangement.frames
        self._period_s = sum(one.frame_period_s for one in config.profiles)
        self.profile = replace(
            arrangement.profile, layout=Layout(), adc_bits=16, frame_period_s=self._period_s
        )
        self._lock, self._unsigned, self._power = threading.Lock(), False, 0
        last = min(self._count - 1, _SURVEYED_VALUES // math.prod(self.profile.shape))
        try:
            self._learn_scale(sorted({0, (last + 1) // 2, last}))
            if self.profile.is_complex and self.profile.samples >= FEWEST_SAMPLES:
                self._warn_if_mirrored(last)
        finally:
            close()

    def _warn_if_mirrored(self, position: int) -> None:
        chirps = _MIRROR_LOOPS * len(self.profile.mimo.pattern)
        cube = unpack(self.read(position).data, self.profile)[:chirps]
        near_db, _ = near_over_far_db([without_bursts(cube)], self.profile)
        if near_db < 0:
            log.warning(
                "%s looks mirrored: far range is %.0f dB above near; unless the targets are far, use "
                "--iq-order %s",
                *(self.path.name, -near_db, "iq" if self._q_first else "qi"),
            )

    def _learn_scale(self, positions: list[int]) -> None:
        low, high, whole = 0.0, 0.0, True
        for values in map(self._values, positions):
            low, high = min(low, float(values.min())), max(high, float(values.max()))
            whole &= bool(np.all(values == np.rint(values)))
        peak = max(-low, high)
        if whole and low >= 0 and _FULL_SCALE <= high < 2 * _FULL_SCALE:
            self._unsigned = True
            log.warning(
                "%s holds 16-bit samples that were read as unsigned; their sign is restored", self.path
            )
        elif high >= _FULL_SCALE or low < -_FULL_SCALE or (not whole and peak < 2**8):
            self._power = 12 - math.floor(math.log2(peak))
            level = logging.INFO if 1 <= peak < _FULL_SCALE else logging.WARNING
            log.log(
                level, "%s is not in ADC counts; its values are multiplied by 2^%d", self.path, self._power
            )

    def _values(self, position: int) -> Cube:
        """A frame's numbers, with real and imaginary parts side by side along the last axis."""
        with self._lock, np.errstate(all="ignore"):
            values = self._read_cube(position).view(float)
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
            values[values >= _FULL_SCALE] -= 2 * _FULL_SCALE
        with np.errstate(all="ignore"):
            values = np.ldexp(values, self._power)
        if np.abs(values).max() > _LARGEST_COUNT:
            raise DataError(
                f"frame {position} of {self.path} is far larger than the others; it may be damaged"
            )
        if self._q_first and self.profile.is_complex:
            values = values.reshape(-1, 2)[:, ::-1]
        cube = values.astype(np.float32, order="C").view(
            np.complex64 if self.profile.is_complex else np.float32
        )
        data = pack_exactly(cube.reshape(self.profile.shape), self.profile)
        return Frame(position, position * self._period_s, data)

    def close(self) -> None:
        with self._lock:
            self._close()


def open_arrays(request: Request, arrays: Arrays, config: Config | None = None) -> CubeFile:
    """The frames in whichever of a file's arrays holds the samples. The configuration is loaded if it is None."""
    config = config or request.load_config()
    name, arrangement = choose(arrays, request, config)
    array = arrays[name]

    def read_cube(position: int) -> Cube:
        return arrangement.cube(array.take(arrangement.index(position)))

    return CubeFile(request, config, arrangement, read_cube, array.close)
