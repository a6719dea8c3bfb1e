"""One frame as the trackers see it: which echoes move against the still world, and how surely."""

from typing import Final

from .algebra import Planar, length
from .ego_motion import ground_doppler, is_moving
from .options import Options
from .readings import Reading

_STILL_WORLD_ECHOES: Final = 5
_SLOW_MPS: Final = 0.2
_PLAUSIBLE_LOG_PRIOR: Final = -5.0


class Scan:
    """A frame's readings, and what their Doppler says.

    Attributes:
        echoes: For each detection its readings, the reported one first.
        time_s: When the frame began.
        step_s: The time since the frame before, or 0 for the first.
        subframe: Which of a configuration's sub-frames this is.
        ego_mps: The radar's own (vx, vy), and ``ego_speed_mps`` its size.
        world_mps: The velocity of the still world relative to the radar.
        options: The tracker's settings.
        least_doppler_mps: A smaller Doppler proves no motion, because a body that passes through a still echo's
            cell biases that echo. It is 0 in a cloud from which the still world has been removed.
    """

    def __init__(
        self,
        echoes: list[list[Reading]],
        time_s: float,
        step_s: float,
        subframe: int,
        ego_mps: Planar,
        options: Options,
    ) -> None:
        self.echoes = echoes
        self.time_s = time_s
        self.step_s = step_s
        self.subframe = subframe
        self.ego_mps = ego_mps
        self.ego_speed_mps = length(ego_mps)
        self.world_mps: Planar = (0.0 - ego_mps[0], 0.0 - ego_mps[1])
        self.options = options
        self.least_doppler_mps = _sort_by_doppler(echoes, ego_mps)


def _sort_by_doppler(echoes: list[list[Reading]], ego_mps: Planar) -> float:
    """Say in each reading how it moves. Returns the least Doppler that proves motion."""
    still_echoes = 0
    for readings in echoes:
        for one in readings:
            one.doppler_mps, variance = ground_doppler(one, ego_mps)
            one.moving = is_moving(one.doppler_mps, variance)
        if readings[0].has_velocity and not readings[0].moving:
            still_echoes += 1
    least_mps = _SLOW_MPS if still_echoes >= _STILL_WORLD_ECHOES else 0.0
    for readings in echoes:
        may_be_still = False
        for one in readings:
            one.slow = not one.moving or abs(one.doppler_mps) < least_mps
            one.plausibly_still = one.slow and one.log_prior > _PLAUSIBLE_LOG_PRIOR
            may_be_still = may_be_still or one.plausibly_still
        for one in readings:
            one.surely_moving = not one.slow and not may_be_still
    return least_mps


def stillest_reading(readings: list[Reading]) -> Reading:
    """The first reading of a detection that the still world explains, or else the reported one."""
    for one in readings:
        if one.plausibly_still:
            return one
    return readings[0]
