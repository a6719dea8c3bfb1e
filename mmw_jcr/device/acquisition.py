"""Starting, supervising and stopping the board, the card and the receiver process in the right order."""

import logging
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace

from mmw_jcr.config import Profile
from mmw_jcr.device.board_control import BoardControl
from mmw_jcr.device.connection import Connection
from mmw_jcr.device.dca1000.card import CaptureCard
from mmw_jcr.device.dca1000.packets import FLUSH_S, CardCommand, Status
from mmw_jcr.device.dca1000.receiver import SampleReceiver
from mmw_jcr.device.firmware.lines import command_name
from mmw_jcr.device.uart.console import NoPromptError, NoReplyError
from mmw_jcr.device.watchdog import FLUSHED_S, Watchdog
from mmw_jcr.errors import DeviceError, JcrError

log = logging.getLogger(__name__)

_WATCH_S = 0.02
_LAST_PULSE_S = 0.5  # how much longer than two frames a stop waits for its trigger pulse


@dataclass(frozen=True)
class Run:
    """What one run is started with."""

    lines: Sequence[str]
    profiles: Sequence[Profile]  # one for each sub-frame
    frames: int | None
    packet_delay_us: float

    @property
    def period_s(self) -> float:
        """The time from one frame to the next, with all its sub-frames."""
        return sum(profile.frame_period_s for profile in self.profiles)

    @property
    def triggered(self) -> bool:
        return self.profiles[0].trigger == "hardware"


