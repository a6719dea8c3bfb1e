"""Hardware rules, and the commands that show and convert configurations."""

from dataclasses import replace

import pytest

from mmw_jcr.config import Mimo, advise, check, load_config, load_profile
from mmw_jcr.config.documents import shipped


@pytest.mark.parametrize("path", sorted(shipped("profiles").glob("*.toml")), ids=lambda path: path.stem)
def test_shipped_profiles_break_no_rule(path):
    assert check(load_profile(path)) == []


@pytest.mark.parametrize(
    ("name", "changes", "rule", "value", "limit"),
    [
        ("awr1843-tdm", {"start_frequency_hz": 80.5e9}, "band", 81.4894, 81),
        ("awr1843-tdm", {"start_frequency_hz": 76.9e9, "slope_hz_per_s": 90e12}, "band", 76.9, 77),
        ("awr1843-tdm", {"slope_hz_per_s": 110e12}, "slope", 110, 100),
        ("awr1843-tdm", {"ramp_end_s": 30e-6}, "adc_window", 31.6, 30),
        ("awr1843-tdm", {"sample_rate_hz": 13e6}, "sample_rate", 13, 12.5),
        ("awr2944-ddm", {"sampling": "complex", "idle_s": 30e-6}, "real_only", 20, 0),
        ("awr2944-ddm", {"sample_rate_hz": 37.5e6, "ramp_end_s": 20e-6}, "lvds", 27.3067, 27),
        ("awr1843-tdm", {"idle_s": 226e-6}, "frame_time", 50.028, 50),
        ("awr1843-tdm", {"frame_period_s": 8e-3}, "data_rate", 98.304, 85.6),
        ("awr1642-bpm", {"mimo": Mimo.ddm([0, 1], 4)}, "phase_shifter", 90, 0),
        ("awr1843-tdm", {"loops": 256}, "loops", 256, 255),
        ("awr1843-tdm", {"tx_backoff_db": (0, 21, 0)}, "tx_backoff", 21, 20),
        ("awr1843-tdm", {"frame_period_s": 2.0}, "frame_period", 2000, 1342),
    ],
)
def test_each_rule_gives_value_limit_and_remedy(name, changes, rule, value, limit):
    (problem,) = check(replace(load_profile(name), **changes))
    assert (problem.rule, problem.value, problem.limit) == (
        rule,
        pytest.approx(value, 1e-5),
        pytest.approx(limit),
    )
    assert problem.remedy in str(problem)


@pytest.mark.parametrize(
    ("name", "changes", "rule", "value", "limit"),
    [
        ("awr1843-tdm", {"start_frequency_hz": 79e9, "slope_hz_per_s": -10e12}, "demo_slope", -10, 0),
        ("awr2944-ddm", {"samples": 2100, "loops": 1, "ramp_end_s": 120e-6}, "adc_buffer", 16800, 16384),
        ("awr1843-tdm", {"samples": 64, "ramp_end_s": 13e-6, "idle_s": 1e-6}, "chirp_period", 14, 15),
        ("iwr6843-tdm", {"rx_gain_db": 24}, "rx_gain", 24, 30),
    ],
)
def test_a_limit_that_is_not_certain_stops_nothing(name, changes, rule, value, limit):
    profile = replace(load_profile(name), **changes)
    assert check(profile) == []
    assert (value, limit) in [
        pytest.approx((one.value, one.limit)) for one in advise(profile) if one.rule == rule
    ]


def test_too_many_tx_together():
    profile = load_profile("awr1843-ddm", "iwr1443boost")
    certain = replace(profile, board=replace(profile.board, inferred_limits=()))
    assert "tx_together" in {one.rule for one in advise(profile)} & {one.rule for one in check(certain)}


@pytest.mark.parametrize(("line", "broken"), [("", []), ("-1 0 0 0", []), ("-1 0 1 0", ["lvds"])])
def test_the_lanes_limit_only_a_file_that_streams(edited, line, broken):
    ramp = ("6 57.14 0 0 70 1 256 5209", "1 22 0 0 70 1 256 12500"), ("0 77 8.03", "0 77 2")
    path = edited("demo.cfg", *ramp, ("guiMonitor", f"lvdsStreamCfg {line}\n" * bool(line) + "guiMonitor"))
    assert [one.rule for one in load_config(path).findings(0)[0]] == broken


def test_firmware_limits_and_odd_codes_are_only_advice():
    base = load_profile("iwr6843-tdm")
    profile = replace(base, loops=128, slope_hz_per_s=1491 * base.board.slope_step_hz_per_s)
    assert check(profile) == []
    assert [problem.rule for problem in advise(profile)] == ["even_codes", "demo_memory"]


def test_inspect_gives_the_closed_forms(cli, samples):
    found = cli("inspect", samples / "run.mmwave.json", "--json").json
    light, slope = 299_792_458, 621 * 48.279762e9
    wavelength = light / (77e9 + slope * (6e-6 + 12.75e-6))
    assert found["range_resolution_m"] == pytest.approx(light * 10e6 / (2 * slope * 256))
    assert found["max_range_m"] == pytest.approx(light * 10e6 / (2 * slope))
    assert found["max_velocity_mps"] == pytest.approx(wavelength / (4 * 2 * 160e-6))
    assert found["velocity_resolution_mps"] == pytest.approx(wavelength / (2 * 64 * 160e-6))
    assert (found["frame_period_s"], found["frame_bytes"], found["problems"]) == (
        pytest.approx(0.04),
        262144,
        [],
    )


def test_inspect_lists_subframes(cli, samples):
    found = cli("inspect", samples / "subframes.cfg", "--json").json
    assert [one["frame_bytes"] for one in found["subframes"]] == [found["frame_bytes"], 32768]


def test_a_broken_rule_fails_only_when_strict(cli, edited):
    path = edited("demo.cfg", ("57.14", "50"))
    relaxed, strict = cli("inspect", path), cli("inspect", path, "--strict")
    assert (relaxed.code, strict.code) == (0, 2)
    assert "the end of sampling is 55.14 us, but the limit is 50 us; lengthen the ramp" in relaxed.out


def test_convert_never_replaces_its_input_and_others_only_by_force(cli, edited, tmp_path):
    path = edited("demo.cfg")
    text = path.read_text()
    assert "is an input" in cli("convert", path, "-o", "demo.cfg", "--force").err
    assert path.read_text() == text
    assert "--force" in cli("convert", "awr1843-ddm", "-o", path).err
    assert cli("convert", "awr1843-ddm", "-o", path, "--force").code == 0
    assert load_config(path).profiles == load_config("awr1843-ddm").profiles
    assert cli("convert", "paper", "-o", "paper.cfg").code == 2
    assert [one.name for one in tmp_path.iterdir()] == ["demo.cfg"]
