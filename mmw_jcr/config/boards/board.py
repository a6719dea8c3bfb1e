"""The Board: a chip's limits and register steps, and the antennas that are wired to it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, get_args

from mmw_jcr.config.arguments import choice, instance, items, number, refusal, whole
from mmw_jcr.config.limits import MAX_ANTENNAS
from mmw_jcr.errors import ConfigError

Check = Callable[[str, Any], Any]

Antennas = tuple[tuple[float, float], ...]
"""(x, z) of each antenna in wavelengths. TX and RX each have their own origin."""

Mixer = Literal["shared", "reference"]
"""``shared`` mixes with the chirp being sent, as a TI chip does; ``reference`` with an unshifted one."""

TIME_STEP_S = 10e-9
FRAME_STEP_S = 5e-9
BETWEEN_BANDS_HZ = 70e9

SHIFTER_SIGN = -1
"""Phase in the beat signal over the phase programmed into a TX shifter. TI does not state it."""

# The AWR2944's DDM demo: its sub-bands for each number of TX, and the EVM's TX order and ``antGeometryCfg``.
DDM_SUB_BANDS = {2: 3, 3: 4, 4: 6}
EVM_TX_ORDER = (0, 2, 3, 1)
EVM_GEOMETRY = "1 0 1 1 1 2 1 3 0 2 0 3 0 4 0 5 1 4 1 5 1 6 1 7 1 8 1 9 1 10 1 11"

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_ROW: Antennas = ((0.0, 0.0), (0.5, 0.0), (1.0, 0.0), (1.5, 0.0))


@dataclass(frozen=True)
class Board:
    """One radar board: its chip's limits and its antennas. Get one from ``load_board``.

    The defaults are those of the AWR1843BOOST. Several limits of the shipped boards are inferred, not read
    from TI's documents; change one in a board file of your own, or with ``dataclasses.replace``.

    A far target in the direction (u_x, u_y, u_z) gives the virtual channel of one TX and one RX the factor
    ``tx_sign * rx_sign * exp(2j pi ((x_tx + x_rx) u_x + (z_tx + z_rx) u_z))``.

    Attributes:
        name: What messages, recordings and calibrations call the board.
        chip: TI's part number, such as ``AWR1843``.
        tx_positions: The (x, z) of each TX antenna in wavelengths, with x to the right and z up.
        rx_positions: The same for each RX antenna.
        vco_bands_hz: The (lowest, highest) frequency of each band. A ramp must stay inside one.
        synthesiser_hz: Sets the steps of frequency and slope. None means an ideal radar with no steps.
        even_codes: Whether TI asks for even frequency and slope codes.
        max_slope_hz_per_s: The steepest ramp.
        if_bandwidth_hz: The highest beat frequency that the IF filter passes.
        max_real_rate_hz: The highest sample rate for real and for complex 2x sampling.
        max_complex_rate_hz: The highest for complex sampling, or 0 if the chip has no Q channel.
        max_tx_together: How many TX can send in one chirp.
        phase_steps: TX phases in a cycle: 2 for a 0/180 degree switch, and None for any phase.
        max_backoff_db: The most by which a TX's power can be lowered.
        rx_gain_range_db: The lowest and highest RX gain.
        hpf1_corners_hz: The corner frequency of the first high-pass filter for each of its codes.
        hpf2_corners_hz: The same for the second filter.
        min_chirp_period_s: The shortest idle time plus ramp.
        adc_buffer_bytes: The buffer that one chirp of all RX must fit.
        lanes: The number of LVDS lanes, 2 or 4.
        lane_rate_bps: The bit rate of one lane.
        demo_cube_bytes: The radar cube memory of TI's demo firmware, or None if no demo streams samples.
        mixer: ``shared`` mixes with the chirp being sent, and ``reference`` with an unshifted one.
        field_of_view_deg: The half-angles in azimuth and elevation.
        tx_power_dbm: A typical power of one TX, for the simulator and the link budget alone.
        antenna_gain_dbi: A typical gain of one antenna, likewise.
        noise_figure_db: A typical noise figure, likewise.
        tx_signs: For each TX, -1 if its antenna is fed in antiphase, and otherwise +1 (the default).
        rx_signs: The same for each RX.
        demo_max_tx_together: How many TX the demo firmware allows in one chirp.
        based_on: The shipped board whose firmware this one runs, or "". A shipped board names itself.
        inferred_limits: The hardware rules whose limit on this board is not certain. They are only advice.
        adc_clock_hz: On the low-power xWRL chips, the clock that a whole number divides to give the sample
            rate. It is 0 on the others. These chips have coarser register steps, and send chirps in bursts.
        burst_gap_s: The pause that such a chip needs after each burst.
        can_send_data: Whether its firmware can set the phases and offsets that a DD-QAM link needs.
    """

    name: str
    chip: str
    tx_positions: Antennas = ((0.0, 0.0), (1.0, 0.5), (2.0, 0.0))
    rx_positions: Antennas = _ROW
    vco_bands_hz: tuple[tuple[float, float], ...] = ((76e9, 78e9), (77e9, 81e9))
    synthesiser_hz: float | None = 3.6e9
    even_codes: bool = False
    max_slope_hz_per_s: float = 100e12
    if_bandwidth_hz: float = 10e6
    max_real_rate_hz: float = 25e6
    max_complex_rate_hz: float = 12.5e6
    max_tx_together: int = 3
    phase_steps: int | None = 64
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
    field_of_view_deg: tuple[float, float] = (90.0, 90.0)
    tx_power_dbm: float = 12.0
    antenna_gain_dbi: float = 10.0
    noise_figure_db: float = 15.0
    tx_signs: tuple[int, ...] = ()
    rx_signs: tuple[int, ...] = ()
    demo_max_tx_together: int = 4
    based_on: str = ""
    inferred_limits: tuple[str, ...] = ()
    adc_clock_hz: float = 0.0
    burst_gap_s: float = 0.0
    can_send_data: bool = True

    def __post_init__(self) -> None:
        for name, check in FIELD_CHECKS.items():
            object.__setattr__(self, name, check(name, getattr(self, name)))
        for name, count in (("tx_signs", len(self.tx_positions)), ("rx_signs", len(self.rx_positions))):
            signs = getattr(self, name)
            # Signs that are all +1 fit any number of antennas, so ``replace`` can change the positions alone.
            object.__setattr__(self, name, items(name, signs, count) if -1 in signs else (1,) * count)
        for name in ("hpf1_corners_hz", "hpf2_corners_hz"):
            corners = getattr(self, name)
            if not self.ideal and (not corners or 0 in corners):
                raise refusal(name, "a frequency above zero for each code", corners)

    @property
    def ideal(self) -> bool:
        """True for the paper's radar, which has no register steps and no hardware rules."""
        return self.synthesiser_hz is None

    @property
    def is_low_power(self) -> bool:
        """Whether the chip is of the xWRL family."""
        return self.adc_clock_hz > 0

    @property
    def frequency_step_hz(self) -> float:
        """One code of the start frequency: 53.644 Hz at 77 GHz, 40.233 Hz at 60 GHz, 0 if ideal.

        On the xWRL chips it is 1.5625 MHz and 1.171875 MHz.
        """
        return (self.synthesiser_hz or 0.0) / (2560 if self.is_low_power else 2**26)

    @property
    def slope_step_hz_per_s(self) -> float:
        """One code of the slope: 48.280 kHz/us at 77 GHz, 36.210 kHz/us at 60 GHz, 0 if ideal.

        On the xWRL chips it is 38.147 and 28.610 kHz/us.
        """
        if self.is_low_power:
            return (self.synthesiser_hz or 0.0) * 1e7 / 2**20
        return self.frequency_step_hz * 9e8

    @property
    def is_60_ghz(self) -> bool:
        """Whether the chip works in the 60 GHz band, and not at 77 GHz."""
        return self.vco_bands_hz[0][0] < BETWEEN_BANDS_HZ

    def require_link(self) -> None:
        """Raise ConfigError unless the board can send a DD-QAM link."""
        if not self.can_send_data:
            raise ConfigError(
                f"{self.name} cannot send DD-QAM: the {self.chip}'s firmware sets no phase or frequency offset "
                "chirp by chirp; use a board that can, such as awr2944evm or awr1843boost"
            )


