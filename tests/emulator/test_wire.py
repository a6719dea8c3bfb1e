"""The emulator as somebody else's driver sees it: a serial port and UDP, byte for byte."""

import socket
import sys

import pytest
import serial

from mmw_jcr.device import compile_profile
from mmw_jcr.emulator import Emulator
from mmw_jcr.errors import ConfigError, DeviceError

MODES = "5a a5 03 00 06 00 01 02 01 02 03 1e aa ee"
START = "5a a5 05 00 00 00 aa ee"


@pytest.fixture
def wires(emulator):
    kit = emulator(pty=False, sampler=lambda sending, index: b"\x01\x02\x03\x04" * 4096)
    to = kit.connection
    with (
        serial.serial_for_url(to.port, timeout=30) as port,
        socket.socket(type=socket.SOCK_DGRAM) as control,
        socket.socket(type=socket.SOCK_DGRAM) as samples,
    ):
        for udp, number in ((control, to.config_port), (samples, to.data_port)):
            udp.bind((to.host, number))
            udp.settimeout(30)

        def say(line):
            port.write(line)
            return port.read_until(b"mmwDemo:/>")

        def ask(request=None):
            if request:
                control.sendto(bytes.fromhex(request), to.card_address)
            reply, source = control.recvfrom(99)
            assert source != to.card_address  # the real card answers from another port, too
            return reply.hex(" ")

        yield say, ask, samples


def test_echo_line_ends_and_no_type_ahead(wires):
    say, _, _ = wires
    assert say(b"flushCfg\n") == b"flushCfg\nDone\n\rmmwDemo:/>"
    assert say(b"flushCfg\rsensorStop\r") == b"flushCfg\r\nDone\n\rmmwDemo:/>"
    assert say(b"\n") == b"\nmmwDemo:/>"
    assert b"\nPlatform                : xWR18xx\n\r" in say(b"version\n")


def test_the_cards_replies(wires):
    _, ask, _ = wires
    assert ask("5a a5 09 00 00 00 aa ee") == "5a a5 09 00 00 00 aa ee"
    assert ask("5a a5 0e 00 00 00 aa ee") == "5a a5 0e 00 02 04 aa ee"
    assert ask("5a a5 0b 00 06 00 be 05 35 0c 00 00 aa ee") == "5a a5 0b 00 00 00 aa ee"
    assert ask(MODES) == "5a a5 03 00 00 00 aa ee"
    assert ask(MODES.replace("01 02 01", "01 07 01")) == "5a a5 03 00 01 00 aa ee"


def one_frame(wires, small, modes):
    say, ask, _ = wires
    ask(modes), ask(START)
    for line in compile_profile(small(frames=1, rx=(0,), samples=256, loops=16)):
        assert b"Done" in say(line.encode() + b"\n")
    assert ask() == "5a a5 0a 00 00 01 aa ee"


def test_a_frame_comes_in_the_packets_of_a_real_card(wires, small):
    one_frame(wires, small, MODES)
    packets = [wires[2].recv(2000) for _ in range(12)]
    assert [len(packet) for packet in packets] == [1466] * 11 + [378]
    assert [packets[n][:10].hex(" ") for n in (0, 1, 11)] == [
        "01 00 00 00 00 00 00 00 00 00",
        "02 00 00 00 b0 05 00 00 00 00",
        "0c 00 00 00 90 3e 00 00 00 00",
    ]


def test_a_card_set_to_four_lanes_adds_junk(wires, small):
    one_frame(wires, small, MODES.replace("01 02 01", "01 01 01"))
    assert wires[2].recv(2000)[10:26] == b"\x01\x02\x03\x04\xff\xff\xff\xff" * 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"dca": ("192.0.2.1", 4096)}, "only loopback"),
        ({"board": "awr2243boost"}, "no command line"),
        ({"firmware": "ddm"}, "runs sdk3 or studio"),
    ],
)
def test_refusals_come_before_any_socket(settings, message):
    with pytest.raises(ConfigError, match=message):
        Emulator(**settings)


def test_the_card_takes_the_short_form_of_command_0b(wires):
    assert wires[1]("5a a5 0b 00 04 00 be 05 35 0c aa ee") == "5a a5 0b 00 00 00 aa ee"


def test_a_booting_board_is_deaf_and_then_prints_its_banner(emulator):
    kit = emulator(pty=False, boot_s=0.5)
    with serial.serial_for_url(kit.connection.port, timeout=30) as port:
        port.write(b"\n")
        port.read_until(b"mmwDemo:/>")
        kit.reset()
        port.write(b"sensorStop\n")
        stars = b"*" * 42 + b"\n\r"
        assert port.read_until(b":/>") == stars + b"xWR18xx MMW Demo 03.05.00.04\n\r" + stars + b"mmwDemo:/>"
    assert kit.lines == []


@pytest.mark.parametrize("firmware", ["sdk3", "studio"])
def test_a_triggered_stop_needs_one_more_pulse(emulator, small, firmware):
    kit = emulator(firmware=firmware, pty=False, external_trigger=True)
    with serial.serial_for_url(kit.connection.port, timeout=30) as port:

        def say(line):
            port.write(line.encode() + b"\n")
            return port.read_until(b"mmwDemo:/>")

        assert all(b"Done" in say(line) for line in compile_profile(small(trigger="hardware"), firmware))
        if firmware == "studio":
            assert b"Done" in say("sensorStop") and b"Error 83" in say("frameCfg 0 2 4 0 10 2 0")
            assert kit.sending
            return
        port.timeout = 0.3
        assert b"Done" not in say("sensorStop") and kit.sending
        port.timeout = 30
        kit.sync_in()
        assert port.read_until(b"mmwDemo:/>").endswith(b"Done\n\rmmwDemo:/>") and not kit.sending


@pytest.mark.skipif(sys.platform != "linux", reason="other systems share ports by other rules")
def test_a_recorder_can_share_the_cards_port_but_a_second_emulator_cannot(emulator):
    address = emulator().connection.card_address
    with socket.socket(type=socket.SOCK_DGRAM) as recorder:
        recorder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        recorder.bind(address)  # the kernel's rule is the same for a socket that binds every address
    with pytest.raises(DeviceError, match="another one running"):
        emulator(dca=address)
