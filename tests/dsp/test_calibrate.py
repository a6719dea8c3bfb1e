import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mmw_jcr.adc import Frame, pack, unpack
from mmw_jcr.config import ChirpTable, load_profile
from mmw_jcr.config.calibration import load_calibration
from mmw_jcr.dsp.calibrate import calibrate
from mmw_jcr.errors import ConfigError, JcrError
from mmw_jcr.recording import RecordingWriter
from mmw_jcr.sim import Body, Scene, SimulatedRadar

TX_TURNS, RX_ERRORS = np.array([0, 10, 40, 23]) / 64, np.array([1, 0.8j, -1.1, 0.9 * np.exp(-1j)])
BIAS_M = 0.12


def record(folder, profile, target, sign=1):
    """A board with its own phase in each TX, gain in each RX, range bias and shifter sign."""
    plain = ChirpTable.plain(profile).quantised(profile.board)
    table = replace(plain, phase_cycles=sign * plain.phase_cycles + TX_TURNS[: plain.enable.shape[1]])
    radar = SimulatedRadar(profile, Scene(targets=[target]))
    with RecordingWriter(folder, profile) as writer:
        for index in range(3):
            cube = unpack(radar.frame(index, table).data, profile) * RX_ERRORS[:, None]
            writer.write(Frame(index, index * profile.frame_period_s, pack(cube, profile)))


@pytest.mark.parametrize(("name", "sign"), [("awr1843-tdm", 1), ("awr1843-ddm", 1), ("awr1843-ddm", -1)])
def test_calibrating_corrects_later_captures(cli, name, sign):
    profile = load_profile(name)
    record("reflector", profile, Body.at(5 + BIAS_M, 10, rcs_m2=10), sign)
    record("walk", profile, Body.at(12 + BIAS_M, -35, 6, 8, rcs_m2=100), sign)
    stored = cli("calibrate", "reflector", "--range", 5, "--azimuth", 10, "-o", "board.json", "--json").json
    assert stored["ddm_sign"] == sign
    assert stored["range_bias_m"] == pytest.approx(BIAS_M, abs=0.002)
    assert stored["channels"][1] == pytest.approx(
        {"tx": 0, "rx": 1, "gain_db": -1.94, "phase_deg": 90}, abs=0.3
    )

    raw = cli("process", "walk", "--jsonl").jsonl[0]["detections"]
    assert all(math.dist((one["azimuth_deg"], one["elevation_deg"]), (-35, 8)) > 5 for one in raw)
    (found,) = cli("process", "walk", "--jsonl", "--calibration", "board.json").jsonl[0]["detections"]
    assert (found["range_m"], found["velocity_mps"]) == pytest.approx((12.02, 6), abs=0.02)
    assert (found["azimuth_deg"], found["elevation_deg"]) == pytest.approx((-35, 8), abs=0.5)

    Path("board.json").rename("walk/calibration.json")
    assert cli("process", "walk", "--jsonl").jsonl[0]["detections"] == [found]


def test_refusals(cli):
    record("reflector", load_profile("awr1843-tdm"), Body.at(5, rcs_m2=10))
    Path("notes.json").write_text('{"mine": 1}')
    for arguments, cause in [
        (("--range", 20), "no still reflector"),
        (("--range", 900), "within the profile's"),
        (("--range", 5, "-o", "notes.json"), "exists"),
        (("--range", 5, "-o", "notes.json", "--force"), "notes.json"),
    ]:
        outcome = cli("calibrate", "reflector", *arguments)
        assert outcome.code == 2
        assert cause in outcome.err
    assert json.loads(Path("notes.json").read_text()) == {"mine": 1}


def test_version_1_sample():
    calibration = load_calibration(Path(__file__).parent / "samples" / "calibration-v1.json")
    profile = replace(load_profile("awr1843-ddm"), rx=(0, 1))
    assert (calibration.range_bias_m, calibration.ddm_sign) == (0.06, -1)
    assert calibration.responses(profile)[2, 1] == pytest.approx(0.1j)
    with pytest.raises(ConfigError, match="lacks TX0 with RX2"):
        calibration.responses(load_profile("awr1843-ddm"))
    with pytest.raises(ConfigError, match="is for awr1843boost"):
        calibration.responses(load_profile("iwr6843-tdm"))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda cube: cube.swapaxes(1, 2), {}, "axes"),
        (lambda cube: cube * np.nan, {}, "NaN"),
        (lambda cube: cube, {"azimuth_rad": 10}, "azimuth_rad"),
        (lambda cube: cube, {"search_m": math.nan}, "search_m"),
    ],
)
def test_the_library_refuses_what_it_cannot_calibrate_from(make_cube, change, options, message):
    profile = load_profile("awr1843-tdm")
    cube = make_cube(profile, [(5, 0, 0, 10)], np.random.default_rng(0))
    with pytest.raises(JcrError, match=message):
        calibrate(profile, [change(cube)], 5, **options)
