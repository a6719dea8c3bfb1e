"""What the ``version`` command calls each chip and package, and the board that usually carries it."""

from mmw_jcr.config import Board, get_board

FIRST_GENERATION = {
    "xWR14xx": "iwr1443boost",
    "xWR16xx": "awr1642boost",
    "xWR18xx": "awr1843boost",
    "xWR18xx_AOP": "awr1843aop",
    "xWR68xx": "iwr6843isk",
    "xWR64xx": "iwr6843aop",
    "xWR68xx_AOP": "iwr6843aop",
}
AWR2944 = {"AWR294X": "awr2944evm", "AWR2X44P": "awr2944evm"}


def is_on_package(platform: str) -> bool:
    """Whether that build is for a chip with antennas on its package (AOP)."""
    return platform.endswith("_AOP")


def usual_platform(board: Board) -> str:
    """The build of the SDK 3 demo that is made for ``board``, going by its chip and its antennas."""
    usual = {platform: get_board(name) for platform, name in FIRST_GENERATION.items()}
    builds = [platform for platform, one in usual.items() if one.chip == board.chip]
    antennas = board.tx_positions, board.rx_positions
    for platform in filter(is_on_package, builds):
        if (usual[platform].tx_positions, usual[platform].rx_positions) == antennas:
            return platform
    return builds[0]
