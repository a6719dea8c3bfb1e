"""The listening end of a burst link."""

import math
from dataclasses import replace

import numpy as np

from mmw_jcr.arrays import Cube
from mmw_jcr.config import Profile
from mmw_jcr.config.arguments import check_type, check_whole
from mmw_jcr.dsp import Detector, RangeDopplerMap, SensorSettings
from mmw_jcr.link.burst.framing import BurstDeframer, BurstFraming, CheckedInbox
from mmw_jcr.link.burst.plan import BurstPlan
from mmw_jcr.link.burst.pulses import THRESHOLD, BurstFinder
from mmw_jcr.link.burst.timing import FrameFinder, HeardFrame
from mmw_jcr.link.checks import check_cube
from mmw_jcr.link.packets import Packet
from mmw_jcr.link.reception import Reception

PAUSE_FRAMES = 3.5
"""A longer silence, in the sender's frames, means that it has stopped to take another table."""
_GONE_S = 10.0
_SAME_GRID_S = 2e-6


class BurstListener:
    """Reads a free-running sender from the frames of a radar whose slope is zero. Give it the frames in order.

    It measures the difference between the crystals. It has one RX and no common time, so it measures neither
    the sender's direction nor its range, and it has no range-Doppler map.

    Args:
        plan: The link's plan.
        profile: The listener's own profile, from ``BurstLink.listening_profile``.
        settings: Those of the detector, which this link does not use.
    """

    def __init__(self, plan: BurstPlan, profile: Profile, settings: SensorSettings | None = None) -> None:
        check_type("plan", plan, BurstPlan)
        check_type("settings", settings, SensorSettings, None)
        self.plan, self.profile = plan, profile
        self._bursts = BurstFinder(profile, plan.profile.slope_hz_per_s)
        self._frames, self._deframer = FrameFinder(plan), BurstDeframer(BurstFraming(plan))
        self._inbox = CheckedInbox()
        self._index: int | None = None
        self._last: HeardFrame | None = None
        self._state = Reception(range_observable=False)
        self.configure(settings or SensorSettings())

    def configure(self, settings: SensorSettings) -> None:
        """Change the detector's settings, which have no effect on this link."""
        check_type("settings", settings, SensorSettings)
        self.detector = Detector(self.plan.profile, settings, one_way=True)

    def last_map(self) -> RangeDopplerMap | None:
        """Always None, since a slope of zero measures no range."""
        return None

    def receive(self, cube: Cube, index: int) -> Reception:
        """Read one frame.

        Args:
            cube: ADC samples with axes (chirp, rx, sample), at any scale.
            index: The listener's own count of frames, which tells it how much time has passed.
        """
        check_cube(cube, self.profile)
        check_whole("index", index)
        self._advance_to(index)
        until_s = self.profile.frame_period_s
        packets: list[Packet] = []
        for frame in self._frames.add(*self._bursts(cube), until_s):
            packets += self._read(frame)
        if self._last:
            silent_s = min(until_s, self._frames.waiting_since_s) - self._last.start_s
            if silent_s > (PAUSE_FRAMES + 1) * self.plan.profile.frame_period_s:
                packets += self._deframer.finish() if silent_s > _GONE_S else self._deframer.pause()
                self._state = Reception(range_observable=False)
        return replace(self._state, packets=tuple(packets), messages=self._inbox.add(packets))

    def _advance_to(self, index: int) -> None:
        """Count all times from the start of this frame, so that they stay precise however long the run is."""
        if self._index is not None:
            elapsed_s = max(index - self._index, 1) * self.profile.frame_period_s
            self._frames.move_origin(elapsed_s)
            self._last = self._last and replace(self._last, start_s=self._last.start_s - elapsed_s)
        self._index = index

    def _read(self, frame: HeardFrame) -> list[Packet]:
        plan = self.plan
        packets = [] if self._continues(frame) else self._deframer.pause()
        rows = frame.steps.reshape(-1, plan.table_chirps)[:, ~plan.is_pilot]
        symbol, ended = self._deframer.add(rows)
        self._last, heard = frame, np.flatnonzero(~np.isnan(frame.steps))
        self._state = Reception(
            "data",
            symbol,
            margin_db=10 * math.log10(frame.snr / THRESHOLD),
            range_observable=False,
            clock_ppm=float(frame.clock_error * 1e6),
            delays=tuple(zip(heard.tolist(), (frame.steps[heard] * plan.step_s).tolist(), strict=True)),
        )
        return packets + ended

    def _continues(self, frame: HeardFrame) -> bool:
        """Whether the frame lies on the last one's grid. A restart moves that grid by an arbitrary time."""
        if self._last is None:
            return False
        profile = self.plan.profile
        apart_s = (frame.start_s - self._last.start_s) * (1 + frame.clock_error)
        off_grid_s = abs(math.remainder(apart_s, profile.chirp_period_s))
        return apart_s < PAUSE_FRAMES * profile.frame_period_s and off_grid_s < _SAME_GRID_S
