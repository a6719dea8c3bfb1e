"""Arrays in every container, in any order of axes and at any scale."""

import random
import struct
import tracemalloc
import zipfile
from contextlib import suppress
from itertools import permutations
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from mmw_jcr import ConfigError, DataError, JcrError, open_results, open_source, unpack
from mmw_jcr.config import load_config
from mmw_jcr.config.matlab import read_variables
from mmw_jcr.recording.readers import npz
from mmw_jcr.recording.writers.export import export_cubes
from tests.recording import array_files as files
from tests.recording import capture_files as made

CFG = made.CFG.replace("0 1 8 0", "0 1 6 0")
CUBES = made.scene(3, chirps=12)
SPLIT = CUBES.reshape(3, 6, 2, 4, 64)
NAMES = ("frame", "loop", "tx", "rx", "sample")


@pytest.fixture
def read(tmp_path):
    """Writes a file, and gives the cubes that come out of it."""
    (tmp_path / "radar.cfg").write_text(CFG)
    config = load_config(tmp_path / "radar.cfg", "awr1843boost")

    def run(name, data=None, **options):
        if data is not None:
            (tmp_path / name).write_bytes(data)
        with open_source(tmp_path / name, config, **options) as source:
            return np.array([unpack(frame.data, source.profile) for frame in source])

    return run


@pytest.mark.parametrize("name", files.CONTAINERS)
def test_each_container_in_any_order_of_axes(read, name, caplog):
    orders = list(permutations(range(5)))
    for order in [orders[0], *random.Random(name).sample(orders, 3)]:
        data = files.CONTAINERS[name](SPLIT.transpose(order))
        assert np.array_equal(read(name, data), CUBES), order
    assert np.array_equal(read(name, axes=[NAMES[axis] for axis in order]), CUBES)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_other_arrangements(read):
    streams = CUBES.transpose(2, 0, 1, 3).reshape(4, -1)
    assert np.array_equal(read("a.mat", files.mat({"retVal": streams})), CUBES)
    pairs = np.stack([CUBES.real, CUBES.imag], -1).astype(np.int16)
    assert np.array_equal(read("a.h5", files.hdf5(pairs)), CUBES)
    assert np.array_equal(read("a.npy", files.npy(CUBES.reshape(36, 4, 64).T), axes="sample,rx,chirp"), CUBES)
    assert np.array_equal(read("a.npy", files.npy(SPLIT[0].T[:, None])), CUBES[:1])


def test_equal_sizes_are_never_guessed_in_silence(read, caplog):
    four = made.scene(4, chirps=12)
    with pytest.raises(DataError, match=r"sample,frame,chirp,rx.*--axes"):
        read("a.npy", files.npy(four.T))
    assert np.array_equal(read("a.npy", axes="sample,rx,chirp,frame"), four) and not caplog.text
    assert np.array_equal(read("a.npy", files.npy(four)), four)
    assert "the usual frame,chirp,rx,sample, which is taken" in caplog.text


@pytest.mark.parametrize("frames", [1, 4])
def test_our_own_export_states_its_axes(read, tmp_path, caplog, frames):
    cubes = made.scene(frames, chirps=12)
    (tmp_path / "a.bin").write_bytes(made.wire(cubes))
    with open_source(tmp_path / "a.bin") as source:
        export_cubes(source, tmp_path / "out.mat", range(frames))
    assert np.array_equal(read("out.mat"), cubes) and not caplog.text


@pytest.mark.parametrize("axes", ["", "sample,sample", "chirp,loop", "range,rx", 3])
def test_bad_axes(read, axes):
    with pytest.raises(ConfigError, match="sample,loop,rx,tx"):
        read("a.npy", files.npy(CUBES), axes=axes)


def test_choosing_the_variable(read):
    with pytest.raises(DataError, match=r"'adc' .*'other' .*--variable"):
        read("a.npz", files.npz(CUBES, other=-CUBES))
    assert np.array_equal(read("a.npz", variable="other"), -CUBES)
    with pytest.raises(DataError, match=r"named 'notes'; it has 'adc'"):
        read("a.npz", variable="notes")


@pytest.mark.parametrize("scale", [1e-200, 1e-6, 1.0, 1e9, 1e200])
def test_no_scale_loses_a_target_90_db_down(tmp_path, scale):
    noise = np.random.default_rng(0).normal(0, 1e-3, (16, 4, 64, 2)) @ [1, 1j]
    cube = (
        noise
        + 1000
        + 0.03 * np.exp(2j * np.pi * (20 / 64 * np.arange(64) + np.arange(16)[:, None, None] / 6))
    )
    (tmp_path / "radar.cfg").write_text(made.CFG)
    np.save(tmp_path / "a.npy", cube * scale)
    with open_source(tmp_path) as source:
        found = unpack(source.read(0).data, source.profile)
    assert np.abs(found / found.real.mean() * 1000 - cube).max() < 3e-4
    with open_results(tmp_path / "a.npy") as results:
        bins = [
            one.range_m / results.profiles[0].range_resolution_m for one in next(iter(results)).detections
        ]
    assert min(abs(one - 20) for one in bins) < 0.3


