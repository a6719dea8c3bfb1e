"""The front end of the low-power xWRL chips: from the demo's four RF commands to what the simulator needs."""

from collections.abc import Mapping

import numpy as np

from mmw_jcr.config import Chirp, ChirpTable, Layout, Mimo, Profile
from mmw_jcr.emulator.front_end import Refusal
from mmw_jcr.emulator.settings import Words, atof, atoi, bits
from mmw_jcr.emulator.transmission import Silicon, Transmission

RF_COMMANDS = {"channelCfg": 3, "chirpComnCfg": 7, "chirpTimingCfg": 5, "frameCfg": 6}
"""The commands that a start needs, with their numbers of arguments."""

_TDM, _BPM = 1, 4


def antennas(words: Words, rx_count: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The RX and the TX that ``channelCfg`` enables. A chip with four RX has two bits for each antenna."""
    rx, tx = atoi(words[0]), atoi(words[1])
    if rx_count == 3:
        return bits(rx & 7), bits(tx & 3)
    return (
        tuple(n for n, bit in enumerate((0, 3, 4, 7)) if rx >> bit & 1),
        tuple(n for n in range(4) if tx >> 2 * n & 3),
    )


def _need(condition: object, what: str) -> None:
    if not condition:
        raise Refusal(-1, f"Error: mmWave Config failed [{what}]")


def _steps(word: str, step: float) -> int:
    """A time in whole steps, truncated. The nudge stands for the firmware's multiplication by a whole number."""
    return int(atof(word) / step * (1 + 1e-9))


def _loop(pattern: int, tx: tuple[int, ...]) -> list[Chirp]:
    _need(tx and (pattern in (0, _TDM) or (pattern == _BPM and len(tx) <= 2)), "TX pattern")
    if pattern == _TDM:
        return [Chirp((one,)) for one in tx]
    return [Chirp(tx), Chirp(tx, (0.0, 0.5))] if pattern == _BPM and len(tx) == 2 else [Chirp(tx)]


def _ramp(stored: Mapping[str, Words], silicon: Silicon) -> dict[str, float]:
    """The fields of a Profile that describe one chirp, as the registers hold them."""
    chip, common, timing = silicon.chip, stored["chirpComnCfg"], stored["chirpTimingCfg"]
    divider, samples, skipped = atoi(common[0]), atoi(common[3]), atoi(timing[1])
    _need(8 <= divider <= 100 and 2 <= samples <= (2048 if chip.rx == 3 else 1024), "sampling")
    rate_hz, ramp_s = 8e3 * chip.max_ksps[0] / divider, _steps(common[5], 0.1) * 100e-9
    _need(0 <= skipped <= 63, "ADC start")  # a working driver samples past the ramp's end, so that passes
    start_hz = int(atof(timing[4]) * 2560 / chip.scale_ghz) * (chip.scale_ghz * 1e9 / 2560)
    code = int(atof(timing[3]) * 2**20 / (chip.scale_ghz * 1e4))
    slope = code * (chip.scale_ghz * 1e16 / 2**20)
    low_hz, high_hz = (ghz * 1e9 for ghz in chip.bands_ghz[0])
    _need(0 < abs(code) <= 13_972 and atof(timing[0]) >= 0, "slope or idle time")
    _need(all(low_hz <= hz <= high_hz for hz in (start_hz, start_hz + slope * ramp_s)), "band")
    return {
        "start_frequency_hz": start_hz,
        "slope_hz_per_s": slope,
        "idle_s": _steps(timing[0], 0.1) * 100e-9,
        "adc_start_s": skipped * (1 / rate_hz),
        "ramp_end_s": ramp_s,
        "tx_start_s": _steps(timing[2], 0.02) * 20e-9,
        "samples": samples,
        "sample_rate_hz": rate_hz,
    }


def transmission(stored: Mapping[str, Words], silicon: Silicon, layout: Layout) -> Transmission:
    """Check the settings, as the front end does only at a start, and say what would be sent.

    Args:
        stored: The arguments of the last command of each name.
        silicon: The board and its chip.
        layout: The order in which the samples leave the chip.
    """
    _need(RF_COMMANDS.keys() <= stored.keys(), "a command is missing")
    chip, common, frame = silicon.chip, stored["chirpComnCfg"], stored["frameCfg"]
    rx, tx = antennas(stored["channelCfg"], chip.rx)
    ramp, loop = _ramp(stored, silicon), _loop(atoi(common[4]), tx)
    chirps, accumulation, bursts = atoi(frame[0]), max(atoi(frame[1]), 1), atoi(frame[3])
    burst_s, period_s = _steps(frame[2], 0.1) * 100e-9, _steps(frame[4], 25e-6) * 25e-9
    active_s = chirps * accumulation * (ramp["idle_s"] + ramp["ramp_end_s"])
    _need(rx and 0 <= atoi(common[1]) <= 5 and 0 <= atoi(common[6]) <= 3, "channels or filters")
    _need(0 < chirps < 2**16 and 0 < bursts <= 4096 and accumulation <= 64, "frame")
    _need(chirps * bursts % len(loop) == 0 and 0 <= atoi(frame[5]) < 2**16, "frame")
    _need(
        bursts == 1 or active_s < burst_s, "burst period"
    )  # a driver runs one burst with too short a period
    _need((bursts - 1) * burst_s + active_s < period_s, "frame period")
    gain_db, backoff_db = map(
        atoi, stored.get("factoryCalibCfg", ("0", "0", str(chip.max_gain_db), "0"))[2:4]
    )
    profile = Profile(
        name="emulated",
        board=silicon.board,
        mimo=Mimo(tuple(loop)),
        loops=chirps * bursts // len(loop),
        frame_period_s=period_s,
        rx=rx,
        sampling="real",
        adc_bits=16 if atoi(common[1]) == 5 and not layout.rdif else 12,
        layout=layout,
        tx_backoff_db=(float(backoff_db),) * chip.tx,
        rx_gain_db=float(gain_db),
        hpf_codes=(atoi(common[6]),) * 2,
        frames=atoi(frame[5]),
        bursts=bursts,
        burst_period_s=burst_s,
        accumulation=accumulation,
        **ramp,  # type: ignore[arg-type]
    )
    return Transmission(profile, ChirpTable.plain(profile))


def fits_the_xwrl6844_demo(profile: Profile) -> bool:
    """Whether the range-Doppler map and the radar cube fit the demo's memories."""
    range_bins, doppler_bins = (2 ** int(np.ceil(np.log2(n))) for n in (profile.samples / 2, profile.loops))
    return range_bins * doppler_bins <= 16_384 and range_bins * profile.chirps * len(profile.rx) <= 224 * 1024
