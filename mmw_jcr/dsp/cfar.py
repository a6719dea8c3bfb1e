"""Constant-false-alarm-rate thresholds on a range-Doppler power map.

A cell holds the sum of ``looks`` independent channels, so noise in it is gamma distributed. The window
correlates neighbouring cells, so n training cells are worth fewer independent ones. Both enter the factor.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mmw_jcr.errors import ConfigError

Method = Literal["ca", "go", "so", "os"]
Power = NDArray[np.float32]
"""(Doppler, range). Doppler wraps round."""

_FLOOR_COLUMNS = 16


@dataclass(frozen=True)
class CfarSettings:
    """``ca`` averages a ring of cells; ``go`` and ``so`` take the greater or smaller of the ring's nearer and
    farther halves; ``os`` takes the value at ``rank`` of the ring, and so ignores a few other targets in it.
    """

    method: Method = "os"
    false_alarm_rate: float = 1e-6
    guard: tuple[int, int] = (2, 2)  # cells on each side, in (Doppler, range)
    training: tuple[int, int] = (4, 8)
    rank: float = 0.75

    def __post_init__(self) -> None:
        if self.method not in get_args(Method):
            raise ConfigError(f"unknown CFAR {self.method!r}; use one of {', '.join(get_args(Method))}")
        if not 1e-15 <= self.false_alarm_rate <= 0.1:
            raise ConfigError(f"the false-alarm rate must be from 1e-15 to 0.1, not {self.false_alarm_rate}")
        if min(*self.guard, *self.training) < 0 or self.training[1] < 1 or not 0 < self.rank < 1:
            raise ConfigError(
                "CFAR needs a training cell in range, no negative size, and a rank inside 0 to 1"
            )


class Cfar:
    """A detector for maps of one shape.

    ``windows`` are the (Doppler, range) windows that made the map, or None for independent cells. The ring
    shrinks to fit a small map, and wraps round in range too: each cell then has a whole ring, and the rate
    holds at the edges.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        settings: CfarSettings | None = None,
        *,
        looks: int = 1,
        windows: tuple[NDArray[np.floating], NDArray[np.floating]] | None = None,
    ) -> None:
        self.settings = settings = settings or CfarSettings()
        reach = [
            min(g + t, (n - 1) // 2) for g, t, n in zip(settings.guard, settings.training, shape, strict=True)
        ]
        if reach[1] < 1:
            raise ConfigError(f"CFAR needs at least 3 range bins, not {shape[1]}")
        guard = min(settings.guard[0], reach[0]), min(settings.guard[1], reach[1] - 1)
        self._reach, self._guard = (reach[0], reach[1]), guard
        doppler, range_ = np.mgrid[-reach[0] : reach[0] + 1, -reach[1] : reach[1] + 1]
        ring = (abs(doppler) > guard[0]) | (abs(range_) > guard[1])
        if settings.method in ("go", "so"):
            ring = range_ > guard[1]  # one half; the other mirrors it
        elif settings.method == "os" and windows is not None and ring.sum() > 32:
            # Cells two apart are nearly independent, so little is lost and a quarter of the sorting is left.
            ring &= ((doppler + reach[0]) % 2 == 0) & ((range_ + reach[1]) % 2 == 0)
        self._ring = np.argwhere(ring)
        self._cells = cells = int(ring.sum())
        self._rank = min(int(settings.rank * cells), cells - 1)
        independent = _independent_cells(self._ring, shape, windows)
        level, weight = self._noise_distribution(looks, independent)
        self._mean_level = float(level @ weight) / looks
        self.factor = _solve_factor(level, weight, looks, settings.false_alarm_rate) * self._mean_level
        """Threshold over the noise estimate."""

    def noise(self, power: Power) -> Power:
        """An unbiased estimate of the mean noise power in each cell."""
        (rows, columns), (guard_rows, guard_columns) = self._reach, self._guard
        method, width = self.settings.method, power.shape[1]
        if method == "os":
            return self._noise_at(power, *np.indices(power.shape).reshape(2, -1)).reshape(power.shape)
        # The ring is added up from parts, never found as a difference: beside a strong target, float32
        # would lose the noise in a difference.
        padded = _wrap(power, rows, columns)
        sides = _run_sum(_run_sum(padded, 2 * rows + 1, 0), columns - guard_columns, 1)
        near, far = sides[:, :width], sides[:, -width:]
        if method == "ca":
            total = near + far
            if rows > guard_rows:
                middle = padded[:, columns - guard_columns : width + columns + guard_columns]
                caps = _run_sum(middle, rows - guard_rows, 0)
                total += _run_sum(caps[: len(power)] + caps[-len(power) :], 2 * guard_columns + 1, 1)
        else:
            total = np.maximum(near, far) if method == "go" else np.minimum(near, far)
        total *= np.float32(1 / (self._cells * self._mean_level))
        return total

    def threshold(self, power: Power) -> Power:
        return self.noise(power) * np.float32(self.factor)

    def mask(self, power: Power) -> NDArray[np.bool_]:
        """The cells above their threshold."""
        return power > self.threshold(power)

    def detect(
        self, power: Power, *, summits: bool = False
    ) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float32]]:
        """Row, column and noise estimate of each cell above its threshold; with ``summits``, only of those
        that no neighbour exceeds.

        For ``os`` this is far faster than ``mask``: a ring is sorted only where its cell stands out from the
        quietest fifth of the ranges round it.
        """
        level = None if self.settings.method == "os" else self.noise(power)
        least = _floor(power) / np.float32(self._mean_level) if level is None else level
        height, width = power.shape
        rows, columns = np.divmod(np.flatnonzero(power > least * np.float32(self.factor)), width)
        if summits:
            steps = np.array([-1, 0, 1])[:, None]
            round_it = power.take(((rows + steps) % height * width)[:, None] + (columns + steps) % width)
            top = round_it[1, 1] >= round_it.max(axis=(0, 1), initial=0)
            rows, columns = rows[top], columns[top]
        noise = self._noise_at(power, rows, columns) if level is None else level[rows, columns]
        above = power[rows, columns] > noise * np.float32(self.factor)
        return rows[above], columns[above], noise[above]

    def threshold_at(self, power: Power, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Power:
        """``threshold`` of just those cells."""
        return self._noise_at(power, rows, columns) * np.float32(self.factor)

    def _noise_at(self, power: Power, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Power:
        if self.settings.method != "os":
            return self.noise(power)[rows, columns]
        padded = _wrap(power, *self._reach)
        ring = self._ring @ (padded.shape[1], 1)
        corners = rows * padded.shape[1] + columns
        noise = np.empty(len(corners), dtype=np.float32)
        for start in range(0, len(corners), 4096):
            values = padded.take(corners[start : start + 4096, None] + ring)
            noise[start : start + 4096] = np.sort(values, axis=1)[:, self._rank]
        return noise / np.float32(self._mean_level)

    def _noise_distribution(
        self, looks: int, cells: float
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Values of the raw noise estimate, for unit noise in each look, and their probabilities."""
        odds = np.linspace(-60, 20, 1601)
        chance = special.expit(odds)
        weight = chance * special.expit(-odds)
        method = self.settings.method
        if method == "os":
            below = (self._rank + 1) / (self._cells + 1) * (cells + 1)
            level = special.gammaincinv(looks, special.betaincinv(below, cells + 1 - below, chance))
        else:
            one = {"ca": chance, "go": np.sqrt(chance), "so": -np.expm1(np.log1p(-chance) / 2)}[method]
            level = special.gammaincinv(looks * cells, one) / cells
        usable = np.isfinite(level)
        return level[usable], weight[usable] / weight[usable].sum()


def _solve_factor(level: NDArray[np.float64], weight: NDArray[np.float64], looks: int, rate: float) -> float:
    """The factor at which a noise cell exceeds factor times the estimate with probability ``rate``."""
    low, high = 1e-3, 1e18
    for _ in range(36):
        middle = (low * high) ** 0.5
        low, high = (
            (middle, high) if special.gammaincc(looks, middle * level) @ weight > rate else (low, middle)
        )
    return high


def _independent_cells(
    cells: NDArray[np.intp], shape: tuple[int, int], windows: tuple[NDArray[np.floating], ...] | None
) -> float:
    """How many independent cells would give a mean with the same variance as these correlated ones."""
    if windows is None:
        return len(cells)
    correlation = np.ones((len(cells), len(cells)))
    for axis, window in enumerate(windows):
        spectrum = np.abs(np.fft.fft(np.square(window, dtype=float))) ** 2
        lags = np.abs(cells[:, None, axis] - cells[None, :, axis]) % shape[axis]
        correlation *= spectrum[lags] / spectrum[0]
    return len(cells) ** 2 / float(correlation.sum())


def _floor(power: Power) -> Power:
    """For each column, the lowest 20th percentile among its block of columns and the two beside that."""
    width = power.shape[1]
    blocks = max(width // _FLOOR_COLUMNS, 1)
    sample = power[:: max(len(power) // 8, 1), : width // blocks * blocks].T.reshape(blocks, -1)
    low = np.sort(sample, axis=1)[:, sample.shape[1] // 5]
    low = np.concatenate([low[-1:], low, low[:1]])
    return np.minimum(np.minimum(low[:-2], low[2:]), low[1:-1])[np.arange(width) * blocks // width]


def _wrap(power: Power, rows: int, columns: int) -> Power:
    """``np.pad`` in ``wrap`` mode, at a fraction of its cost."""
    height, width = power.shape
    wide = np.empty((height + 2 * rows, width + 2 * columns), dtype=power.dtype)
    middle = wide[rows : rows + height]
    middle[:, :columns], middle[:, columns:-columns], middle[:, -columns:] = (
        power[:, -columns:],
        power,
        power[:, :columns],
    )
    wide[:rows], wide[rows + height :] = middle[height - rows :], middle[:rows]
    return wide


def _run_sum(values: Power, length: int, axis: int) -> Power:
    """Sums of ``length`` neighbours along an axis, which shrinks by ``length - 1``. Runs double in length."""
    runs, size = (values if axis == 0 else values.T), 1
    count, done = len(runs) - length + 1, 0
    total = None
    while True:
        if length & size:
            part = runs[done : done + count]
            total, done = (part if total is None else total + part), done + size
        if 2 * size > length:
            assert total is not None
            return total if axis == 0 else total.T
        runs, size = runs[:-size] + runs[size:], 2 * size
