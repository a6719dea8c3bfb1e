"""RadChat's interference formulas for one profile, each beside a simulation that does not use it."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from mmw_jcr.coexist import analysis
from mmw_jcr.config import Profile
from mmw_jcr.config.formats.profile_toml import ProfileFile, to_document
from mmw_jcr.errors import ConfigError
from mmw_jcr.studies import interference_frames as on_frames
from mmw_jcr.studies.common import Row, StudyResult, rate_interval
from mmw_jcr.studies.workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHUNK = 2**16
_RADAR_OVER_NOISE_DB = 20.0
_CROWD = 70
_FALSE_ALARM_RATE = 1e-4
_MOST_CELLS, _MOST_FRAMES = 4000, 20  # these trials need simulated frames


def run(
    profile: Profile, link_bandwidth_hz: float, reach: float, trials: int, seed: int, workers: Workers
) -> StudyResult:
    """Rows of ``quantity``, ``setting``, ``formula`` and ``simulated``, with a 95 % interval for each rate."""
    analysis.vulnerable_period_s(profile, reach)
    if not 0 < link_bandwidth_hz <= min(200e6, profile.bandwidth_hz / 2):
        raise ConfigError("the link must be wider than 0, and within both 200 MHz and half of the sweep")
    if profile.slope_hz_per_s < 0:
        raise ConfigError("this study needs rising chirps")
    shared = {"document": to_document(profile), "width_hz": link_bandwidth_hz, "reach": reach}
    jobs = [shared | {"part": part, "trials": trials, "seed": seed} for part in _PARTS]
    rows = [row for rows in workers.map(run_part, jobs) for row in rows]
    return StudyResult(rows, partial(_draw, rows, profile.name), (12.0, 4.5))


def run_part(
    document: dict[str, Any], width_hz: float, reach: float, part: str, trials: int, seed: int
) -> list[Row]:
    profile = ProfileFile.model_validate(document).build("study")
    return _PARTS[part](profile, width_hz, reach, trials, seed)


def _rate(quantity: str, setting: str, formula: float, events: int, trials: int, scale: float = 1.0) -> Row:
    low, high = rate_interval(events, trials)
    measured = {"simulated": scale * events / trials, "low": scale * low, "high": scale * high}
    return {"quantity": quantity, "setting": setting, "formula": formula, **measured, "trials": trials}


def _count(event: Callable[[int], np.ndarray], trials: int) -> int:
    return sum(int(event(min(_CHUNK, trials - first)).sum()) for first in range(0, trials, _CHUNK))


def _in_band(profile: Profile, lowest_hz: np.ndarray, highest_hz: np.ndarray) -> np.ndarray:
    """Whether a span of beat frequencies reaches a range bin. Real samples cannot tell a beat's sign."""
    top_hz = profile.sample_rate_hz * profile.range_bins / profile.samples
    return (highest_hz >= (0.0 if profile.is_complex else -top_hz)) & (lowest_hz <= top_hz)


