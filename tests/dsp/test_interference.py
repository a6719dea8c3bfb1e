import json
from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr.adc import unpack
from mmw_jcr.config import load_profile
from mmw_jcr.dsp.interference import is_interfered, repair
from mmw_jcr.pipeline import Pipeline, Settings
from mmw_jcr.recording import open_source
from mmw_jcr.sim import Body, Narrowband, Scene, SimulatedRadar, load_scene

TDM = load_profile("awr1843-tdm")
BURSTS = load_scene("bursts")
OTHER = BURSTS.vehicles[0].interferer
CAPTURES = [
    "awr1642-sdk-chirp-blocks/adc_data.bin",
    "awr1642-studio-moving/adc_data.bin",
    "awr2243-studio-4lane/adc_data.bin",
    "iwr1443-studio-2lane-interleaved/adc_data.bin",
    "iwr1843-sdk-3tx/adc_data.bin",
    "iwr1843-sdk-pcap/one_frame.pcap",
]


def with_interferer(source, *more):
    car = BURSTS.vehicles[0].model_copy(update={"interferer": source})
    return Scene(targets=BURSTS.targets + more, vehicles=(car,))


def cube(scene, profile=TDM, index=0):
    return unpack(SimulatedRadar(profile, scene).frame(index).data, profile)


def power_map(samples):
    chirps, _, size = samples.shape
    taper = np.outer(np.hanning(chirps + 2)[1:-1], np.hanning(size + 2)[1:-1])[:, None]
    return (np.abs(np.fft.fft2(samples * taper, axes=(0, 2))) ** 2).mean(axis=1)


def rise_db(samples, clean):
    return 10 * np.log10(np.median(power_map(samples)) / np.median(power_map(clean)))


def real_cubes(shared, name):
    path = shared / "field-data" / "captures" / name
    with open_source(path, path.with_name("radar.cfg")) as radar:
        cubes = [unpack(frame.data, radar.profile) for frame in radar]
    assert len(cubes) == json.loads(path.with_name("expected.json").read_text())["dimensions"]["frames"]
    return cubes


def test_the_shipped_bursts_are_60_db_above_the_echo():
    loud = {"noise_dbm_per_hz": -300.0, "tx_power_dbm": 42.0}  # 30 dB up, to lift the echo over one count
    echo = cube(Scene(targets=BURSTS.targets, **loud))
    bursts = cube(BURSTS) - cube(with_interferer(None))
    assert 20 * np.log10(np.abs(bursts).max() / np.abs(echo).mean()) + 30 == pytest.approx(60.5, abs=0.5)


def test_the_pipeline_flags_bursts_and_repair_brings_the_hidden_target_back():
    def run(scene, mitigate):
        radar = SimulatedRadar(TDM, scene)
        result = Pipeline(TDM, settings=Settings(mitigate=mitigate, keep_arrays=True))(radar.frame(0))
        child = [d for d in result.detections if abs(d.range_m - 30) < 0.3 and abs(d.velocity_mps + 1) < 0.3]
        return result, len(child)

    clean, hit, repaired = run(with_interferer(None), True), run(BURSTS, False), run(BURSTS, True)
    assert [(r.interfered, found) for r, found in (clean, hit, repaired)] == [(0, 1), (1, 0), (1, 1)]
    assert len(repaired[0].detections) == len(clean[0].detections)
    assert rise_db(hit[0].cube, clean[0].cube) > 10
    assert abs(rise_db(repaired[0].cube, clean[0].cube)) < 0.5


