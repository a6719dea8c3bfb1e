"""A board's own detections as a source of tracks, for a board with no DCA1000."""

import logging
import re
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Self, cast

import serial

from mmw_jcr.config import Board, Config, Profile, Role, load_config
from mmw_jcr.config.arguments import check_positive, check_type
from mmw_jcr.config.formats.demo_lines import boundary_box
from mmw_jcr.config.load import read_config
from mmw_jcr.device.uart.console import Console
from mmw_jcr.dsp import Detection
from mmw_jcr.errors import ConfigError, DataError, DeviceError
from mmw_jcr.pipeline.board_maps import BoardMaps
from mmw_jcr.pipeline.board_points import BoardPoints, board_tracks
from mmw_jcr.pipeline.result import Result
from mmw_jcr.pipeline.result_source import ResultSource
from mmw_jcr.pipeline.roles import Settings
from mmw_jcr.recording.readers.tlv import Cloud, Decoder, Dump, is_dump
from mmw_jcr.recording.readers.tlv.find_config import find_config, misfit
from mmw_jcr.tracking import Tracker, TrackerSettings

log = logging.getLogger(__name__)

_PORT = re.compile(r"\w{2,}://.*|(\\\\\.\\)?COM\d+|/dev/(tty|cu\.|pts/|serial/).*", re.IGNORECASE)
_SENDS_POINTS = re.compile(r"guiMonitor (-?\d )?[12] |trackingCfg ")
_ASSUMED_PERIOD_S = 0.1
_MOST_MISSED_FRAMES = 10_000  # a longer jump in the frame number is a restart, or damage
_DEMO_BAUD = 921_600
_POLL_S = 0.02


def is_port(source: str | Path) -> bool:
    """Whether ``source`` is the name of a serial port, or a pyserial URL."""
    return bool(_PORT.fullmatch(str(source)))


def is_point_cloud(source: str | Path) -> bool:
    """Whether ``source`` is a serial port, a file of what one sent, or a folder of ``pHistBytes_N.bin``."""
    return is_port(source) or is_dump(Path(source))


