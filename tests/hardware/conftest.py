from contextlib import closing
from dataclasses import dataclass, replace

import pytest

from mmw_jcr.config import Mimo, Profile, load_board, load_profile
from mmw_jcr.device import Connection, Firmware
from mmw_jcr.device.board_control import BoardControl
from mmw_jcr.sim import Body, Scene

PROFILES = {
    "AWR1642": "awr1642-bpm",
    "AWR1843": "awr1843-tdm",
    "IWR1443": "awr1843-tdm",
    "IWR6843": "iwr6843-tdm",
    "AWR2944": "awr2944-ddm",
    "AWR2944P": "awr2944-ddm",
    "IWRL6432": "iwrl6432-bpm",
    "IWRL1432": "iwrl1432-bpm",
    "AWRL6844": "awrl6844-tdm",
}


@dataclass
class Kit:
    connection: Connection
    firmware: Firmware
    profile: Profile  # every test keeps its channels, as a demo needs a reset to change them


@pytest.fixture(params=["emulator", "real"])
def kit(request, emulator):
    """Each test runs on the emulator, and with --hardware on a real kit as well."""
    option = request.config.getoption
    if request.param == "emulator":
        wall = Scene(targets=(Body.at(2.5, rcs_m2=1.0),))
        connection, named = emulator(scene=wall).connection, None
    elif option("--hardware"):
        connection = Connection(
            option("--kit-port"),
            option("--kit-dca"),
            option("--kit-host"),
            shifter_sign=option("--kit-shifter-sign"),
        )
        named = option("--kit-board")
    else:
        pytest.skip("needs a real board and DCA1000: run `pytest tests/hardware --hardware`")
    sensor = BoardControl.connect(connection)
    with closing(sensor.console):
        board, firmware = load_board(named) if named else sensor.identity.board, sensor.identity.firmware
    profile = load_profile(PROFILES[board.chip], board)
    if not firmware.image.is_made_for(profile):
        profile = replace(profile, mimo=Mimo.tdm(profile.mimo.tx))
    return Kit(connection, firmware, replace(profile, loops=16))
