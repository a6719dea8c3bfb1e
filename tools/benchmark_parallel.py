"""The speed-up from workers, whether their output is that of one process, and peak memory at two lengths.

    pip install -e ".[dev]" && python tools/benchmark_parallel.py [speed] [memory]

Each figure comes from the command line in a new process, so the times include its start. The recordings are
simulated, and take about 2 GB of the temporary folder. Run it on a quiet machine. It exits with 1 if any output
differs from that of one process.
"""

import argparse
import hashlib
import itertools
import logging
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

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
_ENVIRONMENT = dict(os.environ)  # a LocalCluster adds allocator settings to it, which would slow the commands

Arguments = Sequence[str | int | Path]


class Run(NamedTuple):
    """A command's time, the peak of its own and its workers' resident memory, and a digest of its output."""

    seconds: float
    peak_mb: float
    digest: bytes


def run(arguments: Arguments, *, watch_memory: bool = False) -> Run:
    """Run ``mmw-jcr`` with these arguments. Watching the memory takes time from its workers."""
    with tempfile.TemporaryFile() as output:
        started_s, peak_bytes, notices = time.perf_counter(), 0, b""
        line = [sys.executable, "-m", "mmw_jcr", *map(str, arguments)]
        command = psutil.Popen(line, stdout=output, stderr=subprocess.PIPE, env=_ENVIRONMENT)
        while command.returncode is None:
            if time.perf_counter() - started_s > _TIMEOUT_S:
                command.kill()
            with suppress(psutil.NoSuchProcess):
                processes = [command, *command.children(recursive=True)] if watch_memory else []
                peak_bytes = max(peak_bytes, sum(one.memory_info().rss for one in processes))
            with suppress(subprocess.TimeoutExpired):
                notices = command.communicate(timeout=_POLL_S)[1]
        seconds = time.perf_counter() - started_s
        if command.returncode:
            sys.exit(f"mmw-jcr {arguments[0]} exited with {command.returncode}: {notices.decode()}")
        output.seek(0)
        digest = hashlib.sha256()
        for printed in output:  # a cluster's lines name their source even if there is only one
            digest.update(re.sub(rb'^{"source": "[^"]*", ', b"{", printed))
        return Run(seconds, peak_bytes / 1e6, digest.digest())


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


def local_cluster() -> Any:
    """A Dask cluster on loopback, with a worker for each core."""
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=core_count(), threads_per_worker=1, silence_logs=logging.ERROR, **loopback)


def speed(short: Path, long: Path, frames: int, rounds: int) -> bool:
    """Print the median times, and say whether every output was that of one process."""
    cases: dict[str, Arguments] = {
        f"{frames // 10} frames": [short],
        f"{frames} frames": [long],
        f"10 sources of {frames // 10} frames": [short] * 10,
    }
    runs: dict[str, dict[str, list[Run]]] = {case: {} for case in cases}

    def measure(places: dict[str, Arguments]) -> None:
        for case, _, place in itertools.product(cases, range(rounds), places):
            runs[case].setdefault(place, []).append(run(["process", *cases[case], "--jsonl", *places[place]]))

    measure({"one process": ["--workers", 1], "default": []})
    if find_spec("distributed"):
        with local_cluster() as cluster:  # it starts only now, since it takes some time of a core when idle
            flags = ["--scheduler", cluster.scheduler_address]
            run(["process", short, *flags])  # its workers load the package
            measure({"Dask LocalCluster": flags})
    rows = []
    for case, places in runs.items():
        times_s = {place: statistics.median(one.seconds for one in own) for place, own in places.items()}
        for place, seconds in times_s.items():
            same = all(one.digest == places["one process"][0].digest for one in places[place])
            speed_up = times_s["one process"] / seconds
            rows.append([case, place, round(seconds, 2), round(speed_up, 2), "yes" if same else "NO"])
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
        once_mb, tenfold_mb = (run(command, watch_memory=True).peak_mb for command in commands)
        rows.append([case, round(once_mb), round(tenfold_mb), round(tenfold_mb / once_mb, 2)])
    columns = ["", "short", "ten times as long", "ratio"]
    print_table(columns, rows, title="\nPeak resident memory of all processes, in MB")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="speed or memory; both if absent")
    parser.add_argument("--frames", type=int, default=2000, help="the long recording's length")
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
