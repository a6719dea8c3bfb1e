"""What separate crystals and trigger inputs do to the paths from one radar to another."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mmw_jcr.config import LIGHT_SPEED_MPS, ChirpTable, Profile
from mmw_jcr.sim.exact import TABLE_SIZE, normal_table, random_words
from mmw_jcr.sim.paths import Paths
from mmw_jcr.sim.scene import Clock

_START, _PROFILES, _FRAME = range(3)


def between_clocks(
    paths: list[Paths],
    profile: Profile,
    sender: Clock | None,
    listener: Clock | None,
    index: int,
    keys: tuple[Sequence[int], Sequence[int]],
) -> list[Paths]:
    """``paths`` as the listener's clock measures them in frame ``index``. ``keys`` name each end's stream.

    Both boards begin at the trigger and then count their own crystal, so at t after it the sender's chirp
    is late by ``delay + jitter - error t``. That is a path which shortens at ``error c``: it offsets the beat
    and the Doppler by ``-error f``, and walks the beat by ``-error slope t``.
    """
    since_s = profile.first_ramp_s + profile.mid_sample_s + np.array(profile.slow_time.times_s())
    late_s, error = np.zeros(profile.chirps), 0.0
    extra_cycles = np.full(profile.chirps, int(random_words(1, *keys[0], _START)[0]) / TABLE_SIZE)
    for end, (clock, sign) in enumerate(((sender, 1.0), (listener, -1.0))):
        if clock is None:
            continue
        draws = normal_table()[random_words(1 + profile.chirps, *keys[end], _FRAME, index, end)]
        error += sign * 1e-6 * (clock.ppm + clock.drift_ppm_per_s * (index * profile.frame_period_s))
        late_s += sign * 1e-9 * (clock.delay_ns + clock.jitter_ns * draws[0])
        extra_cycles += np.cumsum(draws[1:]) * (clock.phase_noise_deg / 360)  # sums of 1024ths are exact
    late_s -= error * since_s
    return [
        replace(
            group,
            length_m=group.length_m + LIGHT_SPEED_MPS * late_s[:, None],
            rate_mps=group.rate_mps - LIGHT_SPEED_MPS * error,
            phase_cycles=group.phase_cycles + extra_cycles[:, None],
        )
        for group in paths
    ]


def with_profile_phases(
    table: ChirpTable, clock: Clock, profile_numbers: Sequence[int], key: Sequence[int]
) -> ChirpTable:
    """``table`` with each chirp turned by its profile's offset, which the radar's own echoes show too."""
    offsets = (random_words(4, *key, _PROFILES) / (TABLE_SIZE / 2) - 1) * (clock.profile_phase_deg / 360)
    extra_cycles = np.resize(offsets[list(profile_numbers)], len(table.enable))
    return replace(table, phase_cycles=table.phase_cycles + extra_cycles[:, None])
