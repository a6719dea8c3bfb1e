"""The passive role: acquire the sender, track it, and read its symbols (the DD-QAM paper's Algorithm 3)."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from mmw_jcr.arrays import Cube
from mmw_jcr.config import Symbol
from mmw_jcr.dsp import Detector, RangeDopplerMap, SensorSettings
from mmw_jcr.dsp.peaks import Peaks
from mmw_jcr.link.checks import check_cube, check_type, check_whole
from mmw_jcr.link.packets import Inbox, Packet
from mmw_jcr.link.reception import Reception
from mmw_jcr.link.shared_clock.acquisition import acquire, frames_needed, shortest_paths
from mmw_jcr.link.shared_clock.channel_track import ChannelTrack
from mmw_jcr.link.shared_clock.demodulator import Channel, Decision, Demodulator, Peak
from mmw_jcr.link.shared_clock.framing import Framing
from mmw_jcr.link.shared_clock.plan import LinkPlan

MAX_COAST_FRAMES = 32
"""Frames without a usable measurement after which the sender counts as lost."""

_SAME_PATH_BINS = 1.5  # peaks nearer than this are one path
_DIRECT_PATH_SHARE = 0.25  # of its expected power, which a peak needs to pass for the direct path
_CANDIDATE_PATHS = 4
_CLEAR_BEACON = 4  # times the threshold


class SharedClockListener:
    """The listener of a link on a shared clock. Give it the frames in order.

    It acquires the sender from a beacon and the training frames after it. From then on it predicts the direct
    path, demodulates against that prediction, and updates the path's track with the data taken out.

    Args:
        plan: The link's plan.
        settings: How the multipath is detected; None for the defaults.
    """

    def __init__(self, plan: LinkPlan, settings: SensorSettings | None = None) -> None:
        check_type("plan", plan, LinkPlan)
        check_type("settings", settings, SensorSettings, None)
        self.plan, self._inbox = plan, Inbox()
        self._demodulator = Demodulator(plan)
        self._framing = Framing(plan.widths, plan.settings.parity_bytes)
        self._recent: deque[Cube] = deque(maxlen=frames_needed(plan))
        self._path: ChannelTrack | None = None
        self._index: int | None = None
        self._map: RangeDopplerMap | None = None
        self._beacon_index = self._heard_index = self._locks = 0
        self._values: list[int | None] = [None] * len(plan.widths)  # of this cycle's data frames
        self.configure(settings or SensorSettings())

    def configure(self, settings: SensorSettings) -> None:
        """Change how the multipath is detected; the link stays locked.

        Clutter removal would erase a sender at rest, so it stays off, and a path is always one peak.
        """
        check_type("settings", settings, SensorSettings)
        settings = replace(settings, remove_clutter=False, dense=False)
        self.detector = Detector(self.plan.profile, settings, one_way=True)

    def last_map(self) -> RangeDopplerMap | None:
        """The range-Doppler map of the last frame, with the data still in it; None before the first."""
        return self._map

    def receive(self, cube: Cube, index: int) -> Reception:
        """Read one frame.

        Args:
            cube: ADC samples with axes (chirp, rx, sample), at any scale that all frames share. The last
                few cubes are kept for acquisition, so do not write the next frame into the same array.
            index: The listener's own count of frames. It shows only how many were missed.
        """
        check_cube(cube, self.plan.profile)
        check_whole("index", index)
        packets = self._advance_to(index)
        self._recent.append(cube)
        self._map = view = self.detector.transform(cube)
        peaks = self.detector.find_peaks(view.power)
        reception = self._track(self._path, cube, index, view, peaks) if self._path else None
        if reception is None:
            packets += self._end_cycle()
            reception = self._acquire(index, view, peaks)
        elif self._data_slot(index) == len(self._values) - 1:
            packets += self._end_cycle()
        return replace(reception, packets=tuple(packets), messages=self._inbox.add(packets))

    def _advance_to(self, index: int) -> list[Packet]:
        """Allow for missed frames: drop a stale lock, and decode a cycle whose last frame never came."""
        previous, self._index = self._index, index
        if previous is None or index != previous + 1:
            self._recent.clear()
        if self._path is None or previous is None:
            return []
        if index <= previous or index - self._heard_index > MAX_COAST_FRAMES:
            self._path = None
        return self._end_cycle() if self._path is None or self._cycle(index) != self._cycle(previous) else []

    def _cycle(self, index: int) -> int:
        return (index - self._beacon_index - self.plan.data_places.start) // self.plan.profile.beacon_period

    def _data_slot(self, index: int) -> int:
        """How many frames after the first data frame of its cycle this one comes."""
        return (index - self._beacon_index - self.plan.data_places.start) % self.plan.profile.beacon_period

    def _end_cycle(self) -> list[Packet]:
        values, self._values = self._values, [None] * len(self._values)
        heard = sum(value is not None for value in values)
        # One stray symbol in an idle cycle is noise, not a damaged packet.
        return self._framing.collect(values) if heard > (len(values) > 8) else []

    def _acquire(self, index: int, view: RangeDopplerMap, peaks: Peaks) -> Reception:
        """Lock on, if the recent frames are a beacon and the training frames after it."""
        self._path, period_s = None, self.plan.profile.frame_period_s
        if len(self._recent) < frames_needed(self.plan):
            return Reception()
        found = acquire(self._demodulator, self._recent, view, peaks, self.detector.cfar.factor)
        if found is None:
            return Reception()
        decision, noise = found
        self._path = ChannelTrack(self.detector, decision, noise, index * period_s)
        self._beacon_index, self._heard_index = index - len(self._recent) + 1, index
        self._locks += 1
        if not self.plan.settings.beacon_data:
            self._resolve_multipath_doppler(self._recent[0], (index - 1) * period_s)
        cell = decision.range_bins, decision.doppler_bins
        reception = Reception("training", predicted=cell, observed=cell)
        return self._with_paths(reception, self._path, index, view, peaks)

    def _resolve_multipath_doppler(self, beacon: Cube, time_s: float) -> None:
        """Show the detector the beacon, from which it remembers each path's true Doppler sub-band."""
        view = self.detector.transform(beacon)
        self.detector.describe(view, self.detector.find_peaks(view.power), time_s, (0, 0), beacon=True)

    def _track(
        self, path: ChannelTrack, cube: Cube, index: int, view: RangeDopplerMap, peaks: Peaks
    ) -> Reception | None:
        """Predict, demodulate and update. None if the frame shows that the track or the cycle is wrong."""
        kind, slot = self.plan.kind(index - self._beacon_index), self._data_slot(index)
        beacon, training, has_data = kind == "beacon", kind == "training", slot < len(self._values)
        channel = path.predict(index * self.plan.profile.frame_period_s)
        peak = self._direct_peak(path, cube, channel, peaks, beacon)
        reception = Reception(
            kind,
            margin_db=10 * math.log10(max(peak.score / peak.threshold, 1e-10)),
            predicted=(channel.range_bins, channel.doppler_bins),
            track=path.track(self._locks),
        )
        if not peak.heard:
            # Another sender's or a moved sender's training frame may be there all the same.
            return None if training and shortest_paths(peaks, self.detector.cfar.factor) else reception

        decision = self._decide(path, peak, channel)
        if training and _contradicts_training(peak, decision):
            return None
        symbol = self._data_symbol(decision, beacon) if has_data else None
        if symbol is not None:
            self._values[slot] = self.plan.value(symbol, beacon=beacon)
            reception = replace(reception, symbol=symbol, soft=tuple(decision.soft.tolist()))
        observed = channel.range_bins + peak.range_shift, channel.doppler_bins + peak.doppler_shift
        reception = replace(reception, observed=observed)

        plausible = has_data or not decision.shifted
        if not (plausible and path.update(decision, self.plan.tx_gains(symbol), peak.noise)):
            return None if training else reception
        self._heard_index = index
        return self._with_paths(reception, path, index, view, peaks)

    def _direct_peak(
        self, path: ChannelTrack, cube: Cube, channel: Channel, peaks: Peaks, beacon: bool
    ) -> Peak:
        """The strongest peak, unless a shorter path is about as strong as the direct one should be."""
        find = self._demodulator.find
        strongest = find(cube, channel, beacon=beacon)
        frame_reference = self.plan.settings.reference == "frame"
        weakest_point = np.abs(self.plan.points).min() ** 2 if frame_reference else 1.0
        least_power = _DIRECT_PATH_SHARE * path.level * weakest_point
        for other in shortest_paths(peaks, self.detector.cfar.factor)[:_CANDIDATE_PATHS]:
            shift = round(peaks.column[other] + peaks.column_offset[other] - channel.range_bins)
            if 0 <= shift < strongest.range_shift - _SAME_PATH_BINS:
                earlier = find(cube, channel, beacon=beacon, columns=range(shift, shift + 1))
                if earlier.score * earlier.noise > least_power:
                    return earlier
        return strongest

    def _decide(self, path: ChannelTrack, peak: Peak, channel: Channel) -> Decision:
        """Against the previous frame this takes two passes, as the expected gain depends on the new speed."""
        decision = self._demodulator.decide(peak, channel)
        if self.plan.settings.reference != "frame":
            return decision
        gain = path.gain(decision.doppler_bins, decision.symbol.delay)
        return self._demodulator.decide(peak, channel, gain)

    def _data_symbol(self, decision: Decision, beacon: bool) -> Symbol | None:
        """The symbol of a frame that may carry data, or None if the sender is idle."""
        ends_idle_cycle = beacon and not decision.shifted and all(value is None for value in self._values)
        return None if decision.plain or ends_idle_cycle else decision.symbol

    def _with_paths(
        self, reception: Reception, path: ChannelTrack, index: int, view: RangeDopplerMap, peaks: Peaks
    ) -> Reception:
        """``reception`` with the direct path, its track and the multipath, all without the data."""
        assert reception.observed is not None
        symbol = reception.symbol or Symbol(0, 0)
        multipath = self.detector.describe(
            view,
            _longer_paths(peaks, *reception.observed, len(view.power)),
            index * self.plan.profile.frame_period_s,
            (symbol.doppler, symbol.delay),
            beacon=reception.kind == "beacon",
        )
        return replace(
            reception, direct=path.detection, bounces=tuple(multipath), track=path.track(self._locks)
        )


def _contradicts_training(peak: Peak, decision: Decision) -> bool:
    """Whether a frame that should be a training frame holds data, or is clearly a beacon."""
    return decision.shifted or (peak.alone and peak.score > _CLEAR_BEACON * peak.threshold)


def _longer_paths(peaks: Peaks, direct_column: float, direct_row: float, rows: int) -> Peaks:
    """The peaks that are neither the direct path nor shorter than it. The map's Doppler ``rows`` wrap round."""
    rows_apart = np.abs((peaks.row - direct_row + rows / 2) % rows - rows / 2)
    bins_apart = np.maximum(rows_apart, np.abs(peaks.column - direct_column))
    return peaks[(bins_apart > _SAME_PATH_BINS) & (peaks.column > direct_column - 1)]
