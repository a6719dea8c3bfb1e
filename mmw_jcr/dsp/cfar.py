"""Constant-false-alarm-rate thresholds on a range-Doppler power map.

A cell is the non-coherent integration of several independent channels, so noise in it is gamma distributed.
The window correlates neighbouring cells, so n training cells are worth fewer independent ones. Both enter the
threshold factor.
"""

from dataclasses import dataclass
from types import ModuleType
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mmw_jcr import fast
from mmw_jcr.arrays import Flags, Indices, Power, Real
from mmw_jcr.dsp.inputs import is_number, is_whole
from mmw_jcr.errors import ConfigError

Method = Literal["ca", "go", "so", "os"]

_ROUNDING = 1e-5
_FLOOR_COLUMNS = 16
_FLOOR_QUANTILE = 0.2
_FLOOR_SHARE_OF_RANK = 0.4  # a low rank needs a lower floor, or few cells could be passed over
_SHORT_MAP_MAX_STRETCH = 3
_SHORT_MAP_RANK_SHARE = 2 / 3  # the default rank becomes the median


@dataclass(frozen=True)
class CfarSettings:
    """How the noise round a cell is estimated from its training cells.

    Attributes:
        method: ``ca`` averages the training cells. ``go`` and ``so`` take the greater or the smaller mean of
            those nearer and those farther. ``os`` takes an order statistic, and so ignores a few other targets.
        false_alarm_rate: The probability that a cell of noise passes.
        guard: Guard cells on each side, in (Doppler, range).
        training: Training cells beyond those, in (Doppler, range).
        rank: The share of the training cells that lie below the order statistic.
    """

    method: Method = "os"
    false_alarm_rate: float = 1e-6
    guard: tuple[int, int] = (2, 2)
    training: tuple[int, int] = (4, 8)
    rank: float = 0.75

    def __post_init__(self) -> None:
        if not isinstance(self.method, str) or self.method not in get_args(Method):
            raise ConfigError(f"unknown CFAR {self.method!r}; use one of {', '.join(get_args(Method))}")
        if not (is_number(self.false_alarm_rate) and 1e-15 <= self.false_alarm_rate <= 0.1):
            raise ConfigError(
                f"the false-alarm rate must be from 1e-15 to 0.1, not {self.false_alarm_rate!r}"
            )
        for name in ("guard", "training"):
            sizes = getattr(self, name)
            pair = tuple(sizes) if isinstance(sizes, tuple | list) or np.ndim(sizes) == 1 else ()
            if len(pair) != 2 or not all(is_whole(size) and size >= 0 for size in pair):
                raise ConfigError(
                    f"CFAR's {name} must be two whole numbers of cells, (Doppler, range), "
                    f"and neither negative; it is {sizes!r}"
                )
            object.__setattr__(self, name, tuple(map(int, pair)))
        if self.training[1] < 1:
            raise ConfigError("CFAR needs at least one training cell in range")
        if not (is_number(self.rank) and 0 < self.rank < 1):
            raise ConfigError(
                f"CFAR's rank is a share of the training cells, inside 0 to 1, not {self.rank!r}"
            )


