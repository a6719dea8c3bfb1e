"""Each emulated chip's limits, in the units of TI's documents."""

from dataclasses import dataclass, replace

from mmw_jcr.config import Board
from mmw_jcr.errors import ConfigError

LANES = 2
"""Every firmware that streams over LVDS enables two LVDS lanes, even on the IWR1443, which has four."""


@dataclass(frozen=True)
class Chip:
    platform: str  # as the demo's ``version`` gives it
    device: str
    scale_ghz: float = 3.6
    bands_ghz: tuple[tuple[float, float], ...] = ((76, 78), (77, 81))
    tx: int = 3
    rx: int = 4
    tx_together: int = 3
    has_shifter: bool = True
    bpm_tx: int | None = None  # the TX that ``bpmCfg`` inverts, if the demo has that command
    max_slope_mhz_per_us: float = 100
    max_ksps: tuple[int, int, int] = (25_000, 12_500, 25_000)  # real, complex 1x, complex 2x
    max_backoff_db: int = 20
    max_gain_db: int = 52
    adc_buffer_kib: int = 32
    cube_kib: int = 1024

    @property
    def frequency_lsb_hz(self) -> float:
        return round(self.scale_ghz * 1e9) / 2**26

    @property
    def slope_lsb_hz_per_s(self) -> float:
        return self.frequency_lsb_hz * 9e8

    @property
    def is_aop(self) -> bool:
        return self.platform.endswith("_AOP")

    @property
    def demo_uses_accelerator(self) -> bool:
        """Whether the SDK 3 demo runs its Doppler FFT and CFAR on the hardware accelerator, and not the DSP."""
        return self.platform not in ("xWR16xx", "xWR68xx")

    @property
    def is_awr2944(self) -> bool:
        return self.device == "AWR2944"


_XWR18 = Chip("xWR18xx", "AWR18xx")
_XWR68 = Chip(
    "xWR68xx",
    "IWR68xx",
    scale_ghz=2.7,
    bands_ghz=((57, 60.75), (60, 64)),
    bpm_tx=2,
    max_slope_mhz_per_us=250,
    max_backoff_db=26,
    max_gain_db=48,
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
    ),
}

CHIPS["AWR2944P"] = replace(CHIPS["AWR2944"], platform="AWR2X44P", max_ksps=(45_000, 0, 0), cube_kib=3072)

# Of the low-power chips' fields, only those that ``low_power_front_end`` reads are set.
CHIPS["IWRL6432"] = Chip(
    "XWRL6432", "IWRL6432", 3, ((57, 64),), tx=2, rx=3, max_ksps=(12_500, 0, 0), max_gain_db=40
)
CHIPS["IWRL1432"] = replace(
    CHIPS["IWRL6432"], platform="XWRL1432", device="IWRL1432", scale_ghz=4, bands_ghz=((76, 81),)
)
CHIPS["AWRL6844"] = Chip(
    "XWRL684x", "AWRL6844", 3, ((57, 64),), tx=4, max_ksps=(25_000, 0, 0), max_gain_db=46
)

# The boards whose chip has demo builds of its own.
_VARIANTS = {
    "awr2944pevm": CHIPS["AWR2944P"],
    "iwrl6432aop": replace(CHIPS["IWRL6432"], platform="XWRL6432AOP", bands_ghz=((57, 63.5),)),
    "awr1843aop": replace(_XWR18, platform="xWR18xx_AOP"),
    "iwr6843aop": replace(_XWR68, platform="xWR68xx_AOP", bpm_tx=None),
}


def chip_of(board: Board) -> Chip:
    """The emulated chip of a shipped board or of a user's own."""
    if board.chip not in CHIPS:
        raise ConfigError(
            f"{board.name} has no command line to emulate; use a board with one of {', '.join(CHIPS)}"
        )
    chip = CHIPS[board.chip]
    if (len(board.tx_positions), len(board.rx_positions)) != (chip.tx, chip.rx):
        raise ConfigError(
            f"to be emulated, {board.name} must list all {chip.tx} TX and {chip.rx} RX of the {board.chip}"
        )
    variant = _VARIANTS.get(board.based_on, chip)
    return variant if variant.device == chip.device else chip
