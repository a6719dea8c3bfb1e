"""A ChirpTable in register codes, and its lines in the ordinary frame mode: profiles and chirp entries."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.config import ChirpTable, Profile
from mmw_jcr.device.firmware.lines import Unsupported, frame_line, mask, number, profile_line
from mmw_jcr.errors import ConfigError

Codes = NDArray[np.int64]

_MAX_VARIATION_CODE = 2**23 - 1


@dataclass(frozen=True, eq=False)
class Registers:
    """What each chirp needs programmed. Phase and back-off of a TX that is off are zero."""

    enable: NDArray[np.bool_]  # (chirp, tx)
    phase_cycles: NDArray[np.float64]  # (chirp, tx), in the shifter's own sense and before its steps
    phase: Codes  # (chirp, tx), in 64ths of a cycle
    backoff_db: Codes  # (chirp, tx)
    variation: Codes  # (chirp,): the profile's own pattern of frequency offsets, from its lowest
    offset: Codes  # (chirp,): what the table adds to that
    modulated: bool  # made from a table, which another table may replace without a reset

    @classmethod
    def of(cls, profile: Profile, table: ChirpTable | None, shifter_sign: int) -> "Registers":
        board, plain = profile.board, ChirpTable.plain(profile)
        modulated, table = table is not None, table or plain
        if table.enable.shape != plain.enable.shape:
            raise ConfigError(f"the chirp table is {table.enable.shape}, not {plain.enable.shape}")
        stepped = table.quantised(board)
        if stepped.delay_s.any():
            raise ConfigError("no firmware delays single chirps; offset the frequency by slope x delay")
        phased = stepped if board.phase_steps == 64 else table  # other boards' 0/180 switch is checked later
        codes = 2 if board.even_codes else 1
        own, whole = (
            np.rint(one.frequency_offset_hz / (codes * board.frequency_step_hz)).astype(np.int64) * codes
            for one in (plain, table)
        )
        return cls(
            enable=table.enable,
            phase_cycles=shifter_sign * table.phase_cycles * table.enable,
            phase=shifter_sign * phased.phase_codes() % 64 * table.enable,
            backoff_db=stepped.backoff_db.astype(np.int64) * table.enable,
            variation=own - min(own.min(), 0),
            offset=whole - own + min(own.min(), 0),
            modulated=modulated,
        )

    @property
    def tx(self) -> list[int]:
        return np.flatnonzero(self.enable.any(axis=0)).tolist()

    @property
    def has_pilots(self) -> bool:
        """Whether the table moves the start frequency of all chirps but every fourth, as a link's data does."""
        return repeats(self.offset, 4) and self.offset[:4].tolist().count(self.offset[0]) == 1 < len(
            self.offset
        )

    def loop(self, profile: Profile) -> int:
        """Chirps in the shortest loop that is made of whole patterns."""
        rows = np.column_stack([self.enable, self.phase, self.backoff_db, self.offset, self.variation])
        pattern = len(profile.mimo.pattern)
        sizes = (n for n in range(pattern, len(rows) + 1, pattern) if len(rows) % n == 0)
        return next(n for n in sizes if repeats(rows, n) and len(rows) // n <= 255)

    def first_use(self, values: Codes) -> list[int]:
        """Each TX's value in the first chirp that uses it."""
        return values[self.enable.argmax(axis=0), np.arange(values.shape[1])].tolist()

    def backoff(self, profile: Profile) -> list[int]:
        """The one back-off of each TX, for firmware with one profile a frame."""
        first = self.first_use(self.backoff_db)
        if (self.backoff_db != self.enable * first).any():
            raise Unsupported("cannot change a TX's back-off within a frame")
        return [first[tx] if tx in self.tx else idle for tx, idle in enumerate(_idle_backoff(profile))]


def repeats(rows: NDArray[Any], period: int) -> bool:
    return bool((rows[period:] == rows[: max(len(rows) - period, 0)]).all())


def _idle_backoff(profile: Profile) -> list[int]:
    return [round(value) for value in profile.tx_backoff_db] or [0] * len(profile.board.tx_positions)


def entry_lines(profile: Profile, registers: Registers, numbers: list[int], variation: Codes) -> list[str]:
    """``chirpCfg`` for a loop whose chirps use those profile ``numbers``, then ``frameCfg``."""
    if variation.max() > _MAX_VARIATION_CODE:
        limit_mhz = _MAX_VARIATION_CODE * profile.board.frequency_step_hz / 1e6
        raise Unsupported(f"cannot offset a chirp by more than {limit_mhz:.0f} MHz")
    texts = [
        f"{one} {number(int(variation[chirp]), profile.board.frequency_step_hz)} 0 0 0 "
        f"{mask(np.flatnonzero(registers.enable[chirp]).tolist())}"
        for chirp, one in enumerate(numbers)
    ]
    lines, first = [], 0
    for text, run in groupby(texts):
        count = len(list(run))
        lines.append(f"chirpCfg {first} {first + count - 1} {text}")
        first += count
    return [*lines, frame_line(profile, len(numbers), profile.chirps // len(numbers))]


def single_profile(profile: Profile, registers: Registers) -> tuple[list[str], NDArray[np.bool_]]:
    """Lines for one profile a frame, and which (chirp of the loop, TX) still needs a 180 degree flip."""
    size, enable = registers.loop(profile), registers.enable
    base = registers.first_use(registers.phase) if profile.board.phase_steps == 64 else [0] * enable.shape[1]
    shift = (registers.phase - base) % 64 * enable
    if (shift % 32).any():
        raise Unsupported("can shift a TX's phase from chirp to chirp only by 180 degrees")
    lowest = int(registers.offset.min())
    lines = [profile_line(profile, 0, lowest, registers.backoff(profile), base)]
    lines += entry_lines(profile, registers, [0] * size, registers.variation + registers.offset - lowest)
    return lines, shift[:size] > 0


def flip_lines(flips: NDArray[np.bool_]) -> list[str]:
    """Every chirp of the loop is written, in case an earlier configuration's flips stay in the chip."""
    bits = flips @ (3 * 4 ** np.arange(flips.shape[1]))
    return [f"bpmCfgAdvanced {chirp} {chirp} {value}" for chirp, value in enumerate(bits)]


def bpm_lines(profile: Profile, registers: Registers) -> list[str]:
    """Lines for one profile a frame, with each 180 degree flip as ``bpmCfgAdvanced``."""
    lines, flips = single_profile(profile, registers)
    return lines + (flip_lines(flips) if flips.any() or registers.modulated else [])


def four_profiles(profile: Profile, registers: Registers) -> list[str]:
    """Lines that give each different set of phases, back-offs and start frequency a profile of its own.

    With pilots, chirp n takes profile n mod 4 whatever the data, so that symbols differ only in ``profileCfg``.
    """
    if profile.board.phase_steps != 64 and registers.phase.any():
        raise Unsupported(f"cannot shift a TX's phase on the {profile.board.chip}, which has no shifter")
    size = registers.loop(profile)
    if size > 512:
        raise Unsupported(f"holds 512 chirps a loop, not {size}")
    sets: list[dict[int, tuple[int, int]]] = []  # TX -> (back-off, phase); -1 -> (frequency offset, 0)
    numbers, pinned = [], registers.has_pilots
    for chirp in range(size):
        needs = {-1: (int(registers.offset[chirp]), 0)}
        for tx in np.flatnonzero(registers.enable[chirp]).tolist():
            needs[tx] = int(registers.backoff_db[chirp, tx]), int(registers.phase[chirp, tx])
        fits = (n for n, one in enumerate(sets) if all(one.get(k, v) == v for k, v in needs.items()))
        numbers.append(next((n for n in fits if not pinned or n % 4 == chirp % 4), len(sets)))
        if numbers[-1] == len(sets):
            sets.append({})
        sets[numbers[-1]].update(needs)
    if len(sets) > 4:
        raise Unsupported(f"has 4 profiles, but these chirps need {len(sets)} sets of phases and back-offs")
    lines = []
    for n, one in enumerate(sets):
        each = [one.get(tx, (idle, 0)) for tx, idle in enumerate(_idle_backoff(profile))]
        lines.append(profile_line(profile, n, one[-1][0], *zip(*each, strict=True)))
    return lines + entry_lines(profile, registers, numbers, registers.variation)
