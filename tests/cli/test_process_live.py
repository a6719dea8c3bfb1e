"""`process` on an emulated kit, and the tables that it prints."""

import io
import sys

import pytest

from mmw_jcr import Body, Result, Scene, Track
from mmw_jcr.cli.output import print_table
from mmw_jcr.cli.summary import print_summary
from mmw_jcr.config.documents import shipped
from mmw_jcr.pipeline import Pipeline, open_results


@pytest.fixture
def kit(emulator):
    return emulator("awr1843boost", "studio", Scene(targets=[Body.at(9.0, 20.0, 0.0)]))


@pytest.fixture
def config(tmp_path):
    lines = (shipped("profiles") / "awr1843-tdm.toml").read_text().splitlines()
    small = {"samples": "samples = 64", "loops": "loops = 8"}
    (tmp_path / "small.toml").write_text("\n".join(small.get(line.split(" = ")[0], line) for line in lines))
    return tmp_path / "small.toml"


def test_a_kit_gives_lines_and_ctrl_c_ends_them_cleanly(cli, kit, kit_flags, config, monkeypatch):
    call = Pipeline.__call__

    def interrupted(self, frame):
        if frame.index >= 2:
            raise KeyboardInterrupt
        return call(self, frame)

    monkeypatch.setattr(Pipeline, "__call__", interrupted)
    lines = cli("process", "live", "--config", config, "--jsonl", *kit_flags(kit)).jsonl
    assert [line["frame"] for line in lines] == [0, 1]
    found = max(lines[1]["detections"], key=lambda one: one["power_db"])
    assert (found["range_m"], found["azimuth_deg"]) == pytest.approx((9, 20), rel=0.05)


def test_a_connection_is_a_source_whose_board_decides_the_profile(kit, config):
    with open_results(kit.connection, config=config) as results:
        assert results.live and results.profiles == results.radar.profiles
        assert [result.frame for result in results.results(frames=2)] == [0, 1]


def test_mistakes_stop_before_the_kit_is_touched(cli):
    loopback = "--port loop:// --dca 127.0.0.2 --host 127.0.0.1"
    for flags, cause in (
        (f"live {loopback}", "--config"),
        (f"run {loopback}", "the one source `live`"),
        (f"live --config awr1843-tdm --lanes 2 {loopback}", "--lanes describes a file"),
    ):
        outcome = cli("process", *flags.split())
        assert outcome.code == 2 and cause in outcome.err


def test_each_line_is_flushed_before_the_next_frame_is_awaited(monkeypatch):
    pipe = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe))

    def lines():
        yield Result(0, 0.0, True, [], []).to_json()
        assert b"frame    0" in pipe.getvalue()

    print_summary(lines())


def test_decimals_stand_in_line(capsys):
    print_table(("name", "level_db"), [("a", -12.5), ("long", 3.125), ("c", None), ("d", 100)])
    assert capsys.readouterr().out.splitlines() == [
        "name  level_db",
        "a      -12.5",
        "long     3.125",
        "c        -",
        "d      100",
    ]


def test_a_still_object_has_no_heading_even_from_a_moving_radar(capsys):
    tracks = [Track(1, 0.0, 5.0, 1.0, 0.0, moving=True), Track(2, 0.0, 9.0, 0.0, -12.0)]
    print_summary([Result(0, 0.0, True, [], tracks).to_json()])
    assert [row.split()[7] for row in capsys.readouterr().out.splitlines()[-2:]] == ["90.00", "-"]
