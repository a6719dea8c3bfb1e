"""The passive role: acquire the sender, track it, and read its symbols (the DD-QAM paper's Algorithm 3)."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from mmw_jcr.adc.codec import Cube
from mmw_jcr.config import Symbol
from mmw_jcr.dsp import Detection, RangeDopplerMap, Sensor, SensorSettings
from mmw_jcr.dsp.peaks import Peaks
from mmw_jcr.link.packets import Inbox, Packet
from mmw_jcr.link.shared_clock.acquisition import acquire, frames_needed, shortest_paths
from mmw_jcr.link.shared_clock.channel_track import ChannelTrack
from mmw_jcr.link.shared_clock.demodulator import Channel, Demodulator, Peak
from mmw_jcr.link.shared_clock.framing import Framing
from mmw_jcr.link.shared_clock.plan import FrameKind, LinkPlan
from mmw_jcr.tracking import Track

MAX_COAST_FRAMES = 32
"""Frames without a usable measurement after which the sender counts as lost."""


@dataclass(frozen=True)
class Reception:
    """What one frame told the listener. Until it has locked on, every field is empty."""

    kind: FrameKind | None = None
    symbol: Symbol | None = None
    soft: tuple[complex, ...] = ()  # the QAM values before deciding
    margin_db: float | None = None  # of the peak, over what noise alone may reach
    predicted: tuple[float, float] | None = None  # (range, Doppler) bins of the first TX without data
    observed: tuple[float, float] | None = None  # and where its peak was found
    direct: Detection | None = None  # the sender, with the data taken out
    bounces: tuple[Detection, ...] = ()  # range is the whole length of the path
    track: Track | None = None
    packets: tuple[Packet, ...] = ()  # those that ended with this frame, damaged ones included
    messages: tuple[bytes, ...] = ()  # those that these packets completed
    range_observable: bool = True  # not between separate clocks; ``direct`` then has angles only
    clock_ppm: float | None = None  # by which the sender's crystal is faster, if pilots show it

    @property
    def locked(self) -> bool:
        return self.kind is not None


class SharedClockListener:
    """Give it frames in order. Their indices are used only to count the frames missed in between."""

    def __init__(self, plan: LinkPlan, settings: SensorSettings | None = None) -> None:
        self.plan, self._inbox = plan, Inbox()
        self._demodulator = Demodulator(plan)
        self._framing = Framing(plan.widths, plan.settings.parity_bytes)
        self._recent: deque[Cube] = deque(maxlen=frames_needed(plan))
        self._path: ChannelTrack | None = None
        self._index: int | None = None
        self._beacon_index = self._heard_index = self._locks = 0
        self._values: list[int | None] = [None] * len(plan.widths)
        self.configure(settings or SensorSettings())

    def configure(self, settings: SensorSettings) -> None:
        """Change how bounced paths are detected; the link stays locked. Clutter removal would erase a sender
        at rest, so it stays off, and a path is always one peak.
        """
        settings = replace(settings, remove_clutter=False, dense=False)
        self.sensor = Sensor(self.plan.profile, settings, one_way=True)

    def receive(self, cube: Cube, index: int) -> tuple[Reception, RangeDopplerMap]:
        """Read one frame. The map shows it as heard, with the data still in it."""
        plan, previous, self._index = self.plan, self._index, index
        if previous is None or index != previous + 1:
            self._recent.clear()
        self._recent.append(cube)
        packets = []
        if self._path is not None and previous is not None:
            if index <= previous or index - self._heard_index > MAX_COAST_FRAMES:
                self._path = None
            if self._path is None or self._cycle(index) != self._cycle(previous):
                packets += self._end_cycle()

        view = self.sensor.transform(cube)
        peaks = self.sensor.find_peaks(view.power)
        reception = self._follow(self._path, cube, index, view, peaks) if self._path else None
        if reception is None:
            packets += self._end_cycle()
            reception = self._acquire(index, view, peaks)
        elif self._slot(index) == len(plan.widths) - 1:
            packets += self._end_cycle()
        return replace(reception, packets=tuple(packets), messages=self._inbox.add(packets)), view

    def _cycle(self, index: int) -> int:
        return (index - self._beacon_index - self.plan.data_places.start) // self.plan.profile.beacon_period

    def _slot(self, index: int) -> int:
        return (index - self._beacon_index - self.plan.data_places.start) % self.plan.profile.beacon_period

    def _end_cycle(self) -> list[Packet]:
        values, self._values = self._values, [None] * len(self._values)
        heard = sum(value is not None for value in values)
        # One stray symbol in an idle cycle is noise, not a damaged packet.
        return self._framing.collect(values) if heard > (len(values) > 8) else []

    def _acquire(self, index: int, view: RangeDopplerMap, peaks: Peaks) -> Reception:
        self._path, period_s = None, self.plan.profile.frame_period_s
        if len(self._recent) < frames_needed(self.plan):
            return Reception()
        found = acquire(self._demodulator, self._recent, view, peaks, self.sensor.cfar.factor)
        if found is None:
            return Reception()
        self._path = ChannelTrack(self.sensor, *found, index * period_s)
        self._beacon_index, self._heard_index = index - len(self._recent) + 1, index
        self._locks += 1
        if not self.plan.settings.beacon_data:  # the beacon also resolves the bounced paths' speeds
            beacon = self.sensor.transform(self._recent[0])
            self.sensor.describe(
                beacon, self.sensor.find_peaks(beacon.power), (index - 1) * period_s, (0, 0), beacon=True
            )
        cell = found[0].range_bins, found[0].doppler_bins
        return self._report(
            self._path, Reception("training", predicted=cell, observed=cell), index, view, peaks
        )

    def _follow(
        self, path: ChannelTrack, cube: Cube, index: int, view: RangeDopplerMap, peaks: Peaks
    ) -> Reception | None:
        """Read a frame of a tracked sender. None if the frame shows that the track or the cycle is wrong."""
        plan, demodulator = self.plan, self._demodulator
        kind, slot = plan.kind(index - self._beacon_index), self._slot(index)
        beacon, has_data = kind == "beacon", slot < len(plan.widths)
        channel = path.predict(index * plan.profile.frame_period_s)
        peak = self._direct_peak(path, cube, channel, peaks, beacon)
        reception = Reception(
            kind,
            margin_db=10 * math.log10(max(peak.score / peak.threshold, 1e-10)),
            predicted=(channel.range_bins, channel.doppler_bins),
            track=path.track(self._locks),
        )
        if not peak.heard:
            # Another sender's or a moved sender's training frame may be there all the same.
            stranger = kind == "training" and shortest_paths(peaks, self.sensor.cfar.factor)
            return None if stranger else reception
        decision = demodulator.decide(peak, channel)
        if plan.settings.reference == "frame":  # the expected gain depends on the speed just measured
            gain = path.gain(decision.doppler_bins, decision.symbol.delay)
            decision = demodulator.decide(peak, channel, gain)
        shifted = bool(decision.symbol.delay or decision.symbol.doppler)
        if kind == "training" and (shifted or (peak.alone and peak.score > 4 * peak.threshold)):
            return None
        symbol = decision.symbol if has_data and not decision.plain else None
        if beacon and symbol and not shifted and all(value is None for value in self._values):
            symbol = None  # the end of an idle cycle
        if symbol is not None:
            self._values[slot] = plan.value(symbol, beacon=beacon)
            reception = replace(reception, symbol=symbol, soft=tuple(decision.soft.tolist()))
        observed = channel.range_bins + peak.range_shift, channel.doppler_bins + peak.doppler_shift
        reception = replace(reception, observed=observed)
        if (shifted and not has_data) or not path.update(decision, plan.tx_gains(symbol), peak.noise):
            return None if kind == "training" else reception
        self._heard_index = index
        return self._report(path, reception, index, view, peaks)

    def _direct_peak(
        self, path: ChannelTrack, cube: Cube, channel: Channel, peaks: Peaks, beacon: bool
    ) -> Peak:
        """The strongest peak, unless a shorter path is about as strong as the direct one should be."""
        peak = self._demodulator.find(cube, channel, beacon=beacon)
        frame_reference = self.plan.settings.reference == "frame"
        least = 0.25 * path.level * (np.abs(self.plan.points).min() ** 2 if frame_reference else 1.0)
        for other in shortest_paths(peaks, self.sensor.cfar.factor)[:4]:
            shift = round(peaks.column[other] + peaks.column_offset[other] - channel.range_bins)
            if 0 <= shift < peak.range_shift - 1.5:
                earlier = self._demodulator.find(
                    cube, channel, beacon=beacon, columns=range(shift, shift + 1)
                )
                if earlier.score * earlier.noise > least:
                    return earlier
        return peak

    def _report(
        self, path: ChannelTrack, reception: Reception, index: int, view: RangeDopplerMap, peaks: Peaks
    ) -> Reception:
        profile, symbol, direct = self.plan.profile, reception.symbol or Symbol(0, 0), path.detection
        assert reception.observed is not None
        loops, (column, row) = len(view.power), reception.observed
        apart = np.abs((peaks.row - row + loops / 2) % loops - loops / 2), np.abs(peaks.column - column)
        bounces = self.sensor.describe(
            view,
            peaks[(np.maximum(*apart) > 1.5) & (peaks.column > column - 1)],
            index * profile.frame_period_s,
            (symbol.doppler, symbol.delay),
            beacon=reception.kind == "beacon",
        )
        return replace(reception, direct=direct, bounces=tuple(bounces), track=path.track(self._locks))
