"""Antenna positions, signs and calibration lines, against phases that were worked out from TI's tables."""

import cmath
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr import SensorSettings, detect
from mmw_jcr.adc import Frame, pack, unpack
from mmw_jcr.cli.commands.convert import convert
from mmw_jcr.config import BOARDS, Mimo, load_config, load_profile
from mmw_jcr.config.calibration import Calibration, Channel
from mmw_jcr.config.formats.cfg_antennas import read_antennas
from mmw_jcr.config.formats.cfg_lines import Command
from mmw_jcr.errors import ConfigError
from mmw_jcr.recording import RecordingWriter, open_source
from mmw_jcr.sim import Body, Scene, SimulatedRadar

# The phase in degrees at each TX and each RX, with inversions, of a target whose direction cosines are 0.5 to
# the right and 0.25 up.
ROW = (0, 90, 180, 270)
PHASES = {
    "awr1642boost": ((0, 0), ROW),
    "awr1843boost": ((0, 225, 0), ROW),
    "awr1843aop": ((-90, -45, 0), (270, 180, 90, 0)),
    "iwr6843isk": ((0, 225, 0), ROW),
    "iwr6843aop": ((0, 90, -90), (45, 270, -45, 180)),
    "iwr6843ods": ((0, 180, 90), (0, 135, 225, 90)),
    "awr2944evm": ((0, 252, 0, 0), ROW),
    "awr2944pevm": ((0, 252, 0, 0), ROW),
    "awr2243boost": ((0, 225, 0), ROW),
    "iwr1443boost": ((0, 225, 0), ROW),
    "iwrl6432boost": ((0, 270), (0, 315, 180)),
    "iwrl6432aop": ((0, 180), (135, 45, 90)),
    "iwrl1432boost": ((0, 270), (0, 315, 180)),
    "awrl6844evm": ((90, 90, 180, 180), (45, 0, 90, 135)),
}
RIGHT = pytest.approx((3.0, 31.09, 14.48), abs=0.1)

CFG = """channelCfg 15 7 0
adcCfg 2 1
adcbufCfg -1 0 1 1 1
profileCfg 0 60.75 30 7 40 0 0 54.71 1 64 2950 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
chirpCfg 1 1 0 0 0 0 0 2
chirpCfg 2 2 0 0 0 0 0 4
frameCfg 0 2 16 0 55 1 0
"""
AOP_SIGNS = "compRangeBiasAndRxChanPhase 0.0" + " 1 0 -1 0" * 6 + "\n"
NEUTRAL = "compRangeBiasAndRxChanPhase 0" + " 1 0" * 12 + "\n"
AOP_ROTATION = "antPhaseRot" + " 1 -1" * 6 + "\n"
AOP_PLACES = "antGeometry0 -1 -1 0 0 -3 -3 -2 -2 -1 -1 0 0\nantGeometry1 -1 0 -1 0 -3 -2 -3 -2 -3 -2 -3 -2\n"
ODS_PLACES = "antGeometry0 0 0 -1 -1 -2 -2 -3 -3 -2 -2 -3 -3\nantGeometry1 0 -1 -1 0 0 -1 -1 0 -2 -3 -3 -2\n"
ERRORS_DEG = np.array([[0, 20, -15, 10], [70, 95, 50, 85], [-100, -75, -120, -85]])


def cube_of(profile, board, errors_deg=0, range_m=3.0):
    senders, receivers = PHASES[board]
    channels = np.exp(1j * np.radians(np.add.outer(senders, receivers) + errors_deg))
    tone = np.exp(
        2j * np.pi * range_m / profile.range_resolution_m * np.arange(profile.samples) / profile.samples
    )
    cube = 1000 * np.tile(channels, (profile.loops, 1))[..., None] * tone
    cube += np.random.default_rng(0).normal(size=(*cube.shape, 2)) @ [3, 3j]
    return cube if profile.is_complex else cube.real


def seen(cube, profile, **settings):
    best = max(detect(cube, profile, SensorSettings(**settings)), key=lambda one: one.power_db).to_json()
    return best["range_m"], best["azimuth_deg"], best["elevation_deg"]


def written(folder, text, name="radar.cfg"):
    (folder / name).write_text(text)
    return folder / name


def measured_line(*, with_signs):
    signs = np.array([1, -1, 1, -1]) if with_signs else 1
    factors = (0.8 * signs * np.exp(-1j * np.radians(ERRORS_DEG))).ravel()
    return (
        "compRangeBiasAndRxChanPhase 0.07 " + " ".join(f"{f.real:.5f} {f.imag:.5f}" for f in factors) + "\n"
    )


