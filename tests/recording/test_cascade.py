"""The four-chip cascade, against TI's own tables and formulas and against real index and calibration files."""

import random
import shutil
import tracemalloc
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from mmw_jcr import (
    ConfigError,
    DataError,
    JcrError,
    SensorSettings,
    detect,
    load_calibration,
    load_profile,
    open_results,
    open_source,
    unpack,
)
from mmw_jcr.adc.codec import Channels
from mmw_jcr.dsp.channel_delays import ChannelDelays
from mmw_jcr.recording.readers.cascade_index import read_index
from tests.recording import array_files as files
from tools.benchmark_cascade import write_cascade

RNG = np.random.default_rng(0)
NOISE = RNG.integers(-99, 99, (3, 12, 16, 64, 2)) @ [1, 1j]
OFFSET_BINS = RNG.integers(-2, 3, (12, 16))
GAINS = 10 ** RNG.normal(0, 0.05, (12, 16)) * np.exp(2j * np.pi * RNG.random((12, 16)))


def echo(range_bin, azimuth_deg, elevation_deg=0.0, doppler_cycles=0.0):
    """One target on a board with those channel errors, with axes (chirp, rx, sample), by TI's conventions."""
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    path = np.add.outer(files.TX_AZIMUTH, files.RX_AZIMUTH) * np.sin(azimuth) * np.cos(elevation)
    path += files.TX_ELEVATION[:, None] * np.sin(elevation)
    beat = (range_bin + OFFSET_BINS[..., None] / 5) / 64 * np.arange(64)
    by_tx = (GAINS * np.exp(-1j * np.pi * path * 78.72 / 76.8))[..., None] * np.exp(2j * np.pi * beat)
    return (
        np.tile(by_tx[::-1], (16, 1, 1)) * np.exp(2j * np.pi * doppler_cycles * np.arange(192))[:, None, None]
    )


def write_calibration(path):
    spectra = np.fft.fft(echo(20, 0)[11::-1] * np.hanning(64), 320)
    bins = np.abs(spectra).argmax(axis=2)
    path.write_bytes(files.cascade_calibration(bins, np.take_along_axis(spectra, bins[..., None], 2)[..., 0]))


@pytest.mark.parametrize("amplitude", [3, 1000])
@pytest.mark.parametrize("azimuth_deg", [-1, 40])
def test_two_targets_two_degrees_apart_in_one_cell(tmp_path, amplitude, azimuth_deg):
    rng = np.random.default_rng([amplitude, azimuth_deg + 1])
    pair = echo(30.3, azimuth_deg, 0, 0.01) + np.exp(2j * np.pi * rng.random()) * echo(
        30.3, azimuth_deg + 2, 0, 0.01
    )
    cube = amplitude * (pair + echo(12.6, -25, 10)) + rng.normal(0, 10, (*pair.shape, 2)) @ [1, 1j]
    files.write_cascade(tmp_path, np.rint(cube)[None])
    write_calibration(tmp_path / "mine.mat")
    with open_results(tmp_path) as results:
        found = sorted(next(iter(results)).detections, key=lambda one: one.azimuth_rad)
    angles = np.degrees([(one.azimuth_rad, one.elevation_rad) for one in found])
    assert angles[:, 0] == pytest.approx([-25, azimuth_deg, azimuth_deg + 2], abs=0.2)
    assert angles[:, 1] == pytest.approx([10, 0, 0], abs=1.0)


def test_parts_times_and_lost_frames(tmp_path, caplog):
    files.write_cascade(tmp_path, NOISE[:2], [5_000_000, 5_124_650])
    files.write_cascade(tmp_path, NOISE[2:], [5_224_000], part=1)
    files.write_cascade(tmp_path, NOISE[:1], [5_524_000], part=2)
    with (tmp_path / "slave1_0000_data.bin").open("ab") as file:
        file.write(bytes(100_000))  # allocated in advance
    with open_source(tmp_path / "slave2_0001_data.bin") as source:
        frames = list(source)
        assert np.array_equal([unpack(one.data, source.profile) for one in frames], [*NOISE, NOISE[0]])
    assert [(one.index, one.time_s) for one in frames] == [(0, 0), (1, 0.12465), (2, 0.224), (5, 0.524)]
    assert "lacks 2 frames" in caplog.text


def test_mistakes(tmp_path, caplog):
    files.write_cascade(tmp_path, NOISE)
    open_results(tmp_path).close()
    assert "mean nothing without its calibration" in caplog.text
    with pytest.raises(ConfigError, match="16 RX"):
        open_source(tmp_path, "awr1843-tdm")
    (tmp_path / "other.txt").write_text(files.cascade_log(32, 2))
    with pytest.raises(DataError, match=r"12 chirps of 64 samples.*24 chirps of 32"):
        open_source(tmp_path, tmp_path / "other.txt")
    (tmp_path / "slave3_0000_idx.bin").write_bytes(files.cascade_index([7_000_000, 7_200_000], 12, 64))
    with pytest.raises(DataError, match="different times for frame 1"):
        open_source(tmp_path)
    (tmp_path / "slave2_0000_data.bin").unlink()
    with pytest.raises(DataError, match="lacks slave2_0000_data"):
        open_source(tmp_path)


