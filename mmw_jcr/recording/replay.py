"""Playing stored frames at their recorded pace, or flat out."""

import math
import threading
import time
from collections.abc import Iterator

from mmw_jcr.adc import Frame, Radar, StoredRadar
from mmw_jcr.config import Profile
from mmw_jcr.config.arguments import instance, number
from mmw_jcr.errors import ConfigError

_LONGEST_WAIT_S = 3600.0
_BEHIND_S = 0.25


class Replay(Radar):
    """A stored source that behaves like a live one, by giving each frame at its recorded time.

    Iteration goes on from ``position``, and starts again once it has reached the end. ``seek``, ``speed``
    and ``close`` act at once, also from another thread. No frame is skipped: after a pause, or for a slow
    consumer, the pace is kept from there on.

    Args:
        source: The stored frames, as ``open_source`` gives them. It is closed with this object.
        speed: A multiple of the recorded pace, above zero. None gives the frames as fast as they are taken.

    Attributes:
        source: The stored frames.
        position: The position in the source of the next frame, counted from 0.
    """

    def __init__(self, source: StoredRadar, speed: float | None = 1.0) -> None:
        instance("the source", source, StoredRadar, "open_source gives one")
        self.source, self.profile, self.role = source, source.profile, source.role
        self.position = 0  # of the next frame
        self._changed = threading.Condition()
        self._closed = False
        self._origin_s: float | None = None
        self.speed = speed

    @property
    def profiles(self) -> tuple[Profile, ...]:
        return self.source.profiles

    @property
    def frame_count(self) -> int:
        return self.source.frame_count

    @property
    def speed(self) -> float | None:
        """The multiple of the recorded pace, or None for no waiting. It can be set while playing."""
        return self._speed

    @speed.setter
    def speed(self, speed: float | None) -> None:
        if speed is not None and speed != math.inf and not number("the replay speed", speed) > 0:
            raise ConfigError(f"the replay speed must be above zero, not {speed}")
        with self._changed:
            self._speed = speed
            self._restart_clock()

    def seek(self, position: int) -> None:
        """Make the frame at that position in the file the next one."""
        self.source.check_position(position)
        with self._changed:
            self.position = position
            self._restart_clock()

    def seek_time(self, time_s: float) -> None:
        """Seek to the last frame that starts at or before ``time_s``, or else to the first."""
        if time_s not in (-math.inf, math.inf):
            number("time_s", time_s)
        low, high = 0, self.frame_count
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.source.read(middle).time_s <= time_s else (low, middle)
        self.seek(low)

    def __iter__(self) -> Iterator[Frame]:
        with self._changed:
            self.position %= max(self.frame_count, 1)
            self._restart_clock()
        return iter(self._next, None)

    def _next(self) -> Frame | None:
        with self._changed:
            while not self._closed and self.position < self.frame_count:
                frame = self.source.read(self.position)
                wait_s = self._wait_s(frame)
                if wait_s <= 0 or not self._changed.wait(min(wait_s, _LONGEST_WAIT_S)):
                    self.position += 1
                    return frame
        return None

    def _wait_s(self, frame: Frame) -> float:
        if self._speed is None:
            return 0.0
        now_s, played_s = time.monotonic(), frame.time_s / self._speed
        if self._origin_s is None or now_s - (self._origin_s + played_s) > _BEHIND_S:
            self._origin_s = now_s - played_s
        return self._origin_s + played_s - now_s

    def _restart_clock(self) -> None:
        self._origin_s = None
        self._changed.notify_all()

    def open(self) -> None:
        self._closed = False
        self.source.open()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
            self.source.close()
