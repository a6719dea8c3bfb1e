"""What the views draw, made from the pipeline's results off the GUI thread, and its history."""

from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.adc import unpack
from mmw_jcr.arrays import Cube
from mmw_jcr.config import Profile, Role
from mmw_jcr.dsp import Detection
from mmw_jcr.dsp.detection import DetectionLimits
from mmw_jcr.dsp.images import Decibels, MapScale, RangeDopplerImage, full_scale
from mmw_jcr.errors import DataError, JcrError
from mmw_jcr.gui.feed import Feed, Sensed, Step
from mmw_jcr.gui.products import FOLLOWERS, Follower, Past, Want
from mmw_jcr.link import Reception
from mmw_jcr.pipeline import Result
from mmw_jcr.pipeline.board_maps import BoardMaps
from mmw_jcr.plots.echoes import Echoes
from mmw_jcr.sim import Truth
from mmw_jcr.tracking import Track

Point = tuple[float, float]

RECENT_S = 0.5
"""For how long a point stays in a view that keeps recent detections."""

_RECENT_FRAMES = 20
_REACHES_M = 0.1, 1000.0  # that a view can usefully open on
_SUB_BAND_RX = 4  # enough for the eye, and a quarter of the work on the demo's array
_TRAIL_POINTS = 40
_TRAIL_STEP_S = 0.05
_RECENT_SYMBOLS = 100
_CHART_FRAMES = 512


@dataclass(frozen=True)
class Spectrum:
    """One frame's range-Doppler map and range profile, in dBFS.

    Attributes:
        image: The map. Under DDM and BPM it shows each TX's copy of a target.
        marks: The (range in m, velocity in m/s) of each detection's peak.
        moving: Whether each of those detections moves.
        profile_db: The strongest cell at each range.
        threshold_db: That cell's CFAR threshold.
        frames: How many frames make its slow time. A stack of them has no sub-bands.
    """

    image: RangeDopplerImage
    marks: list[Point]
    moving: list[bool]
    profile_db: Decibels
    threshold_db: Decibels
    frames: int = 1


@dataclass(frozen=True)
class Samples:
    """The cube as it came from the ADC, before any repair."""

    cube: Cube
    peaks: NDArray[np.float32]  # (chirp, rx): the largest I or Q, whatever its sign
    full_scale: int

    @property
    def clipped_chirps(self) -> int:
        return int((self.peaks >= self.full_scale - 1).any(axis=1).sum())


@dataclass(frozen=True)
class Picture:
    """One role. The arrays are those of the chosen sub-frame; the rest is the newest of all.

    Attributes:
        recent: The detections of each frame of the last ``RECENT_S``, the newest included.
        limits: The detection limits in force.
        reach_m: The range that the views should show, if the limits, a boundary box or a scene set one.
        products: What each view that can be seen has asked for, or the sentence that says why there is none.
    """

    result: Result
    detections: list[Detection]
    trails: dict[int, list[Point]]
    truth: tuple[Truth, ...]
    recent: list[list[Detection]]
    limits: DetectionLimits
    reach_m: float | None
    products: Mapping[Want, Any]
    profile: Profile | None = None
    samples: Samples | None = None
    board_maps: BoardMaps | None = None

    def sorted_tracks(self) -> tuple[list[Track], list[Track]]:
        """The tracks that should stand out, and the still ones. A link's sender stands out even at rest."""
        tracks, link = sorted(self.result.tracks, key=lambda one: one.id), self.result.link
        return [one for one in tracks if one.moving or link], [
            one for one in tracks if not (one.moving or link)
        ]


@dataclass(frozen=True)
class LinkPicture:
    """What the link's views draw: the newest reception, and the recent past."""

    reception: Reception
    soft: list[complex]
    observed: list[Point]  # recent peaks, in bins
    chart: NDArray[np.float64]  # rows of time, margin and error rate; NaN where there is none
    errors: int
    count: int  # of symbols if those sent are known, otherwise of packets


def spectrum_of(sensed: Sensed, profile: Profile, role: Role, bias_m: float) -> Spectrum:
    """The map and range profile of a frame whose arrays were kept, with the range bias ``bias_m`` taken off."""
    result, view, cfar = sensed.result, sensed.result.map, sensed.cfar
    assert view is not None and cfar is not None
    scale = MapScale(profile, full_scale(profile), bias_m, one_way=role == "passive")
    bands = profile.mimo.bands if view.frames == 1 else None
    shown = replace(view, spectrum=view.spectrum[:, :_SUB_BAND_RX]) if bands else view
    image = scale.image(shown, tx_copies=True)

    # A listener's map has the data in it, and under DDM the first TX's copy stands for the target.
    data, first_band = result.link and result.link.symbol, min(bands.values()) if bands else 0
    shift = (data.doppler if data else 0) + len(view.power) * first_band, data.delay if data else 0
    placed = result.detections if not result.link or result.link.range_observable else []
    marks = scale.peaks_of(placed, view, image, shift)
    return Spectrum(
        image, marks, [bool(one.moving) for one in placed], *scale.range_profile(view, cfar), view.frames
    )


def samples_of(sensed: Sensed, profile: Profile) -> Samples:
    """The raw samples of a frame whose arrays were kept."""
    cube = sensed.result.cube
    assert cube is not None and sensed.frame is not None
    if sensed.result.interfered:
        cube = unpack(sensed.frame.data, profile)
    parts = cube.view(np.float32)
    return Samples(cube, np.maximum(parts.max(axis=2), -parts.min(axis=2)), full_scale(profile))