@pytest.mark.parametrize("name", BOARDS)
def test_each_board_against_literal_phases(name):
    board = BOARDS[name]
    profile = replace(
        load_profile("iwr6843-tdm"),
        board=board,
        mimo=Mimo.tdm(range(len(board.tx_positions))),
        rx=tuple(range(len(board.rx_positions))),
        samples=64,
        loops=16,
    )
    range_m, azimuth_deg, elevation_deg = seen(cube_of(profile, name), profile)
    if name == "awr1642boost":  # one row measures the angle from the upright plane
        assert (azimuth_deg, elevation_deg) == (pytest.approx(30, abs=0.1), None)
    else:
        assert (range_m, azimuth_deg, elevation_deg) == RIGHT


@pytest.mark.parametrize(
    ("lines", "name", "board", "guessed"),
    [
        (AOP_SIGNS, "radar.cfg", "iwr6843aop", False),
        ("% Platform:xWR68xx\n" + AOP_SIGNS, "radar.cfg", "iwr6843aop", False),
        (AOP_SIGNS + AOP_ROTATION, "radar.cfg", "iwr6843aop", False),
        (NEUTRAL + AOP_ROTATION + AOP_PLACES, "ISK_6m.cfg", "iwr6843aop", False),
        (ODS_PLACES + "antPhaseRot" + " 1 -1 -1 1" * 3, "radar.cfg", "iwr6843ods", False),
        (NEUTRAL, "xwr68xx_profile_AOP_2.cfg", "iwr6843aop", False),
        (NEUTRAL, "myAOPConfig.cfg", "iwr6843aop", False),
        (NEUTRAL, "iwr6843isk-ods.cfg", "iwr6843ods", False),
        (NEUTRAL, "6843ISK.cfg", "iwr6843isk", False),
        (NEUTRAL, "periods.cfg", "iwr6843isk", True),
        ("% Platform:xWR68xx\n", "radar.cfg", "iwr6843isk", True),
        ("% Platform:xWR64xx\n", "radar.cfg", "iwr6843isk", True),
        (AOP_SIGNS, "ods.cfg", "iwr6843aop", True),
    ],
)
def test_contents_decide_and_then_the_name(tmp_path, lines, name, board, guessed):
    config = load_config(written(tmp_path, CFG + lines, name))
    assert (config.profiles[0].board, config.board_guessed) == (BOARDS[board], guessed)
    assert len(config.notices) == guessed
    assert seen(cube_of(config.profiles[0], board), config.profiles[0]) == RIGHT


@pytest.mark.parametrize(
    "lines",
    [
        measured_line(with_signs=True),
        measured_line(with_signs=True) + AOP_ROTATION,
        measured_line(with_signs=False) + AOP_ROTATION,
    ],
)
def test_a_measured_line_is_applied_once_and_is_kept(tmp_path, lines):
    profile = load_profile(path := written(tmp_path, CFG + lines))
    cube = cube_of(profile, "iwr6843aop", ERRORS_DEG, 3.07)
    assert seen(cube, profile) == RIGHT
    for name in ("out.toml", "out.cfg"):
        convert(str(path), tmp_path / name)
        assert seen(cube, load_profile(tmp_path / name)) == RIGHT
    with RecordingWriter(tmp_path / "run", profile) as writer:
        writer.write(Frame(0, 0.0, pack(cube, profile)))
    with open_source(tmp_path / "run") as recording:
        assert recording.profile == profile


def test_a_calibration_file_replaces_the_line_and_the_signs(tmp_path):
    profile = load_profile(written(tmp_path, CFG + measured_line(with_signs=True)))
    channels = [
        Channel(tx=tx, rx=rx, gain_db=0, phase_deg=180 * (rx % 2)) for tx in range(3) for rx in range(4)
    ]
    for board in ("iwr6843aop", "iwr6843isk"):
        calibration = Calibration(board=board, channels=channels)
        assert seen(cube_of(profile, "iwr6843aop"), profile, calibration=calibration) == RIGHT
    with pytest.raises(ConfigError, match="is for iwr6843ods"):
        Calibration(board="iwr6843ods").responses(profile)


def test_the_simulator_has_the_errors_that_the_line_corrects(tmp_path):
    profile = load_profile(written(tmp_path, CFG + measured_line(with_signs=True)))
    cube = unpack(SimulatedRadar(profile, Scene(targets=(Body.at(3.0, rcs_m2=1e-3),))).frame(0).data, profile)
    spectrum = np.fft.fft(cube[1::3].mean(axis=0) * np.hanning(64))[:, round(3 / profile.range_resolution_m)]
    assert math.degrees(cmath.phase(-spectrum[1] / spectrum[0])) == pytest.approx(25, abs=3)
    assert seen(cube, profile)[0] == pytest.approx(3, abs=0.01)


