"""`mmw-jcr plot` and `plot`, as a user runs them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from mmw_jcr import Detection, Result, Track, open_source, range_doppler_map, unpack
from mmw_jcr.dsp import SensorSettings
from mmw_jcr.pipeline import Settings
from mmw_jcr.plots import KINDS, plot, trails
from tests.recording import capture_files as made

SAMPLE = Path(__file__).parents[2] / "recordings" / "sample-awr1843-tdm"
AXES = {
    "range-profile": ("power_db", "range_m"),
    "range-doppler": ("power_db", "velocity_mps", "range_m"),
    "range-azimuth": ("power_db", "azimuth_deg", "range_m"),
    "x-y": ("power_db", "y_m", "x_m"),
    "micro-doppler": ("power_db", "velocity_mps", "time_s"),
    "displacement": ("displacement_m", "time_s"),
    "tracks": ("x_m", "time_s"),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_has_its_arrays_and_a_labelled_figure(kind, tmp_path):
    made_plot = plot(SAMPLE, kind)
    made_plot.save(tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz") as found:
        values, *axes = (found[name] for name in AXES[kind])
    assert values.size and values.shape == tuple(map(len, axes))
    assert all(one.get_xlabel() and one.get_ylabel() for one in made_plot.figure().axes)


def test_the_command_gives_the_librarys_numbers_and_the_figures(cli):
    assert cli("plot", SAMPLE, "--frame", 2, "-o", "a.npz").code == 0
    with open_source(SAMPLE) as radar:
        image = range_doppler_map(unpack(radar.read(2).data, radar.profile), radar.profile)
    assert np.allclose(np.load("a.npz")["power_db"], image.power_db, atol=0.05)
    assert cli("plot", SAMPLE, "--title", r"$\oops$", "-o", "a.pdf").code == 0
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
    assert plot(SAMPLE, "range-profile")._repr_png_().startswith(b"\x89PNG")


def test_a_gate_that_follows_a_track_shows_its_radial_velocity():
    paths = plot(SAMPLE, "tracks").data
    radial = (paths.x_m * paths.vx_mps + paths.y_m * paths.vy_mps) / np.hypot(paths.x_m, paths.y_m)
    last = {number: row for row, number in enumerate(paths.id) if paths.moving[row]}
    assert len(last) > 1
    for number, row in last.items():
        image = plot(SAMPLE, "micro-doppler", track=int(number)).data
        assert image.velocity_mps[image.power_db[:, -1].argmax()] == pytest.approx(radial[row], abs=0.2)


@pytest.mark.parametrize("kind", ["range-doppler", "range-azimuth", "displacement"])
def test_the_range_bias_in_a_configuration_is_taken_off(kind, cli):
    lines = (SAMPLE / "radar.cfg").read_text().splitlines()
    lines = [line for line in lines if not line.startswith("compRangeBias")]
    shutil.copy(SAMPLE / "adc_data.bin", "a.bin")
    ranges_m = []
    for bias_m in (0, 0.07):
        Path("a.cfg").write_text("\n".join([f"compRangeBiasAndRxChanPhase {bias_m}" + " 1 0" * 12, *lines]))
        ranges_m.append(plot("a.bin", kind).data.range_m)
    assert np.max(ranges_m[0]) - np.max(ranges_m[1]) == pytest.approx(0.07)


def test_tracking_people_removes_the_clutter_from_the_azimuth_map_too():
    people, removed, plain = (
        plot(SAMPLE, "range-azimuth", settings).data.power_db
        for settings in (Settings(objects="people"), Settings(SensorSettings(remove_clutter=True)), None)
    )
    assert np.array_equal(people, removed) and not np.allclose(people, plain, atol=10)


def test_mistakes_exit_with_2_and_no_input_is_replaced(cli):
    Path("a.dat").write_bytes(made.tlv_packet(0, [[0, 2, 0, 1]]))
    shutil.copy("a.dat", "dump.png")
    for source, flags, cause in (
        (SAMPLE, "--kind cats", "micro-doppler"),
        (SAMPLE, "-o a.jpg", ".npz"),
        (SAMPLE, "--frame 99", "10 frames"),
        (SAMPLE, "--kind displacement --range nan", "--range"),
        (SAMPLE, "--kind micro-doppler --first 99", "skips all"),
        (SAMPLE, "--kind micro-doppler --track 99", "no track 99"),
        ("a.dat", "--kind range-doppler", "plot tracks"),
        ("dump.png", "-o dump.png", "is an input"),
    ):
        outcome = cli("plot", source, *flags.split())
        assert outcome.code == 2 and cause in outcome.err, outcome.err
    assert sorted(path.name for path in Path().iterdir()) == ["a.dat", "dump.png"]


def test_no_file_of_a_folder_of_frames_is_replaced(cli):
    Path("run").mkdir()
    shutil.copy(SAMPLE / "radar.cfg", "run")
    with open_source(SAMPLE) as radar:
        for n in range(2):
            np.savez(f"run/frame_{n}.npz", unpack(radar.read(n).data, radar.profile))
    outcome = cli("plot", "run", "-o", "run/frame_1.npz")
    assert outcome.code == 2 and "is an input" in outcome.err
    assert [cli("plot", "run", "-o", "run/map.npz").code for _ in range(2)] == [0, 0]


def test_a_long_history_is_thinned_evenly(monkeypatch):
    monkeypatch.setattr(trails, "_MOST_ROWS", 10)
    monkeypatch.setattr(trails, "_MOST_POINTS", 10)
    history = trails.TrackHistory()
    for n in range(40):
        history.add(Result(n, n, True, [Detection(n, 0, 0, None, 20)], [Track(1, 0, n, 0, 1)]))
    found = history.trails()
    assert found.y_m.tolist() == found.points_m[:, 1].tolist() == list(range(0, 40, 4))


def test_a_real_chest_breathes(shared):
    trace = plot(shared / "field-data" / "short-frames" / "breathing", "displacement").data
    assert trace.range_m == pytest.approx(0.7, abs=0.05) and trace.offset_removed
    assert 12 < 60 * trace.rates_hz[0] < 20 and 3e-3 < np.ptp(trace.displacement_m) < 6e-3
