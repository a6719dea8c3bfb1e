"""The link budget: what SNR a plan needs, how far that reaches, and which plan meets a need."""

import itertools
import math
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, special

from mmw_jcr.config import LinkSettings, Profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.link.shared_clock.framing import Framing
from mmw_jcr.link.shared_clock.plan import LinkPlan
from mmw_jcr.link.tdm import TdmModem

TARGET_SER = 1e-3
THERMAL_DBM_PER_HZ = -174.0

_DEFAULT_BEACON_PERIOD = 64
_SEARCH_LOSS = 10**0.63  # a Hann window and a peak half a bin off, on both axes


@dataclass(frozen=True)
class LinkBudget:
    """SNR is that of one sample of one RX, all TX together, in free space with the board's typical figures."""

    scheme: str
    qam_order: int
    reference: str
    delay_spacing: int
    delay_bits: int
    doppler_bits: int
    qam_bits: int
    bits_per_frame: int
    bits_per_second: float  # over whole cycles, before coding
    payload_bits_per_second: float | None
    sensing_range_m: float
    sensing_velocity_mps: float
    required_snr_db: float  # for a symbol error rate of 1e-3
    snr_at_1_m_db: float
    delay_limit_m: float  # beyond this, the largest delay symbol leaves the IF band

    @property
    def link_range_m(self) -> float:
        """The distance at which the SNR or the IF band runs out, whichever is nearer."""
        return min(10 ** ((self.snr_at_1_m_db - self.required_snr_db) / 20), self.delay_limit_m)

    def margin_db(self, range_m: float) -> float:
        """The SNR to spare at that distance. By the Friis equation it falls by 20 dB a decade."""
        return self.snr_at_1_m_db - 20 * math.log10(range_m) - self.required_snr_db

    def to_json(self) -> dict[str, Any]:
        """The figures of ``mmw-jcr plan --json``."""
        return {**asdict(self), "link_range_m": self.link_range_m}


def with_link(profile: Profile, **changes: Any) -> Profile:
    """``profile`` with a link: its own or the default one, with ``changes``."""
    link = (profile.link or LinkSettings()).model_copy(update=changes)
    beacons = profile.beacon_period or (_DEFAULT_BEACON_PERIOD if profile.mimo.bands else 0)
    return replace(profile, link=link, beacon_period=beacons)


def snr_at_1_m_db(profile: Profile) -> float:
    """Of one sample at a listener 1 m away, with no data."""
    board, senders = profile.board, len(profile.mimo.pattern[0].tx)
    power_dbm = board.tx_power_dbm - max(profile.tx_backoff_db, default=0.0) + 10 * math.log10(senders)
    noise_dbm = THERMAL_DBM_PER_HZ + board.noise_figure_db + 10 * math.log10(profile.sample_rate_hz)
    path_db = 2 * board.antenna_gain_dbi + 20 * math.log10(profile.wavelength_m / (4 * math.pi))
    return power_dbm + path_db - noise_dbm


def budget(profile: Profile) -> LinkBudget:
    """For a symbol a frame on a BPM or DDM profile, or a symbol a chirp on a TDM one."""
    link, board = profile.link or LinkSettings(), profile.board
    senders, point_bits = len(profile.mimo.pattern[0].tx), link.qam_order.bit_length() - 1
    if profile.mimo.scheme == "tdm":
        modem = TdmModem(profile)
        delay_bits, doppler_bits, points = modem.delay_bits, 0, 1
        per_frame, per_second, payload = modem.bits_per_chirp * profile.chirps, modem.bits_per_second, None
        needed = _symbol_snr(1 << delay_bits, 1, link.qam_order, 1, 1.0) / (len(profile.rx) * profile.samples)
    else:
        plan = LinkPlan(profile)
        delay_bits, doppler_bits, *qam = plan.fields(beacon=False)
        points, per_frame, per_second = len(qam), plan.bits(), plan.bits_per_second
        framing = Framing(plan.widths, link.parity_bytes)
        payload = per_second * 8 * framing.packets * framing.codec.payload_bytes / sum(plan.widths)
        copies = senders if link.reference == "antenna" else 1
        # The reference is as noisy as the point itself, and the predicted channel is not exact: 4 dB in all.
        steady = _symbol_snr(1 << (delay_bits + doppler_bits), copies, link.qam_order, points, 2.5)
        needed = max(steady, _acquisition_snr(profile)) / math.prod(profile.shape)
    if not profile.is_complex:
        needed *= 2  # the image's noise falls on the signal
    at_1_m_db = snr_at_1_m_db(profile)
    if not board.ideal:  # the largest point is full power
        side = math.sqrt(link.qam_order)
        at_1_m_db -= 10 * math.log10(3 * (side - 1) / (side + 1))
    free_m = (profile.range_bins - (1 << delay_bits) * link.delay_spacing) * profile.range_resolution_m
    return LinkBudget(
        scheme=profile.mimo.scheme,
        qam_order=link.qam_order,
        reference=link.reference if profile.mimo.bands else "frame",
        delay_spacing=link.delay_spacing,
        delay_bits=delay_bits,
        doppler_bits=doppler_bits,
        qam_bits=points * point_bits,
        bits_per_frame=per_frame,
        bits_per_second=per_second,
        payload_bits_per_second=payload,
        sensing_range_m=free_m if profile.mixer == "reference" else profile.max_range_m,
        sensing_velocity_mps=profile.max_velocity_mps,
        required_snr_db=10 * math.log10(needed),
        snr_at_1_m_db=at_1_m_db,
        delay_limit_m=2 * free_m,
    )


