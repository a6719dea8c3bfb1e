"""A link on live boards: sending, listening, and both at once."""

import itertools
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mmw_jcr.adc import Frame
from mmw_jcr.config import Symbol
from mmw_jcr.config.arguments import check_type
from mmw_jcr.device import Connection, LiveRadar
from mmw_jcr.device.board_control import BoardControl
from mmw_jcr.device.firmware.identity import Identity
from mmw_jcr.link import KitLink
from mmw_jcr.link.checks import as_message
from mmw_jcr.pipeline.result import Result
from mmw_jcr.pipeline.roles import Pipeline
from mmw_jcr.tracking import Track

Progress = Callable[[int, int | None], None]

_POLL_S = 0.002
_KEPT = 32  # of messages, angles and clock readings, so that a listener can run for days


def sending_radar(link: KitLink, connection: Connection, demo_lines: Sequence[str] = ()) -> LiveRadar:
    """An unopened radar for ``send``. It refuses a board with other firmware than the link's."""
    _check_end(link, connection)
    link.check_boards()
    connection = replace(connection, firmware=link.firmware)
    return LiveRadar(link.profile, connection, table=link.table(link.idle), demo_lines=demo_lines)


def listening_radar(link: KitLink, connection: Connection, demo_lines: Sequence[str] = ()) -> LiveRadar:
    """An unopened radar that listens for the link's sender, as quietly as its own firmware allows."""
    _check_end(link, connection)
    firmware = connection.firmware or identify(connection).firmware
    profile, table = link.listening_profile(firmware), link.listening_table(firmware)
    return LiveRadar(profile, connection, table=table, role="passive", demo_lines=demo_lines)


def _check_end(link: KitLink, connection: Connection) -> None:
    check_type("link", link, KitLink, remedy="kit_link(profile) makes one")
    check_type("connection", connection, Connection)


def identify(connection: Connection) -> Identity:
    """Which board and firmware answer, for choosing a link."""
    board = BoardControl.connect(connection)
    board.console.close()
    return board.identity


def send(
    radar: LiveRadar,
    link: KitLink,
    symbols: Iterable[Symbol],
    *,
    hold_frames: int | None = None,
    on_symbol: Callable[[int], None] = lambda count: None,
) -> Generator[Frame, None, None]:
    """Start an open ``sending_radar``, send the symbols and then the idle one, and stop it.

    The radar's frames are yielded meanwhile. A thread changes the symbols, so a slow consumer does not hold
    them up. It counts the board's own frames, and so keeps pace with any trigger.
    """
    radar.transmit(link.table(link.idle), link.idle)
    frames, cancelled = iter(radar), threading.Event()
    whole = hold_frames or link.hold_frames

    def key() -> None:
        try:
            for count, symbol in enumerate(itertools.chain(symbols, [link.idle])):
                radar.transmit(link.table(symbol), symbol, restart=link.stops_for_symbols)
                # One frame may have been under way. The time guards against old frames that arrive late.
                last = radar.counters.frames + whole + 1
                due_s = time.monotonic() + whole * link.profile.frame_period_s
                while radar.counters.frames < last or time.monotonic() < due_s:
                    if cancelled.wait(_POLL_S) or not radar.running:
                        return
                on_symbol(count)
        finally:
            radar.stop()

    with ThreadPoolExecutor(1, "mmw-jcr symbols") as pool:
        keying = pool.submit(key)
        try:
            yield from frames
        finally:
            cancelled.set()
        keying.result()


