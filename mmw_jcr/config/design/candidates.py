"""The profile documents that may meet some wishes, the most usual first.

The range resolution sets the sampled bandwidth B = c / (2 dR), and the range the number of samples. The speed sets
the longest time between two like chirps, wavelength / (4 v), and the speed resolution the length of the frame,
wavelength / (2 dv). That leaves the sample rate free, which trades the slope against the length of a chirp.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from mmw_jcr.config.boards.board import DDM_SUB_BANDS, Board
from mmw_jcr.config.design.wishes import IF_SHARE, Wishes
from mmw_jcr.config.profile import LIGHT_SPEED_MPS

Document = dict[str, Any]
"""The tables of a profile file, without the board."""

_RATES_MSPS = (2, 2.5, 3.125, 4, 5, 6.25, 8, 10, 12.5, 15, 18.75, 20, 22.5, 25, 30, 37.5, 45)
_USUAL_BAND_MHZ = 8.0  # far enough above the high-pass filters, and well inside the IF filter
_ROUNDING_MARGIN = 1.005
_LEAST_SAMPLES = 64
_MOST_SAMPLES = 4096
_MOST_LOOPS = 255
_USUAL_LOOPS = (64, 32, 16, 8)
_LONGEST_USUAL_CHIRP_US = 300.0
_USUAL_PERIOD_MS = 50
_USUAL_DUTY = 0.45
_CARD_BYTES_PER_MS = 60e3


class Scheme(NamedTuple):
    """A MIMO pattern: its ``[mimo]`` table, its chirps a loop, and the chirp periods that set the speed limit."""

    table: Document
    chirps: int
    interval: int


class _Sweep(NamedTuple):
    samples: int
    rate_msps: float
    adc_start_us: float
    end_us: float
    slope_mhz_per_us: float
    start_ghz: float

    @property
    def wavelength_m(self) -> float:
        middle_us = self.adc_start_us + self.samples / self.rate_msps / 2
        return LIGHT_SPEED_MPS / (self.start_ghz * 1e9 + self.slope_mhz_per_us * middle_us * 1e6)


def schemes(board: Board, wanted: str | None) -> list[Scheme]:
    """The patterns of that name on the board, or all of them, from the most TX to the fewest."""
    heights = [z for _, z in board.tx_positions]
    level = max(heights, key=heights.count)
    row = [tx for tx, z in enumerate(heights) if z == level]
    every = row + [tx for tx in range(len(heights)) if tx not in row]
    pair = (row if len(row) > 1 else every)[:2]
    found = [("tdm", Scheme({"scheme": "tdm", "tx": every}, len(every), len(every)))]
    if (board.phase_steps or 0) > 2 and board.max_tx_together >= len(every) and len(every) in DDM_SUB_BANDS:
        bands = DDM_SUB_BANDS[len(every)]
        found.append(("ddm", Scheme({"scheme": "ddm", "tx": every, "sub_bands": bands}, bands, 1)))
    if len(pair) == 2:
        found += [(name, Scheme({"scheme": name, "tx": pair}, 2, 2)) for name in ("tdm", "bpm")]
    found.append(("single", Scheme({"scheme": "tdm", "tx": every[:1]}, 1, 1)))
    return [scheme for name, scheme in found if wanted == name or (wanted is None and name != "bpm")]


def candidates(board: Board, wishes: Wishes, scheme: Scheme) -> Iterator[Document]:
    """Documents that meet the wishes by calculation. The hardware's rules are the caller's to check."""
    timed = [(ramp, _chirp_periods_us(board, wishes, scheme, ramp)) for ramp in _ramps(board, wishes)]
    for choice in range(len(_USUAL_LOOPS)):
        for ramp, periods_us in timed:
            for period_us in periods_us:
                loops = _loops(wishes, ramp, scheme.chirps * period_us)[choice : choice + 1]
                for document in (_document(board, wishes, scheme, ramp, period_us, count) for count in loops):
                    frame = document["frame"]
                    fits = frame["loops"] * scheme.chirps * period_us < frame["period_ms"] * 1e3
                    if fits and (frame["loops"] <= _MOST_LOOPS or board.is_low_power):
                        yield document


def _ramps(board: Board, wishes: Wishes) -> Iterator[_Sweep]:
    """Ramps that sweep the bandwidth inside the board's widest band, and keep the range in the IF band."""
    real = not board.max_complex_rate_hz
    words = 2 if real else 1  # samples for each range bin
    top_msps = (board.max_real_rate_hz if real else board.max_complex_rate_hz) / 1e6
    rates: list[float] = [rate for rate in _RATES_MSPS if rate <= top_msps]
    if board.is_low_power:
        rates = [rate for rate in rates if (board.adc_clock_hz / 1e6 / rate).is_integer()]
    rates = [rate for rate in rates if IF_SHARE * rate / words <= board.if_bandwidth_hz / 1e6]
    rates.sort(key=lambda rate: abs(math.log(rate / words / _USUAL_BAND_MHZ)))
    low_hz, high_hz = max(board.vco_bands_hz, key=lambda band: band[1] - band[0])
    bandwidth_mhz = LIGHT_SPEED_MPS / (2e6 * wishes.resolution_m) * _ROUNDING_MARGIN
    least = max(words * wishes.range_m / wishes.resolution_m / IF_SHARE * _ROUNDING_MARGIN**2, _LEAST_SAMPLES)
    power_of_two = 1 << math.ceil(math.log2(least))
    for samples in dict.fromkeys(
        (power_of_two, 16 * math.ceil(least / 16), 2 * power_of_two, 4 * power_of_two)
    ):
        for settle_us in (6.0, 3.0):
            for rate in rates:
                adc_start_us = (
                    min(math.ceil(settle_us * rate), 63) / rate if board.is_low_power else settle_us
                )
                end_us = math.ceil((adc_start_us + samples / rate + settle_us / 6) * 10) / 10
                slope = math.ceil(bandwidth_mhz * rate / samples * 1e3) / 1e3
                fits = slope * end_us * 1e6 < high_hz - low_hz and slope * 1e12 <= board.max_slope_hz_per_s
                if fits and samples <= _MOST_SAMPLES:
                    yield _Sweep(samples, rate, adc_start_us, end_us, slope, low_hz / 1e9)


