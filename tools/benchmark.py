"""Speed beside xwr and OpenRadar, speed against a bare FFT, start-up time, and scaling.

    pip install -e ".[bench]" && python tools/benchmark.py [chain] [pipeline] [tracker] [startup] [scaling]

Contenders take turns within each round, and each figure is the median over the rounds. Run it on a quiet
machine. It exits with 1 if the peers' masks disagree with ours.
"""

import argparse
import io
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command line does

import numpy as np
from benchmark_cascade import write_cascade
from benchmark_timing import FRAME_A, FRAME_B, TURN, Task, on, people_recordings, race, targets
from benchmark_tracker import tracker
from scipy import fft

from mmw_jcr import fast
from mmw_jcr.adc import Frame, unpack
from mmw_jcr.adc.codec import Channels
from mmw_jcr.cli.output import print_table
from mmw_jcr.config import Mimo, Profile, load_profile
from mmw_jcr.dsp import Cfar, CfarSettings, RangeDoppler, SensorSettings
from mmw_jcr.link import LinkPlan, Transmitter
from mmw_jcr.pipeline import Pipeline, Result, Settings, SimulatedLink, open_results
from mmw_jcr.pipeline.result import json_line
from mmw_jcr.recording import RecordingWriter, open_source
from mmw_jcr.sim import SimulatedRadar, load_scene

INSTALLS = ("default", "fast") if fast.extra() else ("default",)
WINDOWS = {
    "xwr's default window, 9 x 9": CfarSettings("ca", guard=(2, 2), training=(2, 2)),
    "our default window, 13 x 21": CfarSettings("ca"),
}
CASCADE_TURN = 3


def bare_fft(profile: Profile) -> Task:
    """One 2-D FFT for each RX, over all chirps, from contiguous complex64."""
    channels = np.ascontiguousarray(unpack(SimulatedRadar(profile).frame(1).data, profile).swapaxes(0, 1))
    return partial(fft.fft2, channels)


def chain(rounds: int) -> None:
    frames = {"A": SimulatedRadar(FRAME_A, targets(10)).frame(1), "B": SimulatedRadar(FRAME_B).frame(201)}
    # The peers know no DDM, so everyone takes frame B as 128 chirps of one TX.
    profiles = {"A": FRAME_A, "B": replace(FRAME_B, mimo=Mimo.tdm([0]), loops=FRAME_B.chirps)}
    for label, profile in profiles.items():
        for window, settings in WINDOWS.items():
            title = f"\nFrame {label}, int16 to CFAR mask, with {window}"
            _race_to_mask(title, profile, bytes(frames[label].data), settings, rounds)


def _race_to_mask(title: str, profile: Profile, data: bytes, settings: CfarSettings, rounds: int) -> None:
    from benchmark_peers import HELPED, peers

    plain = RangeDoppler(profile)
    integrations, shape = plain.slots * len(profile.rx), (plain.loops, profile.samples)
    cfar = Cfar(shape, settings, integrations=integrations, windows=plain.windows)
    ours = {
        f"mmw-jcr {name}": on(name, partial(_mask, on(name, partial(RangeDoppler, profile))(), cfar, data))
        for name in INSTALLS
    }
    others, reference = peers(profile, cfar), ours["mmw-jcr default"]()
    masks = {name: task() for name, task in ours.items()}
    masks |= {name: tidy(run(data)) for name, (run, tidy) in others.items()}
    overlap = {name: (mask & reference).sum() / (mask | reference).sum() for name, mask in masks.items()}
    tasks = {name: partial(run, data) for name, (run, _) in others.items()}
    times = race({**tasks, "bare FFT": bare_fft(profile), **ours}, rounds)
    best = min(times[name] for name in others if name != HELPED)
    rows = [(name, ms, best / ms, overlap.get(name)) for name, ms in times.items()]
    print_table(
        ("", "ms", "speed over best peer", "mask overlap"), rows, title=f"{title} ({reference.sum()} cells)"
    )
    if not min(overlap.values()) > 0.9:
        sys.exit("the masks disagree")


def _mask(transform: RangeDoppler, cfar: Cfar, data: bytes) -> Any:
    return cfar.mask(transform(Channels(data, transform.profile)).power)


