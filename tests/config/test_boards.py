import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr import Body, ConfigError, Scene, SimulatedRadar, load_profile, open_source, unpack
from mmw_jcr.config import BOARDS, load_board
from mmw_jcr.config.boards import catalogue
from mmw_jcr.config.boards.board import FIELD_CHECKS
from mmw_jcr.config.boards.board_file import board_document, build_board
from mmw_jcr.config.boards.infer import board_named
from mmw_jcr.config.calibration import Calibration, Channel

BENCH = Path(__file__).parent / "samples" / "board-v1.toml"
SCENE = "[[targets]]\nposition_m = [{x}, {y}]\nrcs_m2 = 1.0\n"


def test_version_1():
    board = load_board(BENCH)
    assert (board.name, board.chip, board.based_on) == ("bench", "AWR1843", "awr1843boost")
    assert board.tx_positions == ((0, 0), (2, 0), (4, 0))
    assert (board.tx_signs, board.rx_signs) == ((1, 1, -1), (1, -1, 1, -1))
    assert board.frequency_step_hz == pytest.approx(53.644, abs=1e-3)
    assert pickle.loads(pickle.dumps(board)) == board


@pytest.mark.parametrize("name", catalogue.SHIPPED_BOARDS)
def test_each_shipped_board(name):
    board = load_board(name.upper())
    assert board.name == board.based_on == name
    assert build_board(json.loads(json.dumps(board_document(board))), "other", {}, "here") == board
    assert board_named(name) == (name if name in BOARDS else None)


def test_every_board_file_is_in_the_table():
    files = Path(catalogue.__file__).parent.glob("*.toml")
    assert {path.stem for path in files} == set(catalogue.SHIPPED_BOARDS)


def test_a_chip_brings_its_limits(tmp_path):
    (tmp_path / "two.toml").write_text(
        'chip = "iwr6843"\ntx_positions = [[0, 0]]\nrx_positions = [[0, 0], [0.5, 0]]'
    )
    board = load_board(tmp_path / "two.toml")
    assert (board.name, board.chip, board.tx_signs, board.rx_signs) == ("two", "IWR6843", (1,), (1, 1))
    assert board.frequency_step_hz == pytest.approx(40.233, abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tx_signs", "tx_sings", "line 7: unknown key 'tx_sings'; did you mean tx_signs"),
        ("[1, 1, -1]", "[1, 1]", "line 7: tx_signs must be a list of 3"),
        ("[1, 1, -1]", "[1, 0, -1]", "line 7: each of tx_signs must be 1 or -1"),
        ("[0.5, 0.0]", "[0,5, 0]", "line 6: .*decimals with a point"),
        ("[0.5, 0.0]", "[nan, 0]", "line 6: .*finite"),
        ("awr1843boost", "awr1843", "line 4: based_on must be"),
        ('based_on = "awr1843boost"', "", "lacks chip"),
        ('based_on = "awr1843boost"', 'chip = "X1"', "lacks vco_bands_hz, synthesiser_hz"),
        ('name = "bench"', 'chip = "IWR6843"', "has the chip AWR1843"),
        ('name = "bench"', 'name = "a\\nsensorStart"', "one line"),
        ('name = "bench"', "vco_bands_hz = [[76, 81]]", "line 3: .*from 1e.09"),
        ("format_version = 1", "format_version = 2", "newer"),
    ],
)
def test_mistakes_are_named(edited, old, new, message):
    with pytest.raises(ConfigError, match=message):
        load_board(edited("board-v1.toml", (old, new)))


VALUES = st.recursive(
    st.integers(-2, 5) | st.floats() | st.booleans() | st.text(max_size=3), st.lists, max_leaves=6
)


@given(st.dictionaries(st.sampled_from([*FIELD_CHECKS, "format_version"]), VALUES, max_size=2))
def test_any_document_is_refused_or_loads_back(document):
    try:
        board = build_board({"based_on": "awr1843aop"} | document, "mine", BOARDS, "here")
    except ConfigError as error:
        assert str(error).startswith("here: ")
    else:
        assert build_board(board_document(board), "other", BOARDS, "here") == board


