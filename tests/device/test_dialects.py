import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.config import Chirp, ChirpTable, Mimo, load_board, load_config, load_profile
from mmw_jcr.device import compile_profile, describe_profile
from mmw_jcr.device.firmware.lines import duration, number
from mmw_jcr.device.firmware.scripts import as_written
from mmw_jcr.errors import ConfigError

ROOT = Path(__file__).resolve().parents[2]


def named(lines, name):
    return [line.split()[1:] for line in lines if line.split()[0] == name]


@given(st.integers(-(2**31), 2**31), st.sampled_from([3.6 / 2**26, 2.7 / 2**26, 3.6 * 9e5 / 2**26, 53.644]))
def test_truncating_a_printed_number_gives_its_code(code, step):
    assert int(float(number(code, step)) / step) == code


@given(st.integers(-3845, 524_287))
def test_times_survive_float32(code):
    assert int(np.float32(duration(code * 10e-9, 10e-9, 1e-6)) * np.float32(1000) / np.float32(10)) == code


def test_sdk3_gets_every_command_it_demands_in_an_order_it_accepts():
    lines = compile_profile(load_profile("awr1843-tdm"))
    assert lines[:12] == [
        "sensorStop",
        "flushCfg",
        "dfeDataOutputMode 1",
        "channelCfg 15 7 0",
        "adcCfg 2 1",
        "adcbufCfg -1 0 1 1 1",
        "lowPower 0 0",
        "profileCfg 0 77.00000005 7 6 33 0 0 30 0 256 10000 0 0 30",
        "chirpCfg 0 0 0 0 0 0 0 1",
        "chirpCfg 1 1 0 0 0 0 0 4",
        "chirpCfg 2 2 0 0 0 0 0 2",
        "frameCfg 0 2 64 0 50 1 0",
    ]
    assert lines[-2:] == ["lvdsStreamCfg -1 0 1 0", "sensorStart"]
    assert len(named(lines, "compRangeBiasAndRxChanPhase")[0]) == 25
    assert not named(lines, "bpmCfg")


@pytest.mark.parametrize(
    ("sign", "phases"),
    [(1, ["0", "8404992", "32768", "8437760"]), (-1, ["0", "8437760", "32768", "8404992"])],
)
def test_studio_makes_ddm_from_four_profiles(sign, phases):
    lines = compile_profile(load_profile("awr1843-ddm"), shifter_sign=sign)
    assert [words[6] for words in named(lines, "profileCfg")] == phases
    assert [words[2] for words in named(lines, "chirpCfg")] == ["0", "1", "2", "3"]
    assert not named(lines, "guiMonitor")


def test_the_ddm_demo_uses_its_own_pattern_only_if_that_is_the_wanted_one():
    profile = load_profile("awr2944-ddm")
    lines = compile_profile(profile)
    for line in (
        "chirpCfg 0 5 0 0 0 0 0 15",
        "frameCfg 0 5 32 0 512 50 1 0",
        "ddmPhaseShiftAntOrder 0 2 3 1",
    ):
        assert line in lines
    assert "dfeDataOutputMode 4" in compile_profile(profile, "ddm", shifter_sign=1)


def test_advanced_chirps_define_every_parameter_and_count_chirps_as_loops():
    lines = compile_profile(replace(load_profile("awr2944-ddm"), loops=20), "tdm")
    patterns = named(lines, "advChirpCfg")
    assert [(int(words[0]), len(words)) for words in patterns] == [(n, 16) for n in range(11)]
    assert named(lines, "frameCfg")[0][2] == "120"
    assert patterns[9][8:10] == ["6", "1"] and patterns[9][11] == "6"  # the table is reset at its end
    tx2 = named(lines, "LUTDataCfg")[9][1:]
    assert [int(float(degrees) / 5.625) for degrees in tx2] == [0, 53, 43, 32, 21, 11]
    assert not named(lines, "chirpCfg")


def test_bpm_and_the_low_power_adc_on_the_awr1642():
    lines = compile_profile(load_profile("awr1642-bpm"))
    assert {"bpmCfg -1 1 0 1", "lowPower 0 1", "chirpCfg 0 1 0 0 0 0 0 3"} <= set(lines)


def test_a_short_frame_gets_a_doppler_cfar_that_fits_its_bins():
    doppler = named(compile_profile(replace(load_profile("awr1843-tdm"), loops=8), "sdk3"), "cfarCfg")[1]
    assert doppler[1] == "1" and 2 * (int(doppler[3]) + int(doppler[4])) < 8


def test_the_demo_is_told_the_antenna_signs_as_in_tis_aop_file():
    board = replace(load_board("iwr6843aop"), rx_signs=(1, -1, 1, -1))
    lines = compile_profile(load_profile("iwr6843-tdm", board))
    assert "compRangeBiasAndRxChanPhase 0 1 0 -1 0 1 0 -1 0 1 0 -1 0 1 0 -1 0 1 0 -1 0 1 0 -1 0" in lines


def test_tx3_takes_the_sign_bit():
    profile = replace(load_profile("awr2944-ddm"), mimo=Mimo((Chirp((3,), (0.5,)),)))
    assert named(compile_profile(profile), "profileCfg")[0][6] == str(-(2**31))


def test_sixty_ghz_offsets_stay_even():
    profile = load_profile("iwr6843-tdm")
    table = replace(ChirpTable.plain(profile), frequency_offset_hz=np.full(profile.chirps, 3 * 40.233))
    start_ghz = float(named(compile_profile(profile, "studio", table), "profileCfg")[0][1])
    assert int(start_ghz * 2**26 / 2.7) % 2 == 0


