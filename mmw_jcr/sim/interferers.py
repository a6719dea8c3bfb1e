"""Other transmitters, through the mixer and the IF filter.

The mixer's output has the phase of the local chirp less that of the arriving wave. Each sample is weighted by
the IF filter's response at the beat frequency of that instant. Nothing here knows of ghosts or bursts: a
parallel chirp stays inside the filter, and a crossing one passes through it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mmw_jcr.arrays import Complex, Real
from mmw_jcr.config import LIGHT_SPEED_MPS, ChirpTable, Profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.sim.exact import PHASOR_SCALE, TABLE_SIZE, join, phasor, random_words, times
from mmw_jcr.sim.front_end import counts_per_root_mw, if_response, steering
from mmw_jcr.sim.propagation import trace
from mmw_jcr.sim.scene import Body, Narrowband, OtherRadar, Scene

_STOP_BAND_RATES = 3  # this many sample rates from zero beat, the IF filter is over 200 dB down
_CARRIERS_PER_RATE = 4


@dataclass(frozen=True)
class _Wave:
    """What a transmitter sent at the moments that reach each (chirp, sample)."""

    frequency_hz: Real | float
    phase_cycles: Real
    amplitude: Real  # 0 while it is silent


def interference(
    scene: Scene, profile: Profile, listener: Body, local: ChirpTable, start_s: float, key: Sequence[int]
) -> Complex | None:
    """Counts, (chirp, rx, sample), that interferers add to the frame triggered at ``start_s``.

    ``key`` names the frame's random stream, and begins with the seed.
    """
    senders = [
        (body, body.interferer)
        for body in scene.bodies
        if isinstance(body.interferer, OtherRadar | Narrowband)
    ]
    if not senders:
        return None
    start_s += profile.trigger_delay_s
    ramps_s = (profile.first_ramp_s + np.array(profile.slow_time.times_s()))[:, None]
    since_ramp_s = profile.adc_start_s + np.arange(profile.samples) / profile.sample_rate_hz
    local_s = since_ramp_s - local.delay_s[:, None]
    local_start_hz = profile.start_frequency_hz + local.frequency_offset_hz[:, None]
    mixer = _sweep(local_start_hz, profile.slope_hz_per_s, local_s, np.ones(1))

    times_s = start_s + ramps_s[:, 0] + profile.mid_sample_s
    total = np.zeros(profile.shape, dtype=np.complex128)
    for number, (body, source) in enumerate(senders):
        powered = scene
        if source.power_dbm is not None:
            powered = scene.model_copy(update={"tx_power_dbm": source.power_dbm})
        for paths in trace(powered, profile, body, listener, times_s, key[0]):
            gain = paths.amplitude * (counts_per_root_mw(profile) / (PHASOR_SCALE * PHASOR_SCALE))
            gain = np.broadcast_to(gain, paths.length_m.shape)
            arrival = np.broadcast_to(steering(profile, paths), (*profile.shape[:2], gain.shape[1]))
            for path in np.flatnonzero(gain.any(axis=0)):
                moved_m = paths.rate_mps[:, path, None] * (since_ramp_s - profile.mid_sample_s)
                sent_s = ramps_s + since_ramp_s - (paths.length_m[:, path, None] + moved_m) / LIGHT_SPEED_MPS
                if isinstance(source, OtherRadar):
                    waves = _chirps(source, profile, start_s, sent_s)
                else:
                    waves = _carriers(source, profile, start_s, sent_s, (*key, number))
                for wave in waves:
                    chirp, sample, beat = _mix(profile, mixer, wave, gain[:, path], paths.phase_cycles[path])
                    total[chirp, :, sample] += times(beat[:, None], arrival[chirp, :, path])
    return total


def _mix(
    profile: Profile, mixer: _Wave, wave: _Wave, gain: Real, carrier_cycles: float
) -> tuple[np.ndarray, np.ndarray, Complex]:
    """The chirp and sample numbers at which ``wave`` is near the IF band, and the filter's output there."""
    beat_hz = np.subtract(mixer.frequency_hz, wave.frequency_hz)
    near = (np.abs(beat_hz) < _STOP_BAND_RATES * profile.sample_rate_hz) & (wave.amplitude > 0)
    chirp, sample = np.nonzero(near)
    beat_phasor = phasor(mixer.phase_cycles[near] - wave.phase_cycles[near] + carrier_cycles)
    level = wave.amplitude[near] * gain[chirp]
    return (
        chirp,
        sample,
        times(join(beat_phasor.real * level, beat_phasor.imag * level), if_response(profile, beat_hz[near])),
    )


