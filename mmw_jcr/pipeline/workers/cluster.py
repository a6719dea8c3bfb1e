"""The workers of a Dask cluster."""

import logging
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from mmw_jcr import __version__, fast
from mmw_jcr.errors import ConfigError, JcrError
from mmw_jcr.pipeline.heap import keep_heap_under_dask
from mmw_jcr.pipeline.workers import calls

log = logging.getLogger(__name__)

_CONNECT_TIMEOUT_S = 10
_TRANSFER_TIMEOUT_S = 120
_POLL_S = 0.5
_REQUESTS_A_THREAD = 2  # one travels while the other is worked on


def connect(address: str) -> Any:
    """A ``distributed.Client`` of the scheduler at that address, once it has a worker."""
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


@contextmanager
def cluster_workers(address: str, stream_prefix: str) -> Iterator[list["ClusterWorker"]]:
    """The workers that the cluster has now. At the end they drop the streams whose names have that prefix."""
    # Dask advises loading data on the workers, but these need not see the file.
    warnings.filterwarnings("ignore", "Sending large graph")
    with connect(address) as client:
        _prepare_workers(client)
        threads = client.nthreads(callback_timeout=_CONNECT_TIMEOUT_S)
        try:
            yield [
                ClusterWorker(client, worker)
                for turn in range(_REQUESTS_A_THREAD * max(threads.values()))
                for worker, count in threads.items()
                if turn < _REQUESTS_A_THREAD * count
            ]
        finally:
            with suppress(Exception):  # the cluster may be gone
                client.run(calls.drop_streams, stream_prefix, callback_timeout=_CONNECT_TIMEOUT_S)


def installed() -> str:
    """What decides the last digits of this process's results."""
    kernels, extra = ("with" if loaded else "without" for loaded in (fast.kernels(), fast.extra()))
    return f"mmw-jcr {__version__} {kernels} the C kernels and {extra} the fast extra"


def _prepare_workers(client: Any) -> None:
    """Check that they run this installation, and let them keep their working memory."""
    try:
        theirs = {*client.run(installed, callback_timeout=_TRANSFER_TIMEOUT_S).values()}
        client.run(keep_heap_under_dask, callback_timeout=_TRANSFER_TIMEOUT_S)
    except Exception as error:
        raise ConfigError(
            f"the cluster cannot run mmw-jcr {__version__} ({error!r}); install that version for its "
            "scheduler and for every worker"
        ) from None
    if others := theirs - {installed()}:
        log.warning(
            "this computer has %s, but a worker has %s, so results may differ from those of one process",
            *(installed(), min(others)),
        )


class ClusterWorker:
    """Sends its requests to one Dask worker, since a stream stays on the worker that started it.

    Args:
        client: A ``distributed.Client``.
        address: The Dask worker's address.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address, self._stopped = client, address, False

    def call(self, request: bytes) -> bytes:
        """Send a request, and wait for the reply."""
        if self._stopped:
            raise self._lost("the pool was closed")
        try:
            return self._reply(self._client.submit(calls.answer, request, workers=self._address, pure=False))
        except JcrError:
            raise
        except Exception as error:  # Dask has many, for a lost scheduler, worker or connection
            raise self._lost(type(error).__name__) from None

    def stop(self) -> None:
        """Give up waiting. The Dask worker itself goes on running."""
        self._stopped = True

    def _reply(self, future: Any) -> bytes:
        done, deadline = threading.Event(), time.monotonic() + calls.STALL_TIMEOUT_S
        future.add_done_callback(lambda _: done.set())
        while not done.wait(_POLL_S):
            if self._stopped or time.monotonic() > deadline:
                raise calls.stalled()
            if self._address not in self._client.nthreads(callback_timeout=_TRANSFER_TIMEOUT_S):
                raise self._lost("it has left the cluster")
        return bytes(future.result(_TRANSFER_TIMEOUT_S))

    def _lost(self, cause: str) -> JcrError:
        return JcrError(
            f"the Dask worker at {self._address} was lost ({cause}); its log and the scheduler's say why"
        )
