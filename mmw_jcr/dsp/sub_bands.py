"""Which DDM sub-band a target's true speed lies in, when no sub-band is left empty.

A beacon frame shows each target once, so its speed is unambiguous. Each later frame takes the alias that
continues a resolved target of the frames before (the DD-QAM paper's Algorithm 1 and Remark 3).
"""

import numpy as np

from mmw_jcr.arrays import Complex, Flags, Real
from mmw_jcr.config import Profile
from mmw_jcr.dsp.wave_fit import doppler_phasors

_GATE_BINS = 1.5
_MAX_ACCELERATION_MPS2 = 20.0
_MEMORY_FRAMES = 10


def fullest_sub_bands(values: Complex, code: Complex) -> Real:
    """1 for the shift that puts the most energy in the sub-bands in use, and 0 for the others.

    Amplitudes alone are compared, so this needs no calibration.

    Args:
        values: Axes (cell, slot, rx).
        code: Each TX's complex weight, with axes (slot, tx).

    Returns:
        Axes (cell, shift).
    """
    phasors = doppler_phasors(np.arange(len(code)), len(code))
    decoded = code.conj().T @ (values[:, None] * phasors.conj()[..., None])
    energy = np.linalg.norm(decoded, axis=3).sum(axis=2)
    return (energy == energy.max(axis=1, keepdims=True)).astype(float)


class ResolvedTargets:
    """Range and true speed of the targets that a beacon has resolved, kept up to date frame by frame."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile
        self._known = np.zeros((0, 3))  # range, velocity, time

    def _matches(self, range_m: Real, velocity_mps: Real, time_s: float) -> Flags:
        profile = self._profile
        known_range, known_velocity, known_time = self._known.T
        age = time_s - known_time
        quarter_band = profile.max_velocity_mps / profile.mimo.period / 2
        gate = _GATE_BINS * profile.velocity_resolution_mps + _MAX_ACCELERATION_MPS2 * age
        return (
            (age > 0)
            & (
                np.abs(range_m[..., None] - known_range - known_velocity * age)
                < _GATE_BINS * profile.range_resolution_m
            )
            & (np.abs(velocity_mps[..., None] - known_velocity) < np.minimum(gate, quarter_band))
        )

    def continues(self, range_m: Real, velocity_mps: Real, time_s: float) -> Flags:
        """Whether each candidate is a known target, moved on."""
        return np.asarray(self._matches(range_m, velocity_mps, time_s).any(axis=-1))

    def remember(self, range_m: Real, velocity_mps: Real, time_s: float) -> None:
        """Take this frame's resolved targets. One that was not seen is kept for a few frames."""
        age = time_s - self._known[:, 2]
        fresh = (age > 0) & (age < _MEMORY_FRAMES * self._profile.frame_period_s)
        kept = self._known[fresh & ~self._matches(range_m, velocity_mps, time_s).any(axis=0)]
        self._known = np.vstack(
            [kept, np.column_stack([range_m, velocity_mps, np.full(len(range_m), time_s)])]
        )
