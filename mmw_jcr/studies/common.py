"""What every study shares: its result, the split of trials into jobs, and confidence intervals."""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scipy import special

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Row = dict[str, Any]


@dataclass(frozen=True)
class StudyResult:
    """A table, and a function that draws it on an empty figure."""

    rows: list[Row]
    draw: Callable[["Figure"], None]
    size_inches: tuple[float, float] = (8.0, 5.0)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for row in self.rows for column in row))

    def write_csv(self, path: Path) -> None:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, self.columns)
            writer.writeheader()
            writer.writerows({key: _as_text(value) for key, value in row.items()} for row in self.rows)

    def write_plot(self, path: Path) -> None:
        from matplotlib.figure import Figure

        figure = Figure(figsize=self.size_inches, layout="constrained")
        self.draw(figure)
        figure.savefig(path, dpi=110)


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a user's name as a formula."""
    risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{value}" if risky else value


def batches(trials: int, size: int) -> list[dict[str, int]]:
    """Trials 0 to ``trials - 1`` as jobs of ``first`` and ``count``. Seed each trial from its own number."""
    return [{"first": first, "count": min(size, trials - first)} for first in range(0, trials, size)]


def rate_interval(events: int, trials: int) -> tuple[float, float]:
    """The exact (Clopper-Pearson) 95 % interval of a rate."""
    low = special.betaincinv(events, trials - events + 1, 0.025) if events else 0.0
    high = special.betaincinv(events + 1, trials - events, 0.975) if events < trials else 1.0
    return float(low), float(high)


def draw_rate(axes: "Axes", rows: list[Row], x: str, rate: str, **style: Any) -> None:
    """A rate and its interval on a log axis. Where nothing was counted, a triangle marks the upper limit."""
    seen = [row for row in rows if row[rate] > 0]
    bars = [
        [row[rate] - row[f"{rate}_low"] for row in seen],
        [row[f"{rate}_high"] - row[rate] for row in seen],
    ]
    line = axes.errorbar(
        [row[x] for row in seen], [row[rate] for row in seen], bars, marker="o", capsize=2, **style
    )
    clean = [row for row in rows if row[rate] == 0]
    limits = [row[f"{rate}_high"] for row in clean]
    axes.plot([row[x] for row in clean], limits, "v", color=line.lines[0].get_color(), fillstyle="none")
    axes.set_yscale("log")
