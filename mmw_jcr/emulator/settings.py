"""What the RF commands store: their arguments, converted as the firmware's C code converts them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from mmw_jcr.emulator.chips import Chip

Words = Sequence[str]


def atoi(word: str) -> int:
    """Junk reads as 0, and a value beyond 32 bits sticks at the limit."""
    found = re.match(r"[-+]?\d+", word)
    return max(min(int(found[0]), 2**31 - 1), -(2**31)) if found else 0


def atof(word: str) -> float:
    found = re.match(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", word)
    return max(min(float(found[0]), 1e15), -1e15) if found else 0.0


def tens_of_ns(microseconds: str) -> int:
    return int(np.float32(atof(microseconds)) * np.float32(1000) / np.float32(10))


def fives_of_ns(milliseconds: str) -> int:
    return int(np.float32(atof(milliseconds)) * np.float32(1_000_000) / np.float32(5))


def _tx_bytes(word: str) -> tuple[int, ...]:
    return tuple(atoi(word) >> shift & 0xFF for shift in (0, 8, 16, 24))


@dataclass(frozen=True)
class RampRegisters:
    """``profileCfg``, in register codes."""

    start: int
    idle: int
    adc_start: int
    ramp_end: int
    backoff_db: tuple[int, ...]
    phase: tuple[int, ...]
    slope: int
    tx_start: int
    samples: int
    ksps: int
    hpf: tuple[int, int]
    gain_db: int

    @classmethod
    def read(cls, words: Words, chip: Chip) -> "RampRegisters":
        return cls(
            start=int(atof(words[1]) * 2**26 / chip.scale_ghz),
            idle=tens_of_ns(words[2]),
            adc_start=tens_of_ns(words[3]),
            ramp_end=tens_of_ns(words[4]),
            backoff_db=_tx_bytes(words[5])[: chip.tx],
            phase=tuple(byte >> 2 for byte in _tx_bytes(words[6])[: chip.tx]),
            slope=int(atof(words[7]) * 2**26 / (chip.scale_ghz * 9e5)),
            tx_start=tens_of_ns(words[8]),
            samples=atoi(words[9]),
            ksps=atoi(words[10]),
            hpf=(atoi(words[11]), atoi(words[12])),
            gain_db=atoi(words[13]) & 0x3F,
        )


@dataclass(frozen=True)
class ChirpRegisters:
    """One chirp: its profile, four variations in register codes, its TX, and what turns their phase."""

    profile: int
    frequency: int
    slope: int
    idle: int
    adc_start: int
    tx_mask: int
    phase: tuple[int, ...] = (0, 0, 0, 0)

    @classmethod
    def read(cls, words: Words, chip: Chip) -> "ChirpRegisters":
        """From the last six arguments of ``chirpCfg``."""
        profile, frequency, slope, idle, adc_start, tx_mask = (
            to_code(*item, chip) for item in enumerate(words)
        )
        return cls(profile, frequency, slope, idle, adc_start, tx_mask)


def to_code(parameter: int, word: str, chip: Chip) -> int:
    """A chirp parameter, numbered as in ``advChirpCfg``. Phases come in 65536ths of a cycle."""
    if parameter == 1:
        return int(atof(word) / chip.frequency_lsb_hz)
    if parameter == 2:
        return int(atof(word) * 1e9 / chip.slope_lsb_hz_per_s)
    if parameter in (3, 4):
        return tens_of_ns(word)
    return int(atof(word) * 65536 / 360) if parameter >= 7 else atoi(word)


@dataclass(frozen=True)
class FrameRegisters:
    """A frame, or one sub-frame."""

    first: int
    count: int
    loops: int
    period: int
    forced_profile: int = 0


@dataclass
class Pattern:
    """``advChirpCfg`` and ``LUTDataCfg`` for one parameter."""

    step_reset: int
    step_every: int
    steps: tuple[int, ...]  # for each sub-frame
    table_reset: int
    hold: int
    offset: int
    count: int
    table: tuple[int, ...] = ()

    def entry(self, chirp: int) -> int:
        """The index into the table. It does not wrap at the table's end, but only at the reset period."""
        return (chirp % self.table_reset if self.table_reset else chirp) // self.hold if self.hold else 0

    def value(self, chirp: int, subframe: int) -> int:
        stepped = chirp % self.step_reset if self.step_reset else chirp
        total = self.steps[subframe] * (stepped // self.step_every) if self.step_every else 0
        return total + self.table[self.entry(chirp)]


@dataclass
class ChipSettings:
    """Everything that ``flushCfg`` wipes."""

    mode: int = 0
    channels: tuple[int, int] = (0, 0)  # RX mask, TX mask
    adc: tuple[int, int] = (0, 0)  # width code, format
    low_power: int = 0
    ramps: dict[int, RampRegisters] = field(default_factory=dict)
    ramps_added: int = 0
    entries: dict[int, ChirpRegisters] = field(default_factory=dict)
    flips: dict[int, int] = field(default_factory=dict)  # chirp -> ``bpmCfgAdvanced`` bits
    patterns: dict[int, Pattern] = field(default_factory=dict)
    bursts: dict[int, FrameRegisters] = field(default_factory=dict)
    subframes: int = 1
    force_profile: bool = False
    frames: int = 0
    trigger: int = 1
    trigger_delay: int = 0

    @property
    def rx(self) -> tuple[int, ...]:
        return bits(self.channels[0])

    def set_frame(self, words: Words) -> None:
        """From the seven arguments that ``frameCfg`` has on every chip."""
        first, last, loops, self.frames = map(atoi, words[:4])
        self.bursts = {0: FrameRegisters(first, last - first + 1, loops, fives_of_ns(words[4]))}
        self.subframes, self.force_profile = 1, False
        self.trigger, self.trigger_delay = atoi(words[5]), fives_of_ns(words[6])

    def set_advanced_frame(self, words: Words) -> None:
        self.subframes, force, self.frames, self.trigger = map(atoi, words[:4])
        self.force_profile, self.trigger_delay = bool(force), fives_of_ns(words[4])

    def set_subframe(self, words: Words) -> None:
        index, forced, first, count, loops = map(atoi, words[:5])
        self.bursts[index] = FrameRegisters(first, count, loops, fives_of_ns(words[9]), forced)


def bits(mask: int) -> tuple[int, ...]:
    return tuple(bit for bit in range(4) if mask >> bit & 1)