def _chirp_periods_us(board: Board, wishes: Wishes, scheme: Scheme, ramp: _Sweep) -> list[float]:
    """A long period, which gives fine Doppler bins from few chirps, and the shortest; or none if too slow."""
    return_us = 3 + min(ramp.slope_mhz_per_us * ramp.end_us / 1e3, 4)  # for the synthesiser to fly back
    chirp_bits = 8 * len(board.rx_positions) * ramp.samples * (4 if board.max_complex_rate_hz else 2)
    lanes_us = 0 if board.is_low_power else 1.05e6 * chirp_bits / (board.lanes * board.lane_rate_bps)
    shortest = math.ceil(10 * max(ramp.end_us + return_us, lanes_us, board.min_chirp_period_s * 1e6)) / 10
    longest = (
        math.floor(1e7 * ramp.wavelength_m / (4 * wishes.speed_mps * scheme.interval * _ROUNDING_MARGIN)) / 10
    )
    if shortest > longest:
        return []
    usual = min(longest, max(_LONGEST_USUAL_CHIRP_US, shortest))
    if wishes.speed_resolution_mps:  # a frame of set length is best filled with few chirps
        frame_us = 1e6 * ramp.wavelength_m / (2 * wishes.speed_resolution_mps)
        usual = max(shortest, min(longest, 2000, math.ceil(10.1 * frame_us / scheme.chirps / 16) / 10))
    return list(dict.fromkeys((usual, shortest)))


def _loops(wishes: Wishes, ramp: _Sweep, loop_us: float) -> tuple[int, ...]:
    if wishes.speed_resolution_mps is None:
        return _USUAL_LOOPS
    least = max(math.ceil(1e6 * ramp.wavelength_m / (2 * wishes.speed_resolution_mps * loop_us) * 1.001), 4)
    return tuple(dict.fromkeys((1 << (least - 1).bit_length(), 4 * math.ceil(least / 4), least)))


def _document(
    board: Board, wishes: Wishes, scheme: Scheme, ramp: _Sweep, period_us: float, loops: int
) -> Document:
    active_ms = loops * scheme.chirps * period_us / 1e3
    frame_bytes = loops * scheme.chirps * len(board.rx_positions) * ramp.samples * 4
    frame_ms = max(
        _USUAL_PERIOD_MS, 10 * math.ceil(max(active_ms / _USUAL_DUTY, frame_bytes / _CARD_BYTES_PER_MS) / 10)
    )
    frame: Document = {"loops": loops, "period_ms": float(frame_ms)}
    if wishes.frame_rate_hz:
        frame["period_ms"] = math.floor(1e6 / wishes.frame_rate_hz) / 1e3
    adc: Document = {"samples": ramp.samples, "rate_msps": float(ramp.rate_msps)}
    if not board.max_complex_rate_hz:
        adc["sampling"] = "real"
    if board.is_low_power:
        adc |= {"bits": 12, "gain_db": board.rx_gain_range_db[1]}
        frame |= {"bursts": 1, "burst_period_us": float(math.ceil(active_ms * 1e3 + 2e6 * board.burst_gap_s))}
    timing = {
        "idle_us": round(period_us - ramp.end_us, 1),
        "adc_start_us": ramp.adc_start_us,
        "ramp_end_us": ramp.end_us,
    }
    ramp_table = {"start_ghz": ramp.start_ghz, "slope_mhz_per_us": ramp.slope_mhz_per_us, **timing}
    return {"ramp": ramp_table, "adc": adc, "mimo": scheme.table, "frame": frame}
