"""Between bins of the map and metres, with the coupling of range and speed taken out."""

from typing import Any

from mmw_jcr.config import Profile


def to_motion(
    profile: Profile, range_bins: Any, doppler_bins: Any, data_bins: float = 0.0
) -> tuple[Any, Any]:
    """Range and speed of an echo at those bins (numbers or arrays). Double both for a one-way path.

    Doppler acts on the frequency that arrives, which is lower than the local one by the beat, including
    any ``data_bins`` that were taken out of ``range_bins``. The Doppler shift is part of the beat too.

    Args:
        profile: The chirps that made the map.
        range_bins: The beat frequency in range bins.
        doppler_bins: The signed Doppler frequency in bins, positive when receding.
        data_bins: The range bins by which data shifted the beat.

    Returns:
        The range in metres, and the radial velocity in metres a second.
    """
    velocity_mps = doppler_bins * profile.velocity_resolution_mps / _arriving(profile, range_bins + data_bins)
    return (range_bins - doppler_bins * _coupling(profile)) * profile.range_resolution_m, velocity_mps


def to_bins(profile: Profile, range_m: float, velocity_mps: float) -> tuple[float, float]:
    """The inverse of ``to_motion``: the (range bins, Doppler bins) of an echo at that range and radial velocity."""
    range_bins = range_m / profile.range_resolution_m
    doppler_bins = velocity_mps / profile.velocity_resolution_mps * _arriving(profile, range_bins)
    return range_bins + doppler_bins * _coupling(profile), doppler_bins


def _arriving(profile: Profile, beat_bins: Any) -> Any:
    return 1 - beat_bins / (_rising(profile) * profile.sampling_s * profile.centre_frequency_hz)


def _coupling(profile: Profile) -> float:
    return _rising(profile) * profile.sampling_s / profile.slow_time.duration_s


def _rising(profile: Profile) -> int:
    """-1 for a falling ramp, on which Doppler takes from the beat and an echo arrives above the local frequency."""
    return 1 if profile.slope_hz_per_s > 0 else -1
