"""Receiving samples in a process of their own, where busy Python in this one cannot make them wait."""

import logging
import multiprocessing
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

from mmw_jcr.adc import Frame
from mmw_jcr.adc.wire import PAYLOAD_BYTES
from mmw_jcr.config import Profile, Symbol
from mmw_jcr.device.connection import Address
from mmw_jcr.device.dca1000 import receiver_process
from mmw_jcr.device.dca1000.receiver_process import Sink, Stamps
from mmw_jcr.device.dca1000.ring import Counter, Ring
from mmw_jcr.errors import DataError, DeviceError, JcrError

log = logging.getLogger(__name__)

RING_BYTES = 2**27
_ANSWER_S = 60.0  # covers starting Python, or a disk that is a whole ring behind
_ENOUGH_BUFFER_BYTES = 2**22
_starting = threading.Lock()


@dataclass(frozen=True)
class Counters:
    """What has happened since the radar was opened."""

    frames: int = 0
    damaged_frames: int = 0
    skipped_frames: int = 0  # not yielded, because the consumer was too slow; a recording has them
    recorded_frames: int = 0  # in the current or last recording
    packets: int = 0
    lost_packets: int = 0  # ``lost_bytes`` in full packets, rounded up
    lost_bytes: int = 0
    reordered_packets: int = 0
    discarded_packets: int = 0  # duplicates, strays, and those that came too late
    restarts: int = 0  # of the card's byte count, within a run


def buffer_advice(granted_bytes: int, frame_bytes: int | None = None) -> str | None:
    """What to do about a socket buffer that holds less than two frames, or None if it is large enough."""
    wanted = min(2 * frame_bytes, _ENOUGH_BUFFER_BYTES) if frame_bytes else _ENOUGH_BUFFER_BYTES
    if granted_bytes >= wanted:
        return None
    remedy = {
        "linux": "run `sudo sysctl -w net.core.rmem_max=67108864`",
        "darwin": "run `sudo sysctl -w kern.ipc.maxsockbuf=16777216`",
    }.get(sys.platform, "raise the network adapter's receive buffers")
    return (
        f"the system grants a receive buffer of {granted_bytes // 1024} KiB where {wanted // 1024} KiB "
        f"is wanted, so packets may be lost; {remedy}"
    )


