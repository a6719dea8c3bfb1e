"""A listener with a slope of zero, and a sender that shares neither a clock nor a trigger with it.

A chirp of slope S passes the listener's frequency at one instant. At the time t after that, the beat has the
phase -pi S t^2, whose spectrum is exp(j pi f^2 / S - j pi / 4) / sqrt(S). The burst is that spectrum times the
IF filter's response, so the filter's ringing is in it. It has one shape, whichever chirp and path it comes from.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mmw_jcr.adc import Frame
from mmw_jcr.adc.codec import pack_counts
from mmw_jcr.arrays import Complex, Real
from mmw_jcr.config import LIGHT_SPEED_MPS, ChirpTable, Profile
from mmw_jcr.sim import streams
from mmw_jcr.sim.converter import convert
from mmw_jcr.sim.exact import PHASOR_SCALE, amplitude, join, phasor, times, uniforms
from mmw_jcr.sim.flaws import Flaws
from mmw_jcr.sim.front_end import counts_per_root_mw, if_response, noise_counts, steering
from mmw_jcr.sim.interferers import interference
from mmw_jcr.sim.one_way import blocked
from mmw_jcr.sim.paths import Paths
from mmw_jcr.sim.propagation import trace
from mmw_jcr.sim.scene import Body, Clock, OtherRadar, Scene

_FINE = 32  # points of the burst's shape in one sample
_RINGING_SAMPLES = 40
_START, _PHASES, _JITTER = range(3)


@dataclass(frozen=True, eq=False)
class SentFrame:
    """One frame of a free-running sender.

    Attributes:
        profile: Its ramp and its timing.
        table: What each of its chirps sends.
        start_s: When it starts, on the listener's clock.
        number: Any count that no other frame has. It picks the chirps' random phases.
    """

    profile: Profile
    table: ChirpTable
    start_s: float
    number: int

    @property
    def end_s(self) -> float:
        """A time by which all its bursts have arrived."""
        return self.start_s + (self.profile.chirps + 1) * self.profile.chirp_period_s * 1.002


def _clocks(scene: Scene) -> tuple[Clock, Clock]:
    return scene.radar("active").clock or Clock(), scene.radar("passive").clock or Clock()


def clock_error(scene: Scene, time_s: float) -> float:
    """How much faster the sender's crystal runs than the listener's at that time, as a ratio less one."""
    ours, theirs = _clocks(scene)
    return 1e-6 * (ours.ppm - theirs.ppm + (ours.drift_ppm_per_s - theirs.drift_ppm_per_s) * time_s)


def frame_start_s(scene: Scene, run_start_s: float, since_s: float) -> float:
    """The listener's time when a sender that started at ``run_start_s`` has counted ``since_s`` seconds."""
    return run_start_s + since_s / (1 + clock_error(scene, run_start_s + since_s / 2))


def random_start(seed: int, start: int) -> float:
    """A share of a frame period, from 0 to 1, by which the sender's run of that number starts late."""
    coarse, fine = uniforms(2, seed, streams.FREE_RUNNING, _START, start).tolist()
    return float(coarse + fine / 2**16)


def listen(scene: Scene, profile: Profile, index: int, sent: Iterable[SentFrame], seed: int = 0) -> Frame:
    """One frame of a listener whose slope is zero.

    Every chirp has a new random phase, as two synthesisers that are not locked give it. The listener's own
    echoes lie within a Doppler shift of zero beat, where its high-pass filters remove them, so they are left out.

    Args:
        scene: The two radars, their crystals, and the paths between them.
        profile: The listener's profile.
        index: Its frame, which starts at ``index * profile.frame_period_s``.
        sent: The sender's frames near that time. Any that do not overlap it are passed over.
        seed: Fixes the noise and the phases.
    """
    start_s, sender, listener = index * profile.frame_period_s, scene.radar("active"), scene.radar("passive")
    signal, like = np.zeros(profile.shape, dtype=np.complex128), None
    for frame in sent:
        like = frame.profile
        if (
            frame.table.enable.any()
            and start_s < frame.end_s
            and frame.start_s < start_s + profile.frame_period_s
        ):
            _add_frame(signal, scene, profile, (sender, listener), frame, start_s, seed)
    key = seed, index, streams.INTERFERER
    foreign = interference(_like(scene, like), profile, listener, ChirpTable.plain(profile), start_s, key)
    signal = Flaws(scene.front_end, profile, seed, "passive").received(
        signal if foreign is None else signal + foreign
    )
    noise = noise_counts(profile, scene.noise_dbm_per_hz)
    counts = convert(profile, [], noise, (seed, index, streams.NOISE["passive"]), signal)
    return Frame(index, start_s, pack_counts(counts, profile))


def _like(scene: Scene, sender: Profile | None) -> Scene:
    """The scene with other radars that copy the sender's chirps, and not the listener's, where they state none."""
    if sender is None or not any(isinstance(body.interferer, OtherRadar) for body in scene.bodies):
        return scene
    usual = {
        "start_ghz": sender.start_frequency_hz / 1e9,
        "slope_mhz_per_us": sender.slope_hz_per_s / 1e12,
        "idle_us": sender.idle_s * 1e6,
        "ramp_end_us": sender.ramp_end_s * 1e6,
        "chirps": sender.chirps,
        "period_ms": sender.frame_period_s * 1e3,
    }

    def completed(body: Body) -> Body:
        if not isinstance(radar := body.interferer, OtherRadar):
            return body
        missing = {name: value for name, value in usual.items() if getattr(radar, name) is None}
        return body.model_copy(update={"interferer": radar.model_copy(update=missing)})

    groups = {name: tuple(map(completed, getattr(scene, name))) for name in ("vehicles", "targets")}
    return scene.model_copy(update=groups)


