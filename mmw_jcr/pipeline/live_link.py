"""A pilot link on live boards: sending, listening, both at once, and one board reading its own echo."""

import itertools
import threading
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mmw_jcr.adc import Frame, unpack
from mmw_jcr.config import Symbol
from mmw_jcr.device import Connection, LiveRadar
from mmw_jcr.device.firmware.identity import Identity
from mmw_jcr.device.sensor import Sensor
from mmw_jcr.link import PilotPlan
from mmw_jcr.link.pilot.own_echo import EchoReader
from mmw_jcr.pipeline.result import Result
from mmw_jcr.pipeline.roles import Pipeline
from mmw_jcr.tracking import Track

Progress = Callable[[int, int | None], None]

_POLL_S = 0.002
_LOOP_FRAMES = 6
_LOOP_SYMBOLS = 16


def sending_radar(plan: PilotPlan, connection: Connection, demo_lines: Sequence[str] = ()) -> LiveRadar:
    """An unopened radar for ``send``. It refuses a board with other firmware than the plan's."""
    plan.check_boards()
    connection = replace(connection, firmware=plan.firmware)
    return LiveRadar(plan.profile, connection, table=plan.table(plan.rest), demo_lines=demo_lines)


def listening_radar(plan: PilotPlan, connection: Connection, demo_lines: Sequence[str] = ()) -> LiveRadar:
    """An unopened radar that listens for the plan's sender, as quietly as its own firmware allows."""
    table = plan.listening(connection.firmware or identify(connection).firmware)
    return LiveRadar(plan.profile, connection, table=table, role="passive", demo_lines=demo_lines)


def identify(connection: Connection) -> Identity:
    """Which board and firmware answer, for making a plan."""
    sensor = Sensor.connect(connection)
    sensor.console.close()
    return sensor.identity


def send(
    radar: LiveRadar,
    plan: PilotPlan,
    symbols: Iterable[Symbol],
    *,
    hold_frames: int | None = None,
    on_symbol: Callable[[int], None] = lambda count: None,
) -> Generator[Frame, None, None]:
    """Start an open ``sending_radar``, send the symbols and a last rest, and stop it. Yields its frames meanwhile.

    A thread changes the symbols, so a slow consumer does not hold them up. It counts the board's own frames,
    and so keeps pace with any trigger.
    """
    radar.transmit(plan.table(plan.rest), plan.rest)
    frames, cancelled = iter(radar), threading.Event()
    whole = hold_frames or plan.pilot.hold_frames

    def key() -> None:
        try:
            for count, symbol in enumerate(itertools.chain(symbols, [plan.rest])):
                radar.transmit(plan.table(symbol), symbol)
                # One frame may have been under way. The time guards against old frames that arrive late.
                last = radar.counters.frames + whole + 1
                due_s = time.monotonic() + whole * plan.profile.frame_period_s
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
    """What a listener has gathered from its Results."""

    messages: list[bytes] = field(default_factory=list)
    frames: int = 0
    heard_frames: int = 0
    packets: int = 0
    damaged_packets: int = 0
    azimuths_rad: list[float] = field(default_factory=list)
    clocks_ppm: list[float] = field(default_factory=list)
    range_m: float | None = None

    def add(self, result: Result) -> tuple[bytes, ...]:
        """Returns the messages that this frame completed."""
        self.frames += 1
        if not (link := result.link):
            return ()
        self.heard_frames += link.locked
        self.packets += len(link.packets)
        self.damaged_packets += sum(packet.damaged for packet in link.packets)
        self.messages += link.messages
        if link.direct and link.direct.azimuth_rad is not None:
            self.azimuths_rad = [*self.azimuths_rad[-31:], link.direct.azimuth_rad]
        if link.clock_ppm is not None:
            self.clocks_ppm = [*self.clocks_ppm[-31:], link.clock_ppm]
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
    heard: Log
    seconds: float  # from the first symbol to the last
    tracks: list[Track]  # the sender's own, at the end


def exchange(
    plan: PilotPlan, sender: LiveRadar, listener: LiveRadar, message: bytes, progress: Progress
) -> Exchange:
    """Send a message from one open radar to another, while the sender senses."""
    symbols, total = plan.symbols(message), plan.symbol_count(message)
    heard, arriving, times_s = Log(), iter(listener), [0.0, 0.0]

    def listen() -> None:
        for result in map(Pipeline(plan.profile, "passive"), arriving):
            heard.add(result)

    def on_symbol(count: int) -> None:
        times_s[count > 0] = time.monotonic()  # the closing rest stands in for the first one
        progress(count, total)

    sense, tracks = Pipeline(plan.profile), []
    with ThreadPoolExecutor(1, "mmw-jcr listener") as pool:
        listening = pool.submit(listen)
        try:
            with closing(send(sender, plan, symbols, on_symbol=on_symbol)) as frames:
                for frame in frames:
                    tracks = sense(frame).tracks
                    if listening.done():
                        break
        finally:
            listener.stop()
        listening.result()
    return Exchange(heard, times_s[1] - times_s[0], tracks)


@dataclass(frozen=True)
class Loop:
    """Symbols as (Doppler step, label of the point)."""

    plan: PilotPlan
    sent: list[tuple[int, int]]
    read: list[tuple[int, int] | None]
    worst_error: float  # of a symbol's median point before deciding, against the outer ring's radius

    @property
    def errors(self) -> int:
        return sum(one != other for one, other in zip(self.sent, self.read, strict=True))

    @property
    def mirrored(self) -> bool:
        """Whether every phase came back negated, as with the wrong sign for the shifter."""
        steps, phases = self.plan.doppler_steps, self.plan.phases
        mirror = [(-step % steps, label - label % phases + -label % phases) for step, label in self.sent]
        return self.errors > 0 and self.read == mirror


def loop(plan: PilotPlan, radar: LiveRadar, progress: Progress) -> Loop:
    """Send Doppler steps and points, and read them from the echo of whatever stands still before the board.

    The delay stays at rest, since a radar's own mixer takes it out.
    """
    steps, labels = plan.doppler_steps, len(plan.points)
    count = min(steps * labels, _LOOP_SYMBOLS)
    sent = [((n + n // labels) % steps, n % labels) for n in range(count)]
    symbols = [plan.make(plan.rest.delay, *one) for one in sent]  # the first is the rest itself
    reader, outer = EchoReader(plan), abs(plan.points[0])
    read: list[tuple[int, int] | None] = []
    worst = 0.0
    frames = send(
        radar,
        plan,
        [plan.rest, *symbols],
        hold_frames=_LOOP_FRAMES,
        on_symbol=lambda n: progress(min(n, count), count),
    )
    with closing(frames):
        # ``sent`` only cuts the frames into runs, and a slow board may hold the symbol before for most of one.
        for place, (_, run) in zip(range(count), itertools.groupby(frames, lambda f: f.sent), strict=False):
            cubes = [unpack(frame.data, plan.profile) for frame in run]
            if place == 0:
                for cube in cubes[len(cubes) // 4 : len(cubes) // 2]:
                    reader.learn(cube)
            decisions = [one for cube in cubes[-_LOOP_FRAMES // 2 :] if (one := reader.read(cube))]
            votes = Counter(one[:2] for one in decisions).most_common(1)
            read.append(votes[0][0] if votes and 2 * votes[0][1] > len(decisions) else None)
            errors = [abs(soft - plan.points[label]) / outer for _, label, soft in decisions]
            worst = max(worst, float(np.median(errors or [1.0])))
    return Loop(plan, sent, [*read, *[None] * (count - len(read))], worst)
