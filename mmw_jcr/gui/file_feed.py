"""Stored frames, and a board's point cloud from a file or a port, as sources."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mmw_jcr.adc import Frame, StoredRadar
from mmw_jcr.config import Role
from mmw_jcr.errors import DataError
from mmw_jcr.gui.feed import About, Arrivals, Feed, Sensed, Step, Traits
from mmw_jcr.gui.track_memory import TrackMemory
from mmw_jcr.pipeline import Pipeline, Result, ResultSource, Settings, open_results
from mmw_jcr.tracking import Track

_WARM_UP_FRAMES = 6  # before a frame that is sought, so that it has its tracks
_BRIDGED_FRAMES = 50  # a jump ahead of no more frames is processed whole, so that the tracks carry on
_MOST_ASIDE = 4
_MOST_PAST_BYTES = 2**27  # what a view over time reads again after a seek, which bounds the wait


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
    """Stored samples, which can be read from any frame on.

    A seek sets aside the pipeline that has come farthest. Another one goes over the frames that were shown
    before, with the tracks that they had, and the first carries on from where it was left.
    """

    def __init__(self, path: str, stored: StoredRadar, role: Role, settings: Settings) -> None:
        super().__init__(settings)
        self._stored = stored
        if not stored.frame_count:
            raise DataError(f"{path} holds no whole frame")
        self._calibration = settings.sensor.calibration
        self._sought, self._jumped, self._closed = 0, False, False
        self.configure(settings)
        stored.open()
        title = f"{Path(path).resolve().name} ({stored.profile.board.name})"
        self.about = About(title, stored.profiles, (role,), stored.frame_count)

    def configure(self, settings: Settings) -> None:
        super().configure(replace(settings, sensor=replace(settings.sensor, calibration=self._calibration)))
        self._forget_tracks()

    def _forget_tracks(self) -> None:
        self._memory = TrackMemory()
        self._numbers: dict[int, int] | None = None  # None until the pipeline has reached a new frame
        self._aside: dict[int, tuple[dict[Role, Pipeline], dict[int, int]]] = {}  # by the next position

    def rewind(self, position: int) -> None:
        if self._numbers is not None:
            self._aside[self.position] = self._pipelines, self._numbers
            self._aside = dict(list(self._aside.items())[-_MOST_ASIDE:])
        # A whole cycle back there is a beacon, which gives DDM its speeds and a listener its lock.
        profiles = self.about.profiles
        frames = _WARM_UP_FRAMES + self.settings.sensor.stack - 1
        start = max(position - frames * len(profiles) - profiles[0].beacon_period, 0)
        if position not in self._memory:
            start = max(
                (at for at in (0, *self._aside) if start - _BRIDGED_FRAMES <= at <= position), default=start
            )
        self.position, self._sought, self._jumped, self._numbers = start, position, True, None
        self.restart()

    def step(self) -> Step | None:
        if self.position == self.about.length and self.loop and self.position > 1:
            if 0 not in self._memory:  # the file is too long to remember, and each lap would get new numbers
                self._forget_tracks()
            self.rewind(0)
        self.ended = self.position == self.about.length
        if self.ended:
            return None
        position, role = self.position, self.about.roles[0]
        frame = self._stored.read(position)
        if self._numbers is None and position in self._aside and position not in self._memory:
            self._pipelines, self._numbers = self._aside.pop(position)
        self.position += 1
        step, jumped, self._jumped = self._process({role: frame}), self._jumped, False
        result = replace(step.result, tracks=self._shown_tracks(position, step.result.tracks))
        return replace(
            step, sensed={role: replace(step.sensed[role], result=result)}, fresh=step.fresh or jumped
        )

    def _shown_tracks(self, position: int, tracks: list[Track]) -> list[Track]:
        if self._numbers is None:
            if position in self._memory:
                return self._memory[position]
            if position < self._sought:
                return []
            self._numbers = self._memory.inherited(position, tracks)
        return self._memory.add(position, tracks, self._numbers)

    def past(self, position: int, seconds: float) -> Iterable[Frame] | None:
        profiles = self.about.profiles
        rounds = min(
            math.ceil(seconds / sum(one.frame_period_s for one in profiles)) + 1,
            _MOST_PAST_BYTES // sum(one.frame_bytes for one in profiles) + 1,
        )
        positions = range(max(position + 1 - rounds * len(profiles), 0), position + 1)
        return None if self._closed else map(self._stored.read, positions)

    def close(self) -> None:
        self._closed = True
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
            reach_m=results.reach_m if results.reach_m < math.inf else None,
            board_profiles=() if results.has_samples else results.profiles,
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
        if result.board_maps and not result.board_maps.kinds <= self.about.board_maps:
            self.about = replace(self.about, board_maps=self.about.board_maps | result.board_maps.kinds)
        process_s = 0.0 if self._arrivals else time.perf_counter() - start_s
        return Step({self._source.role: Sensed(result)}, process_s, fresh=self.position == 1)

    def close(self) -> None:
        self._source.close()
        if self._arrivals:
            self._arrivals.drain()
