"""`mmw-jcr process` on several sources: each runs on one worker, and their lines come out in the order given."""

import itertools
import logging
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple

from mmw_jcr.cli.notices import Notice, keeping_notices
from mmw_jcr.cli.processing_options import ProcessingOptions, results_of
from mmw_jcr.cli.source_options import SourceOptions
from mmw_jcr.cli.summary import Line
from mmw_jcr.errors import DataError, JcrError
from mmw_jcr.pipeline.point_cloud import is_port
from mmw_jcr.pipeline.workers import WORK_FOR_A_WORKER_S, Pool, core_count

log = logging.getLogger(__name__)

_PART_LINES, _PART_DETECTIONS = 64, 2000  # a part ends at either
_SOURCES_AHEAD = 64  # finished sources that may wait for their turn, each in a temporary file


class Job(NamedTuple):
    """One source, with the command's flags."""

    source: str
    options: SourceOptions
    processing: ProcessingOptions
    role: str | None
    frames: int | None
    command_port: str | None


class _Part(NamedTuple):
    """A few of a source's lines, what was logged while they were made, and the error that ended the source."""

    lines: list[Line]
    notices: list[Notice]
    error: str | None = None


def process_each(
    jobs: Sequence[Job],
    show: Callable[[str, Iterator[Line]], None],
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Process several sources. A bad one stops no other, and is named in a DataError at the end.

    Args:
        jobs: The sources.
        show: Called for each source in turn, with its name and its lines as they come.
        workers: The number of local processes, or None for one for each core once that gains time.
        scheduler: The address of a Dask scheduler, whose workers must see the same paths.
    """
    failures = []

    def lines(source: str, parts: Iterable[tuple[int, _Part]]) -> Iterator[Line]:
        for _, part in parts:
            for level, message in part.notices:
                log.log(level, "%s: %s", source, message)
            yield from ({"source": source, **line} for line in part.lines)
            if part.error:
                failures.append(f"{source}: {part.error}")

    with closing(_numbered_parts([_portable(job) for job in jobs], workers, scheduler)) as parts:
        for number, own in itertools.groupby(parts, lambda numbered: numbered[0]):
            show(jobs[number].source, lines(jobs[number].source, own))
    if failures:
        raise DataError("; ".join(failures))


def _numbered_parts(
    jobs: Sequence[Job], workers: int | None, scheduler: str | None
) -> Generator[tuple[int, _Part], None, None]:
    """Every source's parts in order. This process takes the sources by itself until there is a pool."""
    waiting, started_s, count = deque(jobs), time.monotonic(), workers or core_count()
    running: deque[Iterator[_Part]] = deque()
    pool: Pool | None = None

    def wants_pool() -> bool:
        if scheduler or workers or count == 1:
            return bool(scheduler) or count > 1
        spent_s = time.monotonic() - started_s
        left_s = spent_s * len(waiting) / max(len(jobs) - len(waiting), 1)
        return min(spent_s, left_s) > WORK_FOR_A_WORKER_S

    def hand_out() -> None:
        nonlocal pool
        if pool:
            pool.check()  # a lost worker ends the command now, not when its source's turn comes
        elif waiting and wants_pool():
            pool = stack.enter_context(Pool(min(count, len(waiting)), scheduler))
        while pool and waiting and len(running) < pool.size + _SOURCES_AHEAD:
            running.append(pool.stream(_parts, waiting.popleft()))

    with ExitStack() as stack:
        for number in range(len(jobs)):
            hand_out()
            for part in running.popleft() if running else _parts(waiting.popleft()):
                yield number, part
                hand_out()


def _parts(job: Job) -> Iterator[_Part]:
    """One source, in at least one part. Its notices and its error travel with its lines."""
    lines, ended = _lines(job), False
    while not ended:
        found: list[Line] = []
        failure, detections = None, 0
        with keeping_notices() as notices:
            try:
                while len(found) < _PART_LINES and detections < _PART_DETECTIONS:
                    found.append(next(lines))
                    detections += len(found[-1]["detections"])
            except StopIteration:
                ended = True
            except (JcrError, OSError) as error:
                failure, ended = str(error), True
        yield _Part(found, notices, failure)


def _lines(job: Job) -> Iterator[Line]:
    with results_of(job.source, job.options, job.processing, job.role, job.command_port) as results:
        yield from (result.to_json() for result in results.results(frames=job.frames))


def _portable(job: Job) -> Job:
    """The job as a worker with another working folder needs it."""

    def absolute(key: str, value: Any) -> Any:
        is_path = isinstance(value, Path) or (key in ("config", "board") and Path(value).is_file())
        return str(Path(value).absolute()) if is_path else value

    return job._replace(
        source=job.source if is_port(job.source) else str(Path(job.source).absolute()),
        options={key: absolute(key, value) for key, value in job.options.items()},
        processing={key: absolute(key, value) for key, value in job.processing.items()},
    )
