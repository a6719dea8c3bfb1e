"""The tracker alone: beside OpenRadar's on real point clouds, and with ten times the points. Used by benchmark.py.

Each figure is the mean over a whole recording, so the frames in which tracks are born count too.
"""

import gc
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from benchmark_timing import FRAME_A, Task, environment, people_recordings, targets

from mmw_jcr import Detection, Settings, SimulatedRadar, Tracker, TrackerSettings, process
from mmw_jcr.cli.output import print_table
from mmw_jcr.fast.compilation import is_compiled
from mmw_jcr.pipeline import open_results
from mmw_jcr.sim import Body, Scene
from mmw_jcr.studies.peer_tracker import PeerTracker, peer_cloud, peer_is_installed

Frames = Sequence[tuple[list[Detection], float]]
"""Each frame's detections and time."""

Contender = Callable[[], list[Task]]
"""Makes a new tracker, and gives its step for each frame."""

_TURN_FRAMES = 25
_PEOPLE = TrackerSettings(objects="people")


def tracker(rounds: int) -> None:
    if not is_compiled():
        print("\nThe tracker is not compiled; install mmw-jcr again with a C compiler at hand.")
    rounds = max(rounds // 4, 1)
    for name, path in people_recordings().items():
        frames = _read(path)
        contenders = {
            "mmw-jcr": partial(_ours, frames, _PEOPLE),
            "mmw-jcr, ten times the points": partial(_ours, _denser(frames, 10), _PEOPLE),
            "mmw-jcr, not compiled": environment("MMW_JCR_COMPILED", "0")(partial(_ours, frames, _PEOPLE)),
        }
        if peer_is_installed():
            contenders["OpenRadar"] = partial(_theirs, frames)
        points = statistics.fmean(len(detections) for detections, _ in frames)
        _print(f"The tracker on a real cloud of {name}, {points:.0f} points a frame", contenders, rounds)
    contenders = {
        f"{count} targets": partial(_ours, _movers(count), TrackerSettings()) for count in (10, 100)
    }
    _print("The tracker on simulated point targets, all moving", contenders, 3 * rounds)


def _print(title: str, contenders: dict[str, Contender], rounds: int) -> None:
    passes = [_one_pass(contenders) for _ in range(rounds)]
    times = {name: statistics.median(one[name] for one in passes) for name in contenders}
    first = next(iter(times.values()))
    rows = [(name, ms, ms / first) for name, ms in times.items()]
    print_table(("", "ms a frame", "against the first"), rows, title=f"\n{title}")


def _one_pass(contenders: dict[str, Contender]) -> dict[str, float]:
    """Milliseconds a frame, with the contenders taking turns."""
    steps = {name: make() for name, make in contenders.items()}
    total_s, frames = dict.fromkeys(steps, 0.0), min(map(len, steps.values()))
    gc.freeze()  # a stream does not hold all its frames for the collector to walk through
    for first in range(0, frames, _TURN_FRAMES):
        for name, own in steps.items():
            start = time.perf_counter()
            for step in own[first : first + _TURN_FRAMES]:
                step()
            total_s[name] += time.perf_counter() - start
    gc.unfreeze()
    return {name: 1e3 * seconds / frames for name, seconds in total_s.items()}


def _ours(frames: Frames, settings: TrackerSettings) -> list[Task]:
    step = Tracker(settings).step
    return [partial(step, detections, time_s) for detections, time_s in frames]


def _theirs(frames: Frames) -> list[Task]:
    """Its points are put into its own form beforehand, which is not timed."""
    step = PeerTracker("dense people", frames[1][1] - frames[0][1]).step
    return [partial(step, peer_cloud(detections)) for detections, _ in frames]


def _read(path: Path) -> Frames:
    with open_results(path, Settings(objects="people")) as results:
        return [(one.detections, one.time_s) for one in results]


def _denser(frames: Frames, times: int) -> Frames:
    """Each point, and more that are scattered about it by its own standard deviations."""
    rng = np.random.default_rng(0)

    def near(one: Detection) -> Detection:
        a, b, c = rng.normal(size=3).tolist()
        return replace(
            one,
            range_m=one.range_m + a * one.range_std_m,
            velocity_mps=one.velocity_mps + b * one.velocity_std_mps,
            azimuth_rad=(one.azimuth_rad or 0.0) + c * one.azimuth_std_rad,
        )

    return [([*found, *(near(one) for one in found * (times - 1))], time_s) for found, time_s in frames]


def _movers(count: int) -> Frames:
    """The detections of 100 frames of that many targets, drawn alike so that only their number differs."""
    bodies: tuple[Body, ...] = targets(100).targets[:: 100 // count]
    radar = SimulatedRadar(FRAME_A, Scene(targets=bodies), frames=100)
    return [(one.detections, one.time_s) for one in process(radar)]
