"""What two separate synthesisers do to the beat between them: run-on phase, late ramps and phase noise.

A radar's own echoes show next to none of it, since the mixer shares the synthesiser that sent them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from mmw_jcr.arrays import Real
from mmw_jcr.config import ChirpTable, Profile
from mmw_jcr.sim.exact import PHASOR_SCALE, amplitude, join, phasor, uniforms
from mmw_jcr.sim.transmitters import Clock

_JITTER, _NOISE = 3, 4  # these follow the streams of clocks.py
_HALVINGS = 5  # each segment of a mask becomes 32 bands
_WEIGHT_STEPS = 2.0**20  # times phasors of 2**15, over 480 bands, stays below 2**53


def run_on_cycles(profile: Profile, table: ChirpTable, local: ChirpTable) -> Real:
    """The beat's phase at the start of each ramp, in cycles, with the axis (chirp).

    The phase of a locked synthesiser is the integral of its frequency. A chirp's start frequency holds from
    the start of its idle time, so an offset df turns that chirp by df x idle time, and every later chirp of
    the frame by df x chirp period.
    """
    detune_hz = local.frequency_offset_hz - table.frequency_offset_hz
    whole_hz = np.rint(detune_hz * 1024)  # sums of whole numbers are exact in any order
    before_hz = (np.cumsum(whole_hz) - whole_hz) / 1024
    return np.asarray(before_hz * profile.chirp_period_s + detune_hz * profile.idle_s)


def with_late_ramps(
    profile: Profile, table: ChirpTable, clock: Clock | None, key: Sequence[int]
) -> ChirpTable:
    """``table`` with the clock's chirp-start jitter. ``key`` names the radar and the frame.

    The carrier does not wait for a late ramp, so that ramp lies lower by slope x lateness throughout.
    """
    if clock is None or not clock.chirp_jitter_ns:
        return table
    late = uniforms(profile.chirps, *key, _JITTER) < clock.chirp_jitter_share
    lower_hz = late * (profile.slope_hz_per_s * clock.chirp_jitter_ns * 1e-9)
    return replace(table, frequency_offset_hz=table.frequency_offset_hz - lower_hz)


def phase_noise_cycles(profile: Profile, clock: Clock, key: Sequence[int]) -> Real:
    """One frame of the phase noise of the clock's mask, in cycles, with axes (chirp, sample).

    It is a sum of sinusoids, one for each narrow band of the mask, at a random frequency in that band and a
    random phase. A band of width B at L dBc/Hz has the variance 2 L B in square radians.
    """
    edges_hz, peak_cycles = _bands(clock.phase_noise_mask)
    places, phases = uniforms(2 * len(peak_cycles), *key, _NOISE).reshape(2, -1)
    offset_hz = edges_hz[:-1] + places * np.diff(edges_hz)
    ramps = phasor(np.arange(profile.chirps)[:, None] * profile.chirp_period_s * offset_hz + phases)
    unit = float(peak_cycles.max()) / _WEIGHT_STEPS
    steps = peak_cycles / (unit * PHASOR_SCALE)
    weights = join(np.rint(ramps.real * steps), np.rint(ramps.imag * steps))
    within = phasor(offset_hz[:, None] * (np.arange(profile.samples) / profile.sample_rate_hz))
    return np.asarray((weights @ within).real * (unit / PHASOR_SCALE))


@lru_cache(8)
def _bands(mask: tuple[tuple[float, float], ...]) -> tuple[Real, Real]:
    """The edges of the bands in Hz, and each one's amplitude in cycles. Levels are straight in log frequency."""
    points = list(mask)
    for _ in range(_HALVINGS):
        middles = [(math.sqrt(a[0] * b[0]), (a[1] + b[1]) / 2) for a, b in pairwise(points)]
        points = [one for pair in zip(points, middles, strict=False) for one in pair] + points[-1:]
    edges_hz, levels_db = np.array(points).T
    return edges_hz, amplitude((levels_db[1:] + levels_db[:-1]) / 2) * np.sqrt(np.diff(edges_hz)) / math.pi
