"""Our own recording format: writer, reader and replay."""

import errno
import json
import runpy
import threading
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.adc import Frame
from mmw_jcr.config import Symbol, load_profile
from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.recording import open_source
from mmw_jcr.recording import reader as reader_module
from mmw_jcr.recording import replay as replay_module
from mmw_jcr.recording import writer as writer_module
from mmw_jcr.recording.reader import Recording
from mmw_jcr.recording.replay import Replay
from mmw_jcr.recording.writer import RecordingWriter

ROOT = Path(__file__).resolve().parents[2]
VERSION_1 = Path(__file__).parent / "samples" / "recording-v1"


def write(folder, profiles, frames, **settings):
    with RecordingWriter(folder, profiles, **settings) as writer:
        for frame in frames:
            writer.write(frame)
    return Recording(folder)


@pytest.fixture
def frames(small):
    return [Frame(n, n / 2, bytes([n]) * small().frame_bytes) for n in range(3, 8)]


def test_version_1_stays_readable():
    with Recording(VERSION_1) as recording:
        assert list(recording) == [
            Frame(4, 0.25, b"\x01" * 192, sent=Symbol(3, 1, (0.5 - 0.5j,))),
            Frame(5, 0.3, b"\x02" * 384, lost_bytes=8, subframe=1),
        ]
    assert [profile.samples for profile in recording.profiles] == [4, 8]
    assert (recording.role, recording.profile.board.name) == ("passive", "awr1843boost")
    assert (recording.unix_s(0), recording.unix_s(1)) == (1800000000.5, None)
    with open_source(recording.folder, board="awr1843aop") as relabelled:
        assert (relabelled.profile.board.name, relabelled.unix_s(0)) == ("awr1843aop", 1800000000.5)


@given(
    st.lists(st.tuples(st.integers(0, 1), st.floats(0, 1e9), st.integers(0, 99), st.booleans()), max_size=6)
)
def test_everything_about_a_frame_comes_back(tmp_path_factory, rows):
    profiles = Recording(VERSION_1).profiles
    frames = [
        Frame(
            2 * n,
            time_s,
            bytes([n]) * profiles[which].frame_bytes,
            lost,
            Symbol(n, 2, (1j,)) if sent else None,
            which,
        )
        for n, (which, time_s, lost, sent) in enumerate(rows)
    ]
    with write(tmp_path_factory.mktemp("run"), profiles, frames) as recording:
        assert list(recording) == frames and recording.profiles == profiles


@given(st.integers(0, 576), st.integers(0, 200))
def test_files_cut_anywhere_give_their_whole_frames(tmp_path_factory, sample_bytes, index_bytes):
    folder = tmp_path_factory.mktemp("cut")
    for name, size in (
        ("adc_data.bin", sample_bytes),
        ("frames.jsonl", index_bytes),
        ("recording.json", None),
    ):
        (folder / name).write_bytes((VERSION_1 / name).read_bytes()[:size])
    with Recording(folder) as recording:
        found = [frame.data for frame in recording]
    assert found == [b"\x01" * 192, b"\x02" * 384][: (sample_bytes >= 192) + (sample_bytes == 576)]


def test_frames_that_the_index_lacks_are_kept_with_a_warning(tmp_path, small, frames, caplog):
    write(tmp_path, small(), frames)
    index = tmp_path / "frames.jsonl"
    index.write_bytes(b"".join(index.read_bytes().splitlines(keepends=True)[:2]) + bytes(40))
    assert [frame.index for frame in Recording(tmp_path)] == [3, 4, 5, 6, 7]
    assert "lists only 2 of 5" in caplog.text


