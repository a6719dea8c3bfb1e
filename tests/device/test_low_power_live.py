"""The xWRL boards: the emulated firmware has the real traps, and the driver avoids each."""

import sys
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import serial

from mmw_jcr.adc import unpack
from mmw_jcr.config import load_config, load_profile
from mmw_jcr.device import Firmware, LiveRadar, compile_profile
from mmw_jcr.device.board_control import BoardControl
from mmw_jcr.device.firmware.low_power import LowPowerDemo
from mmw_jcr.dsp import detect
from mmw_jcr.emulator.firmware.base import Assertion
from mmw_jcr.errors import ConfigError, DeviceError
from mmw_jcr.sim import Body, Scene, SimulatedRadar
from tests.emulator.test_firmware import Board

SAMPLES = Path(__file__).parents[1] / "config" / "samples"
RING = 2**23
L5, L6 = (compile_profile(load_profile(name)) for name in ("iwrl6432-bpm", "awrl6844-tdm"))
BY_NAME = [*(line for line in L6[:-1] if "antGeometry" not in line), "antGeometryBoard xWRL6844EVM", L6[-1]]
needs_baud_rates = pytest.mark.skipif(
    sys.platform != "linux", reason="only a pseudo-terminal has a baud rate"
)


@pytest.fixture(autouse=True)
def unpaced(monkeypatch):
    """The emulator loses no characters, and the pause after each would make these tests slow."""
    monkeypatch.setattr(LowPowerDemo, "character_delay_s", 0.0)


def short(name, board=None):
    return replace(load_profile(name, board), samples=64, loops=16, bursts=16, frame_period_s=0.01)


class TestTheTraps:
    def test_a_literal_exchange(self, emulator):
        with serial.serial_for_url(emulator("iwrl6432boost", pty=False).connection.port, timeout=30) as port:
            port.write(b"channelCfg 7 3 0\n")
            assert port.read_until(b"mmwDemo:/>") == b"channelCfg 7 3 0\n\nDone\r\n\nmmwDemo:/>"

    def test_a_failed_start_ends_in_done(self):
        board = Board("lsdk5", "iwrl6432boost")
        answer = board.say(*L5[:-1], "chirpTimingCfg 6 30 0 300 60", L5[-1])
        assert answer.startswith("Error: ") and answer.endswith("\nDone\r\n\n") and not board.sending

    def test_a_second_configuration_of_the_xwrl6432_gives_no_frames(self):
        board = Board("lsdk5", "iwrl6432boost")
        assert board.say(*L5) == "Done\r\n\n" and board.lvds
        assert board.say("sensorStop 0", *L5) == "Done\r\n\n" and not board.lvds

    def test_a_stop_forgets_the_geometry_which_can_be_named_only_once(self):
        board = Board("lsdk6", "awrl6844evm")
        assert board.say(*BY_NAME) == "Done\r\n\n" and board.sending
        assert "not fully defined" in board.say("sensorStop 0", L6[-1]) and not board.sending
        assert "Error -1" in board.say(BY_NAME[-2])

    @pytest.mark.parametrize("line", ["lowPowerCfg 1", "factoryCalibCfg 0 0 40 0 0x1000"])
    def test_sleep_or_a_low_flash_offset_leaves_the_board_deaf(self, line):
        with pytest.raises(Assertion):
            Board("lsdk5", "iwrl6432boost").say(*L5[:-1], line, L5[-1])


@pytest.mark.parametrize(
    ("name", "board", "modes", "resets"),
    [
        ("iwrl6432-bpm", "iwrl6432boost", "01 01 01 02 01 1e", 2),
        ("awrl6844-tdm", "awrl6844evm", "01 02 01 02 03 1e", 1),
    ],
)
def test_two_runs_give_the_simulators_bytes_and_the_target(emulator, name, board, modes, resets):
    scene = Scene(targets=(Body.at(4.0, 20.0, 1.0, rcs_m2=0.1),))
    profile, kit = short(name), emulator(board, scene=scene)
    with LiveRadar(profile, replace(kit.connection, firmware=None), frames=2, ring_bytes=RING) as radar:
        runs = [[frame.data for frame in radar] for _ in range(2)]
    assert runs[0] == runs[1] == [frame.data for frame in SimulatedRadar(profile, scene, frames=2)]
    target = max(detect(unpack(runs[0][0], radar.profile), radar.profile), key=lambda one: one.snr_db)
    assert (target.range_m, target.velocity_mps) == pytest.approx((4.0, 1.0), abs=0.1)
    assert np.degrees(target.azimuth_rad) == pytest.approx(20, abs=2)
    assert bytes.fromhex(f"5aa503000600{modes}aaee") in kit.card_commands
    assert kit.card_commands.count(bytes.fromhex("5aa502000000aaee")) == resets


