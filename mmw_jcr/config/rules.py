"""What the hardware demands of a profile, and what is merely wise.

A firm rule comes from TI's documents or sources and stops a live board. Advice rests on one firmware's
limits or on inference. Neither stops a recorded file from being processed.

``mmw-jcr inspect --json`` lists ``problems`` and ``advice``, each with one of these names as its ``rule``:

- ``band``: the whole ramp lies in one VCO band.
- ``slope``, ``sample_rate``, ``real_only``, ``tx_together``, ``phase_shifter``: the board's own limits.
- ``adc_window``: sampling ends before the ramp does.
- ``adc_buffer``, ``lvds_minimum``: one chirp of all RX fits the ADC buffer, and has at least 64 bytes.
- ``lvds``: a chirp leaves over the lanes within one chirp period.
- ``frame_time``: the chirps and a gap of 0.3 ms, or all burst periods, fit the frame period.
- ``data_rate``: the DCA1000 can carry the samples.
- ``tx_enabled``: the chirps of a ``.cfg`` use only TX that its ``channelCfg`` enables.
- ``idle``, ``adc_start``, ``ramp_end``, ``tx_start``, ``frequency_offset``, ``tx_backoff``, ``rx_gain``,
  ``chirps_per_loop``, ``loops``, ``frames``, ``frame_period``, ``trigger_delay``, and on the xWRL chips
  ``samples``, ``chirps_per_burst``, ``accumulation`` and ``bursts``: the value fits its register.

A rule that a board lists in ``inferred_limits`` is advice on that board. These are always advice:

- ``even_codes``, ``even_gain``: odd frequency codes at 60 GHz, which TI's own files also have, and odd gains.
- ``chirp_period``, ``burst_gap``, ``settling``: too little time between chirps or after a burst.
- ``sample_groups``: an xWRL chip's samples are no multiple of four.
- ``if_bandwidth``: the farthest beats lie beyond the IF filter.
- ``demo_memory``, ``demo_duty``, ``demo_chirps``, ``demo_samples``, ``demo_slope``, ``demo_bits``,
  ``demo_tx``: limits of TI's demo firmware alone.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from mmw_jcr.config.profile import Profile

FRAME_GAP_S = 300e-6
CARD_BYTES_PER_S = 85.6e6  # the DCA1000 at its shortest packet delay

STREAMING_RULES = ("lvds", "lvds_minimum", "data_rate")
"""The firm rules that matter only while raw samples are streamed."""

_SLACK = 1e-8  # of a limit: 77 GHz is truncated to a code just under 77 GHz


@dataclass(frozen=True)
class Problem:
    """One broken rule. ``value`` and ``limit`` are in ``unit``."""

    rule: str
    what: str
    value: float
    limit: float
    unit: str
    remedy: str

    def __str__(self) -> str:
        value, limit = (f"{number:.7g} {self.unit}".rstrip() for number in (self.value, self.limit))
        return f"{self.what} is {value}, but the limit is {limit}; {self.remedy}"


Rule = Callable[[Profile], Iterable[Problem]]


def check(profile: Profile) -> list[Problem]:
    """The firm rules that ``profile`` breaks. A board would refuse it, or lose data."""
    return [one for one in broken_limits(profile) if one.rule not in profile.board.inferred_limits]


def broken_limits(profile: Profile) -> list[Problem]:
    """The chip's limits that ``profile`` breaks, be they certain or inferred."""
    return _apply(_LOW_POWER_FIRM if profile.board.is_low_power else _FIRM, profile)


def advise(profile: Profile) -> list[Problem]:
    """Limits that hold for some firmware only, or that are not known for certain."""
    inferred = [one for one in broken_limits(profile) if one.rule in profile.board.inferred_limits]
    return inferred + _apply(_LOW_POWER_ADVICE if profile.board.is_low_power else _ADVICE, profile)


def _apply(rules: Iterable[Rule], profile: Profile) -> list[Problem]:
    return [] if profile.board.ideal else [problem for rule in rules for problem in rule(profile)]


def _within(
    rule: str, what: str, value: float, low: float | None, high: float | None, unit: str, remedy: str = ""
) -> Iterator[Problem]:
    if low is not None and value < low - abs(low) * _SLACK:
        yield Problem(rule, what, value, low, unit, remedy or "raise it")
    elif high is not None and value > high + abs(high) * _SLACK:
        yield Problem(rule, what, value, high, unit, remedy or "lower it")


def _sample_bytes(p: Profile) -> int:
    return 4 if p.is_complex else 2


