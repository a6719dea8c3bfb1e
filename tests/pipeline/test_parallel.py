"""Workers give the Results of one process, for every option and every kind of file."""

import itertools
import logging
from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr import (
    Body,
    ConfigError,
    DataError,
    Frame,
    RecordingWriter,
    Scene,
    SensorSettings,
    Settings,
    SimulatedRadar,
    load_profile,
    load_scene,
    open_results,
    open_source,
    process,
    simulate_link,
)
from mmw_jcr.adc import StoredRadar
from mmw_jcr.config import Mimo
from mmw_jcr.pipeline import parallel
from mmw_jcr.pipeline.workers import Pool
from tests.recording import array_files, capture_files

TDM = replace(load_profile("awr1843-tdm"), loops=16, samples=64)
SHORT = replace(TDM, loops=2)
MOVERS = Scene(targets=[Body.at(6, 20, 0.6, rcs_m2=10), Body.at(12, -15, -2), Body.at(9, 0, 0, rcs_m2=30)])


@pytest.fixture(scope="module")
def two_workers():
    with Pool(2) as pool:
        yield pool


@pytest.fixture
def batches(two_workers, monkeypatch):
    """The sizes of the batches that go to workers. All tests share the same two, as starting them is slow."""
    sizes = []

    class Counting:
        size = two_workers.size

        def submit(self, function, *arguments):
            sizes.append(len(arguments[-1]))
            return two_workers.submit(function, *arguments)

        def close(self):
            pass

    monkeypatch.setattr(parallel, "Pool", lambda *_: Counting())
    return sizes


class InMemory(StoredRadar):
    """Frames from a list, in which an exception stands for a frame that cannot be read."""

    def __init__(self, profiles, frames, role="active"):
        self._profiles, self.profile, self.frames, self.role = tuple(profiles), profiles[0], frames, role
        self.reads = 0

    profiles = property(lambda self: self._profiles)
    frame_count = property(lambda self: len(self.frames))

    def read(self, position):
        self.reads += 1
        if isinstance(self.frames[position], Exception):
            raise self.frames[position]
        return self.frames[position]


def simulated(profile, scene=MOVERS, frames=24, role="active"):
    """With one damaged frame and one lost one."""
    made = list(SimulatedRadar(profile, scene, frames=frames + 1, role=role))
    made[9] = replace(made[9], data=bytes(made[9].data[:-256]) + bytes(256), lost_bytes=256)
    return InMemory([profile], made[:14] + made[15:], role)


def exact(results):
    """Every digit of every field, NaN included."""
    return [repr(result) for result in results]


def same_results(radar, settings, batches):
    alone = list(process(radar, settings))
    assert exact(process(radar, settings, workers=2)) == exact(alone)
    assert sum(batches) == radar.frame_count and len(batches) > 1
    assert any(result.detections for result in alone)
    batches.clear()
    return alone


@pytest.mark.parametrize(
    ("profile", "sensor"),
    [
        (TDM, {}),
        (TDM, {"dense": True, "remove_clutter": True}),
        (replace(load_profile("awr2944-ddm"), samples=64), {}),
        (replace(load_profile("awr1642-bpm"), loops=16), {}),
        (SHORT, {"remove_clutter": True}),
        (SHORT, {"remove_clutter": True, "dense": True}),
        (SHORT, {"stack": 8}),
        (SHORT, {"stack": 8, "remove_clutter": True}),
        (SHORT, {"stack": 3, "remove_clutter": True}),
    ],
    ids=lambda value: getattr(value, "name", str(value)),
)
def test_every_option(batches, profile, sensor):
    same_results(simulated(profile), Settings(SensorSettings(**sensor)), batches)


def test_a_warning_of_the_detector_reaches_the_user_once(batches, caplog):
    radar = simulated(replace(TDM, mimo=Mimo.tdm([0]), rx=(0, 2)))
    list(process(radar, workers=2))
    assert caplog.text.count("the antennas in use are far apart") == 1 and batches


def test_sub_frames_have_a_background_each(batches):
    profiles = [SHORT, replace(SHORT, samples=128), TDM]
    radars = [SimulatedRadar(profile, MOVERS) for profile in profiles]
    frames = [replace(radars[n % 3].frame(n), subframe=n % 3) for n in range(28)]
    same_results(InMemory(profiles, frames), Settings(objects="people"), batches)


@pytest.mark.parametrize(("loops", "objects"), [(16, None), (2, "people")])
def test_interference_is_repaired_alike(batches, loops, objects):
    profile = replace(load_profile("awr1843-tdm"), loops=loops)
    radar = simulated(profile, load_scene("bursts").model_copy(update={"targets": MOVERS.targets}), frames=16)
    alone = same_results(radar, Settings(mitigate=True, objects=objects), batches)
    assert any(result.interfered for result in alone)


def test_the_tracker_still_chooses_the_aliases(batches):
    profile = replace(TDM, mimo=Mimo.tdm([0, 2]), idle_s=130e-6)
    radar = simulated(profile, Scene(targets=[Body.at(10, 20, 4.5, rcs_m2=10)]))
    (found,) = same_results(radar, None, batches)[-1].detections
    assert found.velocity_mps == pytest.approx(4.5, abs=0.3) and profile.max_velocity_mps < 3.1


def test_a_listener_without_a_link(batches):
    scene = Scene(vehicles=[Body.at(8, 0, 1, radar="passive", facing_deg=160)], tx_power_dbm=0)
    same_results(simulated(TDM, scene, role="passive"), None, batches)


