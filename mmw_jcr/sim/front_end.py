"""The analogue chain: transmitters, mixer, IF filters and gain turn paths into beat tones."""

from dataclasses import dataclass, replace

import numpy as np

from mmw_jcr.arrays import Complex, Real
from mmw_jcr.config import LIGHT_SPEED_MPS, ChirpTable, Profile
from mmw_jcr.config.calibration import Calibration
from mmw_jcr.sim.exact import PHASOR_SCALE, amplitude, join, phasor, times
from mmw_jcr.sim.paths import Paths

FULL_SCALE_DBM = 4.0
"""Power, after the RX gain, of a tone that just fills the ADC."""


@dataclass(frozen=True)
class Tones:
    """Beat tones: ``weight * exp(2j pi (phase + step k + bend k^2))``, k counted from the middle sample."""

    weight: Complex  # (chirp, rx, tone), in ADC counts
    phase_cycles: Real  # (chirp, tone)
    step_cycles: Real  # (chirp, tone)
    bend_cycles: Real  # (chirp, tone)


def counts_per_root_mw(profile: Profile) -> float:
    """ADC counts for an input amplitude of one square root of a mW."""
    return float(amplitude(profile.rx_gain_db - FULL_SCALE_DBM)) * 2 ** (profile.adc_bits - 1)


def noise_counts(profile: Profile, noise_dbm_per_hz: float) -> float:
    """Standard deviation of the noise in I, and in Q."""
    density = amplitude(noise_dbm_per_hz + profile.board.noise_figure_db)
    return float(density * np.sqrt(profile.sample_rate_hz / 2)) * counts_per_root_mw(profile)


def if_response(profile: Profile, beat_hz: Real) -> Complex:
    """Two first-order high-pass filters, and an anti-alias filter with no phase of its own.

    Complex 1x passes 0 to the sample rate; the other modes pass half the rate on either side of 0.
    The ideal radar's edges are brick walls, and a real one's are 3 dB down at 95 % of the band.
    """
    rate, board = profile.sample_rate_hz, profile.board
    one_sided = profile.sampling == "complex"
    if profile.slope_hz_per_s < 0:  # the filters are taken to pass a falling ramp's negative beats alike
        return if_response(replace(profile, slope_hz_per_s=-profile.slope_hz_per_s), -beat_hz).conj()
    if board.ideal:
        inside = np.abs(beat_hz - (rate / 2 if one_sided else 0.0)) <= rate / 2
        return join(inside, 0.0)
    edge = (beat_hz - 0.45 * rate) / (0.5 * rate) if one_sided else beat_hz / (0.475 * rate)
    edge = np.clip(edge, -100.0, 100.0)
    for _ in range(5):
        edge = edge * edge
    response = join(1 / np.sqrt(1 + edge), 0.0)
    for corners, code in zip((board.hpf1_corners_hz, board.hpf2_corners_hz), profile.hpf_codes, strict=True):
        ratio = beat_hz / corners[code]
        response = times(response, join(ratio * ratio / (1 + ratio * ratio), ratio / (1 + ratio * ratio)))
    return response


def mix(profile: Profile, table: ChirpTable, local: ChirpTable, paths: Paths) -> Tones:
    """Mix what ``table`` sent along ``paths`` with the receiver's ``local`` chirps.

    With T the delay behind the local chirp and t the time since that began, the beat phase in cycles is
    ``(f0 + df + slope t) T - slope T^2 / 2 + (df_local - df) t``, df being the frequency offsets.
    """
    slope, t, rate = profile.slope_hz_per_s, profile.mid_sample_s, profile.sample_rate_hz
    delay = paths.length_m / LIGHT_SPEED_MPS + (table.delay_s - local.delay_s)[:, None]
    if profile.calibration:
        delay = delay + 2 * profile.calibration.range_bias_m / LIGHT_SPEED_MPS
    stretch = paths.rate_mps / LIGHT_SPEED_MPS
    carrier = profile.centre_frequency_hz + table.frequency_offset_hz[:, None]
    detune = (local.frequency_offset_hz - table.frequency_offset_hz)[:, None]
    phase = (carrier - slope * delay / 2) * delay + detune * t + paths.phase_cycles
    beat_hz = slope * delay + detune + (carrier - slope * delay) * stretch

    level = table.enable * amplitude(-table.backoff_db) * profile.board.tx_signs
    sent = np.zeros(delay.shape, dtype=np.complex128)[:, None]  # (chirp, rx or 1, path)
    errors = _channel_errors(profile)
    for tx, (x, z) in enumerate(profile.board.tx_positions):
        if table.enable[:, tx].any():
            shift = phasor(table.phase_cycles[:, tx, None] + _lead(paths.departure, x, z))
            wave = join(shift.real * level[:, tx, None], shift.imag * level[:, tx, None])[:, None]
            sent = sent + (wave if errors is None else times(wave, errors[tx, :, None]))
    gain = (paths.amplitude * (counts_per_root_mw(profile) / (PHASOR_SCALE * PHASOR_SCALE)))[..., None, :]
    sent = times(join(sent.real * gain, sent.imag * gain), if_response(profile, beat_hz)[:, None])
    weight = times(sent, steering(profile, paths))
    return Tones(weight, phase, beat_hz / rate, slope * stretch / (rate * rate))


def _channel_errors(profile: Profile) -> Complex | None:
    """The (tx, rx) gains that the profile's own calibration states, apart from the antennas' signs."""
    if not (profile.calibration and profile.calibration.channels):
        return None
    signs = np.outer(profile.board.tx_signs, np.take(profile.board.rx_signs, profile.rx))
    return np.asarray(Calibration.of(profile).responses(profile) * signs)


def steering(profile: Profile, paths: Paths) -> Complex:
    """The phasor of each (chirp, rx, path), with the sign of each RX antenna."""
    x, z = np.array(profile.board.rx_positions)[list(profile.rx)].T[:, :, None]
    phasors = phasor(_lead(paths.arrival[:, None], x, z))
    inverted = [row for row, rx in enumerate(profile.rx) if profile.board.rx_signs[rx] < 0]
    phasors[:, inverted] = -phasors[:, inverted]
    return phasors


def _lead(direction: Real, x: Real | float, z: Real | float) -> Real:
    """Phase, in cycles, of an antenna at (x, z) wavelengths against the array's origin."""
    return direction[..., 0] * x + direction[..., 2] * z
