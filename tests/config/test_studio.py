import pytest

from mmw_jcr.config import Mimo, load_config, load_profile
from mmw_jcr.errors import ConfigError


def test_log_gives_the_settings_at_the_last_start(samples):
    profile = load_profile(samples / "run_LogFile.txt")
    assert (profile.loops, profile.frames, profile.mimo) == (32, 8, Mimo.tdm([0, 2]))
    assert profile.start_frequency_hz == pytest.approx(77e9)
    assert profile.slope_hz_per_s == pytest.approx(29.982e12, rel=1e-5)
    assert (profile.idle_s, profile.frame_period_s) == pytest.approx((100e-6, 0.04))
    assert (profile.layout.lanes, profile.layout.q_first, profile.layout.interleaved) == (2, False, False)


@pytest.mark.parametrize("name", ["run.mmwave.json", "run.xml"])
def test_formats_agree(samples, name, caplog):
    assert load_profile(samples / name) == load_profile(samples / "run_LogFile.txt")
    assert ("TX masks 1, 4 are a guess" in caplog.text) == (name == "run.xml")


@pytest.mark.parametrize(
    ("slope", "board", "start_ghz", "warns"),
    [(621, None, 60, False), (100, None, 80, True), (100, "iwr6843aop", 60, False)],
)
def test_the_band_of_a_register_code(edited, caplog, slope, board, start_ghz, warns):
    path = edited("run_LogFile.txt", ("1435384036", "1491308089"), (",621,", f",{slope},"))
    assert load_profile(path, board).start_frequency_hz == pytest.approx(start_ghz * 1e9)
    assert ("--board" in caplog.text) == warns


def test_a_log_of_differing_captures_says_so(samples, edited, caplog):
    load_config(samples / "run_LogFile.txt")
    assert "different settings" not in caplog.text
    again = edited("run_LogFile.txt", ("8,64,8000000,0,512,0,", "8,64,8000000,0,512,0,\nAPI:SensorStart,0,"))
    assert load_profile(again).loops == 64
    assert "different settings" in caplog.text


def test_advanced_frames(edited):
    profiles = load_config(edited("run.mmwave.json", ("legacyFrameChirp", "advancedFrameChirp"))).profiles
    assert [(one.chirps, round(one.frame_period_s, 6)) for one in profiles] == [(16, 0.01), (32, 0.02)]
    call = "API:AdvancedFrameConfig,2,0," + "".join(
        f"0,0,{n},16,2000000,0,1,1,{n}000000," for n in (1, 2, 0, 0)
    )
    logged = load_config(
        edited("run_LogFile.txt", ("API:SensorStart", f"{call}0,0,\nAPI:SensorStart"))
    ).profiles
    assert [(one.chirps, round(one.frame_period_s, 6)) for one in logged] == [(16, 0.005), (32, 0.01)]


def test_setup_json_names_the_chip_and_finds_its_chirps_by_base_name(edited, tmp_path):
    setup = tmp_path / "x.setup.json"
    setup.write_text(r'{"configUsed": "C:\\ti\\RUN.mmwave.json", "mmWaveDevice": "iwr1443"}')
    with pytest.raises(ConfigError, match=r"put its RUN\.mmwave\.json"):
        load_config(setup)
    edited("run.mmwave.json")
    assert load_profile(setup).board.name == "iwr1443boost"


def test_cascades_are_refused(edited):
    with pytest.raises(ConfigError, match="2 chips"):
        load_config(edited("run.mmwave.json", ('"mmWaveDevices": [', '"mmWaveDevices": [{},')))
