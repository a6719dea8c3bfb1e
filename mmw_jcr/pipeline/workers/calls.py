"""A function call as bytes, which is all that passes between a pool and its workers."""

import pickle
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from mmw_jcr.errors import JcrError

STALL_TIMEOUT_S = 3600.0
"""A worker that gives no answer for this long is taken to hang. One job of a study can take many minutes."""

_streams: dict[str, Iterator[Any]] = {}  # in a worker: the generators that it is running for a pool


class Worker(Protocol):
    """One process, or one thread of a process, that answers one request at a time."""

    def call(self, request: bytes) -> bytes:
        """What ``answer`` gives in the worker. It raises a JcrError if the worker dies or hangs."""

    def stop(self) -> None:
        """Make a ``call`` in another thread end soon."""


def request_for(function: Callable[..., Any], *arguments: Any) -> bytes:
    """The request to call an importable function. It holds a copy of the arguments as they are now."""
    return pickle.dumps((function, arguments), pickle.HIGHEST_PROTOCOL)


def answer(request: bytes) -> bytes:
    """Make the call, in a worker. The reply holds its value or its error."""
    try:
        function, arguments = pickle.loads(request)
        return pickle.dumps((function(*arguments), None), pickle.HIGHEST_PROTOCOL)
    except (JcrError, OSError) as error:
        return pickle.dumps((None, error))
    except Exception as error:
        failure = JcrError(f"a worker failed with {error!r}; --workers 1 runs the same work in one process")
        return pickle.dumps((None, failure))


def value_of(reply: bytes) -> Any:
    """The value in a reply. If the call failed, its error is raised."""
    value, error = pickle.loads(reply)
    if error is not None:
        raise error
    return value


def stalled() -> JcrError:
    """The error for a worker that hangs."""
    return JcrError(
        f"a worker gave no answer for {STALL_TIMEOUT_S:g} s; check that its computer is not out of memory"
    )


def start_stream(key: str, function: Callable[..., Iterator[Any]], *arguments: Any) -> None:
    """In a worker: make a generator, which stays there under the name ``key``."""
    _streams[key] = function(*arguments)


def advance_stream(key: str) -> bytes | None:
    """In a worker: that generator's next item, pickled, or None at its end."""
    for item in _streams[key]:
        return pickle.dumps(item, pickle.HIGHEST_PROTOCOL)
    _streams.pop(key, None)
    return None


def drop_streams(prefix: str) -> None:
    """In a worker: forget the unfinished or failed generators whose names begin with ``prefix``."""
    for key in list(_streams):
        if key.startswith(prefix):
            _streams.pop(key, None)
