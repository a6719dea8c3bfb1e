"""Finding a sender and the start of its cycle, from the frames alone."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mmw_jcr.arrays import Cube
from mmw_jcr.dsp import RangeDopplerMap
from mmw_jcr.dsp.peaks import Peaks
from mmw_jcr.link.shared_clock.demodulator import Channel, Decision, Demodulator
from mmw_jcr.link.shared_clock.plan import LinkPlan

_CLEAR_OVER_THRESHOLD = 2.0
_WEAKEST_DIRECT_PATH = 0.01  # against the strongest path


def frames_needed(plan: LinkPlan) -> int:
    """The beacon and the training frames that acquisition reads."""
    return 3 if plan.settings.beacon_data else 2


def shortest_paths(peaks: Peaks, factor: float) -> list[int]:
    """The peaks that could be the direct path, shortest first. Multipath is longer, but may be stronger."""
    clear = peaks.power > _CLEAR_OVER_THRESHOLD * factor * peaks.noise
    clear &= peaks.power > _WEAKEST_DIRECT_PATH * peaks.power.max(initial=0.0)
    return sorted(np.flatnonzero(clear).tolist(), key=lambda peak: peaks.column[peak])


def acquire(
    demodulator: Demodulator, cubes: Sequence[Cube], view: RangeDopplerMap, peaks: Peaks, factor: float
) -> tuple[Decision, float] | None:
    """The channel in the last of ``cubes``, and the noise, if they are a beacon and the training after it.

    The path is sought in the last frame, which has every TX's power. Its direction then gives the array's
    gain to the search for the weaker beacon, whose single copy shows the true sub-band. A beacon with data
    cannot show that, so then the change of range between two training frames does.
    """
    plan, profile = demodulator.plan, demodulator.plan.profile
    loops, slots = len(view.power), profile.mimo.period
    if paths := shortest_paths(peaks, factor):
        row, column = peaks.row[paths[0]], peaks.column[paths[0]]
    else:
        row, column = np.unravel_index(view.power.argmax(), view.power.shape)
    rx = np.linalg.svd(view.spectrum[:, :, row, column], full_matrices=False)[2][0].astype(complex)
    channel = Channel(float(column), float(row), rx, np.ones(len(profile.mimo.tx), dtype=complex))
    here = range(1)
    # As a beacon, the search finds one copy wherever the sub-bands lie; which copy is settled below.
    copy = demodulator.find(
        cubes[-1], channel, beacon=True, columns=here, rows=range(0, slots * loops, loops)
    )
    channel = replace(channel, range_bins=column + copy.range_shift, doppler_bins=row + copy.doppler_shift)

    walk = (
        profile.velocity_resolution_mps * profile.frame_period_s / profile.range_resolution_m
    )  # for each bin
    reach = math.ceil(walk * slots * loops / 2 + 0.5)
    near, aliases = range(-reach, reach + 1), range(0, slots * loops, loops)
    before = demodulator.find(cubes[-2], channel, beacon=True, columns=near, rows=aliases)
    doppler = channel.doppler_bins + loops * round(before.doppler_shift / loops)
    if not before.heard:
        return None
    if plan.settings.beacon_data:
        doppler += loops * round((-before.range_shift / walk - doppler) / loops)
        start = replace(channel, range_bins=channel.range_bins + 2 * before.range_shift)
        beacon = demodulator.find(cubes[0], start, beacon=True)
    else:
        beacon = before
    if not beacon.heard or not beacon.alone:
        return None

    channel = replace(
        channel, doppler_bins=(doppler + slots * loops / 2) % (slots * loops) - slots * loops / 2
    )
    peak = demodulator.find(cubes[-1], channel, columns=here, rows=here, in_phase=False)
    powers = np.abs(peak.values @ rx.conj()) ** 2
    if not peak.heard or powers.min() < 0.1 * powers.mean():
        return None
    return demodulator.decide(peak, channel), peak.noise
