"""How ``benchmark.py`` times things, and the frames that several of its parts use."""

import itertools
import os
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mmw_jcr.config import Layout, load_profile
from mmw_jcr.sim import Body, Scene

FRAME_A = replace(load_profile("awr1843-tdm"), loops=128, layout=Layout(q_first=False))
FRAME_B = replace(load_profile("paper"), layout=Layout(q_first=False))
TURN = 10

Task = Callable[[], Any]


@contextmanager
def environment(name: str, value: str) -> Iterator[None]:
    """Set a variable for a while. As a decorator it does so for each call."""
    before = os.environ.get(name, "")
    os.environ[name] = value
    try:
        yield
    finally:
        os.environ[name] = before


def on(install: str, task: Task) -> Task:
    """The task as it runs on the ``default`` installation, or with the ``fast`` extra."""
    return environment("MMW_JCR_FAST", "1" if install == "fast" else "0")(lambda: task())


def race(tasks: dict[str, Task], rounds: int, turn: int = TURN) -> dict[str, float]:
    """Milliseconds a call: the median over the rounds of each turn's mean.

    A turn is a few calls in a row, as in a stream. Its first call warms the caches, and is not counted.
    """
    times: dict[str, list[float]] = {name: [] for name in tasks}
    for _, (name, task) in itertools.product(range(rounds), tasks.items()):
        task()
        start = time.perf_counter()
        for _ in range(turn - 1):
            task()
        times[name].append(1e3 * (time.perf_counter() - start) / (turn - 1))
    return {name: statistics.median(values) for name, values in times.items()}


def targets(count: int) -> Scene:
    """That many point targets, from 4 to 42 m. Up to ten barely move, and more move at up to 6 m/s."""
    rng = np.random.default_rng(count)
    places = zip(np.linspace(4, 42, count), rng.uniform(-50, 50, count), strict=True)
    speeds = rng.uniform(-6, 6, count) if count > 10 else rng.uniform(-0.05, 0.05, count)
    return Scene(
        targets=tuple(Body.at(r, a, v, rcs_m2=r**4 / 5e4) for (r, a), v in zip(places, speeds, strict=True))
    )


def people_recordings() -> dict[str, Path]:
    """The real point clouds of one and of two people, from the field data that the tests use, if it is there."""
    shared = Path(os.environ.get("MMW_JCR_SHARED") or Path(__file__).resolve().parents[2] / "shared")
    folders = {"one person": "one", "two people": "two"}
    found = {name: shared / "field-data" / "people" / folder for name, folder in folders.items()}
    if not all(path.is_dir() for path in found.values()):
        print("\nThe real recordings are left out. Point MMW_JCR_SHARED at the folder that holds field-data.")
        return {}
    return found
