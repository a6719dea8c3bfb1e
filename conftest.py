"""Options for testing a real kit, and the fixtures that the tests of live capture share."""

import sys
from contextlib import ExitStack
from dataclasses import replace

import pytest


def pytest_addoption(parser):
    group = parser.getgroup("hardware", "tests on a real board and DCA1000")
    group.addoption(
        "--hardware", action="store_true", help="run tests/hardware on a kit, which will transmit"
    )
    group.addoption("--kit-port", help="the board's command port; found on USB if absent")
    group.addoption("--kit-dca", default="192.168.33.180", help="the card's address")
    group.addoption("--kit-host", default="192.168.33.30", help="this computer's address towards the card")
    group.addoption("--kit-board", help="the board, where its firmware cannot tell (AOP with Studio CLI)")
    group.addoption("--kit-shifter-sign", type=int, default=-1, help="the phase shifter's sign, -1 or 1")


@pytest.fixture
def small():
    """Makes a shipped profile's quick relative: short chirps, few loops, 100 frames a second."""
    from mmw_jcr.config import load_profile

    def make(name="awr1843-tdm", board=None, **changes):
        settings = {"samples": 64, "loops": 4, "frame_period_s": 0.01} | changes
        return replace(load_profile(name, board), **settings).quantised()

    return make


@pytest.fixture
def emulator():
    """Starts emulated kits on free loopback ports. They flush after 0.1 s and boot in 0.05 s."""
    from mmw_jcr.emulator import Emulator

    with ExitStack() as stack:
        yield lambda *arguments, **settings: stack.enter_context(
            Emulator(
                *arguments, **{"flush_s": 0.1, "boot_s": 0.05, "pty": sys.platform == "linux"} | settings
            )
        )


@pytest.fixture
def kit_flags():
    """The command-line flags that reach an emulated kit."""

    def flags(kit):
        to = kit.connection
        ports = ["--config-port", str(to.config_port), "--data-port", str(to.data_port)]
        return ["--port", to.port, "--dca", to.dca, "--host", to.host, *ports]

    return flags
