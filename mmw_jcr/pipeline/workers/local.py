"""A worker on this computer: a new Python process that takes requests through a pipe of its own.

``multiprocessing`` would run the user's script again in each worker on Windows and macOS, and its pools share one
pipe, on which they wait for ever if a worker is killed in the middle of a long reply. This is the same on every
system, and the end of either process shows to the other as the end of a pipe.
"""

import math
import os
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO

from mmw_jcr.errors import JcrError
from mmw_jcr.pipeline.workers import calls

WORK_FOR_A_WORKER_S = 2.0
"""The least work that repays a new worker, whose start takes a second or two of a core's time."""

_LENGTH_BYTES = 8
_PIPE_BYTES = 2**20  # the most that Linux allows by default
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def core_count() -> int:
    """How many cores this process may use. A container sees all of its host's cores, but may have a quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota_us, period_us = map(int, _CPU_QUOTA.read_text().split())
    except (OSError, ValueError):  # there is no such file, or it says "max"
        return cores
    return min(cores, math.ceil(quota_us / period_us))


class LocalWorker:
    """Starts the process. It is outside the terminal's process group, so Ctrl-C reaches only its parent."""

    def __init__(self) -> None:
        # Our matrices are small, so BLAS threads would only take the other workers' cores.
        environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
        environment["PYTHONPATH"] = os.pathsep.join(map(str, sys.path))
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout
        _enlarge(self._requests)

    def call(self, request: bytes) -> bytes:
        """Send a request, and wait for the reply."""
        watchdog = threading.Timer(calls.STALL_TIMEOUT_S, self.stop)
        watchdog.daemon = True
        watchdog.start()
        try:
            _write(self._requests, request)
            return _read(self._replies)
        except (OSError, EOFError):
            watchdog.join(0.1)
            if not watchdog.is_alive():
                raise calls.stalled() from None
            raise JcrError("a worker died, perhaps out of memory; try fewer --workers") from None
        finally:
            watchdog.cancel()

    def stop(self) -> None:
        """End the process at once. It holds nothing that must be saved."""
        self._process.kill()

    def close(self) -> None:
        """End the process and release its pipes, once no call is under way."""
        self.stop()
        for pipe in (self._requests, self._replies):
            with suppress(OSError):
                pipe.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(10)


def serve() -> None:
    """The worker's own program: answer requests until the parent closes the pipe or dies."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    for standard in (0, 1):  # so that a stray print cannot damage a reply
        os.dup2(nothing, standard)
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        """A thread reads the pipe, so that its end is seen even in the middle of a long job."""
        try:
            while True:
                waiting.put(_read(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            _write(replies, calls.answer(waiting.get()))
    finally:
        os._exit(1)


def _write(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(_LENGTH_BYTES))
    pipe.write(message)
    pipe.flush()


def _read(pipe: IO[bytes]) -> bytes:
    size = int.from_bytes(pipe.read(_LENGTH_BYTES))
    message = pipe.read(size)
    if not size or len(message) < size:
        raise EOFError
    return message


def _enlarge(pipe: IO[bytes]) -> None:
    """Linux's pipes hold 64 KiB, and the two processes would take turns for each such piece of a frame."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
