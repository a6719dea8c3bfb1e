"""Speed beside xwr and OpenRadar, speed against a bare FFT, start-up time, and scaling.

    pip install -e ".[bench]" && python tools/benchmark.py [chain] [pipeline] [startup] [scaling]

Contenders take turns within each round, and each figure is the median over the rounds. Run it on a quiet
machine. It exits with 1 if the peers' masks disagree with ours.
"""

import argparse
import io
import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does

import numpy as np
import psutil
from scipy import fft

from mmw_jcr import fast
from mmw_jcr.adc import Frame, unpack
from mmw_jcr.adc.codec import Channels
from mmw_jcr.cli.output import print_json, print_table
from mmw_jcr.config import Layout, Mimo, Profile, load_profile
from mmw_jcr.dsp import Cfar, CfarSettings, RangeDoppler
from mmw_jcr.link import LinkPlan, Transmitter
from mmw_jcr.pipeline import Pipeline, SimulatedLink, process
from mmw_jcr.recording import RecordingWriter, open_source
from mmw_jcr.sim import Body, Scene, SimulatedRadar

FRAME_A = replace(load_profile("awr1843-tdm"), loops=128, layout=Layout(q_first=False))
FRAME_B = replace(load_profile("paper"), layout=Layout(q_first=False))
INSTALLS = ("default", "fast") if fast.kernels() else ("default",)

TURN = 10

Task = Callable[[], Any]


@contextmanager
def install(name: str) -> Iterator[None]:
    os.environ["MMW_JCR_FAST"] = "1" if name == "fast" else "0"
    yield
    os.environ["MMW_JCR_FAST"] = "0"


def on(name: str, task: Task) -> Task:
    return install(name)(lambda: task())


def race(tasks: dict[str, Task], rounds: int, turn: int = TURN) -> dict[str, float]:
    """Median milliseconds. Each turn is a few calls in a row, as in a stream; its first is not counted."""
    times: dict[str, list[float]] = {name: [] for name in tasks}
    for _, (name, task), call in itertools.product(range(rounds), tasks.items(), range(turn)):
        start = time.perf_counter()
        task()
        if call:
            times[name].append(1e3 * (time.perf_counter() - start))
    return {name: statistics.median(values) for name, values in times.items()}


def targets(count: int) -> Scene:
    rng = np.random.default_rng(count)
    places = zip(np.linspace(4, 42, count), rng.uniform(-50, 50, count), strict=True)
    speeds = rng.uniform(-6, 6, count) if count > 10 else rng.uniform(-0.05, 0.05, count)
    return Scene(
        targets=tuple(Body.at(r, a, v, rcs_m2=r**4 / 5e4) for (r, a), v in zip(places, speeds, strict=True))
    )


def bare_fft(profile: Profile) -> Task:
    """One 2-D FFT for each RX, over all chirps, from contiguous complex64."""
    channels = np.ascontiguousarray(unpack(SimulatedRadar(profile).frame(1).data, profile).swapaxes(0, 1))
    return partial(fft.fft2, channels)


def chain(rounds: int) -> None:
    from benchmark_peers import HELPED, peers

    frames = {"A": SimulatedRadar(FRAME_A, targets(10)).frame(1), "B": SimulatedRadar(FRAME_B).frame(201)}
    # The peers know no DDM, so everyone takes frame B as 128 chirps of one TX.
    profiles = {"A": FRAME_A, "B": replace(FRAME_B, mimo=Mimo.tdm([0]), loops=FRAME_B.chirps)}
    for label, profile in profiles.items():
        data, plain = bytes(frames[label].data), RangeDoppler(profile)
        integrations, shape = plain.slots * len(profile.rx), (plain.loops, profile.samples)
        cfar = Cfar(shape, CfarSettings("ca"), integrations=integrations, windows=plain.windows)
        ours = {
            f"mmw-jcr {name}": on(
                name, partial(_mask, on(name, partial(RangeDoppler, profile))(), cfar, data)
            )
            for name in INSTALLS
        }
        others, reference = peers(profile, cfar), ours["mmw-jcr default"]()
        masks = {name: task() for name, task in ours.items()} | {
            n: tidy(run(data)) for n, (run, tidy) in others.items()
        }
        overlap = {name: (mask & reference).sum() / (mask | reference).sum() for name, mask in masks.items()}
        tasks = {name: partial(run, data) for name, (run, _) in others.items()}
        times = race({**tasks, "bare FFT": bare_fft(profile), **ours}, rounds)
        best = min(times[name] for name in others if name != HELPED)
        rows = [(name, ms, best / ms, overlap.get(name)) for name, ms in times.items()]
        title = f"\nFrame {label}, int16 to CFAR mask ({reference.sum()} cells detected)"
        print_table(("", "ms", "speed over best peer", "mask overlap"), rows, title=title)
        if not min(overlap.values()) > 0.9:
            sys.exit("the masks disagree")