@pytest.mark.parametrize("kind", ["recording", "bin", "pcap", "npy", "cascade"])
def test_every_kind_of_file(batches, tmp_path, kind):
    cubes, path, config = capture_files.scene(9), tmp_path / f"capture.{kind}", tmp_path / "radar.cfg"
    config.write_text(capture_files.CFG)
    if kind == "recording":
        with RecordingWriter(path, TDM) as writer:
            for frame in simulated(TDM):
                writer.write(frame)
    elif kind == "bin":
        path.write_bytes(capture_files.wire(cubes))
    elif kind == "pcap":
        sent = capture_files.datagrams(capture_files.packets(capture_files.wire(cubes)))
        path.write_bytes(capture_files.pcap(map(capture_files.ip, sent[:30] + sent[31:])))
    elif kind == "npy":  # fractions, which the frame's bytes cannot hold, and one very faint frame
        np.save(path, cubes / 3 * np.where(np.arange(9) == 2, 1e-9, 1)[:, None, None, None])
    else:
        array_files.write_cascade(path, np.tile(capture_files.scene(4, 48), (1, 1, 4, 1)))
    with open_source(path, None if kind in ("recording", "cascade") else config) as radar:
        same_results(radar, None, batches)


@pytest.mark.parametrize(
    ("path", "config", "sensor"),
    [
        ("captures/iwr1843-sdk-3tx/adc_data.bin", "radar.cfg", {}),
        ("captures/awr2243-studio-4lane/adc_data.bin", "radar.cfg", {"remove_clutter": True}),
        ("short-frames/one-loop/test_Raw_0.bin", None, {"stack": 4}),
        ("short-frames/breathing/demo.bin", "radar.cfg", {"stack": 16, "remove_clutter": True}),
    ],
)
def test_real_captures(batches, shared, path, config, sensor):
    path = shared / "field-data" / path
    with open_results(
        path, Settings(SensorSettings(**sensor)), config=config and path.parent / config
    ) as file:
        alone = list(file.results(1, 60))
        assert exact(file.results(1, 60, workers=2)) == exact(alone)
    assert sum(batches) == len(alone) and any(result.detections for result in alone)


@pytest.mark.parametrize("settings", [None, Settings(objects="people")])
@pytest.mark.parametrize(
    "bad", [DataError("the disk is gone"), Frame(16, 0.8, bytes(8))], ids=["read", "size"]
)
def test_an_error_comes_after_the_frames_before_it(batches, bad, settings):
    radar, outcomes = simulated(SHORT), []
    radar.frames[15] = bad
    for workers in (1, 2):
        results = []
        with pytest.raises(DataError) as failure:
            results.extend(process(radar, settings, workers=workers))
        outcomes.append((exact(results), str(failure.value)))
    assert outcomes[0] == outcomes[1] and len(results) == 15 and batches


def test_only_a_few_batches_are_read_ahead(batches):
    frame = SimulatedRadar(SHORT, MOVERS).frame(0)
    radar = InMemory([SHORT], [replace(frame, data=memoryview(frame.data))] * 100_000)
    for taken, _ in enumerate(itertools.islice(process(radar, workers=2), 70)):
        assert radar.reads - taken <= 2 * 2 * 32


def test_a_short_file_starts_no_worker(batches, monkeypatch):
    monkeypatch.setattr(parallel, "core_count", lambda: 64)
    monkeypatch.setattr(parallel.time, "perf_counter", itertools.count(step=0.01).__next__)
    radar = simulated(TDM)
    assert exact(process(radar, workers=None)) == exact(process(radar))
    assert not batches


def test_a_long_file_moves_to_the_workers_on_the_way(batches, monkeypatch):
    monkeypatch.setattr(parallel, "core_count", lambda: 2)
    monkeypatch.setattr(parallel, "WORK_FOR_A_WORKER_S", 1e-9)
    monkeypatch.setattr(parallel.Call, "done", True)
    radar, settings = simulated(SHORT), Settings(SensorSettings(stack=3, remove_clutter=True))
    assert exact(process(radar, settings, workers=None)) == exact(process(radar, settings))
    assert 0 < sum(batches) < radar.frame_count


@pytest.mark.parametrize("case", ["sender", "listener", "beacons", "arrays", "live"])
def test_what_is_sequential_stays_in_one_process_and_says_so(batches, caplog, case):
    if case in ("sender", "listener"):
        role = "active" if case == "sender" else "passive"
        radar = simulate_link(load_profile("awr1843-link"), b"x", role=role, frames=3)
    elif case == "beacons":
        radar = SimulatedRadar(replace(load_profile("paper"), link=None, samples=64), frames=3)
    else:
        radar = SimulatedRadar(TDM, frames=3)
    radar = radar if case == "live" else InMemory(radar.profiles, list(radar), radar.role)
    settings = Settings(keep_arrays=case == "arrays")
    with caplog.at_level(logging.INFO, "mmw_jcr.pipeline.parallel"):
        alone = [result.to_json() for result in process(radar, settings, workers=None)]
        assert "one process" not in caplog.text
        assert repr([result.to_json() for result in process(radar, settings, workers=2)]) == repr(alone)
    assert caplog.text.count("one process does all the work") == 1 and not batches


def test_settings_cannot_change_while_workers_are_ahead(batches):
    with open_results(simulated(TDM)) as source:
        results = source.results(workers=2)
        next(results)
        with pytest.raises(ConfigError, match="workers=1"):
            source.configure(Settings(mitigate=True))
        list(results)
        source.configure(Settings(mitigate=True))


@pytest.mark.parametrize("wrong", [{"workers": 0}, {"workers": 2.5}, {"workers": "2"}, {"scheduler": 8786}])
def test_bad_arguments_are_refused_at_once(wrong):
    with pytest.raises(ConfigError, match=next(iter(wrong))):
        process(InMemory([TDM], []), **wrong)
