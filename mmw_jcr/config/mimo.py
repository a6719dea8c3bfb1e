"""How the transmitters share a frame: in time (TDM), by sign (BPM) or in Doppler (DDM)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from mmw_jcr.config.arguments import instance, items, number, whole
from mmw_jcr.errors import ConfigError

Scheme = Literal["tdm", "bpm", "ddm", "custom"]

_PHASE_TOLERANCE_CYCLES = 1 / 64


@dataclass(frozen=True)
class Chirp:
    """One chirp of the repeating pattern.

    Phases are those seen in the beat signal. The sign that a chip's shifter needs to produce them is
    the firmware dialect's business.
    """

    tx: tuple[int, ...]
    phase_cycles: tuple[float, ...] = ()  # one for each entry of ``tx``; empty means all zero
    frequency_offset_hz: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "tx", tuple(whole("a TX number", tx) for tx in items("tx", self.tx)))
        number("frequency_offset_hz", self.frequency_offset_hz)
        given = items("phase_cycles", self.phase_cycles)
        phases = tuple(number("a phase", phase) for phase in given) or (0.0,) * len(self.tx)
        if len(phases) != len(self.tx) or len(set(self.tx)) != len(self.tx):
            raise ConfigError(f"a chirp needs distinct TX and one phase for each, not {self.tx} and {phases}")
        pairs = sorted(zip(self.tx, phases, strict=True))
        object.__setattr__(self, "tx", tuple(tx for tx, _ in pairs))
        object.__setattr__(self, "phase_cycles", tuple(round(phase, 12) % 1.0 for _, phase in pairs))


@dataclass(frozen=True)
class Mimo:
    """The chirps of one loop. The scheme is read from them, so any file format that gives chirps will do."""

    pattern: tuple[Chirp, ...]

    def __post_init__(self) -> None:
        chirps = tuple(instance("each of pattern", one, Chirp) for one in items("pattern", self.pattern))
        object.__setattr__(self, "pattern", chirps)

    @classmethod
    def tdm(cls, tx: Sequence[int]) -> "Mimo":
        """One TX a chirp, in the given order."""
        return cls(tuple(Chirp((one,)) for one in items("tx", tx)))

    @classmethod
    def ddm(cls, tx: Sequence[int], sub_bands: int) -> "Mimo":
        """All TX at once; the phase of rank m advances m / ``sub_bands`` cycle a chirp. Two of two is BPM."""
        tx, sub_bands = items("tx", tx), whole("sub_bands", sub_bands)
        if sub_bands < len(tx):
            raise ConfigError(f"{len(tx)} TX need at least {len(tx)} sub-bands, not {sub_bands}")
        ranks = range(len(tx))
        return cls(tuple(Chirp(tuple(tx), tuple(m * n / sub_bands for m in ranks)) for n in range(sub_bands)))

    @cached_property
    def period(self) -> int:
        """Chirps after which the pattern repeats. Three identical chirps a loop have period 1."""
        size = len(self.pattern)
        return next(n for n in range(1, size + 1) if self.pattern == self.pattern[:n] * (size // n))

    @cached_property
    def bands(self) -> dict[int, int] | None:
        """Sub-band (of ``period``) of each TX, lowest first; None unless the TX are split in Doppler."""
        first, period = self.pattern[0], self.period
        same = all(
            (c.tx, c.frequency_offset_hz) == (first.tx, first.frequency_offset_hz) for c in self.pattern
        )
        if period < 2 or len(first.tx) < 2 or not same:
            return None
        bands = {}
        for column, tx in enumerate(first.tx):
            advances = [chirp.phase_cycles[column] - first.phase_cycles[column] for chirp in self.pattern]
            bands[tx] = band = round(advances[1] * period) % period
            errors = (
                abs((advance - band * n / period + 0.5) % 1 - 0.5) for n, advance in enumerate(advances)
            )
            if max(errors) > _PHASE_TOLERANCE_CYCLES:
                return None
        if len(set(bands.values())) < len(bands):
            return None
        return dict(sorted(bands.items(), key=lambda item: item[1]))

    @cached_property
    def scheme(self) -> Scheme:
        """``tdm`` includes a single TX; ``custom`` is any other mix, such as several TX in phase."""
        if self.bands is not None:
            return "bpm" if self.period == 2 else "ddm"
        return "tdm" if all(len(chirp.tx) == 1 for chirp in self.pattern) else "custom"

    @cached_property
    def tx(self) -> tuple[int, ...]:
        """The TX in use: by rank under BPM and DDM, otherwise in order of first use."""
        return tuple(self.bands or dict.fromkeys(tx for chirp in self.pattern for tx in chirp.tx))

    @property
    def has_empty_bands(self) -> bool:
        """Whether the empty sub-bands alone show which copy of a target belongs to which TX."""
        used = set((self.bands or {}).values())
        shifts = ({(band + shift) % self.period for band in used} for shift in range(1, self.period))
        return self.bands is not None and used not in shifts