def _sweep(start_hz: Real | float, slope_hz_per_s: float, since_s: Real, amplitude: Real) -> _Wave:
    swept_hz = slope_hz_per_s * since_s
    return _Wave(start_hz + swept_hz, (start_hz + swept_hz / 2) * since_s, amplitude)


def _since_period(delay_us: float, period_s: float, start_s: float, sent_s: Real) -> Real:
    """Time since a period began. Whole periods go first, so that a late frame keeps the carrier's phase."""
    return _count(math.fmod(start_s - delay_us / 1e6, period_s) + sent_s, period_s)[1]


def _count(time_s: Real, period_s: float) -> tuple[Real, Real]:
    whole = np.floor(time_s / period_s)
    return whole, time_s - whole * period_s


def _chirps(radar: OtherRadar, profile: Profile, start_s: float, sent_s: Real) -> Iterator[_Wave]:
    """Every ramp starts at the same phase, as the simulated radar's own do."""

    def setting(value: float | None, unit: float, own: float) -> float:
        return own if value is None else value * unit

    idle_s = setting(radar.idle_us, 1e-6, profile.idle_s)
    chirp_s = idle_s + setting(radar.ramp_end_us, 1e-6, profile.ramp_end_s)
    chirps, period_s = radar.chirps or profile.chirps, setting(radar.period_ms, 1e-3, profile.frame_period_s)
    if chirps * chirp_s > period_s * (1 + 1e-9):
        raise ConfigError(
            f"an interferer's {chirps} chirps take {chirps * chirp_s * 1e3:.6g} ms, but its frame period is "
            f"{period_s * 1e3:.6g} ms; set its chirps or period_ms in the scene"
        )
    chirp, since_s = _count(_since_period(radar.delay_us, period_s, start_s, sent_s), chirp_s)
    yield _sweep(
        setting(radar.start_ghz, 1e9, profile.start_frequency_hz),
        setting(radar.slope_mhz_per_us, 1e12, profile.slope_hz_per_s),
        since_s - idle_s,
        ((chirp < chirps) & (since_s >= idle_s)).astype(np.float64),
    )


def _carriers(
    source: Narrowband, profile: Profile, start_s: float, sent_s: Real, key: Sequence[int]
) -> Iterator[_Wave]:
    """Data fill the channel as equal carriers, closer than the IF band is wide, in new phases each chirp."""
    period_s, width_hz = source.period_ms / 1e3, source.bandwidth_mhz * 1e6
    sending = _since_period(source.delay_us, period_s, start_s, sent_s) <= source.duty * period_s
    count = max(math.ceil(width_hz * _CARRIERS_PER_RATE / profile.sample_rate_hz), 1)
    data = random_words(count * profile.chirps, *key).reshape(count, -1, 1) / TABLE_SIZE
    amplitude = sending / math.sqrt(count)
    for number in range(count):
        frequency_hz = source.frequency_ghz * 1e9 + width_hz * ((number + 0.5) / count - 0.5)
        phase = data[number] if width_hz else math.fmod(frequency_hz * start_s, 1.0)
        yield _Wave(frequency_hz, frequency_hz * sent_s + phase, amplitude)
