"""The passive role: acquire the sender, track it, and read its symbols (the DD-QAM paper's Algorithm 3)."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from mmw_jcr.arrays import Cube
from mmw_jcr.config import Symbol
from mmw_jcr.config.arguments import check_type, check_whole
from mmw_jcr.dsp import Detector, RangeDopplerMap, SensorSettings
from mmw_jcr.dsp.peaks import Peaks
from mmw_jcr.link.checks import check_cube_before_map, check_cube_by_map
from mmw_jcr.link.packets import Inbox, Packet
from mmw_jcr.link.reception import Reception
from mmw_jcr.link.shared_clock.acquisition import SenderSearch
from mmw_jcr.link.shared_clock.blanking import without_bursts
from mmw_jcr.link.shared_clock.candidates import Cell, KeptFrame, bins_apart, candidates, shortest_paths
from mmw_jcr.link.shared_clock.channel_track import ChannelTrack
from mmw_jcr.link.shared_clock.demodulator import Decision, Demodulator, DirectPath, Peak
from mmw_jcr.link.shared_clock.framing import Framing
from mmw_jcr.link.shared_clock.plan import LinkPlan

MAX_COAST_FRAMES = 128
"""Frames without a usable measurement after which the sender counts as lost."""

_SAME_PATH_BINS = 1.5  # peaks nearer than this are one path
_DIRECT_PATH_SHARE = 0.25  # of its expected power, which a peak needs to pass for the direct path
_LEAST_SHARE_IN_BEAM = 0.3  # with less, a peak comes from another direction
_CANDIDATE_PATHS = 4
_CLEAR_BEACON = 4  # times the threshold


class SharedClockListener:
    """The listener of a link on a shared clock. Give it the frames in order.

    It acquires the sender from a beacon and the training frames after it. From then on it predicts the direct
    path, demodulates against that prediction, and updates the path's track with the data taken out. While
    frames fail to confirm the track, it coasts and tries to acquire at the same time.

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
        self._acquisition = SenderSearch(self._demodulator)
        self._recent: deque[KeptFrame] = deque(maxlen=self._acquisition.frames_kept)
        self._path: ChannelTrack | None = None
        self._index: int | None = None
        self._map: RangeDopplerMap | None = None
        self._beacon_index = self._heard_index = self._locks = 0
        self._odd_beacon_index = -math.inf  # the last beacon that came at the wrong time or place
        self._contradictions = 0  # this cycle's training frames that showed the sender off its track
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
        check_cube_before_map(given := cube, self.plan.profile)
        check_whole("index", index)
        with np.errstate(all="ignore"):
            cube, blanked = without_bursts(given)
            view = self.detector.transform(cube)
            check_cube_by_map(given, view.power, self.plan.profile)
        self._map, packets = view, self._advance_to(index)
        peaks = self.detector.find_peaks(view.power)
        self._recent.append(
            KeptFrame(cube, view, peaks, shortest_paths(peaks, self.detector.cfar.factor, blanked))
        )
        reception, channel = Reception(), None
        if self._path:
            channel = self._path.predict(index * self.plan.profile.frame_period_s)
            reception = self._track(self._path, channel, index)
        training = self._acquire(index, channel)
        if channel and not training and reception.kind == "training" and self._heard_index < index:
            reception = self._regain(reception, channel, index)
        if training or self._path is None or self._data_slot(index) == len(self._values) - 1:
            packets += self._end_cycle()
        messages = self._inbox.add(packets)
        if training:
            reception = self._lock(training, index, channel)
        return replace(reception, packets=tuple(packets), messages=messages)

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

    def _acquire(self, index: int, channel: DirectPath | None) -> list[Decision]:
        """The training frames of a path to lock on to, oldest first. Empty if there is none, or no need."""
        frames = list(self._recent)
        if self._path is None or channel is None:
            return self._acquisition.acquire(frames, candidates(frames))
        is_training = self.plan.kind(index - self._beacon_index) == "training"
        if self._heard_index == index and self._odd_beacon_index < index - len(frames) + 1:
            # A listener that locked on to a reflection returns to the direct path once that is back.
            cells = _better_paths(frames[-1], channel) if is_training else []
            return self._acquisition.acquire(frames, cells)
        if self._heard_index == index - 1 and not is_training:  # one bad frame is no reason to look elsewhere
            return []
        return self._acquisition.acquire(frames, candidates(frames))

    def _lock(self, training: list[Decision], index: int, predicted: DirectPath | None) -> Reception:
        """Start a track from the training frames that end with frame ``index``."""
        period_s, beacon_index = self.plan.profile.frame_period_s, index - len(training)
        cell = training[-1].doppler_bins, training[-1].range_bins
        same_sender = (
            predicted is not None
            and (beacon_index - self._beacon_index) % self.plan.profile.beacon_period == 0
            and bins_apart(cell, (predicted.doppler_bins, predicted.range_bins), self.plan.profile.chirps)
            < _SAME_PATH_BINS
        )
        if not same_sender:  # another sender's packets must not complete this one's message
            self._locks, self._inbox = self._locks + 1, Inbox()
        self._path = path = ChannelTrack(self.detector, training[0], (beacon_index + 1) * period_s)
        for later, decision in enumerate(training[1:], beacon_index + 2):
            path.predict(later * period_s)
            path.update(decision, self.plan.tx_gains(None), known=True)
        self._beacon_index, self._heard_index, self._odd_beacon_index = beacon_index, index, -math.inf
        if not self.plan.settings.beacon_data:  # the detector remembers each path's sub-band from the beacon
            _, view, peaks, _ = self._recent[-1 - len(training)]
            self.detector.describe(view, peaks, beacon_index * period_s, (0, 0), beacon=True)
        return self._with_paths(Reception("training", predicted=cell[::-1], observed=cell[::-1]), path, index)

    def _track(self, path: ChannelTrack, channel: DirectPath, index: int) -> Reception:
        """Demodulate against the predicted channel, and update the track if the frame fits it."""
        kind, slot = self.plan.kind(index - self._beacon_index), self._data_slot(index)
        beacon, training, has_data = kind == "beacon", kind == "training", slot < len(self._values)
        if not training:
            self._contradictions = 0
        peak = self._direct_peak(path, channel, beacon)
        reception = Reception(
            kind,
            margin_db=10 * math.log10(max(peak.score / peak.threshold, 1e-10)),
            predicted=(channel.range_bins, channel.doppler_bins),
        )
        ours = peak.heard and peak.share_in_beam > _LEAST_SHARE_IN_BEAM
        misplaced = ours and not beacon and peak.alone and peak.score > _CLEAR_BEACON * peak.threshold
        if misplaced:  # the sender may have restarted its cycle
            self._odd_beacon_index = index
        if peak.heard:
            decision = self._decide(path, peak, channel)
            symbol = self._data_symbol(decision, beacon) if has_data else None
            if symbol is not None:
                self._values[slot] = self.plan.value(symbol, beacon=beacon) if ours else None
                reception = replace(reception, symbol=symbol, soft=tuple(decision.soft.tolist()))
            observed = channel.range_bins + peak.range_shift, channel.doppler_bins + peak.doppler_shift
            reception = replace(reception, observed=observed)
            plausible = ours and not misplaced and (has_data or not decision.shifted)
            if plausible and path.update(decision, self.plan.tx_gains(symbol), known=training):
                self._heard_index = index
                return self._with_paths(reception, path, index)
        if beacon and ours:
            self._odd_beacon_index = index
        self._contradictions += ours and training
        return replace(reception, track=path.track(self._locks))

    def _regain(self, reception: Reception, channel: DirectPath, index: int) -> Reception:
        """After a training frame that missed the track: start it afresh if the path is near its prediction."""
        frame, plan = self._recent[-1], self.plan
        found = self._acquisition.regain(frame, candidates([frame]), channel)
        if found is not None:
            self._path = ChannelTrack(self.detector, found, index * plan.profile.frame_period_s)
            self._heard_index, observed = index, (found.range_bins, found.doppler_bins)
            return self._with_paths(replace(reception, observed=observed), self._path, index)
        if self._contradictions >= max(plan.settings.training_frames, 2):  # one may be half blocked
            self._path = None  # the sender is there, but not at this range or not at this point of its cycle
            return Reception()
        return reception

    def _direct_peak(self, path: ChannelTrack, channel: DirectPath, beacon: bool) -> Peak:
        """The strongest peak, unless a shorter path from the sender's direction is strong enough to be it."""
        cube, _, peaks, paths = self._recent[-1]
        beam = self._demodulator.steer(cube, channel)
        strongest = self._demodulator.search(beam, beacon=beacon)
        frame_reference = self.plan.settings.reference == "frame"
        weakest_point = np.abs(self.plan.points).min() ** 2 if frame_reference else 1.0
        senders = 1 if beacon else len(channel.tx)
        least_power = _DIRECT_PATH_SHARE * path.level * weakest_point * senders
        for other in paths[:_CANDIDATE_PATHS]:
            shift = round(peaks.column[other] + peaks.column_offset[other] - channel.range_bins)
            if 0 <= shift < strongest.range_shift - _SAME_PATH_BINS:
                earlier = self._demodulator.search(beam, beacon=beacon, columns=range(shift, shift + 1))
                if (
                    earlier.score * earlier.noise > least_power
                    and earlier.share_in_beam > _LEAST_SHARE_IN_BEAM
                ):
                    return earlier
        return strongest

    def _decide(self, path: ChannelTrack, peak: Peak, channel: DirectPath) -> Decision:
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

    def _with_paths(self, reception: Reception, path: ChannelTrack, index: int) -> Reception:
        """``reception`` with the direct path, its track and the multipath, all without the data."""
        assert reception.observed is not None
        _, view, peaks, _ = self._recent[-1]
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


def _better_paths(frame: KeptFrame, channel: DirectPath) -> list[Cell]:
    """The cells of the clear peaks that are both shorter and much stronger than the tracked path."""
    peaks, power = frame.peaks, frame.view.power
    tracked = power[round(channel.doppler_bins) % len(power), round(channel.range_bins) % power.shape[1]]
    return [
        (int(peaks.row[peak]), int(peaks.column[peak]))
        for peak in frame.paths
        if peaks.column[peak] < channel.range_bins - _SAME_PATH_BINS and peaks.power[peak] > 2 * tracked
    ]


def _longer_paths(peaks: Peaks, direct_column: float, direct_row: float, rows: int) -> Peaks:
    """The peaks that are neither the direct path nor shorter than it. The map's Doppler ``rows`` wrap round."""
    rows_apart = np.abs((peaks.row - direct_row + rows / 2) % rows - rows / 2)
    apart = np.maximum(rows_apart, np.abs(peaks.column - direct_column))
    return peaks[(apart > _SAME_PATH_BINS) & (peaks.column > direct_column - 1)]
