"""A waveform's range-Doppler map, and the targets that CFAR finds in it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Power
from mmw_jcr.dsp.cfar import Cfar, CfarSettings
from mmw_jcr.dsp.peaks import PeakFinder
from mmw_jcr.waveforms.channel import Signal


class Target(NamedTuple):
    """One peak of the map. Its velocity is positive when it recedes."""

    range_m: float
    velocity_mps: float
    snr_db: float


@dataclass(frozen=True)
class EchoMap:
    """Complex cells as (tx, Doppler, range). Zero velocity is in the middle row, and zero range in column 0.

    Attributes:
        cells: The complex map, with axes (tx, Doppler, range).
        range_bin_m: The step from one column to the next.
        velocity_bin_mps: The step from one row to the next.
        usable_bins: The columns whose echoes arrive within the prefix, and so lose nothing.
        windows: The slow-time and the fast-time window.
    """

    cells: Signal
    range_bin_m: float
    velocity_bin_mps: float
    usable_bins: int
    windows: tuple[NDArray[np.floating], NDArray[np.floating]]

    @property
    def power(self) -> Power:
        """(Doppler, range), added over the TX."""
        return (np.abs(self.cells) ** 2).sum(axis=0)

    @property
    def usable_power(self) -> Power:
        """``power`` as far as the prefix reaches."""
        return self.power[:, : self.usable_bins]

    def range_and_velocity(self, row: float, column: float) -> tuple[float, float]:
        """The range in m and the velocity in m/s at a row and a column, which need not be whole."""
        velocity_mps = (row - self.cells.shape[1] // 2) * self.velocity_bin_mps
        return float(column * self.range_bin_m), float(velocity_mps)

    place = range_and_velocity

    def detect(self, settings: CfarSettings | None = None) -> list[Target]:
        """Targets within the usable range, strongest first."""
        power = self.power
        cfar = Cfar(
            (power.shape[0], power.shape[1]), settings, integrations=len(self.cells), windows=self.windows
        )
        peaks = PeakFinder(cfar, self.windows)(power)
        peaks = peaks[peaks.column < self.usable_bins]
        snr_db = 10 * np.log10(peaks.power / np.maximum(peaks.noise, np.finfo(np.float32).tiny))
        cells = zip(peaks.row + peaks.row_offset, peaks.column + peaks.column_offset, strict=True)
        return [
            Target(*self.range_and_velocity(*cell), float(snr))
            for cell, snr in zip(cells, snr_db, strict=True)
        ]
