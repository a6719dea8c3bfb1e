"""Every configuration in the field data."""

import json
from dataclasses import replace

import pytest

from mmw_jcr.cli.commands.convert import convert
from mmw_jcr.config import Mimo, load_config, load_profile
from mmw_jcr.config.formats.studio import read_card_layout
from mmw_jcr.errors import ConfigError

BOARDS = {
    "awr2944p": "awr2944pevm",
    "awr2944-1tx": "awr2944pevm",  # its channelCfg has that chip's five arguments
    "awr2944": "awr2944evm",
    "xwrl1432": "iwrl1432boost",
    "xwrl6432": "iwrl6432boost",
    "xwr14": "iwr1443boost",
    "xwr16": "awr1642boost",
    "xwr18aop": "awr1843aop",
    "xwr18": "awr1843boost",
    "xwr68aop": "iwr6843aop",
    "xwr68ods": "iwr6843ods",
    "xwr68": "iwr6843isk",
}


@pytest.fixture
def field(shared):
    return shared / "field-data"


def supported(field):
    return sorted((field / "cfg").glob("*.cfg"))


def test_every_cfg_loads_on_its_board(field):
    assert len(supported(field)) == 41
    for path in supported(field):
        config = load_config(path)
        assert config.profiles[0].board.name == next(
            BOARDS[key] for key in BOARDS if path.name.startswith(key)
        )
        assert not any(config.findings(index)[0] for index in range(len(config.profiles))), path.name


def test_figures_agree_with_the_visualizer_and_with_independent_arithmetic(field):
    files = json.loads((field / "cfg" / "expected.json").read_text())["files"]
    assert len(files) > 15
    for name, listed in files.items():
        profile = load_profile(field / "cfg" / name)
        at_start = profile.centre_frequency_hz / profile.start_frequency_hz  # TI's wavelength is the start's
        ours = {
            "range_resolution_m": profile.range_resolution_m,
            "max_range_m": 0.8 * profile.max_range_m,
            "max_velocity_m_s": profile.max_velocity_mps * at_start,
            "velocity_resolution_m_s": profile.velocity_resolution_mps * at_start,
            "frame_period_ms": profile.frame_period_s * 1e3,
        }
        for key, value in listed["header"].items():
            assert ours[key] == pytest.approx(value, rel=0.032), (name, key)
        for key, rejected in listed.get("rejected", {}).items():
            assert ours[key] == pytest.approx(rejected["from_commands"], rel=0.003), (name, key)


@pytest.mark.parametrize(
    ("name", "mimo"),
    [
        ("xwr16-sdk1-bpm", Mimo.ddm([0, 1], 2)),
        ("xwr68-sdk3-bpm", Mimo.ddm([0, 2], 2)),
        ("awr2944p-ddm-ethernet", Mimo.ddm([0, 2, 3, 1], 6)),
        ("xwr18aop-ddm-custom-firmware", Mimo.ddm([0, 1, 2], 4)),
        ("awr2944-tdm-tx134", Mimo.tdm([0, 2, 3])),
    ],
)
def test_schemes(field, name, mimo):
    assert load_profile(field / "cfg" / f"{name}.cfg").mimo == mimo


def test_subframes(field):
    shapes = [profile.shape for profile in load_config(field / "cfg" / "xwr16-sdk2-subframes.cfg").profiles]
    assert shapes == [(32, 4, 240), (32, 4, 960), (128, 4, 104), (64, 4, 416)]


def test_lua_argument_order_agrees_with_its_project_s_xml(field):
    cfg, xml = (
        load_profile(field / "cfg" / "xwr68-hash-comments.cfg"),
        load_profile(field / "studio" / "studio-config.xml"),
    )
    assert replace(cfg, layout=xml.layout, frame_period_s=xml.frame_period_s) == xml
    assert (xml.board.name, xml.shape, xml.frames) == ("iwr6843isk", (32, 4, 256), 100)


@pytest.mark.parametrize(
    ("name", "shape", "sampling", "slope", "period_s", "lanes"),
    [
        ("awr2243-bpm-tdm.mmwave.json", (264, 4, 256), "complex", 80, 0.04, 4),
        ("awr2243-mmwaveconfig.txt", (384, 4, 256), "complex2x", 99.987, 0.02, 4),
        ("indoor.mmwave.json", (255, 4, 256), "complex", 42.003, 0.03, 4),
        ("indoor.setup.json", (255, 4, 256), "complex", 42.003, 0.03, 4),
        ("real-only_LogFile.txt", (128, 4, 128), "real", 29.982, 0.05, 2),
        ("studio-config.xml", (32, 4, 256), "complex", 46.892, 0.03333, 2),
    ],
)
def test_studio_files(field, name, shape, sampling, slope, period_s, lanes):
    profile = load_profile(field / "studio" / name)
    assert (profile.shape, profile.sampling, profile.layout.lanes) == (shape, sampling, lanes)
    assert (profile.slope_hz_per_s / 1e12, profile.frame_period_s) == pytest.approx(
        (slope, period_s), rel=1e-4
    )


def test_studio_bpm(field):
    pattern = load_profile(field / "studio" / "awr2243-bpm-tdm.mmwave.json").mimo.pattern
    assert [(one.tx, one.phase_cycles) for one in pattern] == [
        ((0, 2), (0, 0)),
        ((0, 2), (0, 0.5)),
        ((1,), (0,)),
    ]


@pytest.mark.parametrize(("name", "lanes"), [("dca1000-cli-full.json", 2), ("dca1000-cli-minimal.json", 4)])
def test_card_files(field, name, lanes):
    path = field / "studio" / name
    assert read_card_layout(path) == {"lanes": lanes, "reordered": True, "offset_binary": False}
    with pytest.raises(ConfigError, match="no chirp data"):
        load_config(path)


@pytest.mark.parametrize("kind", ["toml", "cfg"])
def test_convert_keeps_every_configuration(field, tmp_path, kind):
    studio = [path for path in sorted((field / "studio").iterdir()) if "dca1000" not in path.name]
    for path in supported(field) + studio:
        convert(str(path), tmp_path / f"out.{kind}", force=True)
        before, after = load_config(path).profiles, load_config(tmp_path / f"out.{kind}").profiles
        assert len(after) == len(before)
        for old, new in zip(before, after, strict=True):
            if kind == "cfg":  # which has no place for lanes, and reads the period through float32
                assert new.frame_period_s == pytest.approx(old.frame_period_s, rel=3e-7)
                layout = new.layout.model_copy(update={"lanes": old.layout.lanes})
                new = replace(new, layout=layout, frame_period_s=old.frame_period_s)
            assert new == old, path.name
