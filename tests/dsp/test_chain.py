"""The public maps, `detect` and the virtual array, against closed forms and real captures."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import find_peaks

import mmw_jcr
from mmw_jcr import VirtualArray, detect, range_azimuth_map, range_doppler_map
from mmw_jcr.config.calibration import Calibration, Channel
from mmw_jcr.config.mimo import Mimo

TDM = replace(mmw_jcr.load_profile("awr1843-tdm"), samples=64, loops=16, mimo=Mimo.tdm([0, 2]))
SCHEMES = {
    "tdm": TDM,
    "tdm3": replace(TDM, mimo=Mimo.tdm([0, 2, 1])),
    "bpm": replace(TDM, mimo=Mimo.ddm([0, 2], 2)),
    "ddm": replace(TDM, mimo=Mimo.ddm([0, 1, 2], 4)),
    "real": replace(TDM, sampling="real"),
    "odd": replace(TDM, loops=9),
}
METHODS = "fft", "capon", "music"
RANGE_M = 20 * TDM.range_resolution_m


@pytest.fixture
def frame(make_cube):
    def make(profile, *echoes, seed=0, **options):
        cube = make_cube(profile, echoes, np.random.default_rng(seed), **options)
        return cube if profile.is_complex else cube.real

    return make


def peak(image):
    return np.unravel_index(image.power_db.argmax(), image.power_db.shape)


@pytest.mark.parametrize(("name", "bins"), [*((name, -3) for name in SCHEMES), ("ddm", 21)])
def test_a_target_shows_once_at_its_velocity_range_and_level(frame, name, bins):
    profile = SCHEMES[name]
    velocity_mps = bins * profile.velocity_resolution_mps
    image = range_doppler_map(frame(profile, (RANGE_M, velocity_mps, 20, 100)), profile)
    row, column = peak(image)
    assert image.power_db.shape == (len(image.velocity_mps), len(image.range_m))
    assert image.velocity_mps[len(image.velocity_mps) // 2] == 0
    assert (image.velocity_mps[row], image.range_m[column]) == pytest.approx((velocity_mps, RANGE_M))
    assert image.level_at(RANGE_M, velocity_mps) == pytest.approx(40, abs=0.1)
    assert np.delete(image.power_db, range(row - 1, row + 2), axis=0).max() < 0


def test_each_tx_copy_can_be_shown_and_clutter_removed(frame):
    profile = SCHEMES["ddm"]
    cube = frame(profile, (RANGE_M, 0, 0, 32768))
    copies = range_doppler_map(cube, profile, tx_copies=True, reference=32768).power_db[:, 20]
    assert np.flatnonzero(np.abs(copies) < 0.1).tolist() == [0, 32, 48]
    assert range_doppler_map(cube, profile, remove_clutter=True).power_db.max() < 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("profile", "share"),
    [
        *((profile, 0.9) for profile in SCHEMES.values()),
        (SCHEMES["ddm"], -2.6),
        (SCHEMES["odd"], -0.9),
        (TDM, -0.97),
        (replace(TDM, loops=4), 0.7),
        (replace(TDM, loops=2), -0.7),
        (replace(TDM, loops=1), 0),
    ],
)
def test_a_moving_target_has_its_azimuth_and_level(frame, profile, share, method):
    velocity_mps = share * profile.wavelength_m / (4 * profile.mimo.period * profile.chirp_period_s)
    image = range_azimuth_map(frame(profile, (RANGE_M, velocity_mps, -25, 100)), profile, method=method)
    row, column = peak(image)
    assert (image.azimuth_deg[row], image.range_m[column]) == pytest.approx((-25, RANGE_M))
    assert image.power_db[row, column] == pytest.approx(40, abs=0.5)


@pytest.mark.parametrize("loops", [1, 16])
@pytest.mark.parametrize("phase", np.arange(4) * np.pi / 2)
def test_capon_and_music_resolve_still_targets_within_one_beam(frame, loops, phase):
    """The beam of eight channels is 14 degrees wide. The FFT shows one peak, or in antiphase two that are wrong."""
    profile = replace(TDM, loops=loops)
    cube = frame(profile, (RANGE_M, 0, 5, 100), (RANGE_M, 0, 15, 100 * np.exp(1j * phase)))
    for method in METHODS:
        image = range_azimuth_map(cube, profile, method)
        cut = image.power_db[:, 20]
        found = image.azimuth_deg[find_peaks(cut, height=cut.max() - 8, prominence=3)[0]]
        assert (found.tolist() == pytest.approx([5, 15], abs=1)) == (method != "fft"), (method, found)


@pytest.mark.parametrize("board", ["awr1843aop", "iwr6843aop", "awr1843boost"])
def test_any_geometry_gives_the_angle_of_a_raised_target(board):
    profile = replace(SCHEMES["tdm3"], board=mmw_jcr.load_profile("awr1843-tdm", board).board)
    array, rx = VirtualArray(profile), np.array(profile.board.rx_positions)
    x, z = np.moveaxis(np.array(profile.board.tx_positions)[[0, 2, 1], None] + rx, -1, 0)
    wave = np.exp(2j * np.pi * (x * np.sin(0.6) * np.cos(0.4) + z * np.sin(0.4)))
    signs = Calibration(board=board).responses(profile)[[0, 2, 1]]
    cube = np.tile(wave * signs, (16, 1))[..., None] * np.exp(2j * np.pi * 20 * np.arange(64) / 64)
    assert array.tx == ((0,), (1,), (2,))
    np.testing.assert_allclose(array.channels(cube)[5, :, :, 0], wave[[0, 2, 1]], atol=1e-9)
    np.testing.assert_allclose(array.steering([0.6], 0.4)[0], wave[[0, 2, 1]], atol=1e-9)
    for method in METHODS:
        image = range_azimuth_map(cube, profile, method)
        assert image.azimuth_deg[peak(image)[0]] == round(np.degrees(np.arcsin(np.sin(0.6) * np.cos(0.4))))


@pytest.mark.parametrize("name", ["tdm", "bpm", "ddm"])
def test_channels_of_a_moving_target_match_its_steering_vector(frame, name):
    array = VirtualArray(SCHEMES[name])
    values = array.channels(frame(SCHEMES[name], (RANGE_M, 4.0, 30, 1), noise=0), 4.0)[3, :, :, 7]
    x = array.positions_wavelengths[..., 0]
    np.testing.assert_allclose(values / values[0, 0], np.exp(1j * np.pi * (x - x[0, 0])), atol=1e-4)


def test_calibration_restores_the_angle_and_the_range(frame):
    phases = np.random.default_rng(1).uniform(-180, 180, (3, 4))
    channels = [Channel(tx=tx, rx=rx, gain_db=0, phase_deg=phases[tx, rx]) for tx, rx in np.ndindex(3, 4)]
    calibration = Calibration(board=TDM.board.name, range_bias_m=0.25, channels=tuple(channels))
    cube = frame(TDM, (RANGE_M, 0, 33, 100), gains=np.exp(1j * np.radians(phases)))
    image = range_azimuth_map(cube, TDM, "capon", calibration=calibration)
    row, column = peak(image)
    assert (image.azimuth_deg[row], image.range_m[column]) == pytest.approx((33, RANGE_M - 0.25))


def test_one_rx_shows_only_the_angles_that_do_not_alias(frame):
    profile = replace(TDM, rx=(0,))  # the TX are two wavelengths apart
    image = range_azimuth_map(frame(profile, (RANGE_M, 0, 6, 100)), profile)
    assert image.azimuth_deg[-1] == pytest.approx(np.degrees(np.arcsin(0.25)))
    assert image.azimuth_deg[peak(image)[0]] == pytest.approx(6, abs=0.5)
    alone = replace(profile, mimo=Mimo.tdm([0]))
    with pytest.raises(mmw_jcr.ConfigError, match="cannot measure azimuth"):
        range_azimuth_map(frame(alone), alone)


@pytest.mark.parametrize("method", [None, *METHODS])
def test_scale_only_shifts_the_decibels(frame, method):
    def power_db(cube):
        return (range_azimuth_map(cube, TDM, method) if method else range_doppler_map(cube, TDM)).power_db

    cube = frame(TDM, (RANGE_M, 1, 10, 30))
    for scale in (1e-25, 1e25):
        np.testing.assert_allclose(power_db(cube * scale) - 20 * np.log10(scale), power_db(cube), atol=0.02)
    assert np.isfinite(power_db(0 * cube)).all()


def test_real_movers_show_where_an_independent_fft_and_the_detector_put_them(shared):
    folder = shared / "field-data" / "captures" / "awr1642-studio-moving"
    with mmw_jcr.open_source(folder / "adc_data.bin", folder / "radar.cfg") as radar:
        profile, cube = radar.profile, mmw_jcr.unpack(radar.read(0).data, radar.profile)
    image = range_doppler_map(cube, profile)
    for target in json.loads((folder / "expected.json").read_text())["moving_targets"]:
        assert image.level_at(target["range_m"], target["velocity_m_s"]) > image.floor_db + 20
    moving = detect(cube, profile, mmw_jcr.SensorSettings(remove_clutter=True))
    strongest = max(moving, key=lambda one: one.power_db)
    for method in METHODS:
        angles = range_azimuth_map(cube, profile, method, remove_clutter=True)
        cut = angles.power_db[:, round(strongest.range_m / profile.range_resolution_m)]
        assert angles.azimuth_deg[cut.argmax()] == pytest.approx(np.degrees(strongest.azimuth_rad), abs=3)


CUBE, ONE_LOOP, NAN = np.ones(TDM.shape, dtype=complex), replace(TDM, loops=1), float("nan")
BAD = {
    "unknown method": lambda: range_azimuth_map(CUBE, TDM, "MUSIC"),
    "unknown window": lambda: range_doppler_map(CUBE, TDM, window="hanning"),
    "window None": lambda: mmw_jcr.SensorSettings(window=None),
    "must be a Profile": lambda: detect(CUBE, "awr1843-tdm"),
    "a SensorSettings": lambda: detect(CUBE, TDM, mmw_jcr.CfarSettings()),
    "stacked": lambda: detect(CUBE[:2], ONE_LOOP, mmw_jcr.SensorSettings(stack=4)),
    "too short": lambda: detect(CUBE[:2], ONE_LOOP, mmw_jcr.SensorSettings(remove_clutter=True)),
    "one loop": lambda: range_doppler_map(CUBE[:2], ONE_LOOP, remove_clutter=True),
    "reference": lambda: range_doppler_map(CUBE, TDM, reference=NAN),
    "-90 to 90": lambda: range_azimuth_map(CUBE, TDM, azimuth_deg=[0, NAN]),
    "1 to 5": lambda: range_azimuth_map(CUBE, TDM, "music", sources=6),
    "radians": lambda: VirtualArray(TDM).steering(30),
    "a Calibration": lambda: mmw_jcr.SensorSettings(calibration="board.json"),
    "True or False": lambda: mmw_jcr.SensorSettings(dense="no"),
    "a CfarSettings": lambda: mmw_jcr.SensorSettings(cfar="ca"),
    "guard": lambda: mmw_jcr.CfarSettings(guard=2),
    "training": lambda: mmw_jcr.CfarSettings(training=(4, 8.5)),
    "rank": lambda: mmw_jcr.CfarSettings(rank=NAN),
    "false-alarm": lambda: mmw_jcr.CfarSettings(false_alarm_rate="1e-6"),
    "max_range_m": lambda: mmw_jcr.DetectionLimits(max_range_m=None),
    "must be numbers": lambda: mmw_jcr.Detection("5", 0.0, None, None, 20.0),
    "decibels": lambda: mmw_jcr.apply_cfar(-np.ones(50)),
    "abs": lambda: mmw_jcr.apply_cfar(CUBE[0]),
    "NaN": lambda: mmw_jcr.apply_cfar([1, NAN, 1, 1]),
    "1-D or 2-D": lambda: mmw_jcr.apply_cfar(CUBE.real),
    "integrations": lambda: mmw_jcr.apply_cfar(np.ones(50), integrations=0),
}


@pytest.mark.parametrize("cause", BAD)
def test_bad_values_are_refused_with_their_cause(cause):
    with pytest.raises(mmw_jcr.JcrError, match=cause):
        BAD[cause]()
