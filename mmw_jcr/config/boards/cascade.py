"""TI's four-chip cascade: its chips, its files, and where its antennas are at a given frequency."""

import re
from dataclasses import replace

from mmw_jcr.config.boards.catalogue import SHIPPED_BOARDS
from mmw_jcr.config.profile import Profile

BOARD = "mmwcas"
DEVICES = ("master", "slave1", "slave2", "slave3")
TX_PER_DEVICE, RX_PER_DEVICE = 3, 4
FILE_NAME = re.compile(r"(master|slave[123])_(\d{4})_(data|idx)\.bin", re.IGNORECASE | re.ASCII)
"""The name of a capture's file: the device, the number of the part, and the kind."""

_DESIGN_HZ = 76.8e9


def at_own_frequency(profile: Profile) -> Profile:
    """The profile with the shipped cascade's antenna positions in wavelengths of its own centre frequency.

    On the usual chirp that is 2.5 % more than in the board's file, or 1.4 degrees at an azimuth of 45. A profile
    on any other board is returned as it is.
    """
    board, scale = profile.board, profile.centre_frequency_hz / _DESIGN_HZ
    if board != SHIPPED_BOARDS[BOARD]:
        return profile
    tx, rx = (
        tuple((x * scale, z * scale) for x, z in side) for side in (board.tx_positions, board.rx_positions)
    )
    return replace(profile, board=replace(board, tx_positions=tx, rx_positions=rx))
