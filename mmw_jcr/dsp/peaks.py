"""From cells above a threshold to one off-grid peak a target, with no sidelobe ghosts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Flags, Indices, Power, Real
from mmw_jcr.dsp.cfar import Cfar
from mmw_jcr.dsp.windows import response

MAX_PEAKS = 256

_STEPS = 64
_SIDELOBE_MARGIN = 2.0  # in amplitude; range walk and acceleration widen a real target's skirt
_SPUR_FLOOR = 1e-4


@dataclass(frozen=True)
class Peaks:
    """Peaks of a (Doppler, range) map, strongest first. Each array has one entry a peak."""

    row: Indices
    column: Indices
    row_offset: Real  # from the cell to the tone, within half a bin
    column_offset: Real
    power: Real
    noise: Real  # mean noise power in the cell
    sidelobes: Real  # the most power that other peaks can have put in the cell

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, which: Flags | Indices) -> "Peaks":
        return Peaks(*(values[which] for values in vars(self).values()))


class _Axis:
    """How a tone spreads over the bins of one axis."""

    def __init__(self, window: NDArray[np.floating]) -> None:
        shape, self.length = response(window, _STEPS), len(window)
        shifts = np.arange(-_STEPS // 2, _STEPS // 2 + 1)
        cells = shape.take(np.arange(self.length)[:, None] * _STEPS - shifts, mode="wrap")
        self._offsets, self._shape = shifts / _STEPS, shape
        self._balance = self._imbalance(cells[-1], cells[0], cells[1 % self.length])
        self.envelope = np.maximum((cells / cells[0]).max(axis=1), _SPUR_FLOOR)
        """The largest amplitude at each distance from a peak, against the peak's own cell."""

    @staticmethod
    def _imbalance(before: Real, centre: Real, after: Real) -> Real:
        return (after - before) / (before + centre + after + 1e-30)

    def gain(self, offset: Real) -> Real:
        """The amplitude that a unit tone has in a cell that many bins away, which is at most half a bin."""
        wrapped = np.abs((offset + self.length / 2) % self.length - self.length / 2)
        return self._shape[np.rint(np.minimum(wrapped, 0.5) * _STEPS).astype(int)]

    def offset(self, before: Real, centre: Real, after: Real) -> Real:
        """Where a tone lies, from the amplitudes of three cells. Exact for a lone tone in any window."""
        if self.length < 3:
            return np.zeros(len(centre))
        return np.interp(self._imbalance(before, centre, after), self._balance, self._offsets)


class PeakFinder:
    """Finds the peaks of maps of one shape.

    Args:
        cfar: The detector for those maps.
        windows: The (Doppler, range) windows that made them, which give a tone's main lobe and sidelobes.
    """

    def __init__(self, cfar: Cfar, windows: tuple[NDArray[np.floating], NDArray[np.floating]]) -> None:
        self.cfar = cfar
        self._rows, self._columns = map(_Axis, windows)

    def __call__(
        self,
        power: Power,
        wanted: Callable[[Peaks], Flags] | None = None,
        most: int = MAX_PEAKS,
    ) -> Peaks:
        """The local maxima that would pass CFAR even without the sidelobes of stronger ones.

        Args:
            power: The map, with axes (Doppler, range).
            wanted: Says which local maxima to keep. The others do not count towards ``most``, but their
                sidelobes are still allowed for.
            most: How many of the strongest to keep.
        """
        peaks = self._local_maxima(power)
        keep = np.ones(len(peaks), dtype=bool) if wanted is None else wanted(peaks)
        if len(peaks) > MAX_PEAKS:
            few = np.where(keep, keep.cumsum() <= 2 * most, (~keep).cumsum() <= MAX_PEAKS)
            peaks, keep = peaks[few], keep[few]
        level, rank = np.sqrt(peaks.power), np.arange(len(peaks))
        spill = (
            self._rows.envelope[np.abs(peaks.row[:, None] - peaks.row)]
            * self._columns.envelope[np.abs(peaks.column[:, None] - peaks.column)]
            * level
        )
        strongest_spill = _SIDELOBE_MARGIN * spill.max(axis=1, where=rank < rank[:, None], initial=0.0)
        real = level - strongest_spill > np.sqrt(peaks.noise * self.cfar.factor)
        spill[rank, rank] = 0.0
        peaks.sidelobes[:] = (spill @ real) ** 2
        return peaks[np.flatnonzero(real & keep)[:most]]

    def straddle_gain(self, row_offset: Real, column_offset: Real) -> Real:
        """The share of a tone's power that a cell shows, when the tone is that many bins off its middle."""
        return (self._rows.gain(row_offset) * self._columns.gain(column_offset)) ** 2

    def _local_maxima(self, power: Power) -> Peaks:
        """All that pass CFAR, strongest first, each with its position between the bins."""
        row, column, estimate = self.cfar.detect(power, local_maxima=True)
        order = np.argsort(-power[row, column], kind="stable")
        row, column, noise = row[order], column[order], np.asarray(estimate[order], dtype=float)
        (height, width), steps = power.shape, np.array([[-1], [0], [1]])
        along_doppler = np.sqrt(np.maximum(power[(row + steps) % height, column] - noise, 0.0))
        along_range = np.sqrt(np.maximum(power[row, (column + steps) % width] - noise, 0.0))
        row_offset, column_offset = self._rows.offset(*along_doppler), self._columns.offset(*along_range)
        level = np.asarray(power[row, column], dtype=float)
        return Peaks(row, column, row_offset, column_offset, level, noise, np.zeros(len(row)))


def tone(length: int, bins: float) -> NDArray[np.complex64]:
    """``length`` samples of a unit tone at a frequency of ``bins`` FFT bins, with zero phase in the middle."""
    return np.exp(2j * np.pi * bins / length * (np.arange(length) - (length - 1) / 2)).astype(np.complex64)


def refine_tone(samples: NDArray[np.complexfloating], bins: float) -> float:
    """The maximum-likelihood frequency near ``bins`` of a tone common to all rows, by Newton's method.

    It uses no window, and so reaches the Cramer-Rao bound. The start must be inside the main lobe.

    Args:
        samples: Complex samples, with fast time along the last axis.
        bins: The frequency to start from, in FFT bins, which is the unit of the result too.
    """
    length = samples.shape[-1]
    angle = 2 * np.pi * (np.arange(length) - (length - 1) / 2) / length
    moments = np.stack([np.ones(length), -1j * angle, -(angle**2)], axis=1)
    for _ in range(4):
        value, slope, curve = (
            samples.reshape(-1, length) @ (moments * np.exp(-1j * angle * bins)[:, None])
        ).T
        gradient = np.vdot(value, slope).real
        bend = -(np.vdot(value, curve).real + np.vdot(slope, slope).real)
        step = gradient / bend if bend > 0 else np.sign(gradient)
        bins += float(np.clip(step, -0.25, 0.25))
        if abs(step) < 1e-3:
            break
    return bins