def _record(folder: Path, radar: SimulatedRadar) -> Path:
    with RecordingWriter(folder, radar.profile, role=radar.role) as writer:
        for frame in radar:
            writer.write(frame)
    return folder


def pipeline(rounds: int) -> None:
    count, sender = TURN * rounds, Transmitter(LinkPlan(FRAME_B), repeat=bytes(range(256)))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        a = SimulatedRadar(FRAME_A, targets(10), frames=count)
        _race_files("Frame A", _record(Path(scratch, "a"), a), {"process": Settings()}, rounds, simulator=a)
        b = SimulatedLink(sender, role="passive", first_frame=192, frames=count)
        _race_files("Frame B", _record(Path(scratch, "b"), b), {"passive role": Settings()}, rounds)
        for scene, objects in (("room", "people"), ("road", "vehicles")):
            radar = SimulatedRadar(load_profile(f"awr1843-{scene}"), load_scene(scene), frames=count)
            jobs = {
                "process": Settings(),
                f"--objects {objects}": Settings(objects=objects),
                "--dense": Settings(SensorSettings(dense=True)),
            }
            _race_files(f"The scene {scene}", _record(Path(scratch, scene), radar), jobs, rounds)
        cascade = write_cascade(Path(scratch, "cascade"), CASCADE_TURN * rounds)
        _race_files("A cascade in the room", cascade, {"process": Settings()}, rounds, CASCADE_TURN)
    with ExitStack() as sources:
        people = Settings(objects="people")
        tasks = {name: _Lines(path, people, sources) for name, path in people_recordings().items()}
        times = race(dict(tasks), min(rounds, 15), 50)
        rows = [(name, ms, tasks[name].detections) for name, ms in times.items()]
        if rows:
            print_table(
                ("", "ms a frame", "points"), rows, title="\nA board's real cloud, from its file to JSON"
            )


class _Lines:
    """What `mmw-jcr process --jsonl --workers 1` does for one frame, from the file to the printed line."""

    def __init__(self, path: Path, settings: Settings, sources: ExitStack) -> None:
        self._results: Iterator[Result] = iter(sources.enter_context(open_results(path, settings)))
        self._counts: list[int] = []

    def __call__(self) -> None:
        result = next(self._results)
        print(json_line(result.to_json()), file=io.StringIO())
        self._counts.append(len(result.detections))

    @property
    def detections(self) -> int:
        return round(sum(self._counts) / len(self._counts))


def _race_files(
    title: str,
    folder: Path,
    jobs: dict[str, Settings],
    rounds: int,
    turn: int = TURN,
    simulator: SimulatedRadar | None = None,
) -> None:
    profile = open_source(folder).profile
    with ExitStack() as sources:
        lines = {
            (job, name): on(name, partial(_Lines, folder, settings, sources))()
            for job, settings in jobs.items()
            for name in INSTALLS
        }
        tasks = {f"{job}, {name}": on(name, task) for (job, name), task in lines.items()}
        if simulator:
            tasks["simulator"] = partial(simulator.frame, 1)
        times = race({"bare FFT": bare_fft(profile), **tasks}, rounds, turn)
    counts = {f"{job}, {name}": task.detections for (job, name), task in lines.items()}
    rows = [(name, ms, ms / times["bare FFT"], counts.get(name)) for name, ms in times.items()]
    shape = f"{profile.samples} x {profile.chirps} x {len(profile.rx)}"
    print_table(("", "ms a frame", "bare FFTs", "detections"), rows, title=f"\n{title}, {shape}")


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
    tasks: dict[str, Task] = {}
    for count in (10, 100):
        radar = SimulatedRadar(FRAME_A, targets(count), frames=TURN * rounds)
        frames: list[Frame] = list(radar)
        tasks[f"simulator, {count} targets"] = partial(radar.frame, 1)
        tasks[f"pipeline, {count} targets"] = partial(next, map(Pipeline(FRAME_A), frames))
    print_table(("", "ms a frame"), sorted(race(tasks, rounds).items()), title="\nTen times the targets")


def main() -> None:
    parts = {part.__name__: part for part in (chain, pipeline, tracker, startup, scaling)}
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
