"""Listen before talk: with its TX off, a radar hears exactly what would disturb it in a slot."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.adc import Radar, unpack
from mmw_jcr.coexist.analysis import max_delay_s
from mmw_jcr.coexist.slots import MAX_TRIGGER_DELAY_S
from mmw_jcr.config import Chirp, Mimo, Profile
from mmw_jcr.config.arguments import check_flag, check_positive, check_type, check_whole, number
from mmw_jcr.dsp import RangeDoppler
from mmw_jcr.dsp.interference import is_interfered
from mmw_jcr.errors import ConfigError, DeviceError

_STEP_OF_IF_BAND = 0.8  # the IF filter's edges are soft, so neighbouring start times overlap
_ENOUGH_GUARD = 3  # steps; a radar that we would disturb is heard within two of ours
_BAND_GRID_HZ = 10e6
_LEAST_POWER = 1e-12  # keeps a frame of zeros from dividing by zero


@dataclass(frozen=True)
class Heard:
    """What one slot held."""

    profile: Profile  # the radar's own, moved to that slot
    excess_db: float  # of the strongest cell, over what most slots hold at that range
    bursts: bool
    busy: bool


def free_bands(profile: Profile) -> list[float]:
    """Start frequencies whose sweeps do not overlap, in the synthesiser's widest band that holds the profile."""
    check_type("profile", profile, Profile)
    start_hz, sweep_hz = profile.start_frequency_hz, profile.slope_hz_per_s * profile.ramp_end_s
    holding = [band for band in profile.board.vco_bands_hz if band[0] - 1e3 <= start_hz <= band[1] - sweep_hz]
    if not holding or sweep_hz < 0:
        return [start_hz]
    low_hz, high_hz = max(holding, key=lambda band: band[1] - band[0])
    step_hz = math.ceil((sweep_hz + profile.sample_rate_hz) / _BAND_GRID_HZ) * _BAND_GRID_HZ
    below, above = int((start_hz - low_hz) / step_hz), int((high_hz - sweep_hz - start_hz) / step_hz)
    return [start_hz + n * step_hz for n in range(-below, above + 1)]


def sweep(
    profile: Profile,
    tune: Callable[[Profile], Radar],
    *,
    bands_hz: Sequence[float] = (),
    starts: int = 12,
    frames: int = 2,
    threshold_db: float = 10.0,
    triggered: bool = True,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[list[Heard]]:
    """Listen in each band (a list) at each start time. ``tune`` gives an open source that runs a profile.

    Start times are delays after a trigger that the other radars share. Without one (``triggered`` False), each
    start is a measurement at a random time, and only the bands can be told apart.

    Args:
        profile: The radar's own chirps.
        tune: Gives an open source that runs the profile of one slot.
        bands_hz: The start frequencies to try; all of ``free_bands`` if empty.
        starts: The most start times to try in each band.
        frames: How many frames to listen for in each slot.
        threshold_db: A slot is busy if a cell is this far above the same range in the quiet slots.
        triggered: Whether the radars share a frame trigger.
        progress: Gets the slots done and their total.
    """
    check_type("profile", profile, Profile)
    check_type("tune", tune, Callable)  # type: ignore[arg-type]
    check_type("bands_hz", bands_hz, list, tuple)
    for band_hz in bands_hz:
        check_positive("a band's start frequency", band_hz)
    check_whole("starts", starts)
    check_whole("frames", frames)
    number("threshold_db", threshold_db)
    check_flag("triggered", triggered)
    step_s, bands_hz = _STEP_OF_IF_BAND * max_delay_s(profile), bands_hz or free_bands(profile)
    if triggered:
        starts = min(starts, int(min(profile.chirp_period_s, MAX_TRIGGER_DELAY_S) / step_s) + 1)
    if frames < 1 or starts * len(bands_hz) < 3 or not threshold_db > 0:
        raise ConfigError("listening needs a frame, a threshold above 0 dB, and at least 3 slots to compare")
    slots = [
        replace(
            profile,
            start_frequency_hz=band_hz,
            trigger="hardware" if triggered else "software",
            trigger_delay_s=start * step_s * triggered,
        ).quantised()
        for band_hz in bands_hz
        for start in range(starts)
    ]
    silent = Mimo((Chirp(()),) * len(profile.mimo.pattern))
    heard_cells = []
    for slot in slots:
        heard_cells.append(
            _listen(tune(replace(slot, mimo=silent, beacon_period=0, link=None, frames=0)), frames)
        )
        progress(len(heard_cells), len(slots))
    # Each range has its own reference, which takes out the IF filter's shape and the board's own spurs.
    peaks = np.array([peak for peak, _ in heard_cells])
    excess_db = 10 * np.log10((peaks / np.quantile(peaks, 0.25, axis=0, method="lower")).max(axis=1))
    heard = [
        Heard(slot, excess, bursts, bursts or excess > threshold_db)
        for slot, excess, (_, bursts) in zip(slots, excess_db.tolist(), heard_cells, strict=True)
    ]
    return [heard[first : first + starts] for first in range(0, len(heard), starts)]


def _listen(radar: Radar, frames: int) -> tuple[NDArray[np.floating], bool]:
    """The strongest cell at each range, and whether there were bursts."""
    whole = (frame for frame in islice(radar, 4 * frames + 4) if frame.complete)
    transform, peak, bursts = RangeDoppler(radar.profile), None, False
    for frame in islice(whole, frames):
        cube = unpack(frame.data, radar.profile)
        peak = np.maximum(transform(cube).power.max(axis=0), _LEAST_POWER if peak is None else peak)
        bursts = bursts or is_interfered(cube)
    if peak is None:
        raise DeviceError("every frame lost packets, so nothing could be heard; run `mmw-jcr doctor`")
    return peak, bursts


def choose(bands: Sequence[Sequence[Heard]], own: Profile) -> Heard | None:
    """The idle slot with idle start times on both sides, in the band nearest to ``own``; None if all are busy.

    Start times beyond the sweep count as busy. With no trigger, a band has to be idle in every measurement.
    """
    check_type("own", own, Profile)
    ranked = []
    for band in bands:
        busy = [start for start, slot in enumerate(band) if slot.busy]
        if busy and band[0].profile.trigger == "software":
            continue
        move_hz = abs(band[0].profile.start_frequency_hz - own.start_frequency_hz)
        for start, slot in enumerate(band):
            guard = min(abs(start - other) for other in (-1, *busy, len(band)))
            if guard:
                ranked.append(((-min(guard, _ENOUGH_GUARD), move_hz, -guard), slot))
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else None
