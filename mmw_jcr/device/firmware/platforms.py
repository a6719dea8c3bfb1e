"""What the ``version`` command calls each chip and package, and the board that usually carries it."""

from mmw_jcr.config import Board, load_board

FIRST_GENERATION = {
    "xWR14xx": "iwr1443boost",
    "xWR16xx": "awr1642boost",
    "xWR18xx": "awr1843boost",
    "xWR18xx_AOP": "awr1843aop",
    "xWR68xx": "iwr6843isk",
    "xWR64xx": "iwr6843isk",  # the build without the DSP, for the same antennas as xWR68xx
    "xWR68xx_AOP": "iwr6843aop",
}
AWR2944 = {"AWR294X": "awr2944evm", "AWR2X44P": "awr2944pevm"}


def is_on_package(platform: str) -> bool:
    """Whether that build is for a chip with antennas on its package (AOP)."""
    return platform.endswith("AOP")


def usual_platform(board: Board) -> str:
    """The build of the SDK 3 demo for ``board``: that of the board it is based on, or else its chip's."""
    builds = [platform for platform, name in FIRST_GENERATION.items() if load_board(name).chip == board.chip]
    return next(
        (one for one in reversed(builds) if is_on_package(one) and FIRST_GENERATION[one] == board.based_on),
        builds[0],
    )
