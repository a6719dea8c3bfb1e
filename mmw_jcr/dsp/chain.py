"""One frame in, and a labelled map or detections out: the signal chain for a cube in memory."""

import math
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from mmw_jcr.arrays import Real
from mmw_jcr.config import Profile
from mmw_jcr.config.calibration import Calibration
from mmw_jcr.dsp import beamforming
from mmw_jcr.dsp.beamforming import AngleMethod, LineArray
from mmw_jcr.dsp.clutter import needs_background
from mmw_jcr.dsp.detection import Detection
from mmw_jcr.dsp.detector import Detector
from mmw_jcr.dsp.images import Decibels, MapScale, RangeDopplerImage, decibels
from mmw_jcr.dsp.inputs import (
    checked_cube,
    is_number,
    is_whole,
    numbers,
    require_profile,
    require_type,
    single_precision,
    working_gain,
)
from mmw_jcr.dsp.mimo import VirtualArray
from mmw_jcr.dsp.range_doppler import RangeDoppler, RangeDopplerMap
from mmw_jcr.dsp.settings import SensorSettings
from mmw_jcr.dsp.windows import WindowName, require_window
from mmw_jcr.errors import ConfigError

_ACROSS_FRAMES = "give the frames in order to a Pipeline with these settings"


@dataclass(frozen=True, eq=False)
class RangeAzimuthImage:
    """Power over azimuth and range, ready for ``pcolormesh(range_m, azimuth_deg, power_db)``.

    Attributes:
        power_db: Axes (azimuth, range). A lone target of amplitude A in each virtual channel, in the middle of
            a range bin, peaks at ``20 log10(A / reference)``.
        azimuth_deg: Each row's angle from boresight, positive to the right.
        range_m: Each column's range.
    """

    power_db: Decibels
    azimuth_deg: Real
    range_m: Real


def detect(cube: ArrayLike, profile: Profile, settings: SensorSettings | None = None) -> list[Detection]:
    """The targets in one frame, by range-Doppler FFT, CFAR, Doppler unfolding and a plane-wave fit.

    Args:
        cube: ADC samples with axes (chirp, rx, sample), at any scale and of any numeric dtype.
        profile: The chirps that made them. For a link's frames, or a DDM pattern with beacons, use ``Pipeline``.
        settings: The CFAR, window, clutter removal, calibration and limits; None for the defaults.

    Returns:
        The detections, nearest first. Only their ``power_db`` depends on the cube's scale.
    """
    detector = Detector(profile, settings)
    if settings and settings.stack > 1:
        raise ConfigError(f"one frame cannot be stacked; {_ACROSS_FRAMES}")
    if settings and settings.remove_clutter and needs_background(profile):
        raise ConfigError(
            f"a frame of {profile.name} is too short to remove its own clutter; {_ACROSS_FRAMES}"
        )
    return detector.sense(cube)[0]


def range_doppler_map(
    cube: ArrayLike,
    profile: Profile,
    *,
    window: WindowName = "hann",
    remove_clutter: bool = False,
    calibration: Calibration | None = None,
    reference: float = 1.0,
    tx_copies: bool = False,
) -> RangeDopplerImage:
    """Power over radial velocity and range for one frame, integrated non-coherently over the virtual channels.

    Each target shows once, under every MIMO scheme. In Doppler-division multiplexing (DDM) and binary phase
    modulation (BPM), a plain FFT would show one copy of it for each TX, all but one at a false velocity:

    - If the pattern leaves sub-bands empty, each cell is the weakest of the copies that a target at that
      velocity would have, so the noise reads a little low. The map spans ``+-wavelength / (4 * chirp period)``.
    - Otherwise the copies are averaged. As under time-division multiplexing (TDM), the map then spans
      ``+-wavelength / (4 * loop period)``, and a faster target wraps round.

    Args:
        cube: ADC samples with axes (chirp, rx, sample), at any scale and of any numeric dtype.
        profile: The chirps that made them.
        window: Applied in fast time, and in slow time if there are four loops or more.
        remove_clutter: Subtract the mean over the loops, and with it whatever stands still.
        calibration: Its range bias is taken off ``range_m``.
        reference: The amplitude that reads 0 dB, in the cube's units. For 16-bit counts, 32768 gives dBFS.
        tx_copies: Under DDM and BPM, show the plain FFT over all chirps, with every TX's copy.

    Returns:
        ``power_db`` with axes (velocity, range) and zero velocity in the middle, with ``velocity_mps`` and
        ``range_m``. A frame of one loop measures no velocity, and under TDM gives one row.
    """
    require_type("tx_copies", tx_copies, bool)
    view, scale, _ = _transform(cube, profile, window, remove_clutter, calibration, reference)
    return scale.image(view, tx_copies=tx_copies)