@pytest.mark.parametrize("listed", [0, 3, 4, 5])
def test_the_index_is_read_in_blocks_and_in_any_order(tmp_path, small, frames, monkeypatch, listed):
    write(tmp_path, small(), frames)
    lines = (tmp_path / "frames.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "frames.jsonl").write_text("".join(lines[:listed]))
    with Recording(tmp_path) as whole:
        expected = list(whole)
    monkeypatch.setattr(reader_module, "_BLOCK_FRAMES", 2)
    with Recording(tmp_path) as recording:
        found = {position: recording.read(position) for position in (4, 1, 2, 0, 3)}
    assert [found[position] for position in range(5)] == expected and expected[:listed] == frames[:listed]


def test_a_full_disk_leaves_whole_frames_and_writing_can_go_on(tmp_path, small, frames, monkeypatch):
    def half(file, data):
        file.write(data[: len(data) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    with RecordingWriter(tmp_path, small()) as writer:
        writer.write(frames[0])
        with (
            monkeypatch.context() as patch,
            pytest.raises(DataError, match=r"No space left.*1 frames are safe"),
        ):
            patch.setattr(writer_module, "_write_all", half)
            writer.write(frames[1])
        writer.write(frames[2])
    assert list(Recording(tmp_path)) == [frames[0], frames[2]]


def test_nothing_is_overwritten_and_a_failed_start_frees_the_name(tmp_path, small, frames):
    with pytest.raises(DataError, match="has 1 bytes"):
        write(tmp_path / "run", small(), [Frame(0, 0.0, b"x")])
    write(tmp_path / "run", small(), frames)
    with pytest.raises(DataError, match="never overwritten"):
        write(tmp_path / "run", small(), [])
    assert list(Recording(tmp_path / "run")) == frames


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "damaged"),
        ("[]", "cannot be opened"),
        (json.dumps({"format_version": 3}), "newer"),
        (None, "cannot read"),
    ],
)
def test_a_bad_header_is_named(tmp_path, text, message):
    if text:
        (tmp_path / "recording.json").write_text(text)
    with pytest.raises(DataError, match=message):
        Recording(tmp_path)


@pytest.mark.parametrize(("speed", "waits"), [(1.0, [0.5] * 4), (4.0, [0.125] * 4), (None, [])])
def test_replay_keeps_the_recorded_pace(tmp_path, small, frames, monkeypatch, speed, waits):
    waited = []
    replay = Replay(write(tmp_path, small(), frames), speed)
    monkeypatch.setattr(replay_module, "time", type("Clock", (), {"monotonic": lambda: sum(waited)}))
    monkeypatch.setattr(replay._changed, "wait", waited.append)
    assert list(replay) == frames and waited == waits


def test_replay_seeks(tmp_path, small, frames):
    with Replay(write(tmp_path, small(), frames), None) as replay:
        replay.seek(3)
        playing = iter(replay)
        assert next(playing) == frames[3]
        replay.seek_time(2.2)
        assert list(playing) == frames[1:]
        with pytest.raises(DataError, match="none at position 5"):
            replay.seek(5)
        with pytest.raises(ConfigError, match="speed"):
            replay.speed = 0


def test_closing_ends_a_replay_that_is_waiting(tmp_path, small, frames):
    replay = Replay(write(tmp_path, small(), frames), 1e-6)
    playing = iter(replay)
    next(playing)
    threading.Timer(0.05, replay.close).start()
    assert list(playing) == []


def test_the_shipped_samples_are_current_and_small():
    tool = runpy.run_path(ROOT / "tools" / "make_recordings.py")
    for name in tool["SAMPLES"]:
        folder, simulated = ROOT / "recordings" / f"sample-{name}", tool["simulated"](name)
        assert list(Recording(folder)) == list(simulated), "run `python tools/make_recordings.py`"
        assert Recording(folder).profile == load_profile(folder / "radar.cfg") == simulated.profile
    assert sum(path.stat().st_size for path in ROOT.glob("recordings/sample-*/*")) < 3e6


@pytest.mark.parametrize("change", [{"name": "homemade"}, {"max_backoff_db": 30}, {"demo_cube_bytes": None}])
def test_the_header_keeps_a_changed_board(tmp_path, small, frames, change):
    changed = replace(small().board, **change)
    write(tmp_path / "b", replace(small(), board=changed), frames).close()
    with open_source(tmp_path / "b") as recording:
        assert recording.profile.board == changed
