"""The xWRL boards' configurations, and processing with bursts or falling ramps against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mmw_jcr import detect, range_azimuth_map
from mmw_jcr.adc import unpack
from mmw_jcr.config import BOARDS, Mimo, advise, check, load_config, load_profile
from mmw_jcr.config.calibration import Calibration
from mmw_jcr.config.formats.cfg_low_power import low_power_lines
from mmw_jcr.config.formats.profile_toml import to_toml
from mmw_jcr.dsp.calibrate import calibrate
from mmw_jcr.errors import ConfigError
from mmw_jcr.sim import Body, Scene, SimulatedRadar

LIGHT_MPS = 299_792_458


def strongest(cube, profile):
    return max(detect(cube, profile), key=lambda one: one.power_db).to_json()


def echo(profile, ramps_s, range_m, velocity_mps, azimuth_deg, noise=3):
    """The beat signal of one target, which is at ``range_m`` in the middle of the frame."""
    board, since_s = profile.board, profile.adc_start_s + np.arange(profile.samples) / profile.sample_rate_hz
    times_s = ramps_s[:, None] + since_s
    delay_s = 2 * (range_m + velocity_mps * (times_s - times_s.mean())) / LIGHT_MPS
    beat = np.exp(
        2j * np.pi * delay_s * (profile.start_frequency_hz + profile.slope_hz_per_s * (since_s - delay_s / 2))
    )
    senders, receivers = (
        np.exp(2j * np.pi * np.array(places)[:, 0] * np.sin(np.radians(azimuth_deg))) * signs
        for places, signs in ((board.tx_positions, board.tx_signs), (board.rx_positions, board.rx_signs))
    )
    loop = [
        senders[list(one.tx)] @ np.exp(2j * np.pi * np.array(one.phase_cycles))
        for one in profile.mimo.pattern
    ]
    cube = 300 * (np.tile(loop, profile.loops)[:, None] * beat)[:, None] * receivers[:, None]
    cube += np.random.default_rng(1).normal(size=(*cube.shape, 2)) @ [noise, 1j * noise]
    return cube if profile.is_complex else cube.real


def test_the_xwrl6432_s_codes(samples):
    config = load_config(samples / "low-power.cfg")
    profile = config.profiles[0]
    assert (profile.board, config.notices, profile.calibration) == (BOARDS["iwrl6432boost"], (), None)
    assert (profile.start_frequency_hz, profile.slope_hz_per_s) == pytest.approx(
        (59.74921875e9, 89.979172e12)
    )
    assert (profile.sample_rate_hz, profile.adc_start_s) == pytest.approx((5e6, 5.6e-6))
    assert (profile.shape, profile.frame_bytes, profile.mimo.scheme) == ((64, 3, 64), 24576, "bpm")
    assert (profile.rx_gain_db, profile.tx_backoff_db, profile.adc_bits) == (36, (3, 3), 12)
    assert profile.slow_time.times_s(4) == pytest.approx([0, 36e-6, 300e-6, 336e-6])
    assert profile.max_velocity_mps == pytest.approx(LIGHT_MPS / 60.82e9 / (4 * 300e-6), rel=1e-4)


def test_the_xwrl6844_s_codes(samples, edited):
    config = load_config(samples / "low-power-6844.cfg")
    profile = config.profiles[0]
    assert (profile.board, config.notices, check(profile)) == (BOARDS["awrl6844evm"], (), [])
    assert (profile.sample_rate_hz, profile.shape, profile.mimo.tx) == (25e6, (64, 4, 256), (0, 1, 2, 3))
    assert profile.max_velocity_mps == pytest.approx(LIGHT_MPS / 59.22e9 / (16 * 19.1e-6), rel=1e-3)
    for masks, tx, rx in (("15 15", (0, 1, 2, 3), (0, 1, 2, 3)), ("136 51", (0, 2), (1, 3))):
        profile = load_profile(edited("low-power-6844.cfg", ("153 255", masks)))
        assert (profile.mimo.tx, profile.rx) == (tx, rx)


@pytest.mark.parametrize(
    "lines",
    [
        "antGeometryCfg 0 2 1 2 1 3 0 3 0 0 1 0 1 1 0 1 2 0 3 0 3 1 2 1 2 2 3 2 3 3 2 3 2.540 2.540",
        "antGeometry0 -2 -2 -3 -3 0 0 -1 -1 0 0 -1 -1 -2 -2 -3 -3\n"
        "antGeometry1 0 -1 -1 0 0 -1 -1 0 -2 -3 -3 -2 -2 -3 -3 -2",
    ],
)
def test_the_xwrl6844_s_other_geometry_commands(edited, lines):
    config = load_config(edited("low-power-6844.cfg", ("antGeometryDist 2.54 2.54", lines)))
    assert (config.profiles[0].board, config.notices) == (BOARDS["awrl6844evm"], ())


def test_the_aop_is_told_by_its_antennas(edited):
    changes = ("0 0 1 1 0 2 0 1 1 2 0 3", "1 1 1 0 0 1 1 3 1 2 0 3"), ("-1 0", "1 0")
    assert load_profile(edited("low-power.cfg", *changes)).board == BOARDS["iwrl6432aop"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("64 4 30", "64 2 30", "line 4: .*TX pattern 2"),
        ("2 0 300 32", "3 0 300 1", "line 6: .*cannot share equally"),
        ("2 0 300 32", "2 8 300 32", "line 6: .*take 576.0 us"),
        ("chirpTimingCfg", "chirpTimngCfg", "line 5: .*did you mean chirpTimingCfg"),
        ("90 59.75", "90", "line 5: .*has 4 arguments"),
        ("sensorStart 0", "sensorStart 4", "line 11: .*continuous wave"),
    ],
)
def test_mistakes_name_their_line(edited, old, new, words):
    with pytest.raises(ConfigError, match=words):
        load_config(edited("low-power.cfg", (old, new)))


def test_a_board_of_the_other_family_is_refused(samples):
    for name, board in (("low-power.cfg", "iwr6843isk"), ("demo.cfg", "iwrl1432boost")):
        with pytest.raises(ConfigError, match=f"cannot be for {board}"):
            load_config(samples / name, board)


@pytest.mark.parametrize(
    ("old", "new", "firm", "advice"),
    [
        ("6 28 0", "6 64 0", ["adc_start"], []),
        ("300 32 100", "300 32 9", ["frame_time"], []),
        ("90 59.75", "90 62", ["band"], []),
        ("2 0 300", "2 0 150", [], ["burst_gap"]),
        ("0 0 64", "0 0 126", [], ["adc_window", "sample_groups"]),
    ],
)
def test_rules(edited, old, new, firm, advice):
    profile = load_profile(edited("low-power.cfg", (old, new)))
    assert [[one.rule for one in rules(profile)] for rules in (check, advise)] == [firm, advice]


def test_version_2_with_bursts_and_a_calibration(samples, tmp_path):
    profile = load_profile(samples / "bursts-v2.toml")
    assert profile.slow_time.times_s(3) == pytest.approx([0, 287.2e-6, 800e-6])
    assert profile.first_ramp_s == pytest.approx(7e-6 + 1.5 * 71.8e-6)
    assert Calibration.of(profile).responses(profile) == pytest.approx(np.array([[1, -1, 1], [-1, 1, 1j]]))
    (tmp_path / "again.toml").write_text(to_toml([profile]))
    assert load_profile(tmp_path / "again.toml") == profile


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=40)
@given(
    name=st.sampled_from(["iwrl6432-bpm", "iwrl1432-bpm", "awrl6844-tdm"]),
    shift_hz=st.floats(0, 5e8),
    slope=st.floats(1e12, 2e14),
    sign=st.sampled_from([1, -1]),
    rate=st.floats(2e6, 12e6),
    idle=st.floats(3e-6, 15e-6),
    period=st.floats(0.02, 2),
)
def test_written_lines_load_back(tmp_path, name, shift_hz, slope, sign, rate, idle, period):
    base = load_profile(name)
    changes = {
        "slope_hz_per_s": sign * slope,
        "sample_rate_hz": rate,
        "idle_s": idle,
        "frame_period_s": period,
    }
    profile = replace(base, start_frequency_hz=base.start_frequency_hz + shift_hz, **changes).quantised()
    (tmp_path / "out.cfg").write_text("\n".join(low_power_lines(profile)))
    assert load_profile(tmp_path / "out.cfg", profile.board) == profile


@pytest.mark.parametrize("pattern", ["1", "4"])
@pytest.mark.parametrize(
    ("chirps", "accumulation", "burst_us", "bursts", "velocity_mps"),
    [
        (2, 0, 300, 32, -3.1),
        (2, 4, 500, 16, 1.9),
        (8, 0, 500, 8, 7.3),
        (32, 0, 1500, 2, -9.0),
        (32, 2, 3000, 1, 4.0),
    ],
)
def test_bursts_give_the_right_velocity_and_angle(
    edited, pattern, chirps, accumulation, burst_us, bursts, velocity_mps
):
    frame = ("2 0 300 32", f"{chirps} {accumulation} {burst_us} {bursts}")
    profile = load_profile(edited("low-power.cfg", frame, ("64 4 30", f"64 {pattern} 30")))
    ramps_us = np.add.outer(
        burst_us * np.arange(bursts), 36 * max(accumulation, 1) * np.arange(chirps)
    ).ravel()
    radar = SimulatedRadar(profile, Scene(targets=(Body.at(2.0, 20, velocity_mps, rcs_m2=0.05),)))
    moved_m = velocity_mps * (6e-6 + 18e-6 * max(accumulation - 1, 0) + 11.9e-6 + ramps_us.mean() / 1e6)
    for cube, range_m in (
        (echo(profile, ramps_us / 1e6, 2.0, velocity_mps, 20), 2.0),
        (unpack(radar.frame(0).data, profile), 2.0 + moved_m),
    ):
        found = strongest(cube, profile)
        assert (found["range_m"], found["velocity_mps"]) == pytest.approx((range_m, velocity_mps), abs=0.03)
        assert (found["azimuth_deg"], found["elevation_deg"]) == pytest.approx((20, 0), abs=1.5)


def test_the_azimuth_map_allows_for_bursts(samples):
    profile = load_profile(samples / "low-power.cfg")
    ramps_s = np.add.outer(300e-6 * np.arange(32), [0, 36e-6]).ravel()
    image = range_azimuth_map(echo(profile, ramps_s, 2.0, -3.1, 20), profile)
    assert image.azimuth_deg[image.power_db.max(axis=1).argmax()] == pytest.approx(20, abs=1)


@pytest.mark.parametrize("sampling", ["complex", "complex2x", "real"])
@pytest.mark.parametrize("mimo", [Mimo.tdm([0, 2, 1]), Mimo.ddm([0, 2, 1], 4)])
def test_falling_ramps(sampling, mimo):
    changes = {"start_frequency_hz": 80e9, "slope_hz_per_s": -30e12, "samples": 64, "loops": 16}
    profile = replace(load_profile("awr1843-tdm"), sampling=sampling, mimo=mimo, **changes)
    ramps_s = 40e-6 * np.arange(profile.chirps)
    radar = SimulatedRadar(
        profile, Scene(targets=(Body.at(9.0 - 6 * profile.mid_frame_s, -25, 6.0, rcs_m2=10),))
    )
    for cube in (echo(profile, ramps_s, 9.0, 6.0, -25), unpack(radar.frame(0).data, profile)):
        found = strongest(cube, profile)  # the Doppler is worth 16 mm of range
        assert (found["range_m"], found["velocity_mps"]) == pytest.approx((9.0, 6.0), abs=0.012)
        assert (found["azimuth_deg"], found["elevation_deg"]) == pytest.approx((-25, 0), abs=0.5)
    assert calibrate(profile, [echo(profile, ramps_s, 9.1, 0, 0)], 9.0).range_bias_m == pytest.approx(
        0.1, abs=0.01
    )


@pytest.mark.parametrize("arguments", [["iwrl6432-bpm"], ["awr1642-link", "--board", "iwrl1432boost"]])
def test_plan_says_that_they_cannot_send(cli, arguments):
    assert "cannot send DD-QAM" in cli("plan", *arguments).err


def test_the_real_xwrl6432_frame(shared):
    folder = shared / "field-data/xwrl6432"
    profile = load_profile(folder / "iwrl6432_2.cfg")
    cube = np.load(folder / "last_frame.npz")["adc_data"][-1]
    assert strongest(cube, profile)["range_m"] == pytest.approx(0.52, abs=0.02)
