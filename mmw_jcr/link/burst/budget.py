"""What a burst link carries and how far, calculated from its plan."""

import math
from dataclasses import asdict, dataclass

from mmw_jcr.config import LIGHT_SPEED_MPS
from mmw_jcr.device.firmware.dialects import compile_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.link.base import LinkReport, wire_time_s
from mmw_jcr.link.burst.framing import BurstFraming
from mmw_jcr.link.burst.plan import BurstPlan
from mmw_jcr.link.shared_clock.budget import THERMAL_DBM_PER_HZ

_LINE_S = 1.7e-3  # 0.7 ms in the firmware, and one USB frame of 1 ms
_START_S = 0.03
_PULSE_SNR_DB = 20.0  # at the matched filter's output; it leaves room for an echo at -6 dB in opposite phase


def symbol_period_s(plan: BurstPlan) -> float:
    """An estimate of the time from one table to the next: its lines, a start, and the frames that hold it."""
    image, symbol = plan.firmware.image, plan.symbol([n % plan.levels for n in range(plan.data_chirps)])
    lines = compile_profile(plan.profile, plan.firmware, plan.table(symbol))
    if plan.live:
        lines = [line for line in lines if line.split()[0] in image.control.live_commands][1:]
    frames_s = (plan.settings.hold_frames + 2) * plan.profile.frame_period_s
    return wire_time_s(lines, image.baud) + len(lines) * _LINE_S + _START_S * (not plan.live) + frames_s


@dataclass(frozen=True)
class BurstBudget:
    """The figures of ``mmw-jcr plan --json``. Rates are estimates, and ranges are for free space."""

    board: str
    firmware: str
    mode: str
    table_chirps: int
    data_chirps: int
    bits_per_chirp: int
    bits_per_symbol: int
    delay_step_hz: float
    symbol_period_s: float
    bits_per_second: float
    payload_bits_per_second: float
    sensing_share: float
    max_clock_ppm: float
    snr_at_1_m_db: float
    required_snr_db: float
    link_range_m: float


def burst_budget(plan: BurstPlan, band_hz: float) -> BurstBudget:
    """The budget of a plan, for a listener whose IF band is ``band_hz`` wide."""
    profile, board, framing = plan.profile, plan.profile.board, BurstFraming(plan)
    period_s, bits = symbol_period_s(plan), plan.data_chirps * plan.settings.bits_per_chirp
    payload_bits = 8 * framing.codec.payload_bytes * framing.packets_per_table / framing.tables_per_packet
    path_db = 20 * math.log10(LIGHT_SPEED_MPS / plan.listening_frequency_hz / (4 * math.pi))
    noise_dbm = THERMAL_DBM_PER_HZ + board.noise_figure_db + 10 * math.log10(band_hz)
    power_dbm = board.tx_power_dbm - max(profile.tx_backoff_db, default=0.0) + 2 * board.antenna_gain_dbi
    snr_db = power_dbm + path_db - noise_dbm
    required_db = _PULSE_SNR_DB - 10 * math.log10(0.85 * band_hz**2 / profile.slope_hz_per_s)
    return BurstBudget(
        board=board.name,
        firmware=plan.firmware.value,
        mode=plan.settings.mode,
        table_chirps=plan.table_chirps,
        data_chirps=plan.data_chirps,
        bits_per_chirp=plan.settings.bits_per_chirp,
        bits_per_symbol=bits,
        delay_step_hz=plan.step_hz,
        symbol_period_s=period_s,
        bits_per_second=bits / period_s,
        payload_bits_per_second=payload_bits / period_s,
        sensing_share=1.0
        if plan.live
        else (plan.settings.hold_frames + 1) * profile.frame_period_s / period_s,
        max_clock_ppm=plan.settings.clock_ppm,
        snr_at_1_m_db=snr_db,
        required_snr_db=required_db,
        link_range_m=10 ** ((snr_db - required_db) / 20),
    )


def report(
    plan: BurstPlan, band_hz: float, range_m: float | None, bits_per_second: float | None
) -> LinkReport:
    """The budget in words. It raises if the link falls short of the range or the rate."""
    fits, name = burst_budget(plan, band_hz), plan.profile.name
    if range_m and range_m > fits.link_range_m:
        raise ConfigError(f"{name} reaches {fits.link_range_m:.0f} m, not {range_m:g}; use a lower slope")
    if bits_per_second and bits_per_second > fits.bits_per_second:
        raise ConfigError(
            f"{name} carries {fits.bits_per_second:.0f} bit/s on {plan.firmware.label}, not {bits_per_second:g}; "
            "the most is carried in the fast mode, by the firmware with the longest chirp table"
        )
    margin_db = 20 * math.log10(fits.link_range_m / range_m) if range_m else None
    change = "the radar runs on" if plan.live else "the radar stops while the lines go"
    figures = [
        ("Bits in a table", fits.bits_per_symbol, "", f"{fits.data_chirps} of its {fits.table_chirps} chirps carry "
         f"{fits.bits_per_chirp} bits each, and the others are pilots."),
        ("Delay step", plan.step_s * 1e9, "ns", f"It is {plan.step_hz / 1e3:.0f} kHz of start frequency."),
        ("Time for a table", fits.symbol_period_s, "s", f"This is an estimate; {change}."),
        ("Rate before coding", fits.bits_per_second, "bit/s", ""),
        ("Rate after coding", fits.payload_bits_per_second, "bit/s", "A long message gets this rate."),
        ("Time spent sensing", 100 * fits.sensing_share, "%", "This holds while a message is being sent."),
        ("Crystal difference", fits.max_clock_ppm, "ppm", "The two crystals may differ by this much."),
        ("Sample SNR at 1 m", fits.snr_at_1_m_db, "dB", f"The listener needs {fits.required_snr_db:.1f} dB."),
        ("Link range", fits.link_range_m, "m", "This is for free space, with the kits facing each other."),
    ]  # fmt: skip
    if margin_db is not None:
        figures.append(("Margin", margin_db, "dB", f"This is the margin at {range_m:g} m."))
    title = (
        f"{name} on {fits.board} with {plan.firmware.label}, in the {fits.mode} mode of the link with no wire"
    )
    notes = ("The two kits run freely, with nothing between them. No board has confirmed these figures.",)
    return LinkReport.of(title, figures, {**asdict(fits), "margin_db": margin_db}, notes)
