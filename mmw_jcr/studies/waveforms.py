"""Six waveforms on one scene, at equal bandwidth, duration and power."""

import logging
import math
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from mmw_jcr.errors import ConfigError
from mmw_jcr.sim import Scene
from mmw_jcr.studies.common import Row, StudyResult, batches
from mmw_jcr.studies.workers import Workers
from mmw_jcr.waveforms import (
    WAVEFORMS,
    Bench,
    Budget,
    EchoMap,
    Interferer,
    Path,
    Waveform,
    echo_paths,
    link_paths,
    noise_power,
    propagate,
)
from mmw_jcr.waveforms.channel import Signal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)

_INTERFERER_POWER = 10.0  # over the noise in the band
_GATE_BINS = 1.5  # a detection this near a target, on both axes, is that target
_PLOT_DEPTH_DB = 50


def compare_waveforms(
    workers: Workers, scene: Scene, budget: Budget, *, tx: int = 1, trials: int = 5, seed: int = 0
) -> StudyResult:
    """One row a waveform. Each trial has new data and noise, and a new interferer."""
    waveforms: list[Waveform] = [kind(budget, tx=tx) for kind in WAVEFORMS.values()]
    _check_scene(scene, waveforms)
    link = max((abs(np.ravel(path.gain)[0]) ** 2 for path in link_paths(scene, budget)), default=0.0)
    if not link:
        log.warning("no path reaches the passive radar, so it decides on noise; check its facing_deg")
    link_snr_db = 10 * math.log10(link / noise_power(scene, budget)) if link else None

    shared = {"scene": scene.model_dump_json(), "budget": asdict(budget), "tx": tx, "seed": seed}
    parts = batches(trials, 5)
    results = workers.map(_job, [{"name": name, **shared, **part} for name in WAVEFORMS for part in parts])
    rows = [
        _row(waveform, results[index * len(parts) : (index + 1) * len(parts)]) | {"link_snr_db": link_snr_db}
        for index, waveform in enumerate(waveforms)
    ]
    return StudyResult(rows, partial(_draw, scene, waveforms, seed), (13.0, 7.5))


def _truth(scene: Scene, budget: Budget) -> np.ndarray:
    """Range and velocity of each echo, (target, 2)."""
    return np.array([(path.length_m, path.rate_mps) for path in echo_paths(scene, budget)]).reshape(-1, 2) / 2


def _check_scene(scene: Scene, waveforms: list[Waveform]) -> None:
    truth = _truth(scene, waveforms[0].budget)
    if not len(truth):
        raise ConfigError("no target in the scene is in the radar's view; put one in front of it")
    range_m, velocity_mps = np.abs(truth).max(axis=0)
    if short := [w.name for w in waveforms if range_m > w.usable_bins * w.budget.range_bin_m]:
        log.warning("a target at %.0f m is too far for %s; raise --pulse-samples", range_m, ", ".join(short))
    if slow := [w.name for w in waveforms if velocity_mps > w.velocity_bins * w.velocity_bin_mps / 2]:
        log.warning(
            "a target at %.0f m/s is too fast for %s; lower --pulse-samples or --tx",
            velocity_mps,
            ", ".join(slow),
        )
    if any(body.interferer for body in scene.bodies):
        log.info("the scene's interferers count as targets only; this study brings an interferer of its own")


def _job(name: str, scene: str, budget: dict[str, Any], tx: int, seed: int, first: int, count: int) -> Row:
    waveform, world = WAVEFORMS[name](Budget(**budget), tx=tx), Scene.model_validate_json(scene)
    trials = [_trial(waveform, world, seed, trial) for trial in range(first, first + count)]
    return {"trials": trials, "figures": {} if first else _figures(waveform, seed)}


def _figures(waveform: Waveform, seed: int) -> Row:
    """What does not depend on the scene."""
    bench, budget = Bench(waveform, seed), waveform.budget
    range_resolution_m, velocity_resolution_mps = bench.resolution()
    several = bench if waveform.tx > 1 else Bench(WAVEFORMS[waveform.name](budget, tx=2), seed)
    return {
        "range_resolution_m": range_resolution_m,
        "velocity_resolution_mps": velocity_resolution_mps,
        "max_range_m": bench.max_range_m(),
        "usable_range_m": waveform.usable_bins * budget.range_bin_m,
        "max_velocity_mps": bench.max_velocity_mps(),
        "papr_db": bench.papr_db(),
        "snr_loss_db": bench.snr_loss_db(),
        "sidelobe_0_mps_db": bench.sidelobe_db(0.0),
        "sidelobe_80_mps_db": bench.sidelobe_db(80.0),
        "multiplexing": waveform.multiplexing,
        "tx_leakage_db": several.tx_leakage_db(),
        "adc_rate_hz": waveform.adc_rate_hz,
        "bit_rate_bps": waveform.bits / budget.duration_s,
    }


def _frame(waveform: Waveform, scene: Scene, seed: int, trial: int) -> tuple[Bench, EchoMap]:
    """All waveforms meet the same noise in a trial."""
    bench, budget = Bench(waveform, _random(seed, trial, 0)), waveform.budget
    received = _receive(bench, scene, echo_paths(scene, budget, waveform.tx), _random(seed, trial, 1))
    return bench, waveform.range_doppler(received, bench.bits)


