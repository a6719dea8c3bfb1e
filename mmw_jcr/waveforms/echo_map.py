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
    range_m: float
    velocity_mps: float
    snr_db: float


@dataclass(frozen=True)
class EchoMap:
    """Complex cells as (tx, Doppler, range). Zero velocity is in the middle row, and zero range in column 0."""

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

    def place(self, row: float, column: float) -> tuple[float, float]:
        """Range and velocity of a place in the map."""
        velocity_mps = (row - self.cells.shape[1] // 2) * self.velocity_bin_mps
        return float(column * self.range_bin_m), float(velocity_mps)

    def detect(self, settings: CfarSettings | None = None) -> list[Target]:
        """Targets within the usable range, strongest first."""
        power = self.power
        cfar = Cfar(
            (power.shape[0], power.shape[1]), settings, integrations=len(self.cells), windows=self.windows
        )
        peaks = PeakFinder(cfar, self.windows)(power)
        peaks = peaks[peaks.column < self.usable_bins]
        snr_db = 10 * np.log10(peaks.power / np.maximum(peaks.noise, np.finfo(np.float32).tiny))
        places = zip(peaks.row + peaks.row_offset, peaks.column + peaks.column_offset, strict=True)
        return [Target(*self.place(*place), float(snr)) for place, snr in zip(places, snr_db, strict=True)]