class SampleReceiver:
    """Turns the packets that reach ``address`` into frames of those sub-frame ``profiles``."""

    def __init__(self, address: Address, profiles: Sequence[Profile], ring_bytes: int = RING_BYTES) -> None:
        self._address, self._profiles, self._ring_bytes = address, profiles, ring_bytes
        self._lock = threading.RLock()
        self._process: multiprocessing.process.BaseProcess | None = None
        self._fault: JcrError | None = None
        self._next_index = self._skipped = 0
        self.recording = False

    def open(self) -> None:
        context = multiprocessing.get_context("spawn")
        sizes = [profile.frame_bytes for profile in self._profiles]
        self._ring = Ring(sizes, self._ring_bytes, context.RawArray)
        self._stamps = Stamps(self._ring.slots)
        self._pipe, theirs = context.Pipe()
        periods_s = [profile.frame_period_s for profile in self._profiles]
        arguments = (theirs, self._address, self._ring, periods_s, self._profiles[0].trigger == "hardware")
        process = context.Process(
            target=receiver_process.run, args=arguments, name="mmw-jcr receiver", daemon=True
        )
        with theirs, _bare_child():
            process.start()
        self._process = process
        try:
            granted_bytes = self._answer()
        except BaseException:
            self.close()
            raise
        if advice := buffer_advice(granted_bytes, max(sizes)):
            log.warning("%s", advice)

    def close(self) -> None:
        """End the process, which first finishes any recording."""
        with self._lock:
            process, self._process, self.recording = self._process, None, False
            if process is not None:
                self._pipe.close()
                process.join(_ANSWER_S)
                process.kill()

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    @property
    def published(self) -> int:
        """Frames finished so far."""
        return int(self._ring.counters[Counter.PUBLISHED])

    @property
    def position(self) -> int:
        """Bytes of the stream so far."""
        return int(self._ring.counters[Counter.POSITION])

    @property
    def unread(self) -> int:
        return self.published - self._next_index

    @property
    def counters(self) -> Counters:
        values = {counter.name.lower(): self._ring.counters[counter] for counter in Counter}
        return Counters(
            frames=values["published"],
            skipped_frames=self._skipped,
            lost_packets=-(-values["lost_bytes"] // PAYLOAD_BYTES),
            **{name: value for name, value in values.items() if hasattr(Counters, name)},
        )

    def bytes_before(self, index: int) -> int:
        return self._ring.start(index)

    def begin(self, frames: int | None) -> int:
        """Drop leftovers and expect byte 0 of at most that many frames. Returns the first one's index."""
        return int(self._request("begin", frames))

    def retime(self) -> None:
        """Say that the radar has paused, so that the next frame is timed by its arrival."""
        self._request("retime")

    def stamp(self, symbol: Symbol | None) -> None:
        """Make ``symbol`` the ``sent`` of every frame that is finished from now on."""
        with self._stamps.lock:  # or a frame could be read between the answer and its use
            self._stamps.add(self._request("stamp", symbol), symbol)

    def finish(self, *, pad: bool, drain: bool = False) -> None:
        """End the run. A last frame that is cut short is zero-filled with ``pad``, or else dropped.

        With ``pad`` or ``drain``, the packets that wait in the socket are taken in first.
        """
        self._request("finish", pad, pad or drain)

    def record(self, sink: Sink) -> None:
        with self._lock:
            if self.recording:
                raise DataError("a recording is already running; stop it first")
            self._request("record", sink)
            self.recording = True

    def stop_recording(self) -> None:
        """Return once the sink has every frame finished so far, and is closed."""
        with self._lock:
            if self.recording and self._request("stop_recording"):
                while self.recording:
                    self._take(_ANSWER_S)
            self._raise_fault()

    def poll(self) -> None:
        """Raise if the recording has failed or the process has died."""
        with self._lock:
            self._take(0.0)
            self._raise_fault()

    def _raise_fault(self) -> None:
        fault, self._fault = self._fault, None
        if fault:
            raise fault

    def read(self) -> Frame | None:
        """The next frame, or None if none is ready. If the ring has overtaken it, the newest instead."""
        while self.unread > 0:
            frame, _ = self._ring.peek(self._next_index)
            frame = replace(frame, data=bytes(frame.data))
            if self._ring.holds(frame.index):
                self._next_index += 1
                return self._stamps.apply(frame)
            jump = max(self.unread - 1, 1)
            self._skipped += jump
            self._next_index += jump
        return None

    def drop_unread(self) -> None:
        self._next_index = self.published

    def _request(self, name: str, *arguments: Any) -> Any:
        with self._lock, _uninterrupted():
            try:
                self._pipe.send((name, arguments))
            except OSError:
                raise self._gone() from None
            return self._answer()

    def _answer(self) -> Any:
        while True:
            kind, value = self._take(_ANSWER_S)
            if kind == "refused":
                raise value
            if kind == "done":
                return value

    def _take(self, wait_s: float) -> tuple[str, Any]:
        try:
            kind, value = self._pipe.recv() if self._pipe.poll(wait_s) else ("nothing", None)
        except (EOFError, OSError):
            self.recording = False
            raise self._gone() from None
        if kind == "nothing" and wait_s:
            raise DeviceError(f"the receiver process has not answered for {wait_s:g} s; is the disk stuck?")
        if kind in ("fault", "recorded"):
            self._fault, self.recording = value, False
        return kind, value

    def _gone(self) -> DeviceError:
        code = f" with code {self._process.exitcode}" if self._process and self._process.exitcode else ""
        return DeviceError(f"the receiver process has ended{code}; frames recorded so far are safe")


@contextmanager
def _bare_child() -> Iterator[None]:
    """Keep ``spawn`` from running the user's script again, which would need a ``__main__`` guard."""
    with (
        _starting,
        _on_interrupt(signal.SIG_IGN),
    ):  # inherited, so that Ctrl-C spares a child that is starting
        main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = main


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C, which between a request and its answer would pair later answers wrongly."""
    caught: list[Any] = []
    try:
        with _on_interrupt(lambda *arguments: caught.append(arguments)):
            yield
    finally:
        if caught:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def _on_interrupt(handler: Any) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    previous = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
