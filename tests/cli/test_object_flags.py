"""The flags for objects and limits, and what the terminal and the CSV show of objects."""

import csv
import math
from pathlib import Path

import pytest

from mmw_jcr.cli.summary import print_summary
from mmw_jcr.config import load_profile
from mmw_jcr.dsp import Detection
from mmw_jcr.dsp.detection import DetectionLimits
from mmw_jcr.pipeline import Pipeline, Result, Settings
from mmw_jcr.recording.writers.export import export_detections
from mmw_jcr.tracking import Track, Tracker
from tests.recording import capture_files as made

POINTS = [[0, 1, 0, 1], [0, 3, 0, 1], [3, 1, 0, 1], [0, 9, 0, 1]]


@pytest.fixture
def dump(cli):
    Path("a.dat").write_bytes(b"".join(made.tlv_packet(n, POINTS) for n in range(2)))
    return "a.dat"


@pytest.mark.parametrize("command", [["process"], ["export", "-o", "a.csv"]])
def test_the_flags_reach_the_pipeline(cli, monkeypatch, command):
    Path("a.bin").write_bytes(made.wire(made.scene(2)))
    Path("a.cfg").write_text(made.CFG)
    configure, seen = Pipeline.configure, []
    monkeypatch.setattr(Pipeline, "configure", lambda self, one: seen.append(one) or configure(self, one))
    flags = "--objects vehicles --min-range 1 --max-range 9 --max-azimuth 45 --min-snr 0 --dense --stack 2"
    cli(*command, "a.bin", *flags.split())
    sensor = seen[0].sensor
    assert (seen[0].objects, sensor.dense, sensor.stack) == ("vehicles", True, 2)
    assert sensor.limits == DetectionLimits(1, 9, math.pi / 4, 0)


def test_objects_keep_the_ideal_boards_point_targets():
    settings = Pipeline(load_profile("paper"), settings=Settings(objects="people"))._tracker.settings
    assert (settings.objects, settings.scatter_m) == ("people", 0)


def test_limits_and_objects_apply_to_a_point_cloud(cli, dump, monkeypatch):
    step, objects = Tracker.step, set()
    monkeypatch.setattr(
        Tracker, "step", lambda self, *a: objects.add(self.settings.objects) or step(self, *a)
    )
    flags = "--min-range 2 --max-range 8 --max-azimuth 60 --objects people --jsonl"
    outcome = cli("process", dump, *flags.split())
    assert [one["range_m"] for one in outcome.jsonl[0]["detections"]] == [3] and objects == {"people"}
    assert "do not apply" not in outcome.err
    outcome = cli("process", dump, "--min-snr", 22, "--dense", "--stack", 4, "--jsonl")
    assert outcome.jsonl[0]["detections"] == [] and "do not apply: --dense, --stack\n" in outcome.err


@pytest.mark.parametrize(
    "flags",
    [
        *("--min-range -1", "--min-range nan", "--max-range 0", "--max-range 2 --min-range 3"),
        *("--max-azimuth 0", "--max-azimuth 181", "--min-snr inf", "--stack 0", "--objects cats"),
    ],
)
def test_a_bad_value_gets_one_message_that_names_its_flag(cli, dump, flags):
    for command in (["process", dump], ["export", "-o", "a.npy"], ["gui"]):
        outcome = cli(*command, dump, *flags.split())
        assert (outcome.code, outcome.out, outcome.err.count(flags.split()[0])) == (2, "", 1)


def test_the_csv_keeps_its_first_columns_and_leaves_an_unmeasured_speed_empty(tmp_path):
    found = [
        Detection(2.0, 0.0, 0.0, None, 20.0, power_db=50.0, velocity_measured=False),
        Detection(3.0, -1.0, 0.0, None, 20.0, moving=True),
    ]
    export_detections([Result(0, 0.0, True, found, []).to_json()], tmp_path / "a.csv")
    head, *rows = (",".join(row) for row in csv.reader((tmp_path / "a.csv").read_text().splitlines()))
    assert head == (
        "frame,time_s,subframe,complete,range_m,velocity_mps,azimuth_deg,elevation_deg,snr_db,"
        "x_m,y_m,z_m,power_db,velocity_measured,moving"
    )
    assert rows == [
        "0,0.0,0,1,2.0,,0.0,,20.0,0.0,2.0,0.0,50.0,0,",
        "0,0.0,0,1,3.0,-1.0,0.0,,20.0,0.0,3.0,0.0,,1,1",
    ]


def shown(capsys, detections, tracks=(), **more):
    print_summary([Result(0, 0.0, True, detections, list(tracks), **more).to_json()])
    return capsys.readouterr().out.splitlines()


def test_strongest_means_power_and_an_unmeasured_speed_is_not_zero(capsys):
    near = Detection(1, 0.0, 0, None, 15, power_db=60, velocity_measured=False)
    lines = shown(capsys, [Detection(9, 2.0, 0, None, 40, power_db=30), near])
    assert lines[0].endswith("strongest at 1.00 m, speed not measured") and lines[-2].split()[1] == "-"
    by_snr = [Detection(far, 2.0, 0, None, snr) for far, snr in ((1, math.nan), (2, 30), (3, 20))]
    assert "strongest at 2.00 m, +2.00 m/s" in shown(capsys, by_snr)[0]


def test_moving_objects_come_first_and_the_tables_fit_100_columns(capsys):
    wide = Detection(2345.678, -123.456, -2.5, -0.8, -12.34, power_db=-123.45, moving=True)
    tracks = [Track(1, 0.0, 5.0, 0.0, 0.0), Track(123456, *[-123.456] * 5, 12.345, 12.345, True)]
    found = [Detection(1, 0.0, 0, None, 40, power_db=90)] * 50 + [wide]
    lines = shown(capsys, found, tracks, ego_velocity_mps=(0.0, 12.0), board_tracks=tracks[:1])
    assert "2 tracks (1 moving), 1 board tracks, own velocity (+0.0, +12.0) m/s" in lines[0]
    titles = "Last frame's tracks", "The board's own tracks", "Last frame's detections"
    assert [lines[lines.index(title) + 2].split()[0] for title in titles] == ["123456", "1", "2345.7"]
    assert max(map(len, lines[1:])) <= 100 and "11 more" in lines[-1]
    assert "own velocity" not in shown(capsys, [], ego_velocity_mps=(0.01, 0.0))[0]
