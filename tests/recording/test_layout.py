"""Layout detection on the captures that once misled it, each built here from its description."""

from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr import ConfigError, load_profile, open_source, pack, unpack
from mmw_jcr.config import Layout
from mmw_jcr.studies.layout import count_outcomes
from tests.recording import capture_files as made

CFG = made.CFG.replace("0 1 8 0", "0 1 16 0").replace(" 64 ", " 128 ")
CHIRP, RX, SAMPLE = np.ogrid[:32, :4, :128]


def target(size, beat, seed=0):
    noise = np.random.default_rng(seed).normal(0, 10, (32, 4, 128, 2)) @ [1, 1j]
    return noise + size * np.exp(2j * np.pi * (beat * SAMPLE + 0.07 * CHIRP + 0.17 * RX))


@pytest.fixture
def read(tmp_path):
    def run(data, cfg=CFG, **options):
        (tmp_path / "radar.cfg").write_text(cfg)
        (tmp_path / "a_Raw_0.bin").write_bytes(data)
        with open_source(tmp_path, board="awr1843boost", **options) as source:
            return np.array([unpack(frame.data, source.profile) for frame in source])

    return run


def notes(caplog):
    return [record.getMessage() for record in caplog.records if "sidecars" not in record.name]


@pytest.mark.parametrize("seed", range(3))
def test_bursts_leave_a_right_configuration_alone(read, caplog, seed):
    caplog.set_level("INFO")
    from_start = SAMPLE - np.random.default_rng(seed).integers(0, 200, (32, 1, 1))
    bursts = 3000 * (abs(from_start) < 8) * np.exp(1j * (0.2 * from_start**2 + 0.5 * RX))
    cube = np.rint(target(10, 0.3, seed) + bursts)
    assert np.array_equal(read(made.wire(cube)), [cube])
    assert notes(caplog) == ["layout: 2 lanes, one RX after another, Q first"]


def test_reordering_of_real_samples_whose_ghosts_are_faint(read, tmp_path, caplog):
    (tmp_path / "radar.cfg").write_text(cfg := CFG.replace("adcCfg 2 1", "adcCfg 2 0"))
    profile = replace(load_profile(tmp_path / "radar.cfg"), layout=Layout(reordered=True))
    cube = np.rint(target(25, 0.03).real)
    assert np.array_equal(read(pack(cube, profile), cfg), [cube]) and not caplog.text


def test_a_frame_sorted_by_tx(read, caplog):
    cube = np.rint(target(100, 0.2))
    by_tx = cube.reshape(16, 2, 4, 128).transpose(1, 2, 0, 3)
    assert np.array_equal(read(made.wire(by_tx)), [cube]) and "--axes tx,rx,loop,sample" in caplog.text
    caplog.clear()
    assert np.array_equal(read(made.wire(by_tx.swapaxes(0, 1)), axes="rx,tx,loop,sample"), [cube])
    assert not caplog.text
    with pytest.raises(ConfigError, match="then sample"):
        read(made.wire(cube), axes="sample,loop,rx,tx")


def test_one_frame_of_another_order_overrules_nothing(read, caplog):
    cubes = np.rint([target(100, 0.2, seed) for seed in range(3)])
    found = read(made.wire(cubes[0]) + made.wire(cubes[1].swapaxes(1, 2)) + made.wire(cubes[2]))
    assert np.array_equal(found[::2], cubes[::2]) and "is followed" not in caplog.text


@pytest.mark.parametrize("samples", [128, 64])
def test_half_of_the_words_missing(read, caplog, samples):
    cubes = np.rint([target(300, 0.09, seed) for seed in range(2)])
    read(made.wire(cubes.reshape(-1, 4)[:, :2]), CFG.replace(" 128 ", f" {samples} "))
    assert "half of the words are missing" in caplog.text and "four LVDS lanes" in caplog.text
    assert "64 samples a chirp" not in caplog.text


def test_counters_that_ran_on_are_no_loss(read, tmp_path, caplog):
    (tmp_path / "a_Raw_LogFile.csv").write_text("First Packet ID - 55327\nLast Packet ID - 55372\n")
    cube = np.rint(target(100, 0.2))
    assert np.array_equal(read(made.wire(cube)), [cube]) and not caplog.text


def test_real_short_frames(shared, caplog):
    folder = shared / "field-data" / "short-frames"
    for name in ("one-loop/test_Raw_0.bin", "one-loop/lowres_Raw_0.bin", "breathing/demo.bin"):
        open_source(folder / name)
    assert not caplog.text
    for cfg in ("radar.cfg", "radar64.cfg"):
        caplog.clear()
        open_source(folder / "half-missing" / "task3_gt_Raw_0.bin", folder / "half-missing" / cfg)
        assert [note[:29] for note in notes(caplog)] == ["half of the words are missing"]


def test_a_few_trials_of_the_study():
    counts = count_outcomes(20.0, True, 0, 0, 3)
    assert not counts["right_overruled"] and not counts["right_warned"]
    assert counts["other_found"] + counts.get("other_missed_warned", 0) == 3