def test_studio_s_json(tmp_path):
    single = (Path(__file__).parents[1] / "config" / "samples" / "run.mmwave.json").read_text()
    (tmp_path / "a.mmwave.json").write_text(files.cascade_json(single))
    profile = load_profile(tmp_path / "a.mmwave.json")
    assert (profile.board.name, profile.shape) == ("mmwcas", (48, 16, 256))
    assert profile.mimo.tx == tuple(range(11, -1, -1))


def test_damage_gives_a_result_or_a_clean_error(tmp_path):
    files.write_cascade(tmp_path, NOISE)
    write_calibration(tmp_path / "mine.mat")
    rng, profile = random.Random(0), load_profile(tmp_path / "Cascade_Capture.txt")
    for name in ("master_0000_idx.bin", "Cascade_Capture.txt", "mine.mat"):
        data = (path := tmp_path / name).read_bytes()
        for at in rng.sample(range(len(data)), 20):
            path.write_bytes(data[:at] + rng.randbytes(1) + data[at + 1 :] * (rng.random() < 0.9))
            with suppress(JcrError):
                if name == "mine.mat":
                    assert np.isfinite(load_calibration(path).responses(profile)).all()
                else:
                    assert open_source(tmp_path).read(0).complete
        path.write_bytes(data)


def test_the_real_index_and_log_with_memory_that_stays_flat(shared, tmp_path):
    for path in (shared / "field-data" / "cascade").iterdir():
        shutil.copyfile(path, tmp_path / path.name)
    for device in files.DEVICES:
        with (tmp_path / f"{device}_0000_data.bin").open("wb") as file:
            file.truncate(25_165_824)
    assert np.diff(read_index(tmp_path / "master_0000_idx.bin")["time_us"])[[0, -1]].tolist() == [
        99981,
        124650,
    ]
    tracemalloc.start()
    try:
        with open_source(tmp_path) as source:
            assert [frame.index for frame in source] == list(range(8))
        assert tracemalloc.get_traced_memory()[1] < 5 * source.profile.frame_bytes
    finally:
        tracemalloc.stop()
    assert source.profile.shape == (768, 16, 256) and source.profile.mimo.tx == tuple(range(11, -1, -1))


def test_the_real_calibration_brings_its_channels_into_phase(shared):
    folder = shared / "field-data" / "cascade"
    profile, calibration = (
        load_profile(folder / "Cascade_Capture.txt"),
        load_calibration(folder / "calibration.mat"),
    )
    spectra = loadmat(folder / "calibration.mat", simplify_cells=True)["calibResult"]["Rx_fft"]
    loop = np.fft.ifft(spectra.T[::-1])[..., :256]  # the reflector's own samples, under TI's window
    cube = (
        ChannelDelays(profile, calibration).remove(Channels(np.tile(loop, (64, 1, 1)), profile)).cube[11::-1]
    )

    def coherence(values):
        return abs(np.mean(values / np.abs(values)))

    assert coherence(spectra[422]) < 0.4
    assert coherence(np.fft.fft(cube, 1280)[..., 423] / calibration.responses(profile)) > 0.999
    assert 423 / 5 * profile.range_resolution_m == pytest.approx(5.01, abs=0.02)
    noise = 0.05 * np.abs(loop).std() * np.random.default_rng(0).normal(size=profile.shape)
    found = detect(np.tile(loop, (64, 1, 1)) + noise, profile, SensorSettings(calibration=calibration))
    (reflector,) = (one for one in found if abs(one.range_m - 5.01) < 0.05)
    assert np.degrees([reflector.azimuth_rad, reflector.elevation_rad]) == pytest.approx([0, 0], abs=0.1)


@pytest.mark.parametrize("chirps", [slice(5, None, 12), slice(None), slice(3, 40, 5)])
def test_delays_come_out_of_a_few_channels_as_of_the_cube(tmp_path, chirps):
    with open_source(write_cascade(tmp_path, 1, loops=4)) as source:
        profile, data = source.profile, source.read(0).data
    delays = ChannelDelays(profile, load_calibration(tmp_path / "calibration.mat"))
    read, cube = delays.remove(Channels(data, profile)).read(chirps, slice(3, 6)), unpack(data, profile)
    assert not np.allclose(read, cube[chirps, 3:6].swapaxes(0, 1))
    whole = delays.remove(Channels(cube, profile)).cube
    np.testing.assert_allclose(read, whole[chirps, 3:6].swapaxes(0, 1), rtol=1e-5)