def range_azimuth_map(
    cube: ArrayLike,
    profile: Profile,
    method: AngleMethod = "fft",
    *,
    window: WindowName = "hann",
    remove_clutter: bool = False,
    calibration: Calibration | None = None,
    reference: float = 1.0,
    azimuth_deg: ArrayLike | None = None,
    sources: int | None = None,
) -> RangeAzimuthImage:
    """Power over azimuth and range for one frame, from the covariance of the virtual channels at each range.

    The Doppler bins are the snapshots, each with the motion between its TX slots taken out. A target beyond the
    velocity span of ``range_doppler_map`` keeps a phase step between the TX, and so shows at a wrong azimuth.
    The longest horizontal row of the virtual array is used, with any rows like it. Such a row measures the
    angle from the upright plane through boresight, which is the azimuth for a target at the radar's height.

    Args:
        cube: ADC samples with axes (chirp, rx, sample), at any scale and of any numeric dtype.
        profile: The chirps that made them. Its antennas must differ in horizontal position.
        method: ``fft`` is the Bartlett beamformer, whose first sidelobes are 13 dB down. ``capon`` and ``music``
            resolve closer targets, but need calibrated channels to do so. MUSIC measures no power, so its
            peaks are weighted by the FFT's level. ``mmw_jcr.dsp.beamforming`` has the equations.
        window: Applied in fast time, and in slow time if there are four loops or more.
        remove_clutter: Subtract the mean over the loops, and with it whatever stands still.
        calibration: The board's channel gains and range bias, or None for ideal channels.
        reference: The amplitude that reads 0 dB, in the cube's units. For 16-bit counts, 32768 gives dBFS.
        azimuth_deg: The angles to compute. The default is each degree within which the array does not alias.
        sources: For MUSIC, the number of targets at each range. None counts the large eigenvalues.

    Returns:
        ``power_db`` with axes (azimuth, range), with ``azimuth_deg`` and ``range_m``.
    """
    if not isinstance(method, str) or method not in get_args(AngleMethod):
        raise ConfigError(f"unknown method {method!r}; use one of {', '.join(get_args(AngleMethod))}")
    array = VirtualArray(profile, calibration)
    line = LineArray(array.positions_wavelengths.reshape(-1, 2))
    if sources is not None and not (method == "music" and is_whole(sources) and 0 < sources < line.subarray):
        raise ConfigError(
            f"sources is for method='music', and this array takes 1 to {line.subarray - 1}; "
            f"it is {sources!r} with method={method!r}"
        )
    angles_deg = _azimuth_axis(azimuth_deg, line.limit_deg)
    view, scale, slow_time = _transform(cube, profile, window, remove_clutter, calibration, reference)
    snapshots = array.decode(view.spectrum).reshape(-1, *view.power.shape)
    # The window spreads a tone over the Doppler bins, whose powers add up to its noise bandwidth times the tone's.
    covariance = line.covariance(snapshots) / np.mean(slow_time**2)
    power = beamforming.spectrum(method, line, covariance, np.radians(angles_deg), sources)
    range_m = view.range_m - scale.range_bias_m
    return RangeAzimuthImage(decibels(power, -20 * math.log10(scale.reference)), angles_deg, range_m)


def _azimuth_axis(given_deg: ArrayLike | None, limit_deg: float) -> Real:
    if given_deg is None:
        return np.linspace(-limit_deg, limit_deg, 2 * max(round(limit_deg), 15) + 1)
    angles = numbers("azimuth_deg", given_deg)
    if angles.ndim != 1 or not angles.size or np.iscomplexobj(angles) or not (np.abs(angles) <= 90).all():
        raise ConfigError("azimuth_deg must be a list of angles from -90 to 90 degrees")
    return angles.astype(float)


def _transform(
    cube: ArrayLike,
    profile: Profile,
    window: WindowName,
    remove_clutter: bool,
    calibration: Calibration | None,
    reference: float,
) -> tuple[RangeDopplerMap, MapScale, Real]:
    """The checked frame's map at a scale that suits float32, what labels that map, and its slow-time window."""
    require_profile(profile)
    require_window(window)
    require_type("remove_clutter", remove_clutter, bool)
    require_type("calibration", calibration, Calibration, optional=True)
    if not (is_number(reference) and 0 < reference < math.inf):
        raise ConfigError(f"reference must be an amplitude above zero, not {reference!r}")
    if remove_clutter and profile.chirps == profile.slow_time.slots:
        raise ConfigError(
            "a frame of one loop cannot tell what moves; subtract the mean of several frames from the cube instead"
        )
    if calibration:
        calibration.responses(profile)  # refuses one that was made for another board
    samples, level = checked_cube(cube, profile)
    gain = working_gain(level)
    transform = RangeDoppler(profile, window, remove_clutter=remove_clutter)
    scale = MapScale(profile, float(reference) * gain, Calibration.of(profile, calibration).range_bias_m)
    return transform(single_precision(samples, gain)), scale, transform.windows[0]
