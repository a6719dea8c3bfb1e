"""A file's frames on several cores: workers detect, while this process reads ahead of them and tracks in order.

The frames go to the workers as bytes. So every kind of file is opened once, its layout is decided once, and a
cluster need not see it. A clutter background and a stack depend on all frames before. This process keeps them up
to date, which costs little for such short frames, and sends a copy with each batch.
"""

import itertools
import logging
import pickle
import statistics
import threading
import time
import uuid
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from mmw_jcr.adc import Frame, StoredRadar
from mmw_jcr.config import Profile, Role
from mmw_jcr.config.arguments import check_type, check_whole
from mmw_jcr.dsp import Detector
from mmw_jcr.errors import ConfigError, JcrError
from mmw_jcr.pipeline.result import Result
from mmw_jcr.pipeline.roles import Pipeline, Settings, Untracked
from mmw_jcr.pipeline.workers import WORK_FOR_A_WORKER_S, Call, Pool, core_count

log = logging.getLogger(__name__)

NOT_A_FILE = "this source is not a file of ADC samples"

_BATCH_BYTES, _BATCH_FRAMES = 2**22, 32  # the most in one batch, unless a single frame is larger
_BYTES_IN_FLIGHT = 2**28
_TIMED_FRAMES = 8

_in_worker = threading.local()  # a Dask worker runs batches in several threads
_SILENCE = logging.NullHandler()


def check_workers(workers: int | None, scheduler: str | None) -> None:
    """Refuse bad values of the two arguments that say where to detect."""
    if workers is not None:
        check_whole("workers", workers, 1)
    check_type("scheduler", scheduler, str, None)


def stay_in_one_process(reason: str, workers: int | None, scheduler: str | None) -> None:
    """Tell a user who has asked for workers why there are none."""
    if scheduler or (workers or 1) > 1:
        log.info("%s, so one process does all the work", reason)


class _Recipe(NamedTuple):
    """What a worker needs to make the same pipeline. It keeps that pipeline while the ``name`` stays the same."""

    name: str
    profiles: tuple[Profile, ...]
    role: Role
    settings: Settings


class _Detected(NamedTuple):
    """The frames of a batch up to the first that failed, and that frame's error."""

    frames: list[Untracked]
    error: JcrError | None


