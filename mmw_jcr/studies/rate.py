"""Achievable rate against symbol SNR (the DD-QAM paper's Fig. 9)."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from mmw_jcr.errors import ConfigError
from mmw_jcr.link.information import information_samples
from mmw_jcr.studies import published
from mmw_jcr.studies.common import Row, StudyResult, batches
from mmw_jcr.studies.workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CELLS = {"ddm": (512, 32), "tdm": (512, 1)}
_CURVES = [("dd+qam", 4), ("dd+qam", 16), ("dd+qam", 64), ("dd", 1), ("qam", 4), ("qam", 16), ("qam", 64)]


def study_rate(workers: Workers, *, snr_db: list[float] | None, trials: int, seed: int) -> StudyResult:
    """The SNR is the energy of a whole codeword over the noise. Each trial draws its own two-path channel."""
    levels = snr_db or [float(level) for level in range(-10, 31, 4)]
    if not all(-60 <= level <= 60 for level in levels):
        raise ConfigError("--snr takes -60 to 60 dB for one symbol")
    curves = [
        {"mimo": mimo, "dimensions": name, "qam_order": order} for mimo in _CELLS for name, order in _CURVES
    ]
    parts = batches(trials, 64 if trials >= 256 else 1)
    jobs = [{**curve, "snr_db": levels, "seed": seed, **part} for curve in curves for part in parts]
    sums = np.reshape(workers.map(sum_information, jobs), (len(curves), len(parts), -1))
    sizes, rows = np.array([[part["count"]] for part in parts]), []
    for curve, batch in zip(curves, sums, strict=True):
        means, freedom = batch.sum(axis=0) / trials, max(len(parts) - 1, 1)
        scatter = ((batch - sizes * means) ** 2).sum(axis=0) * len(parts) / freedom  # batches are independent
        margins = special.stdtrit(freedom, 0.975) * np.sqrt(scatter) / trials
        for level, mean, margin in zip(levels, means.tolist(), margins.tolist(), strict=True):
            figures = {"bits_per_symbol": mean, "bits_low": mean - margin, "bits_high": mean + margin}
            rows.append({**curve, "symbol_snr_db": level, "trials": trials, **figures})
    return StudyResult(rows, lambda figure: _draw(figure, rows), (10.0, 5.0))


def sum_information(
    mimo: str, dimensions: str, qam_order: int, snr_db: list[float], seed: int, first: int, count: int
) -> list[float]:
    cells = (1, 1) if dimensions == "qam" else _CELLS[mimo]
    rng = np.random.default_rng([seed, first])
    return list(information_samples(cells, qam_order, snr_db, count, rng).sum(axis=0).tolist())


def _draw(figure: "Figure", rows: list[Row]) -> None:
    for mimo, axes in zip(_CELLS, figure.subplots(1, 2, sharey=True), strict=True):
        for name, order in _CURVES:
            ours = [r for r in rows if (r["mimo"], r["dimensions"], r["qam_order"]) == (mimo, name, order)]
            label = {"dd": "delay-Doppler alone", "qam": f"{order}-QAM alone"}.get(name, f"with {order}-QAM")
            x, y, high = (
                [row[key] for row in ours] for key in ("symbol_snr_db", "bits_per_symbol", "bits_high")
            )
            line = axes.errorbar(x, y, np.subtract(high, y), marker=".", label=label)
            axes.plot(
                published.RATE_SNR_DB,
                published.RATE_BITS[mimo, name, order],
                "x",
                color=line.lines[0].get_color(),
            )
        axes.set(
            title=f"{mimo.upper()} (crosses are published)",
            xlabel="SNR of one symbol (dB)",
            ylabel="Bits a symbol",
        )
        axes.grid(alpha=0.3)
    axes.legend(loc="upper left")