def _timing(profile: Profile, width_hz: float, reach: float, trials: int, seed: int) -> list[Row]:
    """Draw start times and instants, and see where the chirps are then."""
    random, slope = np.random.default_rng([seed, 0]), profile.slope_hz_per_s
    chirp_s, frame_s = profile.chirp_period_s, profile.frame_period_s
    echo_s = profile.sample_rate_hz * profile.range_bins / profile.samples / slope

    def ghost(flight_s: float, size: int | tuple[int, int]) -> np.ndarray:
        hit = np.zeros(size, dtype=bool)
        start_s = random.uniform(0, frame_s, size)
        for lag_s in (start_s, start_s - frame_s):  # its frames on either side of ours
            first = np.floor((lag_s - echo_s) / chirp_s)
            for step in range(math.ceil((flight_s + 2 * echo_s) / chirp_s) + 2):
                beat_hz = slope * (lag_s - (first + step) * chirp_s)
                both_send = np.abs(first + step) < profile.chirps
                hit |= both_send & _in_band(profile, beat_hz, beat_hz + slope * flight_s)
        return hit

    def sweep(size: int, from_s: float, to_s: float) -> tuple[np.ndarray, np.ndarray]:
        """At random instants: whether a ramp is in that span, and its frequency from the span's middle."""
        chirp, since_s = np.divmod(random.uniform(0, frame_s, size), chirp_s)
        since_s -= profile.idle_s
        running = (chirp < profile.chirps) & (since_s >= from_s) & (since_s < to_s)
        return running, slope * (since_s - (from_s + to_s) / 2)

    def link_reaches_radar(size: int) -> np.ndarray:
        sampling, beat_hz = sweep(size, profile.adc_start_s, profile.adc_start_s + profile.sampling_s)
        return sampling & (np.abs(beat_hz) <= (profile.sample_rate_hz + width_hz) / 2)

    def radar_reaches_link(size: int) -> np.ndarray:
        ramping, offset_hz = sweep(size, 0.0, profile.ramp_end_s)
        return ramping & (np.abs(offset_hz) <= width_hz / 2)

    def vulnerable(size: int) -> np.ndarray:
        beat_hz = slope * random.uniform(-(reach + 2) * echo_s, 2 * echo_s, size)
        return _in_band(profile, beat_hz, beat_hz + slope * reach * echo_s)

    early_s, late_s = analysis.vulnerable_period_s(profile, reach)
    chance, flight_s = partial(analysis.radar_to_radar_probability, profile), reach * echo_s
    anywhere, link, crowds = f"reach {reach:g}", f"{width_hz / 1e6:g} MHz", max(trials // _CROWD, 1)
    in_crowd = _count(lambda size: ghost(flight_s, (size, _CROWD - 1)).sum(axis=1) > 0, crowds)
    span = _count(vulnerable, trials), trials, (reach + 4) * echo_s * 1e6
    rates: list[tuple[str, str, float, Callable[[int], np.ndarray]]] = [
        ("radar_to_radar", anywhere, chance(reach), partial(ghost, flight_s)),
        ("radar_to_radar", "one distance", chance(0.0), partial(ghost, 0.0)),
        ("link_to_radar", link, analysis.link_to_radar_ratio(profile, width_hz), link_reaches_radar),
        ("radar_to_link", link, analysis.radar_to_link_ratio(profile, width_hz), radar_reaches_link),
    ]
    return [
        _rate("vulnerable_period_us", anywhere, (late_s - early_s) * 1e6, *span),
        _rate("radar_to_radar", f"one of {_CROWD}", chance(reach, _CROWD - 1), in_crowd, crowds),
        *(
            _rate(name, setting, formula, _count(event, trials), trials)
            for name, setting, formula, event in rates
        ),
    ]


def _symbols(profile: Profile, width_hz: float, reach: float, trials: int, seed: int) -> list[Row]:
    """16-QAM while a radar sends its chirps, 20 dB over the link's noise. (31) bounds the errors from above."""
    random, unit = np.random.default_rng([seed, 1]), math.sqrt(10)
    duty = profile.chirps * profile.chirp_period_s / profile.frame_period_s

    def wrong(snr: float, radar: float, size: int) -> np.ndarray:
        sent = random.integers(0, 4, (2, size))
        from_middle_s = random.uniform(0, profile.chirp_period_s, size) - profile.ramp_end_s / 2
        hit = np.abs(profile.slope_hz_per_s * from_middle_s) <= width_hz / 2
        angle = np.pi * profile.slope_hz_per_s * from_middle_s**2 + random.uniform(0, 2 * np.pi, size)
        noise = random.normal(0, math.sqrt(0.5), (2, size)) + radar * hit * np.array(
            [np.cos(angle), np.sin(angle)]
        )
        return (np.clip(np.rint(sent + noise * unit / (2 * math.sqrt(snr))), 0, 3) != sent).any(axis=0)

    rows = []
    for quantity, radar, share in (
        ("symbol_errors_clean", 0.0, 0.0),
        (
            "symbol_errors_radar",
            10 ** (_RADAR_OVER_NOISE_DB / 20),
            analysis.radar_to_link_ratio(profile, width_hz) / duty,
        ),
    ):
        for snr_db in (10, 14, 18, 22, 26, 30) if radar else (10, 14, 18):
            snr = 10 ** (snr_db / 10)
            errors = _count(partial(wrong, snr, radar), trials)
            row = _rate(quantity, f"SNR {snr_db} dB", analysis.symbol_error_bound(snr, share), errors, trials)
            rows.append(row | {"level_db": snr_db})
    return rows


def _detection(profile: Profile, width_hz: float, reach: float, trials: int, seed: int) -> list[Row]:
    """(24) for a target at half the greatest range, in the simulator's own noise and link signal."""
    single, range_m, rows = on_frames.single_channel(profile), profile.max_range_m / 2, []
    echo_mw = analysis.one_way_mw(single, range_m) * analysis.radar_sir(range_m, 1.0, range_m)  # of 1 m2
    for quantity, link_m in (("detection_clean", math.inf), ("detection_link", on_frames.LINK_M)):
        cells = on_frames.empty_cells(single, width_hz, link_m, min(trials, _MOST_CELLS), seed)
        unit_sinr = analysis.cell_sinr(single, range_m, 1.0, link_m)
        threshold = -special.ndtri(_FALSE_ALARM_RATE) * math.sqrt(echo_mw / unit_sinr / 2)
        for sinr in (2.0, 4.0, 8.0, 16.0):
            rcs_m2, formula = sinr / unit_sinr, analysis.detection_probability(sinr, _FALSE_ALARM_RATE)
            found = int((math.sqrt(echo_mw * rcs_m2) + cells.real > threshold).sum())
            level_db = 10 * math.log10(rcs_m2)
            row = _rate(quantity, f"{level_db:.1f} dBsm at {range_m:.0f} m", formula, found, len(cells))
            rows.append(row | {"level_db": level_db})
    return rows


def _on_samples(profile: Profile, width_hz: float, reach: float, trials: int, seed: int) -> list[Row]:
    return on_frames.power_ratios(profile) + on_frames.ghost(profile, seed)


def _repair(profile: Profile, width_hz: float, reach: float, trials: int, seed: int) -> list[Row]:
    return on_frames.hidden_target(profile, min(trials, _MOST_FRAMES), seed)


_PARTS = {
    "timing": _timing,
    "symbols": _symbols,
    "detection": _detection,
    "ghost": _on_samples,
    "repair": _repair,
}


def _draw(rows: list[Row], name: str, figure: "Figure") -> None:
    chances, detection, symbols = figure.subplots(1, 3)
    figure.suptitle(
        f"{name}: formulas (bars and lines) and simulation (dots, with 95 % intervals)", parse_math=False
    )

    def dots(axes: Any, positions: list[Any], chosen: list[Row], colour: Any) -> None:
        spread = np.abs([[row[end] - row["simulated"] for row in chosen] for end in ("low", "high")])
        axes.errorbar(positions, [row["simulated"] for row in chosen], spread, fmt="o", ms=4, color=colour)

    chosen = [row for row in rows if "_to_" in row["quantity"]]
    labels = [f"{row['quantity'].replace('_', ' ')}\n{row['setting']}" for row in chosen]
    chances.bar(labels, [row["formula"] for row in chosen], alpha=0.5)
    dots(chances, labels, chosen, "black")
    chances.set(yscale="log", ylabel="probability, or share of time")
    chances.tick_params(axis="x", labelrotation=90, labelsize="small")
    for axes, quantity, label in (
        (detection, "detection_clean", "alone"),
        (detection, "detection_link", f"a link at {on_frames.LINK_M:g} m"),
        (symbols, "symbol_errors_clean", "alone"),
        (symbols, "symbol_errors_radar", "with a radar (the line is a bound)"),
    ):
        chosen = [row for row in rows if row["quantity"] == quantity]
        levels = [row["level_db"] for row in chosen]
        (line,) = axes.plot(levels, [row["formula"] for row in chosen], label=label)
        dots(axes, levels, chosen, line.get_color())
        axes.legend(loc="upper left" if axes is detection else "lower left", fontsize="small")
    detection.set(xlabel="target's cross section (dBsm)", ylabel="detection probability")
    symbols.set(xlabel="link's SNR (dB)", ylabel="16-QAM symbol errors", yscale="log")