def _receive(bench: Bench, scene: Scene, paths: list[Path], random: np.random.Generator) -> Signal:
    """With a gain control that keeps any scene's levels within single precision."""
    noise = noise_power(scene, bench.budget)
    level = max([math.sqrt(noise), *(float(np.abs(path.gain).max()) for path in paths)])
    paths = [replace(path, gain=tuple(np.ravel(path.gain) / level)) for path in paths]
    return propagate(bench.budget, bench.sent, paths, noise_power=noise / level**2, seed=random)


def _trial(waveform: Waveform, scene: Scene, seed: int, trial: int) -> Row:
    bench, echoes = _frame(waveform, scene, seed, trial)
    budget = waveform.budget
    truth, found = _truth(scene, budget), np.array(echoes.detect()).reshape(-1, 3)[:, :2]
    errors = _pair(truth, found, (echoes.range_bin_m, echoes.velocity_bin_mps))

    heard = _receive(bench, scene, link_paths(scene, budget, waveform.tx), _random(seed, trial, 2))

    random = _random(seed, trial, 3)
    period_s = random.uniform(1.5, 4.0) * budget.duration_s / budget.pulses
    interferer = Interferer(_INTERFERER_POWER, period_s, random.uniform(0, period_s))
    loss_db, ghosts = bench.interference(interferer, int(random.integers(2**32)))
    return {
        "errors": errors,
        "targets": len(truth),
        "false_targets": len(found) - len(errors),
        "bit_errors": int(np.count_nonzero(waveform.demodulate(heard) != bench.bits)),
        "interference_loss_db": loss_db,
        "interference_false_targets": ghosts,
    }


def _random(*key: int) -> np.random.Generator:
    return np.random.default_rng(key)


def _pair(truth: np.ndarray, found: np.ndarray, bins: tuple[float, float]) -> list[list[float]]:
    """Range and velocity errors of targets paired with detections, nearest first and each at most once."""
    errors = found - truth[:, None]
    distance = np.abs(errors / bins).max(axis=2)
    paired = []
    while distance.min(initial=np.inf) <= _GATE_BINS:
        target, detection = np.unravel_index(np.argmin(distance), distance.shape)
        paired.append(errors[target, detection].tolist())
        distance[target] = distance[:, detection] = np.inf
    return paired


def _row(waveform: Waveform, results: list[Row]) -> Row:
    trials = [trial for result in results for trial in result["trials"]]
    errors = [error for trial in trials for error in trial["errors"]]
    rms = np.sqrt(np.mean(np.square(errors), axis=0)).tolist() if errors else [None, None]

    def total(key: str) -> float:
        return sum(trial[key] for trial in trials)

    return {
        "waveform": waveform.name,
        **results[0]["figures"],
        "range_error_m": rms[0],
        "velocity_error_mps": rms[1],
        "detection_rate": len(errors) / total("targets"),
        **{
            key: total(key) / len(trials)
            for key in ("false_targets", "interference_loss_db", "interference_false_targets")
        },
        "bits": waveform.bits * len(trials),
        "bit_errors": total("bit_errors"),
    }


def _draw(scene: Scene, waveforms: list[Waveform], seed: int, figure: "Figure") -> None:
    """The first trial's maps."""
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    budget = waveforms[0].budget
    truth = _truth(scene, budget)
    for axes, waveform in zip(panels.flat, waveforms, strict=True):
        _, echoes = _frame(waveform, scene, seed, 0)
        power = echoes.usable_power
        left, bottom = echoes.range_and_velocity(-0.5, -0.5)
        right, top = echoes.range_and_velocity(power.shape[0] - 0.5, power.shape[1] - 0.5)
        level_db = 10 * np.log10(np.maximum(power / power.max(), 1e-20))
        image = axes.imshow(
            level_db,
            origin="lower",
            extent=(left, right, bottom, top),
            aspect="auto",
            interpolation="nearest",
            vmin=-_PLOT_DEPTH_DB,
            vmax=0,
        )
        axes.plot(*truth.T, "o", color="white", fillstyle="none", markersize=15, label="target")
        found = np.array(echoes.detect()).reshape(-1, 3)
        axes.plot(*found.T[:2], "s", color="red", fillstyle="none", markersize=21, label="CFAR detection")
        axes.set(title=waveform.name.upper(), xlabel="range (m)", ylabel="velocity (m/s)")
        axes.label_outer()
    reach_m = max(waveform.usable_bins for waveform in waveforms) * budget.range_bin_m
    limit_mps = max(waveform.velocity_bins * waveform.velocity_bin_mps for waveform in waveforms) / 2
    axes.set(
        xlim=(0, min(1.3 * truth[:, 0].max() + 5 * budget.range_bin_m, reach_m)), ylim=(-limit_mps, limit_mps)
    )
    figure.colorbar(image, ax=panels, label="dB below the strongest cell")
    figure.legend(
        *axes.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=2,
        facecolor="silver",
        markerscale=0.5,
    )
    figure.suptitle(f"{budget.bandwidth_hz / 1e6:g} MHz for {budget.duration_s * 1e3:.3g} ms at equal power")
