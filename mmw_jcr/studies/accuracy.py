"""How closely the active role measures one target, beside the Cramer-Rao bound, sending and not."""

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from mmw_jcr.adc import unpack
from mmw_jcr.config import LinkSettings, Profile
from mmw_jcr.config.documents import validate
from mmw_jcr.dsp import Detector
from mmw_jcr.link import LinkPlan
from mmw_jcr.sim import SimulatedRadar, Truth
from mmw_jcr.studies import published
from mmw_jcr.studies.common import Row, StudyResult, batches
from mmw_jcr.studies.setups import at_snr, check_snr, paper_profile, random_scene, random_symbol, trial_rng
from mmw_jcr.studies.workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

QUANTITIES = ("range_bins", "velocity_bins", "azimuth_deg", "elevation_deg")


def study_accuracy(
    workers: Workers, *, snr_db: list[float], qam_order: int, trials: int, seed: int
) -> StudyResult:
    """Each trial is a beacon, a frame with data and a frame without. Only hits count in the errors."""
    check_snr(snr_db)
    _plan(qam_order)
    parts = batches(trials, 10)
    jobs = [
        {"snr_db": level, "qam_order": qam_order, "seed": seed, **part} for level in snr_db for part in parts
    ]
    flat = [trial for batch in workers.map(measure, jobs) for trial in batch]
    results = np.array(flat, dtype=float).reshape(len(snr_db), trials, 3, len(QUANTITIES))
    rows, samples = [], []
    for level, result in zip(snr_db, results, strict=True):
        for column, quantity in enumerate(QUANTITIES):
            bound = float(np.sqrt(np.mean(result[:, 2, column] ** 2)))
            for layer, sending in enumerate((True, False)):
                errors = np.sort(np.abs(result[:, layer, column]))
                errors = errors[np.isfinite(errors)]
                heading = {"snr_db": level, "quantity": quantity, "sending": sending, "trials": trials}
                rows.append(
                    {**heading, "hit_rate": len(errors) / trials, **_summary(errors), "bound_rms": bound}
                )
                samples.append(errors)
    return StudyResult(rows, lambda figure: _draw(figure, rows, samples), (11.0, 4.0))


def _plan(qam_order: int) -> LinkPlan:
    return LinkPlan(paper_profile(link=validate(LinkSettings, {"qam_order": qam_order}, "--qam")))


def _summary(errors: np.ndarray) -> Row:
    """Of sorted errors; the median's 95 % interval is from order statistics."""
    if not len(errors):
        return dict.fromkeys(("median", "median_low", "median_high", "p90", "rms"))
    edge = max(int(stats.binom.ppf(0.025, len(errors), 0.5)) - 1, 0)
    figures = (
        np.median(errors),
        errors[edge],
        errors[-1 - edge],
        np.quantile(errors, 0.9),
        np.mean(errors**2) ** 0.5,
    )
    return dict(zip(("median", "median_low", "median_high", "p90", "rms"), map(float, figures), strict=True))


def measure(
    snr_db: float, qam_order: int, seed: int, first: int, count: int
) -> list[list[list[float | None]]]:
    """For each trial: the errors while sending, the errors while not, and the bounds."""
    plan = _plan(qam_order)
    profile = plan.profile
    results: list[list[list[float | None]]] = []
    for trial in range(first, first + count):
        rng, noise_seed = trial_rng(seed, trial)
        scene, detector = random_scene(profile, "active", rng, 3), Detector(profile)
        errors: list[list[float | None]] = []
        for index, symbol in enumerate((None, random_symbol(plan, rng), None)):
            radar = SimulatedRadar(profile, at_snr(scene, profile, "active", snr_db, index), seed=noise_seed)
            table, truth = plan.table(symbol, beacon=index == 0), radar.truth(index)[0]
            frame = radar.frame(index, table)
            errors.append([None] * len(QUANTITIES))
            for found in detector.sense(unpack(frame.data, profile), frame.time_s, table)[0]:
                range_bins = (found.range_m - truth.range_m) / profile.range_resolution_m
                velocity_bins = (found.velocity_mps - truth.velocity_mps) / profile.velocity_resolution_mps
                if max(abs(range_bins), abs(velocity_bins)) <= 1:
                    azimuth = math.degrees((found.azimuth_rad or 0.0) - truth.azimuth_rad)
                    elevation = math.degrees((found.elevation_rad or 0.0) - truth.elevation_rad)
                    errors[-1] = [range_bins, velocity_bins, azimuth, elevation]
        results.append([*errors[1:], [*cramer_rao(profile, snr_db, truth)]])
    return results


def cramer_rao(profile: Profile, snr_db: float, truth: Truth) -> tuple[float, float, float, float]:
    """Least standard deviation of each quantity: ``1 / sqrt(2 SNR var(phase slope))``, with the frame's SNR."""
    root_snr = math.sqrt(2 * 10 ** (snr_db / 10) * math.prod(profile.shape))
    board = profile.board
    virtual = np.array(board.tx_positions)[:, None] + np.array(board.rx_positions)
    u, w = 1 / (root_snr * 2 * np.pi * virtual.std(axis=(0, 1)))
    bins, level = math.sqrt(12) / (2 * math.pi * root_snr), math.cos(truth.elevation_rad)
    coupled = math.hypot(u, math.sin(truth.azimuth_rad) * math.tan(truth.elevation_rad) * w)
    return bins, bins, math.degrees(coupled / level / math.cos(truth.azimuth_rad)), math.degrees(w / level)


def _draw(figure: "Figure", rows: list[Row], samples: list[np.ndarray]) -> None:
    panels = dict(zip(QUANTITIES, figure.subplots(1, len(QUANTITIES), sharey=True), strict=True))
    chances = np.linspace(0.01, 0.999, 200)
    for row, errors in zip(rows, samples, strict=True):
        axes, name = panels[row["quantity"]], f"{row['snr_db']:g} dB, "
        label = name + ("sending" if row["sending"] else "not sending")
        axes.step(errors, np.arange(1, len(errors) + 1) / max(len(errors), 1), where="post", label=label)
        if not row["sending"]:
            axes.plot(row["bound_rms"] * stats.halfnorm.ppf(chances), chances, "k--", label=name + "bound")
    for quantity, axes in panels.items():
        if quantity in published.MEDIAN_ERROR:
            axes.plot(published.MEDIAN_ERROR[quantity], 0.5, "kx", label="published median, -25 dB")
        axes.set(xscale="log", xlabel="{} error ({})".format(*quantity.capitalize().split("_")))
        axes.grid(alpha=0.3)
    first = panels[QUANTITIES[0]]
    first.set_ylabel("Share of hits")
    figure.legend(*first.get_legend_handles_labels(), loc="outside upper center", ncols=4)
