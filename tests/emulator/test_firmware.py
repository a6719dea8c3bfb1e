"""The emulated firmware against literal dialogues, and against what the dialects meant it to send."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.config import ChirpTable, Mimo, load_board, load_config, load_profile
from mmw_jcr.device import compile_profile
from mmw_jcr.device.firmware.table import firmwares_for
from mmw_jcr.emulator.chips import CHIPS, chip_of
from mmw_jcr.emulator.firmware.base import Assertion
from mmw_jcr.emulator.firmware.table import IMAGES
from mmw_jcr.emulator.settings import RampRegisters, atoi, tens_of_ns
from mmw_jcr.emulator.transmission import Silicon
from mmw_jcr.errors import ConfigError
from mmw_jcr.link.pilot.plan import PilotPlan, with_pilots

FIRMWARE_CFG = Path(__file__).resolve().parents[2] / "firmware_cfg"


class Board:
    """A firmware image with a radio that only notes what it is told to send."""

    def __init__(self, firmware="sdk3", board="awr1843boost", sign=-1):
        image = IMAGES[firmware]
        self.firmware, self.sending = (
            image(Silicon(load_board(board), chip_of(load_board(board)), sign), self),
            (),
        )

    def start(self, sending, *, lvds):
        self.sending, self.lvds = sending, lvds

    framing = False

    def stop(self, *, wait):
        self.sending = ()

    def say(self, *lines):
        """The answer to the last line. The others must be accepted."""
        for line in lines[:-1]:
            assert "Done" in (answer := self.firmware.answer(line)), (line, answer)
        return self.firmware.answer(lines[-1]).removesuffix("mmwDemo:/>")


SDK3 = compile_profile(load_profile("awr1843-tdm"))
SHORT_DDM = replace(load_profile("awr2944-ddm"), loops=20)
STUDIO = compile_profile(load_profile("awr1843-tdm"), "studio")


def test_numbers_are_truncated_as_in_c():
    ramp = RampRegisters.read(
        ["0", "77", "7", "6", "8.03", "0", "14970880", "70", "1", "256", "5209", "0", "0", "158"],
        CHIPS["AWR1843"],
    )
    assert (ramp.start, ramp.slope, ramp.ramp_end, ramp.phase, ramp.gain_db) == (
        1435384035,
        1449,
        802,
        (0, 28, 57),
        30,
    )
    assert (atoi("0x1f"), atoi("junk"), atoi("12.9"), tens_of_ns("junk")) == (0, 0, 12, 0)


@pytest.mark.parametrize(
    ("lines", "answer"),
    [
        (["flushCfg"], "Done\n\r"),
        ([""], ""),
        (["% note"], "Skipped\n\r"),
        (["FlushCfg"], "'FlushCfg' is not recognized as a CLI command\n\r"),
        (["bpmCfg -1 0 0 1"], "'bpmCfg' is not recognized as a CLI command\n\r"),
        (["adcCfg 2\t1"], "Error: Invalid usage of the CLI command\n\rError -1\n\r"),
        (["sensorStop"], "Ignored: Sensor is already stopped\n\rDone\n\r"),
        (SDK3, "Debug: Init Calibration Status = 0xffe\n\rDone\n\r"),
        ([*SDK3, "sensorStart"], "Ignored: Sensor is already started\n\rDone\n\r"),
        ([*SDK3, SDK3[5]], "Ignored: This command is not allowed after sensor has started\n\rDone\n\r"),
        (
            [*SDK3, "sensorStop", "queryDemoStatus"],
            "Sensor State: 3\n\rData port baud rate: 921600\n\rDone\n\r",
        ),
        ([*SDK3, "sensorStop", "sensorStart 0"], "Done\n\r"),
        ([*SDK3[:7], *[SDK3[7]] * 5], "Error -1\n\r"),
        ([line.replace("77.0", "85.0") for line in SDK3], "Error -1\n\r"),
        ([line.replace("0 0 0 0 0 4", "0 0 0 0 0 0") for line in SDK3], "Error -1\n\r"),
    ],
)
def test_the_sdk3_demos_words(lines, answer):
    assert Board().say(*lines) == answer


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([SDK3[7]], "DFE Output Mode is Frame or Advanced Frame"),
        ([line for line in SDK3 if "calibData" not in line], "Full configuration must be provided"),
        ([line for line in SDK3 if "cfarCfg -1 1" not in line], "Full configuration must be provided"),
        ([*SDK3, "sensorStop", "sensorStart"], "provided no configuration"),
        ([*SDK3, "sensorStop", "clutterRemoval -1 0", "sensorStart 0"], "partial configuration"),
        ([*SDK3, *SDK3[:-1], "sensorStart 0"], "complete new configuration"),
        (["sensorStart 1"], "Reconfig is not supported"),
    ],
)
def test_the_sdk3_demos_refusals(lines, words):
    answer = Board().say(*lines)
    assert words in answer and answer.endswith("\n\rError -1\n\r")


def test_a_resumed_demo_ignores_new_rf_values_and_asserts_on_new_channels():
    board = Board()
    board.say(*SDK3, "sensorStop", SDK3[7].replace(" 256 ", " 128 "), "sensorStart 0")
    assert board.sending[0].profile.samples == 256
    with pytest.raises(Assertion, match="Exception: "):
        board.say(*(line.replace("channelCfg 15", "channelCfg 3") for line in SDK3))


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("guiMonitor -1 0 0 0 0 0 0", -50),
        ("adcCfg 2", -51),
        ("adcCfg 2 0", -52),
        ("sensorStart 1", -53),
        ("sensorStop", -54),
        ("lvdsStreamCfg -1 1 1 0", -55),
        ("profileCfg 0 75 7 6 33 0 0 30 0 256 10000 0 0 30", 36),
        ("profileCfg 0 77 7 6 30 0 0 30 0 256 10000 0 0 30", 41),
        ("profileCfg 0 77 7 6 33 5376 0 30 0 256 10000 0 0 30", 43),
        ("profileCfg 0 80.5 7 6 33 0 0 30 0 256 10000 0 0 30", 46),
        ("profileCfg 0 77 7 6 33 0 0 30 0 256 13000 0 0 30", 49),
        ("profileCfg 0 77 7 6 33 0 0 30 0 256 10000 0 0 31", 52),
        ("chirpCfg 0 0 2 0 0 0 0 1", 63),
        ("chirpCfg 0 0 0 460000000 0 0 0 1", 64),
        ("chirpCfg 0 0 0 0 0 0 5 1", 69),
        ("chirpCfg 0 0 0 0 0 0 0 8", 71),
        ("frameCfg 0 3 64 0 50 1 0", 75),
        ("frameCfg 0 2 256 0 50 1 0", 77),
        ("frameCfg 0 2 64 0 2000 1 0", 79),
        ("frameCfg 0 2 64 0 7 1 0", 80),
        ("frameCfg 0 2 64 0 50 3 0", 81),
        ("frameCfg 0 2 64 0 50 2 0.2", 82),
    ],
)
def test_studio_answers_with_codes_on_the_offending_line(line, code):
    assert Board("studio").say(*STUDIO[:-1], line) == f"Error {code}\n\r"


def test_studio_keeps_its_frame_while_running():
    board = Board("studio")
    assert board.say(*STUDIO, "frameCfg 0 2 64 0 50 1 0") == "Error 83\n\r"
    assert board.say("profileCfg 0 77 7 6 33 0 0 30 0 128 10000 0 0 30") == "Error 48\n\r"


def test_the_ddm_demos_phases_are_tis():
    board = Board("ddm", "awr2944evm", sign=1)
    assert board.say(*compile_profile(load_profile("awr2944-ddm"))).endswith("Done\r\n")
    assert board.sending[0].table.phase_codes()[:6].T.tolist() == [
        [0, 0, 0, 0, 0, 0],
        [0, 32, 0, 32, 0, 32],
        [0, 53, 43, 32, 21, 11],
        [0, 43, 21, 0, 43, 21],
    ]


def test_an_advanced_chirp_is_step_plus_table_and_every_parameter_is_needed():
    lines = compile_profile(SHORT_DDM, "tdm")
    board = Board("tdm", "awr2944evm", sign=1)
    assert board.say(*(line for line in lines if not line.startswith("LUTDataCfg 3"))) == "Error -1\r\n"
    board.say(*lines[:-1], "advChirpCfg 8 0 0 1 90 0 0 0 0 0 32 1 0 0 0 0", "LUTDataCfg 8 45", "sensorStart")
    assert board.sending[0].table.phase_codes()[:5, 1].tolist() == [8, 24, 40, 56, 8]


@pytest.mark.parametrize(
    "path", sorted(FIRMWARE_CFG.glob("*/*.cfg")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_each_shipped_file_starts_its_firmware_and_both_readers_agree(path):
    config, board = load_config(path), Board(path.stem.split("-")[-1], path.parent.name)
    assert "Done" in board.say(*config.cfg_lines) and board.lvds
    heard, read = board.sending[0], config.profiles[0]
    assert replace(heard.profile, mimo=read.mimo) == read
    assert np.array_equal(heard.table.phase_codes(), ChirpTable.plain(read).phase_codes())


def sent(profile, firmware, table, sign):
    board = Board(firmware, profile.board.name, sign)
    assert "Done" in board.say(*compile_profile(profile, firmware, table, shifter_sign=sign))
    heard = board.sending[0]
    offset_hz = (
        heard.table.frequency_offset_hz + heard.profile.start_frequency_hz - profile.start_frequency_hz
    )
    assert np.array_equal(heard.table.enable, table.enable)
    assert np.array_equal(heard.table.backoff_db * table.enable, table.backoff_db * table.enable)
    assert np.abs(offset_hz - table.frequency_offset_hz).max() <= profile.board.frequency_step_hz
    return ((heard.table.phase_codes() - table.phase_codes() + 32) % 64 - 32) * table.enable


def symbol(profile, ramp, seed):
    chance, plain = np.random.default_rng(seed), ChirpTable.plain(profile)
    tx = plain.enable.shape[1]
    points = chance.integers(0, 64, tx) / 64 * (profile.board.phase_steps == 64)
    return replace(
        plain,
        phase_cycles=(plain.phase_cycles + points + ramp * np.arange(profile.chirps)[:, None]) * plain.enable,
        backoff_db=plain.backoff_db + chance.integers(0, 21, tx),
        frequency_offset_hz=np.full(profile.chirps, chance.uniform(0, 5e6)),
    )


@given(st.integers(0, 3), st.integers(0, 999), st.sampled_from([-1, 1]))
def test_any_symbol_in_quarters_reaches_the_air_exactly(quarters, seed, sign):
    bpm = replace(load_profile("awr1843-tdm"), loops=32, mimo=Mimo.ddm((0, 2), 2))
    for profile, firmware, ramp in (
        (load_profile("awr1843-ddm"), "studio", quarters / 4),
        (SHORT_DDM, "tdm", quarters / 4),
        (load_profile("awr1642-bpm"), "sdk3", quarters % 2 / 2),
        (bpm, "sdk3", quarters % 2 / 2),
    ):
        assert not sent(profile, firmware, symbol(profile, ramp, seed), sign).any()


@given(st.integers(0, 191), st.integers(0, 999), st.sampled_from([-1, 1]), st.booleans())
def test_any_doppler_ramp_reaches_the_air_within_one_code(bins, seed, sign, stepped):
    profile = load_profile("awr2944-ddm")
    table = symbol(profile, bins / 192, seed)
    assert np.abs(sent(profile, "ddm", table.quantised(profile.board) if stepped else table, sign)).max() <= 1


WORDS = st.sampled_from(["-1", "0", "1", "2", "3", "4", "15", "64", "511", "1e99", "-9999999999", "x", "0.5"])


@pytest.mark.parametrize(
    ("firmware", "name"), [("sdk3", "awr1642-bpm"), ("studio", "awr1843-ddm"), ("tdm", "awr2944-link")]
)
@given(changes=st.lists(st.tuples(st.integers(0, 32), st.integers(1, 16), WORDS), max_size=3))
def test_no_mistyped_number_breaks_the_emulator(firmware, name, changes):
    profile = load_profile(name)
    board, lines = (
        Board(firmware, profile.board.name),
        [line.split() for line in compile_profile(profile, firmware)],
    )
    for row, column, word in changes:
        words = lines[row % len(lines)]
        words[column % len(words)] = word
    with suppress(Assertion):  # a real demo hangs on some sizes, too
        assert all(board.firmware.answer(" ".join(words)).endswith("mmwDemo:/>") for words in lines)


def with_line(lines, new):
    """``lines`` with ``new`` in the stead of the line that has the same command and first argument."""
    return [new if line.split()[:2] == new.split()[:2] else line for line in lines]


def test_the_iwr6843aop_demo_names_itself_and_has_no_bpm():
    board = Board("sdk3", "iwr6843aop")
    assert "Platform                : xWR68xx_AOP\n\r" in board.say("version")
    assert "not recognized" in board.say("bpmCfg -1 0 0 1")


@pytest.mark.parametrize(("reset", "starts"), [(0, False), (3, False), (2, True)])
def test_an_advanced_chirp_table_does_not_wrap(reset, starts, caplog):
    lines = compile_profile(replace(SHORT_DDM, mimo=Mimo.ddm((0, 1, 2, 3), 8), loops=4), "tdm")[:-1]
    board = Board("tdm", "awr2944evm", sign=1)
    table = [f"advChirpCfg 10 0 0 0 0 0 0 0 {reset} 1 400 2 0 0 0 0", "LUTDataCfg 10 0 90"]
    assert board.say(*lines, *table, "sensorStart").endswith("Done\r\n") == starts
    assert ("error 313" in caplog.text) != starts
    assert not starts or board.sending[0].table.phase_codes()[:5, 3].tolist() == [0, 16, 0, 16, 0]


@pytest.mark.parametrize(
    ("name", "board", "frame"),
    [
        ("awr1843-tdm", "awr1843boost", "0 2 8"),  # 8 Doppler bins, but the CFAR spans 12
        ("awr1843-tdm", "awr1843boost", "0 2 80"),  # 256 x 128 cells
        ("iwr6843-tdm", "iwr6843isk", "0 2 50"),  # no multiple of 4
        ("iwr6843-tdm", "iwr6843isk", "0 2 64"),  # the cube alone fills the memory
        ("awr1642-bpm", "awr1642boost", "0 1 96"),
    ],
)
def test_a_demo_hangs_on_a_frame_that_it_cannot_process(name, board, frame):
    lines = compile_profile(load_profile(name, board), "sdk3")
    with pytest.raises(Assertion):
        Board("sdk3", board).say(*with_line(lines, f"frameCfg {frame} 0 50 1 0"))


@pytest.mark.parametrize(
    ("name", "board", "firmware"),
    [
        ("awr1843-tdm", "awr1843boost", "sdk3"),
        ("awr1843-tdm", "awr1843aop", "sdk3"),
        ("iwr6843-tdm", "iwr6843isk", "sdk3"),
        ("iwr6843-tdm", "iwr6843aop", "sdk3"),
        ("awr1642-bpm", "awr1642boost", "sdk3"),
        ("awr1642-bpm", "awr1843boost", "sdk3"),
        ("awr2944-ddm", "awr2944evm", "tdm"),
        ("awr2944-ddm", "awr2944evm", "ddm"),
    ],
)
def test_whatever_the_driver_compiles_starts(name, board, firmware):
    started, profile = 0, load_profile(name, board)
    for loops in (1, 2, 3, 4, 8, 9, 16, 20, 32, 50, 60, 64, 80, 96, 128):
        try:
            lines = compile_profile(replace(profile, loops=loops, frame_period_s=0.1), firmware)
        except ConfigError:
            continue
        assert "Done" in Board(firmware, board).say(*lines)
        started += 1
    assert started >= 5


@pytest.mark.parametrize("name", ["awr1642-link", "awr1843-link", "iwr6843-link", "awr2944-link"])
def test_every_link_symbol_reaches_the_air(name):
    """Each Doppler step with each point, and each delay, on every firmware of the board."""
    for firmware in firmwares_for(load_profile(name).board):
        plan = PilotPlan(with_pilots(load_profile(name), firmware))
        pairs = plan.doppler_steps * len(plan.points)
        symbols = [
            plan.make(plan.delays[n % len(plan.delays)], *divmod(n % pairs, len(plan.points)))
            for n in range(max(pairs, len(plan.delays)))
        ]
        for table in map(plan.table, symbols):
            assert not sent(plan.profile, firmware, table.quantised(plan.profile.board), -1).any()
        listener = compile_profile(plan.profile, firmware, plan.listening(firmware))
        assert "Done" in Board(firmware, plan.profile.board.name).say(*listener)


@pytest.mark.parametrize(
    ("board", "ramp"),
    [
        ("awr1843boost", "77 3 2 9 0 0 100 1 64 11000 0 0 30"),
        ("iwr6843isk", "60 7 3 24 0 0 166 1 256 12500 0 0 24"),
    ],
)
def test_a_short_chirp_and_a_low_gain_that_ti_ships_are_accepted(board, ramp):
    assert Board("studio", board).say(*STUDIO[:5], f"profileCfg 0 {ramp}") == "Done\n\r"


def test_tis_sub_frame_file_starts_unless_its_chirps_must_fit_the_lanes(shared):
    lines = load_config(shared / "field-data/cfg/xwr18-sdk3-subframes.cfg").cfg_lines
    lacking = ["calibData 0 0 0", "lvdsStreamCfg -1 0 0 0", "extendedMaxVelocity -1 0", "analogMonitor 0 0"]
    lines = [*lines[:-1], *lacking, "sensorStart"]  # SDK 3.5 demands these
    assert "Done" in Board().say(*lines)
    assert Board().say(*lines[:-1], "lvdsStreamCfg -1 0 1 0", "sensorStart") == "Error -1\n\r"