def _add_frame(
    signal: Complex,
    scene: Scene,
    profile: Profile,
    ends: tuple[Body, Body],
    frame: SentFrame,
    start_s: float,
    seed: int,
) -> None:
    """Add the bursts of one frame to ``signal``, the counts (chirp, rx, sample) that begin at ``start_s``."""
    sender, rate = frame.profile, 1 + clock_error(scene, frame.start_s)
    flaws, clock = Flaws(scene.front_end, sender, seed, "active"), _clocks(scene)[0]
    table = flaws.transmitted(flaws.shifted(frame.table.quantised(sender.board)))
    # A fast crystal raises the sender's frequencies and shortens its times.
    below_hz = profile.start_frequency_hz / rate - sender.start_frequency_hz - table.frequency_offset_hz
    into_ramp_s = below_hz / sender.slope_hz_per_s
    ramps_s = sender.idle_s + np.arange(sender.chirps) * sender.chirp_period_s + table.delay_s
    key = seed, streams.FREE_RUNNING, frame.number
    late = uniforms(sender.chirps, *key, _JITTER) < clock.chirp_jitter_share
    leaves_s = (
        frame.start_s - start_s + (ramps_s + into_ramp_s) / rate + late * (clock.chirp_jitter_ns * 1e-9)
    )
    crosses = (into_ramp_s > 0) & (into_ramp_s < sender.ramp_end_s)
    table = replace(
        table,
        enable=table.enable & crosses[:, None],
        phase_cycles=table.phase_cycles + uniforms(sender.chirps, *key, _PHASES)[:, None],
    )
    times_s = np.maximum(start_s + leaves_s, 0.0)
    for paths in blocked(scene, trace(scene, sender, *ends, times_s, seed), times_s):
        delay_s = paths.length_m / LIGHT_SPEED_MPS
        carried = _carried(profile, sender, table, paths, delay_s)
        weight = times(carried[:, None], steering(profile, paths))  # (chirp, rx, path)
        for path in np.flatnonzero(carried.any(axis=0)):
            _add_bursts(
                signal, profile, sender.slope_hz_per_s, leaves_s + delay_s[:, path], weight[:, :, path]
            )


def _carried(profile: Profile, sender: Profile, table: ChirpTable, paths: Paths, delay_s: Real) -> Complex:
    """Each (chirp, path)'s amplitude and phase in counts over ``PHASOR_SCALE``, summed over the TX."""
    level = table.enable * amplitude(-table.backoff_db) * sender.board.tx_signs
    gain = paths.amplitude * (counts_per_root_mw(profile) / (PHASOR_SCALE * PHASOR_SCALE))
    cycles = profile.start_frequency_hz * delay_s + paths.phase_cycles
    total = np.zeros(delay_s.shape, dtype=np.complex128)
    for tx, (x, z) in enumerate(sender.board.tx_positions):
        lead = paths.departure[..., 0] * x + paths.departure[..., 2] * z
        turned, scale = phasor(cycles + lead + table.phase_cycles[:, tx, None]), gain * level[:, tx, None]
        total += join(turned.real * scale, turned.imag * scale)
    return total


def _add_bursts(
    signal: Complex, profile: Profile, slope_hz_per_s: float, at_s: Real, weight: Complex
) -> None:
    """Add bursts that pass zero beat at ``at_s`` after the start of the frame, with weights (burst, rx)."""
    shape, reach = _shape(profile, slope_hz_per_s)
    since_s = at_s - profile.idle_s - profile.adc_start_s
    chirp = np.floor((since_s + (profile.chirp_period_s - profile.sampling_s) / 2) / profile.chirp_period_s)
    position = (since_s - chirp * profile.chirp_period_s) * profile.sample_rate_hz
    sample = np.ceil(position)[:, None] + np.arange(-reach, reach)
    heard = (sample >= 0) & (sample < profile.samples) & ((chirp >= 0) & (chirp < profile.chirps))[:, None]
    burst = np.nonzero(heard)[0]
    fine = (sample[heard] - position[burst] + reach) * _FINE
    whole = np.floor(fine).astype(np.int64)
    before, after, share = shape[whole], shape[whole + 1], fine - whole
    value = join(*(part(before) + (part(after) - part(before)) * share for part in (np.real, np.imag)))
    signal[chirp[burst].astype(np.int64), :, sample[heard].astype(np.int64)] += times(
        value[:, None], weight[burst]
    )


@lru_cache(8)
def _shape(profile: Profile, slope_hz_per_s: float) -> tuple[Complex, int]:
    """A burst of unit amplitude, at ``_FINE`` points a sample, and how many samples it reaches to either side."""
    rate_hz = profile.sample_rate_hz
    reach = math.ceil(1.2 * rate_hz * rate_hz / slope_hz_per_s) + _RINGING_SAMPLES
    step_hz = rate_hz / (3 * reach)
    beat_hz = np.arange(-3 * reach, 4 * reach, dtype=np.float64) * step_hz
    spectrum = times(phasor(beat_hz * beat_hz / (2 * slope_hz_per_s) - 0.125), if_response(profile, beat_hz))
    spectrum = join(np.rint(spectrum.real), np.rint(spectrum.imag))  # whole numbers make the sum exact
    at_s = (np.arange(2 * reach * _FINE + 2) / _FINE - reach) / rate_hz
    total = np.concatenate(
        [phasor(part[:, None] * beat_hz) @ spectrum for part in np.array_split(at_s, reach)]
    )
    scale = step_hz / (math.sqrt(slope_hz_per_s) * PHASOR_SCALE * PHASOR_SCALE)
    return join(total.real * scale, total.imag * scale), reach