def test_a_frame_louder_than_those_surveyed_is_not_clipped(read):
    cubes = made.scene(5, chirps=12) * np.array([1, 100, 1, 1, 1])[:, None, None, None]
    assert np.array_equal(read("a.npy", files.npy(cubes)), cubes)


@pytest.mark.parametrize("name", ["a.npy", "packed.npz", "a.mat", "a.h5", "a.bin"])
def test_one_file_a_frame(read, tmp_path, name, caplog):
    (tmp_path / "run").mkdir()
    for number, cube in zip((9, 10, 12), CUBES, strict=True):
        data = made.wire(cube) if name == "a.bin" else files.CONTAINERS[name](cube.T)
        (last := tmp_path / "run" / f"frame_{number}{Path(name).suffix}").write_bytes(data)
    assert np.array_equal(read("run"), CUBES) and f"{last.name} follows frame_10" in caplog.text
    last.write_bytes(made.wire(CUBES) if name == "a.bin" else files.CONTAINERS[name](CUBES))
    with pytest.raises(DataError, match=last.name):
        read("run")


def test_a_large_archive_is_unpacked_a_frame_at_a_time(read, monkeypatch):
    monkeypatch.setattr(npz, "_STREAMED_BYTES", 1000)
    monkeypatch.setattr(npz, "MAX_LOADED_BYTES", CUBES[0].nbytes)
    assert np.array_equal(read("a.npz", files.npz(CUBES, np.savez_compressed)), CUBES)
    with pytest.raises(DataError, match="frames as the first axis"):
        read("a.npz", files.npz(np.ascontiguousarray(CUBES.T), np.savez_compressed))


def test_claims_of_huge_sizes_and_links_to_other_files_are_refused(read, tmp_path):
    (tmp_path / "other.h5").write_bytes(files.hdf5(CUBES))
    CUBES.tofile(tmp_path / "other.raw")
    layout = h5py.VirtualLayout(CUBES.shape, CUBES.dtype)
    layout[:] = h5py.VirtualSource(tmp_path / "other.h5", "radar/adc", CUBES.shape)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["link"] = h5py.ExternalLink(tmp_path / "other.h5", "radar/adc")
        file.create_virtual_dataset("virtual", layout)
        file.create_dataset(
            "outside", CUBES.shape, "c8", external=[(tmp_path / "other.raw", 0, CUBES.nbytes)]
        )
        file.create_dataset("huge", (10**12, 12, 4, 64), "c8", chunks=(1, 12, 4, 64))
    with zipfile.ZipFile(tmp_path / "a.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "adc.npy", files.npy(CUBES).replace(b"(3, 12, 4, 64), }      ", b"(3000000, 12, 4, 64), }")
        )
    claim = files.mat({"adc": CUBES}).replace(struct.pack("<2i", 3, 12), struct.pack("<2i", 2**30, 12))
    (tmp_path / "a.mat").write_bytes(claim)
    tracemalloc.start()
    try:
        for name, variable, words in [
            ("a.h5", "link", "no array of numbers named"),
            ("a.h5", "virtual", "in other files"),
            ("a.h5", "outside", "in other files"),
            ("a.h5", "huge", "never written"),
            ("a.npz", None, "claims more values"),
            ("a.mat", None, "its size claims"),
        ]:
            with pytest.raises(DataError, match=words):
                read(name, variable=variable)
        assert tracemalloc.get_traced_memory()[1] < 2**23
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", files.CONTAINERS)
def test_damage_gives_frames_or_a_clean_error(read, name):
    rng, data = random.Random(name), files.CONTAINERS[name](CUBES[:1])
    for _ in range(15):
        at = rng.choice([rng.randrange(8, 400), -rng.randrange(2, 300), rng.randrange(8, len(data))])
        with suppress(JcrError):
            damaged = data[:at] + rng.randbytes(1) + data[at + 1 :] * (rng.random() < 0.9)
            assert read(name, damaged).shape[1:] == CUBES.shape[1:]


def test_files_that_matlab_itself_wrote_agree_with_scipy():
    folder = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    paths = [
        path for kind in ("3dmatrix", "complex", "matrix") for path in folder.glob(f"test{kind}_[67]*.mat")
    ]
    if not paths:
        pytest.skip("this scipy comes without its sample files")
    for path in paths:
        ((name, variable),) = read_variables(path).items()
        assert np.array_equal(variable.values(), scipy.io.loadmat(path)[name]), path.name


def test_the_real_xwrl6432_archive(shared):
    with open_results(shared / "field-data" / "xwrl6432" / "last_frame.npz") as results:
        assert results.frame_count == 1024
        assert next(iter(results)).detections[0].range_m == pytest.approx(0.52, abs=0.02)