@pytest.mark.parametrize("name", ["awr1843-ddm", "awr2944-ddm"])
@pytest.mark.parametrize(
    "source",
    [
        OTHER.model_copy(update={"power_dbm": 55.0}),  # clips the ADC
        OTHER.model_copy(update={"power_dbm": 25.0, "slope_mhz_per_us": -5.0, "start_ghz": 77.4}),
        Narrowband(frequency_ghz=77.3, bandwidth_mhz=10, power_dbm=25.0),  # at one place in every chirp
    ],
)
def test_repair_leaves_no_holes_in_strong_echoes(name, source):
    profile, lorry = replace(load_profile(name), loops=16), Body.at(6, 10, 3.3, rcs_m2=100)
    clean, hit = (cube(with_interferer(one, lorry), profile) for one in (None, source))
    before, repaired = hit.copy(), repair(hit)
    assert (repaired.dtype, repaired.shape) == (hit.dtype, hit.shape)
    assert np.array_equal(hit, before)
    assert rise_db(hit, clean) > 10
    assert abs(rise_db(repaired, clean)) < 1.5
    assert (repaired != hit).mean() < 0.15
    blanked = np.where(repaired != hit, 0, hit)
    assert power_map(repaired - clean).max() < power_map(blanked - clean).max() / 100


@pytest.mark.parametrize("name", ["paper", "awr1843-tdm", "awr1642-bpm", "awr2944-ddm"])
@pytest.mark.parametrize("noise", [-174.0, -300.0])
def test_clean_simulated_frames_are_left_alone(name, noise):
    profile = replace(load_profile(name), loops=16)
    scene = SimulatedRadar(profile).scene.model_copy(update={"noise_dbm_per_hz": noise})
    for index in range(4):
        samples = cube(scene, profile, index)
        assert repair(samples) is samples


@pytest.mark.parametrize("name", CAPTURES)
def test_real_captures_are_left_alone(shared, name):
    assert all(repair(samples) is samples for samples in real_cubes(shared, name))


@pytest.mark.parametrize("name", CAPTURES)
@pytest.mark.parametrize("same_place", [False, True])
def test_bursts_added_to_a_real_capture_are_repaired(shared, name, same_place):
    clean, random = real_cubes(shared, name)[-1], np.random.default_rng(1)
    hit = clean.copy()
    for chirp in hit:
        first = 30 if same_place else random.integers(chirp.shape[1] - 4)
        chirp[:, first : first + 4] += 5000 * np.exp(2j * np.pi * random.random((len(chirp), 4)))
    assert rise_db(hit, clean) > 10
    assert abs(rise_db(repair(hit), clean)) < 1.5


def test_one_burst_in_one_chirp_is_flagged_wherever_it_is():
    clean = cube(with_interferer(None), replace(TDM, loops=8))
    for chirp in range(len(clean)):
        hit = clean.copy()
        hit[chirp, :, 100:102] += 2000
        assert is_interfered(hit), chirp


@pytest.mark.parametrize("lost", [slice(700, 1064), slice(49_200, 52_000), slice(0, 150_000), slice(None)])
def test_lost_packets_are_not_interference(lost):
    samples = cube(with_interferer(None, Body.at(4, rcs_m2=100)))
    samples.reshape(-1)[lost] = 0
    assert not is_interfered(samples)


def test_a_gap_in_every_rx_is_not_interference_but_bursts_beside_it_are():
    clean, hit = (cube(with_interferer(one, Body.at(4, rcs_m2=100))) for one in (None, OTHER))
    clean[100, :, 50:70] = hit[100, :, 50:70] = 0
    assert (is_interfered(clean), is_interfered(hit)) == (False, True)


@pytest.mark.parametrize("shape", [(1, 1, 2), (1, 1, 64), (3, 2, 24), (4, 1, 24), (64, 4, 25), (512, 1, 64)])
@pytest.mark.parametrize("kind", [np.complex64, np.float32])
def test_noise_of_any_shape_is_clean(shape, kind):
    random = np.random.default_rng(0)
    for _ in range(50):
        noise = random.normal(0, 20, (*shape, 2)).astype(np.float32)
        assert not is_interfered(noise.view(kind)[..., 0])


def test_process_mitigate_on_a_recording(cli):
    def children(*flags):
        lines = cli("process", "run", "--jsonl", *flags).jsonl
        assert [line["interfered"] for line in lines] == [True, True]
        return [sum(abs(d["range_m"] - 30) < 0.3 for d in line["detections"]) for line in lines]

    made = cli("simulate", "--config", "awr1843-tdm", "--scene", "bursts", "--frames", 2, "-o", "run")
    assert made.code == 0, made.err
    assert (children(), children("--mitigate")) == ([0, 0], [1, 1])
