"""Running independent jobs on local processes or a Dask cluster, with a journal to resume from."""

import hashlib
import itertools
import json
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mmw_jcr import __version__
from mmw_jcr.errors import JcrError
from mmw_jcr.pipeline.workers import Pool, core_count
from mmw_jcr.pipeline.workers.calls import STALL_TIMEOUT_S
from mmw_jcr.pipeline.workers.cluster import connect

Job = dict[str, Any]
"""Keyword arguments for a job's function, all of JSON's types."""


@dataclass(frozen=True)
class Workers:
    """Where jobs run. A job carries its own seed, so results do not depend on any of this."""

    count: int | None = None  # local processes; None is one for each core, and 1 is this process
    scheduler: str | None = None  # address of a Dask scheduler, used instead of local processes
    journal: Path | None = None  # finished jobs are appended here, and not run again
    progress: Callable[[int, int | None], None] | None = None

    def map(self, function: Callable[..., Any], jobs: Sequence[Job]) -> list[Any]:
        """``function(**job)`` for each job, in order. It must be importable and return JSON's types."""
        keys = [_key(function, job) for job in jobs]
        results = self._read_journal()
        todo = {key: job for key, job in zip(keys, jobs, strict=True) if key not in results}
        total, done = len(set(keys)), len(set(keys)) - len(todo)
        report = self.progress or (lambda *_: None)
        report(done, total)
        for key, result in self._run(function, todo):
            line = json.dumps([key, result])
            results[key] = json.loads(line)[1]
            if self.journal:
                self.journal.parent.mkdir(parents=True, exist_ok=True)
                with self.journal.open("a", encoding="utf-8") as file:
                    file.write(f"\n{line}")  # a line cut short by a crash is then left on its own
            done += 1
            report(done, total)
        return [results[key] for key in keys]

    def _read_journal(self) -> dict[str, Any]:
        results = {}
        if self.journal and self.journal.exists():
            for line in self.journal.read_text(encoding="utf-8", errors="replace").splitlines():
                try:
                    key, result = json.loads(line)
                except (ValueError, TypeError):
                    continue
                results[key] = result
        return results

    def _run(self, function: Callable[..., Any], jobs: dict[str, Job]) -> Iterator[tuple[str, Any]]:
        count = min(self.count or core_count(), len(jobs))
        calls = [(key, function, job) for key, job in jobs.items()]
        if self.scheduler and jobs:
            yield from _on_cluster(self.scheduler, calls)
        elif count > 1:
            with Pool(count) as pool:
                yield from pool.as_completed(_call, calls)
        else:
            yield from itertools.starmap(_call, calls)


def _key(function: Callable[..., Any], job: Job) -> str:
    text = json.dumps([__version__, function.__module__, function.__qualname__, job], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _call(key: str, function: Callable[..., Any], job: Job) -> tuple[str, Any]:
    return key, function(**job)


def _on_cluster(scheduler: str, calls: Sequence[tuple[Any, ...]]) -> Iterator[tuple[str, Any]]:
    """Unlike a Pool, this leaves the placing to Dask, so workers may join and leave during a long study."""
    with connect(scheduler) as client:
        executor = client.get_executor(pure=False)
        pending = {executor.submit(_call, *call) for call in calls}
        while pending:
            done, pending = futures.wait(pending, STALL_TIMEOUT_S, futures.FIRST_COMPLETED)
            if not done:
                raise JcrError(
                    f"no job finished in {STALL_TIMEOUT_S:g} s; check the workers and run again to resume"
                )
            yield from (future.result() for future in done)