LISTENER = Mimo((Chirp(()),))


@pytest.mark.parametrize(
    ("name", "board", "changes", "firmware", "message"),
    [
        ("awr1843-ddm", None, {}, "sdk3", "180 degrees; the Studio CLI firmware"),
        ("awr1642-bpm", None, {}, "studio", "no shifter; the SDK 3 demo"),
        ("awr1843-tdm", None, {"loops": 128}, "sdk3", "1024 KiB.*Studio CLI"),
        ("awr1843-tdm", None, {"loops": 80}, "sdk3", "16384.*256 x 128.*Studio CLI"),
        ("awr1843-tdm", None, {"loops": 2}, "sdk3", "at least 3 chirps.*Studio CLI"),
        ("iwr6843-tdm", None, {"loops": 50}, "sdk3", "multiple of 4.*Studio CLI"),
        ("iwr6843-tdm", None, {"loops": 64}, "sdk3", "768 KiB.*800 KiB.*Studio CLI"),
        ("awr1642-bpm", None, {"loops": 96}, "sdk3", "768 KiB.*832 KiB"),
        ("awr1642-bpm", "awr1843boost", {}, "sdk3", "256 x 128.*Studio CLI"),
        ("awr2944-ddm", None, {}, "tdm", "probably hangs.*256 x 256.*DDM demo"),
        (
            "awr1843-tdm",
            "iwr1443boost",
            {"idle_s": 0.0, "ramp_end_s": 25e-6},
            "studio",
            "2 LVDS lanes.*27.3 us",
        ),
        ("awr1843-tdm", None, {"mimo": LISTENER}, "sdk3", "no TX; the Studio CLI"),
        ("awr1843-tdm", "awr1843aop", {"mimo": Mimo.ddm((0, 2), 2)}, "sdk3", "AOP board; the Studio CLI"),
        ("awr1843-tdm", None, {}, "ddm", "use the SDK 3 demo or the Studio CLI"),
        ("awr1843-tdm", "iwr1443boost", {}, "sdk3", "use the Studio CLI"),
        ("awr2944-ddm", None, {"mimo": Mimo.tdm((0, 1))}, "ddm", "the AWR2944 TDM demo"),
        ("awr1843-ddm", None, {"mimo": Mimo.ddm((0, 1, 2), 8), "loops": 8}, None, "no stock.*need 8 sets"),
        ("awr1843-ddm", None, {"beacon_period": 8}, None, "beacon"),
        ("awr1843-tdm", "awr2243boost", {}, None, "SPI"),
        ("paper", None, {}, None, "only in the simulator"),
        ("awr1843-tdm", None, {}, "sdk9", "unknown firmware"),
    ],
)
def test_a_refusal_names_the_firmware_that_can(name, board, changes, firmware, message):
    with pytest.raises(ConfigError, match=message):
        compile_profile(replace(load_profile(name, board), **changes), firmware)


@pytest.mark.parametrize(
    ("name", "board", "changes"),
    [
        ("awr1843-tdm", None, {"tx_backoff_db": (3.0, 0.0, 6.0)}),
        ("awr1843-tdm", None, {"mimo": Mimo.ddm((0, 2), 2)}),
        ("awr1843-tdm", None, {"mimo": LISTENER, "trigger": "hardware", "trigger_delay_s": 12.5e-6}),
        ("awr1843-ddm", "awr2243boost", {}),
        ("awr1843-tdm", None, {"adc_bits": 12, "frame_period_s": 0.001}),
        ("awr1642-bpm", None, {}),
        ("iwr6843-tdm", None, {}),
        ("awr2944-ddm", None, {}),
        ("awr2944-ddm", None, {"mimo": Mimo.ddm((0, 1, 2, 3), 8)}),
    ],
)
def test_a_description_loads_as_the_same_profile(name, board, changes, tmp_path):
    profile = replace(load_profile(name, board), **changes).quantised()
    (tmp_path / "radar.cfg").write_text("\n".join(describe_profile(profile)))
    assert load_profile(tmp_path / "radar.cfg", profile.board) == profile


def test_own_lines_stay_as_written_but_for_streaming_and_ldo_bypass(caplog):
    caplog.set_level("INFO")
    lines = [
        "sensorStop",
        "ldoBypass 3",
        "LdoBypassConfig 1 0",
        "adcCfg  2 1",
        "lvdsStreamCfg -1 0 0 0",
        "sensorStart",
    ]
    assert as_written(lines) == ["sensorStop", "adcCfg  2 1", "lvdsStreamCfg -1 0 1 0", "sensorStart"]
    assert "damage the board" in caplog.text and "LVDS streaming is switched on" in caplog.text
    caplog.clear()
    streaming = ["lvdsStreamCfg -1 0 1 0", "adcCfg 2 1", "sensorStart"]
    assert as_written(streaming) == streaming and not caplog.text


def test_firmware_cfg_is_current_and_loads():
    files = runpy.run_path(ROOT / "tools" / "make_firmware_cfg.py")["generate"]()
    folder = ROOT / "firmware_cfg"
    stored = {path.relative_to(folder).as_posix(): path.read_text() for path in folder.glob("*/*")}
    assert stored == files, "run `python tools/make_firmware_cfg.py`"
    for path in folder.glob("*/*.cfg"):
        profile = load_config(path).profiles[0]
        assert (profile.board.name, profile.mimo.scheme) == (path.parent.name, path.name[:3])
