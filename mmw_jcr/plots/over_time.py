"""The plots over many frames, computed from a source one frame at a time."""

import logging
import math
from collections.abc import Iterator

from mmw_jcr.dsp.displacement import MOST_DOUBTFUL_SHARE, Displacement, MotionFinder
from mmw_jcr.dsp.slow_time import Gate
from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.pipeline import Result
from mmw_jcr.plots.one_frame import Computed
from mmw_jcr.plots.request import GATE_REACH_M, PlotRequest
from mmw_jcr.plots.trails import TrackHistory

log = logging.getLogger(__name__)

_MOST_LISTED = 20


def compute_micro_doppler(request: PlotRequest) -> Computed:
    """The spectrogram of a fixed gate, or of one that follows a track."""
    echoes, gate_m = request.plain_echoes(request.subframe), request.gate_m
    if request.track is not None and request.range_m is not None:
        raise ConfigError("the gate follows a track or stays at a range; give --track or --range, not both")
    sink = echoes.spectrogram(gate_m, keep_clutter=request.keep_clutter, window_s=request.window_s)
    if request.track is None:
        for frame in request.usable_frames(echoes):
            sink.add(echoes.cube(frame), frame.time_s)
    else:
        for position, body_m in _gates_of_track(request, echoes.profile.max_range_m):
            if echoes.takes(frame := request.radar.read(position)):
                sink.add(echoes.cube(frame), frame.time_s, gate_m=body_m)
    image = sink.image()
    if not image.time_s.size:
        raise DataError(f"there are no {sink.length} whole frames in a row; give a shorter --window-s")
    if sink.across_frames:
        log.warning(
            "these frames are short, so the window slides over frames, and speeds beyond +-%.3g m/s alias",
            -image.velocity_mps[0],
        )
    if sink.averaged > 1:
        log.info("each column is the mean of %d windows; --first and --frames show a part", sink.averaged)
    if request.track is not None:
        where = f"track {request.track}"
    else:
        where = (
            f"{gate_m[0]:g} to {min(gate_m[1], echoes.profile.max_range_m):.3g} m" if gate_m else "all ranges"
        )
    return Computed(image, f"{where}, window of {image.window_s * 1e3:.4g} ms")


def _gates_of_track(request: PlotRequest, max_range_m: float) -> Iterator[tuple[int, Gate]]:
    """The position of each frame in which the track lives, and the ranges that its body covers there."""
    found, moving = False, list[int]()
    for position, result in zip(request.positions, _results(request), strict=True):
        moving = sorted({*moving, *(one.id for one in result.tracks if one.moving)})[:_MOST_LISTED]
        for one in result.tracks:
            range_m, reach_m = math.hypot(one.x_m, one.y_m, one.z_m), GATE_REACH_M + one.length_m / 2
            if one.id == request.track and range_m < max_range_m:
                found = True
                yield position, (max(range_m - reach_m, 0.0), range_m + reach_m)
    if not found:
        known = ", ".join(map(str, moving)) or "none"
        raise ConfigError(f"there is no track {request.track}; with these flags the moving ones are: {known}")


def compute_displacement(request: PlotRequest) -> Computed:
    """The motion at the range that was asked for, or else where the echo varies most."""
    echoes, range_m = request.plain_echoes(request.subframe), request.range_m
    if range_m is None:
        finder = MotionFinder(echoes.profile, request.gate_m, range_bias_m=echoes.bias_m)
        for frame in request.usable_frames(echoes):
            finder.add(echoes.cube(frame))
        range_m = max(finder.range_m, 0.0)
        log.info("the echo varies most at %.2f m; --range chooses another range", range_m)
    every_loop = request.every_loop or echoes.needs_every_loop
    sink = Displacement(echoes.profile, range_m, every_loop=every_loop, range_bias_m=echoes.bias_m)
    for frame in request.usable_frames(echoes):
        sink.add(echoes.cube(frame), frame.time_s)
    trace = sink.trace()
    if len(trace.time_s) < 2:
        raise DataError("one short frame shows no motion; take more frames")
    if trace.doubtful_share > MOST_DOUBTFUL_SHARE:
        log.warning(
            "the phase jumps in %.0f %% of its steps, so the trace is not to be trusted: the echo is too weak, "
            "or it moves about a quarter of a wavelength or more from sample to sample",
            100 * trace.doubtful_share,
        )
    elif not trace.offset_removed:
        log.info(
            "the I/Q samples show no arc, so their static offset stays in and may distort the motion's size"
        )
    return Computed(trace, f"{trace.range_m:.2f} m")


def compute_tracks(request: PlotRequest) -> Computed:
    """The paths of our tracks and of a board's own, over a sample of the detections."""
    history = TrackHistory()
    for result in _results(request):
        history.add(result)
    if not history.frames:
        raise ConfigError(f"--first {request.first} skips all the frames")
    trails = history.trails()
    if not history.has_azimuth:
        log.warning("no detection has an azimuth, so whatever is drawn lies on boresight")
    return Computed(trails, f"{history.frames} frame{'s' * (history.frames > 1)}")


def _results(request: PlotRequest) -> Iterator[Result]:
    count = request.source.frame_count
    total = request.frames if count is None else len(range(count)[request.first :][: request.frames])
    for done, result in enumerate(request.source.results(request.first, request.frames), 1):
        yield result
        request.report(done, total)
