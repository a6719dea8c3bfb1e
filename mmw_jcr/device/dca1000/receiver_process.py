"""The receiver process: socket to ring, and ring to recording. ``SampleReceiver`` starts and commands it."""

import multiprocessing
import os
import select
import signal
import socket
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection as Pipe
from typing import Any, Protocol

from mmw_jcr.adc import Frame
from mmw_jcr.config import Symbol
from mmw_jcr.device.connection import Address
from mmw_jcr.device.dca1000.assembler import Assembler
from mmw_jcr.device.dca1000.card import bind
from mmw_jcr.device.dca1000.ring import Counter, Ring
from mmw_jcr.errors import DataError, JcrError

_BATCH = 1024
_NAP_S = 0.001
_NAP_NEEDS_BYTES = 2**21
_CHECK_S = 0.005


class Sink(Protocol):
    """Takes every frame, as a ``RecordingWriter`` does. It is pickled unopened and works in this process."""

    def open(self) -> None: ...

    def write(self, frame: Frame, unix_s: float | None = None) -> None: ...

    def discard(self) -> None:
        """Close, leaving nothing behind if no frame came."""


class Stamps:
    """Gives each frame, in order, the last symbol that the board had been told to send when it arrived.

    It keeps at most one symbol for each of the ring's ``slots``, since older frames can no longer be read.
    """

    def __init__(self, slots: int) -> None:
        self._coming: deque[tuple[int, Symbol | None]] = deque(maxlen=slots + 1)
        self._symbol: Symbol | None = None
        self.lock = threading.RLock()

    def add(self, first_index: int, symbol: Symbol | None) -> None:
        with self.lock:
            if self._coming and self._coming[-1][0] == first_index:  # no frame had that symbol
                self._coming.pop()
            self._coming.append((first_index, symbol))

    def apply(self, frame: Frame) -> Frame:
        with self.lock:
            while self._coming and self._coming[0][0] <= frame.index:
                self._symbol = self._coming.popleft()[1]
        return replace(frame, sent=self._symbol) if self._symbol else frame


def enlarge_buffer(udp: socket.socket) -> int:
    """Ask for a large receive buffer, and return the size that was granted."""
    for power in range(26, 16, -1):  # macOS refuses too large a size; Linux caps it silently
        with suppress(OSError):
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**power)
            break
    reported = udp.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
    return reported // 2 if sys.platform == "linux" else reported  # Linux counts its book-keeping too


def parent_check() -> Callable[[], bool]:
    """A quick test of whether the process that started this one still runs.

    On Windows ``os.getppid`` can take milliseconds and keeps its value after the parent's end, so the parent's
    handle is asked there. Elsewhere the handle is a pipe, which a forked sibling could hold open.
    """
    if sys.platform == "win32" and (parent := multiprocessing.parent_process()):
        return parent.is_alive
    first = os.getppid()
    return lambda: os.getppid() == first


class _Recorder(threading.Thread):
    """Writes each published frame straight from the ring, so that a slow disk does not stall the socket."""

    def __init__(self, ring: Ring, sink: Sink, stamps: Stamps) -> None:
        super().__init__(daemon=True)
        self._ring, self._sink, self._stamps = ring, sink, stamps
        published = ring.counters[Counter.PUBLISHED]
        self.next_index = published + -published % len(ring.sizes)
        self.end_index: int | None = None
        self.error: JcrError | None = None
        ring.counters[Counter.RECORDED_FRAMES] = 0

    def run(self) -> None:
        counters = self._ring.counters
        try:
            try:
                while self.end_index is None or self.next_index < self.end_index:
                    if self.next_index < counters[Counter.PUBLISHED]:
                        frame, unix_s = self._ring.peek(self.next_index)
                        self._sink.write(self._stamps.apply(frame), unix_s)
                        self.next_index += 1
                        counters[Counter.RECORDED_FRAMES] += 1
                    else:
                        time.sleep(_CHECK_S)
            finally:
                self._sink.discard()
        except Exception as error:
            self.error = error if isinstance(error, JcrError) else DataError(f"recording failed: {error!r}")


