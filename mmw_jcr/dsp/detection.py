"""One target in one frame, and the limits that a user puts on detections."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from mmw_jcr.dsp.inputs import is_number
from mmw_jcr.dsp.rounding import rounded
from mmw_jcr.errors import ConfigError


class Alias(NamedTuple):
    """Another reading of a detection, whose Doppler differs by whole multiples of the loop rate.

    ``log_likelihood`` (natural logarithm) says how well it fits the virtual array against the reading that was
    reported: 0 if the array cannot tell them apart, and negative if it fits worse. It is positive if it fits
    better, but not by enough to outweigh the prior for the slowest reading, which it does not include.
    """

    range_m: float
    velocity_mps: float
    azimuth_rad: float | None
    elevation_rad: float | None
    log_likelihood: float


@dataclass(frozen=True)
class Detection:
    """A target in the middle of a frame, in the radar's axes: x to the right, y along boresight, z up.

    The standard deviations tell a tracker how far to trust each figure. Their defaults suit a source that
    does not say.

    Attributes:
        range_m: Slant range.
        velocity_mps: Radial velocity, positive when receding. It is 0 if ``velocity_measured`` is false.
        azimuth_rad: From boresight towards +x, or None if the array cannot measure it.
        elevation_rad: Upward from the horizontal plane, or None if the array cannot measure it.
        snr_db: Of one channel after both FFTs; NaN if the source does not say.
        power_db: Of the echo in one channel, in dB over one ADC count; NaN if the source does not say.
        velocity_measured: False if the frame has no slow time, as with one loop.
        moving: Whether the echo moves against the still world, once the radar's own motion is taken out.
            The tracker sets it, and leaves None where it cannot tell.
        velocity_span_mps: Velocities that differ by a multiple of this give the same samples on every channel.
        aliases: The other readings within that span which the array has not ruled out.
    """

    range_m: float
    velocity_mps: float
    azimuth_rad: float | None
    elevation_rad: float | None
    snr_db: float
    range_std_m: float = 0.05
    velocity_std_mps: float = 0.1
    azimuth_std_rad: float = 0.03
    elevation_std_rad: float = 0.1
    power_db: float = math.nan
    velocity_measured: bool = True
    moving: bool | None = None
    velocity_span_mps: float = math.inf
    aliases: tuple[Alias, ...] = ()

    def __post_init__(self) -> None:
        # NaN may stay: a board's own point cloud can hold it, and the tracker passes over such a detection.
        try:
            math.isnan(self.range_m + self.velocity_mps + self.snr_db)
            math.isnan((self.azimuth_rad or 0.0) + (self.elevation_rad or 0.0))
        except TypeError:
            raise ConfigError(
                f"a detection's range, velocity and SNR must be numbers, and its angles numbers or None: {self}"
            ) from None

    @property
    def x_m(self) -> float:
        """Distance to the right. An angle that is not measured counts as zero, here and in y and z."""
        return self.range_m * math.cos(self.elevation_rad or 0.0) * math.sin(self.azimuth_rad or 0.0)

    @property
    def y_m(self) -> float:
        """Distance along boresight."""
        return self.range_m * math.cos(self.elevation_rad or 0.0) * math.cos(self.azimuth_rad or 0.0)

    @property
    def z_m(self) -> float:
        """Height above the radar."""
        return self.range_m * math.sin(self.elevation_rad or 0.0)

    def with_motion(self, moving: bool | None) -> "Detection":
        """This detection with ``moving`` set."""
        fields = self.__dict__.copy()
        fields["moving"] = moving
        return unchecked_detection(fields, type(self))

    def read_as(self, alias: int, wraps: int = 0) -> "Detection":
        """This detection with its velocity settled: entry ``alias`` of ``aliases`` (-1 for the reading that it
        has), plus ``wraps`` times the velocity span.
        """
        reading = self.aliases[alias] if alias >= 0 else self
        fields = vars(self).copy()
        fields["range_m"], fields["aliases"] = reading.range_m, ()
        fields["velocity_mps"] = reading.velocity_mps + (wraps and wraps * self.velocity_span_mps)
        fields["azimuth_rad"], fields["elevation_rad"] = reading.azimuth_rad, reading.elevation_rad
        return unchecked_detection(fields, type(self))

    def to_json(self) -> dict[str, Any]:
        """The detection as it stands in a JSON line, with angles in degrees."""
        range_m, azimuth, elevation = self.range_m, self.azimuth_rad, self.elevation_rad
        ground_m = range_m * math.cos(elevation or 0.0)
        return {
            "range_m": rounded(range_m, 1e4),
            "velocity_mps": rounded(self.velocity_mps, 1e4),
            "azimuth_deg": None if azimuth is None else rounded(math.degrees(azimuth), 1e3),
            "elevation_deg": None if elevation is None else rounded(math.degrees(elevation), 1e3),
            "snr_db": rounded(self.snr_db, 1e2),
            "x_m": rounded(ground_m * math.sin(azimuth or 0.0), 1e4),
            "y_m": rounded(ground_m * math.cos(azimuth or 0.0), 1e4),
            "z_m": rounded(range_m * math.sin(elevation or 0.0), 1e4),
            "power_db": None if math.isnan(self.power_db) else rounded(self.power_db, 1e2),
            "velocity_measured": self.velocity_measured,
            "moving": self.moving,
        }


_set_fields = vars(Detection)["__dict__"].__set__  # a frozen dataclass refuses the plain assignment


def unchecked_detection(fields: dict[str, Any], kind: type[Detection] = Detection) -> Detection:
    """A detection that takes this dict, with every field in it, as its own. It costs a tenth of the constructor."""
    detection = object.__new__(kind)
    _set_fields(detection, fields)
    return detection


@dataclass(frozen=True)
class DetectionLimits:
    """Which detections to keep. The defaults keep all of them.

    A frame gives its 256 strongest peaks within the limits, or 4096 cells of a dense cloud. Azimuth is known only
    after the fit, so a limit on it chooses among four times as many.

    Attributes:
        min_range_m: The least slant range.
        max_range_m: The greatest slant range.
        max_azimuth_rad: The greatest angle on either side of boresight.
        min_snr_db: The least SNR.
    """

    min_range_m: float = 0.0
    max_range_m: float = math.inf
    max_azimuth_rad: float = math.pi
    min_snr_db: float = -math.inf

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not is_number(value):
                raise ConfigError(f"the limit {name} must be a number, not {value!r}")
        if not 0 <= self.min_range_m < self.max_range_m:
            raise ConfigError(
                "the least range must be zero or more, and below the greatest; "
                f"they are {self.min_range_m:g} and {self.max_range_m:g} m"
            )
        if not 0 < self.max_azimuth_rad <= math.pi:
            raise ConfigError(
                "the azimuth limit must be above 0 and at most 180 degrees, "
                f"not {math.degrees(self.max_azimuth_rad):g}"
            )
        if not self.min_snr_db < math.inf:
            raise ConfigError(f"the least SNR must be a number of dB, not {self.min_snr_db}")

    def apply(self, detections: Iterable[Detection]) -> list[Detection]:
        """The detections within the limits. One with no azimuth, or no SNR, passes the limit on that."""
        return [
            one
            for one in detections
            if self.min_range_m <= one.range_m <= self.max_range_m
            and abs(one.azimuth_rad or 0.0) <= self.max_azimuth_rad
            and not one.snr_db < self.min_snr_db
        ]
