"""Stored frames, and a board's point cloud from a file or a port, as sources."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mmw_jcr.config import Role
from mmw_jcr.config.calibration import calibration_beside
from mmw_jcr.errors import DataError
from mmw_jcr.gui.feed import About, Arrivals, Feed, Sensed, Step
from mmw_jcr.pipeline import Result, Settings
from mmw_jcr.pipeline.point_cloud import PointCloud, is_point_cloud
from mmw_jcr.recording import open_source

_WARM_UP_FRAMES = 6  # before a frame that is sought, so that it has its tracks
_REACHES_M = (0.1, 1000.0)  # that a view can usefully open on


@dataclass(frozen=True)
class FileSource:
    path: str
    options: Mapping[str, Any] = field(default_factory=dict)  # of ``open_source``
    role: Role | None = None
    command_port: str | None = None  # starts a board whose point cloud comes from the port ``path``

    def open(self, settings: Settings) -> Feed:
        return CloudFeed(self, settings) if is_point_cloud(self.path) else FileFeed(self, settings)


class FileFeed(Feed):
    def __init__(self, source: FileSource, settings: Settings) -> None:
        super().__init__(settings)
        self._stored = stored = open_source(source.path, **source.options)
        if not stored.frame_count:
            raise DataError(f"{source.path} holds no whole frame")
        self._calibration = settings.sensor.calibration or calibration_beside(source.path)
        self.configure(settings)
        stored.open()
        title = f"{Path(source.path).resolve().name} ({stored.profile.board.name})"
        self.about = About(
            title,
            stored.profiles,
            (source.role or stored.role,),
            stored.frame_count,
            reach_m=_reach_m(settings),
        )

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


class CloudFeed(Feed):
    """A dump can only be read forward, so seeking back reads it again from its start."""

    def __init__(self, source: FileSource, settings: Settings) -> None:
        super().__init__(settings)
        config, board = source.options.get("config"), source.options.get("board")
        self._cloud = cloud = PointCloud(source.path, config, board=board, command_port=source.command_port)
        length = cloud.dump.count_packets() if cloud.dump else None
        reach_m = _reach_m(settings, cloud.box.reach_m if cloud.box else math.inf)
        self.about = About(
            f"{Path(source.path).name} (point cloud)", length=length, live=cloud.live, reach_m=reach_m
        )
        self.configure(settings)
        cloud.open()
        self._results: Iterator[Result] = iter(cloud)
        self._arrivals = Arrivals(self._results) if cloud.live else None

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        self._cloud.configure(settings)

    def rewind(self, position: int) -> None:
        if position < self.position:
            self.position, self._results = 0, iter(self._cloud)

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
        return Step({"active": Sensed(result)}, process_s, fresh=self.position == 1)

    def close(self) -> None:
        self._cloud.close()
        if self._arrivals:
            self._arrivals.drain()


def _reach_m(settings: Settings, box_m: float = math.inf) -> float | None:
    """The range on which the views open, if the user's limit or a boundary box sets one."""
    reach_m = min(settings.sensor.limits.max_range_m, box_m)
    return max(reach_m, _REACHES_M[0]) if reach_m < _REACHES_M[1] else None
