"""The range profile and the heat maps of a board's own stream, with axes in metres, m/s and degrees."""

from dataclasses import dataclass

import numpy as np

from mmw_jcr.arrays import Real
from mmw_jcr.config import Config, Profile
from mmw_jcr.config.formats.demo_lines import virtual_array
from mmw_jcr.dsp import beamforming
from mmw_jcr.dsp.chain import RangeAzimuthImage
from mmw_jcr.dsp.images import Decibels, RangeDopplerImage, decibels
from mmw_jcr.errors import ConfigError, DataError
from mmw_jcr.recording.readers.tlv import Cloud, heat_maps

_KINDS = {
    heat_maps.RANGE_PROFILE: "range-profile",
    heat_maps.NOISE_PROFILE: "range-profile",
    heat_maps.RANGE_DOPPLER: "range-doppler",
    heat_maps.AZIMUTH: "range-azimuth",
    heat_maps.AZIMUTH_ELEVATION: "range-azimuth",
}
_FEWEST_DOPPLER_BINS = 16  # some firmware pads a shorter Doppler FFT to 8 or 16 points
_CLIPPED_BINS = {1024: 1022}  # with twelve antennas, the firmware drops the last two


@dataclass(frozen=True, eq=False)
class BoardProfile:
    """The firmware's level over range.

    Attributes:
        still: The level at zero velocity, or None if it was not sent.
        noise: The level at the highest speed, which the firmware calls noise, or None if it was not sent.
        range_m: The range of each entry, or None without a configuration that fits.
        in_db: Whether the levels are in dB. Otherwise they are the firmware's own logarithmic counts.
    """

    still: Decibels | None
    noise: Decibels | None
    range_m: Real | None
    in_db: bool


class BoardMaps:
    """What one packet holds besides points and tracks. Nothing is decoded until a method is called.

    Levels are on the firmware's own scale, whose zero is arbitrary, and ranges have no calibration taken off.
    A method raises a JcrError that names the remedy if its map is absent or does not fit the configuration.

    Args:
        cloud: The packet.
        config: What the board ran, or None if that is unknown.

    Attributes:
        kinds: Which of "range-profile", "range-doppler" and "range-azimuth" the packet holds.
    """

    def __init__(self, cloud: Cloud, config: Config | None) -> None:
        self._header, self._payloads = cloud.header, cloud.maps
        self._config = config if config and cloud.header.subframe < len(config.profiles) else None
        self.kinds = frozenset(_KINDS[kind] for kind in cloud.maps)

    def range_profile(self) -> BoardProfile:
        """The range profile and the noise profile. They need no configuration, but have no units without one."""
        payloads = [
            self._payloads.get(kind, b"") for kind in (heat_maps.RANGE_PROFILE, heat_maps.NOISE_PROFILE)
        ]
        bins = max(map(len, payloads)) // 2
        rows = [heat_maps.log_magnitudes(payload, bins) for payload in payloads]
        if all(row is None for row in rows):
            raise self._unusable("range-profile")
        range_m = (
            next((axis for axis in self._range_axes() if len(axis) == bins), None) if self._config else None
        )
        step_db = None if range_m is None else self._step_db()
        still, noise = (None if row is None else row[0] * np.float32(step_db or 1) for row in rows)
        return BoardProfile(still, noise, range_m, step_db is not None)

    @property
    def in_db(self) -> bool:
        """Whether ``range_doppler`` is in dB. Otherwise it is in the firmware's own logarithmic counts."""
        return self._config is not None and self._step_db() is not None

    def range_doppler(self) -> RangeDopplerImage:
        """The matrix in which the firmware detects, with axes (velocity, range) and zero velocity in the middle."""
        profile, payload = self._profile(), self._payloads.get(heat_maps.RANGE_DOPPLER, b"")
        least = _fft_size(profile.loops)
        for range_m in self._range_axes():
            levels = heat_maps.log_magnitudes(payload, len(range_m))
            if levels is not None and least <= len(levels) <= max(least, _FEWEST_DOPPLER_BINS):
                step_mps = profile.velocity_resolution_mps * profile.loops / len(levels)
                return RangeDopplerImage(
                    np.fft.fftshift(levels, axes=0) * np.float32(self._step_db() or 1),
                    (np.arange(len(levels), dtype=float) - len(levels) // 2) * step_mps,
                    range_m,
                    float(range_m[1]),
                    step_mps,
                )
        raise self._unusable("range-doppler")

    def range_azimuth(self, method: beamforming.AngleMethod = "fft") -> RangeAzimuthImage:
        """What stands still, in dB with axes (azimuth, range). ``method`` is as for ``range_azimuth_map``."""
        positions = self._positions()
        payload = self._payloads.get(heat_maps.AZIMUTH_ELEVATION, b"")
        if not payload:  # the other form leaves out the raised TX
            payload = self._payloads.get(heat_maps.AZIMUTH, b"")
            positions = positions[positions[:, 1] == positions[0, 1]]
        for range_m in self._range_axes():
            if (samples := heat_maps.antenna_samples(payload, len(range_m), len(positions))) is not None:
                line = beamforming.LineArray(positions)
                azimuth_deg = np.linspace(-line.limit_deg, line.limit_deg, 2 * round(line.limit_deg) + 1)
                covariance = line.covariance(samples[:, None])
                power = beamforming.spectrum(method, line, covariance, np.radians(azimuth_deg))
                return RangeAzimuthImage(decibels(power), azimuth_deg, range_m)
        raise self._unusable("range-azimuth")

    def _known_config(self) -> Config:
        if self._config is None:
            raise ConfigError(
                "a board's heat map does not state its own shape; name the demo's .cfg with --config"
            )
        return self._config

    def _profile(self) -> Profile:
        return self._known_config().profiles[self._header.subframe]

    def _positions(self) -> Real:
        return np.array(virtual_array(self._known_config(), self._header.subframe))

    def _step_db(self) -> float | None:
        return heat_maps.db_per_count(self._header, len(self._positions()))

    def _range_axes(self) -> list[Real]:
        """The ranges of the bins that the firmware may send. It pads the range FFT to a power of two."""
        profile = self._profile()
        size = _fft_size(profile.samples)
        bins, step_m = (
            size // (1 if profile.is_complex else 2),
            profile.range_resolution_m * profile.samples / size,
        )
        return [np.arange(count, dtype=float) * step_m for count in {bins, _CLIPPED_BINS.get(bins, bins)}]

    def _unusable(self, kind: str) -> DataError:
        if kind not in self.kinds:
            return DataError(
                f"frame {self._header.frame} has no {kind} data; turn it on in the guiMonitor line"
            )
        return DataError(
            f"the {kind} data of frame {self._header.frame} has a size that does not fit the configuration; "
            "name the .cfg that the board ran with --config"
        )


def _fft_size(count: int) -> int:
    return 1 << (count - 1).bit_length()