class _ReceiverProcess:
    """Each public method but ``serve`` is a request that the parent can make."""

    def __init__(self, udp: socket.socket, ring: Ring, periods_s: Sequence[float], triggered: bool) -> None:
        self._udp, self._ring = udp, ring
        self._assembler = Assembler(ring, periods_s, triggered=triggered, make_room=self._make_room)
        self._buffer = memoryview(bytearray(2**16))
        self._recorder: _Recorder | None = None
        self._stamps = Stamps(ring.slots)

    def serve(self, pipe: Pipe, may_nap: bool) -> None:
        """Run until the parent closes the pipe or dies."""
        parent_is_alive, checked_s = parent_check(), 0.0
        while True:
            count = self._drain()
            if count == 0:
                select.select([self._udp], [], [], _CHECK_S)
            elif count < _BATCH and may_nap:
                time.sleep(_NAP_S)  # being woken for each packet costs more than the packet
            if time.perf_counter() - checked_s < _CHECK_S:
                continue
            checked_s = time.perf_counter()
            if not parent_is_alive():
                return
            if self._recorder and not self._recorder.is_alive():
                recorder, self._recorder = self._recorder, None
                if recorder.error:
                    pipe.send(("fault", recorder.error))
                elif recorder.end_index is not None:
                    pipe.send(("recorded", None))
            if pipe.poll():
                name, arguments = pipe.recv()
                try:
                    pipe.send(("done", getattr(self, name)(*arguments)))
                except JcrError as error:
                    pipe.send(("refused", error))

    def _drain(self) -> int:
        receive, feed, buffer = self._udp.recv_into, self._assembler.feed, self._buffer
        count = 0
        try:
            while count < _BATCH:
                feed(buffer[: receive(buffer)])
                count += 1
        except (BlockingIOError, ConnectionError):
            self._assembler.idle()
        self._ring.counters[Counter.PACKETS] += count
        return count

    def _make_room(self, position: int) -> None:
        """If the disk is a whole ring behind, wait: packets lost meanwhile are at least flagged."""
        ring, recorder = self._ring, self._recorder
        while recorder and recorder.is_alive() and ring.start(recorder.next_index) + ring.size < position:
            time.sleep(_NAP_S)

    def begin(self, frames: int | None) -> int:
        with suppress(BlockingIOError, ConnectionError):
            for _ in range(64 * _BATCH):  # leftovers of an earlier run
                self._udp.recv_into(self._buffer)
        self._assembler.begin(frames)
        return int(self._ring.counters[Counter.PUBLISHED])

    def retime(self) -> None:
        self._assembler.retime()

    def stamp(self, symbol: Symbol | None) -> int:
        first_index = int(self._ring.counters[Counter.PUBLISHED])
        self._stamps.add(first_index, symbol)
        return first_index

    def finish(self, pad: bool, drain: bool) -> None:
        for _ in range(64 if drain else 0):
            if self._drain() < _BATCH:
                break
        self._assembler.finish(pad=pad)

    def record(self, sink: Sink) -> None:
        sink.open()
        self._recorder = _Recorder(self._ring, sink, self._stamps)
        self._recorder.start()

    def stop_recording(self) -> bool:
        """Whether there is a recording, whose end will be reported."""
        if self._recorder:
            self._recorder.end_index = self._ring.counters[Counter.PUBLISHED]
        return self._recorder is not None

    def close(self) -> None:
        self._assembler.finish(pad=False)
        self.stop_recording()
        if self._recorder:
            self._recorder.join()


def run(pipe: Pipe, address: Address, ring: Ring, *timing: Any) -> None:
    """The process's whole life."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process; the parent stops in order
    with suppress(EOFError, ConnectionError):
        try:
            udp = bind(address)
        except JcrError as error:
            pipe.send(("refused", error))
            return
        with udp:
            udp.setblocking(False)
            granted = enlarge_buffer(udp)
            process = _ReceiverProcess(udp, ring, *timing)
            pipe.send(("done", granted))
            try:
                process.serve(pipe, granted >= _NAP_NEEDS_BYTES)
            finally:
                udp.close()  # the next capture may want the port while the disk catches up
                process.close()
