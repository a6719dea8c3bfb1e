"""demo, simulate and process, as a user runs them."""

import subprocess
import sys
from pathlib import Path

import pytest

from mmw_jcr.config import load_profile
from mmw_jcr.sim import SimulatedRadar

PNG = b"\x89PNG"


def test_demo_decodes_its_message_and_tracks_both_cars(cli):
    report = cli("demo", "--json", "--text", "Grüße, [b]=1+1\n").json
    assert report["received"] == report["sent"] == "Grüße, [b]=1+1\n"
    assert (report["symbols"], report["symbol_errors"]) == (60, 0)
    assert sorted(track["truth"]["name"] for track in report["tracks"]) == ["passive car", "third car"]
    for track in report["tracks"] + report["passive_tracks"]:
        for key in ("x_m", "y_m", "vx_mps", "vy_mps"):
            assert track[key] == pytest.approx(track["truth"][key], abs=0.02)
    assert Path("mmw-jcr-demo.png").read_bytes().startswith(PNG)


def test_simulate_then_process(cli):
    assert cli("simulate", "--config", "awr1843-tdm", "--frames", 4, "--seed", 3, "-o", "run").code == 0
    frames = SimulatedRadar(load_profile("awr1843-tdm"), seed=3, frames=4)
    assert Path("run/adc_data.bin").read_bytes() == b"".join(frame.data for frame in frames)
    lines = cli("process", "run", "--jsonl").jsonl
    assert [(line["frame"], line["complete"], line["symbol"]) for line in lines] == [
        (n, True, None) for n in range(4)
    ]
    assert [found["azimuth_deg"] for found in lines[3]["detections"]] == pytest.approx([-20, 5, 25], abs=1)
    assert list(lines[3]["tracks"][0])[:6] == ["id", "x_m", "y_m", "vx_mps", "vy_mps", "heading_deg"]
    assert cli("process", "run/adc_data.bin", "--config", "run/radar.cfg", "--jsonl").jsonl == lines
    assert "3 detections, 3 tracks" in cli("process", "run").out
    assert (
        len(cli("process", "run", "--jsonl", "--remove-clutter", "--frames", 1).jsonl[0]["detections"]) == 2
    )

    again = cli("simulate", "--config", "awr1843-tdm", "-o", "run")
    assert (again.code, "never overwritten" in again.err) == (2, True)


def test_the_listeners_recording_holds_no_symbol_yet_gives_them_all(cli):
    for role in ("active", "passive"):
        assert cli("simulate", "--config", "paper", "--frames", 6, "--role", role, "-o", role).code == 0
    assert not any(b'qam"' in path.read_bytes() for path in Path("passive").glob("*.json*"))
    sent, heard = (cli("process", role, "--jsonl").jsonl for role in ("active", "passive"))
    assert [line["symbol"] is None for line in heard] == [True] * 4 + [False] * 2
    assert [line["symbol"] for line in heard] == [line["symbol"] for line in sent]
    for line in (sent[5], heard[5]):
        assert (line["tracks"][0]["x_m"], line["tracks"][0]["y_m"]) == pytest.approx((-5, 5.2), abs=0.02)


def test_many_sources_and_one_bad_one(cli):
    for seed in (1, 2):
        cli("simulate", "--config", "awr1642-bpm", "--frames", 2, "--seed", seed, "-o", f"r{seed}")
    alone = [
        {"source": name, **line} for name in ("r1", "r2") for line in cli("process", name, "--jsonl").jsonl
    ]
    assert cli("process", "r1", "r2", "--jsonl", "--workers", 2).jsonl == alone
    mixed = cli("process", "r1", "missing", "r2", "--jsonl", "--workers", 1)
    assert (mixed.code, len(mixed.out.splitlines()), "missing" in mixed.err) == (2, 4, True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("process", "nowhere"), "nowhere"),
        (("process", ".", "--false-alarm-rate", "2"), "false-alarm rate"),
        (("simulate", "--config", "nope", "-o", "x"), "awr1843-tdm"),
        (("simulate", "--config", "awr1843-tdm", "--role", "passive", "-o", "x"), "no listener"),
        (("simulate", "--config", "awr1843-tdm", "--text", "hi", "-o", "x"), "no [link]"),
        (("demo", "--text", "x" * 3000), "at most 2016 bytes"),
        (("demo", "-o", "absent/x.png"), "cannot save"),
    ],
)
def test_mistakes_exit_with_2_and_name_the_cause(cli, arguments, cause):
    outcome = cli(*arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err
    assert not Path("x").exists()


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from mmw_jcr.cli import build_app; build_app();"
        "print([name for name in ('numpy', 'scipy', 'matplotlib', 'PyQt5', 'pydantic') if name in sys.modules])"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60).stdout
        == "[]\n"
    )


def test_inspecting_a_profile_does_not_load_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "mmw_jcr", "inspect", "paper"]
    imports = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stderr
    assert "mmw_jcr.config" in imports and "numpy" not in imports
