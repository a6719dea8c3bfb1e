"""Commands give the same bytes with workers as in one process, and keep little of a long run in memory."""

import json
import shutil
import signal
from dataclasses import replace
from pathlib import Path

import pytest

from mmw_jcr import RecordingWriter, load_profile, simulate_link
from mmw_jcr.cli import several_sources
from mmw_jcr.cli.output import print_long_json
from mmw_jcr.pipeline import live_link
from mmw_jcr.recording.reader import Recording
from tests.pipeline.test_parallel import SHORT, batches, simulated, two_workers  # noqa: F401 - fixtures


@pytest.fixture
def run(cli):
    """A recording of short frames, with a damaged one and a lost one."""
    with RecordingWriter("run", SHORT) as writer:
        for frame in simulated(SHORT):
            writer.write(frame)
    return "run"


@pytest.mark.parametrize("flags", [[], ["--jsonl", "--stack", 4, "--remove-clutter", "--frames", 21]])
def test_process_prints_the_same(cli, run, batches, flags):  # noqa: F811
    alone = cli("process", run, *flags, "--workers", 1)
    assert alone.code == 0 and "range_m" in alone.out and not batches
    assert cli("process", run, *flags, "--workers", 2) == alone and batches


@pytest.mark.parametrize("output", ["a.csv", "a.csv --tracks", "a.ply", "a.pcd", "a.mcap"])
def test_export_writes_the_same(cli, run, batches, output):  # noqa: F811
    if output == "a.mcap":
        pytest.importorskip("rosbags")
    written, path = [], Path(output.split()[0])
    for workers in (1, 2):
        outcome = cli(
            "export", run, "-o", *output.split(), "--first", 3, "--frames", 18, "--workers", workers
        )
        assert outcome.code == 0 and "wrote 0" not in outcome.err
        written.append(path.read_bytes())
        path.unlink()
    assert written[0] == written[1] and sum(batches) == 18


@pytest.mark.parametrize("output", ["a.csv", "a.npy"])
def test_a_terminated_export_leaves_no_file(cli, run, monkeypatch, output):
    read = Recording.read

    def read_until_terminated(self, position):
        if position == 5:
            assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL  # which would end pytest
            signal.raise_signal(signal.SIGTERM)
        return read(self, position)

    monkeypatch.setattr(Recording, "read", read_until_terminated)
    assert cli("export", run, "-o", output).code == 130
    assert list(Path().iterdir()) == [Path(run)]


def test_several_sources_move_to_workers_once_that_gains_time(cli, run, monkeypatch):
    pools, pool = [], several_sources.Pool
    monkeypatch.setattr(several_sources, "Pool", lambda *given: pools.append(given) or pool(*given))
    monkeypatch.setattr(several_sources, "core_count", lambda: 2)
    monkeypatch.setattr(several_sources, "_PART_LINES", 5)
    shutil.copytree(run, "copy")
    outcomes = []
    for work_s in (1e9, 1e-9):
        monkeypatch.setattr(several_sources, "WORK_FOR_A_WORKER_S", work_s)
        outcomes.append(cli("process", run, "copy", "missing", run, "--stack", 4))
        assert len(pools) == (work_s < 1)
    assert outcomes[0] == outcomes[1]
    assert (outcomes[0].code, outcomes[0].out.count("== "), outcomes[0].err.count("stacked frames")) == (
        2,
        4,
        3,
    )


def test_a_port_among_several_sources_is_not_taken_for_a_file(cli, run):
    outcome = cli("process", run, "nonsense://port", "--jsonl", "--workers", 1)
    assert (outcome.code, "cannot open the data port nonsense://port" in outcome.err) == (2, True)


def test_a_source_gives_its_first_lines_before_it_has_made_the_rest(cli, run, monkeypatch):
    made, lines = [], several_sources._lines
    monkeypatch.setattr(
        several_sources, "_lines", lambda job: (made.append(1) or line for line in lines(job))
    )
    monkeypatch.setattr(several_sources, "_PART_LINES", 5)
    ahead = []
    monkeypatch.setattr(
        "mmw_jcr.cli.commands.process.print_json", lambda *_, **__: ahead.append(len(made) - len(ahead))
    )
    assert cli("process", run, run, "--jsonl", "--workers", 1).code == 0
    assert (len(ahead), max(ahead)) == (48, 5)


@pytest.mark.slow
def test_receive_reports_more_messages_than_it_keeps(cli, monkeypatch):
    profile = load_profile("awr1843-link")
    radar = simulate_link(profile, b"\xffa", role="passive", frames=123)
    frames, logs, log = list(radar), [], live_link.Log
    with RecordingWriter("heard", radar.profile, role="passive") as writer:
        for index, frame in enumerate(frames * 3):
            writer.write(replace(frame, index=index, time_s=index * profile.frame_period_s))
    monkeypatch.setattr(live_link, "_KEPT", 1)
    monkeypatch.setattr(live_link, "Log", lambda: logs.append(log()) or logs[-1])
    report = cli("receive", "heard", "--json", "--messages", 2).json
    assert report["messages"] == [{"text": "\ufffda", "hex": "ff61"}] * 2
    assert [len(kept) for kept in (logs[0].messages, logs[0].azimuths_rad, logs[0].clocks_ppm)] == [1, 1, 1]


@pytest.mark.parametrize("entries", [[], [{"text": "[]\n"}], [1, {"a": [2]}, None]])
def test_long_json_is_plain_json(capsys, entries):
    print_long_json("messages", iter(entries), {"rest": []})
    assert capsys.readouterr().out == json.dumps({"messages": entries, "rest": []}, indent=2) + "\n"