def test_the_driver_does_not_believe_done_after_a_failed_start(emulator):
    board = BoardControl.connect(emulator("awrl6844evm").connection)
    with closing(board.console), pytest.raises(DeviceError, match=r"sensorStart.*not fully defined"):
        board.configure([line for line in L6 if "antGeometry" not in line])
        board.start()


def test_a_cfg_that_names_its_geometry_gets_a_reset_for_each_run(emulator, tmp_path):
    lines = [line for line in compile_profile(short("awrl6844-tdm")) if "antGeometry" not in line]
    (tmp_path / "own.cfg").write_text("\n".join([BY_NAME[-2], *lines, "sensorStop 0"]))
    with LiveRadar(
        tmp_path / "own.cfg", emulator("awrl6844evm").connection, frames=1, ring_bytes=RING
    ) as radar:
        assert [len(list(radar)) for _ in range(2)] == [1, 1]


def test_the_geometry_of_an_older_release_is_sent_in_the_form_that_the_board_takes(emulator):
    kit = emulator("awrl6844evm")
    with closing((board := BoardControl.connect(kit.connection)).console):
        board.configure(
            Firmware.LSDK6.image.adopt(load_config(SAMPLES / "low-power-6844.cfg").cfg_lines).lines
        )
        board.start()
    assert "antGeometryTX 2 2 2 0 0 0 0 2 0 0 0 0 0 0 0 0" in kit.lines and kit.starts == 1


@needs_baud_rates
def test_a_board_that_was_left_at_the_high_speed_is_found_and_reset_by_command(emulator, monkeypatch):
    kit = emulator("iwrl6432boost")
    monkeypatch.setattr(kit._card, "_reset_radar", lambda: None)
    with serial.Serial(kit.connection.port, 115_200, timeout=30) as port:
        port.write(b"baudRate 1250000\n")
        port.read_until(b"1250000\n\n")
        assert port.read(2) == b"\x00\xfe"  # "Done" at the new speed
    with LiveRadar(short("iwrl6432-bpm"), kit.connection, frames=1, ring_bytes=RING) as radar:
        assert len(list(radar)) == 1
    assert "sensorWarmRst" in kit.lines


def test_a_users_lines_are_made_safe():
    script = Firmware.LSDK5.image.adopt(
        [
            "sensorStop 0",
            "guiMonitor 2 1 0",
            "lowPowerCfg 1",
            "adcLogging 1 0",
            "baudRate 1250000",
            "sensorStart 0 0 0 0",
        ]
    )
    assert script.lines == [
        "guiMonitor 0 0 0",
        "adcLogging 1 0 2 0 0",
        "lowPowerCfg 0",
        "sensorStart 0 0 0 0",
    ]
    assert len(script.notes) == 3


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("iwrl6432-bpm", {"adc_bits": 16}, "12 bits"),
        ("iwrl6432-bpm", {"samples": 250}, "multiple of 4"),
        ("iwrl6432-bpm", {"trigger": "hardware"}, "only one frame"),
        ("awrl6844-tdm", {"loops": 256, "bursts": 256}, "16384"),
        ("awrl6844-tdm", {"idle_s": 2e-6, "ramp_end_s": 12e-6, "samples": 64}, "19.1 us"),
    ],
)
def test_what_would_hang_or_garble_is_refused(name, changes, words):
    with pytest.raises(ConfigError, match=words):
        compile_profile(replace(load_profile(name), **changes))


def test_real_configurations_start_and_both_readers_agree(shared):
    paths = sorted((shared / "field-data").glob("*/*wrl*.cfg"))
    for config in map(load_config, paths):
        read = config.profiles[0]
        board = Board("lsdk5", read.board.name)
        assert board.say(*Firmware.LSDK5.image.adopt(config.cfg_lines).lines) == "Done\r\n\n" and board.lvds
        heard = board.sending[0].profile
        assert replace(heard, board=read.board, calibration=read.calibration, mimo=read.mimo) == read
    assert len(paths) >= 4