def choose(profile: Profile, range_m: float | None, bits_per_second: float | None) -> LinkBudget:
    """With a rate, the plan that meets it with most to spare in SNR and in prediction error. With only a range,
    the fastest that reaches it.
    """
    options = []
    for order, spacing in itertools.product((4, 16, 64), (8, 4, 2, 1)):
        try:
            options.append(budget(with_link(profile, qam_order=order, delay_spacing=spacing)))
        except ConfigError:
            if (order, spacing) == (64, 1):  # the roomiest of all fails too
                raise
    reaching = [option for option in options if option.link_range_m >= (range_m or 0)]
    if not reaching:
        farthest = max(option.link_range_m for option in options)
        raise ConfigError(
            f"no modulation of {profile.name} reaches {range_m:g} m; the limit is {farthest:.0f} m. "
            "A lower slope or more samples in a frame would reach farther"
        )
    fastest = max(reaching, key=lambda option: option.bits_per_second)
    if bits_per_second is None:
        return fastest
    if fastest.bits_per_second < bits_per_second:
        raise ConfigError(
            f"no modulation of {profile.name} carries {bits_per_second:g} bit/s that far; the most is "
            f"{fastest.bits_per_second:.0f} bit/s. A shorter frame period would carry more"
        )
    enough = (option for option in reaching if option.bits_per_second >= bits_per_second)
    return min(enough, key=lambda option: (option.qam_order, -option.delay_spacing))


def _miss(snr: float, integrations: int, cells: int) -> float:
    """The chance that one of ``cells - 1`` noise cells beats a signal of that SNR, integrated non-coherently."""
    edges = np.linspace(0, integrations + 10 * integrations**0.5 + 50, 301)  # no noise cell is larger
    chance = np.diff(special.chndtr(2 * edges, 2 * integrations, 2 * snr))
    rival = np.minimum(special.gammaincc(integrations, (edges[1:] + edges[:-1]) / 2), 1 - 1e-16)
    return float(chance @ -np.expm1((cells - 1) * np.log1p(-rival)))


@cache
def _symbol_snr(cells: int, copies: int, order: int, points: int, loss: float) -> float:
    """The SNR of a whole symbol at which it is wrong once in a thousand."""

    def excess(snr: float) -> float:
        distance = math.sqrt(3 * snr / copies / loss / (order - 1))
        return (
            _miss(snr, copies, cells) + points * 4 * (1 - order**-0.5) * special.ndtr(-distance) - TARGET_SER
        )

    return float(optimize.brentq(excess, 0.1, 2e4, rtol=1e-4))


def _acquisition_snr(profile: Profile) -> float:
    """The SNR of a whole frame at which the search finds the worst-placed sender in 99 cycles of 100."""
    integrations, cells = (
        profile.mimo.period * len(profile.rx),
        profile.chirps // profile.mimo.period * profile.range_bins,
    )
    return _SEARCH_LOSS * float(
        optimize.brentq(lambda snr: _miss(snr, integrations, cells) - 0.01, 0.1, 2e4, rtol=1e-4)
    )
