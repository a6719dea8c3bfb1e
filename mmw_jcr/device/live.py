"""The live radar: a board on a UART and a DCA1000 on Ethernet, as one source of frames."""

import logging
import threading
import time
import weakref
from collections.abc import Iterator, Sequence
from pathlib import PurePath

from mmw_jcr.adc import Frame, Radar
from mmw_jcr.config import Board, ChirpTable, Config, Profile, Role, Symbol
from mmw_jcr.config.arguments import check_role, check_type, check_whole
from mmw_jcr.device.acquisition import Acquisition, Run
from mmw_jcr.device.connection import Connection
from mmw_jcr.device.dca1000.receiver import RING_BYTES, Counters
from mmw_jcr.device.dca1000.receiver_process import Sink
from mmw_jcr.device.firmware.identity import Identity
from mmw_jcr.device.plan import ConfigSource, Plan
from mmw_jcr.errors import ConfigError, DeviceError

log = logging.getLogger(__name__)

_READ_S = 0.002


class LiveRadar(Radar):
    """A board and its DCA1000. ``with`` connects to them; iterating starts the radar, and ends when it stops::

        with LiveRadar("awr1843-tdm", frames=100) as radar:
            radar.record(RecordingWriter("run1", radar.profiles, cfg_lines=radar.cfg_lines))
            for frame in radar: ...

    Frame numbers go on from run to run. A fault is raised by the iteration, after the frames that came
    before it. Any thread may call the methods. The board is reset through the card whenever its firmware
    needs that. A radar that is dropped without ``close`` stops and frees its ports.

    Args:
        config: A shipped profile's name, a file, a ``Config`` or a ``Profile``.
        connection: Where the kit is plugged in. By default it is the only board on USB and a factory-set card.
        board: The board's name, its TOML file or a ``Board``. Without it, a named profile or a file is
            loaded for the board that answers.
        frames: The most frames that one run yields. By default the profile decides, which may mean no end.
        table: What each chirp sends, if not the profile's own pattern.
        role: "active" for a radar that hears its own echoes, or "passive" for one that hears another's
            chirps. By default it is passive if the profile has no TX.
        demo_lines: Lines of a ``.cfg`` for the board's SDK release. Its detection settings replace ours.
        ring_bytes: The memory for frames that wait to be read. A slower consumer skips to the newest frame.

    Attributes:
        profile: The first sub-frame's profile, with the word order that the card really sends.
        cfg_lines: The lines that the board is sent. They are known once the radar is open.
        packet_delay_us: The card's pause between packets. It is known once the radar is open.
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
        check_type("config", config or "", str, PurePath, Config, Profile, None)
        check_type("connection", connection, Connection, None)
        check_type("table", table, ChirpTable, None)
        check_whole("the number of frames", 1 if frames is None else frames, 1)
        check_whole("ring_bytes", ring_bytes, 0)
        check_role("active" if role is None else role)
        if isinstance(demo_lines, str) or not all(isinstance(line, str) for line in demo_lines):
            raise ConfigError("demo_lines must be a list of lines, such as load_config(path).cfg_lines")
        self.connection = connection or Connection()
        self._plan = Plan.load(config or "", board, self.connection.shifter_sign)
        self.profile = self._plan.profiles[0]
        self.role = role or ("active" if self.profile.mimo.tx else "passive")
        self.cfg_lines: list[str] = []
        self._frames, self._table, self._ring_bytes = frames, table, ring_bytes
        self._demo_lines = [line for line in demo_lines if line.strip()]
        self._lock = threading.RLock()
        self._acquisition: Acquisition | None = None  # kept after closing, for the counters and the identity

    @property
    def profiles(self) -> tuple[Profile, ...]:
        """One profile for each sub-frame."""
        return self._plan.profiles

    @property
    def frame_count(self) -> int | None:
        """The frames of one run, each sub-frame counted as one, or None if the run has no end."""
        return min(filter(None, (self._frames, self.profile.frames * len(self.profiles))), default=None)

    @property
    def identity(self) -> Identity:
        """Board and firmware, as found when the radar was opened."""
        if not self._acquisition:
            raise DeviceError("the radar has not been opened; use it in a `with` block")
        return self._acquisition.board.identity

    @property
    def counters(self) -> Counters:
        """Frames, packets and losses since the radar was opened."""
        return self._acquisition.receiver.counters if self._acquisition else Counters()

    @property
    def running(self) -> bool:
        """Whether a run is going."""
        return self._acquisition is not None and self._acquisition.running

    @property
    def recording(self) -> bool:
        """Whether frames are being given to a writer."""
        return self._acquisition is not None and self._acquisition.receiver.recording

    def open(self) -> None:
        """Check the configuration, find card and board, and start the receiver process.

        Raises:
            ConfigError: The chip or its firmware cannot run the configuration.
            DeviceError: The card or the board does not answer, or the board is another one.
        """
        connection = self.connection
        with self._lock:
            if self._acquisition and not self._acquisition.closed:
                return
            self._plan.check(connection, self._table)
            self.packet_delay_us = self._plan.delay_us(connection)
            acquisition = Acquisition(connection, self._lock)
            try:
                acquisition.connect()
                if self._plan.own_lines or self._demo_lines:
                    acquisition.board.learn_commands()
                identity = acquisition.board.identity
                plan = self._plan.for_board(identity, connection.shifter_sign)
                if plan is not self._plan:
                    plan.check(connection, self._table)
                    self._plan, self.profile = plan, plan.profiles[0]
                script = plan.script(identity, connection, self._table, self._demo_lines)
                for note in script.notes:
                    log.warning("%s: %s", self.profile.name, note)
                self.cfg_lines = script.lines
                acquisition.listen(self.profiles, self._ring_bytes)
            except BaseException:
                acquisition.release()
                raise
            self._acquisition, self._when_dropped = acquisition, weakref.finalize(self, acquisition.abandon)

    def close(self) -> None:
        """Stop the radar, finish any recording and release everything."""
        with self._lock:
            if self._acquisition:
                self._when_dropped.detach()
                self._acquisition.close()

    def start(self) -> None:
        """Configure the board and start a run, unless one is going."""
        with self._lock:
            if not (acquisition := self._opened()).running:
                acquisition.start(Run(self.cfg_lines, self.profiles, self.frame_count, self.packet_delay_us))

    def stop(self) -> None:
        """Stop without loss, which takes up to 2.5 s: the card holds the last frame's end back."""
        with self._lock:
            if self._acquisition:
                self._acquisition.end(flush=True)

    def transmit(
        self, table: ChirpTable | None, symbol: Symbol | None = None, *, restart: bool = False
    ) -> None:
        """Send another chirp table in every frame from now on, or from the next start.

        The Studio CLI firmware takes new profiles while it runs, though nobody can tell in which frame.
        Otherwise the radar pauses to be configured, while any recording goes on.

        Args:
            table: What each chirp sends, or None for the profile's own pattern.
            symbol: What the table stands for. Frames that arrive from now on have it as their ``sent``,
                although the first few still hold the old table.
            restart: End the run at once and start another. That drops the last frame, whose end the card holds
                back for 2 s, and in return every frame's ``sent`` is exact.
        """
        check_type("table", table, ChirpTable, None)
        with self._lock:
            acquisition, old = self._opened(), self.cfg_lines
            lines = self._plan.script(self.identity, self.connection, table, self._demo_lines).lines
            self.cfg_lines, self._table = lines, table
            if restart := restart and acquisition.running:
                acquisition.end(flush=False)
            acquisition.receiver.stamp(symbol)
            if restart:
                self.start()
            elif acquisition.running and lines != old:
                acquisition.change(lines)

    def retune(self, profile: Profile) -> None:
        """End any run at once, drop its unread frames, and use another profile from the next start.

        This spares opening the kit again.

        Args:
            profile: The new profile. Its board, frame size, frame period and trigger must be the old one's.
        """
        with self._lock:
            acquisition, plan = self._opened(), Plan.load(profile, None, self.connection.shifter_sign)
            old, new = (
                [(one.board, one.frame_bytes, one.frame_period_s, one.trigger) for one in profiles]
                for profiles in (self.profiles, plan.profiles)
            )
            if old != new:
                raise ConfigError("retuning cannot change the board, frame size, frame period or trigger")
            if self.recording:
                raise ConfigError("a recording holds one profile; stop it before retuning")
            plan.check(self.connection)
            lines = plan.script(self.identity, self.connection, None, self._demo_lines).lines
            acquisition.end(flush=False)
            acquisition.receiver.drop_unread()
            acquisition.receiver.stamp(None)
            self._plan, self.profile, self.cfg_lines, self._table = plan, plan.profiles[0], lines, None

    def record(self, sink: Sink) -> None:
        """Record every frame from now on, however slow the consumer is.

        Args:
            sink: An unopened ``RecordingWriter``. It is opened and written in the receiver process.
        """
        with self._lock:
            self._opened().receiver.record(sink)

    def stop_recording(self) -> None:
        """Return once the recording has every frame so far and is closed. The radar runs on."""
        with self._lock:
            self._opened().receiver.stop_recording()

    def __iter__(self) -> Iterator[Frame]:
        with self._lock:
            acquisition = self._opened()
            if not (acquisition.receiver.unread or acquisition.fault):
                self.start()
        return self._frames_of(acquisition)

    def _frames_of(self, acquisition: Acquisition) -> Iterator[Frame]:
        while not acquisition.closed:
            running = acquisition.running
            if frame := acquisition.receiver.read():
                yield frame
            elif running:
                time.sleep(_READ_S)
            else:
                with self._lock:  # ``transmit`` may be between a stop and a start
                    if acquisition.running or acquisition.receiver.unread:
                        continue
                    fault, acquisition.fault = acquisition.fault, None
                if fault:
                    raise fault
                return

    def _opened(self) -> Acquisition:
        if not self._acquisition or self._acquisition.closed:
            raise DeviceError("the radar is not open; use it in a `with` block")
        return self._acquisition
