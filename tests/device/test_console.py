import socket
import threading
from contextlib import closing, suppress
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from serial.tools.list_ports_common import ListPortInfo

from mmw_jcr.config import load_profile
from mmw_jcr.device import compile_profile
from mmw_jcr.device.board_control import BoardControl
from mmw_jcr.device.firmware.identity import Identity
from mmw_jcr.device.firmware.table import Firmware
from mmw_jcr.device.uart import ports
from mmw_jcr.device.uart.console import Console, check_line
from mmw_jcr.device.uart.replies import Reply
from mmw_jcr.emulator import Faults
from mmw_jcr.errors import ConfigError, DeviceError


@pytest.mark.parametrize(
    ("received", "message"),
    [
        (b"'foo' is not recognized as a CLI command\n\r", "another firmware or SDK release"),
        (b"Error: Invalid usage of the CLI command\n\rError -1\n\r", "wrong number of arguments"),
        (b"Ignored: This command is not allowed after sensor has started\n\rDone\n\r", "not allowed"),
        (b"Error 41\n\r", "ADC window ends after the ramp"),
        (b"Error -50\n\r", "Studio CLI firmware has no such command"),
        (b"Error -203227134\r\n", "error -203227134"),
    ],
)
def test_a_refusal_is_quoted_and_explained(received, message):
    with pytest.raises(DeviceError, match=f"refused 'foo 1'.*{message}"):
        Reply.parse("foo 1", b"foo 1\n" + received + b"mmwDemo").check()


@given(st.lists(st.tuples(st.integers(0, 40), st.sampled_from([0, 1, 27, 127, 128, 255]))))
def test_unprintable_bytes_anywhere_do_not_change_a_reply(strays):
    received = bytearray(b"sensorStop\nIgnored: already\n\rDone\n\rmmwDemo")
    for place, byte in strays:
        received.insert(place, byte)
    assert Reply.parse("sensorStop", bytes(received)) == Reply(
        "sensorStop", "sensorStop", ("Ignored: already",), 0, False
    )


@pytest.mark.parametrize(
    "line",
    [
        "ldoBypass 3",
        " LDOBYPASS 0",
        "LdoBypassConfig 1 0",
        "a\nldoBypass 3",
        "a\rb",
        "é",
        "x" * 255,
        "1 " * 41,
    ],
)
def test_lines_that_never_reach_a_board(line):
    with pytest.raises(ConfigError):
        check_line(line)


@pytest.mark.parametrize(
    ("board", "firmware", "found"),
    [
        ("awr1642boost", "sdk3", "awr1642boost"),
        ("awr1843aop", "sdk3", "awr1843aop"),
        ("awr1843aop", "studio", "awr1843boost"),
        ("iwr6843aop", "sdk3", "iwr6843aop"),
        ("iwr1443boost", "studio", "iwr1443boost"),
        ("awr2944evm", "tdm", "awr2944evm"),
        ("awr2944evm", "ddm", "awr2944evm"),
    ],
)
def test_board_and_firmware_are_identified_through_noise(emulator, board, firmware, found):
    # On a pseudo-terminal, the baud rate has to be found as well.
    kit = emulator(board, firmware, faults=Faults(stray_bytes=True))
    sensor = BoardControl.connect(replace(kit.connection, firmware=None))
    sensor.console.close()
    assert (sensor.identity.board.name, sensor.identity.firmware) == (found, firmware)


def test_the_wrong_firmware_is_named(emulator):
    with pytest.raises(DeviceError, match="runs the SDK 3 demo, not the Studio CLI"):
        BoardControl.connect(replace(emulator().connection, firmware="studio"))


@pytest.fixture
def scripted():
    """A port that gives the next of these answers to each line."""

    def serve(server, answers):
        with server, server.accept()[0] as client, client.makefile("rb") as lines, suppress(OSError):
            for _ in lines:
                client.sendall(answers.pop(0) if answers else b"")

    def start(*answers, timeout_s=10.0, **settings):
        server = socket.create_server(("127.0.0.1", 0))
        threading.Thread(target=serve, args=(server, list(answers)), daemon=True).start()
        return closing(Console(f"socket://127.0.0.1:{server.getsockname()[1]}", timeout_s, **settings))

    return start


WAKE = b"\nmmwDemo:/>"


def test_a_line_spoiled_by_stray_bytes_is_sent_again(scripted):
    spoiled = b"~flushCfg\n'~flushCfg' is not recognized as a CLI command\n\rmmwDemo:/>"
    with scripted(WAKE, spoiled, b"flushCfg\nDone\n\rmmwDemo:/>", character_delay_s=0.001) as console:
        console.open((115_200,))
        assert console.command("flushCfg").code == 0


def test_old_prompts_and_answers_are_not_taken_for_this_one(scripted):
    late = WAKE + b"sensorStop\nDone\n\rmmwDemo:/>adcCfg 2 9\nError -52\n\rmmwDemo:/>"
    with scripted(WAKE, late) as console:
        console.open((115_200,))
        assert console.ask("adcCfg 2 9").code == -52


