"""Stored frames, and a board's point cloud from a file or a port, as sources."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mmw_jcr.adc import StoredRadar
from mmw_jcr.config import Role
from mmw_jcr.errors import DataError
from mmw_jcr.gui.feed import About, Arrivals, Feed, Sensed, Step, Traits
from mmw_jcr.pipeline import Result, ResultSource, Settings, open_results

_WARM_UP_FRAMES = 6  # before a frame that is sought, so that it has its tracks
_REACHES_M = (0.1, 1000.0)  # that a view can usefully open on


@dataclass(frozen=True)
class FileSource:
    """Anything that ``open_results`` opens by its path or its port's name."""

    traits = Traits(recordable=False, endless=False)

    path: str
    options: Mapping[str, Any] = field(default_factory=dict)  # of ``open_source``
    role: Role | None = None
    command_port: str | None = None  # starts a board whose point cloud comes from the port ``path``

    def open(self, settings: Settings) -> Feed:
        results = open_results(
            self.path, settings, role=self.role, command_port=self.command_port, **self.options
        )
        if results.stored is None:
            return StreamFeed(self.path, results, settings)
        return FileFeed(self.path, results.stored, results.role, results.settings)

    def with_config(self, config: str | None) -> "FileSource":
        return replace(self, options={**self.options, "config": config})


class FileFeed(Feed):
    """Stored samples, which can be read from any frame on."""

    def __init__(self, path: str, stored: StoredRadar, role: Role, settings: Settings) -> None:
        super().__init__(settings)
        self._stored = stored
        if not stored.frame_count:
            raise DataError(f"{path} holds no whole frame")
        self._calibration = settings.sensor.calibration
        self.configure(settings)
        stored.open()
        title = f"{Path(path).resolve().name} ({stored.profile.board.name})"
        self.about = About(title, stored.profiles, (role,), stored.frame_count, reach_m=_reach_m(settings))

    def configure(self, settings: Settings) -> None:
        super().configure(replace(settings, sensor=replace(settings.sensor, calibration=self._calibration)))

    def rewind(self, position: int) -> None:
        # A whole cycle back there is a beacon, which gives DDM its speeds and a listener its lock.
        profiles = self.about.profiles
        frames = _WARM_UP_FRAMES + self.settings.sensor.stack - 1
        self.position = max(position - frames * len(profiles) - profiles[0].beacon_period, 0)
        self.restart()

    def step(self) -> Step | None:
        if self.position == self.about.length and self.loop and self.position > 1:
            self.position = 0
            self.restart()
        self.ended = self.position == self.about.length
        if self.ended:
            return None
        frame = self._stored.read(self.position)
        self.position += 1
        return self._process({self.about.roles[0]: frame})

    def close(self) -> None:
        self._stored.close()


class StreamFeed(Feed):
    """Results that can only be read forward, such as a point cloud. Seeking back starts again at the beginning."""

    def __init__(self, path: str, results: ResultSource, settings: Settings) -> None:
        super().__init__(settings)
        self._source = results
        self.about = About(
            Path(path).name + ("" if results.has_samples else " (point cloud)"),
            results.profiles if results.has_samples else (),
            (results.role,),
            results.frame_count,
            live=results.live,
            reach_m=_reach_m(settings, results.reach_m),
        )
        self.configure(settings)
        results.open()
        self._results: Iterator[Result] = iter(results)
        self._arrivals = Arrivals(self._results) if results.live else None

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        self._source.configure(settings)

    def rewind(self, position: int) -> None:
        if position < self.position:
            self.position, self._results = 0, iter(self._source)

    def step(self) -> Step | None:
        start_s = time.perf_counter()
        result = self._arrivals.take() if self._arrivals else next(self._results, None)
        self.ended = self._arrivals.ended if self._arrivals else result is None
        if self.ended and self.loop and self.position > 1 and not self._arrivals:
            self.rewind(0)
            return self.step()
        if result is None:
            return None
        self.position += 1
        process_s = 0.0 if self._arrivals else time.perf_counter() - start_s
        return Step({self._source.role: Sensed(result)}, process_s, fresh=self.position == 1)

    def close(self) -> None:
        self._source.close()
        if self._arrivals:
            self._arrivals.drain()


def _reach_m(settings: Settings, box_m: float = math.inf) -> float | None:
    """The range on which the views open, if the user's limit or a boundary box sets one."""
    reach_m = min(settings.sensor.limits.max_range_m, box_m)
    return max(reach_m, _REACHES_M[0]) if reach_m < _REACHES_M[1] else None
