"""Running independent jobs on local processes or a Dask cluster, with a journal to resume from."""

import hashlib
import json
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mmw_jcr import __version__
from mmw_jcr.errors import ConfigError, JcrError

Job = dict[str, Any]
"""Keyword arguments for a job's function, all of JSON's types."""

_CONNECT_TIMEOUT_S = 10
_STALL_TIMEOUT_S = 3600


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
        count = min(self.count or os.cpu_count() or 1, len(jobs))
        if self.scheduler and jobs:
            with _connect(self.scheduler) as client:
                yield from _collect(client.get_executor(pure=False), function, jobs)
        elif count > 1:
            context = multiprocessing.get_context("spawn")
            others = set(multiprocessing.active_children())
            pool = futures.ProcessPoolExecutor(count, context, initializer=_start_worker)
            try:
                yield from _collect(pool, function, jobs)
            finally:
                for process in set(multiprocessing.active_children()) - others:
                    process.terminate()
                pool.shutdown(cancel_futures=True)
        else:
            yield from ((key, function(**job)) for key, job in jobs.items())


def _key(function: Callable[..., Any], job: Job) -> str:
    text = json.dumps([__version__, function.__module__, function.__qualname__, job], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _collect(
    executor: futures.Executor, function: Callable[..., Any], jobs: dict[str, Job]
) -> Iterator[tuple[str, Any]]:
    pending = {executor.submit(_call, function, job): key for key, job in jobs.items()}
    while pending:
        done, _ = futures.wait(pending, _STALL_TIMEOUT_S, futures.FIRST_COMPLETED)
        if not done:
            raise JcrError(
                f"no job finished in {_STALL_TIMEOUT_S} s; check the workers and run again to resume"
            )
        for future in done:
            try:
                yield pending.pop(future), future.result()
            except futures.BrokenExecutor:
                raise JcrError("a worker died, perhaps out of memory; try fewer --workers") from None


def _call(function: Callable[..., Any], job: Job) -> Any:
    return function(**job)


def _start_worker() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ConfigError('--scheduler needs Dask; install the extra with pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConfigError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT_S)
    except TimeoutError:
        client.close()
        raise ConfigError(f"the scheduler at {address} has no workers; start one with dask worker") from None
    return client
