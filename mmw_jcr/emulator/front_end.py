"""The RF front end's checks, each with the error code that it returns."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from mmw_jcr.emulator.chips import LANES, Chip
from mmw_jcr.emulator.settings import ChipSettings, ChirpRegisters, FrameRegisters, RampRegisters, bits

_FRAME_GAP_US = 300
_LANE_BITS_PER_US = 600


class Refusal(Exception):
    """A command fails with that code, after printing those lines."""

    def __init__(self, code: int = -1, *said: str) -> None:
        super().__init__(code, *said)
        self.code, self.said = code, said


def require(condition: object, code: int = -1) -> None:
    if not condition:
        raise Refusal(code)


def chirp_bytes(ramp: RampRegisters, settings: ChipSettings) -> int:
    return ramp.samples * len(settings.rx) * (4 if settings.adc[1] else 2)


def _in_band(start: int, slope: int, ramp_end: int, chip: Chip) -> bool:
    first_ghz = start * chip.frequency_lsb_hz / 1e9
    last_ghz = first_ghz + slope * chip.slope_lsb_hz_per_s * ramp_end * 1e-17
    bottom, top = sorted((first_ghz, last_ghz))
    return any(low - 1e-6 <= bottom and top <= high + 1e-6 for low, high in chip.bands_ghz)


def _samples_fit(ramp: RampRegisters, later: int = 0) -> bool:
    return (ramp.ramp_end - ramp.adc_start - later) * ramp.ksps >= ramp.samples * 100_000


def check_ramp(ramp: RampRegisters, settings: ChipSettings, chip: Chip) -> None:
    require(_in_band(ramp.start, 0, 0, chip), 36)
    require(0 <= ramp.idle <= 524_287, 38)
    for tx, backoff_db in enumerate(ramp.backoff_db):
        require(backoff_db <= chip.max_backoff_db, 42 + min(tx, 2))
    require(abs(ramp.slope) * chip.slope_lsb_hz_per_s <= chip.max_slope_mhz_per_us * 1e12, 46)
    require(_in_band(ramp.start, ramp.slope, ramp.ramp_end, chip), 46)
    require(ramp.samples >= 2 and chirp_bytes(ramp, settings) <= chip.adc_buffer_kib * 1024, 48)
    top_ksps = chip.max_ksps[settings.adc[1]]
    require(
        2000
        <= ramp.ksps
        <= (min(top_ksps, 9375) if settings.low_power and settings.adc[1] == 1 else top_ksps),
        49,
    )
    require(0 <= ramp.adc_start <= 4095 and ramp.ramp_end <= 500_000 and _samples_fit(ramp), 41)
    require(all(0 <= code <= 3 for code in ramp.hpf), -52)
    require(ramp.gain_db % 2 == 0 and 24 <= ramp.gain_db <= chip.max_gain_db, 52)


def check_entry(entry: ChirpRegisters, settings: ChipSettings, chip: Chip) -> None:
    require(entry.profile in settings.ramps, 63)
    ramp = settings.ramps[entry.profile]
    require(0 <= entry.frequency < 2**23, 64)
    require(0 <= entry.slope <= 63, 65)
    require(_in_band(ramp.start + entry.frequency, ramp.slope + entry.slope, ramp.ramp_end, chip), 66)
    require(0 <= entry.idle <= 4095, 67)
    require(0 <= entry.adc_start <= 4095, 68)
    require(_samples_fit(ramp, entry.adc_start), 69)
    require(len(bits(entry.tx_mask)) <= chip.tx_together, 70)
    require(entry.tx_mask & ~settings.channels[1] == 0, 71)


def loop_of(
    burst: FrameRegisters, subframe: int, settings: ChipSettings, chip: Chip
) -> tuple[list[ChirpRegisters], int]:
    """The checked chirps of a burst's loop, and how often the loop runs."""
    if settings.mode in (4, 5):
        entries, loops = _advanced_chirps(burst.loops, subframe, settings, chip), 1
    else:
        require(burst.count > 0 and 0 <= burst.first <= 512 - burst.count, 75)
        chirps = range(burst.first, burst.first + burst.count)
        require(all(chirp in settings.entries for chirp in chirps), 75)
        require(1 <= burst.loops <= 255, 77)
        entries = [flipped(settings.entries[chirp], settings.flips.get(chirp, 0)) for chirp in chirps]
        loops = burst.loops
    if settings.force_profile:
        entries = [replace(entry, profile=burst.forced_profile) for entry in entries]
    for entry in set(entries):
        check_entry(entry, settings, chip)
    ramps = [settings.ramps[entry.profile] for entry in entries]
    require(len({ramp.samples for ramp in ramps}) == 1, 48)
    require(60_000 <= burst.period <= 268_400_000, 79)
    busy = loops * sum(r.idle + e.idle + r.ramp_end for r, e in zip(ramps, entries, strict=True))
    require(busy + _FRAME_GAP_US * 100 <= burst.period / 2, 80)
    require(settings.trigger in (1, 2), 81)
    require(0 <= settings.trigger_delay <= 20_000, 82)
    require(0 <= settings.frames <= 65_535, -52)
    return entries, loops


def check_data_path(ramps: Sequence[RampRegisters], settings: ChipSettings, chip: Chip) -> None:
    """The lanes must empty a chirp before the next one is sampled."""
    for ramp in ramps:
        size = chirp_bytes(ramp, settings)
        require(64 <= size <= (ramp.idle + ramp.ramp_end) / 100 * LANES * _LANE_BITS_PER_US / 8, -57)


def flipped(entry: ChirpRegisters, flips: int) -> ChirpRegisters:
    """Bit 2k + 1 turns TX k by half a cycle during the ramp."""
    shifts = (32 * (flips >> 2 * tx + 1 & 1) for tx in range(4))
    return replace(
        entry, phase=tuple((old + shift) % 64 for old, shift in zip(entry.phase, shifts, strict=True))
    )


def _advanced_chirps(count: int, subframe: int, settings: ChipSettings, chip: Chip) -> list[ChirpRegisters]:
    patterns = [settings.patterns.get(parameter) for parameter in range(7 + chip.tx)]
    defined = [pattern for pattern in patterns if pattern and pattern.table]
    require(len(defined) == len(patterns) and (count == 1 or (0 < count < 2**15 and count % 4 == 0)))
    for earlier, later in pairwise(defined):
        require(later.offset % 4 == 0 and later.offset >= earlier.offset + earlier.count)
    require(all(ramp.idle + ramp.ramp_end >= 2500 for ramp in settings.ramps.values()))
    require(all(pattern.entry(chirp) < pattern.count for pattern in defined for chirp in range(count)), 313)
    entries = []
    for chirp in range(count):
        profile, frequency, slope, idle, adc_start, tx_mask, flips, *phases = (
            pattern.value(chirp, subframe) for pattern in defined
        )
        codes = tuple(phase % 65536 >> 10 for phase in phases)
        entries.append(
            flipped(ChirpRegisters(profile, frequency, slope, idle, adc_start, tx_mask, codes), flips)
        )
    return entries
