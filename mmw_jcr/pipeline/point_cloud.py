"""The demo's own detections as a source of tracks, for a board with no DCA1000."""

import logging
import math
import re
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

import serial

from mmw_jcr.config import Board, Config, Profile, load_config
from mmw_jcr.device.console import Console
from mmw_jcr.device.tlv import MAGIC, Cloud, Decoder
from mmw_jcr.dsp import Detection
from mmw_jcr.errors import ConfigError, DataError, DeviceError
from mmw_jcr.pipeline.result import Result
from mmw_jcr.tracking import Tracker, TrackerSettings

log = logging.getLogger(__name__)

_PORT = re.compile(r"\w{2,}://.*|(\\\\\.\\)?COM\d+|/dev/(tty|cu\.|pts/|serial/).*", re.IGNORECASE)
_ASSUMED_PERIOD_S = 0.1
_MOST_MISSED_FRAMES = 10_000  # a longer jump in the frame number is a restart, or damage
_DEMO_BAUD = 921_600
_POLL_S = 0.02


def is_point_cloud(source: str | Path) -> bool:
    """Whether ``source`` is a serial port, or a file of what one sent."""
    if _PORT.fullmatch(str(source)):
        return True
    if not Path(source).is_file():
        return False
    with Path(source).open("rb") as file:
        return MAGIC in file.read(2**16)


class PointCloud:
    """Results from a ``.dat`` dump, or from the data port (a name or pyserial URL). Use it in a ``with`` block.

    Each of the demo's points is one detection, and ``Result.frame`` is the board's own frame number. The
    configuration gives the frame period; for a dump, a ``.cfg`` of the same name is found. With
    ``command_port`` that ``.cfg`` is sent to start the board, which is stopped at the end. A port that gives
    no whole packet for ``timeout_s`` is an error. ``close`` ends an iteration, also from another thread.
    """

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
        self.source, self.live = str(source), bool(_PORT.fullmatch(str(source)))
        if config is None and not self.live and Path(source).with_suffix(".cfg").is_file():
            config = Path(source).with_suffix(".cfg")
            log.info("using the configuration %s", config)
        loaded = config if config is None or isinstance(config, Config) else load_config(config, board)
        self.profiles: tuple[Profile, ...] = loaded.profiles if loaded else ()
        self._lines = loaded.cfg_lines if loaded else ()
        if command_port and not (
            self.live and any(re.match(r"guiMonitor (-?\d )?[12] ", line) for line in self._lines)
        ):
            raise ConfigError(
                "starting a board takes its data port as the source, and as the configuration a .cfg for the "
                "demo whose guiMonitor line turns the points on"
            )
        self._command_port, self._tracker, self._timeout_s = command_port, tracker, timeout_s
        self._port: serial.SerialBase | None = None
        self._resources = ExitStack()
        self._closed = threading.Event()
        self._reading = threading.Lock()

    def open(self) -> None:
        self._closed.clear()
        if not self.live:
            return
        rates = [int(found[1]) for line in self._lines if (found := re.match(r"configDataPort (\d+)", line))]
        with ExitStack() as resources:
            try:
                port = serial.serial_for_url(self.source, rates[-1] if rates else _DEMO_BAUD, timeout=_POLL_S)
            except (OSError, ValueError) as error:
                raise DeviceError(f"cannot open the data port {self.source}: {error}") from None
            self._port = resources.enter_context(port)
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
        self._closed.set()
        with self._reading:
            self._port = None
            self._resources.close()

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Result]:
        tracker, decoder = Tracker(self._tracker), Decoder()
        periods_s = [profile.frame_period_s for profile in self.profiles] or [_ASSUMED_PERIOD_S]
        previous, rounds, began_s = None, 0, 0.0
        for cloud in self._from_port(decoder) if self.live else self._from_file(decoder):
            if previous is None:
                began_s = time.monotonic()
                if not self.profiles and not self.live:
                    log.warning(
                        "100 ms a frame is assumed, which tracks depend on; give the .cfg with --config"
                    )
            elif cloud.frame != previous.frame or cloud.subframe <= previous.subframe:
                step = cloud.frame - previous.frame
                rounds += step if 0 < step <= _MOST_MISSED_FRAMES else 1
            time_s = rounds * sum(periods_s) + sum(periods_s[: min(cloud.subframe, len(periods_s) - 1)])
            if self.live and not self.profiles:
                time_s = time.monotonic() - began_s
            detections, previous = self._detections(cloud), cloud
            tracks = tracker.update(detections, time_s)
            yield Result(cloud.frame, time_s, True, detections, tracks, subframe=cloud.subframe)
        if previous is None and not self._closed.is_set():
            raise DataError(f"{self.source} holds no whole packet of the out-of-box demo")
        if decoder.damaged:
            log.warning(
                "%s: %d packets were damaged or cut short, and left out", self.source, decoder.damaged
            )

    def _from_file(self, decoder: Decoder) -> Iterator[Cloud]:
        try:
            with Path(self.source).open("rb") as file:
                while data := file.read(2**16):
                    for cloud in decoder.feed(data):
                        if self._closed.is_set():
                            return
                        yield cloud
        except OSError as error:
            raise DataError(f"cannot read {self.source}: {error.strerror}") from None
        yield from decoder.feed(b"", last=True)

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

    def _detections(self, cloud: Cloud) -> list[Detection]:
        points = cloud.points.copy()
        if cloud.velocity_in_bins:
            if cloud.subframe >= len(self.profiles):
                raise ConfigError(
                    "SDK 1 and 2 give speeds in Doppler bins; name the demo's .cfg with --config"
                )
            profile = self.profiles[cloud.subframe]
            bins = 1 << (profile.loops - 1).bit_length()
            doppler = points[:, 3]
            doppler[(doppler >= bins // 2) & (cloud.platform >> 8 & 0xFF == 0x14)] -= (
                bins  # the xWR14xx's are unsigned
            )
            doppler *= profile.velocity_resolution_mps * profile.loops / bins
        level = not points[:, 2].any()  # with no elevation antenna, the demo sets every z to zero
        return [
            Detection(
                math.hypot(x, y, z),
                velocity,
                math.atan2(x, y),
                None if level else math.atan2(z, math.hypot(x, y)),
                snr_db,
            )
            for (x, y, z, velocity), snr_db in zip(points.tolist(), cloud.snr_db.tolist(), strict=True)
        ]
