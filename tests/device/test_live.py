"""The whole path: UART, emulator, UDP, the receiver process, the recording."""

import hashlib
import itertools
import time
from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr.adc import unpack
from mmw_jcr.config import Chirp, ChirpTable, Mimo, load_config, load_profile
from mmw_jcr.device import LiveRadar, compile_profile
from mmw_jcr.dsp import detect
from mmw_jcr.errors import ConfigError, DataError, DeviceError
from mmw_jcr.recording.reader import Recording
from mmw_jcr.recording.replay import Replay
from mmw_jcr.recording.writer import RecordingWriter
from mmw_jcr.sim import Body, Scene, SimulatedRadar

RING = 2**23


def digest(frames):
    return hashlib.sha256(b"".join(frame.data for frame in frames)).hexdigest()


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "board", "firmware", "sign"),
    [
        ("awr1843-tdm", "awr1843boost", "sdk3", -1),
        ("awr1642-bpm", "awr1642boost", "sdk3", -1),
        ("iwr6843-tdm", "iwr6843aop", "sdk3", -1),
        ("awr1843-ddm", "awr1843boost", "studio", 1),
        ("awr1843-tdm", "iwr1443boost", "studio", -1),
        ("awr2944-ddm", "awr2944evm", "tdm", -1),
        ("awr2944-ddm", "awr2944evm", "ddm", -1),
    ],
)
def test_simulated_live_recorded_and_replayed_bytes_are_equal(
    emulator, small, tmp_path, name, board, firmware, sign
):
    profile, kit = small(name, board), emulator(board, firmware, seed=5, shifter_sign=sign)
    profile = replace(profile, layout=profile.layout.model_copy(update={"lanes": 2}))  # also on the IWR1443
    with LiveRadar(profile, kit.connection, frames=6, ring_bytes=RING) as radar:
        radar.record(RecordingWriter(tmp_path, radar.profiles, cfg_lines=radar.cfg_lines))
        live = digest(radar)
    with Replay(Recording(tmp_path), None) as replay:
        replayed = digest(replay)
    recorded = hashlib.sha256((tmp_path / "adc_data.bin").read_bytes()).hexdigest()
    assert digest(SimulatedRadar(profile, seed=5, frames=6)) == live == recorded == replayed
    assert replay.profile == profile and abs(replay.source.unix_s(0) - time.time()) < 600
    assert not kit.sending


@pytest.fixture(params=["simulator", "replay", "live"])
def source(request, emulator, small, tmp_path):
    simulated = SimulatedRadar(small(), frames=5)
    if request.param == "live":
        return LiveRadar(small(), emulator().connection, frames=5, ring_bytes=RING)
    if request.param == "replay":
        with RecordingWriter(tmp_path, simulated.profile) as writer:
            for frame in simulated:
                writer.write(frame)
        return Replay(Recording(tmp_path))
    return simulated


def test_every_source_keeps_the_contract(source, small):
    assert (source.profiles, source.role, source.frame_count) == ((small(),), "active", 5)
    with source as radar:
        frames, again = list(radar), list(radar)
    source.close()
    assert [frame.index for frame in frames] == [0, 1, 2, 3, 4]
    assert [frame.time_s for frame in frames] == pytest.approx([0, 0.01, 0.02, 0.03, 0.04])
    assert all(frame.complete and frame.subframe == 0 for frame in frames)
    assert unpack(frames[0].data, source.profile).shape == (12, 4, 64)
    assert digest(frames) == digest(again) == digest(SimulatedRadar(small(), frames=5))  # also after closing


def test_start_and_stop_repeat_without_loss(emulator, small, tmp_path):
    kit, simulated = emulator(), SimulatedRadar(small())
    with LiveRadar(small(), kit.connection, ring_bytes=RING) as radar:
        runs = []
        for name in "ab":
            radar.record(RecordingWriter(tmp_path / name, radar.profiles))
            with pytest.raises(DataError, match="already running"):
                radar.record(RecordingWriter(tmp_path / "other", radar.profiles))
            frames = iter(radar)
            first = list(itertools.islice(frames, 3))
            radar.stop()
            runs.append(first + list(frames))
            radar.stop_recording()
        assert radar.counters.lost_bytes == 0
    for name, run in zip("ab", runs, strict=True):
        assert (
            digest(run) == digest(map(simulated.frame, range(len(run)))) == digest(Recording(tmp_path / name))
        )
    assert runs[1][0].index == len(runs[0]) and runs[1][0].time_s > runs[0][-1].time_s


def test_a_slow_consumer_skips_frames_that_the_recording_keeps(emulator, small, tmp_path):
    profile = small(loops=32, samples=128)
    with LiveRadar(profile, emulator().connection, frames=24, ring_bytes=0) as radar:
        radar.record(RecordingWriter(tmp_path, radar.profiles))
        frames = iter(radar)
        until(lambda: not radar.running)
        seen = list(frames)
    recording = Recording(tmp_path)
    assert radar.counters.skipped_frames == 24 - len(seen) > 0
    assert [frame.index for frame in recording] == list(range(24))
    assert seen[-1] == recording.read(23)


def turned(profile, cycles):
    plain = ChirpTable.plain(profile)
    ramp = np.arange(profile.chirps)[:, None] / 2
    return replace(plain, phase_cycles=plain.phase_cycles + ramp + cycles, backoff_db=plain.backoff_db + 3)


