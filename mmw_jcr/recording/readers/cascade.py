"""A capture of TI's four-chip cascade: a data file and an index for each chip, in one folder."""

import logging
from bisect import bisect_right
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.adc import Frame, StoredRadar
from mmw_jcr.adc.codec import PAIRS
from mmw_jcr.config import Profile
from mmw_jcr.config.boards.cascade import DEVICES, FILE_NAME, RX_PER_DEVICE, at_own_frequency
from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.recording.readers.base import Request, SampleFormat
from mmw_jcr.recording.readers.cascade_index import read_index

log = logging.getLogger(__name__)

_SAMPLE_BYTES = 4
_BLOCK_BYTES = 2**17  # read at a time, and sorted by RX while still in the cache


class _Part(NamedTuple):
    """The data files of the four chips that have one number, and the time of each of their frames."""

    paths: list[Path]
    times_us: NDArray[np.int64]


class Cascade(StoredRadar):
    """The frames of a cascade's capture, with the 16 RX in the order master, slave 1, slave 2, slave 3.

    A frame's ``time_s`` is its stamp in the index, counted from the first frame's. Its ``index`` skips the
    frames that those stamps show to be lost.

    Args:
        folder: Holds the files. A capture in several parts is read as one.
        profile: What the radar ran, on a board with 16 RX.
    """

    def __init__(self, folder: Path, profile: Profile) -> None:
        if profile.rx != tuple(range(RX_PER_DEVICE * len(DEVICES))) or not profile.is_complex:
            raise ConfigError(
                f"{folder} holds a cascade's complex samples from 16 RX, but {profile.name} has {profile.sampling} "
                f"ones from {len(profile.rx)}; give the cascade's mmwave.json or log, or a profile for mmwcas"
            )
        self.path, self.profile = folder, replace(at_own_frequency(profile), layout=PAIRS, adc_bits=16)
        self._chip_bytes = profile.chirps * profile.samples * RX_PER_DEVICE * _SAMPLE_BYTES
        files = _files(folder)
        self.paths = list(files.values())
        numbers = sorted({number for _, number, _ in files})
        self._parts = [self._part(files, number) for number in numbers]
        self._firsts = list(accumulate((len(part.times_us) for part in self._parts), initial=0))
        if not self.frame_count:
            raise DataError(
                f"{folder} holds no whole frame; the capture stopped early, or was not copied whole"
            )
        self._number_frames(np.concatenate([part.times_us for part in self._parts]))

    def _part(self, files: dict[tuple[str, int, str], Path], number: int) -> _Part:
        names = {
            (device, number, kind): f"{device}_{number:04}_{kind}.bin"
            for kind in ("data", "idx")
            for device in DEVICES
        }
        if missing := [name for key, name in names.items() if key not in files]:
            raise DataError(
                f"{self.path} lacks {', '.join(missing)}; copy all files of the capture from the board"
            )
        indexes = [self._checked_index(files[device, number, "idx"]) for device in DEVICES]
        paths, listed = [files[device, number, "data"] for device in DEVICES], min(map(len, indexes))
        times_us = np.array([index["time_us"][:listed] for index in indexes], np.int64)
        if (apart := np.flatnonzero(np.ptp(times_us, axis=0) > 0.5e6 * self.profile.frame_period_s)).size:
            raise DataError(
                f"the indexes in {self.path} give different times for frame {apart[0]} of part {number}, so "
                "one chip lost a frame, or the files are of different captures"
            )
        count = min(listed, *(path.stat().st_size // self._chip_bytes for path in paths))
        if count < (most := max(map(len, indexes))):
            log.warning(
                "only %d of the %d frames in part %d are there for all four chips", count, most, number
            )
        return _Part(paths, times_us[0, :count])

    def _checked_index(self, path: Path) -> NDArray[Any]:
        records, profile = read_index(path), self.profile
        wrong = (records["bytes"] != self._chip_bytes) | (records["chirps"] != profile.chirps % 2**16)
        if wrong.any():
            record = records[wrong][0]
            raise DataError(
                f"{path} lists frames of {record['bytes']} bytes, in {record['chirps']} chirps of "
                f"{record['words'] // (2 * RX_PER_DEVICE)} samples, but {profile.name} has {self._chip_bytes} "
                f"bytes, in {profile.chirps} chirps of {profile.samples}; check the configuration, and that the "
                "samples were not packed to 12 bits"
            )
        if np.any(records["offset"] != np.arange(len(records), dtype=np.uint64) * self._chip_bytes):
            raise DataError(
                f"{path} lists frames that do not follow one another; copy it from the board again"
            )
        return records

    def _number_frames(self, times_us: NDArray[np.int64]) -> None:
        period_s, self._times_s = self.profile.frame_period_s, (times_us - times_us[0]) / 1e6
        steps = np.diff(self._times_s) / period_s
        if np.any(steps <= 0):
            log.warning("the times in the index of %s do not rise, so the frame period is used", self.path)
            self._times_s, steps = np.arange(len(times_us)) * period_s, np.ones(len(steps))
        elif len(steps) and not 0.8 < (usual := float(np.median(steps))) < 1.25:
            log.warning(
                "the index of %s has a frame every %.4g ms, but the configuration says %.4g; check that it is "
                "this capture's",
                *(self.path, 1e3 * usual * period_s, 1e3 * period_s),
            )
            steps /= usual
        # A stamp marks a frame's arrival, which can be a quarter of a period late.
        counts = np.clip(np.rint(steps), 1, 2**31).astype(np.int64)
        self._indices = np.concatenate([[0], np.cumsum(counts)])
        if lost := int(counts.sum()) - len(counts):
            log.warning("by the times in its index, %s lacks %d frames", self.path, lost)

    @property
    def frame_count(self) -> int:
        return self._firsts[-1]

    def read(self, position: int) -> Frame:
        self.check_position(position)
        part, (chirps, _, samples) = bisect_right(self._firsts, position) - 1, self.profile.shape
        # An I/Q pair moves as one 32-bit item. In a file the four RX alternate sample by sample.
        data = bytearray(self.profile.frame_bytes)
        pairs = np.frombuffer(data, "<i4").reshape(chirps, len(DEVICES), RX_PER_DEVICE, samples)
        step = _BLOCK_BYTES * chirps // self._chip_bytes + 1
        for device, path in enumerate(self._parts[part].paths):
            try:
                with path.open("rb") as file:
                    file.seek((position - self._firsts[part]) * self._chip_bytes)
                    for first in range(0, chirps, step):
                        block = pairs[first : first + step, device].swapaxes(1, 2)
                        block[...] = np.frombuffer(file.read(block.nbytes), "<i4").reshape(block.shape)
            except (OSError, ValueError):
                raise DataError(f"{path} was cut short or removed while it was being read") from None
        return Frame(int(self._indices[position]), float(self._times_s[position]), data)


def _files(folder: Path) -> dict[tuple[str, int, str], Path]:
    """The cascade's files in a folder, by device, part and kind."""
    matches = ((FILE_NAME.fullmatch(path.name), path) for path in sorted(folder.iterdir()))
    return {(name[1].lower(), int(name[2]), name[3].lower()): path for name, path in matches if name}


def _recognises(request: Request) -> bool:
    path = request.path
    return bool(_files(path) if path.is_dir() else FILE_NAME.fullmatch(path.name) and path.is_file())


def _open(request: Request) -> StoredRadar:
    folder = request.path if request.path.is_dir() else request.path.parent
    if request.layout or request.card_config or request.axes or request.variable:
        log.warning("a cascade's files have one layout, so the layout options do not apply")
    config = replace(request, path=next(iter(_files(folder).values()))).load_config()
    if config.profiles[1:]:
        raise ConfigError(f"{config.path} has sub-frames, which cannot be read from a cascade's files")
    return Cascade(folder, config.profiles[0])


CASCADE = SampleFormat("cascade", _recognises, _open)
