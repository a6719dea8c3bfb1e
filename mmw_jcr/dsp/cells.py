"""Which cells of a map are worth describing: CFAR, less the leakage, the clutter and what the limits drop."""

import math

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Flags, Power
from mmw_jcr.config import Profile
from mmw_jcr.config.calibration import Calibration
from mmw_jcr.dsp.cfar import Cfar
from mmw_jcr.dsp.clutter import Background
from mmw_jcr.dsp.leakage import at_zero_beat, is_leakage
from mmw_jcr.dsp.peaks import MAX_PEAKS, PeakFinder, Peaks
from mmw_jcr.dsp.range_doppler import FEWEST_TAPERED_LOOPS, RangeDopplerMap
from mmw_jcr.dsp.settings import SensorSettings

MAX_DENSE_CELLS = 4096

_AZIMUTH_RESERVE = 4  # azimuth is known only later, so a limit on it needs this many times the cells


class CellDetector:
    """Finds the cells to describe in maps of one shape.

    Args:
        profile: The chirps that make the maps.
        settings: The user's choices.
        windows: The (Doppler, range) windows that make the maps.
        one_way: Whether the maps are a listener's, whose ranges double and which hold no TX leakage.
        across_frames: Whether to remove clutter by a background that is learnt from map to map.
    """

    def __init__(
        self,
        profile: Profile,
        settings: SensorSettings,
        windows: tuple[NDArray[np.floating], NDArray[np.floating]],
        *,
        one_way: bool,
        across_frames: bool,
    ) -> None:
        self._profile, self._settings, self._one_way = profile, settings, one_way
        rows, integrations = len(windows[0]), profile.slow_time.slots * len(profile.rx)
        self.cfar = Cfar(
            (rows, profile.range_bins), settings.cfar, integrations=integrations, windows=windows
        )
        self.find_peaks = PeakFinder(self.cfar, windows)
        self.most = MAX_DENSE_CELLS if settings.dense else MAX_PEAKS
        """The most cells that a frame reports."""
        self.across_frames = across_frames
        self.backgrounds: dict[object, Background] = {}
        """The clutter that has been learnt, for each kind of frame."""
        limits, bias_m = settings.limits, Calibration.of(profile, settings.calibration).range_bias_m
        range_m = (np.arange(profile.range_bins) * profile.range_resolution_m - bias_m) * (1 + one_way)
        # The margin allows for the position between bins, and for the Doppler's share of the beat.
        margin_m = profile.range_resolution_m * (1 + one_way)
        self._columns = (range_m >= limits.min_range_m - margin_m) & (
            range_m <= limits.max_range_m + margin_m
        )
        self._columns &= ~at_zero_beat(profile, np.arange(profile.range_bins))
        self._min_snr = 10 ** (min(limits.min_snr_db, 300) / 10)
        self._reserve = _AZIMUTH_RESERVE if limits.max_azimuth_rad < math.pi / 2 else 1

    def __call__(
        self, view: RangeDopplerMap, time_s: float, complete: bool, kind: object
    ) -> tuple[RangeDopplerMap, Peaks]:
        """The map with any clutter removed across frames, and its cells, strongest first.

        Args:
            view: The frame's map.
            time_s: The frame's time.
            complete: False if samples were lost.
            kind: Frames of different kinds, such as beacons, have separate backgrounds.
        """
        whole = view.power
        view, moving = self.subtract_background(view, time_s, complete, kind)

        def wanted(cells: Peaks) -> Flags:
            keep = self._columns[cells.column] & (cells.power >= (1 + self._min_snr) * cells.noise)
            if moving is not None:
                keep &= moving[cells.row, cells.column]
            if not self._one_way:
                range_bins = cells.column + cells.column_offset
                keep &= ~is_leakage(self._profile, whole, cells.row, cells.column, range_bins)
            return keep

        most = self.most * self._reserve
        if not self._settings.dense:
            return view, self.find_peaks(view.power, wanted, most)
        cells = self._every_cell(view.power)
        return view, cells[np.flatnonzero(wanted(cells))[:most]]

    def subtract_background(
        self, view: RangeDopplerMap, time_s: float, complete: bool, kind: object
    ) -> tuple[RangeDopplerMap, Flags | None]:
        """``Background.subtract`` for that kind of frame, or the same map and no mask if there is no background."""
        if not self.across_frames:
            return view, None
        background = self.backgrounds.setdefault(kind, Background(self._profile.frame_period_s))
        return background.subtract(view, time_s, complete)

    def forget(self) -> None:
        """Drop the clutter backgrounds, so that they are learnt again."""
        self.backgrounds.clear()

    def _every_cell(self, power: Power) -> Peaks:
        row, column, noise = self.cfar.detect(power)
        order = np.argsort(-power[row, column], kind="stable")
        if len(power) < FEWEST_TAPERED_LOOPS:  # so few rows resolve nothing, and all show the same echo
            order = order[(row == power.argmax(axis=0)[column])[order]]
        row, column, zeros = row[order], column[order], np.zeros(len(order))
        return Peaks(row, column, zeros, zeros, power[row, column].astype(float), noise[order] + zeros, zeros)
