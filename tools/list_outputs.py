"""The JSON keys and CSV columns of every command, found by running each on the least work that shows them.

Commands that need a kit get an emulated one on the loopback interface. ``list_interface`` stores the lines.
"""

import csv
import io
import json
import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, chdir, redirect_stderr, redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import mmw_jcr
from mmw_jcr.cli import main
from mmw_jcr.config.documents import shipped
from mmw_jcr.studies import demo, tracking
from mmw_jcr.studies.common import StudyResult

_SMALL_WAVEFORMS = "--bandwidth-mhz 50 --pulses 32 --pulse-samples 512"
_STUDIES = {
    "accuracy": "--snr 0 --trials 1",
    "channels": "--link shared-clock --channel clear --snr 0 --trials 1",
    "clock": "--ppm 20 --jitter-ns 0 --snr 20 --phase-noise-deg 0 --trials 1 --target-trials 1",
    "interference": "--config radar.toml --trials 1",
    "objects": "--scene road --trials 1 --frames 3",
    "layout": "--snr 20 --trials 1",
    "radchat": "--radars 2 --window 6 --frames 2 --trials 1",
    "rate": "--snr 40 --trials 1",
    "ser": "--bandwidth 80 --snr -30 --trials 1",
    "tdm": "--snr 0 --prediction-error 0 --trials 1",
    "tracking": "--manoeuvre cruise --frames 10 --trials 1",
    "waveform-doppler": _SMALL_WAVEFORMS,
    "waveforms": f"{_SMALL_WAVEFORMS} --scene reflector.toml --trials 1",
}

_SIMULATE = "simulate -o run --config radar.toml --scene reflector.toml --frames 5"
_SIMULATE_LINK = "simulate -o run --config pilots.toml --scene two-kits --role passive --text a"
CASES: dict[str, tuple[str, ...]] = {
    "calibrate --json": (_SIMULATE, "calibrate run --range 5 --json"),
    "capture --json": ("capture --config radar.toml --frames 1 -o run KIT --json",),
    "demo --json": ("demo --text a --json",),
    "doctor --json": ("doctor --config radar.toml KIT --json",),
    "emulate --json": ("emulate --socket FREE_PORTS --seconds 0.01 --json",),
    "export": (_SIMULATE, "export run -o out.csv"),
    "export --tracks": (_SIMULATE, "export run --tracks -o out.csv"),
    "inspect --json": ("inspect paper --json",),
    "inspect RECORDING --json": (_SIMULATE, "inspect run --json"),
    "link --json": ("link --emulate --config pilots.toml --text a --json",),
    "link --loop --json": ("link --loop --config pilots.toml KIT --json",),
    "listen --json": ("listen --config radar.toml --band-ghz 77 --starts 3 --frames 1 KIT --json",),
    "plan --json": ("plan paper --range 50 --json",),
    "plan --firmware --json": ("plan awr1843-link --firmware studio --range 5 --json",),
    "process --jsonl": (_SIMULATE, "process run --jsonl"),
    "process LIVE --jsonl": ("process live --config radar.toml --frames 1 KIT --jsonl",),
    "process SOURCES --jsonl": (_SIMULATE, "process run run --workers 1 --frames 1 --jsonl"),
    "process LINK --jsonl": (_SIMULATE_LINK, "process run --jsonl"),
    "receive --json": (_SIMULATE_LINK, "receive run --json"),
    "send --jsonl": ("send --config pilots.toml --text a KIT --jsonl",),
    "send --json": ("send --config pilots.toml --text a KIT --json",),
    **{
        f"study {name} --json": (f"study {name} {flags} --workers 1 -o . --json",)
        for name, flags in _STUDIES.items()
    },
}
"""For each kind of output, the commands to run in an empty folder. The last one prints it or writes it."""


def outputs() -> Iterator[str]:
    """One line for each key and column of every case."""
    for case in CASES:
        yield from output_of(case)


def output_of(case: str) -> list[str]:
    """One line for each key and column of one case."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        _write_inputs()
        *_, printed = map(_run, CASES[case])
        documents = printed.splitlines() if case.endswith("--jsonl") else [printed] * bool(printed)
        lines = [f"key {key}" for document in documents for key in _keys(json.loads(document))]
        for table in sorted(Path().glob("*.csv")):
            header = next(csv.reader(table.read_text(encoding="utf-8").splitlines()))
            lines += [f"column {column} at {index}" for index, column in enumerate(header)]
    return [f"mmw-jcr {case}: {line}" for line in dict.fromkeys(lines)]


def _keys(value: Any, path: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys(inner, f"{path}[]")


def _write_inputs() -> None:
    """A scene, and quick relatives of two shipped profiles."""
    Path("reflector.toml").write_text("[[targets]]\nposition_m = [0.0, 5.0]\nrcs_m2 = 10.0\n")
    radar, pilots = ((shipped("profiles") / f"awr1843-{name}.toml").read_text() for name in ("tdm", "link"))
    Path("radar.toml").write_text(_with(radar, samples=64, loops=8))
    Path("pilots.toml").write_text(_with(pilots, parity_bytes=4) + "payload_bytes = 4\n")


def _with(toml: str, **values: int) -> str:
    lines = ((line, line.partition(" = ")[0]) for line in toml.splitlines())
    return "".join(f"{key} = {values[key]}\n" if key in values else f"{line}\n" for line, key in lines)


def _small_paper(name: str) -> mmw_jcr.Profile:
    paper = mmw_jcr.load_profile(name)
    return replace(paper, samples=paper.samples // 4, loops=paper.loops // 2, rx=paper.rx[:4])


def _free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(count)]
        for one in sockets:
            one.bind(("127.0.0.1", 0))
        return [one.getsockname()[1] for one in sockets]


def _run(line: str) -> str:
    """What a command prints on standard output."""
    out, err = io.StringIO(), io.StringIO()
    with ExitStack() as stack:
        if "FREE_PORTS" in line:
            line = line.replace(
                "FREE_PORTS", "--dca 127.0.0.1:{} --config-port {} --data-port {}".format(*_free_ports(3))
            )
        if "KIT" in line:
            kit = mmw_jcr.Emulator(
                "awr1843boost", "studio", mmw_jcr.load_scene("two-kits"), flush_s=0.1, pty=False
            )
            to = stack.enter_context(kit).connection
            ports = f"--config-port {to.config_port} --data-port {to.data_port}"
            line = line.replace("KIT", f"--port {to.port} --dca {to.dca} --host {to.host} {ports}")
        # Pictures, full-size frames and a long settling time are slow, and change no key.
        stack.enter_context(mock.patch.object(StudyResult, "write_plot"))
        stack.enter_context(mock.patch.multiple(demo, draw_demo=mock.DEFAULT, load_profile=_small_paper))
        stack.enter_context(mock.patch.multiple(tracking, SETTLING_FRAMES=8, load_profile=_small_paper))
        with redirect_stdout(out), redirect_stderr(err), suppress(SystemExit):
            main(line.split())
    if "error:" in err.getvalue().lower():
        raise RuntimeError(f"mmw-jcr {line} failed: {err.getvalue()}")
    return out.getvalue()
