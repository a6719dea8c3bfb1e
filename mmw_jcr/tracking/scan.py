"""One frame as the group tracker sees it: which echoes move against the still world, and how surely."""

from dataclasses import dataclass

import numpy as np

from mmw_jcr.arrays import Flags, Indices, Real
from mmw_jcr.tracking.ego_motion import ground_doppler, is_moving
from mmw_jcr.tracking.measurements import Measurements

_STILL_WORLD_ECHOES = 5
_SLOW_MPS = 0.2
_PLAUSIBLE_LOG_PRIOR = -5.0


@dataclass(frozen=True)
class Scan:
    """A frame's measurements, and what their Doppler says. The arrays have one entry for each row.

    Attributes:
        rows: The measurements.
        time_s: When the frame began.
        step_s: The time since the frame before, or 0 for the first.
        subframe: Which of a configuration's sub-frames this is.
        ego_mps: The radar's own (vx, vy).
        least_doppler_mps: A smaller Doppler proves no motion, because a body that passes through a still echo's
            cell biases that echo. It is 0 in a cloud from which the still world has been removed.
        doppler_mps: Each row's radial velocity against the still world.
        moving: Whether that differs from zero by more than its error.
        slow: Whether it is within its error or ``least_doppler_mps``, so that the row may yet be still.
        plausibly_still: Whether the row is slow, and is a reading that the array has not all but ruled out.
        surely_moving: Whether no plausible reading of the row's detection is slow.
    """

    rows: Measurements
    time_s: float
    step_s: float
    subframe: int
    ego_mps: Real
    least_doppler_mps: float
    doppler_mps: Real
    moving: Flags
    slow: Flags
    plausibly_still: Flags
    surely_moving: Flags

    @classmethod
    def of(cls, rows: Measurements, time_s: float, step_s: float, subframe: int, ego_mps: Real) -> "Scan":
        """Sort the rows by their Doppler."""
        doppler, variance = ground_doppler(rows, ego_mps)
        moving = is_moving(doppler, variance)
        still_world = (~moving & rows.has_velocity & (rows.alias < 0)).sum() >= _STILL_WORLD_ECHOES
        least_mps = _SLOW_MPS if still_world else 0.0
        slow = ~moving | (np.abs(doppler) < least_mps)
        still = slow & (rows.log_prior > _PLAUSIBLE_LOG_PRIOR)
        surely_moving = ~slow & ~rows.belongs_to(rows.detection[still])
        return cls(
            rows, time_s, step_s, subframe, ego_mps, least_mps, doppler, moving, slow, still, surely_moving
        )

    def same_detection(self, rows: Indices) -> Flags:
        """Whether each row is a reading of the same detection as one of ``rows``."""
        return self.rows.belongs_to(self.rows.detection[rows])
