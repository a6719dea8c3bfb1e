"""One run of a source, in a thread of its own. It processes every frame, and offers the newest for drawing.

Nothing here touches Qt. The window calls the public methods, which return at once, and polls ``take``.
"""

import logging
import queue
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from mmw_jcr.config import Role
from mmw_jcr.errors import JcrError
from mmw_jcr.gui.feed import Feed, Sending, Source, Step
from mmw_jcr.gui.pictures import LinkHistory, LinkPicture, Picture, RoleHistory
from mmw_jcr.gui.products import Want
from mmw_jcr.pipeline import Settings
from mmw_jcr.recording.writer import require_unused

log = logging.getLogger(__name__)

State = Literal["opening", "running", "paused", "stopping", "stopped"]
Wanted = frozenset[tuple[Role, Want]]
"""What the views that can be seen need. Nothing else is computed for drawing."""

_LONGEST_GAP_S = 2.0  # of a recording's own time
_BEHIND_S = 0.25
_UNREAD = 1000
_LAYOUT_S = 5.0  # the longest wait for the views to say what they need


@dataclass(frozen=True)
class Controls:
    """What the user may change while it runs."""

    settings: Settings
    speed: float | None = 1.0  # None is flat out
    loop: bool = False
    noise_db: float = 0.0
    subframe: int = 0


@dataclass(frozen=True)
class Snapshot:
    pictures: dict[Role, Picture]
    link: LinkPicture | None
    sending: Sending | None
    position: int
    processed: int
    interfered: int  # frames so far
    process_s: float