def _chirp_bytes(p: Profile) -> int:
    return len(p.rx) * p.samples * _sample_bytes(p)


def _most_tx(p: Profile) -> int:
    return max(len(chirp.tx) for chirp in p.mimo.pattern)


def _band(p: Profile) -> Iterator[Problem]:
    offsets = [chirp.frequency_offset_hz for chirp in p.mimo.pattern]
    ends = (p.start_frequency_hz, p.start_frequency_hz + p.slope_hz_per_s * p.ramp_end_s)
    lowest, highest = min(ends) + min(offsets), max(ends) + max(offsets)
    bands = p.board.vco_bands_hz
    low, high = min(bands, key=lambda band: max(band[0] - lowest, 0) + max(highest - band[1], 0))
    inside = "keep the whole ramp inside " + " or ".join(f"{a / 1e9:g}-{b / 1e9:g}" for a, b in bands)
    remedy = f"{inside} GHz: move the start, lower the slope or shorten the ramp"
    yield from _within("band", "the ramp's lowest frequency", lowest / 1e9, low / 1e9, None, "GHz", remedy)
    yield from _within("band", "the ramp's highest frequency", highest / 1e9, None, high / 1e9, "GHz", remedy)


def _slope(p: Profile) -> Iterator[Problem]:
    top = p.board.max_slope_hz_per_s / 1e12
    remedy = f"use a slope of at most {top:g} MHz/us, and a longer ramp for the same bandwidth"
    return _within("slope", "the slope", p.slope_hz_per_s / 1e12, -top, top, "MHz/us", remedy)


def _adc_window(p: Profile) -> Iterator[Problem]:
    end_us = int((p.adc_start_s + p.sampling_s) * 1e8 + 1e-6) / 100  # the chip counts whole steps of 10 ns
    remedy = "lengthen the ramp, take fewer samples or sample faster"
    return _within("adc_window", "the end of sampling", end_us, None, p.ramp_end_s * 1e6, "us", remedy)


def _real_only(p: Profile) -> Iterator[Problem]:
    if p.is_complex and not p.board.max_complex_rate_hz:
        remedy = f"the {p.board.chip} has no Q channel, so use real sampling"
        yield Problem("real_only", "the complex sample rate", p.sample_rate_hz / 1e6, 0, "Msps", remedy)


def _sample_rate(p: Profile) -> Iterator[Problem]:
    board, rate = p.board, p.sample_rate_hz / 1e6
    if p.is_complex and not board.max_complex_rate_hz:
        return _real_only(p)
    top = board.max_complex_rate_hz if p.sampling == "complex" else board.max_real_rate_hz
    remedy = f"use 2 to {top / 1e6:g} Msps, and scale the slope with it to keep the range"
    return _within("sample_rate", f"the {p.sampling} sample rate", rate, 2, top / 1e6, "Msps", remedy)


def _adc_buffer(p: Profile) -> Iterator[Problem]:
    what, size = "one chirp of all RX", _chirp_bytes(p)
    yield from _within(
        "adc_buffer", what, size, None, p.board.adc_buffer_bytes, "bytes", "use fewer samples or RX"
    )
    yield from _within("lvds_minimum", what, size, 64, None, "bytes", "use more samples or RX")


def _chirp_period(p: Profile) -> Iterator[Problem]:
    period_us, least_us = p.chirp_period_s * 1e6, p.board.min_chirp_period_s * 1e6
    return _within(
        "chirp_period", "idle plus ramp", period_us, least_us, None, "us", "lengthen the idle time"
    )


def _lvds(p: Profile) -> Iterator[Problem]:
    needed_us = 8 * _chirp_bytes(p) / (p.board.lanes * p.board.lane_rate_bps) * 1e6
    remedy = "a chirp must leave before the next one ends: lengthen the idle time, or use fewer samples or RX"
    return _within(
        "lvds", "a chirp's time on the LVDS lanes", needed_us, None, p.chirp_period_s * 1e6, "us", remedy
    )


def _frame_time(p: Profile) -> Iterator[Problem]:
    needed_ms = (p.chirps * p.chirp_period_s + FRAME_GAP_S) * 1e3
    what, remedy = "the time for all chirps and a 0.3 ms gap", "lengthen the frame period or use fewer loops"
    return _within("frame_time", what, needed_ms, None, p.frame_period_s * 1e3, "ms", remedy)


