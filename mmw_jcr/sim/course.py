"""How far a body has gone and which way it points, as functions of time alone."""

from functools import lru_cache
from itertools import accumulate

import numpy as np

from mmw_jcr.arrays import Real
from mmw_jcr.sim.exact import bearing_deg, dot, smooth_step
from mmw_jcr.sim.scene import MAX_BODIES, Body

AT_REST_MPS = 0.05
"""A body that is slower than this has stopped, and keeps the heading that it had."""
_SIMPSON = (1, 4, 2, 4, 2, 4, 2, 4, 1)


class Course:
    """A body's motion, cut into spans of constant acceleration. Times are in seconds from 0."""

    def __init__(self, body: Body) -> None:
        edges = {at for move in body.course[1] for at in (move.start_s, move.start_s + move.duration_s)}
        self._starts_s = np.array(sorted({0.0} | {at for at in edges if at > 0}))
        self._velocity = body.motion(self._starts_s)[1]
        self._spans_s = np.append(np.diff(self._starts_s), 1.0)  # the last span is endless and uniform
        change = np.diff(self._velocity, axis=0, append=self._velocity[-1:])
        self._acceleration = change / self._spans_s[:, None]
        lengths_m = self._travelled_m(np.arange(len(self._spans_s)), self._spans_s)
        self._distances_m = np.array([0.0, *accumulate(lengths_m.tolist())])

        headings: list[float] = []
        for x, y, _ in self._velocity.tolist():
            heading = headings[-1] if headings else body.facing_deg
            if x * x + y * y > AT_REST_MPS * AT_REST_MPS:
                period = (
                    180 if headings and body.kind == "car" else 360
                )  # a car reverses; a person turns round
                turn = bearing_deg(x, y) - heading
                heading += turn - period * round(turn / period)
            headings.append(heading)
        self._headings_deg = np.array([*headings, headings[-1]])

    def distance_m(self, times_s: Real) -> Real:
        """The length of the way that the body has come since time 0."""
        span, since_s = self._locate(times_s)
        return self._distances_m[span] + self._travelled_m(span, since_s)

    def heading_deg(self, times_s: Real) -> Real:
        """Where its front points, from +y towards +x. It turns smoothly during each manoeuvre."""
        span, since_s = self._locate(times_s)
        before, after = self._headings_deg[span], self._headings_deg[span + 1]
        return before + (after - before) * smooth_step(since_s / self._spans_s[span])

    def _locate(self, times_s: Real) -> tuple[np.ndarray, Real]:
        span = np.maximum(np.searchsorted(self._starts_s, times_s, side="right") - 1, 0)
        return span, times_s - self._starts_s[span]

    def _travelled_m(self, span: np.ndarray, since_s: Real) -> Real:
        """The integral of the speed by Simpson's rule, since its closed form needs a logarithm."""
        nodes_s = since_s[:, None] * (np.arange(9) / 8)[:, None, None]
        velocity = self._velocity[span] + self._acceleration[span] * nodes_s
        total = np.zeros(len(span))
        for weight, speed in zip(_SIMPSON, np.sqrt(dot(velocity, velocity)), strict=True):
            total += weight * speed
        return total * since_s / 24


course_of = lru_cache(2 * MAX_BODIES)(Course)