class Session:
    """``record`` starts a recording before the first frame. After ``frames`` frames it pauses.

    It begins once the session ``after`` has let go of its ports and files.
    """

    def __init__(
        self,
        source: Source,
        controls: Controls,
        *,
        record: Path | None = None,
        frames: int | None = None,
        after: "Session | None" = None,
    ) -> None:
        self.feed: Feed | None = None  # other threads only read its plain attributes
        self.errors: deque[str] = deque(maxlen=_UNREAD)
        self.messages: deque[tuple[float, bytes | None]] = deque(maxlen=_UNREAD)  # None: a damaged packet
        self._source, self._controls, self._record, self._limit = source, controls, record, frames
        self._after, self._paused, self._stopping = after, False, False
        self._orders: queue.SimpleQueue[Callable[[Feed], None]] = queue.SimpleQueue()
        self._mail: deque[Snapshot] = deque(maxlen=1)
        self._roles: dict[Role, RoleHistory] = {}
        self._link: LinkHistory | None = None
        self._last: Step | None = None
        self._offered = True
        self._wanted: Wanted = frozenset()
        self._supplied = self._wanted  # what the last snapshot holds
        self._told = threading.Event()
        self._owed = 0  # frames to process at once, even if paused
        self._sought: int | None = None
        self._clock: tuple[float, float] | None = None  # when the last frame was due, and its own time
        self._position = self._processed = self._interfered = 0
        self._process_s = 0.0
        self._thread = threading.Thread(target=self._run, name="mmw-jcr session", daemon=True)
        self._thread.start()

    @property
    def state(self) -> State:
        if not self._thread.is_alive():
            return "stopped"
        if self._stopping or self.feed is None:
            return "stopping" if self._stopping else "opening"
        return "paused" if self._paused and not self._owed and not self._due else "running"

    @property
    def _due(self) -> bool:
        return self._last is not None and not (self._offered and self._supplied == self._wanted)

    def take(self) -> Snapshot | None:
        """The newest snapshot, once."""
        if self.feed and self._due and not self._thread.is_alive():  # a view was opened after the stop
            with self._reporting():
                self._offer(self.feed)
        return self._mail.pop() if self._mail else None

    def want(self, wanted: Wanted) -> None:
        """Say what the views need. The frame that is shown is offered again with that."""
        if wanted != self._wanted:
            self._wanted = wanted
            if self._paused:
                self._orders.put(lambda feed: None)
        self._told.set()

    def adjust(self, controls: Controls) -> None:
        self._orders.put(lambda feed: self._apply(feed, controls))

    def pause(self, paused: bool) -> None:
        def order(feed: Feed) -> None:
            if not paused and (feed.ended or feed.position == feed.about.length):
                self._seek(feed, 0)
            self._paused, self._clock = paused and not feed.about.live, None

        self._orders.put(order)

    def step(self, frames: Literal[-1, 1]) -> None:
        def order(feed: Feed) -> None:
            self._paused = not feed.about.live
            if frames > 0:
                self._owed += 1
            else:
                self._seek(feed, feed.position + self._owed - 2)

        self._orders.put(order)

    def seek(self, position: int) -> None:
        self._orders.put(lambda feed: self._seek(feed, position))

    def record(self, folder: Path | None) -> None:
        self._orders.put(lambda feed: _record(feed, folder))

    def send(self, text: str) -> None:
        self._orders.put(lambda feed: feed.send(text))

    def stop(self) -> None:
        self._stopping = True
        self._told.set()
        self._orders.put(lambda feed: None)

    def join(self) -> None:
        """Wait until it has stopped. Every wait on a device has its time-out, so this ends."""
        self._thread.join()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (JcrError, OSError) as error:
            self.errors.append(str(error))
        except Exception as error:
            self.errors.append(f"internal error, {type(error).__name__}: {error}")
            traceback.print_exc()

    def _run(self) -> None:
        if self._after:
            self._after.join()
            self.errors.extend(self._after.errors)
            self._after = None
        feed = None
        with self._reporting():
            if self._record:
                require_unused(self._record)
            if not self._stopping:
                feed = self._source.open(replace(self._controls.settings, keep_arrays=True))
                self._apply(feed, self._controls)
                feed.record(self._record)
                self._link = LinkHistory(knows_sent=feed.about.sends) if feed.about.listens else None
                self.feed = feed
                self._told.wait(_LAYOUT_S)  # so that a view over time has the first frames too
                self._play(feed)
        self._stopping = True
        if feed:
            with self._reporting():
                folder = feed.recording
                feed.close()
                _announce(feed, folder)
            with self._reporting():
                self._offer(feed)

    def _play(self, feed: Feed) -> None:
        while True:
            self._obey(feed, 0.0)
            if self._stopping:
                return
            if self._paused and not self._owed:
                self._offer(feed)
                self._obey(feed, None)
            elif step := feed.step():
                if not (self._owed or feed.about.live):
                    self._await(step)
                self._add(feed, step)
            elif feed.ended and feed.about.live:
                return
            else:
                if feed.ended:
                    self._offered &= self._sought is None
                    self._paused, self._owed, self._sought = True, 0, None
                self._offer(feed)

    def _obey(self, feed: Feed, wait_s: float | None) -> None:
        with suppress(queue.Empty):
            order = self._orders.get(timeout=wait_s)
            while True:
                with self._reporting():
                    order(feed)
                order = self._orders.get_nowait()

    def _await(self, step: Step) -> None:
        """Keep the source's own pace. An order ends the wait, and a slow frame is not made up for."""
        now_s, time_s, speed = time.monotonic(), step.result.time_s, self._controls.speed
        due_s = now_s
        if self._clock and speed:
            gap_s = min(max(time_s - self._clock[1], 0.0), _LONGEST_GAP_S)
            due_s = max(self._clock[0] + gap_s / speed, now_s - _BEHIND_S)
        while (left_s := due_s - time.monotonic()) > 0 and self._orders.empty():
            time.sleep(min(left_s, 0.02))
        self._clock = min(due_s, time.monotonic()), time_s

    def _add(self, feed: Feed, step: Step) -> None:
        if step.fresh:
            self._roles = {role: RoleHistory() for role in step.sensed}
            if self._link and not feed.about.sends:
                self._link = LinkHistory(knows_sent=False)
        for role, sensed in step.sensed.items():
            self._roles[role].add(sensed)
        if self._link:
            self._link.add(step)
        self._last, self._position, self._owed = step, feed.position - 1, max(self._owed - 1, 0)
        if self._sought is not None:
            if self._position < self._sought:
                return
            self._sought = None
        self._offered = False
        self._processed += 1
        self._interfered += any(one.result.interfered for one in step.sensed.values())
        self._process_s += (step.process_s - self._process_s) / min(self._processed, 10)
        for one in step.sensed.values():
            if link := one.result.link:
                lost = [None for packet in link.packets if packet.damaged]
                self.messages.extend((one.result.time_s, message) for message in (*lost, *link.messages))
        if self._processed == self._limit:
            self._paused = not feed.about.live
        if not self._mail:
            self._offer(feed)

    def _offer(self, feed: Feed) -> None:
        if not self._due or self._last is None:
            return
        wanted, subframe = self._wanted, self._controls.subframe
        try:
            self._mail.append(self._snapshot(feed, self._last, subframe, wanted))
        finally:
            self._offered, self._supplied = True, wanted

    def _snapshot(self, feed: Feed, last: Step, subframe: int, wanted: Wanted) -> Snapshot:
        return Snapshot(
            {
                role: one.picture(
                    feed, role, subframe, [want for whose, want in wanted if whose == role], self._position
                )
                for role, one in self._roles.items()
            },
            self._link.picture() if self._link else None,
            last.sending,
            self._position,
            self._processed,
            self._interfered,
            self._process_s,
        )

    def _apply(self, feed: Feed, controls: Controls) -> None:
        before, self._controls, feed.loop = self._controls, controls, controls.loop
        feed.add_noise(controls.noise_db)
        if controls.subframe != before.subframe:
            self._offered = False
        if controls.settings != before.settings:
            feed.configure(replace(controls.settings, keep_arrays=True))
            if self._paused:
                self._seek(feed, feed.position + self._owed - 1)

    def _seek(self, feed: Feed, position: int) -> None:
        if feed.about.length:
            position, feed.ended = min(max(position, 0), feed.about.length - 1), False
            feed.rewind(position)
            self._sought, self._owed, self._clock = position, position - feed.position + 1, None


def _record(feed: Feed, folder: Path | None) -> None:
    finished = feed.recording
    feed.record(None)
    _announce(feed, finished)
    feed.record(folder)


def _announce(feed: Feed, folder: Path | None) -> None:
    if folder:
        log.info("%s holds %d frames", folder, feed.counters.recorded_frames)
