"""A pool of workers, which is the same to its user whether they are local or on a cluster."""

import itertools
import queue
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, closing
from typing import Any, Generic, Self, TypeVar

from mmw_jcr.errors import JcrError
from mmw_jcr.pipeline.workers import calls
from mmw_jcr.pipeline.workers.cluster import cluster_workers
from mmw_jcr.pipeline.workers.local import LocalWorker
from mmw_jcr.pipeline.workers.spool import Spool

T = TypeVar("T")

_POLL_S = 0.2  # on Windows, Ctrl-C does not interrupt a wait


class Call(Generic[T]):
    """A call that has been given to a pool."""

    def __init__(self, pool: "Pool", reply: futures.Future[bytes]) -> None:
        self._pool, self._reply = pool, reply

    @property
    def done(self) -> bool:
        """Whether ``value`` would return without waiting."""
        return self._reply.done()

    def value(self) -> T:
        """Wait for the function's value, or raise its error."""
        while not self.done:
            futures.wait([self._reply], _POLL_S)
        self._pool.check()
        value: T = calls.value_of(self._reply.result())
        return value


class Pool:
    """Workers that run importable functions. Use it in a ``with`` block, whose end stops any work at once.

    Every wait ends, since a worker that dies, or is silent for ``calls.STALL_TIMEOUT_S``, gives a JcrError.

    Args:
        count: How many local processes to start.
        scheduler: The address of a Dask scheduler, whose workers are then used in their place.

    Attributes:
        size: How many calls can be under way at once.
    """

    def __init__(self, count: int, scheduler: str | None = None) -> None:
        self._name, self._stream_numbers = uuid.uuid4().hex, itertools.count()
        self._failure: JcrError | None = None
        with ExitStack() as stack:
            workers: Sequence[calls.Worker]
            if scheduler:
                workers = stack.enter_context(cluster_workers(scheduler, self._name))
            else:
                workers = [stack.enter_context(closing(LocalWorker())) for _ in range(count)]
            self.size = len(workers)
            self._spools: set[Spool] = set()
            stack.callback(self._close_spools)
            # Each thread borrows a worker, and waits for its reply.
            self._threads = futures.ThreadPoolExecutor(self.size, "mmw-jcr pool")
            stack.callback(self._threads.shutdown, cancel_futures=True)
            self._idle: queue.SimpleQueue[calls.Worker] = queue.SimpleQueue()
            for worker in workers:
                self._idle.put(worker)
                stack.callback(worker.stop)
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop all work at once. It is safe to call this twice."""
        self._failure = self._failure or JcrError("the workers stopped when their source was closed")
        self._resources.close()

    def check(self) -> None:
        """Raise a JcrError if any worker has been lost, or if the pool is closed."""
        if self._failure:
            raise self._failure

    def submit(self, function: Callable[..., T], *arguments: Any) -> Call[T]:
        """Call ``function`` on the next free worker. The arguments are copied now, so they may then change."""
        request = calls.request_for(function, *arguments)
        return Call(self, self._on_free_worker(lambda worker: self._call(worker, request)))

    def as_completed(self, function: Callable[..., T], jobs: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """The value of ``function(*job)`` for each job, as soon as it is ready."""
        waiting = {self.submit(function, *job)._reply for job in jobs}
        while waiting:
            done, waiting = futures.wait(waiting, _POLL_S, futures.FIRST_COMPLETED)
            yield from (calls.value_of(reply.result()) for reply in done)

    def stream(self, function: Callable[..., Iterator[T]], *arguments: Any) -> Iterator[T]:
        """Start a generator on the next free worker, and give its items as they come.

        It runs to its end whether or not they are taken. Meanwhile they wait on this computer's disk.
        """
        key, spool = f"{self._name}-{next(self._stream_numbers)}", Spool()
        self._spools.add(spool)
        start = calls.request_for(calls.start_stream, key, function, *arguments)
        advance = calls.request_for(calls.advance_stream, key)

        def fill(worker: calls.Worker) -> None:
            calls.value_of(self._call(worker, start))
            while item := calls.value_of(self._call(worker, advance)):
                spool.append(item)

        filling = self._on_free_worker(fill)
        filling.add_done_callback(lambda _: spool.end())

        def items() -> Iterator[T]:
            while spool.wait(_POLL_S):
                yield spool.take()
            self._spools.remove(spool)
            spool.close()
            filling.result()

        return items()

    def _call(self, worker: calls.Worker, request: bytes) -> bytes:
        try:
            return worker.call(request)
        except JcrError as error:
            self._failure = self._failure or error
            raise

    def _on_free_worker(self, job: Callable[[calls.Worker], T]) -> futures.Future[T]:
        self.check()

        def run() -> T:
            worker = self._idle.get_nowait()  # there are as many workers as threads
            try:
                return job(worker)
            finally:
                self._idle.put(worker)

        return self._threads.submit(run)

    def _close_spools(self) -> None:
        for spool in self._spools:
            spool.close()
