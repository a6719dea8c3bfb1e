"""The range-Doppler map as a picture: decibels, with zero velocity in the middle and axes in SI units."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Real
from mmw_jcr.config import Profile
from mmw_jcr.dsp.cfar import Cfar
from mmw_jcr.dsp.detection import Detection
from mmw_jcr.dsp.range_doppler import RangeDopplerMap
from mmw_jcr.dsp.scale import to_bins

Decibels = NDArray[np.float32]
"""Powers in dB, where the docstring gives the axes and the reference."""

_LOWEST_POWER = 1e-20  # stands for zero, so that every level in dB is finite


def decibels(power: NDArray[np.floating[Any]], offset_db: float = 0.0) -> Decibels:
    """``10 log10(power) + offset_db``, with a finite floor for a power of zero."""
    return (10 * np.log10(np.maximum(power, _LOWEST_POWER)) + float(offset_db)).astype(np.float32, copy=False)


def full_scale(profile: Profile) -> int:
    """The ADC's largest amplitude in counts. A tone of this amplitude is at 0 dBFS (dB over full scale)."""
    return int(2 ** (profile.adc_bits - 1))


@dataclass(frozen=True, eq=False)
class RangeDopplerImage:
    """Power over radial velocity and range, ready for ``pcolormesh(range_m, velocity_mps, power_db)``.

    Attributes:
        power_db: The mean power of a virtual channel, with axes (velocity, range). A tone of amplitude A in the
            middle of a cell reads ``20 log10(A / reference)``.
        velocity_mps: Each row's radial velocity, rising and positive when receding. Row ``rows // 2`` is zero.
        range_m: Each column's range.
        range_step_m: The width of a column.
        velocity_step_mps: The height of a row.
    """

    power_db: Decibels
    velocity_mps: Real
    range_m: Real
    range_step_m: float
    velocity_step_mps: float

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The outer edges (near, far, lowest velocity, highest velocity), for ``imshow`` with ``origin="lower"``.

        Unlike ``pcolormesh``, that draws a map of one row too.
        """
        near = float(self.range_m[0]) - self.range_step_m / 2
        lowest = float(self.velocity_mps[0]) - self.velocity_step_mps / 2
        rows, columns = self.power_db.shape
        return near, near + columns * self.range_step_m, lowest, lowest + rows * self.velocity_step_mps

    @property
    def floor_db(self) -> float:
        """The median level, from about a thousand cells. It is the noise floor unless echoes fill the map."""
        return float(np.median(self.power_db.ravel()[:: self.power_db.size // 1000 | 1]))

    def level_at(self, range_m: float, velocity_mps: float) -> float | None:
        """``power_db`` of the cell that holds this point, or None if the point lies outside the map."""
        row = round((velocity_mps - self.velocity_mps[0]) / self.velocity_step_mps)
        column = round((range_m - self.range_m[0]) / self.range_step_m)
        inside = 0 <= row < len(self.velocity_mps) and 0 <= column < len(self.range_m)
        return float(self.power_db[row, column]) if inside else None


@dataclass(frozen=True)
class MapScale:
    """Puts decibels, metres and metres a second on the maps of one profile.

    Attributes:
        profile: The chirps that make the maps.
        reference: The amplitude that reads 0 dB, in the map's units. ``full_scale(profile)`` gives dBFS.
        range_bias_m: Measured minus true range, from a calibration.
        one_way: Whether the maps are a listener's, whose path lengths and speeds are twice an echo's.
    """

    profile: Profile
    reference: float = 1.0
    range_bias_m: float = 0.0
    one_way: bool = False

    def image(self, view: RangeDopplerMap, *, tx_copies: bool = False) -> RangeDopplerImage:
        """The picture of a map. ``range_doppler_map`` says what it shows under each MIMO scheme.

        Args:
            view: The map, with zero Doppler in row 0.
            tx_copies: Under BPM and DDM, show each TX's copy of a target in that TX's own sub-band.
        """
        slots, rx, rows, columns = view.spectrum.shape
        mimo = self.profile.mimo
        bands = list((mimo.bands or {}).values())
        if (
            bands
            and view.frames == 1
            and self.profile.slow_time.is_even
            and (tx_copies or mimo.has_empty_bands)
        ):
            power, channels = view.unfolded(), rx
            if not tx_copies:  # at a wrong velocity, at least one TX's copy would lie in an empty sub-band
                power = np.min([np.roll(power, -band * rows, axis=0) for band in bands], axis=0)
        else:
            power, channels = view.power, slots * rx * max(len(bands), 1)
        step_m, step_mps = self._paths * view.range_resolution_m, self._paths * view.velocity_resolution_mps
        return RangeDopplerImage(
            np.fft.fftshift(self._decibels(power, channels), axes=0),
            (np.arange(len(power), dtype=float) - len(power) // 2) * step_mps,
            np.arange(columns) * step_m - self._paths * self.range_bias_m,
            step_m,
            step_mps,
        )

    def range_profile(self, view: RangeDopplerMap, cfar: Cfar) -> tuple[Decibels, Decibels]:
        """The strongest cell at each range and that cell's CFAR threshold, as the mean over slots and RX."""
        slots, rx, _, columns = view.spectrum.shape
        strongest = view.power.argmax(axis=0), np.arange(columns)
        levels = view.power[strongest], cfar.threshold_at(view.power, *strongest)
        return self._decibels(levels[0], slots * rx), self._decibels(levels[1], slots * rx)

    def peaks_of(
        self,
        detections: Iterable[Detection],
        view: RangeDopplerMap,
        image: RangeDopplerImage,
        shift_bins: tuple[int, int] = (0, 0),
    ) -> list[tuple[float, float]]:
        """The (range in m, velocity in m/s) at which each detection's peak lies in a picture.

        That differs from the detection's own figures by the Doppler share of the beat, and by any aliasing.

        Args:
            detections: Those found in the map.
            view: The map.
            image: Its picture.
            shift_bins: By how many (Doppler, range) bins data or a TX's sub-band has moved the peaks.
        """
        profile, rows, points = self.profile, len(image.velocity_mps), []
        for one in detections:
            # A stack's map shows its middle frame, and its detections are given for its last.
            range_m = one.range_m - one.velocity_mps * (view.frames - 1) / 2 * profile.frame_period_s
            column, row = to_bins(
                profile, range_m / self._paths + self.range_bias_m, one.velocity_mps / self._paths
            )
            row *= profile.velocity_resolution_mps / view.velocity_resolution_mps
            row = (row + shift_bins[0] + rows // 2 + 0.5) % rows - 0.5
            points.append(
                (
                    float(image.range_m[0] + (column + shift_bins[1]) * image.range_step_m),
                    float(image.velocity_mps[0] + row * image.velocity_step_mps),
                )
            )
        return points

    @property
    def _paths(self) -> int:
        return 2 if self.one_way else 1

    def _decibels(self, power: NDArray[np.floating[Any]], channels: int) -> Decibels:
        return decibels(power, -10 * np.log10(channels) - 20 * np.log10(self.reference))