class Cfar:
    """A constant-false-alarm-rate (CFAR) detector for maps of one shape. ``apply_cfar`` takes any array.

    The training cells wrap round in range as well as in Doppler, so every cell has all of them and the rate
    holds at the edges.

    A map may have too few Doppler rows for the training cells. Most of those that remain then lie at zero
    Doppler, among the still echoes, and would measure those and not the noise. So they reach farther in range
    instead, and the order statistic is taken lower.

    Args:
        shape: The maps' size in (Doppler, range).
        settings: The method and its sizes; None for the defaults.
        integrations: The number of non-coherent integrations: the channels whose power is summed in a cell.
        windows: The (Doppler, range) windows that made the maps, or None for independent cells.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        settings: CfarSettings | None = None,
        *,
        integrations: int = 1,
        windows: tuple[NDArray[np.floating], NDArray[np.floating]] | None = None,
    ) -> None:
        self.settings = settings = settings or CfarSettings()
        if not is_whole(integrations) or integrations < 1:
            raise ConfigError(
                f"the non-coherent integrations must be a whole number, 1 or more, not {integrations!r}"
            )
        reach = [
            min(g + t, (n - 1) // 2) for g, t, n in zip(settings.guard, settings.training, shape, strict=True)
        ]
        if reach[1] < 1:
            raise ConfigError(f"CFAR needs at least 3 range bins, not {shape[1]}")
        rank, wanted_rows = settings.rank, 2 * (settings.guard[0] + settings.training[0]) + 1
        if settings.training[0] and (rows := 2 * reach[0] + 1) < wanted_rows:
            stretch = min(wanted_rows / rows, _SHORT_MAP_MAX_STRETCH)
            reach[1] = max(reach[1], min(2 * round(reach[1] * stretch / 2), shape[1] // 4))
            rank *= _SHORT_MAP_RANK_SHARE
        guard = min(settings.guard[0], reach[0]), min(settings.guard[1], reach[1] - 1)
        self._reach, self._guard = (reach[0], reach[1]), guard
        doppler, range_ = np.mgrid[-reach[0] : reach[0] + 1, -reach[1] : reach[1] + 1]
        training = (abs(doppler) > guard[0]) | (abs(range_) > guard[1])
        self._stride = 1  # from one training cell to the next
        if settings.method in ("go", "so"):
            training = range_ > guard[1]  # one half; the other mirrors it
        elif settings.method == "os" and windows is not None and training.sum() > 32:
            # Cells two apart are nearly independent, so little is lost and a quarter of the sorting is left.
            self._stride = 2
            training &= ((doppler + reach[0]) % 2 == 0) & ((range_ + reach[1]) % 2 == 0)
        self._training = np.argwhere(training)
        self._cells = cells = int(training.sum())
        self._rank = min(int(rank * cells), cells - 1)
        independent = _independent_cells(self._training, shape, windows)
        level, weight = self._noise_distribution(integrations, independent)
        self._mean_level = float(level @ weight) / integrations
        self.factor = _solve_factor(level, weight, integrations, settings.false_alarm_rate) * self._mean_level
        """Threshold over the noise estimate."""

    def noise(self, power: Power) -> Power:
        """An unbiased estimate of the mean noise power in each cell of a (Doppler, range) map of linear power."""
        (rows, columns), (guard_rows, guard_columns) = self._reach, self._guard
        method, width = self.settings.method, power.shape[1]
        if method == "os":
            return self._noise_at(power, *np.indices(power.shape).reshape(2, -1)).reshape(power.shape)
        # The training cells are added up in parts, never found as a difference of two boxes: beside a strong
        # target, float32 would lose the noise in a difference.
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
        """The power that each cell must exceed."""
        return self.noise(power) * np.float32(self.factor)

    def mask(self, power: Power) -> Flags:
        """The cells above their threshold."""
        return power > self.threshold(power)

    def detect(
        self, power: Power, *, local_maxima: bool = False
    ) -> tuple[Indices, Indices, NDArray[np.float32]]:
        """Row, column and noise estimate of each cell above its threshold.

        These are exactly the cells of ``mask``, but for ``os`` they are found far faster.

        Args:
            power: The map in linear power, with axes (Doppler, range).
            local_maxima: Give only the cells that none of their eight neighbours exceeds.
        """
        level = None if self.settings.method == "os" else self.noise(power)
        if level is None and local_maxima and power.dtype == np.float32 and (kernels := fast.kernels()):
            rows, columns, noise = self._passing_maxima(kernels, power)
        else:
            may_pass = self._may_pass(power) if level is None else power > level * np.float32(self.factor)
            rows, columns = np.divmod(np.flatnonzero(may_pass), power.shape[1])
            if local_maxima:
                rows, columns = _local_maxima(power, rows, columns)
            noise = self._noise_at(power, rows, columns) if level is None else level[rows, columns]
        above = power[rows, columns] > noise * np.float32(self.factor)
        return rows[above], columns[above], noise[above]

    def threshold_at(self, power: Power, rows: Indices, columns: Indices) -> Power:
        """``threshold`` of just those cells."""
        return self._noise_at(power, rows, columns) * np.float32(self.factor)

    def _passing_maxima(self, kernels: ModuleType, power: Power) -> tuple[Indices, Indices, Power]:
        """Row, column and noise of the local maxima that pass or all but pass, by the compiled kernel."""
        top, left = max(self._reach[0], 1), self._reach[1]
        padded, over_rank = _wrap(power, top, left), self.factor / self._mean_level * (1 - _ROUNDING)
        training = (self._training - self._reach) @ np.array([padded.shape[1], 1], dtype=np.int64)
        cells, statistic = np.empty(power.size, dtype=np.int64), np.empty(power.size, dtype=np.float32)
        count = kernels.passing_maxima(padded, top, left, training, self._rank, over_rank, cells, statistic)
        rows, columns = np.divmod(cells[:count], power.shape[1])
        return rows, columns, statistic[:count] / np.float32(self._mean_level)

    def _may_pass(self, power: Power) -> Flags:
        """The cells whose training cells are worth sorting, which include all that pass.

        A cell either stands out from a low floor, or can pass only if its order statistic is under that floor.
        That needs more than ``rank`` training cells under the floor, and counting is much faster than sorting.
        """
        (rows, columns), (height, width) = self._reach, power.shape
        floor = _floor(power, min(_FLOOR_QUANTILE, _FLOOR_SHARE_OF_RANK * self._rank / self._cells))
        nearby = np.arange(-columns, columns + 1)[:, None] + np.arange(0, width)
        highest = floor.take(nearby, mode="wrap").max(axis=0)  # that any nearby cell uses
        counter = np.min_scalar_type((2 * rows // self._stride + 1) * (2 * columns // self._stride + 1))
        low = _wrap((power < highest).astype(counter), rows, columns)
        # The guard cells are counted too, which can only add to the cells that are sorted.
        strips = sum(low[at : at + height] for at in range(0, 2 * rows + 1, self._stride))
        count = sum(np.asarray(strips)[:, at : at + width] for at in range(0, 2 * columns + 1, self._stride))
        return (power > floor / np.float32(self._mean_level) * np.float32(self.factor)) | (count > self._rank)

    def _noise_at(self, power: Power, rows: Indices, columns: Indices) -> Power:
        if self.settings.method != "os":
            return self.noise(power)[rows, columns]
        padded = _wrap(power, *self._reach)
        training = self._training @ (padded.shape[1], 1)
        corners = rows * padded.shape[1] + columns
        noise = np.empty(len(corners), dtype=np.result_type(power, np.float32))
        for start in range(0, len(corners), 4096):
            values = padded.take(corners[start : start + 4096, None] + training)
            noise[start : start + 4096] = np.sort(values, axis=1)[:, self._rank]
        return np.asarray(noise / np.float32(self._mean_level))

    def _noise_distribution(self, integrations: int, cells: float) -> tuple[Real, Real]:
        """Values of the raw noise estimate, for unit noise in each channel, and their probabilities."""
        odds = np.linspace(-60, 20, 1601)
        chance = special.expit(odds)
        weight = chance * special.expit(-odds)
        method = self.settings.method
        if method == "os":
            below = (self._rank + 1) / (self._cells + 1) * (cells + 1)
            level = special.gammaincinv(integrations, special.betaincinv(below, cells + 1 - below, chance))
        else:
            one = {"ca": chance, "go": np.sqrt(chance), "so": -np.expm1(np.log1p(-chance) / 2)}[method]
            level = special.gammaincinv(integrations * cells, one) / cells
        usable = np.isfinite(level)
        return level[usable], weight[usable] / weight[usable].sum()


def _solve_factor(level: Real, weight: Real, integrations: int, rate: float) -> float:
    """The factor at which a noise cell exceeds factor times the estimate with probability ``rate``."""
    low, high = 1e-3, 1e18
    for _ in range(36):
        middle = (low * high) ** 0.5
        low, high = (
            (middle, high)
            if special.gammaincc(integrations, middle * level) @ weight > rate
            else (low, middle)
        )
    return high


def _independent_cells(
    cells: Indices, shape: tuple[int, int], windows: tuple[NDArray[np.floating], ...] | None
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


def _local_maxima(power: Power, rows: Indices, columns: Indices) -> tuple[Indices, Indices]:
    """Those of these cells that none of their eight neighbours exceeds."""
    (height, width), steps = power.shape, np.array([[-1], [0], [1]])
    neighbours = power.take(((rows + steps) % height * width)[:, None] + (columns + steps) % width)
    top = neighbours[1, 1] >= neighbours.max(axis=(0, 1), initial=0)
    return rows[top], columns[top]


def _floor(power: Power, quantile: float) -> Power:
    """For each column, the lowest such quantile among its block of columns and the two beside that."""
    width = power.shape[1]
    blocks = max(width // _FLOOR_COLUMNS, 1)
    sample = power[:: max(len(power) // 8, 1), : width // blocks * blocks].T.reshape(blocks, -1)
    low = np.sort(sample, axis=1)[:, int(quantile * sample.shape[1])].astype(
        np.result_type(power, np.float32)
    )
    low = np.concatenate([low[-1:], low, low[:1]])
    return np.minimum(np.minimum(low[:-2], low[2:]), low[1:-1])[np.arange(width) * blocks // width]


def _wrap(power: NDArray[Any], rows: int, columns: int) -> NDArray[Any]:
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
