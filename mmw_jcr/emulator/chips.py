"""Each emulated chip's limits, in the units of TI's documents."""

from dataclasses import dataclass, replace

from mmw_jcr.config import Board
from mmw_jcr.errors import ConfigError


@dataclass(frozen=True)
class Chip:
    platform: str  # as the demo's ``version`` gives it
    device: str
    scale_ghz: float = 3.6
    bands_ghz: tuple[tuple[float, float], ...] = ((76, 78), (77, 81))
    tx: int = 3
    tx_together: int = 3
    has_shifter: bool = True
    bpm_tx: int | None = None  # the TX that ``bpmCfg`` inverts, if the demo has that command
    max_slope_mhz_per_us: float = 100
    max_ksps: tuple[int, int, int] = (25_000, 12_500, 25_000)  # real, complex 1x, complex 2x
    max_backoff_db: int = 20
    gain_db: tuple[int, int] = (24, 52)
    min_cycle_us: float = 15
    adc_buffer_kib: int = 32
    cube_kib: int = 1024
    lanes: int = 2

    @property
    def frequency_lsb_hz(self) -> float:
        return round(self.scale_ghz * 1e9) / 2**26

    @property
    def slope_lsb_hz_per_s(self) -> float:
        return self.frequency_lsb_hz * 9e8

    @property
    def is_aop(self) -> bool:
        return self.platform in ("xWR18xx_AOP", "xWR64xx")

    @property
    def is_awr2944(self) -> bool:
        return self.platform == "AWR294X"


_XWR18 = Chip("xWR18xx", "AWR18xx")
_XWR68 = Chip(
    "xWR68xx",
    "IWR68xx",
    scale_ghz=2.7,
    bands_ghz=((57, 60.75), (60, 64)),
    bpm_tx=2,
    max_slope_mhz_per_us=250,
    max_backoff_db=26,
    gain_db=(30, 48),
    min_cycle_us=13,
    cube_kib=768,
)

CHIPS = {
    "AWR1642": Chip(
        "xWR16xx",
        "AWR16xx",
        tx=2,
        tx_together=2,
        has_shifter=False,
        bpm_tx=1,
        max_ksps=(12_500, 6_250, 12_500),
        cube_kib=768,
    ),
    "AWR1843": _XWR18,
    "IWR6843": _XWR68,
    "AWR2944": Chip(
        "AWR294X",
        "AWR2944",
        tx=4,
        tx_together=4,
        max_slope_mhz_per_us=250,
        max_ksps=(37_500, 0, 0),
        min_cycle_us=13,
        adc_buffer_kib=16,
        cube_kib=2560,
    ),
    "IWR1443": Chip(
        "xWR14xx",
        "IWR14xx",
        tx_together=2,
        has_shifter=False,
        max_ksps=(37_500, 18_750, 37_500),
        adc_buffer_kib=16,
        lanes=4,
    ),
}

# The chips with antennas on their package, for which TI builds demos of their own.
_ON_PACKAGE = {
    "awr1843aop": replace(_XWR18, platform="xWR18xx_AOP"),
    "iwr6843aop": replace(_XWR68, platform="xWR64xx", bpm_tx=None),
}


def chip_of(board: Board) -> Chip:
    """The emulated chip of a shipped board or of a user's own."""
    if board.chip not in CHIPS:
        raise ConfigError(
            f"{board.name} has no command line to emulate; use a board with one of {', '.join(CHIPS)}"
        )
    chip = CHIPS[board.chip]
    if (len(board.tx_positions), len(board.rx_positions)) != (chip.tx, 4):
        raise ConfigError(
            f"to be emulated, {board.name} must list all {chip.tx} TX and 4 RX of the {board.chip}"
        )
    packaged = _ON_PACKAGE.get(board.based_on, chip)
    return packaged if packaged.device == chip.device else chip
