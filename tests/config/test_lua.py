"""mmWave Studio's Lua scripts, and small slips in the other formats."""

import json
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.config import Mimo, load_config, load_profile
from mmw_jcr.config.formats.lua_constants import ScriptFollower
from mmw_jcr.config.formats.lua_syntax import parse_lua
from mmw_jcr.config.formats.lua_values import Unknown
from mmw_jcr.errors import ConfigError
from tests.config.test_format_table import MMWAVELINK


def printed(text):
    heard = []
    follower = ScriptFollower(
        Path("x"), lambda name, values, *_: heard.extend(values) if name == "print" else None, {}
    )
    follower.follow(parse_lua(text, Path("x")))
    return [Unknown() if isinstance(value, Unknown) else value for value in heard]


def test_the_sample(samples):
    profile = load_profile(samples / "run.lua")
    assert (profile.board.name, profile.shape, profile.mimo) == (
        "awr1843boost",
        (32, 4, 256),
        Mimo.tdm([0, 2]),
    )
    assert (profile.idle_s, profile.frame_period_s, profile.frames) == pytest.approx((8.03e-6, 0.04, 8))
    assert profile.range_resolution_m == pytest.approx(0.1953, abs=1e-4)
    assert (profile.layout.lanes, profile.layout.q_first) == (2, False)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("print(1 + 2 * 3 ^ 2, -2 ^ 2, 2 ^ 3 ^ 2, 2 ^ -1, 7 - 2 - 1)", [19, -4, 512, 0.5, 4]),
        ("print(-7 % 3, 7 // 2, 0x10 | 1 << 2, '1' + 1, 'a' .. 1)", [2, 3, 20, 2, "a1"]),
        ("print(0 and 1, nil or 2, not 0, 1 == '1', true == 1)", [1, 2, False, False, False]),
        ("a, b = 1, 2; a, b = b, a; do local a = 5 end print(a, b)", [2, 1]),
        ("t = {4, 5, x = {y = 6}}; t[#t + 1] = 7; print(t.x.y, t.z, unpack(t))", [6, None, 4, 5, 7]),
        ("s = 0 for i = 5, 1, -2 do s = s + i end repeat s = s + 1 until s > 11 print(s)", [12]),
        ("function f(n) if n < 2 then return 1 end return n * f(n - 1) end print(f(5))", [120]),
        ("o = {v = 3} function o:get() return self.v end print(o:get())", [3]),
        ("a = 1 --[==[ a = 2 ]] \n ]==] b = [[--]] print(a, b)", [1, "--"]),
        ("a = 1 if io.read() then a = 2 end print(a)", [Unknown()]),
        ("a = 1 for i = 1, 1e9 do a = a + 1 end print(a)", [Unknown()]),
        ("a = 0 for i = 1, 5 do if x then break end a = a + 1 end print(a)", [Unknown()]),
        ("function f() if x then return 1 end return 2 end print(f())", [Unknown()]),
        ("t = {1} t[x] = 2 print(t[1], 1 / 0, 9 ^ 9 ^ 9, os.execute('exit'))", [Unknown()] * 4),
    ],
)
def test_values(text, values):
    assert printed(text) == values


@given(
    st.recursive(
        st.integers(0, 99).map(str),
        lambda inner: st.tuples(
            inner, st.sampled_from("+-*"), inner, st.sampled_from(["{}", "({})", "-({})"])
        ).map(lambda parts: parts[3].format(" ".join(parts[:3]))),
        max_leaves=7,
    )
)
def test_arithmetic_agrees_with_python(text):
    assert printed(f"print({text})") == [eval(text)]


WORDS = (
    "a b 1 '' nil = == , . .. : ( ) { } [ ] # - ^ and if then else end for in do while function return local"
)


@given(st.lists(st.sampled_from([*WORDS.split(), "a =", "a(", "ipairs(", "math.max("]), max_size=12))
def test_any_words_give_a_result_or_a_clean_error(words):
    with suppress(ConfigError):
        assert printed(f"print(7); {' '.join(words)}")[0] == 7


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2 ^ 8", "io.read()", "line 15: argument 14 of ProfileConfig is not a number"),
        ("8, LOOPS", "8, LOPS", "line 22: argument 4 of FrameConfig depends on LOPS"),
        ("29.982", "29,982", "line 15: .*has 19 arguments"),
        ("\nar1.FrameConfig", "\nar1.FrameConfg", "line 22: .*did you mean FrameConfig"),
        ("TX_ORDER = { 0, 2 }", "TX_ORDER = { 0, 2", "line 4: ',' should come before 'LOOPS'"),
        ("ar1.ProfileConfig", "ar1.ProfileConfig_mult", "line 15: .*cascade"),
        ("2 ^ 8", "(" * 60 + "1" + ")" * 60, "line 2: the nesting is over the limit"),
        ("2 ^ 8", "1+" * 5000 + "1", "line 2: .*computes too much"),
        ("LOOPS = ", "function f() f() end f() LOOPS = ", "line 4: .*computes too much"),
        ("LOOPS = ", "for i = 1, 999 do for j = 1, 999 do end end LOOPS = ", "line 4: .*computes too much"),
    ],
    ids=range(10),
)
def test_mistakes_name_their_line(edited, old, new, words):
    with pytest.raises(ConfigError, match=words):
        load_config(edited("run.lua", (old, new)))


