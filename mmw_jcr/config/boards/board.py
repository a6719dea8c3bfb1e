"""The supported boards: limits, register steps and antenna positions."""

from dataclasses import dataclass, replace
from typing import Literal

from mmw_jcr.errors import ConfigError

Antennas = tuple[tuple[float, float], ...]
"""(x, z) of each antenna in wavelengths. TX and RX each have their own origin."""

Mixer = Literal["shared", "reference"]
"""``shared`` mixes with the chirp being sent, as a TI chip does; ``reference`` with an unshifted one."""

TIME_STEP_S = 10e-9
FRAME_STEP_S = 5e-9

SHIFTER_SIGN = -1
"""Phase in the beat signal over the phase programmed into a TX shifter. TI does not state it."""

# The AWR2944's DDM demo: its sub-bands for each number of TX, and the EVM's TX order and ``antGeometryCfg``.
DDM_SUB_BANDS = {2: 3, 3: 4, 4: 6}
EVM_TX_ORDER = (0, 2, 3, 1)
EVM_GEOMETRY = "1 0 1 1 1 2 1 3 0 2 0 3 0 4 0 5 1 4 1 5 1 6 1 7 1 8 1 9 1 10 1 11"

_ROW: Antennas = ((0.0, 0.0), (0.5, 0.0), (1.0, 0.0), (1.5, 0.0))


@dataclass(frozen=True)
class Board:
    """One radar board. The defaults are those of the AWR1843BOOST.

    Several limits are inferred, not read from TI's documents; change one with ``dataclasses.replace``.
    """

    name: str
    chip: str
    tx_positions: Antennas = ((0.0, 0.0), (1.0, 0.5), (2.0, 0.0))
    rx_positions: Antennas = _ROW
    vco_bands_hz: tuple[tuple[float, float], ...] = ((76e9, 78e9), (77e9, 81e9))
    synthesiser_hz: float | None = 3.6e9  # sets the frequency and slope steps; None for no steps at all
    even_codes: bool = False
    max_slope_hz_per_s: float = 100e12
    if_bandwidth_hz: float = 10e6
    max_real_rate_hz: float = 25e6  # also the limit of complex 2x
    max_complex_rate_hz: float = 12.5e6  # 0 on a real-only chip
    max_tx_together: int = 3
    phase_steps: int | None = 64  # 2 where there is only the 0/180 degree switch; None for any phase
    max_backoff_db: int = 20
    rx_gain_range_db: tuple[int, int] = (24, 52)
    hpf1_corners_hz: tuple[float, ...] = (175e3, 235e3, 350e3, 700e3)
    hpf2_corners_hz: tuple[float, ...] = (350e3, 700e3, 1400e3, 2800e3)
    min_chirp_period_s: float = 15e-6
    adc_buffer_bytes: int = 32 * 1024
    lanes: int = 2
    lane_rate_bps: float = 600e6
    demo_cube_bytes: int | None = 1024 * 1024
    mixer: Mixer = "shared"
    field_of_view_deg: tuple[float, float] = (90.0, 90.0)  # half-angles in azimuth and elevation
    # Typical figures, used only by the simulator and the link budget.
    tx_power_dbm: float = 12.0
    antenna_gain_dbi: float = 10.0
    noise_figure_db: float = 15.0

    @property
    def ideal(self) -> bool:
        """True for the paper's radar, which has no register steps and no hardware rules."""
        return self.synthesiser_hz is None

    @property
    def frequency_step_hz(self) -> float:
        """One code of the start frequency: 53.644 Hz at 77 GHz, 40.233 Hz at 60 GHz, 0 if ideal."""
        return (self.synthesiser_hz or 0.0) / 2**26

    @property
    def slope_step_hz_per_s(self) -> float:
        """One code of the slope: 48.280 kHz/us at 77 GHz, 36.210 kHz/us at 60 GHz, 0 if ideal."""
        return self.frequency_step_hz * 9e8