class ParallelPipeline(Pipeline):
    """A Pipeline that can give the detection in a file's frames to workers, with the same Results."""

    _pool: Pool | None = None  # while workers detect

    def run(
        self, radar: StoredRadar, positions: range, workers: int | None, scheduler: str | None
    ) -> Iterator[Result]:
        """The Results of a file's frames, in order. An error is raised after the Results of the frames before it.

        Args:
            radar: The open file.
            positions: Which of its frames to take.
            workers: The number of local processes, or None for as many as gain time.
            scheduler: The address of a Dask scheduler, whose workers are used in their place.
        """
        if reason := self._why_sequential():
            stay_in_one_process(reason, workers, scheduler)
        if reason or (not scheduler and min(workers or core_count(), len(positions)) <= 1):
            return map(self, map(radar.read, positions))
        return self._share(radar, positions, workers, scheduler)

    def configure(self, settings: Settings) -> None:
        if self._pool:
            raise ConfigError("workers detect ahead of the Results, so give workers=1 to change the settings")
        super().configure(settings)

    def close(self) -> None:
        """Stop any workers. Taking further Results from them is then an error."""
        if self._pool:
            self._pool.close()
            self._pool = None

    def _why_sequential(self) -> str | None:
        if self._listener or self._remove_data:
            return "each frame of a link is read with the help of the frame before"
        if any(profile.beacon_period for profile in self.profiles):
            return "each frame's speeds are unfolded from those since the last beacon"
        if self.settings.keep_arrays:
            return "cubes and maps take longer to send back than to make"
        return None

    def _share(
        self, radar: StoredRadar, positions: range, workers: int | None, scheduler: str | None
    ) -> Iterator[Result]:
        """Unless told how many workers to use, this process starts alone, so that a short file pays nothing."""
        automatic = not (workers or scheduler)
        count = min(workers or 1, len(positions), self._most_in_flight())
        if automatic:
            positions, count = yield from self._while_alone_is_faster(radar, positions)
        if not positions:
            return
        recipe = _Recipe(uuid.uuid4().hex, self.profiles, self.role, self.settings)
        try:
            self._pool = pool = Pool(count, scheduler)
            if automatic:  # it also goes on while the workers load
                loading = [pool.submit(_detect_batch, recipe, self._memories(), []) for _ in range(count)]
                while positions and not any(call.done for call in loading):
                    yield self(radar.read(positions[0]))
                    positions = positions[1:]
            yield from self._on_pool(pool, recipe, radar, positions)
        finally:
            self.close()

    def _while_alone_is_faster(
        self, radar: StoredRadar, positions: range
    ) -> Generator[Result, None, tuple[range, int]]:
        """Results from this process. It returns the positions that are left, and how many workers they repay."""
        most = min(core_count(), self._most_in_flight() // 2)
        while positions:
            times_s = []
            for frame in map(radar.read, positions[:_TIMED_FRAMES]):
                started_s = time.perf_counter()
                untracked = self._detect(frame, self._samples_of(frame))
                times_s.append(time.perf_counter() - started_s)
                yield self._track(untracked)
            positions = positions[_TIMED_FRAMES:]
            left_s = statistics.median(times_s) * len(positions)
            if (count := min(int(left_s / WORK_FOR_A_WORKER_S), most)) > 1:
                return positions, count
        return positions, 0

    def _most_in_flight(self) -> int:
        """How many batches may be under way, for the memory that they take."""
        batch_bytes = max(_BATCH_BYTES, self._frame_bytes()) + len(self._memories())
        return max(_BYTES_IN_FLIGHT // batch_bytes, 4)

    def _frame_bytes(self) -> int:
        return max(profile.frame_bytes for profile in self.profiles)

    def _on_pool(self, pool: Pool, recipe: _Recipe, radar: StoredRadar, positions: range) -> Iterator[Result]:
        window = min(2 * pool.size, self._most_in_flight())
        size = max(min(_BATCH_BYTES // self._frame_bytes(), _BATCH_FRAMES, len(positions) // window), 1)
        batches = (positions[start : start + size] for start in range(0, len(positions), size))
        pending: deque[tuple[Call[_Detected], Exception | None]] = deque()
        while True:
            for batch in itertools.islice(batches, window - len(pending)):
                pending.append(self._submit(pool, recipe, radar, batch))
            if not pending:
                return
            call, reading_error = pending.popleft()
            detected = call.value()
            yield from map(self._track, detected.frames)
            if error := detected.error or reading_error:
                raise error

    def _submit(
        self, pool: Pool, recipe: _Recipe, radar: StoredRadar, positions: range
    ) -> tuple[Call[_Detected], Exception | None]:
        """Read a batch and send it off. An error in reading ends the batch, and is kept until its turn comes."""
        memories, frames, failure = self._memories(), [], None
        try:
            for frame in map(radar.read, positions):
                frames.append(replace(frame, data=bytes(frame.data)) if _is_view(frame) else frame)
                self._learn(frame)
        except (JcrError, OSError) as error:
            failure = error
        return pool.submit(_detect_batch, recipe, memories, frames), failure

    def _remembering(self) -> list[Detector]:
        return [detector for detector in (*self.sensors, *self._peak_detectors) if detector.remembers]

    def _memories(self) -> bytes:
        """A copy of the clutter backgrounds and the stack as they are now."""
        return pickle.dumps([detector.memory for detector in self._remembering()], pickle.HIGHEST_PROTOCOL)

    def _learn(self, frame: Frame) -> None:
        """Bring the clutter background and the stack to where detecting in this frame would leave them."""
        detectors = [ones[frame.subframe] for ones in (self.sensors, self._peak_detectors) if ones]
        if not detectors[0].remembers:
            return
        samples = self._samples_of(frame)
        if self.settings.mitigate:
            samples = self._prepare(frame, samples)[0]
        for detector in detectors:
            detector.learn(samples, frame.time_s, complete=frame.complete)

    def detect_batch(self, memories: bytes, frames: Sequence[Frame]) -> _Detected:
        """In a worker: detect in frames that follow one another, given the detectors' memories before them."""
        for detector, memory in zip(self._remembering(), pickle.loads(memories), strict=True):
            detector.memory = memory
        found = []
        try:
            for frame in frames:
                found.append(self._detect(frame, self._samples_of(frame)))
        except JcrError as error:
            return _Detected(found, error)
        return _Detected(found, None)


def _is_view(frame: Frame) -> bool:
    return not isinstance(frame.data, bytes | bytearray)  # which pickle refuses


def _detect_batch(recipe: _Recipe, memories: bytes, frames: Sequence[Frame]) -> _Detected:
    if getattr(_in_worker, "name", None) != recipe.name:
        logging.getLogger("mmw_jcr").addHandler(_SILENCE)  # the user's own pipeline has given its notices
        _in_worker.pipeline = ParallelPipeline(recipe.profiles, recipe.role, recipe.settings)
        _in_worker.name = recipe.name
    pipeline: ParallelPipeline = _in_worker.pipeline
    return pipeline.detect_batch(memories, frames)