def test_the_board_answers_for_the_part_number(edited):
    choice = """_, fuse = ar1.ReadRegister(0xFFFFE214, 0, 31)
if fuse == 1 then partId = 1642 else partId = 1843 end
if partId == 1843 then ar1.FrameConfig(0, 1, 0, 4, 40, 0, 1) end
while true"""
    path = edited("run.lua", ("while true", choice))
    with pytest.raises(ConfigError, match=r"line 25: whether FrameConfig is called .* give --board"):
        load_config(path)
    assert load_profile(path, "awr1843aop").loops == 4


def test_the_real_script_agrees_with_its_transcription(shared, caplog):
    folder = shared / "field-data/short-frames/half-missing"
    script, cfg = (load_profile(folder / name) for name in ("1843_config_debug_task3.lua", "radar.cfg"))
    assert (script.shape, script.mimo, script.frames) == ((3, 4, 128), Mimo.tdm([1, 0, 2]), 1000)
    assert script.range_resolution_m == pytest.approx(cfg.range_resolution_m, rel=1e-3)
    assert "line 88: the radar is told to use four LVDS lanes" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (" 256 ", " 256q ", "line 8: argument 10 of profileCfg is '256q', which is read as 256"),
        ("15 5 0", "15 5 0 0", "line 5: channelCfg has 4 arguments"),
        ("-1 0 1 1 1", "-1 0 1 1 1 0", "line 7: adcbufCfg has 6 arguments"),
        ("0 1 16", "0 1 16.5", "line 11: argument 3 of frameCfg is 16.5, read as 16"),
    ],
)
def test_slips_are_read_with_a_warning(edited, samples, caplog, old, new, words):
    assert load_profile(edited("demo.cfg", (old, new))) == load_profile(samples / "demo.cfg")
    assert caplog.text.count(words) == 1


def test_a_spare_argument_in_the_middle_is_refused(edited):
    with pytest.raises(ConfigError, match="line 8: profileCfg has 15 arguments"):
        load_profile(edited("demo.cfg", ("57.14", "57 14")))


def test_a_fractional_code_names_its_own_line(tmp_path, caplog):
    (tmp_path / "config.txt").write_text(MMWAVELINK.replace("=621", "=621.4"))
    assert load_profile(tmp_path / "config.txt").slope_hz_per_s == pytest.approx(29.982e12, rel=1e-4)
    assert "line 12: argument 8 of ProfileConfig is 621.4, read as 621" in caplog.text


def test_one_device_as_an_object(samples, tmp_path):
    document = json.loads((samples / "run.mmwave.json").read_text())
    (tmp_path / "one.json").write_text(json.dumps(document | {"mmWaveDevices": document["mmWaveDevices"][0]}))
    assert load_profile(tmp_path / "one.json") == load_profile(samples / "run.mmwave.json")


def test_inspect_takes_a_capture_s_folder(cli, samples, tmp_path):
    (tmp_path / "setup.lua").write_text((samples / "run.lua").read_text())
    (tmp_path / "adc_data_Raw_0.bin").write_bytes(bytes(16))
    found = cli("inspect", tmp_path, "--json").json
    assert (found["slope_hz_per_s"], found["sample_rate_hz"]) == pytest.approx((29.982e12, 10e6), rel=1e-4)
    assert found["azimuth_resolution_deg"] == pytest.approx(14.32, abs=0.01)  # 2 / 8 radians
    assert found["elevation_resolution_deg"] is None


def test_an_empty_scene_gets_a_warning(tmp_path, caplog):
    from mmw_jcr.sim import load_scene

    load_scene("road")
    assert not caplog.text
    (tmp_path / "scene.toml").write_text("")
    load_scene(tmp_path / "scene.toml")
    assert "only noise" in caplog.text
