"""Clutter removal across frames, for frames too short to tell what moves by themselves."""

import math

import numpy as np

from mmw_jcr.arrays import Flags, Power
from mmw_jcr.config import Profile
from mmw_jcr.dsp.range_doppler import FEWEST_TAPERED_LOOPS, RangeDopplerMap, summed_power

TIME_CONSTANT_S = 2.0
SHORT_FRAME_LOOPS = 8
"""A frame with fewer loops than this is short."""

_WALKING_MPS = 1.5
_FORGOTTEN_S = 5 * TIME_CONSTANT_S
_MAX_GAIN = 0.2  # so that slow frames still average over several
_TRAIL_MARGIN = 3.0
_CANCELLATION = 1e-3  # in power: a real board's echo repeats from frame to frame to about this share


def needs_background(profile: Profile) -> bool:
    """Whether a frame is too short to remove its own clutter.

    A mover within the zero-Doppler bin is taken out with the mean, and leaves a ghost in the next bin.
    """
    loops = profile.chirps // profile.slow_time.slots
    hides_walker = profile.velocity_resolution_mps / 2 > _WALKING_MPS
    return loops < FEWEST_TAPERED_LOOPS or (loops < SHORT_FRAME_LOOPS and hides_walker)


class Background:
    """A running mean of the complex map, which holds whatever stands still.

    A mover leaves a trail in the mean, which would show as a ghost once the mover has gone. So the power that
    the trail is expected to have is kept for each cell too.

    Args:
        frame_period_s: Taken as the step between frames that carry the same time.
    """

    def __init__(self, frame_period_s: float) -> None:
        self._frame_period_s, self._time_s, self._frames = frame_period_s, -math.inf, 0
        self._mean = np.zeros(0, dtype=np.complex64)
        self._trail = np.zeros(0, dtype=np.float32)

    def subtract(self, view: RangeDopplerMap, time_s: float, complete: bool) -> tuple[RangeDopplerMap, Flags]:
        """Take the background out of a map, and then learn from that map.

        Args:
            view: The frame's map.
            time_s: The frame's time. The mean starts again if it runs backward, or after a long gap.
            complete: False if samples were lost. Such a frame teaches nothing, and has no cell to trust.

        Returns:
            What has changed, and a (Doppler, range) mask of the cells in which that can be a mover.
        """
        step_s = time_s - self._time_s
        if not 0 <= step_s < _FORGOTTEN_S:
            self._frames = 0
        if not self._frames:
            self._mean, self._trail = view.spectrum.copy(), np.zeros_like(view.power)
        change = view.spectrum - self._mean
        power = summed_power(change)
        moving = self._can_move(power, view.power) & complete
        if complete:
            self._frames, self._time_s = self._frames + 1, time_s
            forgetting = -math.expm1(-(step_s or self._frame_period_s) / TIME_CONSTANT_S)
            gain = max(1 / self._frames, min(forgetting, _MAX_GAIN)) if self._frames > 1 else 1.0
            self._mean += gain * change
            self._trail = (1 - gain) ** 2 * self._trail + gain**2 * power
        return view.with_cells(change, power), moving

    def _can_move(self, change: Power, whole: Power) -> Flags:
        # A change far above all that the cell now holds shows where something was, not where it is.
        return (change > _TRAIL_MARGIN * self._trail + _CANCELLATION * whole) & (change < 4 * whole)