@dataclass
class Log:
    """What a listener has gathered from its Results.

    Attributes:
        messages: The first 32 messages that arrived whole. ``add`` returns every one as it comes.
        frames: How many frames it has read.
        heard_frames: In how many of them it found the sender.
        packets: How many packets have ended, damaged ones included.
        damaged_packets: How many of them failed their check.
        azimuths_rad: The sender's azimuth in the last 32 frames heard.
        clocks_ppm: How much faster the sender's crystal ran in those frames.
        range_m: The sender's last range, or None if the link cannot measure it.
        message_count: How many messages have arrived whole.
    """

    messages: list[bytes] = field(default_factory=list)
    frames: int = 0
    heard_frames: int = 0
    packets: int = 0
    damaged_packets: int = 0
    azimuths_rad: list[float] = field(default_factory=list)
    clocks_ppm: list[float] = field(default_factory=list)
    range_m: float | None = None
    message_count: int = 0

    def add(self, result: Result) -> tuple[bytes, ...]:
        """Take the next frame's Result, and return the messages that it completed."""
        self.frames += 1
        if not (link := result.link):
            return ()
        self.heard_frames += link.locked
        self.packets += len(link.packets)
        self.damaged_packets += sum(packet.damaged for packet in link.packets)
        self.messages += link.messages[: _KEPT - len(self.messages)]
        self.message_count += len(link.messages)
        if link.direct and link.direct.azimuth_rad is not None:
            self.azimuths_rad = [*self.azimuths_rad, link.direct.azimuth_rad][-_KEPT:]
        if link.clock_ppm is not None:
            self.clocks_ppm = [*self.clocks_ppm, link.clock_ppm][-_KEPT:]
        if link.direct and link.range_observable:
            self.range_m = link.direct.range_m
        return link.messages

    def to_json(self) -> dict[str, Any]:
        """Angle and clock difference are the medians of the last frames heard."""
        return {
            "frames": self.frames,
            "heard_frames": self.heard_frames,
            "packets": self.packets,
            "damaged_packets": self.damaged_packets,
            "azimuth_deg": np.degrees(np.median(self.azimuths_rad)).round(2) if self.azimuths_rad else None,
            "clock_ppm": np.median(self.clocks_ppm).round(2) if self.clocks_ppm else None,
            "range_m": self.range_m,
            "range_observable": self.range_m is not None,
        }


@dataclass(frozen=True)
class Exchange:
    """The outcome of sending a message from one kit to another.

    Attributes:
        heard: What the listener gathered.
        seconds: The time from the first line of the first symbol to the last frame of the last.
        tracks: The sender's own tracks at the end.
        kit_seconds: That time on an emulated sender's own clock, which a busy computer does not slow down. It
            is None for real kits.
    """

    heard: Log
    seconds: float
    tracks: list[Track]
    kit_seconds: float | None = None

    @property
    def received(self) -> bytes | None:
        """The message as it arrived, or None if it did not."""
        return next(iter(self.heard.messages), None)


def send_between(link: KitLink, sender: Connection, listener: Connection, message: bytes) -> Exchange:
    """Send a message from one kit to another, while the sender senses. Both are stopped afterwards.

    Example::

        link = kit_link(load_profile("awr1843-link"))
        with EmulatedPair("awr1843boost", link.firmware, load_scene("two-kits")) as kits:
            print(send_between(link, kits.sender.connection, kits.listener.connection, b"Hello").received)

    Args:
        link: The link, from ``kit_link`` or ``no_wire_link``. The sender must run its firmware.
        sender: How to reach the kit that sends.
        listener: How to reach the kit that listens.
        message: The bytes to send.
    """
    for connection in (sender, listener):
        _check_end(link, connection)
    link.symbol_count(as_message(message))
    with sending_radar(link, sender) as sending, listening_radar(link, listener) as listening:
        return exchange(link, sending, listening, message, lambda done, total: None)


def exchange(
    link: KitLink,
    sender: LiveRadar,
    listener: LiveRadar,
    message: bytes,
    progress: Progress,
    kit_clock: Callable[[], float] | None = None,
) -> Exchange:
    """Like ``send_between``, for radars that are open.

    ``progress`` gets the symbols sent and their total. ``kit_clock`` gives an emulated sender's time in seconds.
    """
    total, heard, arriving, times_s = link.symbol_count(message), Log(), iter(listener), np.zeros((2, 2))

    def now_s() -> tuple[float, float]:
        return time.perf_counter(), kit_clock() if kit_clock else 0.0

    def timed_symbols() -> Iterator[Symbol]:
        times_s[:] = now_s()
        yield from link.symbols(message)
        times_s[1] = now_s()

    def listen() -> None:
        for result in map(Pipeline(listener.profile, "passive"), arriving):
            heard.add(result)

    sense, tracks = Pipeline(link.profile), []
    with ThreadPoolExecutor(1, "mmw-jcr listener") as pool:
        listening = pool.submit(listen)
        try:
            with closing(
                send(sender, link, timed_symbols(), on_symbol=lambda n: progress(n, total))
            ) as frames:
                for frame in frames:
                    tracks = sense(frame).tracks
                    if listening.done():
                        break
        finally:
            listener.stop()
        listening.result()
    seconds, kit_seconds = (times_s[1] - times_s[0]).tolist()
    return Exchange(heard, seconds, tracks, kit_seconds if kit_clock else None)
