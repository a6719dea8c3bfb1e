"""One frame's detections as arrays in the radar's horizontal plane."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmw_jcr.arrays import Flags, Indices, Real
from mmw_jcr.dsp import Detection
from mmw_jcr.tracking.settings import TrackerSettings

UNMEASURED_STD_MPS = 30.0
"""Stands for the error of a radial velocity that the frame cannot measure."""

NO_SPAN_MPS = 1e6
"""Stands for the span of a radial velocity that does not alias."""

_LEAST_SPAN_MPS = 1.0  # a velocity that repeats sooner says nothing about how a body moves
_USEFUL_STD_MPS = 1.0
_UNKNOWN_LEVEL_DB = 20.0
_HEIGHT_STD_M = 3.0
_WILD_ELEVATION_STD_RAD = 0.25
# Far away, power falls 40 dB a decade of range. It falls less nearby, where a body overfills the beam and the IF
# high-pass filter weakens it. SNR falls less again, because a body's own echoes raise the noise estimate.
_NEAR_M = 5.0
_FAR_EXTRA_DB_A_DECADE = 10.0
_POWER_DB_A_DECADE = 30.0
_SNR_DB_A_DECADE = 20.0


@dataclass(frozen=True)
class Measurements:
    """One row for each reading of a detection: the one that was reported, and each of its aliases.

    Attributes:
        detection: The position of the row's detection in the frame's list.
        alias: The position of the reading in that detection's ``aliases``, or -1 for the reported one.
        value: (row, 3) ground range in m, radial velocity in m/s and azimuth in radians.
        variance: (row, 3), of the same.
        doppler_variance: Of the radial velocity alone, without the scatter of a real body.
        elevation: In radians; 0 where the array measures none.
        level_db: The echo's power, or its SNR if the source gives no power.
        strength_db: That level with the loss over range taken out: the RCS, against an unknown reference.
        log_prior: How well the reading fits the array, against the reported one.
        span_mps: The radial velocity is known only up to a multiple of this.
        has_azimuth: Whether the array measures azimuth. If not, the row lies on boresight.
    """

    detection: Indices
    alias: Indices
    value: Real
    variance: Real
    doppler_variance: Real
    elevation: Real
    level_db: Real
    strength_db: Real
    log_prior: Real
    span_mps: Real
    has_azimuth: Flags

    def __len__(self) -> int:
        return len(self.detection)

    def __getitem__(self, which: Indices | Flags) -> "Measurements":
        return Measurements(*(getattr(self, name)[which] for name in self.__dataclass_fields__))

    @property
    def has_velocity(self) -> Flags:
        """Whether each radial velocity is fine enough to tell a walker from a wall."""
        return self.variance[:, 1] < _USEFUL_STD_MPS**2

    @cached_property
    def direction(self) -> Real:
        """(row, 2): the x and y of the unit vector towards each echo."""
        azimuth = self.value[:, 2]
        return np.stack([np.sin(azimuth), np.cos(azimuth)], axis=1) * np.cos(self.elevation)[:, None]

    @property
    def height_m(self) -> Real:
        """Of each echo, above the radar."""
        return self.value[:, 0] * np.tan(self.elevation)

    @property
    def slant_m(self) -> Real:
        """Each echo's slant range."""
        return self.value[:, 0] / np.cos(self.elevation)

    def belongs_to(self, detections: Indices) -> Flags:
        """Whether each row is a reading of one of these detections."""
        among = np.zeros(self.detection.max(initial=0) + 1, dtype=bool)
        among[detections] = True
        return among[self.detection]


