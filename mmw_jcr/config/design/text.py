"""A designed profile as a TOML file whose comments say what each setting is for."""

import json

import tomli_w

from mmw_jcr.config.design.candidates import Document
from mmw_jcr.config.design.wishes import IF_SHARE, Wishes
from mmw_jcr.config.formats.profile_toml import to_document
from mmw_jcr.config.profile import Profile


def summary(profile: Profile) -> list[str]:
    """What the profile measures, in sentences."""
    mimo = (
        "one TX"
        if len(profile.mimo.tx) == 1
        else f"{len(profile.mimo.tx)} TX in {profile.mimo.scheme.upper()}"
    )
    return [
        f"It reaches {IF_SHARE * profile.max_range_m:.3g} m with a margin in the IF band, "
        f"in bins of {profile.range_resolution_m:.3g} m.",
        f"Speeds are unambiguous within +-{profile.max_velocity_mps:.3g} m/s, "
        f"in bins of {profile.velocity_resolution_mps:.3g} m/s.",
        f"It uses {mimo}, and gives {1 / profile.frame_period_s:.4g} frames a second "
        f"at {profile.data_rate_bytes_per_s / 1e6:.3g} MB/s.",
    ]


def commented_toml(document: Document, profile: Profile, wishes: Wishes, notes: list[str]) -> str:
    """The file for ``document``, which loads as ``profile``. The ``notes`` head it."""
    beat_mhz = wishes.range_m / profile.range_resolution_m / profile.sampling_s / 1e6
    frame_ms = profile.slow_time.duration_s * 1e3
    comments = {
        "slope_mhz_per_us": f"{profile.bandwidth_hz / 1e6:.0f} MHz while sampling, which sets the range resolution",
        "idle_us": f"a chirp every {profile.chirp_period_s * 1e6:.1f} us, which sets the greatest speed",
        "adc_start_us": "lets the synthesiser settle",
        "ramp_end_us": "just after the last sample",
        "samples": f"{profile.range_bins} range bins",
        "rate_msps": f"an echo from {wishes.range_m:g} m beats at {beat_mhz:.3g} MHz",
        "sampling": "this chip has no Q channel",
        "sub_bands": "the empty ones show which copy of a target is whose",
        "loops": f"{profile.chirps} chirps in {frame_ms:.3g} ms, which sets the speed resolution",
        "burst_period_us": "all chirps, and a pause",
    }
    whole = to_document(profile)
    lines = [
        f"# Designed for {', '.join(map(wishes.describe, wishes.given))}.",
        *(f"# {note}" for note in notes),
    ]
    lines.append(tomli_w.dumps({key: whole[key] for key in ("format_version", "board")}).rstrip())
    for table, settings in document.items():
        lines.append(f"\n[{table}]")
        for key, value in settings.items():
            line = f"{key} = {json.dumps(value)}"
            lines.append(f"{line:<30} # {comments[key]}" if key in comments else line)
    return "\n".join(lines) + "\n"