def test_antennas_of_no_shipped_board_come_from_the_file(tmp_path, caplog):
    places = "antGeometry0 0 -1 -2 -3 -4 -5 -6 -7 -8 -9 -10 -11\nantGeometry1" + " 0" * 12 + "\n"
    path = written(tmp_path, CFG + places + "antPhaseRot 1 1 1 1 -1 -1 -1 -1 1 1 1 1")
    board = load_profile(path).board
    assert (board.tx_positions, board.tx_signs) == (((0, 0), (2, 0), (4, 0)), (1, -1, 1))
    assert "line 9: these antenna positions are not those of iwr6843isk; the file's are used" in caplog.text
    assert load_profile(path, "iwr6843ods").board == BOARDS["iwr6843ods"]
    assert "iwr6843ods; the board's are used" in caplog.text


@pytest.mark.parametrize("masks", ["5 2 5", "1 4 2", "1 4 4"])
def test_ti_s_geometry_lines_with_other_chirps(tmp_path, masks):
    places = "antGeometry0 0 -1 -2 -3 -2 -3 -4 -5 -4 -5 -6 -7\nantGeometry1 -1 -1 -1 -1 0 0 0 0 -1 -1 -1 -1\n"
    chirps = "".join(f"chirpCfg {n} {n} 0 0 0 0 0 {mask}\n" for n, mask in enumerate(masks.split()))
    config = load_config(written(tmp_path, CFG + chirps + places))
    assert (config.profiles[0].board, config.notices) == (BOARDS["iwr6843isk"], ())


def test_signs_left_over_from_another_board_are_not_used(tmp_path, caplog):
    assert load_profile(written(tmp_path, CFG + ODS_PLACES + AOP_SIGNS)).board == BOARDS["iwr6843ods"]
    assert "signs are not those of iwr6843ods; the board's are used" in caplog.text


def test_the_awr2944_counts_its_rows_downward(edited, tmp_path):
    line = "antGeometryCfg 1 0 1 2 1 7 1 9 1 3 1 5 1 10 1 12 1 6 1 8 1 13 1 15 0 9 0 11 0 16 0 18 0.5 0.5\n"
    path = edited("demo.cfg", ("guiMonitor", line + "guiMonitor"), ("adcCfg 2 1", "adcCfg 2 0"))
    board = load_profile(path).board
    assert board.tx_positions == ((0, 0), (1.5, 0), (3, 0), (4.5, 0.5))
    assert board.rx_positions == ((0, 0), (1, 0), (3.5, 0), (4.5, 0))
    convert(str(path), tmp_path / "out.cfg", firmware="tdm")
    assert load_profile(tmp_path / "out.cfg").board == board


@pytest.mark.parametrize("live", [True, False])
def test_version_1_recordings_of_the_aop(tmp_path, live):
    """The board's frames have the inversion, and those of the simulator of that version have none."""
    profile = load_profile(written(tmp_path, CFG + AOP_SIGNS))
    cube = cube_of(profile, "iwr6843aop", 0 if live else np.array([0, 180, 0, 180]))
    with RecordingWriter(tmp_path / "run", profile, cfg_lines=CFG.splitlines()) as writer:
        writer.write(Frame(0, 0.0, pack(cube, profile)), unix_s=1.7e9 if live else None)
    header = json.loads((tmp_path / "run/recording.json").read_text())
    assert header["format_version"] == 2
    header["format_version"] = header["profiles"][0]["format_version"] = 1
    (tmp_path / "run/recording.json").write_text(json.dumps(header))
    with open_source(tmp_path / "run") as recording:
        assert seen(cube, recording.profile) == RIGHT


@given(
    st.dictionaries(
        st.sampled_from(
            [
                *("antGeometry0", "antGeometry1", "antGeometryCfg", "antGeometryTX", "antGeometryRX"),
                *("antPhaseRot", "compRangeBiasAndRxChanPhase"),
            ]
        ),
        st.sampled_from([0, 8, 12, 14, 25, 34]).flatmap(
            lambda n: st.lists(st.sampled_from(["0", "1", "-1", "0.5", "1e-9"]), min_size=n, max_size=n)
        ),
    )
)
def test_no_antenna_line_stops_a_file(lines):
    profile = load_profile("iwr6843-tdm")
    last = {name: Command("here", name, tuple(words)) for name, words in lines.items()}
    used = [(tx, rx) for tx in profile.mimo.tx for rx in profile.rx]
    changed = read_antennas(last, used, len).apply(profile, len, board_named=False)
    assert np.isfinite(1 / Calibration.of(changed).responses(changed)).all()