def _numbers(name: str, value: Any, low: float, high: float, count: int | None = None) -> tuple[float, ...]:
    return tuple(number(f"each of {name}", one, low, high) for one in items(name, value, count))


def _pairs(name: str, value: Any, low: float, high: float) -> tuple[tuple[float, ...], ...]:
    if not 0 < len(rows := items(name, value)) <= MAX_ANTENNAS:
        raise refusal(name, f"a list of 1 to {MAX_ANTENNAS} pairs of numbers", value)
    return tuple(_numbers(f"a pair in {name}", row, low, high, 2) for row in rows)


def _bands(name: str, value: Any) -> tuple[tuple[float, ...], ...]:
    bands = _pairs(name, value, 1e9, 1e12)
    if any(low >= high for low, high in bands) or list(bands) != sorted(bands):
        raise refusal(name, "a rising list of [lowest, highest] frequencies", value)
    return bands


def _text(name: str, value: Any, least: int = 1) -> str:
    if not (isinstance(value, str) and least <= len(value) <= 80) or _UNPRINTABLE.search(value):
        raise refusal(name, "one line of 1 to 80 characters", value)
    return value


def _optional(check: Check) -> Check:
    return lambda name, value: None if value is None else check(name, value)


# The ranges are far wider than any hardware's. They catch a wrong unit, and keep the arithmetic finite.
FIELD_CHECKS: dict[str, Check] = {
    "name": _text,
    "chip": _text,
    "tx_positions": partial(_pairs, low=-1e4, high=1e4),
    "rx_positions": partial(_pairs, low=-1e4, high=1e4),
    "vco_bands_hz": _bands,
    "synthesiser_hz": _optional(partial(number, low=1e6, high=1e12)),
    "even_codes": partial(instance, kind=bool),
    "max_slope_hz_per_s": partial(number, low=1e6, high=1e20),
    "if_bandwidth_hz": partial(number, low=1e3, high=1e12),
    "max_real_rate_hz": partial(number, low=1e3, high=1e12),
    "max_complex_rate_hz": partial(number, low=0, high=1e12),
    "max_tx_together": partial(whole, low=1, high=MAX_ANTENNAS),
    "phase_steps": _optional(partial(whole, low=1, high=2**32)),
    "max_backoff_db": partial(whole, low=0, high=255),
    "rx_gain_range_db": lambda name, value: tuple(
        whole(name, one, -200, 200) for one in items(name, value, 2)
    ),
    "hpf1_corners_hz": partial(_numbers, low=0, high=1e12),
    "hpf2_corners_hz": partial(_numbers, low=0, high=1e12),
    "min_chirp_period_s": partial(number, low=0, high=1),
    "adc_buffer_bytes": partial(whole, low=1, high=2**40),
    "lanes": lambda name, value: int(choice(name, value, (2, 4))),
    "lane_rate_bps": partial(number, low=1e3, high=1e15),
    "demo_cube_bytes": _optional(partial(whole, low=1, high=2**40)),
    "mixer": partial(choice, allowed=get_args(Mixer)),
    "field_of_view_deg": partial(_numbers, low=0, high=180, count=2),
    "tx_power_dbm": partial(number, low=-300, high=100),
    "antenna_gain_dbi": partial(number, low=-100, high=100),
    "noise_figure_db": partial(number, low=-100, high=200),
    "tx_signs": lambda name, value: tuple(
        int(choice(f"each of {name}", one, (1, -1))) for one in items(name, value)
    ),
    "demo_max_tx_together": partial(whole, low=1, high=MAX_ANTENNAS),
    "based_on": partial(_text, least=0),
    "inferred_limits": lambda name, value: tuple(_text(f"each of {name}", one) for one in items(name, value)),
    "adc_clock_hz": partial(number, low=0, high=1e12),
    "burst_gap_s": partial(number, low=0, high=1),
    "can_send_data": partial(instance, kind=bool),
}
"""For each field of a ``Board``, the function that checks a value and gives it in its plain type."""
FIELD_CHECKS["rx_signs"] = FIELD_CHECKS["tx_signs"]
