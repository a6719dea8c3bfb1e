from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mmw_jcr.config import BOARDS, Chirp, Mimo, advise, check, load_config, load_profile
from mmw_jcr.device import compile_profile, describe_profile
from mmw_jcr.errors import ConfigError

SHARING_A_FOLDER = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
CHIRPS = "chirpCfg 0 0 0 0 0 0 0 1\nchirpCfg 1 1 0 0 0 0 0 4"


def test_numbers_are_truncated_as_the_firmware_does(samples):
    profile = load_profile(samples / "demo.cfg")
    assert profile.start_frequency_hz == pytest.approx(1435384035 * 3.6e9 / 2**26, abs=1e-3)
    assert profile.slope_hz_per_s == pytest.approx(1449 * 48.279762e9, rel=1e-7)
    assert round(profile.idle_s * 1e8) == 802  # 8.03 loses a step in float32
    assert (profile.rx_gain_db, profile.shape, profile.mimo.tx) == (30, (32, 4, 256), (0, 2))


def test_other_firmware_s_commands_pass(samples, edited):
    names = "dynChirpCfg spiStreamCfg enetStreamCfg subDataFrameCfg dcaCfg doaCfg lowPowerCfg setProfileCfg"
    path = edited("demo.cfg", ("sensorStart", "".join(f"{name} 1 x\n" for name in names.split())))
    assert load_profile(path) == load_profile(samples / "demo.cfg")


def test_packed_back_off_and_phase(edited):
    path = edited("demo.cfg", ("57.14 0 0", "57.14 197121 14970880"), ("0 0 0 0 0 0 0 1", "0 0 0 0 0 0 0 7"))
    profile = load_profile(path, shifter_sign=1)
    assert profile.tx_backoff_db == (1, 2, 3)
    assert profile.mimo.pattern[0].phase_cycles == (0, 28 / 64, 57 / 64)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("57.14", "57,14", 8, "decimals with a point"),
        ("5209 0 0 158", "5209 0 158", 8, "13 arguments but takes 14"),
        ("profileCfg", "profilCfg", 8, "did you mean profileCfg"),
        ("frameCfg", "FrameCfg", 11, "did you mean frameCfg"),
        ("adcbufCfg", "adcBufCgf", 7, "did you mean adcbufCfg"),
        ("chirpCfg 1 1", "chirpCfg1 1", 10, "spaces"),
        ("chirpCfg 1 1", "* chirpCfg 1 1", 10, "not a comment mark"),
        ("channelCfg 15", "channelCfg 0xF", 5, "not a usable number"),
        ("channelCfg 15 5 0\n", "", 7, "channelCfg is missing"),
        ("adcbufCfg -1 0 1 1 1", "adcbufCfg -1 0 1 1", 7, "takes 5"),
        ("frameCfg 0 1 16 0 100 1 0", "frameCfg 0 1 16 0 256 100 1", 11, "argument 6"),
        ("frameCfg 0 1", "frameCfg 0 2", 11, "chirp 2, which is never defined"),
        ("chirpCfg 1 1 0", "chirpCfg 1 1 3", 11, "profile 3, which is never defined"),
        ("chirpCfg 1 1", "chirpCfg 1 4000000000", 10, "0 to 511"),
        ("frameCfg 0 1 16", "frameCfg 0 1 -16", 11, "whole number"),
        ("frameCfg 0 1 16", "frameCfg 0 1 60000", 11, "over the limit"),
        ("70 1 256", "nan 1 256", 8, "not a usable number"),
        ("Mode 1", "Mode 2", 4, "continuous wave"),
        ("guiMonitor -1 1 0 0 0 0 0", "bpmCfg -1 1 0 1", 12, "needs two TX"),
    ],
)
def test_mistakes_name_file_and_line(edited, old, new, line, words):
    with pytest.raises(ConfigError, match=rf"demo\.cfg, line {line}: .*{words}"):
        load_config(edited("demo.cfg", (old, new)))


