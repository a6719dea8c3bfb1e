"""The live radar: a board on a UART and a DCA1000 on Ethernet, as one source of frames."""

import logging
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress

from mmw_jcr.adc import Frame, Radar
from mmw_jcr.adc.wire import PAYLOAD_BYTES
from mmw_jcr.config import Board, ChirpTable, Profile, Role, Symbol
from mmw_jcr.device.board_control import BoardControl
from mmw_jcr.device.connection import Connection
from mmw_jcr.device.dca1000.card import CaptureCard
from mmw_jcr.device.dca1000.packets import FLUSH_S, Command, Status
from mmw_jcr.device.dca1000.receiver import RING_BYTES, Counters, SampleReceiver
from mmw_jcr.device.dca1000.receiver_process import Sink
from mmw_jcr.device.firmware.base import Firmware
from mmw_jcr.device.firmware.identity import Identity
from mmw_jcr.device.firmware.scripts import command_name
from mmw_jcr.device.plan import ConfigSource, Plan
from mmw_jcr.errors import ConfigError, DeviceError, JcrError

log = logging.getLogger(__name__)

_WATCH_S = 0.02
_READ_S = 0.002
_FLUSHED_S = FLUSH_S + 0.5
_CARD_TIMER_S = 30.0


class LiveRadar(Radar):
    """A kit. ``with`` connects to it; iterating starts it, and ends when it stops::

        with LiveRadar("awr1843-tdm", frames=100) as radar:
            radar.record(RecordingWriter("run1", radar.profiles, cfg_lines=radar.cfg_lines))
            for frame in radar: ...

    ``config`` is a name, a file, a Config or a Profile. A name or file without ``board`` is loaded for the
    board that answers. Each run yields at most ``frames``, and frame numbers go on from run to run. A fault
    is raised by the iteration, after the frames that came before it. Any thread may call the methods.
    """

    def __init__(
        self,
        config: ConfigSource,
        connection: Connection | None = None,
        *,
        board: str | Board | None = None,
        frames: int | None = None,
        table: ChirpTable | None = None,
        role: Role | None = None,
        demo_lines: Sequence[str] = (),
        ring_bytes: int = RING_BYTES,
    ) -> None:
        if frames is not None and frames < 1:
            raise ConfigError(f"the number of frames must be at least 1, not {frames}")
        self.connection = connection or Connection()
        self._plan = Plan.load(config, board, self.connection.shifter_sign)
        self.profile = self._plan.profiles[0]
        self.role = role or ("active" if self.profile.mimo.tx else "passive")
        self.cfg_lines: list[str] = []  # what the board is sent; known once open
        self.running = False
        self._frames, self._table, self._demo_lines, self._ring_bytes = frames, table, demo_lines, ring_bytes
        self._lock = threading.RLock()
        self._resources: ExitStack | None = None
        self._receiver: SampleReceiver | None = None
        self._fault: Exception | None = None

    @property
    def profiles(self) -> tuple[Profile, ...]:
        return self._plan.profiles

    @property
    def frame_count(self) -> int | None:
        return min(filter(None, (self._frames, self.profile.frames * len(self.profiles))), default=None)

    @property
    def identity(self) -> Identity:
        """Board and firmware, as found when the radar was opened."""
        if not self._receiver:
            raise DeviceError("the radar has not been opened; use it in a `with` block")
        return self._sensor.identity

    @property
    def counters(self) -> Counters:
        return self._receiver.counters if self._receiver else Counters()

    @property
    def recording(self) -> bool:
        return self._receiver is not None and self._receiver.recording

    def open(self) -> None:
        """Check the configuration, find card and board, and start the receiver process."""
        connection = self.connection
        with self._lock, ExitStack() as stack:
            if self._resources:
                return
            self._plan.check(connection, self._table)
            self.packet_delay_us = self._plan.delay_us(connection)
            self._card = CaptureCard(connection)
            self._card.open()
            stack.callback(self._card.close)
            self._sensor = BoardControl.connect(connection)
            stack.callback(self._sensor.console.close)
            plan = self._plan.for_board(self._sensor.identity, connection.shifter_sign)
            if plan is not self._plan:
                plan.check(connection, self._table)
                self._plan, self.profile = plan, plan.profiles[0]
            self.cfg_lines = plan.lines(self._sensor.identity, connection, self._table, self._demo_lines)
            receiver = SampleReceiver(
                (connection.host, connection.data_port), self.profiles, self._ring_bytes
            )
            receiver.open()
            stack.callback(receiver.close)
            closed = threading.Event()
            stack.callback(closed.set)
            threading.Thread(target=self._watch, args=(closed,), name="mmw-jcr watch", daemon=True).start()
            self._receiver, self._fault, self._resources = receiver, None, stack.pop_all()

    def close(self) -> None:
        """Stop the radar, finish any recording and release everything."""
        with self._lock:
            if not self._resources:
                return
            with self._resources:
                try:
                    self._end(flush=self.recording)
                    self.stop_recording()
                    if self._fault:  # no iteration came to raise it
                        log.warning("%s", self._fault)
                finally:
                    self._resources, self.running = None, False

    def start(self) -> None:
        """Start a run, unless one is going."""
        with self._lock:
            receiver = self._open_receiver()
            if not self.running:
                self._sensor.stop()
                self._prepare_card()
                self._sensor.configure(self.cfg_lines)
                self._begin(receiver)

    def _prepare_card(self) -> None:
        self._card.prepare(self.profile.layout.lanes, self.profile.adc_bits, self.packet_delay_us)

    def _begin(self, receiver: SampleReceiver) -> None:
        """Byte 0 begins a frame only because the card starts first and the radar second."""
        self._first_index = receiver.begin(self.frame_count)
        self._board_fault: DeviceError | None = None
        try:
            self._card.command(Command.START_RECORD)
            self._sensor.start()
        except BaseException as error:
            with suppress(JcrError):
                if not isinstance(error, JcrError):  # interrupted, so the radar may well have started
                    self._sensor.stop()
                self._card.command(Command.STOP_RECORD, check=False)
                receiver.finish(pad=False)
            raise
        self._position, self._moved_s = self._start(receiver), time.monotonic()
        self._fault, self.running = None, True

    def stop(self) -> None:
        """Stop without loss, which takes up to 2.5 s: the card holds the last frame's end back."""
        with self._lock:
            self._end(flush=True)

    def transmit(self, table: ChirpTable | None, symbol: Symbol | None = None) -> None:
        """Send ``table`` (None for the profile's own) in every frame from now on, or from the next start.

        The Studio CLI firmware takes new profiles while it runs, though nobody can tell in which frame.
        Otherwise the radar pauses to be configured, while the card and any recording go on. Frames that
        arrive from now on have ``symbol`` as their ``sent``, although the first few still hold the old table.
        """
        with self._lock:
            receiver, identity, old = self._open_receiver(), self.identity, self.cfg_lines
            lines = self._plan.lines(identity, self.connection, table, self._demo_lines)
            self.cfg_lines, self._table = lines, table
            receiver.stamp(symbol)
            if not self.running or lines == old:
                return
            changed = [line for line in lines if line not in old]
            try:
                if identity.firmware is Firmware.STUDIO and set(map(command_name, changed)) == {"profileCfg"}:
                    self._sensor.configure(changed)
                    return
                self._sensor.stop()
                stopped_s = time.monotonic()
                self._sensor.configure(lines)
                self._card.poll()
                if Status.RECORD_COMPLETED in self._card.status or time.monotonic() - stopped_s > FLUSH_S / 2:
                    # After so long a pause the card ends its run, or is about to.
                    receiver.finish(pad=self._await_flush(receiver))
                    self._prepare_card()
                    self._begin(receiver)
                    return
                receiver.retime()
                self._sensor.start()
                self._moved_s = time.monotonic()
            except JcrError:
                self._end(flush=False)
                raise

    def retune(self, profile: Profile) -> None:
        """End any run at once, drop its unread frames, and use ``profile`` from the next start.

        This spares opening the kit again. Board, frame size, frame period and trigger must stay the same.
        """
        with self._lock:
            receiver, plan = self._open_receiver(), Plan.load(profile, None, self.connection.shifter_sign)
            old, new = (
                [(one.board, one.frame_bytes, one.frame_period_s, one.trigger) for one in profiles]
                for profiles in (self.profiles, plan.profiles)
            )
            if old != new:
                raise ConfigError("retuning cannot change the board, frame size, frame period or trigger")
            if self.recording:
                raise ConfigError("a recording holds one profile; stop it before retuning")
            plan.check(self.connection)
            lines = plan.lines(self.identity, self.connection, None, self._demo_lines)
            self._end(flush=False)
            receiver.drop_unread()
            receiver.stamp(None)
            self._plan, self.profile, self.cfg_lines, self._table = plan, plan.profiles[0], lines, None

    def record(self, sink: Sink) -> None:
        """Give an unopened ``RecordingWriter`` every frame from now on, however slow the consumer is."""
        with self._lock:
            self._open_receiver().record(sink)

    def stop_recording(self) -> None:
        with self._lock:
            self._open_receiver().stop_recording()

    def __iter__(self) -> Iterator[Frame]:
        with self._lock:
            receiver = self._open_receiver()
            if not (receiver.unread or self._fault):
                self.start()
        return self._frames_of(receiver)

    def _frames_of(self, receiver: SampleReceiver) -> Iterator[Frame]:
        while self._resources:
            running = self.running
            if frame := receiver.read():
                yield frame
            elif running:
                time.sleep(_READ_S)
            else:
                fault, self._fault = self._fault, None
                if fault:
                    raise fault
                return

    def _open_receiver(self) -> SampleReceiver:
        if not (self._resources and self._receiver):
            raise DeviceError("the radar is not open; use it in a `with` block")
        return self._receiver

    def _watch(self, closed: threading.Event) -> None:
        """Ends a run on time, and on a fault, also while the consumer is busy."""
        while not closed.wait(_WATCH_S):
            with self._lock:
                try:
                    if self.running:
                        self._supervise(self._open_receiver())
                except Exception as error:
                    self._fault = error
                    with suppress(JcrError):
                        self._end(flush=False)

    def _supervise(self, receiver: SampleReceiver) -> None:
        receiver.poll()
        end_index = self._first_index + self.frame_count if self.frame_count else None
        if end_index and receiver.published >= end_index:
            return self._end(flush=False)
        self._card.poll()
        try:
            if not self._board_fault:
                self._sensor.console.poll()
        except DeviceError as error:  # as long as samples still come, they are worth having
            self._board_fault = error

        quiet_s, longest_s = self._quiet_s(receiver), max(one.frame_period_s for one in self.profiles)
        triggered, started = self.profile.trigger == "hardware", self._position > self._start(receiver)
        missing = receiver.bytes_before(end_index) - self._position if end_index else None
        last_frame = max(self.profiles[-1].frame_bytes, 8 * PAYLOAD_BYTES)
        nearly_done = started and missing is not None and missing <= last_frame
        completed = Status.RECORD_COMPLETED in self._card.status and not triggered and longest_s < FLUSH_S
        patience_s = max(self.connection.timeout_s, _FLUSHED_S * started) + _CARD_TIMER_S * triggered
        overdue = quiet_s > longest_s + (_FLUSHED_S if self._board_fault else patience_s)
        if not (overdue or (completed and (nearly_done or self._board_fault))):
            return None
        if self._board_fault or not nearly_done:
            self._fault = self._board_fault or self._silence(receiver, quiet_s, started=started)
        return self._end(flush=False, pad=self._fault is None)

    def _start(self, receiver: SampleReceiver) -> int:
        return receiver.bytes_before(self._first_index)

    def _quiet_s(self, receiver: SampleReceiver) -> float:
        if (position := receiver.position) != self._position and position > self._start(receiver):
            self._position, self._moved_s = position, time.monotonic()
        return time.monotonic() - self._moved_s

    def _silence(self, receiver: SampleReceiver, quiet_s: float, *, started: bool) -> DeviceError:
        if started:
            return DeviceError(
                f"the samples stopped after {receiver.published - self._first_index} frames, and none came "
                f"for {quiet_s:.0f} s; check the power and the cables of board and card"
            )
        pulses = "pulses on SYNC_IN, the " * (self.profile.trigger == "hardware")
        return DeviceError(
            f"the card answers and the radar has started, but no samples came in {quiet_s:.0f} s. Check the "
            f"{pulses}60-pin cable, that the firmware was built with LVDS streaming, and that the firewall "
            f"lets UDP port {self.connection.data_port} in"
        )

    def _end(self, *, flush: bool, pad: bool = False) -> None:
        """Stop the radar, then the card. Whatever fails, the frames so far stay readable."""
        if not self.running:
            return
        receiver = self._open_receiver()
        try:
            if not flush:
                with suppress(JcrError):  # raised again below, once the radar is quiet
                    receiver.finish(pad=pad)
            self._card.status &= ~Status.RECORD_COMPLETED
            flushed = self._stop_sensor() and flush and self._await_flush(receiver)
            self._tell_card(Command.STOP_RECORD)
            receiver.finish(pad=flushed)
        finally:
            self.running = False

    def _stop_sensor(self) -> bool:
        try:
            if self._board_fault:
                raise self._board_fault
            self._sensor.stop()
        except DeviceError as error:
            if error is not self._fault:
                log.warning("the radar could not be stopped, so the card resets it: %s", error)
            self._tell_card(Command.RESET_RADAR)
            return False
        return True

    def _tell_card(self, command: Command) -> None:
        try:
            self._card.command(command, check=False)
        except DeviceError as error:
            log.warning("%s", error)

    def _await_flush(self, receiver: SampleReceiver) -> bool:
        """Whether the stream came to its end."""
        self._moved_s = time.monotonic()
        deadline = self._moved_s + self.connection.timeout_s + _FLUSHED_S
        while Status.RECORD_COMPLETED not in self._card.status and self._quiet_s(receiver) < _FLUSHED_S:
            if time.monotonic() > deadline:
                return False
            time.sleep(_WATCH_S)
            try:
                self._card.poll()
            except DeviceError as error:
                self._fault = error
                return False
        return True