def test_a_start_that_hangs_times_out(scripted):
    with scripted(WAKE, b"sensorStart\nDebug: Init Calibration Status = 0xffe\n\r", timeout_s=2.0) as console:
        console.open((115_200,))
        with pytest.raises(DeviceError, match=r"did not answer 'sensorStart'.*0xffe.*reset"):
            console.command("sensorStart")


def test_a_waiting_bootloader_is_recognised(scripted):
    with (
        scripted(*[b"CCCC"] * 4, timeout_s=2.0) as console,
        pytest.raises(DeviceError, match=r"bootloader.*SOP"),
    ):
        console.open()


def test_an_absent_port(tmp_path):
    with pytest.raises(DeviceError, match="cannot open the serial port"):
        Console(str(tmp_path / "ttyACM0")).open()


def for_release(lines, identity, demo_lines=()):
    return identity.firmware.image.for_release(lines, identity, demo_lines)


def test_lines_follow_the_sdk_release():
    lines = ["profileCfg 0", "cfarCfg 1", "calibData 0 0 0", "lvdsStreamCfg -1 0 1 0", "sensorStart"]
    older = Identity("xWR18xx", Firmware.SDK3, (3, 4, 0, 3), {})
    assert for_release(lines, older) == lines[:2] + lines[3:]
    own = for_release(
        lines, older, ["profileCfg 9", "ldoBypass 1", "LdoBypassConfig 1", "cfarCfg 2", "sensorStart"]
    )
    assert own == ["profileCfg 0", "cfarCfg 2", *lines[3:]]
    with pytest.raises(DeviceError, match="SDK 2"):
        for_release(lines, replace(older, sdk_version=(2, 1)))


@pytest.mark.parametrize("board", ["iwr6843isk", "iwr6843aop"])
@pytest.mark.parametrize("platform", ["xWR68xx", "xWR64xx", "xWR68xx_AOP"])
def test_bpm_cfg_follows_the_demo_and_not_the_board(board, platform):
    lines = compile_profile(load_profile("iwr6843-tdm", board), "sdk3", platform=platform)
    assert ("bpmCfg -1 0 0 1" in lines) == (platform == "xWR68xx")
    assert Identity(platform, Firmware.SDK3, (3, 6), {}).board.name.endswith("aop") == platform.endswith(
        "AOP"
    )


def test_the_ddm_demo_gets_the_cfar_arguments_of_its_release(scripted):
    line = "cfarCfg -1 1 3 16 0 0 1 15 0 7 0 1"
    answers = [f"{line}\nError -1\r\nmmwDemo:/>".encode(), f"{line} 0\nDone\r\nmmwDemo:/>".encode()]
    with scripted(WAKE, *answers) as console:
        console.open((115_200,))
        assert Firmware.DDM.image.send(console, line).check().line == f"{line} 0"


def test_a_release_that_wants_five_channel_arguments_gets_them(scripted):
    refusal = b"channelCfg 15 7 0\nError: Invalid usage of the CLI command\nError -1\r\nmmwDemo:/>"
    with scripted(WAKE, refusal, b"channelCfg 15 7 0 0 0\nError -7\r\nmmwDemo:/>") as console:
        console.open((115_200,))
        with pytest.raises(DeviceError, match="refused 'channelCfg 15 7 0 0 0'"):
            BoardControl(console, Identity("AWR2X44P", Firmware.TDM, (4, 7), {})).configure(
                ["channelCfg 15 7 0"]
            )


def usb(device, usb_id, description="n/a", serial="A", location=None):
    info = ListPortInfo(device, skip_link_detection=True)
    (info.vid, info.pid), info.description, info.serial_number, info.location = (
        usb_id,
        description,
        serial,
        location,
    )
    return info


XDS110, CP2105, FTDI = (0x0451, 0xBEF3), (0x10C4, 0xEA70), (0x0451, 0xFD03)


@pytest.mark.parametrize(
    ("plugged", "expected"),
    [
        (
            [
                usb("COM3", XDS110, "XDS110 Class Auxiliary Data Port"),
                usb("COM9", XDS110, "Application/User UART"),
            ],
            "COM9",
        ),
        (
            [usb("/dev/ttyACM10", XDS110), usb("/dev/ttyACM9", XDS110), usb("/dev/ttyUSB0", FTDI)],
            "/dev/ttyACM9",
        ),
        ([usb("COM4", CP2105, "Standard COM Port"), usb("COM5", CP2105, "Enhanced COM Port")], "COM5"),
    ],
)
def test_the_command_port_is_found_by_usb_id(monkeypatch, plugged, expected):
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: plugged)
    assert ports.find_port() == expected


@pytest.mark.parametrize(
    ("plugged", "message"),
    [
        ([usb("COM1", FTDI), usb("COM2", (None, None))], "no radar board"),
        ([usb("a0", XDS110, location="1-1:1.0"), usb("a2", XDS110, location="1-2:1.0")], "a0.*a2.*--port"),
    ],
)
def test_no_board_or_several(monkeypatch, plugged, message):
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: plugged)
    with pytest.raises(DeviceError, match=message):
        ports.find_port()