def _mask(transform: RangeDoppler, cfar: Cfar, data: bytes) -> Any:
    return cfar.mask(transform(Channels(data, transform.profile)).power)


def _lines(folder: Path) -> Task:
    """What `mmw-jcr process --jsonl` does for one frame, from the file to the printed line."""
    radar = open_source(folder)
    radar.open()
    results = process(radar)

    def step() -> None:
        with redirect_stdout(io.StringIO()):
            print_json(next(results).to_json(), one_line=True)

    return step


def _record(folder: Path, radar: SimulatedRadar) -> Path:
    with RecordingWriter(folder, radar.profile, role=radar.role) as writer:
        for frame in radar:
            writer.write(frame)
    return folder


def pipeline(rounds: int) -> None:
    count, sender = TURN * rounds, Transmitter(LinkPlan(FRAME_B), repeat=bytes(range(256)))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        a = _record(Path(scratch, "a"), SimulatedRadar(FRAME_A, targets(10), frames=count))
        b = _record(Path(scratch, "b"), SimulatedLink(sender, role="passive", first_frame=192, frames=count))
        for label, profile, job, folder in (("A", FRAME_A, "process", a), ("B", FRAME_B, "passive role", b)):
            tasks = {f"{job}, {name}": on(name, on(name, partial(_lines, folder))()) for name in INSTALLS}
            if label == "A":
                tasks["simulator, 10 targets"] = partial(SimulatedRadar(FRAME_A, targets(10)).frame, 1)
            times = race({"bare FFT": bare_fft(profile), **tasks}, rounds)
            rows = [(name, ms, ms / times["bare FFT"]) for name, ms in times.items()]
            print_table(("", "ms a frame", "bare FFTs"), rows, title=f"\nFrame {label}")


def startup(rounds: int) -> None:
    commands = {
        "python alone": ["-c", "pass"],
        "import numpy and pydantic": ["-c", "import numpy; from pydantic import BaseModel"],
        "mmw-jcr --help": ["-m", "mmw_jcr", "--help"],
        "mmw-jcr inspect paper": ["-m", "mmw_jcr", "inspect", "paper"],
    }
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    run = partial(subprocess.run, check=True, capture_output=True, timeout=60)
    times = race(
        {name: partial(run, [sys.executable, *words]) for name, words in commands.items()}, rounds, 2
    )
    print_table(("", "ms"), times.items(), title="\nStart-up")


def scaling(rounds: int) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for count in (100, 1000):
            folder = _record(Path(scratch, str(count)), SimulatedRadar(FRAME_A, targets(10), frames=count))
            rows.append((f"process --jsonl, {count} frames", *_watch(["process", str(folder), "--jsonl"])))
        bare = (folder / "adc_data.bin").rename(Path(scratch, "bare.bin"))
        arguments = ["process", str(bare), "--config", str(folder), "--jsonl"]
        rows.append(("the same from a bare .bin", *_watch(arguments)))
    print_table(("", "s", "peak MB"), rows, title="\nTen times the frames, start-up included")
    tasks: dict[str, Task] = {}
    for count in (10, 100):
        radar = SimulatedRadar(FRAME_A, targets(count), frames=TURN * rounds)
        frames: list[Frame] = list(radar)
        tasks[f"simulator, {count} targets"] = partial(radar.frame, 1)
        tasks[f"pipeline, {count} targets"] = partial(next, map(Pipeline(FRAME_A), frames))
    print_table(("", "ms a frame"), sorted(race(tasks, rounds).items()), title="\nTen times the targets")


def _watch(arguments: list[str]) -> tuple[float, float]:
    start, peak = time.perf_counter(), 0
    child = psutil.Popen([sys.executable, "-m", "mmw_jcr", *arguments], stdout=subprocess.DEVNULL)
    while child.poll() is None and time.perf_counter() - start < 600:
        try:
            peak = max(peak, child.memory_info().rss)
        except psutil.NoSuchProcess:
            break
        time.sleep(0.02)
    if child.wait(10):
        sys.exit(f"mmw-jcr {' '.join(arguments)} failed")
    return time.perf_counter() - start, peak / 1e6


def main() -> None:
    parts = {part.__name__: part for part in (chain, pipeline, startup, scaling)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all if absent")
    parser.add_argument("--rounds", type=int, default=12)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {', '.join(unknown)}")
    os.environ["MMW_JCR_FAST"] = "0"
    for name in arguments.parts or parts:
        parts[name](arguments.rounds)


if __name__ == "__main__":
    main()