class PointCloud(ResultSource):
    """Results from a board's own point cloud. Use it in a ``with`` block, and iterate over it.

    Each point is one detection, ``Result.frame`` is the board's own frame number, and the tracks of its
    firmware are in ``Result.board_tracks``. Everything is in the sensor's axes. ``close`` ends an iteration,
    also from another thread.

    Args:
        source: A dump, a folder of ``pHistBytes_N.bin``, or the data port as a name or a pyserial URL.
        config: What the board ran, which gives the frame period, the accuracy of the points and the boundary
            box. For a dump it is looked for if it is absent.
        board: The board that the configuration is for; inferred if absent.
        command_port: The port to which the ``.cfg`` is sent to start the board, which is stopped at the end.
        tracker: The settings of our tracker.
        timeout_s: A port that gives no whole packet for this long is an error.

    Attributes:
        dump: The saved packets, or None for a port.
        box: The configuration's boundary box, if it has one. Points outside it are reported but not tracked.
    """

    has_samples = False
    takes_command_port = True

    def __init__(
        self,
        source: str | Path,
        config: str | Path | Config | None = None,
        *,
        board: str | Board | None = None,
        command_port: str | None = None,
        tracker: TrackerSettings | None = None,
        timeout_s: float = 10.0,
    ) -> None:
        check_type("source", source, str, Path)
        check_type("config", config, str, Path, Config, None)
        check_type("board", board, str, Path, Board, None)
        check_type("command_port", command_port, str, None)
        check_type("tracker", tracker, TrackerSettings, None)
        check_positive("timeout_s", timeout_s)
        self.source, self.live = str(source), is_port(source)
        if not self.live and not Path(source).exists():
            raise DataError(f"{source} does not exist, and is not the name of a serial port")
        self.dump = None if self.live else Dump(Path(source))
        self.config = loaded = _load(config, board, self.dump)
        self.profiles: tuple[Profile, ...] = loaded.profiles if loaded else ()
        self._lines = loaded.cfg_lines if loaded else ()
        if command_port and not (self.live and any(map(_SENDS_POINTS.match, self._lines))):
            raise ConfigError(
                "starting a board takes its data port as the source, and as the configuration a .cfg for people "
                "tracking, or one for the demo whose guiMonitor line turns the points on"
            )
        self.box = boundary_box(loaded) if loaded else None
        if self.box:
            self.reach_m = self.box.reach_m
            log.info("only points inside its boundaryBox are tracked (%s in the room)", self.box)
        self._default_tracker = tracker or TrackerSettings()
        self.configure(Settings())
        self._points = BoardPoints(loaded)
        self._command_port, self._timeout_s = command_port, timeout_s
        self._port: serial.Serial | None = None
        self._resources = ExitStack()
        self._closed = threading.Event()
        self._reading = threading.Lock()

    @classmethod
    def accepts(cls, source: Any) -> bool:
        return isinstance(source, str | Path) and is_point_cloud(source)

    @classmethod
    def create(cls, source: Any, role: Role | None, command_port: str | None, **options: Any) -> Self:
        if role == "passive":
            log.warning("a board's point cloud holds its own echoes, so the passive role does not apply")
        return cls(source, options.get("config"), board=options.get("board"), command_port=command_port)

    @cached_property
    def frame_count(self) -> int | None:
        return self.dump.count_packets() if self.dump else None

    def configure(self, settings: Settings) -> None:
        """From the next frame on, use the detection limits, the tracker and the objects of ``settings``."""
        check_type("settings", settings, Settings)
        self.settings = settings
        self._tracker, self._limits = settings.tracker_settings(self._default_tracker), settings.sensor.limits

    def open(self) -> None:
        """Open the data port, and start the board if a command port was given. A dump needs neither."""
        self._closed.clear()
        if not self.live:
            return
        rates = [int(found[1]) for line in self._lines if (found := re.match(r"configDataPort (\d+)", line))]
        with ExitStack() as resources:
            try:
                port = serial.serial_for_url(self.source, rates[-1] if rates else _DEMO_BAUD, timeout=_POLL_S)
            except (OSError, ValueError) as error:
                raise DeviceError(f"cannot open the data port {self.source}: {error}") from None
            self._port = cast(serial.Serial, resources.enter_context(port))
            if self._command_port:
                self._start(Console(self._command_port, self._timeout_s), resources)
            self._resources = resources.pop_all()

    def _start(self, console: Console, resources: ExitStack) -> None:
        def stop() -> None:
            with suppress(DeviceError):
                console.ask("sensorStop")

        console.open()
        resources.callback(console.close)
        resources.callback(stop)
        for line in (
            "sensorStop",
            *(one for one in self._lines if not one.startswith("sensorSt")),
            "sensorStart",
        ):
            console.command(line)

    def close(self) -> None:
        """End any iteration, stop a board that was started here, and close the ports."""
        self._closed.set()
        with self._reading:
            self._port = None
            self._resources.close()

    def __iter__(self) -> Iterator[Result]:
        tracker, decoder, empty = Tracker(self._tracker), Decoder(self.source), True
        for cloud, time_s in self._timed(self.dump.read(decoder) if self.dump else self._from_port(decoder)):
            if self._closed.is_set():
                break
            empty, tracker.settings, header = False, self._tracker, cloud.header
            found = self._limits.apply(self._points.detections(cloud))
            tracked = tracker.step(found, time_s, header.subframe, self._usable(found))
            has_maps = cloud.maps and self.settings.keep_arrays
            yield Result(
                header.frame,
                time_s,
                True,
                tracked.detections,
                tracked.tracks,
                subframe=header.subframe,
                ego_velocity_mps=tracked.ego_velocity_mps,
                board_tracks=board_tracks(cloud),
                board_maps=BoardMaps(cloud, self.config) if has_maps else None,
            )
        if empty and not self._closed.is_set():
            raise DataError(
                f"{self.source} holds no whole packet of the out-of-box demo or of people tracking"
            )
        if decoder.damaged:
            oddity = decoder.oddity and f" ({decoder.oddity})"
            log.warning(
                "%s: %d packets were damaged or cut short, and left out%s",
                self.source,
                decoder.damaged,
                oddity,
            )

    def _usable(self, detections: list[Detection]) -> list[bool] | None:
        if self.box is None:
            return None
        return [
            self.box.contains(one.x_m, one.y_m, None if one.elevation_rad is None else one.z_m)
            for one in detections
        ]

    def _timed(self, clouds: Iterator[Cloud]) -> Iterator[tuple[Cloud, float]]:
        """Each packet with its time in seconds since the first frame."""
        previous, rounds, began_s, periods_s = None, 0, 0.0, [0.0]
        for cloud in clouds:
            header = cloud.header
            if previous is None:
                began_s, periods_s = time.monotonic(), self._periods_s
            elif header.frame != previous.frame or header.subframe <= previous.subframe:
                step = header.frame - previous.frame
                rounds += step if 0 < step <= _MOST_MISSED_FRAMES else 1
            time_s = rounds * sum(periods_s) + sum(periods_s[: min(header.subframe, len(periods_s) - 1)])
            previous = header
            yield cloud, time.monotonic() - began_s if self.live and not self.profiles else time_s

    @cached_property
    def _periods_s(self) -> list[float]:
        """The period of each sub-frame. Where it does not come from a configuration, that is said once."""
        if self.profiles:
            return [profile.frame_period_s for profile in self.profiles]
        if self.dump and (period_s := self.dump.frame_period_s):
            log.info(
                "there is no configuration; the packets' time stamps give %.4g ms a frame", period_s * 1e3
            )
            return [period_s]
        if self.dump:
            log.warning("100 ms a frame is assumed, which tracks depend on; give the .cfg with --config")
        return [_ASSUMED_PERIOD_S]

    def _from_port(self, decoder: Decoder) -> Iterator[Cloud]:
        if self._port is None and not self._closed.is_set():
            raise DeviceError(f"the data port {self.source} is not open")
        deadline, heard = time.monotonic() + self._timeout_s, False
        while not self._closed.is_set():
            try:
                with self._reading:
                    # A read that meets an error loses what it had, so ask only for what is there.
                    data = self._port.read(self._port.in_waiting or 1) if self._port else b""
            except (OSError, ValueError) as error:
                raise DeviceError(
                    f"the data port {self.source} failed ({error}); was it unplugged?"
                ) from None
            heard |= bool(data)
            for cloud in decoder.feed(data):
                yield cloud
                deadline, heard = time.monotonic() + self._timeout_s, False
            if time.monotonic() > deadline:
                raise DeviceError(
                    f"{self.source} gave {'no whole packet' if heard else 'nothing'} for {self._timeout_s:g} s; "
                    "check that it is the data port and that the demo runs, or start it with --command-port"
                )


def _load(config: str | Path | Config | None, board: str | Board | None, dump: Dump | None) -> Config | None:
    """The configuration that was given or found, with a warning if the dump contradicts it."""
    if config is None and dump and (config := find_config(dump, board)):
        log.info("using the configuration %s", config)
    if config is None:
        return None
    if isinstance(config, Config):
        loaded = config
    elif board or Path(config).suffix.lower() != ".cfg" or not Path(config).is_file():
        loaded = load_config(config, board)
    else:  # the board has measured the angles itself, so the note about a guessed board would mislead
        loaded = read_config(Path(config))
        for level, message in loaded.notices:
            if level > logging.INFO:
                log.log(level, "%s", message)
    if dump and (reason := misfit(loaded, dump)):
        log.warning("%s does not seem to belong to %s: %s", loaded.path.name, dump.path.name, reason)
    return loaded
