"""Channel gain and phase errors, phase shifter errors, and TX-to-RX leakage."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mmw_jcr.arrays import Complex, Real
from mmw_jcr.config import ChirpTable, Profile, Role
from mmw_jcr.sim import streams
from mmw_jcr.sim.exact import PHASOR_SCALE, amplitude, join, normals, phasor, times, uniforms
from mmw_jcr.sim.front_end import Tones, mix
from mmw_jcr.sim.paths import Paths
from mmw_jcr.sim.scenery import FrontEnd

_TX, _RX = range(2)
_LEAKAGE_SPREAD_DB = 3.0
_SHIFTER_CODES = 64


@dataclass(frozen=True)
class Flaws:
    """The flaws that ``seed`` draws for the radar of one role. They are the same in every frame."""

    front_end: FrontEnd
    profile: Profile
    seed: int
    role: Role

    def shifted(self, table: ChirpTable) -> ChirpTable:
        """``table`` with the phase and gain error of the shifter code that each TX uses in each chirp."""
        error_deg, error_db = self.front_end.shifter_error_deg, self.front_end.shifter_error_db
        if not (error_deg or error_db):
            return table
        count, key = table.enable.shape[1], (self.seed, streams.SHIFTER, streams.NOISE[self.role], _TX)
        draws = normals(2 * count * _SHIFTER_CODES, *key).reshape(2, count, _SHIFTER_CODES)
        phase, gain = draws[:, np.arange(count), table.phase_codes(_SHIFTER_CODES)]
        return replace(
            table,
            phase_cycles=table.phase_cycles + phase * (error_deg / 360),
            backoff_db=table.backoff_db - gain * error_db,
        )

    def transmitted(self, table: ChirpTable) -> ChirpTable:
        """``table`` with each TX's errors added to its phase and its back-off."""
        if not self._has_errors:
            return table
        gain_db, cycles = self._errors(_TX, table.enable.shape[1])
        return replace(table, phase_cycles=table.phase_cycles + cycles, backoff_db=table.backoff_db - gain_db)

    def received(self, signal: Complex) -> Complex:
        """``signal``, with axes (chirp, rx, any), after each RX's errors."""
        if not self._has_errors:
            return signal
        return times(signal, self._for_each_rx(*self._errors(_RX, len(self.profile.board.rx_positions))))

    def leakage(self, table: ChirpTable, local: ChirpTable, power_dbm: float) -> list[Tones]:
        """One tone for each TX that ``table`` enables at ``power_dbm``, mixed with the ``local`` chirps.

        It passes through the IF filter like an echo. Each pair of TX and RX has its own phase and level.
        """
        if self.front_end.leakage_db is None:
            return []
        length_m = np.full((len(table.enable), 1), 2 * self.front_end.leakage_range_m)
        level, ahead = amplitude([[power_dbm + self.front_end.leakage_db]]), np.array([[[0.0, 1.0, 0.0]]])
        path = Paths(length_m, np.zeros_like(length_m), level, ahead, ahead, np.zeros(1))
        count, tones = len(self.profile.board.rx_positions), []
        for tx in np.flatnonzero(table.enable.any(axis=0)).tolist():
            alone = replace(table, enable=table.enable & (np.arange(table.enable.shape[1]) == tx))
            key = (self.seed, streams.LEAKAGE, streams.NOISE[self.role], tx)
            coupling = self._for_each_rx(
                _LEAKAGE_SPREAD_DB * normals(count, *key, 0), uniforms(count, *key, 1)
            )
            tone = mix(self.profile, alone, local, path)
            tones.append(replace(tone, weight=times(tone.weight, coupling)))
        return tones

    @property
    def _has_errors(self) -> bool:
        return bool(self.front_end.gain_error_db or self.front_end.phase_error_deg)

    def _errors(self, side: int, count: int) -> tuple[Real, Real]:
        """Gains in dB and phases in cycles. A TX and an RX each carry half of a virtual channel's variance."""
        draws = normals(2 * count, self.seed, streams.CHANNELS, streams.NOISE[self.role], side) / math.sqrt(2)
        return draws[::2] * self.front_end.gain_error_db, draws[1::2] * (self.front_end.phase_error_deg / 360)

    def _for_each_rx(self, gain_db: Real, cycles: Real) -> Complex:
        """The complex gains (rx, 1) of the profile's RX, from values for all of the board's."""
        level, phasors = amplitude(gain_db) / PHASOR_SCALE, phasor(cycles)
        return join(phasors.real * level, phasors.imag * level)[list(self.profile.rx), None]
