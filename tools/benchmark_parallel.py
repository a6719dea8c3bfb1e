"""The speed-up from workers, whether their output is that of one process, and peak memory at two lengths.

    pip install -e ".[dev]" && python tools/benchmark_parallel.py [speed] [memory]

Each figure comes from the command line in a new process, so the times include its start. The recordings are
simulated, and take about 3 GB of the temporary folder. Run it on a quiet machine. It exits with 1 if any output
differs from that of one process.
"""

import argparse
import hashlib
import itertools
import logging
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import psutil

from mmw_jcr import (
    Frame,
    Radar,
    RecordingWriter,
    SimulatedRadar,
    link_for,
    load_profile,
    load_scene,
    simulate_link,
)
from mmw_jcr.cli.output import print_table
from mmw_jcr.pipeline.workers import core_count
from mmw_jcr.pipeline.workers.cluster import installed

_ROOM_FRAMES = 30  # these are simulated once and then repeated, since simulating is slower than processing
_LISTENER_FRAMES = 200, 2000
_POLL_S = 0.1
_TIMEOUT_S = 1800

Arguments = Sequence[str | int | Path]


class Run(NamedTuple):
    """A command's time, the peak of its own and its workers' resident memory, and a digest of its output."""

    seconds: float
    peak_mb: float
    digest: bytes


def run(arguments: Arguments) -> Run:
    """Run ``mmw-jcr`` with these arguments."""
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as notices:
        started_s, peak_bytes = time.perf_counter(), 0
        command = psutil.Popen(
            [sys.executable, "-m", "mmw_jcr", *map(str, arguments)], stdout=output, stderr=notices
        )
        while command.poll() is None:
            if time.perf_counter() - started_s > _TIMEOUT_S:
                command.kill()
            with suppress(psutil.NoSuchProcess):
                peak_bytes = max(
                    peak_bytes, sum(one.memory_info().rss for one in (command, *command.children(True)))
                )
            with suppress(subprocess.TimeoutExpired):
                command.communicate(timeout=_POLL_S)
        seconds = time.perf_counter() - started_s
        for file in (output, notices):
            file.seek(0)
        if command.returncode:
            sys.exit(f"mmw-jcr {arguments[0]} exited with {command.returncode}: {notices.read().decode()}")
        return Run(seconds, peak_bytes / 1e6, hashlib.file_digest(output, "sha256").digest())


def record(folder: Path, radar: Radar, frames: Iterator[Frame], count: int) -> Path:
    """Write ``count`` of the frames, numbered and timed in turn."""
    with RecordingWriter(folder, radar.profile, role=radar.role) as writer:
        for index, frame in enumerate(itertools.islice(frames, count)):
            writer.write(replace(frame, index=index, time_s=index * radar.profile.frame_period_s))
    return folder


def rooms(folder: Path, lengths: Sequence[int]) -> list[Path]:
    """Recordings of the ``room`` scene. They play forward and backward in turn, so that nobody jumps."""
    radar = SimulatedRadar(load_profile("awr1843-room"), load_scene("room"), frames=_ROOM_FRAMES)
    frames = list(radar)
    return [record(folder / f"room-{n}", radar, itertools.cycle(frames + frames[::-1]), n) for n in lengths]


def listeners(folder: Path, lengths: Sequence[int]) -> list[Path]:
    """Recordings of a listener that hears one short message again and again."""
    profile = load_profile("awr1843-link")
    period = link_for(profile).cycle_frames
    radar = simulate_link(profile, b"hi", role="passive", frames=period)
    frames = list(radar)
    return [record(folder / f"listener-{n}", radar, itertools.cycle(frames), n) for n in lengths]


@contextmanager
def places() -> Iterator[dict[str, Arguments]]:
    """The flags for each place where frames can be processed. The cluster has a worker for each core."""
    found: dict[str, Arguments] = {"one process": ["--workers", 1], "default": []}
    if not find_spec("distributed"):
        yield found
        return
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=core_count(), threads_per_worker=1, silence_logs=logging.ERROR, **loopback
    ) as cluster:
        yield found | {"Dask LocalCluster": ["--scheduler", cluster.scheduler_address]}


def speed(short: Path, long: Path, frames: int, rounds: int) -> bool:
    """Print the median times, and say whether every output was that of one process."""
    cases: dict[str, Arguments] = {
        f"{frames // 10} frames": [short],
        f"{frames} frames": [long],
        f"10 sources of {frames // 10} frames": [short] * 10,
    }
    rows = []
    with places() as flags:
        for case, sources in cases.items():
            turns = [
                [run(["process", *sources, "--jsonl", *one]) for one in flags.values()] for _ in range(rounds)
            ]
            alone_s = statistics.median(turn[0].seconds for turn in turns)
            for place, runs in zip(flags, zip(*turns, strict=True), strict=True):
                seconds = statistics.median(one.seconds for one in runs)
                same = all(one.digest == turns[0][0].digest for one in runs)
                rows.append(
                    [case, place, round(seconds, 2), round(alone_s / seconds, 2), "yes" if same else "NO"]
                )
    print_table(["room", "where", "seconds", "speed-up", "same output"], rows, title="\nprocess --jsonl")
    return all(row[-1] == "yes" for row in rows)


def memory(short: Path, long: Path, heard: Sequence[Path]) -> None:
    """Print the peak memory. Both lengths get the same number of workers."""
    cases: dict[str, Sequence[Arguments]] = {
        "one file, one process": [["process", one, "--jsonl", "--workers", 1] for one in (short, long)],
        "one file, two workers": [["process", one, "--jsonl", "--workers", 2] for one in (short, long)],
        "two sources, two workers": [
            ["process", one, one, "--jsonl", "--workers", 2] for one in (short, long)
        ],
        f"receive --json, {_LISTENER_FRAMES[0]} frames": [["receive", one, "--json"] for one in heard],
    }
    rows = []
    for case, commands in cases.items():
        once_mb, tenfold_mb = (run(command).peak_mb for command in commands)
        rows.append([case, round(once_mb), round(tenfold_mb), round(tenfold_mb / once_mb, 2)])
    columns = ["", "short", "ten times as long", "ratio"]
    print_table(columns, rows, title="\nPeak resident memory of all processes, in MB")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="speed or memory; both if absent")
    parser.add_argument("--frames", type=int, default=3000, help="the long recording's length")
    parser.add_argument("--rounds", type=int, default=1, help="how often each time is measured")
    given = parser.parse_args()
    parts = set(given.parts or ("speed", "memory"))
    if parts - {"speed", "memory"} or given.frames < 10 or given.rounds < 1:
        parser.error("the parts are speed and memory, with at least 10 frames and 1 round")
    lengths, same = (given.frames // 10, given.frames), True
    print(
        f"{installed()}, on {core_count()} cores; the room recordings have {lengths[0]} and {lengths[1]} frames"
    )
    with tempfile.TemporaryDirectory() as name:
        short, long = rooms(Path(name), lengths)
        run(["process", short, "--frames", 2])  # which fills the caches of compiled code
        if "speed" in parts:
            same = speed(short, long, given.frames, given.rounds)
        if "memory" in parts:
            memory(short, long, listeners(Path(name), _LISTENER_FRAMES))
    sys.exit(0 if same else 1)


if __name__ == "__main__":
    main()
