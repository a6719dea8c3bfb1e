"""What a radar hears of its own chirps, made with as little work as the scene allows."""

import math
from dataclasses import fields, replace

import numpy as np

from mmw_jcr.arrays import Complex, Real
from mmw_jcr.config import LIGHT_SPEED_MPS, ChirpTable, Profile
from mmw_jcr.sim.converter import synthesise
from mmw_jcr.sim.flaws import Flaws
from mmw_jcr.sim.front_end import Tones, counts_per_root_mw, mix, noise_counts
from mmw_jcr.sim.multipath import Tracer
from mmw_jcr.sim.propagation import trace
from mmw_jcr.sim.scene import Body, Scene

_STOP_BAND_RATES = 1.4  # at a beat of this many sample rates, the IF filter is 89 dB down or more
_INAUDIBLE = 0.1  # of the noise's amplitude, after a whole frame is integrated on one RX


def own_echoes(
    scene: Scene,
    flaws: Flaws,
    radar: Body,
    table: ChirpTable,
    local: ChirpTable,
    times_s: Real,
    carrier_cycles: float = 0.0,
) -> tuple[list[Tones], Complex | None]:
    """A radar's echoes and leakage in one frame.

    Args:
        scene: What lies round the radar.
        flaws: The radar's flaws, with its profile and the seed.
        radar: The body that carries it.
        table: The chirps that it sends.
        local: The chirps that it mixes with.
        times_s: The middle of each chirp, on the scene's clock.
        carrier_cycles: Added to the phase of every echo.

    Returns:
        The tones of all that changes during the frame, before the RX's errors. Then the counts
        (chirp, rx, sample) of all that does not, after them, or None. These are made once for each
        distinct chirp: three times in a TDM frame of three TX.
    """
    profile, table = flaws.profile, flaws.transmitted(table)
    at_rest = False
    if scene.only_points:
        paths = trace(scene, profile, radar, radar, times_s)
    else:
        limits = _longest_m(profile, table, local), _weakest(profile, scene)
        tracer = Tracer(scene, profile, radar, radar, times_s, flaws.seed, *limits)
        paths, at_rest = tracer.off_bodies(), not radar.motion(times_s)[1].any()
        if not at_rest:
            paths += tracer.direct() + tracer.off_scenery(times_s)
    tones = [mix(profile, table, local, group.phase_shifted(carrier_cycles)) for group in paths]
    if not at_rest and scene.front_end.leakage_db is None:
        return tones, None

    first, repeats = _distinct_chirps(table, local)
    table, local = _rows(table, first), _rows(local, first)
    power_dbm = profile.board.tx_power_dbm if scene.tx_power_dbm is None else scene.tx_power_dbm
    still = flaws.leakage(table, local, power_dbm)
    if at_rest:
        paths = tracer.direct(times_s[first]) + tracer.off_scenery(times_s[first])
        still += [mix(profile, table, local, group.phase_shifted(carrier_cycles)) for group in paths]
    return tones, flaws.received(synthesise(profile, still, len(first)))[repeats]


def _longest_m(profile: Profile, table: ChirpTable, local: ChirpTable) -> float:
    """The length of the longest path whose beat the IF filter may pass."""
    slope = abs(profile.slope_hz_per_s)
    detune_hz = np.abs(local.frequency_offset_hz - table.frequency_offset_hz).max()
    shift_hz = float(detune_hz + slope * np.abs(table.delay_s - local.delay_s).max())
    return (
        LIGHT_SPEED_MPS * (_STOP_BAND_RATES * profile.sample_rate_hz + shift_hz) / slope
        if slope
        else math.inf
    )


def _weakest(profile: Profile, scene: Scene) -> float:
    """The amplitude, in square roots of a mW, below which a path is lost in the noise of any receiver."""
    noise = noise_counts(profile, scene.noise_dbm_per_hz) / counts_per_root_mw(profile)
    return _INAUDIBLE * noise / math.sqrt(profile.chirps * profile.samples)


def _distinct_chirps(table: ChirpTable, local: ChirpTable) -> tuple[list[int], list[int]]:
    """The number of each chirp that is unlike all before it, and which of those every chirp repeats."""
    rows = np.column_stack([getattr(one, field.name) for one in (table, local) for field in fields(one)])
    seen: dict[bytes, int] = {}
    repeats = [seen.setdefault(row.tobytes(), len(seen)) for row in rows]
    return [repeats.index(kind) for kind in range(len(seen))], repeats


def _rows(table: ChirpTable, chirps: list[int]) -> ChirpTable:
    return replace(table, **{field.name: getattr(table, field.name)[chirps] for field in fields(table)})
