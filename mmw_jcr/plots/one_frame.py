"""The plots of one frame, computed from a file."""

from collections import deque
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mmw_jcr.dsp import RangeDopplerImage, range_azimuth_map
from mmw_jcr.dsp.clutter import needs_background
from mmw_jcr.dsp.images import MapScale
from mmw_jcr.dsp.projections import range_profile, top_view
from mmw_jcr.errors import ConfigError
from mmw_jcr.plots.request import PlotRequest

_LEAD_FRAMES = 100  # the frames that a clutter background or a listener gets to settle


class Computed(NamedTuple):
    """A plot's numbers, and the words that follow its name in the title."""

    data: Any
    detail: str


def compute_range_doppler(request: PlotRequest) -> Computed:
    """The map in which ``process`` finds its detections, with the same settings."""
    source, sensor, position = request.source, request.sensor, request.position()
    profile, passive = source.profiles[0], source.role == "passive"
    removes_clutter = request.echoes(0).removes_clutter
    settles = (removes_clutter and needs_background(profile)) or (passive and profile.link)
    lead = sensor.stack - 1 or (_LEAD_FRAMES if settles else 0)
    if request.frame is None:
        position = min(position + lead, request.radar.frame_count - 1)
    source.configure(replace(source.settings, keep_arrays=True))
    first = max(position - lead, 0)
    result = deque(source.results(first, position + 1 - first), maxlen=1)[0]
    if result.map is None or result.map.frames < sensor.stack:
        raise ConfigError(
            f"frame {position} does not end a run of {sensor.stack} whole frames; give a later --frame "
            "or a smaller --stack"
        )
    bias_m = request.echoes(result.subframe).bias_m
    scale = MapScale(source.profiles[result.subframe], 1.0, bias_m, one_way=passive)
    image: RangeDopplerImage = _cropped(scale.image(result.map), request)
    return Computed(image, f"frame {position}" + f", stack of {sensor.stack}" * (sensor.stack > 1))


def compute_range_profile(request: PlotRequest) -> Computed:
    """The strongest and the still cell at each range of that map."""
    image, detail = compute_range_doppler(request)
    return Computed(range_profile(image), detail)


def compute_range_azimuth(request: PlotRequest) -> Computed:
    """The range-azimuth map. For short frames, the clutter is the mean of the frames around."""
    sensor, position = request.sensor, request.position()
    frame = request.radar.read(position)
    echoes = request.plain_echoes(frame.subframe)
    profile, cube = echoes.profile, echoes.cube(frame)
    if profile.is_beacon(frame.index):
        raise ConfigError(f"in frame {position} one TX sends alone, as a beacon; give another --frame")
    across_frames = echoes.removes_clutter and needs_background(profile)
    if across_frames:
        first = max(position - _LEAD_FRAMES // 2, 0)
        around = replace(request, first=first, frames=_LEAD_FRAMES)
        total, count = np.zeros_like(cube), 0
        for one in around.usable_frames(echoes):
            total, count = total + echoes.cube(one), count + 1
        if count < 2:
            raise ConfigError(
                "one short frame cannot tell what moves; leave out --remove-clutter and --objects people"
            )
        cube = cube - total / count
    method: Any = request.method
    image = range_azimuth_map(
        cube,
        profile,
        method,
        window=sensor.window,
        remove_clutter=echoes.removes_clutter and not across_frames,
        calibration=sensor.calibration,
    )
    if (rows := np.abs(np.radians(image.azimuth_deg)) <= sensor.limits.max_azimuth_rad + 1e-9).sum() < 2:
        raise ConfigError("--max-azimuth leaves less than two rows of the map; give a wider angle")
    image = replace(image, power_db=image.power_db[rows], azimuth_deg=image.azimuth_deg[rows])
    name = {"fft": "FFT", "capon": "Capon", "music": "MUSIC"}[method]
    return Computed(_cropped(image, request), f"frame {position}, {name}")


def compute_x_y(request: PlotRequest) -> Computed:
    """The range-azimuth map as seen from above."""
    image, detail = compute_range_azimuth(request)
    return Computed(top_view(image), detail)


def _cropped(image: Any, request: PlotRequest) -> Any:
    """A map whose last axis is range, cut to the limits on range."""
    if request.gate_m is None:
        return image
    kept = (image.range_m >= request.gate_m[0]) & (image.range_m <= request.gate_m[1])
    if kept.sum() < 2:
        raise ConfigError(
            f"the limits on range leave less than two bins of a map that ends at {image.range_m[-1]:.2f} m"
        )
    return replace(image, power_db=image.power_db[:, kept], range_m=image.range_m[kept])
