"""Where the package's notes and warnings go: to standard error, or into a list while they must wait their turn."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Notice = tuple[int, str]
"""A level of ``logging``, and the message."""

_kept: ContextVar[list[Notice] | None] = ContextVar("kept notices", default=None)


class _Handler(logging.Handler):
    """Writes to whatever ``sys.stderr`` is now, which a progress bar may have replaced."""

    def emit(self, record: logging.LogRecord) -> None:
        if (kept := _kept.get()) is not None:
            kept.append((record.levelno, record.getMessage()))
        else:
            prefix = "warning" if record.levelno >= logging.WARNING else "note"
            print(f"{prefix}: {record.getMessage()}", file=sys.stderr)


_PACKAGE, _HANDLER = logging.getLogger("mmw_jcr"), _Handler()


def _listen() -> None:
    _PACKAGE.addHandler(_HANDLER)  # which does nothing if it is there
    _PACKAGE.setLevel(logging.INFO)


@contextmanager
def printing_notices() -> Iterator[None]:
    """Print them during a command, and leave the logger as it was."""
    level = _PACKAGE.level
    _listen()
    try:
        yield
    finally:
        _PACKAGE.removeHandler(_HANDLER)
        _PACKAGE.setLevel(level)


@contextmanager
def keeping_notices() -> Iterator[list[Notice]]:
    """Collect this thread's in a list, and print none. It also works in a worker, which runs no command."""
    _listen()
    kept: list[Notice] = []
    token = _kept.set(kept)
    try:
        yield kept
    finally:
        _kept.reset(token)
