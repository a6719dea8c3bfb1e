"""From a cube to detections: map, CFAR, motion compensation, Doppler unfolding and angles in one call."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmw_jcr.adc.codec import Channels
from mmw_jcr.arrays import Complex, Flags, Real
from mmw_jcr.config import ChirpTable, Profile
from mmw_jcr.config.calibration import Calibration
from mmw_jcr.dsp import unfolding
from mmw_jcr.dsp.angles import Angles, Array
from mmw_jcr.dsp.cells import CellDetector
from mmw_jcr.dsp.cfar import Cfar
from mmw_jcr.dsp.channel_delays import ChannelDelays
from mmw_jcr.dsp.clutter import needs_background
from mmw_jcr.dsp.detection import Detection
from mmw_jcr.dsp.doppler import Doppler, Readings, measure_motion, readings_of
from mmw_jcr.dsp.inputs import (
    checked_cube,
    held_cube,
    is_number,
    require_profile,
    require_type,
    single_precision,
    working_gain,
)
from mmw_jcr.dsp.leakage import at_zero_beat
from mmw_jcr.dsp.peaks import MAX_PEAKS, Peaks
from mmw_jcr.dsp.range_doppler import FEWEST_TAPERED_LOOPS, RangeDoppler, RangeDopplerMap
from mmw_jcr.dsp.report import Report
from mmw_jcr.dsp.settings import SensorSettings
from mmw_jcr.dsp.sources import Snapshots, Sources, angles_of_arrival, arriving, in_sub_bands, unfold
from mmw_jcr.dsp.stack import FrameStack
from mmw_jcr.dsp.sub_bands import ResolvedTargets, fullest_sub_bands
from mmw_jcr.dsp.virtual_array import Groups, LoopCode, VirtualArrays
from mmw_jcr.errors import ConfigError

_SLOWER_ALIAS_BONUS = 0.05


class Detector:
    """Detects targets in the frames of one profile, which should be given in order.

    Args:
        profile: The chirps of every frame.
        settings: How to detect; None for the defaults.
        one_way: Whether the frames are a listener's. Ranges and speeds then double, and the angles are those
            of arrival, from the RX alone.
    """

    def __init__(
        self, profile: Profile, settings: SensorSettings | None = None, *, one_way: bool = False
    ) -> None:
        require_profile(profile)
        require_type("settings", settings, SensorSettings, optional=True)
        self._settings = settings = settings or SensorSettings()
        self._gain = 1.0  # from the caller's units to those in which float32 is safe
        self.profile, self._one_way = profile, one_way
        # A stack is made of each frame's mean, so that must stay in.
        across = settings.remove_clutter and (needs_background(profile) or settings.stack > 1)
        within = settings.remove_clutter and not across
        self.transform = RangeDoppler(profile, settings.window, remove_clutter=within)
        detector = partial(CellDetector, profile, settings, one_way=one_way)
        self._cell_detector = self._latest = detector(self.transform.windows, across_frames=across)
        self.find_peaks = self._cell_detector.find_peaks
        self._stack: tuple[FrameStack, CellDetector] | None = None
        if settings.stack > 1:
            short = settings.stack < FEWEST_TAPERED_LOOPS
            stack = FrameStack(profile, settings.stack, settings.window, across and not short)
            windows = stack.window, self.transform.windows[1]
            self._stack = stack, detector(windows, across_frames=across and short)
        self._calibration = Calibration.of(profile, settings.calibration)
        self._arrays = VirtualArrays(profile, self._calibration.responses(profile))
        self._delays = ChannelDelays(profile, self._calibration)
        self._plain = ChirpTable.plain(profile).quantised(profile.board)
        self._plain_weights = self._plain.weights(self._calibration.ddm_sign)
        self._plain_transmission = LoopCode.of(self._plain_weights[: self.transform.slots])
        # An array warns if it aliases. It is built now, since a worker process could not show the warning.
        if groups := self._plain_transmission.groups:
            self._array(groups)
        self._resolved = ResolvedTargets(profile)
        # A step in frequency between slots adds a phase that depends on range, and would pass for motion.
        self._slots_coherent = len({chirp.frequency_offset_hz for chirp in profile.mimo.pattern}) == 1

    @property
    def cfar(self) -> Cfar:
        """The detector that suits the last map."""
        return self._latest.cfar

    @property
    def remembers(self) -> bool:
        """Whether a frame's detections depend on earlier frames, through a clutter background or a stack.

        Apart from these, only a profile with beacons carries anything from frame to frame.
        """
        return bool(self._stack) or self._cell_detector.across_frames

    @property
    def memory(self) -> tuple[Any, ...]:
        """The gain, the backgrounds and the stack. A copy can be given to a detector that was made alike."""
        stack = self._stack and (self._stack[0], self._stack[1].backgrounds)
        return self._gain, self._cell_detector.backgrounds, stack

    @memory.setter
    def memory(self, memory: tuple[Any, ...]) -> None:
        self._gain, self._cell_detector.backgrounds, stack = memory
        if self._stack:
            self._stack, self._stack[1].backgrounds = (stack[0], self._stack[1]), stack[1]

    def learn(self, cube: ArrayLike | Channels, time_s: float, *, complete: bool = True) -> None:
        """Leave ``memory`` as ``sense`` would for a frame of the plain pattern, without detecting anything."""
        view, cells = self.transform(self._delays.remove(self._at_working_scale(cube))), self._cell_detector
        if self._stack and self._stack[0].push(view, time_s, complete):
            if not (cells := self._stack[1]).across_frames:
                return
            view = self._stack[0].map()
        cells.subtract_background(view, time_s, complete, self._plain_transmission.groups)

    def sense(
        self,
        cube: ArrayLike | Channels,
        time_s: float = 0.0,
        table: ChirpTable | None = None,
        *,
        complete: bool = True,
    ) -> tuple[list[Detection], RangeDopplerMap]:
        """Detect the targets in one frame.

        Args:
            cube: ADC samples with axes (chirp, rx, sample), at any scale and of any numeric dtype. They
                are left as they are. Stacking and clutter removal across frames need one scale for all frames.
            time_s: The start of the frame in seconds. Beacons, stacking and clutter removal across frames need it.
            table: What this radar sent, if that was not its plain pattern.
            complete: False if samples were lost, so that later frames do not build on this one.

        Returns:
            The detections, nearest first, and the map in which they were found. The map and each
            detection's ``power_db`` are in the cube's own units.
        """
        if not is_number(time_s) or math.isinf(time_s):
            raise ConfigError(f"a frame's time must be a finite number of seconds, not {time_s!r}")
        samples = self._delays.remove(self._at_working_scale(cube))
        sent, phasors, beat_bins = (
            (self._plain_transmission, None, 0.0) if table is None else self._own_modulation(table)
        )
        view, self._latest = self.transform(samples, phasors, beat_bins), self._cell_detector
        if self._stack and (stacked := self._stack[0].add(view, time_s, complete)):
            view, self._latest = stacked, self._stack[1]
        view, peaks = self._latest(view, time_s, complete, sent.groups)
        found = self._describe(view, peaks, time_s, sent, (0, 0), beat_bins)
        if self._gain == 1:
            return found, view
        found = [replace(one, power_db=one.power_db - 20 * math.log10(self._gain)) for one in found]
        unit: Any = np.float64(1 / self._gain)  # the map becomes double precision, which holds any scale
        return found, view.with_cells(view.spectrum * unit, view.power * unit**2)

    def _at_working_scale(self, samples: ArrayLike | Channels) -> Channels:
        """The checked samples times the gain, which a detector that remembers keeps for as long as it can."""
        held, gain = held_cube(samples), 1.0
        if held is not None:
            cube, level = checked_cube(held, self.profile)
            gain = working_gain(level, self._gain if self.remembers else 1.0)
            samples = Channels(single_precision(cube, gain), self.profile)
        if gain != self._gain:  # what earlier frames left behind is at another scale
            self._gain = gain
            for memory in (self._cell_detector, *(self._stack or ())):
                memory.forget()
        assert isinstance(samples, Channels)
        return samples

    def describe(
        self, view: RangeDopplerMap, peaks: Peaks, time_s: float, shift: tuple[int, int], *, beacon: bool
    ) -> list[Detection]:
        """For a listener: the detections of a frame that data has shifted by (Doppler, range) bins.

        Args:
            view: The frame's map, from ``transform``.
            peaks: Its peaks, from ``find_peaks``.
            time_s: The start of the frame in seconds.
            shift: The data's (Doppler, range) shift in bins, which is taken out.
            beacon: Whether only the sender's first TX was on.
        """
        weights = self._plain_weights[: self.transform.slots].copy()
        if beacon:
            weights[:, np.arange(weights.shape[1]) != self.profile.mimo.tx[0]] = 0
        peaks = peaks[~at_zero_beat(self.profile, peaks.column, shift[1])]
        return self._describe(view, peaks, time_s, LoopCode.of(weights), shift, shift[1])

    def arrival(self, vector: Complex, noise: float) -> Angles:
        """The angles of arrival from one value for each RX, given the noise power in each."""
        array = self._arrays.receive_only
        angles = angles_of_arrival(array, vector[None], np.array([noise]))
        (azimuth, elevation, azimuth_std, elevation_std), (across, upward) = (
            angles[0].tolist(),
            array.measures,
        )
        return azimuth if across else None, elevation if upward else None, azimuth_std, elevation_std

    def _own_modulation(self, table: ChirpTable) -> tuple[LoopCode, Complex | None, float]:
        """What a table sends in a loop, and the phasor of each chirp and the beat (in bins) that its data adds."""
        profile, table = self.profile, table.quantised(self.profile.board)
        weights, first = table.weights(self._calibration.ddm_sign), profile.mimo.tx[0]
        phasors, beat_bins = None, 0.0
        if profile.mimo.bands:  # the first TX is on in every chirp, so it shows the common ramp
            phasors = np.exp(1j * np.angle(weights[:, first] / self._plain_weights[:, first]))
            weights = weights * phasors.conj()[:, None]
        if profile.mixer == "reference":
            offset_hz = table.frequency_offset_hz[0] - self._plain.frequency_offset_hz[0]
            beat_bins = (profile.slope_hz_per_s * table.delay_s[0] - offset_hz) * profile.sampling_s
        loop = weights.reshape(-1, self.transform.slots, weights.shape[1]).mean(axis=0)
        return LoopCode.of(loop), phasors, beat_bins

    def _describe(
        self,
        view: RangeDopplerMap,
        peaks: Peaks,
        time_s: float,
        sent: LoopCode,
        shift: tuple[int, int],
        data_bins: float,
    ) -> list[Detection]:
        """From peaks to detections: estimate the Doppler, compensate the motion, fit the sources, and report."""
        if not len(peaks) or not sent.groups:
            return []
        doppler, doppler_bins, values = measure_motion(self.profile, view, peaks)
        range_bins = peaks.column + peaks.column_offset - shift[1]
        readings = readings_of(self.profile, view, range_bins, doppler_bins - shift[0], data_bins)
        readings.range_m[...] -= self._calibration.range_bias_m
        array = self._array(sent.groups)
        snapshots = Snapshots(values, peaks, array, sent.code, may_split=not self._settings.dense)
        sources, guessed = self._fit_sources(snapshots, readings, time_s)
        bins = view.range_resolution_m, view.velocity_resolution_mps
        report = Report(*bins, len(view.power), 2 if self._one_way else 1, self._settings.dense)
        straddle = self._straddle_gain(peaks, doppler)
        return self._select(
            report.detections(snapshots, sources, readings, guessed, straddle, doppler.std_bins)
        )

    def _array(self, groups: Groups) -> Array:
        return self._arrays.receive_only if self._one_way else self._arrays[groups]

    def _fit_sources(self, snapshots: Snapshots, readings: Readings, time_s: float) -> tuple[Sources, Flags]:
        """Each cell's sources with their Doppler alias and angles, and the cells whose DDM sub-band is a guess."""
        if readings.aliased and self.profile.resolves_sub_bands:
            return self._resolve_sub_bands(snapshots, readings, time_s)
        return self._unfold(snapshots, readings), np.zeros(len(snapshots.peaks), dtype=bool)

    def _straddle_gain(self, peaks: Peaks, doppler: Doppler) -> Real:
        """The share of each target's power that its cell shows. A dense cloud reports its cells as they are."""
        if self._settings.dense:
            return np.ones(len(peaks))
        return self._latest.find_peaks.straddle_gain(doppler.bins - peaks.row, peaks.column_offset)

    def _select(self, found: list[Detection]) -> list[Detection]:
        """The strongest detections within the limits, nearest first."""
        found = self._settings.limits.apply(found)
        if len(found) > self._latest.most:
            found = sorted(found, key=lambda one: -one.power_db)[: self._latest.most]
        return sorted((one for one in found if one.range_m > 0), key=lambda one: one.range_m)

    def _unfold(self, snapshots: Snapshots, readings: Readings) -> Sources:
        """The sources where only the array can choose among the Doppler hypotheses."""
        slowest = unfolding.slowest(readings.doppler_bins)
        if self._one_way:
            return arriving(snapshots, slowest.astype(float), np.ones(len(slowest), dtype=bool))
        log_prior: Real
        if (self.profile.mimo.scheme == "ddm" and readings.aliased) or not self._slots_coherent:
            log_prior = np.where(slowest, 0.0, -np.inf)
        elif readings.aliased:
            log_prior = unfolding.alias_prior(readings.doppler_bins, self.transform.loops)
        else:
            log_prior = np.broadcast_to(
                unfolding.motion_prior(readings.shifts, self.transform.slots), slowest.shape
            )
        sources = unfold(snapshots, readings.shifts, log_prior, pair_shifts=None if readings.aliased else 1)
        if readings.aliased and not self._slots_coherent:
            sources.log_likelihood[...] = 0.0
        return sources

    def _resolve_sub_bands(
        self, snapshots: Snapshots, readings: Readings, time_s: float
    ) -> tuple[Sources, Flags]:
        """The sources where empty sub-bands or beacons show the Doppler, and the cells where it is a guess."""
        preference = np.ones(readings.range_m.shape)
        guessed = np.zeros(len(preference), dtype=bool)
        if snapshots.code.shape[1] == 1 or self.profile.mimo.has_empty_bands:
            first_choice = fullest_sub_bands(snapshots.values, snapshots.code)
        else:
            known = self._resolved.continues(readings.range_m, readings.velocity_mps, time_s)
            guessed[:] = ~known.any(axis=1)
            guess = 1 - _SLOWER_ALIAS_BONUS * np.abs(readings.doppler_bins) / self.transform.loops
            first_choice = preference = np.where(guessed[:, None], np.maximum(guess, 0.1), known)
        if self._one_way:
            sources = arriving(snapshots, first_choice, guessed)
        else:
            sources = in_sub_bands(snapshots, first_choice, preference, guessed)
        if self.profile.beacon_period:
            sure = ~guessed[sources.cell] & (sources.cell < MAX_PEAKS)
            chosen = sources.cell[sure], sources.hypothesis[sure]
            self._resolved.remember(readings.range_m[chosen], readings.velocity_mps[chosen], time_s)
        return sources, guessed
