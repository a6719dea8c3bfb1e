import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from mmw_jcr.recording.writers import mat
from tests.recording import capture_files as made

CUBES = made.scene()
SUBFRAMES = Path(__file__).parents[1] / "config" / "samples" / "subframes.cfg"


@pytest.fixture(autouse=True)
def capture(tmp_path):
    (tmp_path / "radar.cfg").write_text(made.CFG)
    (tmp_path / "a.bin").write_bytes(made.wire(CUBES))


def test_npy_and_back(cli):
    assert cli("export", "a.bin", "-o", "a.npy").code == 0
    assert np.load("a.npy").dtype == np.complex64 and np.array_equal(np.load("a.npy"), CUBES)
    assert cli("export", "a.npy", "-o", "b.npy", "--first", 1, "--frames", 2).code == 0
    assert np.array_equal(np.load("b.npy"), CUBES[1:3])


def test_flags_reach_the_reader(cli):
    assert "looks mirrored" in cli("export", "a.bin", "--iq-order", "iq", "--no-reordered", "-o", "a.npy").err
    assert np.array_equal(np.load("a.npy").real, CUBES.imag)
    assert "2 or 4" in cli("export", "a.bin", "--lanes", 3, "-o", "a.npy").err


def test_mat_is_written_in_slabs(cli, monkeypatch):
    monkeypatch.setattr(mat, "_SLAB_BYTES", 7000)
    assert cli("export", "a.bin", "-o", "a.mat").code == 0
    found = loadmat("a.mat", simplify_cells=True)
    assert np.array_equal(found["adc"], CUBES)
    assert found["time_s"] == pytest.approx([0, 0.05, 0.1, 0.15, 0.2])
    assert (found["profile"]["sample_rate_hz"], found["profile"]["tx_masks"].tolist()) == (5e6, [1, 4])


def test_real_samples(cli):
    Path("real.cfg").write_text(made.CFG.replace("adcCfg 2 1", "adcCfg 2 0"))
    Path("real.bin").write_bytes(CUBES.real.astype("<i2").tobytes())
    assert cli("export", "real.bin", "-o", "a.mat").code == cli("export", "real.bin", "-o", "a.npy").code == 0
    for found in (loadmat("a.mat")["adc"], np.load("a.npy")):
        assert found.dtype == np.float32 and np.array_equal(found, CUBES.real)


def test_subframes_are_kept_apart(cli):
    longer = made.scene(samples=128)
    Path("s.bin").write_bytes(
        b"".join(made.wire(a) + made.wire(b) for a, b in zip(CUBES, longer, strict=True))
    )
    for name in ("s.npy", "s.mat", "s.csv"):
        assert cli("export", "s.bin", "--config", SUBFRAMES, "-o", name).code == 0
    found = loadmat("s.mat", simplify_cells=True)
    for index, cubes in enumerate((CUBES, longer)):
        assert np.array_equal(np.load(f"s_subframe{index}.npy"), cubes)
        assert np.array_equal(found[f"adc_subframe{index}"], cubes)
    assert found["time_s_subframe1"][:2] == pytest.approx([0.02, 0.07])
    assert {row["subframe"] for row in csv.DictReader(Path("s.csv").read_text().splitlines())} == {"0", "1"}
    assert cli("export", "s_subframe1.npy", "--config", SUBFRAMES, "-o", "t.npy").code == 0
    assert np.array_equal(np.load("t.npy"), longer)


def test_a_subframe_that_is_not_streamed_is_not_in_the_capture(cli):
    longer = made.scene(samples=128)
    Path("s.bin").write_bytes(made.wire(longer))
    Path("s.cfg").write_text(SUBFRAMES.read_text() + "lvdsStreamCfg -1 0 0 0\nlvdsStreamCfg 1 0 1 0\n")
    assert cli("export", "s.bin", "-o", "s.mat").code == 0
    found = loadmat("s.mat", simplify_cells=True)
    assert np.array_equal(found["adc"], longer) and found["time_s"][1] == pytest.approx(0.05)


def test_csv_has_the_target_in_every_frame(cli):
    assert cli("export", "a.bin", "-o", "a.csv").code == 0
    rows = list(csv.DictReader(Path("a.csv").read_text().splitlines()))
    range_m = 0.29 * 5e6 * 299_792_458 / (2 * 29.982e12)
    assert {row["frame"] for row in rows if abs(float(row["range_m"]) - range_m) < 0.1} == set("01234")
    assert {row["elevation_deg"] for row in rows} == {""}


def test_inputs_are_never_replaced(cli, tmp_path):
    (tmp_path / "inner").mkdir()
    np.save("inner/a.npy", CUBES)
    for source in ("inner/a.npy", "inner"):
        outcome = cli("export", source, "--config", "radar.cfg", "--frames", 1, "-o", "inner/../inner/a.npy")
        assert outcome.code == 2 and "is an input" in outcome.err
    assert np.array_equal(np.load("inner/a.npy"), CUBES)


def test_a_failed_export_leaves_the_old_file_and_no_other(cli, tmp_path):
    np.save("bad.npy", CUBES * np.array([1, np.nan, 1, 1, 1])[:, None, None, None])
    Path("old.mat").write_text("precious")
    assert cli("export", "bad.npy", "-o", "old.mat").code == 2
    assert Path("old.mat").read_text() == "precious"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.bin", "bad.npy", "old.mat", "radar.cfg"]


def test_mat_has_a_limit(cli, monkeypatch):
    monkeypatch.setattr(mat, "_MAT_VARIABLE_BYTES", 3 * CUBES[0].nbytes)
    assert "3 of these 5 frames" in cli("export", "a.bin", "-o", "a.mat").err


def test_a_point_cloud_takes_any_count_and_no_processing(cli, tmp_path):
    (tmp_path / "a.dat").write_bytes(b"".join(made.tlv_packet(n, [[0, 2, 0, 1]]) for n in range(3)))
    output = tmp_path / "a.csv"
    outcome = cli("export", tmp_path / "a.dat", "-o", output, "--first", 1, "--frames", 10**30, "--mitigate")
    assert outcome.code == 0 and "processing flags do not apply" in outcome.err
    assert [line.split(",")[0] for line in output.read_text().splitlines()] == ["frame", "1", "2"]
