"""What a pilot link carries on one firmware, how fast, and what it asks of the two boards' clocks."""

import math
from dataclasses import dataclass

from scipy import optimize, special

from mmw_jcr.config import LIGHT_SPEED_MPS
from mmw_jcr.device import compile_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.link.base import wire_time_s
from mmw_jcr.link.pilot.demodulator import FALSE_ALARM_RATE
from mmw_jcr.link.pilot.plan import JITTER_SIGMAS, PILOT_PERIOD, PilotPlan
from mmw_jcr.link.shared_clock.budget import TARGET_SER, snr_at_1_m_db

_SEARCH_LOSS = 10**0.22  # a Hann window, and a beat between the cells of the search


@dataclass(frozen=True)
class PilotBudget:
    """The rate, the reach and the clock tolerance of a pilot link. ``pilot_budget`` makes one.

    Each name ends in its unit. The ``_steps`` count the values that one part of a symbol can take, and the
    ``_bits`` the data that it carries. An SNR is that of one sample of one RX, with all TX together, in
    free space and with the board's typical power, gain and noise figure.
    """

    board: str
    firmware: str
    scheme: str
    reference: str
    update: str  # "live" or "restart"
    delay_steps: int  # with the count of symbols, and without the rest
    delay_step_hz: float
    doppler_steps: int
    phase_steps: int
    amplitude_steps: int
    ring_backoff_db: tuple[int, ...]
    qam_order: int
    delay_bits: int
    doppler_bits: int
    qam_bits: int
    bits_per_symbol: int
    frames_per_symbol: int
    symbol_period_s: float  # at best
    slowest_symbol_period_s: float
    bits_per_second: float  # at best, before coding
    payload_bits_per_second: float
    payload_bytes: int
    max_clock_ppm: float
    beat_offset_hz_per_ppm: float
    walk_hz_per_ppm: float
    jitter_ns: float
    trigger_window_ns: tuple[float, float]  # lateness of the sender, path included, with equal crystals
    required_snr_db: float
    snr_at_1_m_db: float
    link_range_m: float
    mode: str = "qam"  # or "delay"

    def margin_db(self, range_m: float) -> float:
        """The SNR to spare at a distance in metres. By the Friis equation it falls by 20 dB a decade."""
        return self.snr_at_1_m_db - 20 * math.log10(range_m) - self.required_snr_db

    def require(self, range_m: float | None, bits_per_second: float | None) -> None:
        """Raise a ConfigError if the link falls short of a wish.

        Args:
            range_m: The distance between the boards, or None.
            bits_per_second: The rate before coding, or None.
        """
        if range_m and self.margin_db(range_m) < 0:
            raise ConfigError(
                f"at {range_m:g} m the link is {-self.margin_db(range_m):.1f} dB short of the SNR that it needs; "
                "take more samples in a chirp, or a lower link.qam_order"
            )
        if bits_per_second and bits_per_second > self.bits_per_second:
            limit = "a shorter frame period" if self.update == "live" else "firmware that needs no restart"
            raise ConfigError(
                f"{self.firmware} on {self.board} carries {self.bits_per_second:.3g} bit/s at most, not "
                f"{bits_per_second:g}: {self.bits_per_symbol} bits every {self.symbol_period_s:.3g} s. "
                f"More takes {limit}"
            )


def pilot_budget(plan: PilotPlan) -> PilotBudget:
    """Work out what a link can carry, and how far.

    A symbol lasts ``hold_frames`` + 1 frames, plus the time that its firmware takes to change. The range is
    the lesser of the one at which the SNR runs out and the one at which the beat leaves the IF band.

    Args:
        plan: The link, with its profile and the sender's firmware.
    """
    profile, frames = plan.profile, plan.pilot.hold_frames + 1
    image = plan.firmware.image
    quickest_s, slowest_s = image.control.change_s
    if not plan.changes_live:
        lines = compile_profile(profile, plan.firmware, plan.table(plan.rest))
        quickest_s = max(quickest_s, wire_time_s(lines, image.baud))
    period_s = frames * profile.frame_period_s + quickest_s
    payload_bytes, (low_hz, high_hz) = plan.framing.codec.payload_bytes, plan.band_hz
    room_hz = low_hz - plan.pilot_beat_hz, high_hz - plan.pilot_beat_hz - plan.delays[-1] * plan.step_hz
    early_ns, late_ns = (1e9 * one / profile.slope_hz_per_s for one in room_hz)
    needed_db, at_1_m_db = 10 * math.log10(_required_snr(plan)), snr_at_1_m_db(profile)
    in_band_m = (late_ns - JITTER_SIGMAS * plan.pilot.jitter_ns) * 1e-9 * LIGHT_SPEED_MPS
    delay_bits, doppler_bits, qam_bits = plan.fields
    return PilotBudget(
        board=profile.board.name,
        firmware=plan.firmware.value,
        scheme=profile.mimo.scheme,
        reference="pilot",
        update="live" if plan.changes_live else "restart",
        delay_steps=len(plan.delays) - 1,
        delay_step_hz=plan.settings.delay_spacing * plan.step_hz,
        doppler_steps=plan.doppler_steps,
        phase_steps=plan.phases,
        amplitude_steps=len(plan.rings_db),
        ring_backoff_db=plan.rings_db,
        qam_order=len(plan.points),
        delay_bits=delay_bits,
        doppler_bits=doppler_bits,
        qam_bits=qam_bits,
        bits_per_symbol=plan.bits,
        frames_per_symbol=frames,
        symbol_period_s=period_s,
        slowest_symbol_period_s=max(period_s, frames * profile.frame_period_s + slowest_s),
        bits_per_second=plan.bits / period_s,
        payload_bits_per_second=8 * payload_bytes / (plan.symbol_count(b"") * period_s),
        payload_bytes=payload_bytes,
        max_clock_ppm=plan.clock_ppm,
        beat_offset_hz_per_ppm=profile.centre_frequency_hz * 1e-6,
        walk_hz_per_ppm=plan.walk_hz_per_ppm,
        jitter_ns=plan.pilot.jitter_ns,
        trigger_window_ns=(early_ns, late_ns),
        required_snr_db=needed_db,
        snr_at_1_m_db=at_1_m_db,
        link_range_m=min(10 ** ((at_1_m_db - needed_db) / 20), in_band_m),
        mode="delay" if plan.delay_only else "qam",
    )


def _required_snr(plan: PilotPlan) -> float:
    """Enough to find the pilots in 99 frames of 100, and to miss one point in 1000 on the inner ring."""
    profile = plan.profile
    integrations = profile.chirps // PILOT_PERIOD * len(profile.rx)
    threshold = special.gammainccinv(integrations, FALSE_ALARM_RATE)
    found = optimize.brentq(
        lambda snr: special.chndtr(2 * threshold, 2 * integrations, 2 * snr) - 0.01, 0.1, 2e4
    )
    inner, *others = (10 ** (-level / 20) for level in reversed(plan.rings_db))
    distance = min([inner * math.sin(math.pi / max(plan.phases, 2)), *((one - inner) / 2 for one in others)])
    read = (1 + inner**2) / 2 * (special.ndtri(TARGET_SER / 2) / distance) ** 2
    gain = integrations * profile.samples / (1 if profile.is_complex else 2)
    return float(max(_SEARCH_LOSS * found, 0.0 if plan.delay_only else read)) / gain