@pytest.mark.parametrize(
    ("changes", "board", "guessed"),
    [
        ([("xWR18xx", "xWR18xx_AOP")], "awr1843aop", False),
        ([("0 77", "0 60")], "iwr6843isk", True),  # a header copied from another board's file
        ([("xWR18xx", "xWR64xx_AOP"), ("0 77", "0 60")], "iwr6843aop", False),
        ([("xWR18xx", "xWR16xx")], "awr1843boost", True),  # which has no TX2
        ([("xWR18xx", ""), ("15 5 0", "15 3 0"), ("0 0 0 4", "0 0 0 2")], "awr1642boost", True),
        ([("xWR18xx", ""), ("-1 0 1 1 1", "0 1 0 1")], "iwr1443boost", False),
        ([("16 0 100", "16 0 256 100"), ("adcCfg 2 1", "adcCfg 2 0")], "awr2944evm", False),
    ],
)
def test_board_is_inferred(edited, changes, board, guessed):
    config = load_config(edited("demo.cfg", *changes))
    assert (config.profiles[0].board.name, config.board_guessed) == (board, guessed)


@pytest.mark.parametrize("name", [name for name, board in BOARDS.items() if not board.is_low_power])
def test_a_comment_can_name_any_board(edited, name):
    start = "0 60" if "6843" in name else "0 77"
    changes = ("Platform:xWR18xx", f"Board: {name}"), ("0 77", start), ("0 0 0 4", "0 0 0 2")
    assert load_profile(edited("demo.cfg", *changes)).board.name == name


@pytest.mark.parametrize(
    ("samples_", "loops", "block"), [(256, 16, 8), (64, 16, 8), (512, 16, 4), (256, 5, 5)]
)
def test_threshold_zero_fills_the_adc_buffer(edited, samples_, loops, block):
    changes = ("-1 0 1 1 1", "-1 0 0 1 0"), (" 256 ", f" {samples_} "), ("0 1 16", f"0 1 {loops}")
    layout = load_profile(edited("demo.cfg", *changes)).layout
    assert (layout.chirps_per_block, layout.q_first) == (block, False)


def test_subframes_and_bpm(samples):
    first, second = load_config(samples / "subframes.cfg").profiles
    assert (first.mimo, first.samples, first.frame_period_s) == (Mimo.tdm([0, 2]), 64, pytest.approx(0.02))
    assert (second.mimo, second.samples) == (Mimo.ddm([0, 2], 2), 128)


def test_bursts_become_subframes(edited):
    profiles = load_config(
        edited("subframes.cfg", ("0 0 0 2 8 20 0 1 1 20", "0 0 0 1 8 5 1 2 1 20"))
    ).profiles
    assert [profile.mimo.tx for profile in profiles] == [(0,), (2,), (0, 2)]
    assert [profile.frame_period_s for profile in profiles] == pytest.approx([0.005, 0.015, 0.03])


def test_advanced_chirps(samples):
    profile = load_profile(samples / "advanced.cfg", shifter_sign=1)
    assert [chirp.phase_cycles[1] for chirp in profile.mimo.pattern] == [1 / 8, 3 / 8, 5 / 8, 7 / 8]
    assert (profile.chirps, profile.mimo.bands) == (64, {0: 0, 1: 1})
    assert load_profile(samples / "advanced.cfg").mimo.bands == {0: 0, 1: 3}


def test_ddm_through_four_profiles(edited):
    ramps = [
        f"profileCfg {n} 77 7 6 57 0 {word} 70 1 256 5209 0 0 30"
        for n, word in enumerate([0, 8404992, 32768, 8437760])
    ]
    chirps = [f"chirpCfg {n} {n} {n} 0 0 0 0 7" for n in range(4)]
    path = edited("demo.cfg", (CHIRPS, "\n".join(ramps + chirps)), ("frameCfg 0 1", "frameCfg 0 3"))
    assert load_profile(path, shifter_sign=1).mimo == Mimo.ddm([0, 1, 2], 4)


def test_chirps_that_differ(edited, caplog):
    profile = load_profile(edited("demo.cfg", ("1 1 0 0 0 0 0 4", "1 1 0 0 0 10 0 4")))
    assert profile.idle_s == pytest.approx(13.02e-6)
    assert "differ in idle_s" in caplog.text
    other = "profileCfg 1 77 7 6 57 0 0 30 1 256 5209 0 0 30\nchirpCfg 1 1 1"
    with pytest.raises(ConfigError, match="share no range axis"):
        load_profile(edited("demo.cfg", ("chirpCfg 1 1 0", other)))