def _data_rate(p: Profile) -> Iterator[Problem]:
    if len(p.board.rx_positions) > 4:  # a cascade records to a disk of its own, not to a DCA1000
        return iter(())
    rate, top = p.data_rate_bytes_per_s / 1e6, CARD_BYTES_PER_S / 1e6
    remedy = "the DCA1000 cannot send more: lengthen the frame period, or use fewer loops, samples or RX"
    return _within("data_rate", "the data rate", rate, None, top, "MB/s", remedy)


def _tx_together(p: Profile) -> Iterator[Problem]:
    top, remedy = p.board.max_tx_together, "send from one TX at a time (TDM), or use fewer"
    return _within("tx_together", "the number of TX in one chirp", _most_tx(p), None, top, "", remedy)


def _phase_shifter(p: Profile) -> Iterator[Problem]:
    phases = (phase for chirp in p.mimo.pattern for phase in chirp.phase_cycles)
    away_deg = max((abs((phase + 0.25) % 0.5 - 0.25) * 360 for phase in phases), default=0)
    if p.board.phase_steps == 2 and away_deg > 1e-6:
        remedy = f"the {p.board.chip} has no phase shifter, so use BPM or TDM"
        yield Problem("phase_shifter", "a TX phase's distance from 0 or 180", away_deg, 0, "degrees", remedy)


def _registers(p: Profile) -> Iterator[Problem]:
    offsets = [chirp.frequency_offset_hz / 1e6 for chirp in p.mimo.pattern]
    top_offset = (2**23 - 1) * p.board.frequency_step_hz / 1e6
    backoffs = p.tx_backoff_db or (0,)
    ranges = (
        ("idle", "the idle time", [p.idle_s * 1e6], 0, 5242.87, "us"),
        ("adc_start", "the ADC start time", [p.adc_start_s * 1e6], 0, 40.95, "us"),
        ("ramp_end", "the ramp end time", [p.ramp_end_s * 1e6], 0, 5000, "us"),
        ("tx_start", "the TX start time", [p.tx_start_s * 1e6], -38.45, 38.45, "us"),
        ("frequency_offset", "a chirp's frequency offset", offsets, 0, top_offset, "MHz"),
        ("tx_backoff", "a TX back-off", backoffs, 0, p.board.max_backoff_db, "dB"),
        ("rx_gain", "the RX gain", [p.rx_gain_db], 0, p.board.rx_gain_range_db[1], "dB"),
        ("chirps_per_loop", "the number of chirps in a loop", [len(p.mimo.pattern)], 1, 512, ""),
        ("loops", "the number of loops", [p.loops], 1, 255, ""),
        ("frames", "the number of frames", [p.frames], 0, 65535, ""),
        ("frame_period", "the frame period", [p.frame_period_s * 1e3], 0.3, 1342, "ms"),
        ("trigger_delay", "the trigger delay", [p.trigger_delay_s * 1e6], 0, 100, "us"),
    )
    return _in_ranges(ranges)


def _in_ranges(ranges: Iterable[tuple[str, str, Sequence[float], float, float, str]]) -> Iterator[Problem]:
    for rule, what, values, low, high, unit in ranges:
        remedy = f"choose from {low:g} to {high:g} {unit}".rstrip()
        for value in sorted({min(values), max(values)}):
            yield from _within(rule, what, value, low, high, unit, remedy)


def _low_gain(p: Profile) -> Iterator[Problem]:
    return _within("rx_gain", "the RX gain", p.rx_gain_db, p.board.rx_gain_range_db[0], None, "dB")


