"""What one frame transmits: the ChirpTable, and the Symbol that a link encodes in it."""

import cmath
import numbers
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Complex, Flags, Real
from mmw_jcr.config.arguments import items, refusal, whole
from mmw_jcr.config.boards.board import TIME_STEP_S, Board
from mmw_jcr.config.profile import Profile


@dataclass(frozen=True, eq=False)
class ChirpTable:
    """Per chirp and TX an enable, a phase and a back-off; per chirp a frequency offset and a delay.

    Columns are the board's TX numbers. Phases are those seen in the beat signal. For a receiver that
    mixes with an unshifted chirp, a delay raises the beat frequency and a frequency offset lowers it.
    """

    enable: Flags  # (chirp, tx)
    phase_cycles: Real  # (chirp, tx)
    backoff_db: Real  # (chirp, tx)
    frequency_offset_hz: Real  # (chirp,)
    delay_s: Real  # (chirp,)

    @classmethod
    def plain(cls, profile: Profile, *, beacon: bool = False) -> "ChirpTable":
        """A frame without data, before the board's steps. In a beacon the first TX sends alone."""
        pattern = profile.mimo.pattern
        enable = np.zeros((len(pattern), len(profile.board.tx_positions)), dtype=bool)
        phase = np.zeros(enable.shape)
        for row, chirp in enumerate(pattern):
            enable[row, list(chirp.tx)] = True
            phase[row, list(chirp.tx)] = chirp.phase_cycles
        if beacon:
            enable &= np.arange(enable.shape[1]) == profile.mimo.tx[0]
        enable, phase = np.tile(enable, (profile.loops, 1)), np.tile(phase, (profile.loops, 1))
        return cls(
            enable=enable,
            phase_cycles=phase,
            backoff_db=np.zeros(enable.shape) + (profile.tx_backoff_db or 0.0),
            frequency_offset_hz=np.tile([chirp.frequency_offset_hz for chirp in pattern], profile.loops),
            delay_s=np.zeros(profile.chirps),
        )

    def quantised(self, board: Board) -> "ChirpTable":
        """The table in the board's own steps: 6-bit (or 1-bit) phase, 1 dB, one frequency code, 10 ns."""
        if board.phase_steps is None:
            return self
        return replace(
            self,
            phase_cycles=self.phase_codes(board.phase_steps) / board.phase_steps,
            backoff_db=np.clip(np.rint(self.backoff_db), 0, board.max_backoff_db),
            frequency_offset_hz=np.rint(self.frequency_offset_hz / board.frequency_step_hz)
            * board.frequency_step_hz,
            delay_s=np.rint(self.delay_s / TIME_STEP_S) * TIME_STEP_S,
        )

    def weights(self, sign: int = 1) -> Complex:
        """What each (chirp, tx) sends, against full power at zero phase. ``sign`` is the shifter's sense."""
        return self.enable * 10 ** (-self.backoff_db / 20) * np.exp(2j * np.pi * sign * self.phase_cycles)

    def phase_codes(self, steps: int = 64) -> NDArray[np.int64]:
        """The nearest shifter code for each (chirp, tx)."""
        return np.rint(self.phase_cycles * steps).astype(np.int64) % steps


@dataclass(frozen=True)
class Symbol:
    """The data that one frame of a Doppler-division QAM (DD-QAM) link carries.

    Attributes:
        delay: The shift of the sender's signal in range, as a whole number of range bins.
        doppler: Its shift in Doppler, as a whole number of Doppler bins.
        qam: The QAM points that multiply the TX, from a constellation of unit mean energy.
        delays: On the link with no trigger wire, the delay of each chirp of a table, in that link's steps.
    """

    delay: int
    doppler: int
    qam: tuple[complex, ...] = ()
    delays: tuple[int, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        points = items("qam", self.qam)
        if not all(isinstance(point, numbers.Complex) and cmath.isfinite(complex(point)) for point in points):
            raise refusal("qam", "a list of finite complex numbers", self.qam)
        object.__setattr__(self, "qam", points)
        steps = tuple(whole("each of delays", step, 0) for step in items("delays", self.delays))
        object.__setattr__(self, "delays", steps)
        for name in ("delay", "doppler"):
            object.__setattr__(self, name, whole(name, getattr(self, name)))

    def to_json(self, digits: int | None = None) -> dict[str, Any]:
        """Exact unless ``digits`` is given, so that a recording is processed as its live frames were."""
        points = [
            [part if digits is None else round(part, digits) for part in (p.real, p.imag)] for p in self.qam
        ]
        each = {"delays": list(self.delays)} if self.delays else {}
        return {"delay": self.delay, "doppler": self.doppler, "qam": points, **each}

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "Symbol":
        """The symbol that ``to_json`` wrote."""
        points = tuple(complex(real, imag) for real, imag in document["qam"])
        return cls(int(document["delay"]), int(document["doppler"]), points, document.get("delays", ()))
