"""Taking out each virtual channel's own delay, which a cascade's calibration measures.

A delay of a fraction of a range bin changes a channel's phase, which its complex gain already holds. It also moves
the channel's peak, so that one target has unequal amplitudes across the array and looks like several.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.adc.codec import Channels
from mmw_jcr.arrays import Cube
from mmw_jcr.config import Profile
from mmw_jcr.config.calibration import Calibration
from mmw_jcr.config.cascade import CascadeCalibration


class ChannelDelays:
    """Moves every channel's echoes to the same beat frequency, and leaves the phase in mid-chirp as it is.

    It does nothing unless the calibration has delays, the samples are complex, and one TX sends at a time.

    Args:
        profile: The chirps of every frame.
        calibration: The board's calibration.
    """

    def __init__(self, profile: Profile, calibration: Calibration) -> None:
        self._profile, self._phasors = profile, None
        if (
            isinstance(calibration, CascadeCalibration)
            and profile.is_complex
            and profile.mimo.scheme == "tdm"
        ):
            offsets = calibration.beat_offsets(profile)[[chirp.tx[0] for chirp in profile.mimo.pattern]]
            from_middle = np.arange(profile.samples) - (profile.samples - 1) / 2
            self._phasors = np.exp(-2j * np.pi * offsets[..., None] * from_middle).astype(np.complex64)

    def remove(self, samples: Channels) -> Channels:
        """One frame's samples without the delays. The caller's own are not changed."""
        if self._phasors is None:
            return samples
        return _WithoutDelays(samples, self._phasors)


class _WithoutDelays(Channels):
    """Samples times phasors with axes (slot, rx, sample). Each RX is multiplied as it is read."""

    def __init__(self, samples: Channels, phasors: Cube) -> None:
        self.profile, self._samples, self._phasors = samples.profile, samples, phasors

    @cached_property
    def cube(self) -> Cube:
        return (self._samples.cube.reshape(-1, *self._phasors.shape) * self._phasors).reshape(
            self.profile.shape
        )

    def read(self, chirps: slice, rx: slice, out: Cube | None = None) -> Cube:
        out, slots = self._samples.read(chirps, rx, out), len(self._phasors)
        first, _, step = numbers = chirps.indices(self.profile.chirps)
        slot = (np.array([first]) if step % slots == 0 else np.arange(*numbers)) % slots
        out[..., : self.profile.samples] *= self._phasors[slot, rx].swapaxes(0, 1)
        return out

    def read_windowed(
        self, chirps: slice, rx: slice, windows: tuple[NDArray[np.floating], ...], out: Cube
    ) -> bool:
        """No kernel applies the phasors, so the caller must use ``read``."""
        return False