def _low_power_registers(p: Profile) -> Iterator[Problem]:
    divider, skipped = round(p.board.adc_clock_hz / p.sample_rate_hz), round(p.adc_start_s * p.sample_rate_hz)
    return _in_ranges(
        (
            ("sample_rate", "the divider of the ADC's clock", [divider], 8, 100, ""),
            ("adc_start", "the number of samples skipped", [skipped], 0, 63, ""),
            ("samples", "the number of samples", [p.samples], 2, 2048, ""),
            ("tx_backoff", "a TX back-off", p.tx_backoff_db or (0,), 0, p.board.max_backoff_db, "dB"),
            ("chirps_per_burst", "the number of chirps in a burst", [p.chirps // p.bursts], 1, 65535, ""),
            ("accumulation", "the accumulation", [p.accumulation], 1, 64, ""),
            ("bursts", "the number of bursts", [p.bursts], 1, 4096, ""),
            ("frames", "the number of frames", [p.frames], 0, 65535, ""),
        )
    )


def _bursts_fit(p: Profile) -> Iterator[Problem]:
    remedy = "lengthen the frame period or use fewer bursts"
    needed_ms = p.slow_time.duration_s * 1e3
    return _within(
        "frame_time", "the time for all bursts", needed_ms, None, p.frame_period_s * 1e3, "ms", remedy
    )


def _low_power_habits(p: Profile) -> Iterator[Problem]:
    gap_us, least_us = (p.burst_period_s - p.slow_time.burst_s) * 1e6, p.board.burst_gap_s * 1e6
    remedy = "TI's own profiles leave no less: lengthen the burst period"
    yield from _within("burst_gap", "the pause after a burst", gap_us, least_us, None, "us", remedy)
    yield from _in_ranges([("rx_gain", "the RX gain", [p.rx_gain_db], *p.board.rx_gain_range_db, "dB")])
    if p.samples % 4:
        remedy = "raw samples leave the chip in groups of four"
        yield Problem("sample_groups", "the number of samples", p.samples, p.samples // 4 * 4, "", remedy)


def _even_values(p: Profile) -> Iterator[Problem]:
    if p.rx_gain_db % 2:
        yield Problem(
            "even_gain", "the RX gain", p.rx_gain_db, p.rx_gain_db // 2 * 2, "dB", "it has 2 dB steps"
        )
    for what, code in (
        ("the start frequency's code", round(p.start_frequency_hz / p.board.frequency_step_hz)),
        ("the slope's code", round(p.slope_hz_per_s / p.board.slope_step_hz_per_s)),
    ):
        if p.board.even_codes and code % 2:
            remedy = "TI asks for even codes at 60 GHz, though its own files have odd ones"
            yield Problem("even_codes", what, code, code - 1, "", remedy)


def _if_bandwidth(p: Profile) -> Iterator[Problem]:
    usable = 0.8 * p.sample_rate_hz * p.range_bins / p.samples / 1e6
    what, remedy = "the beat frequency at 80 % of the range", "far targets fade: lower the sample rate"
    return _within("if_bandwidth", what, usable, None, p.board.if_bandwidth_hz / 1e6, "MHz", remedy)


def _settling(p: Profile) -> Iterator[Problem]:
    sweep_ghz = abs(p.slope_hz_per_s) * p.ramp_end_s / 1e9
    least_us = 2 + max(min(sweep_ghz, 4) - 1, 0)
    remedy = "the synthesiser may not return in time: lengthen it"
    return _within("settling", "the idle time", p.idle_s * 1e6, round(least_us, 1), None, "us", remedy)


def _demo_firmware(p: Profile) -> Iterator[Problem]:
    memory = p.board.demo_cube_bytes
    if memory is None:
        return
    # The demo keeps complex range bins, as many as the next power of two.
    cube = 4 * p.chirps * len(p.rx) * (1 << (p.samples - 1).bit_length()) // (1 if p.is_complex else 2)
    duty = 100 * p.chirps * p.chirp_period_s / p.frame_period_s
    ranges = (
        ("demo_memory", "the radar cube", cube / 1024, None, memory / 1024, "KiB", "use fewer loops"),
        ("demo_duty", "the duty cycle", duty, None, 50, "%", "lengthen the frame period"),
        ("demo_chirps", "the number of chirps in a loop", len(p.mimo.pattern), None, 32, "", "use fewer"),
        ("demo_samples", "the number of samples", p.samples, 64, None, "", "take more"),
        ("demo_slope", "the slope", p.slope_hz_per_s / 1e12, 0, None, "MHz/us", "use a rising ramp"),
        ("demo_bits", "the ADC width", p.adc_bits, 16, None, "bits", "use 16"),
        (
            "demo_tx",
            "the number of TX in one chirp",
            _most_tx(p),
            None,
            p.board.demo_max_tx_together,
            "",
            "use two",
        ),
    )
    for rule, what, value, low, high, unit, remedy in ranges:
        yield from _within(rule, what, value, low, high, unit, f"for TI's demo firmware, {remedy}")


_FIRM: tuple[Rule, ...] = (
    _band,
    _slope,
    _adc_window,
    _sample_rate,
    _adc_buffer,
    _lvds,
    _frame_time,
    _data_rate,
    _tx_together,
    _phase_shifter,
    _registers,
)
_ADVICE: tuple[Rule, ...] = (_chirp_period, _low_gain, _even_values, _if_bandwidth, _settling, _demo_firmware)
_LOW_POWER_FIRM: tuple[Rule, ...] = (
    _band,
    _slope,
    _real_only,
    _bursts_fit,
    _data_rate,
    _phase_shifter,
    _low_power_registers,
)
_LOW_POWER_ADVICE: tuple[Rule, ...] = (_adc_window, _chirp_period, _if_bandwidth, _low_power_habits)
