"""Single CLI lines, with numbers written so that the firmware's truncation gives the intended codes."""

from collections.abc import Iterable, Sequence

from mmw_jcr.config import Profile
from mmw_jcr.config.boards.board import FRAME_STEP_S, TIME_STEP_S

RAW_STREAM = "lvdsStreamCfg -1 0 1 0"


class Unsupported(Exception):
    """A firmware cannot do what was asked. The text completes "<the firmware> ..."."""


def command_name(line: str) -> str:
    return line.split()[0]


def number(code: int, step: float) -> str:
    """The shortest decimal near the middle of that register code's interval."""
    if code == 0:
        return "0"
    middle = (abs(code) + 0.5) * step
    texts = (f"{middle:.{digits}f}" for digits in range(16))
    return "-" * (code < 0) + next(text for text in texts if abs(float(text) - middle) <= 0.3 * step)


def duration(value_s: float, step_s: float, unit_s: float) -> str:
    """Like ``number``, but whole units are written as they are, since float32 holds them exactly."""
    code, per_unit = round(value_s / step_s), round(unit_s / step_s)
    return number(code, 1 / per_unit) if code % per_unit else str(code // per_unit)


def mask(antennas: Iterable[int]) -> int:
    return sum(1 << antenna for antenna in set(antennas))


def _packed(values: Iterable[int]) -> int:
    """One byte for each TX, as the signed 32-bit number that ``atoi`` can return."""
    return int.from_bytes(bytes(values).ljust(4, b"\0"), "little", signed=True)


def header_lines(profile: Profile, tx: Iterable[int], mode: int) -> list[str]:
    """The output mode, the channels and the ADC's format."""
    layout = profile.layout
    sampling = ("real", "complex", "complex2x").index(profile.sampling)
    flags = (not profile.is_complex, layout.q_first, not layout.interleaved, layout.chirps_per_block)
    return [
        f"dfeDataOutputMode {mode}",
        f"channelCfg {mask(profile.rx)} {mask(tx) or 1} 0",  # a listener keeps one TX powered
        f"adcCfg {(profile.adc_bits - 12) // 2} {sampling}",
        "adcbufCfg -1 " + " ".join(str(int(flag)) for flag in flags),
        f"lowPower 0 {int(profile.board.if_bandwidth_hz <= 5e6)}",
    ]


def profile_line(
    profile: Profile, number_: int, offset_code: int, backoff_db: Sequence[int], phase_codes: Sequence[int]
) -> str:
    """``profileCfg``, with the start frequency raised by ``offset_code`` steps."""
    board = profile.board
    start = round(profile.start_frequency_hz / board.frequency_step_hz) + offset_code
    slope = round(profile.slope_hz_per_s / board.slope_step_hz_per_s)
    idle, adc_start, ramp_end, tx_start = (
        duration(time_s, TIME_STEP_S, 1e-6)
        for time_s in (profile.idle_s, profile.adc_start_s, profile.ramp_end_s, profile.tx_start_s)
    )
    return (
        f"profileCfg {number_} {number(start, board.frequency_step_hz / 1e9)} {idle} {adc_start} {ramp_end} "
        f"{_packed(backoff_db)} {_packed(code << 2 for code in phase_codes)} "
        f"{number(slope, board.slope_step_hz_per_s / 1e12)} {tx_start} "
        f"{profile.samples} {round(profile.sample_rate_hz / 1e3)} "
        f"{profile.hpf_codes[0]} {profile.hpf_codes[1]} {round(profile.rx_gain_db)}"
    )


def frame_line(profile: Profile, entries: int, loops: int) -> str:
    samples = f" {profile.samples}" if profile.board.chip.startswith("AWR2944") else ""
    return (
        f"frameCfg 0 {entries - 1} {loops} {profile.frames}{samples} "
        f"{duration(profile.frame_period_s, FRAME_STEP_S, 1e-3)} {1 + (profile.trigger == 'hardware')} "
        f"{duration(profile.trigger_delay_s, FRAME_STEP_S, 1e-3)}"
    )
