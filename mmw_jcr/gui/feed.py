"""A Feed: an open source and its pipelines, which the session's thread advances one frame at a time."""

import queue
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, Protocol, TypeVar

from mmw_jcr.adc import Frame
from mmw_jcr.config import Profile, Role, Symbol
from mmw_jcr.device import Counters
from mmw_jcr.dsp import Cfar
from mmw_jcr.errors import ConfigError
from mmw_jcr.link import link_kind
from mmw_jcr.pipeline import Pipeline, Result, Settings
from mmw_jcr.sim import Truth

Item = TypeVar("Item")

_WAIT_S = 0.05


@dataclass(frozen=True)
class About:
    """What an open source is, and so which views and controls apply."""

    title: str
    profiles: tuple[Profile, ...] = ()  # none for a point cloud
    roles: tuple[Role, ...] = ("active",)
    length: int | None = None  # frames of a file, in which one can seek
    live: bool = False
    simulated: bool = False
    reach_m: float | None = None  # how far the farthest body or the boundary box is
    board_profiles: tuple[Profile, ...] = ()  # those of a point cloud, if its configuration is known
    board_maps: frozenset[str] = frozenset()  # the kinds of map that a board's own stream has carried so far
    stacked: bool = False  # whether slow time is made from several frames

    @property
    def listens(self) -> bool:
        """Whether a link is demodulated."""
        return "passive" in self.roles and bool(self.profiles) and self.profiles[0].link is not None

    @property
    def pilots(self) -> bool:
        """Whether the link is between separate clocks, where the listener predicts no peak and has no range."""
        return bool(self.profiles) and not link_kind(self.profiles[0]).shares_clock

    @property
    def runs_freely(self) -> bool:
        """Whether the link has no trigger wire, so that its listener sees bursts and has no map."""
        return self.listens and not link_kind(self.profiles[0]).needs_trigger

    @property
    def sends(self) -> bool:
        """Whether the window picks each frame's symbol, and so can take messages and count wrong symbols."""
        return self.simulated and not self.pilots


@dataclass(frozen=True)
class Sensed:
    """One role's frame, and what became of it."""

    result: Result
    frame: Frame | None = None
    cfar: Cfar | None = None
    truth: tuple[Truth, ...] = ()


@dataclass(frozen=True)
class Sending:
    """A message on its way, counted in frames from when it was handed over."""

    text: str
    done: int
    total: int
    waiting: bool  # for its cycle to begin
    queued: int = 0  # messages behind it


@dataclass(frozen=True)
class Step:
    """One frame of every role."""

    sensed: Mapping[Role, Sensed]
    process_s: float
    fresh: bool = False  # does not follow from the step before
    sent: Symbol | None = None  # known only in simulation, and used only to count errors
    sending: Sending | None = None

    @property
    def result(self) -> Result:
        """That of the first role."""
        return next(iter(self.sensed.values())).result


class Source(Protocol):
    """What the window can open: a frozen dataclass that holds no file or port.

    It may also have ``traits``, a field ``frames`` after which it stops by itself, and the methods
    ``with_config`` and ``with_scene``, which take a file that is dropped on the window.
    """

    def open(self, settings: Settings) -> "Feed":
        """The open source, with its pipelines."""


@dataclass(frozen=True)
class Traits:
    """What the window must know of a source before it is open. The defaults are those of a live kit."""

    loops: bool = False  # whether the loop switch starts on
    recordable: bool = True
    endless: bool = True


def traits_of(source: Source | None) -> Traits:
    """A source's own traits, or else the defaults."""
    return getattr(source, "traits", Traits())


class Feed(ABC):
    """An open source. Only the session's thread calls its methods."""

    about: About
    loop = False
    ended = False
    position = 0  # of the next frame
    counters = Counters()
    recording: Path | None = None

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._pipelines: dict[Role, Pipeline] = {}

    @abstractmethod
    def step(self) -> Step | None:
        """The next frame, processed. None, after a short wait at most, if there is none now."""

    def configure(self, settings: Settings) -> None:
        for pipeline in self._pipelines.values():
            pipeline.configure(settings)
        self.settings = settings

    def restart(self) -> None:
        """Forget tracks and link: the next frame does not follow from the last."""
        self._pipelines = {}

    def rewind(self, position: int) -> None:
        """For a file: move to a frame from which processing leads up to that one."""
        raise NotImplementedError

    def past(self, position: int, seconds: float) -> Iterable[Frame] | None:
        """The frames of that many seconds up to a position, or None if they cannot be read again."""
        return None

    def record(self, folder: Path | None) -> None:
        """Record every frame from now on in a new folder, or with None finish the recording."""
        if folder is not None:
            raise ConfigError("only a kit's or the simulator's samples can be recorded")

    def send(self, text: str) -> None:  # noqa: B027 - only a simulated link takes messages
        """Queue a message, if ``about.sends``."""

    def add_noise(self, extra_db: float) -> None:  # noqa: B027
        """Raise the noise that much above the scene's own, if ``about.simulated``."""

    def close(self) -> None:  # noqa: B027 - not every feed holds something
        """Stop, and finish any recording."""

    def _process(self, frames: Mapping[Role, Frame]) -> Step:
        fresh = not self._pipelines
        if fresh:
            self._pipelines = {role: Pipeline(self.about.profiles, role, self.settings) for role in frames}
        start_s, sensed = time.perf_counter(), {}
        for role, frame in frames.items():
            pipeline = self._pipelines[role]
            sensed[role] = Sensed(pipeline(frame), frame, pipeline.sensors[frame.subframe].cfar)
        return Step(sensed, time.perf_counter() - start_s, fresh)


class Arrivals(Generic[Item]):
    """Waits for a live source in a thread of its own, so that a silent one can still be stopped."""

    def __init__(self, items: Iterator[Item]) -> None:
        self.ended = False
        self._queue: queue.Queue[Item | Exception | None] = queue.Queue(1)
        self._thread = threading.Thread(
            target=self._read, args=(items,), name="mmw-jcr arrivals", daemon=True
        )
        self._thread.start()

    def _read(self, items: Iterator[Item]) -> None:
        try:
            for item in items:
                self._queue.put(item)
        except Exception as error:
            self._queue.put(error)
        else:
            self._queue.put(None)

    def take(self) -> Item | None:
        """The next item, if it comes soon. The source's error is raised here."""
        try:
            item = self._queue.get(timeout=_WAIT_S)
        except queue.Empty:
            return None
        if isinstance(item, Exception):
            raise item
        self.ended = item is None
        return item

    def drain(self) -> None:
        """Let the thread end, once the source is closed."""
        while self._thread.is_alive():
            with suppress(queue.Empty):
                self._queue.get(timeout=_WAIT_S)