def test_a_profile_finds_its_board_from_its_own_folder(edited, samples, tmp_path):
    shutil.copy(BENCH, tmp_path / "mine.toml")
    profile = load_profile(edited("profile-v1.toml", ('"awr1843boost"', '"mine.toml"')))
    assert (
        profile
        == load_profile(samples / "profile-v1.toml", BENCH)
        == load_profile(samples / "profile-v2.toml")
    )
    assert profile.board.rx_signs == (1, -1, 1, -1)


def test_simulated_phases_follow_antennas_and_signs():
    profile = load_profile("awr1843-tdm", BENCH)
    frame = SimulatedRadar(profile, Scene(targets=(Body.at(4, 30),))).frame(0)
    spectrum = np.fft.fft(unpack(frame.data, profile)[:3])
    values = spectrum[:, :, np.abs(spectrum[0, 0]).argmax()]
    # At 30 degrees, half a wavelength adds a quarter cycle, and two wavelengths a whole one.
    by_tx = {0: [1, -1j, -1, 1j], 1: [1, -1j, -1, 1j], 2: [-1, 1j, 1, -1j]}
    assert values / values[0, 0] == pytest.approx(np.array([by_tx[tx] for tx in profile.mimo.tx]), abs=0.05)


def test_a_measured_channel_already_holds_its_signs():
    profile = load_profile("awr1843-tdm", BENCH)
    signs = np.array([[1, -1, 1, -1], [1, -1, 1, -1], [-1, 1, -1, 1]])
    assert Calibration(board="bench").responses(profile) == pytest.approx(signs)
    channels = [Channel(tx=t, rx=r, gain_db=0, phase_deg=90 - 90 * s) for (t, r), s in np.ndenumerate(signs)]
    assert Calibration(board="bench", channels=channels).responses(profile) == pytest.approx(signs)


def test_a_recording_opens_without_the_board_file(cli, tmp_path):
    shutil.copy(BENCH, "mine.toml")
    for name, x, y in (("ahead", 0, 4), ("aside", 2, 12**0.5)):
        Path("scene.toml").write_text(SCENE.format(x=x, y=y))
        flags = ("--board", "mine.toml", "--scene", "scene.toml", "--frames", 2)
        assert cli("simulate", "--config", "awr1843-tdm", *flags, "-o", name).code == 0
    Path("mine.toml").unlink()
    assert json.loads(Path("aside/recording.json").read_text())["format_version"] == 2
    assert cli("calibrate", "ahead", "--range", 4, "-o", "measured.json").code == 0
    for flags in ((), ("--calibration", "measured.json")):
        found = cli("process", "aside", "--jsonl", *flags).jsonl[0]["detections"]
        assert max(found, key=lambda one: one["snr_db"])["azimuth_deg"] == pytest.approx(30, abs=0.5)
    assert "board file" in cli("inspect", "aside/radar.cfg").err


def test_a_shipped_board_is_still_written_as_version_1(cli):
    assert cli("simulate", "--config", "awr1843-tdm", "--frames", 1, "-o", "a").code == 0
    header = json.loads(Path("a/recording.json").read_text())
    first = header["profiles"][0]
    assert (header["format_version"], first["format_version"], first["board"]) == (1, 1, "awr1843boost")


def test_version_2_recording():
    with open_source(Path(__file__).parents[1] / "recording" / "samples" / "recording-v2") as recording:
        assert recording.profile.board == load_board(BENCH)
        assert [bytes(frame.data) for frame in recording] == [b"\x03" * 192]


@pytest.mark.parametrize("config", ["demo.cfg", "subframes.cfg"])
def test_convert_keeps_the_board_or_says_that_it_cannot(cli, samples, config):
    assert cli("convert", samples / config, "--board", BENCH, "-o", "a.toml").code == 0
    assert load_profile("a.toml") == load_profile(samples / config, BENCH)
    assert "cannot hold the board" in cli("convert", samples / config, "--board", BENCH, "-o", "a.cfg").err


def test_replace_can_change_the_number_of_antennas():
    assert replace(load_board("awr1843boost"), tx_positions=[[0, 0]]).tx_signs == (1,)
