"""Finding the sender's frames among the bursts, and reading each chirp's delay against the pilots."""

from dataclasses import dataclass

import numpy as np

from mmw_jcr.arrays import Real
from mmw_jcr.link.burst.plan import IDLE_STEPS, BurstPlan

_COMPANY_SLOTS, _COMPANIONS = 8, 3
_FEWEST_BURSTS, _FEWEST_PILOTS = 12, 3
_MOST_CANDIDATES = 96
_TOLERANCE_STEPS = 1.25
_WEAKEST_SHARE = 0.1  # of the usual power of that TX; a weaker peak is a sidelobe or noise


@dataclass(frozen=True)
class HeardFrame:
    """One of the sender's frames.

    Attributes:
        start_s: When its first chirp's burst came, or would have come, on the listener's clock.
        clock_error: How much faster the sender's crystal runs, as a ratio less one.
        steps: Each chirp's delay in steps, along the axis (chirp,). It is NaN where no burst was heard.
        snr: The median of its bursts' peak power over the noise power.
    """

    start_s: float
    clock_error: float
    steps: Real
    snr: float


class FrameFinder:
    """Finds each frame from its own bursts, so it has no lock to lose when the sender restarts.

    The bursts give a grid of slots, one chirp period apart. Every slot is a candidate for the start of the
    frame. The right one leaves the pause empty, has its pilots on a straight line whose slope is the crystals'
    difference, and has every other burst earlier than that line.
    """

    def __init__(self, plan: BurstPlan) -> None:
        self._plan, self._chirps, self._slot_s = plan, plan.profile.chirps, plan.profile.chirp_period_s
        self._is_pilot = np.zeros(plan.frame_slots, dtype=bool)
        self._is_pilot[: self._chirps] = np.resize(plan.is_pilot, self._chirps)
        self._most_error = 1.25e-6 * plan.settings.clock_ppm
        self._reach_s = plan.span_s + 2 * plan.step_s + self._most_error * self._chirps * self._slot_s
        self._times_s, self._snr = np.empty(0), np.empty(0)

    def add(self, times_s: Real, snr: Real, until_s: float) -> list[HeardFrame]:
        """Take the next bursts, and return the frames that have ended by ``until_s``, the end of the samples."""
        self._times_s, self._snr = np.append(self._times_s, times_s), np.append(self._snr, snr)
        frames = []
        while len(self._times_s):
            self._drop(self._first_with_company(until_s))
            if (
                not len(self._times_s)
                or (end_s := self._times_s[0] + (self._chirps - 0.5) * self._slot_s) > until_s
            ):
                break
            count = int(np.searchsorted(self._times_s, end_s))
            frame, used = self._read(self._times_s[:count], self._snr[:count])
            self._drop(max(used, 1))
            frames += [frame] if frame else []
        return frames

    def move_origin(self, later_s: float) -> None:
        """Count time from an instant that is ``later_s`` seconds later."""
        self._times_s = self._times_s - later_s

    @property
    def waiting_since_s(self) -> float:
        """The time of the oldest burst that may yet be part of a frame."""
        return float(self._times_s[0]) if len(self._times_s) else np.inf

    def _drop(self, count: int) -> None:
        self._times_s, self._snr = self._times_s[count:], self._snr[count:]

    def _first_with_company(self, until_s: float) -> int:
        """The first burst that others follow at whole chirp periods, or that is too recent to tell."""
        times_s = self._times_s
        later = np.arange(len(times_s))[:, None] + np.arange(1, 4 * _COMPANY_SLOTS)
        slots = (
            np.append(times_s, times_s[-1] + 1.0).take(later, mode="clip") - times_s[:, None]
        ) / self._slot_s
        whole = np.rint(slots)
        fits = (
            (whole >= 1)
            & (whole <= _COMPANY_SLOTS)
            & (np.abs(slots - whole) * self._slot_s < self._plan.span_s)
        )
        found = (fits.sum(axis=1) >= _COMPANIONS) | (times_s > until_s - (_COMPANY_SLOTS + 1) * self._slot_s)
        return int(found.argmax()) if found.any() else len(times_s)

    def _read(self, times_s: Real, snr: Real) -> tuple[HeardFrame | None, int]:
        """The frame to which the first of these bursts belongs, and how many bursts that disposes of."""
        plan, nothing = self._plan, (None, (len(times_s) + 1) // 2)
        since_s = times_s - times_s[0]
        mean = np.exp(2j * np.pi * since_s / self._slot_s) @ np.minimum(snr, np.median(snr))
        origin_s = float(np.angle(mean)) / (2 * np.pi) * self._slot_s
        slot = np.rint((since_s - origin_s) / self._slot_s).astype(int)
        late_s = since_s - origin_s - slot * self._slot_s
        near = np.flatnonzero(np.abs(late_s) < self._reach_s)
        order = near[np.lexsort((-snr[near], slot[near]))]
        chosen = order[np.diff(slot[order], prepend=-2) > 0]  # the strongest burst of each slot
        if len(chosen) < _FEWEST_BURSTS:
            return nothing
        chosen = chosen[snr[chosen] > _WEAKEST_SHARE**2 * np.median(snr[chosen])]
        all_slots, slot, late_s, snr = slot, slot[chosen], late_s[chosen], snr[chosen]
        scored = [(*self._score(start, slot, late_s), start) for start in self._candidates(slot)]
        score, line, start = max(scored, key=lambda one: one[0])
        if score < max(len(slot) / 2, _FEWEST_BURSTS):
            return nothing
        start = slot[0] - (slot[0] - start) % plan.frame_slots
        inside = slot < start + self._chirps
        if np.count_nonzero(inside) < _FEWEST_BURSTS:  # the first burst was a stray, or a frame's very end
            return None, int(np.searchsorted(all_slots, start + plan.frame_slots))
        chirp = slot[inside] - start
        late_s = late_s[inside] - np.polyval(line, slot[inside])
        steps, tilt = self._delays(chirp, late_s, snr[inside])
        start_s = times_s[0] + origin_s + start * self._slot_s + np.polyval(line, start)
        frame = HeardFrame(start_s, -(line[0] + tilt) / self._slot_s, steps, float(np.median(snr[inside])))
        return frame, int(np.searchsorted(all_slots, start + self._chirps))

    def _candidates(self, slot: np.ndarray) -> list[int]:
        """The starts that leave the fewest bursts in the pause between frames."""
        slots = self._plan.frame_slots
        running = np.cumsum(np.tile(np.bincount(slot % slots, minlength=slots), 3))[slots - 1 :]
        inside = running[self._chirps : self._chirps + slots] - running[:slots]
        best = np.argsort(-inside, kind="stable")[:_MOST_CANDIDATES]
        return best[inside[best] >= inside.max() - 2].tolist()

    def _score(self, start: int, slot: np.ndarray, late_s: Real) -> tuple[float, tuple[float, float]]:
        """How many bursts a start explains, and its pilots' line as seconds a slot and seconds at slot 0."""
        plan, chirp = self._plan, (slot - start) % self._plan.frame_slots
        pilot = self._is_pilot[chirp]
        x, y = slot[pilot], late_s[pilot]
        if len(x) < _FEWEST_PILOTS:
            return 0.0, (0.0, 0.0)
        half = len(x) // 2  # the median of slopes over long baselines, which a few wrong bursts cannot move
        slope = float(np.median((y[half:] - y[: len(x) - half]) / (x[half:] - x[: len(x) - half])))
        slope = float(np.clip(slope, -self._most_error * self._slot_s, self._most_error * self._slot_s))
        offset_s = float(np.median(y - slope * x))
        steps = (offset_s + slope * slot - late_s) / plan.step_s
        on_line = np.abs(steps) < _TOLERANCE_STEPS
        if np.count_nonzero(on_line & pilot) < max(0.7 * len(x), _FEWEST_PILOTS):
            return 0.0, (0.0, 0.0)
        data = ~pilot & (chirp < self._chirps)
        delayed = (steps > IDLE_STEPS - _TOLERANCE_STEPS) & (steps < plan.most_steps + _TOLERANCE_STEPS)
        explained = max(np.count_nonzero(data & delayed), np.count_nonzero(data & on_line))
        return float(explained + np.count_nonzero(on_line & pilot)), (slope, offset_s)

    def _delays(self, chirp: np.ndarray, late_s: Real, snr: Real) -> tuple[Real, float]:
        """Each chirp's delay in steps, and what least squares adds to the line's slope.

        An echo that the IF band cannot resolve moves a TX's pulses by up to a third of a step, and each TX's
        differently. So each TX has its own offset, which its pilots give.
        """
        plan, tx_slots = self._plan, self._plan.profile.mimo.period
        tx = chirp % tx_slots
        usual = np.array([np.median(snr[tx == n]) if (tx == n).any() else 0.0 for n in range(tx_slots)])
        strong = snr > _WEAKEST_SHARE * usual[tx]
        pilot = strong & self._is_pilot[chirp] & (np.abs(late_s) < _TOLERANCE_STEPS * plan.step_s)
        terms = np.column_stack([chirp / self._chirps - 0.5, np.ones(len(chirp)), np.eye(tx_slots)[tx]])
        # The small ridge keeps a TX whose pilots were all missed on the common line.
        normal = terms[pilot].T @ terms[pilot] + np.diag([1e-3, 1e-3, *[0.2] * tx_slots])
        fit = np.linalg.solve(normal, terms[pilot].T @ late_s[pilot])
        steps = np.full(self._chirps, np.nan)
        steps[chirp[strong]] = ((terms @ fit - late_s) / plan.step_s)[strong]
        return steps, float(fit[0]) / self._chirps