_IWR6843 = Board(
    "iwr6843isk",
    "IWR6843",
    vco_bands_hz=((57e9, 60.75e9), (60e9, 64e9)),
    synthesiser_hz=2.7e9,
    even_codes=True,
    max_slope_hz_per_s=250e12,
    max_backoff_db=26,
    rx_gain_range_db=(30, 48),
    min_chirp_period_s=13e-6,
    demo_cube_bytes=768 * 1024,
    antenna_gain_dbi=7.0,
    noise_figure_db=12.0,
)

BOARDS: dict[str, Board] = {
    board.name: board
    for board in (
        Board(
            "awr1642boost",
            "AWR1642",
            tx_positions=((0.0, 0.0), (2.0, 0.0)),
            if_bandwidth_hz=5e6,
            max_real_rate_hz=12.5e6,
            max_complex_rate_hz=6.25e6,
            max_tx_together=2,
            phase_steps=2,
            demo_cube_bytes=768 * 1024,
        ),
        Board("awr1843boost", "AWR1843"),
        Board(
            "awr1843aop",
            "AWR1843",
            tx_positions=((0.0, -1.0), (0.0, -0.5), (0.0, 0.0)),
            rx_positions=_ROW[::-1],
            antenna_gain_dbi=5.0,
        ),
        _IWR6843,
        replace(
            _IWR6843,
            name="iwr6843aop",
            tx_positions=((0.0, 0.0), (1.0, -1.0), (0.0, -1.0)),
            rx_positions=((0.5, -0.5), (0.5, 0.0), (0.0, -0.5), (0.0, 0.0)),
            antenna_gain_dbi=5.0,
        ),
        Board(
            "awr2944evm",
            "AWR2944",
            tx_positions=((0.0, 0.0), (1.0, 0.8), (2.0, 0.0), (4.0, 0.0)),
            max_slope_hz_per_s=250e12,
            if_bandwidth_hz=15e6,
            max_real_rate_hz=37.5e6,
            max_complex_rate_hz=0.0,
            max_tx_together=4,
            hpf1_corners_hz=(300e3, 350e3, 700e3, 1400e3),
            hpf2_corners_hz=(300e3, 350e3, 700e3, 1400e3),
            min_chirp_period_s=13e-6,
            adc_buffer_bytes=16 * 1024,
            demo_cube_bytes=2560 * 1024,
            noise_figure_db=13.0,
        ),
        Board(
            "awr2243boost",
            "AWR2243",
            max_slope_hz_per_s=266e12,
            if_bandwidth_hz=20e6,
            max_real_rate_hz=45e6,
            max_complex_rate_hz=22.5e6,
            min_chirp_period_s=13e-6,
            adc_buffer_bytes=16 * 1024,
            lanes=4,
            demo_cube_bytes=None,
            noise_figure_db=13.0,
        ),
        Board(
            "iwr1443boost",
            "IWR1443",
            if_bandwidth_hz=15e6,
            max_real_rate_hz=37.5e6,
            max_complex_rate_hz=18.75e6,
            max_tx_together=2,
            phase_steps=2,
            adc_buffer_bytes=16 * 1024,
            lanes=4,
            demo_cube_bytes=None,
        ),
    )
}

_PITCH_X, _PITCH_Z = 0.5774, 1.9319

PAPER_BOARD = Board(
    "paper",
    "ideal",
    tx_positions=tuple((8 * _PITCH_X * (i % 2), 2 * _PITCH_Z * (i // 2)) for i in range(4)),
    rx_positions=tuple((_PITCH_X * (i % 8), _PITCH_Z * (i // 8)) for i in range(16)),
    synthesiser_hz=None,
    max_tx_together=4,
    phase_steps=None,
    hpf1_corners_hz=(0.0,),
    hpf2_corners_hz=(0.0,),
    demo_cube_bytes=None,
    mixer="reference",
    field_of_view_deg=(60.0, 15.0),
    tx_power_dbm=5.0,
    antenna_gain_dbi=0.0,
    noise_figure_db=0.0,
)
"""The ideal radar of the DD-QAM paper."""


def get_board(name: str) -> Board:
    """Look a board up by name, in any letter case."""
    known = {**BOARDS, PAPER_BOARD.name: PAPER_BOARD}
    try:
        return known[name.strip().lower()]
    except KeyError:
        raise ConfigError(f"unknown board {name!r}; use one of {', '.join(known)}") from None
