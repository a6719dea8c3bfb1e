"""The real channels in which a link is tried: random scenes, each with one impairment."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mmw_jcr.config import Profile
from mmw_jcr.sim import Body, Clock, FrontEnd, Ground, OtherRadar, OtherSender, Scene, Wall
from mmw_jcr.studies.channels_links import StudiedLink
from mmw_jcr.studies.setups import at_snr

OTHER_MESSAGE = "other"
"""What a second sender sends. A listener that delivers it has delivered nothing corrupt."""

Impairment = Callable[[Scene, Profile, np.random.Generator], Scene]


def clear_scene(
    link: StudiedLink, profile: Profile, rng: np.random.Generator, snr_db: float, frames: int
) -> Scene:
    """A sender at the origin and a listener along +y, in free space and in range for ``frames`` frames.

    Each faces the other to within 15 degrees, and is 0.4 to 0.8 m high. The line of sight has ``snr_db`` in
    the middle frame. Every frame has a new carrier phase.
    """
    (nearest_m, farthest_m), duration_s = link.range_m, frames * profile.frame_period_s
    speed = rng.uniform(-1, 1) * min(link.speed_mps, (farthest_m - nearest_m) / duration_s)
    range_m = rng.uniform(nearest_m + max(-speed * duration_s, 0), farthest_m - max(speed * duration_s, 0))
    heights_m, turns_deg = rng.uniform(0.4, 0.8, 2), rng.uniform(-15, 15, 2)
    sender = Body(
        position_m=(0, 0, heights_m[0]), radar="active", facing_deg=turns_deg[0], clock=_clock(link, rng)
    )
    listener = Body(
        position_m=(0, range_m, heights_m[1]),
        velocity_mps=(0.1 * link.speed_mps * rng.uniform(-1, 1), speed, 0),
        radar="passive",
        facing_deg=180 + turns_deg[1],
    )
    scene = Scene(format_version=2, vehicles=(sender, listener), random_phase=True)
    return at_snr(scene, profile, "passive", snr_db, frames // 2)


def _clock(link: StudiedLink, rng: np.random.Generator) -> Clock | None:
    if not link.clock_ppm:
        return None
    ppm = link.clock_ppm * rng.uniform(-1, 1)
    return Clock(ppm=ppm, jitter_ns=5.0, phase_noise_deg=3.0, profile_phase_deg=180.0)


def _with(scene: Scene, profile: Profile, rng: np.random.Generator, **keys: Any) -> Scene:
    return scene.model_copy(update=keys)


def _with_clock(scene: Scene, profile: Profile, rng: np.random.Generator, **keys: Any) -> Scene:
    sender, *others = scene.vehicles
    clock = (sender.clock or Clock()).model_copy(update=keys)
    return scene.model_copy(update={"vehicles": (sender.model_copy(update={"clock": clock}), *others)})


def _guard_rail(scene: Scene, profile: Profile, rng: np.random.Generator) -> Scene:
    range_m = scene.radar("passive").position_m[1]
    longer_m = (
        range_m + rng.uniform(1, 2) * 2 * profile.range_resolution_m
    )  # a one-way bin is twice an echo's
    x_m = rng.choice([-1, 1]) * math.sqrt(longer_m**2 - range_m**2) / 2
    rail = Wall(from_m=(x_m, -100), to_m=(x_m, 100), height_m=1.0, reflection_db=-3)
    return scene.model_copy(update={"walls": (rail,)})


def _beside(
    scene: Scene, source: OtherRadar | OtherSender, distance: float, bearing_deg: float, level_db: float
) -> Scene:
    """``scene`` with a transmitter that faces the listener and moves with the sender.

    Its distance, its bearing and the level of one of its TX are as the listener has them, against the sender's.
    """
    x, y, z = scene.radar("passive").position_m
    assert scene.tx_power_dbm is not None
    power_dbm = scene.tx_power_dbm + level_db + 20 * math.log10(distance)
    bearing = math.radians(bearing_deg)
    clock = scene.radar("active").clock if isinstance(source, OtherSender) else None
    body = Body(
        position_m=(x - distance * y * math.sin(bearing), y - distance * y * math.cos(bearing), z),
        facing_deg=bearing_deg,
        rcs_m2=0,
        interferer=source.model_copy(update={"power_dbm": power_dbm}),
        clock=clock and clock.model_copy(update={"ppm": -clock.ppm / 2}),
    )
    return scene.model_copy(update={"vehicles": (*scene.vehicles, body)})


def _all_tx_db(profile: Profile) -> float:
    return 10 * math.log10(len(profile.mimo.pattern[0].tx))


def _nearer_radar(scene: Scene, profile: Profile, rng: np.random.Generator) -> Scene:
    return _beside(scene, OtherRadar(), rng.uniform(0.4, 0.8), rng.uniform(-30, 30), _all_tx_db(profile) - 15)


def _second_sender(scene: Scene, profile: Profile, rng: np.random.Generator) -> Scene:
    """It is a little farther, since a listener that follows one sender takes the nearest."""
    source = OtherSender(message=OTHER_MESSAGE, lead_frames=int(rng.integers(2) * rng.integers(100)))
    return _beside(scene, source, rng.uniform(1.1, 1.25), rng.choice([-1, 1]) * rng.uniform(25, 40), 0.0)


def _bursts(scene: Scene, profile: Profile, rng: np.random.Generator) -> Scene:
    """Each chirp is crossed once, for 2 to 8 % of its samples, at a time that moves through the frame."""
    steeper = rng.choice([-1, 1]) * profile.sample_rate_hz / (rng.uniform(0.02, 0.08) * profile.sampling_s)
    slope = profile.slope_hz_per_s + steeper
    crossing_s = profile.adc_start_s + rng.uniform(0.3, 0.7) * profile.sampling_s
    slip_s = rng.uniform(0, 0.25) * profile.sampling_s * min(abs(steeper / slope), 1) / profile.chirps
    source = OtherRadar(
        start_ghz=(profile.start_frequency_hz - steeper * crossing_s) / 1e9,
        slope_mhz_per_us=slope / 1e12,
        idle_us=(profile.idle_s - slip_s) * 1e6,
    )
    return _beside(scene, source, 1.0, rng.uniform(-30, 30), _all_tx_db(profile) + rng.uniform(40, 50))


@dataclass(frozen=True)
class RealChannel:
    """One row of the study's table.

    Attributes:
        label: What the row is, in words.
        impair: Adds the impairment to a clear scene.
        blocked_frames: For how long the direct path is blocked.
        qam_order: The constellation, if the row names one.
        needs_two_clocks: Whether the impairment exists only between separate boards.
    """

    label: str
    impair: Impairment = _with
    blocked_frames: int = 0
    qam_order: int | None = None
    needs_two_clocks: bool = False


def _shifter(error_deg: float, qam_order: int) -> RealChannel:
    errors = FrontEnd(shifter_error_deg=error_deg, shifter_error_db=error_deg / 10)
    label = f"Shifter errors of {error_deg:g} degrees and {error_deg / 10:g} dB RMS, {qam_order} points"
    return RealChannel(label, partial(_with, front_end=errors), qam_order=qam_order)


CHANNELS = {
    "clear": RealChannel("Free space"),
    "rail": RealChannel("Guard rail, -3 dB, 1 to 2 bins behind", _guard_rail),
    "ground": RealChannel("Ground bounce of 0.9, moving", partial(_with, ground=Ground(reflection_db=-0.92))),
    **{
        f"blocked-{frames}": RealChannel(f"First packet after {frames} blocked frames", blocked_frames=frames)
        for frames in (10, 30, 50)
    },
    "shifter-4": _shifter(10, 4),
    "shifter-16": _shifter(5, 16),
    "nearer-radar": RealChannel("A nearer radar of the same slope, -15 dB", _nearer_radar),
    "second-sender": RealChannel("An equal second sender, 25 to 40 degrees away", _second_sender),
    "bursts": RealChannel("Bursts from another slope, +40 to +50 dB", _bursts),
    "drift": RealChannel(
        "Crystal drift of 0.1 ppm/s", partial(_with_clock, drift_ppm_per_s=0.1), needs_two_clocks=True
    ),
    "synthesiser": RealChannel(
        "A synthesiser whose phase runs on", partial(_with, synthesiser="continuous"), needs_two_clocks=True
    ),
    "jitter": RealChannel(
        "1.1 ns of start jitter on half of the chirps",
        partial(_with_clock, chirp_jitter_ns=1.1),
        needs_two_clocks=True,
    ),
}
"""Each row by the name that ``--channel`` takes."""