class Acquisition:
    """The open parts of a kit. Callers hold ``lock``, which the supervising thread takes as well.

    Attributes:
        fault: What ended the last run, until somebody has raised it.
    """

    def __init__(self, connection: Connection, lock: "threading.RLock") -> None:
        self._connection, self._lock = connection, lock
        self._resources, self._closed = ExitStack(), threading.Event()
        self.running = False
        self.fault: Exception | None = None
        self._board_fault: DeviceError | None = None

    @property
    def closed(self) -> bool:
        return self._closed.is_set()

    def connect(self) -> None:
        """Find the card and the board."""
        self._card = CaptureCard(self._connection)
        self._card.open()
        self._resources.callback(self._card.close)
        fresh = self._connection.reset
        try:
            self.board = BoardControl.connect(self._connection)
        except NoPromptError:
            if fresh:
                raise
            log.info("the board gives no prompt, as after a failed assertion, so the card resets it")
            self._card.reset_radar()
            self.board, fresh = BoardControl.connect(self._connection), True
        self._resources.callback(self.board.console.close)
        if fresh:
            self.board.take_as_fresh()

    def listen(self, profiles: Sequence[Profile], ring_bytes: int) -> None:
        """Start the receiver process, and the thread that supervises each run."""
        address = self._connection.host, self._connection.data_port
        self.receiver = SampleReceiver(address, profiles, ring_bytes)
        self.receiver.open()
        self._resources.callback(self.receiver.close)
        self._watcher = threading.Thread(target=self._watch, name="mmw-jcr watch", daemon=True)
        self._watcher.start()

    def close(self) -> None:
        """Stop the radar, finish any recording, and free the ports."""
        if self.closed:
            return
        try:
            self.end(flush=self.receiver.recording)
            self.receiver.stop_recording()
            if self.fault:  # no iteration came to raise it
                log.warning("%s", self.fault)
        finally:
            self.release()

    def abandon(self) -> None:
        """Close on behalf of an owner that no longer exists. The garbage collector may call from any thread."""
        if threading.current_thread() is self._watcher:  # it may be in the middle of a step
            threading.Thread(target=self.abandon, name="mmw-jcr close").start()
            return
        with self._lock, suppress(JcrError):
            self.close()

    def release(self) -> None:
        """Free whatever has been opened so far."""
        self.running = False
        self._closed.set()
        self._resources.close()

    def start(self, run: Run) -> None:
        """Configure the card and the board, and start both. The board is reset first if it needs that."""
        self._run = run
        try:
            self.board.await_boot()
            if ready := not self.board.needs_reset(run.lines):
                self.board.stop()
        except DeviceError as error:
            log.info("%s", error)
            ready = False
        if not ready:
            log.info("the card resets the radar, so that nothing of an earlier run remains in its firmware")
            self.board.reset(lambda: self._card.command(CardCommand.RESET_RADAR))
            self.board.await_boot()
            self.board.stop()  # in case the reset did not reach it
        self._prepare_card()
        self.board.configure(run.lines)
        self._begin()

    def _prepare_card(self) -> None:
        profile = self._run.profiles[0]
        self._card.prepare(profile.layout.lanes, self.board.image.word_bits, self._run.packet_delay_us)

    def _begin(self) -> None:
        """Byte 0 begins a frame only because the card starts first and the radar second."""
        self._watchdog = Watchdog(self.receiver, self._run.profiles, self._connection, self._run.frames)
        self._board_fault = None
        try:
            self._card.command(CardCommand.START_RECORD)
            self.board.start()
        except BaseException as error:
            with suppress(JcrError):
                if not isinstance(error, JcrError):  # interrupted, so the radar may well have started
                    self._stop_radar()
                self._card.command(CardCommand.STOP_RECORD, check=False)
                self.receiver.finish(pad=False)
            raise
        self._watchdog.restart_clock()
        self.fault, self.running = None, True

    def change(self, lines: Sequence[str]) -> None:
        """Give the running radar other lines, which leave the size and the timing of its frames as they are."""
        changed = [line for line in lines if line not in self._run.lines]
        self._run = replace(self._run, lines=lines)
        try:
            if changed and set(map(command_name, changed)) <= set(self.board.image.control.live_commands):
                for line in changed:
                    self.board.send(line)
            elif self.board.image.stop_waits and not self.board.needs_reset(lines):
                self._restart_radar()
            else:  # a frame that is cut short would shift all later ones, so the card must count anew
                self.end(flush=True)
                self.start(self._run)
        except JcrError:
            self.end(flush=False)
            raise

    def _restart_radar(self) -> None:
        """Stop, configure and start the radar between two frames, while the card records on."""
        self.board.stop()
        stopped_s = time.perf_counter()
        self.board.configure(self._run.lines)
        self._card.poll()
        if Status.RECORD_COMPLETED in self._card.status or time.perf_counter() - stopped_s > FLUSH_S / 2:
            # After so long a pause the card ends its run, or is about to.
            self.receiver.finish(pad=self._await_flush())
            self._prepare_card()
            return self._begin()
        self.receiver.retime()
        self.board.start()
        return self._watchdog.restart_clock()

    def _watch(self) -> None:
        """End a run on time, and on a fault, also while the consumer is busy."""
        while not self._closed.wait(_WATCH_S):
            with self._lock:
                try:
                    if self.running:
                        self._supervise()
                except Exception as error:
                    self.fault = error
                    with suppress(JcrError):
                        self.end(flush=False)

    def _supervise(self) -> None:
        self.receiver.poll()
        watchdog = self._watchdog
        if watchdog.has_all_frames:
            return self.end(flush=False)
        self._card.poll()
        try:
            if not self._board_fault:
                self.board.console.poll()
        except DeviceError as error:  # as long as samples still come, they are worth having
            self._board_fault = error
        completed = Status.RECORD_COMPLETED in self._card.status
        if not watchdog.has_dried_up(card_completed=completed, board_failed=bool(self._board_fault)):
            return None
        if self._board_fault or not watchdog.nearly_done:
            self.fault = self._board_fault or watchdog.silence()
        return self.end(flush=False, pad=self.fault is None)

    def end(self, *, flush: bool, pad: bool = False) -> None:
        """Stop the radar, then the card. Whatever fails, the frames so far stay readable.

        Args:
            flush: Wait for the end of the last frame, which the card holds back for 2 s.
            pad: Without ``flush``, keep a last frame that is cut short, and fill it with zeros.
        """
        if not self.running:
            return
        try:
            if not flush:
                with suppress(JcrError):  # raised again below, once the radar is quiet
                    self.receiver.finish(pad=pad)
            self._card.status &= ~Status.RECORD_COMPLETED
            flushed = self._stop_radar() and flush and self._await_flush()
            self._tell_card(CardCommand.STOP_RECORD)
            self.receiver.finish(pad=flushed and self.board.image.stop_waits, drain=flushed)
        finally:
            self.running = False

    def _stop_radar(self) -> bool:
        """Stop the radar by command, or else by a reset. Returns whether its stream ended in good order.

        With a hardware trigger, a stop takes effect only at the next pulse, which may never come. The demos
        then never answer, and firmware that does not wait answers while it is still armed.
        """
        run, in_order = self._run, False
        pulse_s = min(2 * run.period_s + _LAST_PULSE_S, self._connection.timeout_s)
        try:
            if self._board_fault:
                raise self._board_fault
            self.board.stop(run.period_s, pulse_s if run.triggered else None)
            if self.board.image.stop_waits or not run.triggered:
                return True
            in_order = True
        except DeviceError as error:
            in_order = run.triggered and isinstance(error, NoReplyError)
            if not in_order and error is not self.fault:
                log.warning("the radar could not be stopped, so the card resets it: %s", error)
        self.board.reset(lambda: self._tell_card(CardCommand.RESET_RADAR))
        return in_order

    def _tell_card(self, command: CardCommand) -> None:
        try:
            self._card.command(command, check=False)
        except DeviceError as error:
            log.warning("%s", error)

    def _await_flush(self) -> bool:
        """Whether the stream came to its end."""
        self._watchdog.restart_clock()
        deadline = time.perf_counter() + self._connection.timeout_s + FLUSHED_S
        while Status.RECORD_COMPLETED not in self._card.status and self._watchdog.quiet_s() < FLUSHED_S:
            if time.perf_counter() > deadline:
                return False
            time.sleep(_WATCH_S)
            try:
                self._card.poll()
            except DeviceError as error:
                self.fault = error
                return False
        return True
