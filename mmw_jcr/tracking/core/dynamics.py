"""How a target is assumed to move from one frame to the next, by each of the filter's three models.

The state is (x, y, vx, vy, ax, ay). The models are steady, gentle and abrupt, in that order. The steady one has no
acceleration; in the others it decays, and is driven by white jerk.
"""

import math
from typing import Final

from .algebra import Matrix, Triple, Vector, add, clip, transpose

_ACCELERATION_DENSITY: Final = [1e-5, 1e-3, 0.2]  # m^2/s^3, for each model
_JERK_DENSITY: Final = [0.0, 3.0, 300.0]  # m^2/s^5
_SWITCH_RATES_HZ: Final = [[0.0, 0.1, 0.05], [0.7, 0.0, 0.3], [0.5, 3.0, 0.0]]  # from row to column
_ACCELERATION_LIFE_S: Final = 1.0
LONGEST_STEP_S: Final = 1e6  # its fifth power must stay finite


class Transition:
    """One model over one step.

    Attributes:
        entering: The probability of switching to this model, from each of the three.
    """

    def __init__(self, step_s: float, model: int, entering: Triple) -> None:
        accelerates = model > 0
        self.entering = entering
        self._step_s = step_s
        self._accelerating_s = step_s if accelerates else 0.0
        self._decay = math.exp(-step_s / _ACCELERATION_LIFE_S) if accelerates else 0.0
        self._acceleration_density = _ACCELERATION_DENSITY[model]
        self._jerk_density = _JERK_DENSITY[model]

    def advance(self, state: Vector) -> Vector:
        """F x."""
        x, y, vx, vy, ax, ay = state
        t, gained_x, gained_y = self._step_s, self._accelerating_s * ax, self._accelerating_s * ay
        return (
            x + t * (vx + gained_x / 2),
            y + t * (vy + gained_y / 2),
            vx + gained_x,
            vy + gained_y,
            self._decay * ax,
            self._decay * ay,
        )

    def advance_covariance(self, covariance: Matrix, extra_density: float) -> Matrix:
        """F P F' + Q, with white acceleration of ``extra_density`` m^2/s^3 on top of the model's own."""
        x, y, vx, vy, ax, ay = self._advance_rows(transpose(self._advance_rows(covariance)))
        t, white = self._step_s, self._acceleration_density + extra_density
        aa = self._jerk_density * t
        va, pa = aa * t / 2, aa * t * t / 6
        vv = t * (white + aa * t / 3)
        pv = t * t * (white / 2 + aa * t / 8)
        pp = t * t * t * (white / 3 + aa * t / 20)
        return (
            add(x, (pp, 0.0, pv, 0.0, pa, 0.0), 1.0),
            add(y, (0.0, pp, 0.0, pv, 0.0, pa), 1.0),
            add(vx, (pv, 0.0, vv, 0.0, va, 0.0), 1.0),
            add(vy, (0.0, pv, 0.0, vv, 0.0, va), 1.0),
            add(ax, (pa, 0.0, va, 0.0, aa, 0.0), 1.0),
            add(ay, (0.0, pa, 0.0, va, 0.0, aa), 1.0),
        )

    def _advance_rows(self, m: Matrix) -> Matrix:
        return (
            self.advance(m[0]),
            self.advance(m[1]),
            self.advance(m[2]),
            self.advance(m[3]),
            self.advance(m[4]),
            self.advance(m[5]),
        )


def transitions(step_s: float) -> list[Transition]:
    """The three models over ``step_s`` seconds. One list serves every track of a frame."""
    step_s = clip(step_s, 0.0, LONGEST_STEP_S)
    steady, gentle, abrupt = _switching(0, step_s), _switching(1, step_s), _switching(2, step_s)
    return [Transition(step_s, to, (steady[to], gentle[to], abrupt[to])) for to in range(3)]


def _switching(model: int, step_s: float) -> list[float]:
    """The probability that a target which follows ``model`` follows each of the three after the step."""
    rates_hz = _SWITCH_RATES_HZ[model]
    leaving_hz = rates_hz[0] + rates_hz[1] + rates_hz[2]
    stay = math.exp(-leaving_hz * step_s)
    return [stay if to == model else (1 - stay) * rates_hz[to] / leaving_hz for to in range(3)]
