"""Why TI's command-line recorder cannot share a computer with the emulated card, and the edit that lets it.

The stand-in does what `ConnectRFDCCard_ConfigMode` in TI's source does. It has one port number, binds that
on 0.0.0.0 without SO_REUSEADDR, and sends to the same number at the card's address.
"""

import errno
import socket
import sys

import pytest

from mmw_jcr.errors import DeviceError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems share ports by other rules")

CARD, VERSION = "127.0.0.2", bytes.fromhex("5aa50e000000aaee")


@pytest.fixture
def recorder():
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.settimeout(30)
        yield udp


def test_it_cannot_bind_after_the_card(emulator, recorder):
    with pytest.raises(OSError) as refusal:
        recorder.bind(("0.0.0.0", emulator(dca=(CARD, 0)).connection.card_address[1]))
    assert refusal.value.errno == errno.EADDRINUSE


def test_the_card_cannot_bind_after_it_and_on_another_port_it_hears_itself(emulator, recorder):
    recorder.bind(("0.0.0.0", 0))
    port = recorder.getsockname()[1]
    with pytest.raises(DeviceError, match="cannot take its addresses"):
        emulator(dca=(CARD, port))
    kit = emulator(dca=(CARD, 0), host=("127.0.0.1", port, 0))
    recorder.sendto(VERSION, (CARD, port))
    assert recorder.recv(64) == VERSION and not kit.card_commands


def test_it_reaches_the_card_once_it_binds_the_hosts_address(emulator, recorder):
    recorder.bind(("127.0.0.1", 0))
    port = recorder.getsockname()[1]
    emulator(dca=(CARD, port), host=("127.0.0.1", port, 0))
    recorder.sendto(VERSION, (CARD, port))
    assert recorder.recv(64) == bytes.fromhex("5aa50e000204aaee")