@pytest.mark.parametrize(
    ("name", "firmware", "starts"),
    [("awr1843-ddm", "studio", 1), ("awr2944-ddm", "ddm", 2), ("awr1642-bpm", "sdk3", 2)],
)
def test_a_running_board_takes_a_new_table(emulator, small, name, firmware, starts):
    profile = small(name)
    table, made = turned(profile, 0.5), []

    def sampler(sending, index):
        made.append(sending.table)
        return len(made).to_bytes(2, "little") * (profile.frame_bytes // 2)

    kit = emulator(profile.board.name, firmware, sampler=sampler)
    with LiveRadar(profile, kit.connection, ring_bytes=RING) as radar:
        frames = iter(radar)
        seen = [next(frames)]
        radar.transmit(table)
        wanted = len(made) + 2
        seen += itertools.takewhile(lambda frame: frame.index < wanted, frames)
    assert [frame.data for frame in seen] == [
        (n + 1).to_bytes(2, "little") * (profile.frame_bytes // 2) for n in range(wanted)
    ]
    assert np.array_equal(made[-1].phase_codes(), table.phase_codes()) and (made[-1].backoff_db == 3).all()
    assert not made[0].backoff_db.any() and kit.lines.count("sensorStart") == starts


def test_a_listener_waits_for_its_trigger_beside_another_kit(emulator, small):
    listener = small(mimo=Mimo((Chirp(()),)), loops=12, trigger="hardware", trigger_delay_s=12.5e-6)
    kit, other = emulator(firmware="studio", external_trigger=True), emulator(pty=False)
    with (
        LiveRadar(listener, kit.connection, ring_bytes=RING) as radar,
        LiveRadar(small(), other.connection, frames=3, ring_bytes=RING) as neighbour,
    ):
        frames = iter(radar)
        assert len(list(neighbour)) == 3 and radar.counters.packets == 0
        kit.sync_in()
        assert next(frames).data == SimulatedRadar(listener).frame(0).data
        assert radar.role == "passive" and kit.sending[0].profile.trigger_delay_s == listener.trigger_delay_s


def test_retuning_drops_the_old_run_and_keeps_the_kit_open(emulator, small):
    higher = small(start_frequency_hz=78e9, trigger_delay_s=5e-6)
    with LiveRadar(small(), emulator(firmware="studio").connection, ring_bytes=RING) as radar:
        radar.start()
        until(lambda: radar.counters.frames > 2)
        with pytest.raises(ConfigError, match="frame size"):
            radar.retune(small(samples=128))
        radar.retune(higher)
        assert digest(itertools.islice(radar, 2)) == digest(SimulatedRadar(higher, frames=2))


def test_the_board_that_answers_decides_unless_one_was_named(emulator):
    kit = emulator("awr1843aop")
    with LiveRadar("awr1843-tdm", kit.connection, ring_bytes=0) as radar:
        assert radar.profile == load_profile("awr1843-tdm", "awr1843aop")
    with pytest.raises(DeviceError, match="--board awr1843aop"):
        LiveRadar("awr1843-tdm", kit.connection, board="awr1843boost").open()


def test_a_cfg_with_sub_frames_of_different_sizes(emulator, small, tmp_path):
    lines = [line for line in compile_profile(small()) if not line.startswith(("chirpCfg", "frameCfg"))]
    lines[2:3] = ["dfeDataOutputMode 3"]
    lines[8:8] = [
        "profileCfg 1 77 7 6 33 0 0 20 0 128 10000 0 0 30",
        "chirpCfg 0 0 0 0 0 0 0 1",
        "chirpCfg 1 1 1 0 0 0 0 4",
        "advFrameCfg 2 0 3 1 0",
        "subFrameCfg 0 0 0 1 16 10 0 1 1 10",
        "subFrameCfg 1 0 1 1 16 20 0 1 1 20",
    ]
    (tmp_path / "two.cfg").write_text("\n".join(lines))
    kit = emulator()
    with LiveRadar(tmp_path / "two.cfg", kit.connection, ring_bytes=RING) as radar:
        radar.record(RecordingWriter(tmp_path / "run", radar.profiles))
        frames = list(radar)
    assert [(frame.subframe, len(frame.data)) for frame in frames] == [(0, 16384), (1, 32768)] * 3
    assert [frame.time_s for frame in frames] == pytest.approx([0, 0.01, 0.03, 0.04, 0.06, 0.07])
    assert list(Recording(tmp_path / "run")) == frames


@pytest.mark.parametrize(
    ("name", "board", "firmware"),
    [
        ("xwr18-sdk3-visualizer-lvds", "awr1843boost", "sdk3"),
        ("xwr68-sdk3-bpm", "iwr6843isk", "sdk3"),
        ("xwr18-studio-cli", "awr1843boost", "studio"),
        ("awr2944-tdm-lvds", "awr2944evm", "tdm"),
    ],
)
def test_peoples_own_files_go_out_as_written(emulator, shared, name, board, firmware):
    config, kit = load_config(shared / f"field-data/cfg/{name}.cfg", board), emulator(board, firmware)
    with LiveRadar(config, kit.connection, frames=1, ring_bytes=RING) as radar:
        assert digest(radar) == digest(SimulatedRadar(config.profiles[0], frames=1))
    written = [line for line in config.cfg_lines if not line.startswith("lvdsStreamCfg")]
    assert [line for line in kit.lines if not line.startswith("lvdsStreamCfg")][
        -len(written) - 1 : -1
    ] == written


def test_a_live_aop_board_gives_the_true_angles(emulator, small):
    """Two of its receivers are fed in antiphase."""
    kit = emulator("iwr6843aop", scene=Scene(targets=(Body.at(4.0, -25.0, 0.0, 15.0),)))
    profile = small("iwr6843-tdm", "iwr6843aop", loops=16)
    with LiveRadar(profile, kit.connection, frames=1, ring_bytes=RING) as radar:
        (target,) = detect(unpack(next(iter(radar)).data, radar.profile), radar.profile)
    assert np.degrees([target.azimuth_rad, target.elevation_rad]) == pytest.approx((-25, 15), abs=1)