def measure(detections: Sequence[Detection], settings: TrackerSettings) -> Measurements:
    """The table of these detections, with the settings' scatter added. One that holds a NaN is left out."""
    rows = []
    for number, one in enumerate(detections):
        measured = one.velocity_measured and one.velocity_span_mps >= _LEAST_SPAN_MPS
        known = (level for level in (one.power_db, one.snr_db) if math.isfinite(level))
        common = (
            one.range_std_m,
            one.velocity_std_mps if measured else UNMEASURED_STD_MPS,
            0.0 if one.azimuth_rad is None else one.azimuth_std_rad,
            one.elevation_std_rad,
            next(known, _UNKNOWN_LEVEL_DB),
            min(one.velocity_span_mps, NO_SPAN_MPS) if measured else NO_SPAN_MPS,
            one.azimuth_rad is not None,
            _POWER_DB_A_DECADE if math.isfinite(one.power_db) else _SNR_DB_A_DECADE,
        )
        reported = one.range_m, one.velocity_mps, one.azimuth_rad, one.elevation_rad, 0.0
        for alias, (r, v, az, el, prior) in enumerate((reported, *one.aliases), -1):
            rows.append((number, alias, r, v, az or 0.0, el or 0.0, prior, *common))
    table = np.array(rows).reshape(-1, 15)
    table = table[np.isfinite(table).all(axis=1)]
    index, alias_index, slant_m, velocity, azimuth, elevation, log_prior = table[:, :7].T
    variance, (elevation_std, level_db, span_mps, has_azimuth, db_a_decade) = (
        table[:, 7:10] ** 2,
        table[:, 10:].T,
    )
    level_db = level_db.clip(-1e3, 1e3)
    doppler_variance = variance[:, 1].copy()

    azimuth, elevation, elevation_std = _temper_elevation(slant_m, azimuth, elevation, elevation_std)
    rise = np.sin(elevation)
    variance[:, 0] += (slant_m * rise * elevation_std) ** 2
    # Level motion is faster in the plane than its radial velocity, and radial motion is slower.
    variance[:, 1] += (velocity * rise * rise) ** 2
    variance += np.square([settings.scatter_m, settings.scatter_mps, settings.scatter_rad]) + 1e-12
    loss_db = db_a_decade * np.log10(np.maximum(slant_m, 0.5))
    loss_db += _FAR_EXTRA_DB_A_DECADE * np.log10(np.maximum(slant_m / _NEAR_M, 1))
    return Measurements(
        index.astype(np.intp),
        alias_index.astype(np.intp),
        np.stack([np.abs(slant_m * np.cos(elevation)), velocity, azimuth], axis=1),
        variance,
        doppler_variance,
        elevation,
        level_db,
        level_db + loss_db,
        log_prior,
        span_mps,
        has_azimuth > 0,
    )


def _temper_elevation(slant_m: Real, azimuth: Real, elevation: Real, std: Real) -> tuple[Real, Real, Real]:
    """Azimuth, elevation and its standard deviation, with the elevation weighed against likely heights.

    A small array's elevation is often wild, and its standard deviation then says so. What the array measures well
    is sin(azimuth) cos(elevation), so that is kept.
    """
    likely = np.minimum(_HEIGHT_STD_M / np.maximum(slant_m, 1e-3), 0.7)
    trust = 1 / (1 + (std / likely) ** 2 + (std / _WILD_ELEVATION_STD_RAD) ** 4)
    sine = np.sin(azimuth) * np.cos(elevation) / np.cos(elevation * trust)
    ahead = (elevation != 0) & (np.cos(azimuth) > -1e-6)
    return np.where(ahead, np.arcsin(sine.clip(-1, 1)), azimuth), elevation * trust, std * np.sqrt(trust)


def fold(velocity_mps: Real, span_mps: Real) -> Real:
    """The alias of each velocity that is nearest to zero."""
    return velocity_mps - span_mps * np.rint(velocity_mps / span_mps)


def first_of_each(keys: Indices, merit: Real) -> Indices:
    """For each distinct key, in ascending order, the position of its greatest merit."""
    order = np.lexsort((-merit, keys))
    first = np.ones(len(order), dtype=bool)
    first[1:] = keys[order[1:]] != keys[order[:-1]]
    return order[first]
