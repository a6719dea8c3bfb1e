"""Tracking error of both roles on the paper's road (its Figs. 10 and 11), and under manoeuvres."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from mmw_jcr.config import Role, load_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.link import LinkPlan, Transmitter
from mmw_jcr.pipeline import SimulatedLink, process
from mmw_jcr.sim import Manoeuvre, load_scene
from mmw_jcr.studies import published
from mmw_jcr.studies.common import Row, StudyResult
from mmw_jcr.studies.workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SETTLING_FRAMES = 100
QUANTITIES = ("position_m", "vx_mps", "vy_mps", "heading_deg")

MANOEUVRES = {
    "cruise": (),
    "brake": (Manoeuvre(start_s=2.0, duration_s=1.0, acceleration_mps2=(0.0, -8.0, 0.0)),),
    "lane-change": (  # 3.5 m in 2.5 s
        Manoeuvre(start_s=1.0, duration_s=1.25, acceleration_mps2=(2.24, 0.0, 0.0)),
        Manoeuvre(start_s=2.25, duration_s=1.25, acceleration_mps2=(-2.24, 0.0, 0.0)),
    ),
}
"""What the passive car does."""

_BLOCK_FRAMES = 40
_LOST_M = 1.0


def study_tracking(
    workers: Workers, *, manoeuvres: list[str], frames: int, trials: int, seed: int
) -> StudyResult:
    """Each radar follows the other car while data flows. Intervals resample blocks of 40 frames."""
    if frames <= SETTLING_FRAMES:
        raise ConfigError(f"the first {SETTLING_FRAMES} frames are not scored, so --frames must be more")
    cases = [{"manoeuvre": name, "role": role} for name in manoeuvres for role in ("active", "passive")]
    jobs = [
        {**case, "frames": frames, "seed": seed, "trial": trial} for case in cases for trial in range(trials)
    ]
    runs = np.array(workers.map(follow, jobs), dtype=float).reshape(len(cases), trials, frames, -1)
    rows = []
    for case, run in zip(cases, runs, strict=True):
        scored = run[:, SETTLING_FRAMES:]
        numbers = scored[..., 4]
        row = {**case, "trials": trials, "frames": frames, "held": float(np.isfinite(numbers).mean())}
        row["track_changes"] = sum(max(len(set(one[np.isfinite(one)].tolist())) - 1, 0) for one in numbers)
        row["symbol_errors"] = int(run[..., 5].sum()) if case["role"] == "passive" else None
        for column, quantity in enumerate(QUANTITIES):
            row |= _rms(quantity, scored[..., column].ravel())
        rows.append(row)
    return StudyResult(rows, lambda figure: _draw(figure, rows, runs), (10.0, 7.0))


def _rms(name: str, errors: np.ndarray) -> Row:
    squares = errors[np.isfinite(errors)] ** 2
    if not len(squares):
        return dict.fromkeys((name, f"{name}_low", f"{name}_high"))
    blocks = [block.mean() for block in np.array_split(squares, max(len(squares) // _BLOCK_FRAMES, 1))]
    resampled = np.random.default_rng(0).choice(blocks, (2000, len(blocks))).mean(axis=1)
    low, high = np.sqrt(np.quantile(resampled, [0.025, 0.975])).tolist()
    return {name: float(np.sqrt(squares.mean())), f"{name}_low": low, f"{name}_high": high}


def follow(manoeuvre: str, role: Role, frames: int, seed: int, trial: int) -> list[list[Any]]:
    """For each frame: the four errors, the track's number, and whether the symbol was wrong."""
    scene = load_scene("paper")
    cars = [
        car.model_copy(update={"manoeuvres": MANOEUVRES[manoeuvre]}) if car.radar == "passive" else car
        for car in scene.vehicles
    ]
    rng = np.random.default_rng([seed, trial])
    transmitter = Transmitter(LinkPlan(load_profile("paper")), repeat=rng.bytes(2000))
    scene = scene.model_copy(update={"vehicles": tuple(cars)})
    radar = SimulatedLink(transmitter, scene, role=role, seed=int(rng.integers(2**62)), frames=frames)
    rows: list[list[Any]] = []
    for result in process(radar):
        truth, wrong = radar.truth(result.frame)[0], result.symbol != transmitter.symbol(result.frame)
        near = [(math.hypot(t.x_m - truth.x_m, t.y_m - truth.y_m), t.id, t) for t in result.tracks]
        distance_m, number, track = min(near, default=(math.inf, None, None))
        if track is None or distance_m > _LOST_M:
            rows.append([None] * 5 + [wrong])
            continue
        turn = math.degrees(track.heading_rad - math.atan2(truth.vx_mps, truth.vy_mps))
        speed_errors = track.vx_mps - truth.vx_mps, track.vy_mps - truth.vy_mps
        rows.append([distance_m, *speed_errors, (turn + 180) % 360 - 180, number, wrong])
    return rows


def _draw(figure: "Figure", rows: list[Row], runs: np.ndarray) -> None:
    panels = figure.subplots(3, 2, sharex=True, sharey="row")
    times_s = np.arange(runs.shape[2]) * load_profile("paper").frame_period_s
    names = ("Position error (m)", "|vx error| (m/s)", "|vy error| (m/s)")
    for side, role in enumerate(("active", "passive")):
        for column, (axes, name) in enumerate(zip(panels[:, side], names, strict=True)):
            for row, run in zip(rows, runs, strict=True):
                if row["role"] == role:
                    axes.semilogy(times_s, np.abs(run[0, :, column]), lw=0.9, label=row["manoeuvre"])
            axes.axhline(
                published.TRACKING_RMS[role][QUANTITIES[column]], c="k", ls=":", label="published RMS, cruise"
            )
            axes.set(ylabel=name, ylim=(1e-5, 5))
            axes.grid(alpha=0.3)
        panels[0, side].set_title(f"The {role} car follows the other")
        panels[-1, side].set_xlabel("Time (s)")
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
