"""However a file was saved, typed or pasted, it means the same."""

import codecs
import re
from dataclasses import replace

import pytest

from mmw_jcr.config import load_config, load_profile
from mmw_jcr.config.calibration import load_calibration
from mmw_jcr.config.documents import shipped
from mmw_jcr.config.formats.profile_toml import ProfileFile, to_document
from mmw_jcr.config.limits import MAX_CONFIG_BYTES
from mmw_jcr.errors import ConfigError
from mmw_jcr.sim import load_scene


def each_line(text, pattern):
    return "".join(pattern.format(line) + "\n" for line in text.splitlines()).encode()


SAVED = {
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 bare": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: f"% 5 µs… Größe\n{text}".encode("cp1252"),
    "shift-jis": lambda text: f"# 設定表\n{text}".encode("shift_jis"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "dos end": lambda text: text.rstrip().encode() + b"\x1a",
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "prompt": lambda text: each_line(text, "mmwDemo:/>{}"),
    **{
        mark: lambda text, mark=mark: each_line(text, f"{{}} {mark} it's 5") for mark in ("%", "#", "//", ";")
    },
    "code fence": lambda text: f"```text\n{text}```\n".encode(),
    "block comment": lambda text: f"/* one\ntwo */\n{text}".encode(),
}


@pytest.mark.parametrize("name", ["demo.cfg", "profile-v1.toml", "run.mmwave.json"])
@pytest.mark.parametrize("how", SAVED)
def test_same_result(samples, tmp_path, name, how):
    (tmp_path / name).write_bytes(SAVED[how]((samples / name).read_text()))
    found, plain = load_config(tmp_path / name), load_config(samples / name)
    assert (found.profiles, found.cfg_lines) == (plain.profiles, plain.cfg_lines)


@pytest.mark.parametrize(
    ("comment", "name", "encoding", "warned"),
    [("", "Стена", "cp1251", True), ("Стена", "wall", "cp1251", False), ("", "Стена", "utf-16", False)],
)
def test_a_name_in_a_code_page_is_warned_of(tmp_path, caplog, comment, name, encoding, warned):
    text = f'[[targets]]  # {comment}\nname = "{name}"\nposition_m = [0, 5]\n'
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    assert (load_scene(tmp_path / "a.toml").targets[0].name != name) == warned
    assert ("a.toml, line 2: the file is not UTF-8" in caplog.text) == warned


def test_a_board_that_cannot_have_run_the_file_is_warned_of(samples, caplog):
    load_config(samples / "demo.cfg", "awr1843aop")
    assert "board is wrong" not in caplog.text
    load_config(samples / "demo.cfg", "iwr6843isk")
    assert "iwr6843isk covers 57-64" in caplog.text
    load_config(samples / "demo.cfg", "awr2944evm")
    assert "awr2944evm gives only real ones" in caplog.text


@pytest.mark.parametrize(
    ("right", "wrong", "warning"),
    [
        ("rate_msps = 10.0", "rate_msps = 10000", "sample rate of 10000 Msps"),
        ("start_ghz = 77.0", "start_ghz = 77000", "covers 76-81"),
        ("slope_mhz_per_us = 29.982", "slope_mhz_per_us = 29982", "slope of 29982 MHz/us"),
        ("ramp_end_us = 33.0", "ramp_end_us = 0.033", "samples for 25.6 us"),
        ("period_ms = 50.0", "period_ms = 0.05", "7.68 ms of chirps"),
    ],
)
def test_a_value_in_the_wrong_unit_is_warned_of(tmp_path, caplog, right, wrong, warning):
    load_config(original := shipped("profiles") / "awr1843-tdm.toml")
    assert not caplog.text
    (path := tmp_path / "mine.toml").write_text(original.read_text().replace(right, wrong))
    load_config(path)
    assert warning in caplog.text


@pytest.mark.parametrize("load", [load_config, load_calibration])
def test_an_empty_file_is_called_empty(tmp_path, load):
    (path := tmp_path / "failed.json").write_bytes(codecs.BOM_UTF8 + b"\r\n")
    with pytest.raises(ConfigError, match=r"failed\.json is empty"):
        load(path)


@pytest.mark.parametrize(("bias", "words"), [("true", "not true or false"), ("600", "or equal to 100")])
def test_a_calibration_s_range_bias_is_checked(tmp_path, bias, words):
    (path := tmp_path / "mine.json").write_text(f'{{"board": "awr1843boost",\n"range_bias_m": {bias}}}')
    with pytest.raises(ConfigError, match=f"line 2: range_bias_m: .*{words}"):
        load_calibration(path)


def test_a_recording_stands_for_its_configuration(samples):
    folder = samples.parents[1] / "recording/samples/recording-v1"
    assert load_config(folder).profiles == load_config(folder / "recording.json").profiles


def test_a_scene_is_not_a_configuration():
    with pytest.raises(ConfigError, match="is a scene"):
        load_config(shipped("profiles") / "scenes/paper.toml")


def test_a_pasted_session_keeps_only_its_commands(samples, tmp_path):
    plain = load_config(samples / "demo.cfg")
    replies = "Ignored: Sensor is already stopped\n\rDone\n\r"
    (tmp_path / "a.txt").write_bytes(
        "".join(f"mmwDemo:/>{line}\n{replies}" for line in plain.cfg_lines).encode()
    )
    assert load_config(tmp_path / "a.txt").cfg_lines == plain.cfg_lines


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("profile-v1.toml", "idle_us = 8.02", "idle_us = 8,02", "decimals with a point"),
        ("profile-v1.toml", "idle_us = 8.02", 'idle_us = "8,02"', "decimals with a point"),
        ("profile-v1.toml", "gain_db", "gian_db", "did you mean gain_db"),
        ("profile-v1.toml", "loops = 16", "loops =", "Invalid value"),
        ("profile-v1.toml", "samples = 256", "samples = 99999999999", "less than or equal to 65536"),
        ("profile-v1.toml", "format_version = 1", "format_version = 3", "1 or 2; .* newer mmw-jcr"),
        ("profile-v1.toml", "rx = [0, 1, 2, 3]", "rx = [false, true]", "adc.rx.0: .*not true or false"),
        ("profile-v1.toml", "beacon_period = 0", "beacon_period = true", "not true or false"),
        ("subframes-v1.toml", "samples = 128", "samples = true", "not true or false"),
        ("subframes-v1.toml", "samples = 128", "samples = -128", "greater than 0"),
        ("run.mmwave.json", "29.982", "29,982", "decimals with a point"),
        ("run.mmwave.json", "numAdcSamples", "numAdcSampels", "did you mean numAdcSamples"),
        ("run.mmwave.json", "rlDevLaneEnable_t", "rlDevLaneEnabel_t", "did you mean rlDevLaneEnable_t"),
        ("run.mmwave.json", '"0x4"', '"four"', "not a usable number"),
        ("run.xml", "29.982", "29,982", "decimals with a point"),
        ("run_LogFile.txt", "0,621,0,256,10000,0,0,30,0,", "0,621,", "takes 14"),
    ],
)
def test_mistakes_name_file_and_line(samples, edited, name, old, new, words):
    line = (samples / name).read_text().split(old)[0].count("\n") + 1
    with pytest.raises(ConfigError, match=rf"{re.escape(name)}, line {line}: .*{words}"):
        load_config(edited(name, (old, new)))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"% x\n" * (MAX_CONFIG_BYTES // 4 + 1), "over the limit of 2 MiB"),
        (bytes(range(256)), "binary data"),
        (b"[ramp]\na = [" + b"1," * 100_000, "100000 lines and values"),
        (b"sensorStop", "no profileCfg"),
        (b'{"a":' * 50_000, "nesting too deep"),
        (b"[ramp]\na = " + b"[" * 50_000, "line 2"),
        (b"[ramp]\n" + b"a." * 50_000 + b"a = 1", "too deep"),
        (b'{"ramp": 1, "ramp": 2}', "given twice"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entities"),
        (b"ar1.ProfileConfig(0, START, 100)", "depends on START"),
    ],
    ids=range(10),
)
def test_other_files_are_refused(tmp_path, content, words):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(ConfigError, match=words):
        load_config(tmp_path / "file")


def test_frame_size_is_limited():
    with pytest.raises(ConfigError, match="bytes a frame are over the limit of 67108864"):
        replace(load_profile("awr1843-tdm"), samples=4096, loops=1000)


@pytest.mark.parametrize(
    ("toml", "cfg"), [("profile-v1.toml", "demo.cfg"), ("subframes-v1.toml", "subframes.cfg")]
)
def test_version_1_documents(samples, toml, cfg):
    assert load_config(samples / toml).profiles == load_config(samples / cfg).profiles


@pytest.mark.parametrize("path", sorted(shipped("profiles").glob("*.toml")), ids=lambda path: path.stem)
def test_documents_load_back(path):
    profile = load_profile(path.stem)
    assert ProfileFile.model_validate(to_document(profile)).build("again") == profile
