"""What every source of Results has in common, and the source that processes a radar's ADC samples."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Self

from mmw_jcr.adc import Radar, StoredRadar
from mmw_jcr.config import Profile, Role
from mmw_jcr.config.arguments import check_type, check_whole
from mmw_jcr.config.calibration import calibration_beside
from mmw_jcr.errors import ConfigError
from mmw_jcr.pipeline.parallel import NOT_A_FILE, ParallelPipeline, check_workers, stay_in_one_process
from mmw_jcr.pipeline.result import Result
from mmw_jcr.pipeline.roles import Settings
from mmw_jcr.recording import open_source


class ResultSource(ABC):
    """Anything that gives one Result a frame. Use it in a ``with`` block, and iterate over it.

    Attributes:
        has_samples: Whether the Results are made here from ADC samples. If not, a board has made the
            detections, and only the detection limits and the tracker's settings apply.
        takes_command_port: Whether a command port can start this kind of source.
        live: Whether frames come in real time or without end, so that they cannot be read a second time.
        profiles: One Profile for each sub-frame. It is empty for a point cloud with no configuration.
        role: "active" for a radar's own echoes, or "passive" for another radar's chirps.
        stored: The file of samples, whose frames can be read in any order; None for every other source.
        reach_m: The largest range that the source's own configuration asks for, or infinity.
        settings: The settings in use, with any calibration that was found beside the samples.
    """

    has_samples: ClassVar[bool] = True
    takes_command_port: ClassVar[bool] = False
    live: bool = False
    profiles: tuple[Profile, ...] = ()
    role: Role = "active"
    stored: StoredRadar | None = None
    reach_m: float = math.inf
    settings: Settings = Settings()

    @classmethod
    @abstractmethod
    def accepts(cls, source: Any) -> bool:
        """Whether ``source`` is of this kind. It opens no port."""

    @classmethod
    @abstractmethod
    def create(cls, source: Any, role: Role | None, command_port: str | None, **options: Any) -> Self:
        """The source, not yet open, for the arguments of ``open_results``."""

    @property
    @abstractmethod
    def frame_count(self) -> int | None:
        """How many frames there are, or None if that is unknown. A dump counts its damaged packets too."""

    @abstractmethod
    def configure(self, settings: Settings) -> None:
        """Use ``settings`` from the next frame on. Tracks carry on."""

    @abstractmethod
    def open(self) -> None:
        """Open the file or the port. ``with`` calls this."""

    @abstractmethod
    def close(self) -> None:
        """Stop and release everything. It is safe to call this twice."""

    @abstractmethod
    def __iter__(self) -> Iterator[Result]: ...

    def results(
        self,
        first: int = 0,
        frames: int | None = None,
        *,
        workers: int | None = 1,
        scheduler: str | None = None,
    ) -> Iterator[Result]:
        """The Results of some of the frames, in order.

        Args:
            first: How many frames to skip. Skipped ADC samples are not processed.
            frames: The most frames to take; all if None.
            workers: How many processes detect in a file's frames, as for ``process``.
            scheduler: The address of a Dask scheduler, whose workers detect in their place.
        """
        check_workers(workers, scheduler)
        bounds = _bounds(first, frames)
        if self.stored is None:
            stay_in_one_process(NOT_A_FILE, workers, scheduler)
        return self._results(bounds, workers, scheduler)

    def _results(self, bounds: slice, workers: int | None, scheduler: str | None) -> Iterator[Result]:
        return itertools.islice(self, bounds.start, bounds.stop)

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _bounds(first: int, frames: int | None) -> slice:
    check_whole("first", first)
    if frames is not None:
        check_whole("frames", frames)
    most = 2**31 - 1  # islice takes no more on a 32-bit system
    return slice(min(first, most), None if frames is None else min(first + frames, most))


class RadarResults(ResultSource):
    """The Results of a Radar: a live board, the simulator or a file. Each iteration starts new tracks.

    Args:
        radar: The source of frames, which is opened and closed with this object.
        role: The role in which the frames are processed; the radar's own if None.

    Attributes:
        radar: The source of frames.
    """

    def __init__(self, radar: Radar, role: Role | None = None) -> None:
        self.radar, self.role, self.profiles = radar, role or radar.role, radar.profiles
        self.stored = radar if isinstance(radar, StoredRadar) else None
        self.live = self.stored is None
        self._pipeline: ParallelPipeline | None = None

    @classmethod
    def accepts(cls, source: Any) -> bool:
        return isinstance(source, Radar)

    @classmethod
    def create(cls, source: Any, role: Role | None, command_port: str | None, **options: Any) -> Self:
        if given := [name for name, value in options.items() if value is not None]:
            raise ConfigError(f"a Radar has its configuration already, so leave out {', '.join(given)}")
        return cls(source, role)

    @property
    def frame_count(self) -> int | None:
        return self.radar.frame_count

    def configure(self, settings: Settings) -> None:
        check_type("settings", settings, Settings)
        if self._pipeline:
            self._pipeline.configure(settings)
        self.settings = settings

    def open(self) -> None:
        self.radar.open()

    def close(self) -> None:
        if self._pipeline:
            self._pipeline.close()
        self.radar.close()

    def __iter__(self) -> Iterator[Result]:
        return self.results()

    def _results(self, bounds: slice, workers: int | None, scheduler: str | None) -> Iterator[Result]:
        self._pipeline = pipeline = ParallelPipeline(self.profiles, self.role, self.settings)
        if self.stored is None:
            return map(pipeline, itertools.islice(self.radar, bounds.start, bounds.stop))
        return pipeline.run(self.stored, range(self.stored.frame_count)[bounds], workers, scheduler)


class FileResults(RadarResults):
    """The Results of a file that ``open_source`` reads.

    Unless the settings hold a calibration, a ``calibration.json`` beside the samples is used.
    """

    _path: str | Path | None = None

    @classmethod
    def accepts(cls, source: Any) -> bool:
        return isinstance(source, str | Path)

    @classmethod
    def create(cls, source: Any, role: Role | None, command_port: str | None, **options: Any) -> Self:
        results = cls(open_source(source, **options), role)
        results._path = source
        return results

    def configure(self, settings: Settings) -> None:
        check_type("settings", settings, Settings)
        calibration = settings.sensor.calibration or self.settings.sensor.calibration
        if calibration is None and self._path is not None:
            calibration = calibration_beside(self._path)
        super().configure(replace(settings, sensor=replace(settings.sensor, calibration=calibration)))
