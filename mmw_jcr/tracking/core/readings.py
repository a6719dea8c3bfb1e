"""Detections as the tracker uses them: in the radar's horizontal plane, and with their aliases."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Final

from .algebra import Planar, Triple, as_float, clip, square, to_db
from .options import ABSURD

if TYPE_CHECKING:
    from mmw_jcr.dsp import Detection
    from mmw_jcr.dsp.detection import Alias

UNMEASURED_STD_MPS: Final = 30.0
"""Stands for the error of a radial velocity that the frame cannot measure."""

NO_SPAN_MPS: Final = 1e6
"""Stands for the span of a radial velocity that does not alias."""

_LEAST_SPAN_MPS: Final = 1.0  # a velocity that repeats sooner says nothing about how a body moves
_USEFUL_STD_MPS: Final = 1.0
_UNKNOWN_LEVEL_DB: Final = 20.0
_HEIGHT_STD_M: Final = 3.0
_WILD_ELEVATION_STD_RAD: Final = 0.25
# Far away, power falls 40 dB a decade of range. It falls less nearby, where a body overfills the beam and the IF
# high-pass filter weakens it. SNR falls less again, because a body's own echoes raise the noise estimate.
_NEAR_M: Final = 5.0
_POWER_RANGE_EXPONENT: Final = 3.0
_SNR_RANGE_EXPONENT: Final = 2.0


class Quality:
    """What all readings of a detection have in common: its errors, its level and the span of its velocity.

    It takes the ``vars`` of a ``Detection``, since compiled code reads a dict sooner than attributes.
    """

    def __init__(self, fields: dict[str, Any]) -> None:
        span_mps, level_db = as_float(fields["velocity_span_mps"]), as_float(fields["power_db"])
        measured = bool(fields["velocity_measured"]) and span_mps >= _LEAST_SPAN_MPS
        has_azimuth, has_power = fields["azimuth_rad"] is not None, abs(level_db) < math.inf
        if not has_power:
            level_db = as_float(fields["snr_db"])
        self.has_azimuth = has_azimuth
        self.range_variance = square(as_float(fields["range_std_m"]))
        self.doppler_variance = square(
            as_float(fields["velocity_std_mps"]) if measured else UNMEASURED_STD_MPS
        )
        self.azimuth_variance = square(as_float(fields["azimuth_std_rad"])) if has_azimuth else 0.0
        self.elevation_variance = square(as_float(fields["elevation_std_rad"]))
        self.level_db = clip(level_db, -1e3, 1e3) if abs(level_db) < math.inf else _UNKNOWN_LEVEL_DB
        self.range_exponent = _POWER_RANGE_EXPONENT if has_power else _SNR_RANGE_EXPONENT
        self.span_mps = min(span_mps, NO_SPAN_MPS) if measured else NO_SPAN_MPS

    def is_sound(self) -> bool:
        total = self.range_variance + self.doppler_variance + self.azimuth_variance + self.elevation_variance
        return total < ABSURD * ABSURD


class Reading:
    """One way to read a detection: as it was reported, or as one of its aliases.

    Attributes:
        detection: The position of its detection in the frame's list.
        alias: Its position in that detection's ``aliases``, or -1 for the reported reading.
        range_m: Over the ground; ``slant_m`` is the slant range, and ``height_m`` is above the radar.
        velocity_mps: Radial. It is known only up to a multiple of ``span_mps``.
        azimuth: In radians; 0 unless the array ``has_azimuth``.
        sight: The unit vector at that azimuth.
        direction: The x and y of the unit vector towards the echo, which is shorter for a high or low one.
        variance: Of range, velocity and azimuth, with the scatter of a real body.
        doppler_variance: Of the radial velocity alone, without that scatter.
        has_velocity: Whether the velocity is fine enough to tell a walker from a wall.
        level_db: The echo's power, or its SNR if the source gives no power.
        strength_db: That level with the loss over range taken out: the RCS, against an unknown reference.
        log_prior: How well the reading fits the array, against the reported one.
        vote: Its weight in the estimate of the radar's own velocity.
        doppler_mps: The radial velocity against the still world. ``Scan`` sets this and the next four.
        moving: Whether that differs from zero by more than its error.
        slow: Whether it is within its error or the scan's ``least_doppler_mps``, so that it may yet be still.
        plausibly_still: Whether it is slow, and is a reading that the array has not all but ruled out.
        surely_moving: Whether it is not slow, and no reading of its detection is plausibly still.
        taken: Whether a confirmed body took it, which then expected the radial velocity ``expected_mps``.
    """

    def __init__(
        self,
        detection: int,
        alias: int,
        place: Triple,
        velocity_mps: float,
        quality: Quality,
        scatter: Triple,
    ) -> None:
        slant_m = place[0]
        azimuth, elevation, elevation_variance = _temper_elevation(place, quality.elevation_variance)
        rise, level = math.sin(elevation), math.cos(elevation)
        sin, cos = math.sin(azimuth), math.cos(azimuth)
        # Level motion is faster in the plane than its radial velocity, and radial motion is slower.
        velocity_variance = quality.doppler_variance + square(velocity_mps * rise * rise) + scatter[1]
        loss_db = quality.range_exponent * to_db(max(slant_m, 0.5)) + to_db(max(slant_m / _NEAR_M, 1.0))
        self.detection = detection
        self.alias = alias
        self.range_m = abs(slant_m * level)
        self.slant_m = abs(slant_m)
        self.height_m = abs(slant_m) * rise
        self.velocity_mps = velocity_mps
        self.span_mps = quality.span_mps
        self.azimuth = azimuth
        self.has_azimuth = quality.has_azimuth
        self.sight: Planar = (sin, cos)
        self.direction: Planar = (sin * level, cos * level)
        self.variance: Triple = (
            quality.range_variance + square(slant_m * rise) * elevation_variance + scatter[0],
            velocity_variance,
            quality.azimuth_variance + scatter[2],
        )
        self.doppler_variance = quality.doppler_variance
        self.has_velocity = velocity_variance < _USEFUL_STD_MPS * _USEFUL_STD_MPS
        self.level_db = quality.level_db
        self.strength_db = quality.level_db + loss_db
        self.log_prior = 0.0
        self.vote = 0.0
        self.doppler_mps = 0.0
        self.moving = False
        self.slow = False
        self.plausibly_still = False
        self.surely_moving = False
        self.taken = False
        self.expected_mps = 0.0


def read(detections: "list[Detection]", scatter: Triple) -> list[list[Reading]]:
    """For each detection its readings, the reported one first. One that holds a NaN is left out."""
    echoes = []
    for number, one in enumerate(detections):
        fields: dict[str, Any] = one.__dict__
        quality, velocity_mps = Quality(fields), as_float(fields["velocity_mps"])
        place = _place(fields["range_m"], fields["azimuth_rad"], fields["elevation_rad"])
        if not (quality.is_sound() and _is_sound(place, velocity_mps)):
            continue
        readings = [Reading(number, -1, place, velocity_mps, quality, scatter)]
        aliases: Sequence[Alias] = fields["aliases"]
        for position in range(len(aliases)):
            alias = aliases[position]
            place = _place(alias.range_m, alias.azimuth_rad, alias.elevation_rad)
            velocity_mps, log_prior = as_float(alias.velocity_mps), as_float(alias.log_likelihood)
            if _is_sound(place, velocity_mps) and abs(log_prior) < math.inf:
                readings.append(Reading(number, position, place, velocity_mps, quality, scatter))
                readings[-1].log_prior = log_prior
        echoes.append(readings)
    return echoes


def _place(slant_m: float, azimuth: Any, elevation: Any) -> Triple:
    """An angle that is None counts as zero."""
    return (
        as_float(slant_m),
        0.0 if azimuth is None else as_float(azimuth),
        0.0 if elevation is None else as_float(elevation),
    )


def _is_sound(place: Triple, velocity_mps: float) -> bool:
    return abs(place[0]) + abs(place[1]) + abs(place[2]) + abs(velocity_mps) < ABSURD


def _temper_elevation(place: Triple, variance: float) -> Triple:
    """Azimuth, elevation and its variance, with the elevation weighed against likely heights.

    A small array's elevation is often wild, and its variance then says so. What the array measures well is
    sin(azimuth) cos(elevation), so that is kept.
    """
    slant_m, azimuth, elevation = place
    if elevation == 0:
        return azimuth, 0.0, variance
    likely = min(_HEIGHT_STD_M / max(slant_m, 1e-3), 0.7)
    trust = 1 / (1 + variance / square(likely) + square(variance / square(_WILD_ELEVATION_STD_RAD)))
    if math.cos(azimuth) > -1e-6:
        sine = math.sin(azimuth) * math.cos(elevation) / math.cos(elevation * trust)
        azimuth = math.asin(clip(sine, -1.0, 1.0))
    return azimuth, elevation * trust, variance * trust