@dataclass
class RoleHistory:
    """What one role's picture needs from frames that were never drawn."""

    latest: dict[int, Sensed] = field(default_factory=dict)  # by sub-frame, oldest first
    trails: dict[int, deque[Point]] = field(default_factory=dict)
    trail_s: float = -np.inf
    recent: deque[tuple[float, list[Detection]]] = field(default_factory=lambda: deque(maxlen=_RECENT_FRAMES))
    followers: dict[Want, Follower] = field(default_factory=dict)

    def add(self, sensed: Sensed) -> None:
        result = sensed.result
        self.latest.pop(result.subframe, None)
        self.latest[result.subframe] = sensed
        self.trails = {t.id: self.trails.get(t.id) or deque(maxlen=_TRAIL_POINTS) for t in result.tracks}
        if abs(result.time_s - self.trail_s) > 0.9 * _TRAIL_STEP_S:
            self.trail_s = result.time_s
            for track in result.tracks:
                self.trails[track.id].append((track.x_m, track.y_m))
        self.recent.append((result.time_s, result.detections))
        for want, follower in list(self.followers.items()):
            if sensed.frame and result.cube is not None and follower.echoes.takes(sensed.frame):
                try:
                    follower.add(result.cube, result.time_s)
                except JcrError:  # it starts again with the next picture, which then shows the reason
                    del self.followers[want]

    def picture(
        self, feed: Feed, role: Role, subframe: int, wants: Collection[Want], position: int
    ) -> Picture:
        """The newest frame, which lies at ``position`` in the feed, with only the products in ``wants``."""
        newest = next(reversed(self.latest.values()))
        chosen, profiles = self.latest.get(subframe, newest), feed.about.profiles
        profile = profiles[chosen.result.subframe] if profiles and chosen.result.map is not None else None

        def past(seconds: float) -> Any:
            return feed.past(position, seconds) or [chosen.frame]

        self.followers = {want: one for want, one in self.followers.items() if want in wants}
        products: dict[Want, Any] = {}
        for want in wants:
            try:
                products[want] = self._product(want, feed, role, chosen, past)
            except JcrError as error:
                products[want] = str(error)
        limits = feed.settings.sensor.limits
        reach_m = min(limits.max_range_m, feed.about.reach_m or np.inf)
        return Picture(
            newest.result,
            [one for sensed in self.latest.values() for one in sensed.result.detections],
            {number: list(trail) for number, trail in self.trails.items()},
            newest.truth,
            [found for time_s, found in self.recent if abs(newest.result.time_s - time_s) <= RECENT_S],
            limits,
            max(reach_m, _REACHES_M[0]) if reach_m < _REACHES_M[1] else None,
            products,
            profile,
            samples_of(chosen, profile) if profile else None,
            chosen.result.board_maps,
        )

    def _product(self, want: Want, feed: Feed, role: Role, chosen: Sensed, past: Past) -> Any:
        profiles, length, subframe = feed.about.profiles, feed.about.length, chosen.result.subframe
        if not profiles:
            return _board_product(want, chosen.result.board_maps)
        echoes = Echoes.of(profiles, subframe, feed.settings, length)
        if want.product == "spectrum":
            return spectrum_of(chosen, profiles[subframe], role, echoes.bias_m)
        follower = self.followers.get(want)
        if follower is None or follower.echoes != echoes:
            follower = FOLLOWERS[want.product](want, echoes)
            follower.catch_up(past)
            self.followers[want] = follower
        return follower.value(past)


def _board_product(want: Want, maps: BoardMaps | None) -> Any:
    if maps is None:
        raise DataError("this packet holds no map")
    if want.product == "azimuth":
        return maps.range_azimuth(want.method)
    return maps.range_doppler() if want.product == "board-map" else maps.range_profile()


class LinkHistory:
    """The link's recent past. Symbols are scored if those sent are known; otherwise packets are."""

    def __init__(self, *, knows_sent: bool) -> None:
        self._knows_sent, self._reception = knows_sent, Reception()
        self._errors = self._count = 0
        self._wrong: deque[bool] = deque(maxlen=_RECENT_SYMBOLS)
        self._soft: deque[complex] = deque(maxlen=3 * _RECENT_SYMBOLS)
        self._observed: deque[Point] = deque(maxlen=_RECENT_SYMBOLS)
        self._chart: deque[tuple[float, float, float]] = deque(maxlen=_CHART_FRAMES)

    def add(self, step: Step) -> None:
        result = step.sensed["passive"].result
        self._reception = link = result.link or Reception()
        if self._knows_sent:
            wrong = [link.symbol != step.sent] if step.sent else []
        else:
            wrong = [packet.damaged for packet in link.packets]
        self._wrong.extend(wrong)
        self._errors, self._count = self._errors + sum(wrong), self._count + len(wrong)
        self._soft.extend(link.soft)
        if link.symbol and link.observed:
            self._observed.append(link.observed)
        rate = sum(self._wrong) / len(self._wrong) if self._wrong else np.nan
        self._chart.append((result.time_s, np.nan if link.margin_db is None else link.margin_db, rate))

    def picture(self) -> LinkPicture:
        chart = np.array(self._chart).reshape(-1, 3)
        return LinkPicture(
            self._reception, list(self._soft), list(self._observed), chart, self._errors, self._count
        )
