"""A board's own points and tracks as Detections and Tracks."""

import math

import numpy as np

from mmw_jcr.config import Config, Profile
from mmw_jcr.config.formats.demo_lines import velocity_span_mps, virtual_array
from mmw_jcr.dsp import Detection
from mmw_jcr.errors import ConfigError
from mmw_jcr.recording.readers.tlv import Cloud
from mmw_jcr.recording.readers.tlv.packet import Column
from mmw_jcr.tracking import Track

_ASSUMED_SNR_DB = 15.0  # the demos' usual CFAR threshold, for points that come with no SNR
_SINE_STD_FLOOR = 0.015  # the steps of a 64-point angle FFT, and a few degrees of phase error in each channel
_MAX_ANGLE_STD_RAD = 0.5
_USUAL_STEP_MPS = 0.35
_MOVING_MPS = 0.1  # about one Doppler bin of a configuration for people


class BoardPoints:
    """Turns each packet's points into Detections, with the accuracy that the configuration allows.

    The firmware reports the centre of a cell, so range and velocity are uncertain by a resolution over the
    square root of 12. The sine of an angle has the Cramer-Rao bound 1 / (2 pi d sqrt(2 SNR)), where d is the
    RMS extent of the virtual array in wavelengths, and a floor.

    Args:
        config: What the board ran. If it is None, range and angles keep their default standard deviations.
    """

    def __init__(self, config: Config | None) -> None:
        self._profiles = config.profiles if config else ()
        self._velocity_step_mps = math.inf
        subframes = range(len(self._profiles))
        self._spans_mps = [velocity_span_mps(config, index) for index in subframes if config]
        self._extents = [np.std(virtual_array(config, index), axis=0) for index in subframes if config]

    def detections(self, cloud: Cloud) -> list[Detection]:
        """One Detection for each point of ``cloud``, in the same order."""
        points, subframe = cloud.points, cloud.header.subframe
        profile = self._profiles[subframe] if subframe < len(self._profiles) else None
        count = len(points)
        columns = {
            "range_m": points.range_m,
            "velocity_mps": _from_bins(cloud, profile) if points.velocity_in_bins else points.velocity,
            "azimuth_rad": points.azimuth_rad,
            "elevation_rad": np.full(count, None) if points.elevation_rad is None else points.elevation_rad,
            "snr_db": points.snr_db,
            "power_db": points.power_db,
        }
        if profile:
            snr = 10 ** (np.nan_to_num(points.snr_db, nan=_ASSUMED_SNR_DB).clip(-30, 100) / 10)
            width, height = self._extents[subframe]
            columns |= {
                "range_std_m": np.full(count, profile.range_resolution_m / math.sqrt(12)),
                "velocity_span_mps": np.full(count, self._spans_mps[subframe]),
            }
            if width:
                columns["azimuth_std_rad"] = _angle_std_rad(points.azimuth_rad, snr, width)
            if height and points.elevation_rad is not None:
                columns["elevation_std_rad"] = _angle_std_rad(points.elevation_rad, snr, height)
        # The firmware's Doppler bin is at most the resolution, and at most the smallest speed that it has sent.
        speeds = np.abs(columns["velocity_mps"])
        self._velocity_step_mps = speeds.min(initial=self._velocity_step_mps, where=speeds > 1e-3)
        step_mps = min(
            self._velocity_step_mps, profile.velocity_resolution_mps if profile else _USUAL_STEP_MPS
        )
        columns["velocity_std_mps"] = np.full(count, step_mps / math.sqrt(12))
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [Detection(**dict(zip(columns, row, strict=True))) for row in rows]


def _angle_std_rad(angle_rad: Column, snr: Column, extent: float) -> Column:
    sine_std = np.hypot(1 / (2 * np.pi * extent * np.sqrt(2 * snr)), _SINE_STD_FLOOR)
    return np.minimum(sine_std / np.maximum(np.cos(angle_rad), 1e-3), _MAX_ANGLE_STD_RAD)


def _from_bins(cloud: Cloud, profile: Profile | None) -> Column:
    if profile is None:
        raise ConfigError("SDK 1 and 2 give speeds in Doppler bins; name the demo's .cfg with --config")
    bins, doppler = 1 << (profile.loops - 1).bit_length(), cloud.points.velocity
    if cloud.header.family == 0x14:  # the xWR14xx's bins are unsigned
        doppler = np.where(doppler >= bins // 2, doppler - bins, doppler)
    return doppler * profile.velocity_resolution_mps * profile.loops / bins


def board_tracks(cloud: Cloud) -> list[Track]:
    """The firmware's own tracks, with its own ids, in the sensor's axes. The firmware sends no size."""
    return [
        Track(number, x, y, vx, vy, z, moving=math.hypot(vx, vy) > _MOVING_MPS)
        for number, (x, y, z), (vx, vy, _) in cloud.tracks
    ]
