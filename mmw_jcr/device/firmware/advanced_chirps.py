"""The AWR2944's advanced chirps: each chirp is the profile, plus an accumulated step, plus a table entry."""

import math

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.config import Profile
from mmw_jcr.device.firmware.chirps import Codes, Registers, repeats
from mmw_jcr.device.firmware.lines import Unsupported, frame_line, number, profile_line

_FREQUENCY, _TX_MASK, _FIRST_PHASE, _PARAMETERS = 1, 5, 7, 11
MAX_ENTRIES = 38  # a line has 40 tokens
_MAX_LINE = 254
_STEP_CODES = 2**16
_MIN_CHIRP_PERIOD_S = 25e-6

_Table = tuple[int, list[int]]
"""Chirps for which each entry is held, and the entries, which repeat."""


def advanced_lines(profile: Profile, registers: Registers) -> list[str]:
    """Lines for output mode 4.

    Phases that repeat within 38 entries are exact. Any other ramp uses the step, whose sum the chip
    truncates to 6 bits, so a chirp's code can differ by one from the nearest.
    """
    if profile.chirps % 4 and profile.chirps != 1:
        raise Unsupported(f"needs a multiple of 4 chirps a frame for advanced chirps, not {profile.chirps}")
    if profile.chirp_period_s < _MIN_CHIRP_PERIOD_S - 1e-12:
        raise Unsupported(
            f"needs 25 us from chirp to chirp for advanced chirps, not {profile.chirp_period_s * 1e6:.2f}"
        )
    offsets = registers.variation + registers.offset
    lowest, step_hz = int(offsets.min()), profile.board.frequency_step_hz
    settings = {parameter: ("0", 0, ["0"]) for parameter in range(_PARAMETERS)}
    hold, entries = _required(offsets - lowest, "start frequencies")
    settings[_FREQUENCY] = "0", hold, [number(code, step_hz) for code in entries]
    hold, entries = _required(registers.enable @ 2 ** np.arange(registers.enable.shape[1]), "TX masks")
    settings[_TX_MASK] = "0", hold, [str(bits) for bits in entries]
    for tx in registers.tx:
        step, (hold, entries) = _phases(registers.phase[:, tx], registers.phase_cycles[:, tx], tx)
        degrees = [str(math.ceil(code * 360 / 64)) for code in entries]
        settings[_FIRST_PHASE + tx] = number(step, 360 / _STEP_CODES), hold, degrees

    lines = [profile_line(profile, 0, lowest, registers.backoff(profile), ())]
    byte_offset = 0
    # A table does not wrap by itself, so its reset period is the number of chirps that it covers.
    for parameter, (step_text, hold, values) in settings.items():
        lines += [
            f"advChirpCfg {parameter} 0 0 {int(step_text != '0')} {step_text} 0 0 0 "
            f"{hold * len(values)} {hold} {byte_offset} {len(values)} 0 0 0 0",
            f"LUTDataCfg {parameter} {' '.join(values)}",
        ]
        byte_offset += 4 * len(values)  # no entry is wider
    if max(map(len, lines)) > _MAX_LINE:
        raise Unsupported("cannot take that many different start frequencies in one line")
    return [*lines, frame_line(profile, 1, profile.chirps)]


def _table(values: Codes) -> _Table | None:
    changes = np.flatnonzero(np.diff(values)) + 1
    if not len(changes):
        return 0, [int(values[0])]
    hold = int(np.gcd.reduce(changes))
    held = values[::hold]
    sizes = (n for n in range(2, min(len(held), MAX_ENTRIES) + 1) if repeats(held, n))
    return next(((hold, held[:n].tolist()) for n in sizes), None)


def _required(values: Codes, what: str) -> _Table:
    if (table := _table(values)) is None:
        raise Unsupported(f"needs {what} that repeat within {MAX_ENTRIES} table entries")
    return table


def _phases(codes: Codes, cycles: NDArray[np.float64], tx: int) -> tuple[int, _Table]:
    """The step and the table for one TX: a table alone, a ramp with a table on top, or a rounded ramp."""
    if table := _table(codes):
        return 0, table
    chirp = np.arange(len(codes))
    step = float(np.median(np.diff(cycles).round(9) % 1))
    rest = cycles - step * chirp
    if table := _table(np.rint(rest.round(9) * 64).astype(np.int64) % 64):
        return round(step * _STEP_CODES) % _STEP_CODES, table
    rest = np.unwrap(rest, period=1)
    tilt, start = np.polyfit(chirp, rest, 1)
    if np.abs(rest - tilt * chirp - start).max() * 64 > 0.75:
        raise Unsupported(f"needs TX{tx}'s phases to be a ramp plus a table of {MAX_ENTRIES} entries")
    return round((step + tilt) * _STEP_CODES) % _STEP_CODES, (0, [round(start * 64 + 0.5) % 64])