def test_the_last_of_several_configurations_counts(samples, tmp_path, caplog):
    text = (samples / "demo.cfg").read_text()
    first = text.replace("sensorStart", "bpmCfgAdvanced 0 1 3\nsensorStart")
    (tmp_path / "two.cfg").write_text(first + text.replace("0 1 16", "0 1 32") + "sensorStop\nflushCfg\n")
    assert load_profile(tmp_path / "two.cfg") == replace(load_profile(samples / "demo.cfg"), loops=32)
    assert "several configurations" in caplog.text


def test_a_chirp_on_a_disabled_tx_is_a_problem(edited):
    (problem,) = load_config(edited("demo.cfg", ("15 5 0", "15 1 0"))).problems
    assert (problem.rule, problem.value, problem.limit) == ("tx_enabled", 5, 1)


def reloaded(lines, profile, folder):
    (folder / "made.cfg").write_text("\n".join(lines))
    return load_profile(folder / "made.cfg", profile.board)


@pytest.mark.parametrize(
    ("name", "mimo", "firmware"),
    [
        ("awr1642-bpm", None, "sdk3"),
        ("awr1843-tdm", None, "sdk3"),
        ("awr1843-tdm", Mimo.ddm([2, 0], 2), "sdk3"),
        ("awr1843-tdm", Mimo((Chirp(()),)), "studio"),
        ("awr1843-ddm", None, "studio"),
        ("awr1843-ddm", Mimo.ddm([1, 2], 3), "studio"),
        ("iwr6843-tdm", None, "sdk3"),
        ("awr2944-ddm", None, "ddm"),
        ("awr2944-ddm", None, "tdm"),
        ("awr2944-ddm", Mimo.ddm([3, 0, 1], 4), "ddm"),
        ("awr2944-ddm", Mimo.ddm([0, 1, 2, 3], 7), "ddm"),
    ],
)
def test_generated_files_load_back(tmp_path, name, mimo, firmware):
    profile = load_profile(name)
    profile = replace(profile, mimo=mimo or profile.mimo, loops=min(profile.loops, 16))
    assert reloaded(compile_profile(profile, firmware), profile, tmp_path) == profile


@SHARING_A_FOLDER
@given(
    name=st.sampled_from(["awr1843-tdm", "iwr6843-tdm", "awr2944-ddm"]),
    shift_hz=st.floats(0, 5e8),
    slope=st.floats(1e12, 60e12),
    idle=st.floats(2e-6, 5e-3),
    ramp_end=st.floats(20e-6, 100e-6),
    period=st.floats(1e-3, 1.3),
)
def test_any_register_values_load_back(tmp_path, name, shift_hz, slope, idle, ramp_end, period):
    base = load_profile(name)
    changes = {"slope_hz_per_s": slope, "idle_s": idle, "ramp_end_s": ramp_end, "frame_period_s": period}
    profile = replace(base, start_frequency_hz=base.start_frequency_hz + shift_hz, **changes).quantised()
    again = reloaded(describe_profile(profile), profile, tmp_path)
    assert again.frame_period_s == pytest.approx(profile.frame_period_s, rel=3e-7, abs=5.1e-9)  # float32
    assert replace(again, frame_period_s=profile.frame_period_s) == profile


@SHARING_A_FOLDER
@given(
    name=st.sampled_from(["demo.cfg", "subframes.cfg", "advanced.cfg", "profile-v1.toml", "run.mmwave.json"]),
    place=st.integers(0, 10_000),
    word=st.sampled_from(["", "0", "-1", "512", "1e11", "1e-9", "1,5", "[]"]) | st.text(max_size=4),
)
def test_any_changed_word_loads_or_is_refused_cleanly(samples, tmp_path, name, place, word):
    words = (samples / name).read_text().split(" ")
    words[place % len(words)] = word
    (tmp_path / name).write_text(" ".join(words), encoding="utf-8")
    with suppress(ConfigError):
        for profile in load_config(tmp_path / name).profiles:
            assert profile.max_range_m > 0 and profile.max_velocity_mps > 0
            assert all(problem.remedy for problem in check(profile) + advise(profile))
