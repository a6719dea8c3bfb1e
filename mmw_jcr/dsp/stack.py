"""Slow time made from frames, for frames that have too little of their own."""

import numpy as np
from scipy import fft

from mmw_jcr.config import Profile
from mmw_jcr.dsp.clutter import SHORT_FRAME_LOOPS
from mmw_jcr.dsp.range_doppler import RangeDopplerMap, doppler_window, summed_power
from mmw_jcr.errors import ConfigError

MAX_STACK_BYTES = 2**26
MAX_STACK_FRAMES = 4096

_PERIOD_TOLERANCE = 0.05


class FrameStack:
    """A sliding window over the last frames, each of which gives one sample of slow time.

    Args:
        profile: The frames' chirps.
        frames: Length of the window.
        window_name: The slow-time (Doppler) window.
        remove_mean: Subtract the mean over the window, which is the clutter.
    """

    def __init__(self, profile: Profile, frames: int, window_name: str, remove_mean: bool) -> None:
        shape = profile.slow_time.slots, len(profile.rx), frames, profile.range_bins
        _check(profile, frames)
        self.frames, self._period_s = frames, profile.frame_period_s
        self.window = doppler_window(window_name, frames)
        self.velocity_resolution_mps = profile.wavelength_m / (2 * frames * self._period_s)
        self._remove_mean = remove_mean
        self._history = np.zeros(shape, dtype=np.complex64)
        self._count, self._time_s = 0, -np.inf
        self._range_resolution_m = profile.range_resolution_m

    def forget(self) -> None:
        """Empty the window."""
        self._count = 0

    def add(self, view: RangeDopplerMap, time_s: float, complete: bool) -> RangeDopplerMap | None:
        """Take a frame's own map, and give the window's map, or None while the window is not full."""
        return self.map() if self.push(view, time_s, complete) else None

    def push(self, view: RangeDopplerMap, time_s: float, complete: bool) -> bool:
        """Take a frame's own map, and say whether the window is full.

        The window starts again after a damaged frame, and whenever ``time_s`` is not one period on.
        """
        step_s, self._time_s = time_s - self._time_s, time_s
        if not complete or abs(step_s - self._period_s) > _PERIOD_TOLERANCE * self._period_s:
            self._count = 0
        if not complete:
            return False
        # The zero-Doppler row is the mean of the frame's loops.
        self._history[:, :, self._count % self.frames] = view.spectrum[:, :, 0]
        self._count += 1
        return self._count >= self.frames

    def map(self) -> RangeDopplerMap:
        """The map of a full window, with a row for each of its frames."""
        series = np.roll(self._history, -self._count, axis=2)
        weights = (self.window / self.frames).astype(np.float32)
        if self._remove_mean:
            series -= (weights @ series)[:, :, None]
        series *= weights[:, None]
        spectrum = fft.fft(series, axis=2, overwrite_x=True)
        return RangeDopplerMap(
            spectrum,
            summed_power(spectrum),
            self._range_resolution_m,
            self.velocity_resolution_mps,
            self.frames,
        )


def _check(profile: Profile, frames: int) -> None:
    loops = profile.chirps // profile.slow_time.slots
    if profile.link or profile.beacon_period:
        raise ConfigError(
            f"the frames of {profile.name} differ, as they carry data or beacons, so they cannot be stacked; "
            "leave out --stack"
        )
    if loops >= SHORT_FRAME_LOOPS:
        raise ConfigError(
            f"--stack is for frames of fewer than {SHORT_FRAME_LOOPS} loops; those of {profile.name} "
            f"have {loops} and measure speed by themselves, so leave it out"
        )
    frame_bytes = 8 * profile.slow_time.slots * len(profile.rx) * profile.range_bins
    if frames > (most := min(MAX_STACK_BYTES // frame_bytes, MAX_STACK_FRAMES)):
        raise ConfigError(f"a stack of {frames} frames needs too much memory; give --stack {most} or less")
