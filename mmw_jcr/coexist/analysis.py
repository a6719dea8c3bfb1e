"""How often and how hard radars and data links disturb each other.

Equation numbers are those of RadChat (Aydogdu et al.). Its radar ramps and samples without a pause; these forms
allow for idle time, real sampling and any duty, and reduce to the paper's on ``radchat_profile()``. All the
radars share one profile.
"""

import math

import numpy as np
from scipy import special

from mmw_jcr.config import Mimo, Profile, get_board
from mmw_jcr.config.arguments import check_positive, check_type, check_whole, choice, number
from mmw_jcr.errors import ConfigError

THERMAL_NOISE_MW_PER_HZ = 10**-17.4


def radchat_profile(control_bandwidth_hz: float = 0.0) -> Profile:
    """The radar of RadChat's Table II, which gives up that much of its 1 GHz to a control channel."""
    number("control_bandwidth_hz", control_bandwidth_hz)
    if not 0 <= control_bandwidth_hz <= 50e6:
        raise ConfigError("the control channel shares the radar's ADC, so it cannot be wider than 50 MHz")
    return Profile(
        name="RadChat",
        board=get_board("paper"),
        start_frequency_hz=77e9,
        slope_hz_per_s=(1e9 - control_bandwidth_hz) / 20e-6,
        idle_s=0.0,
        adc_start_s=0.0,
        ramp_end_s=20e-6,
        samples=1000,
        sample_rate_hz=50e6,
        mimo=Mimo.tdm([0]),
        loops=99,
        frame_period_s=20e-3,
        rx=(0,),
        rx_gain_db=48.0,
    )


def max_delay_s(profile: Profile) -> float:
    """The round-trip delay of an echo from the profile's greatest range."""
    check_type("profile", profile, Profile)
    return profile.sample_rate_hz * profile.range_bins / profile.samples / abs(profile.slope_hz_per_s)


def vulnerable_period_s(profile: Profile, reach: float = 1.0) -> tuple[float, float]:
    """(12): the start times, after one of our chirps, at which another radar's chirp can make a ghost.

    ``reach`` (alpha_d) is the longest interfering path over the longest echo's; 0 leaves the span that is
    vulnerable at any one distance. Real sampling also folds in chirps that arrive early.
    """
    check_type("profile", profile, Profile)
    number("reach", reach)
    if not 0 <= reach < math.inf:
        raise ConfigError(f"the reach must be 0 or more, not {reach}")
    return -(reach + (not profile.is_complex)) * max_delay_s(profile), max_delay_s(profile)


def radar_to_radar_probability(profile: Profile, reach: float = 1.0, others: int = 1) -> float:
    """(14): the chance that any of ``others`` radars with random start times can hit a chirp of a frame.

    The 2N - 1 vulnerable periods of (13) are laid round one frame period, so that overlaps count once.
    """
    check_whole("others", others)
    early_s, late_s = vulnerable_period_s(profile, reach)
    period_s = profile.frame_period_s
    starts_s = np.sort(np.arange(1 - profile.chirps, profile.chirps) * profile.chirp_period_s % period_s)
    gaps_s = np.diff(starts_s, append=starts_s[0] + period_s)
    return 1 - (1 - float(np.minimum(gaps_s, late_s - early_s).sum()) / period_s) ** others


def link_to_radar_ratio(profile: Profile, link_bandwidth_hz: float) -> float:
    """(23): the share of all time in which a link inside the sweep reaches the radar's samples."""
    check_type("profile", profile, Profile)
    number("link_bandwidth_hz", link_bandwidth_hz, 0)
    crossing_s = (profile.sample_rate_hz + link_bandwidth_hz) / abs(profile.slope_hz_per_s)
    return min(crossing_s, profile.sampling_s) * profile.chirps / profile.frame_period_s


def radar_to_link_ratio(profile: Profile, link_bandwidth_hz: float) -> float:
    """(30): the share of all time in which the radar's chirp is inside a link's channel."""
    check_type("profile", profile, Profile)
    number("link_bandwidth_hz", link_bandwidth_hz, 0)
    crossing_s = link_bandwidth_hz / abs(profile.slope_hz_per_s)
    return min(crossing_s, profile.ramp_end_s) * profile.chirps / profile.frame_period_s


def radar_sir(range_m: float, rcs_m2: float, interferer_m: float, power_ratio: float = 1.0) -> float:
    """(11) and (15): the linear signal-to-interference ratio of an echo, with a radar or a link in view.

    Args:
        range_m: The target's range.
        rcs_m2: Its radar cross-section.
        interferer_m: The interferer's range.
        power_ratio: Our transmit power over the interferer's.
    """
    check_positive("range_m", range_m)
    check_positive("interferer_m", interferer_m)
    check_positive("power_ratio", power_ratio)
    number("rcs_m2", rcs_m2, 0)
    return power_ratio * rcs_m2 * interferer_m**2 / (4 * math.pi * range_m**4)


def link_sir(range_m: float, interferer_m: float, power_ratio: float = 1.0) -> float:
    """(25): the linear signal-to-interference ratio of a link, with a radar in view.

    Args:
        range_m: The link's length.
        interferer_m: The radar's distance from the link's receiver.
        power_ratio: The link's transmit power over the radar's.
    """
    check_positive("range_m", range_m)
    check_positive("interferer_m", interferer_m)
    check_positive("power_ratio", power_ratio)
    return power_ratio * (interferer_m / range_m) ** 2


def one_way_mw(profile: Profile, range_m: float) -> float:
    """(10): the power that one antenna receives from one TX of the same board."""
    check_type("profile", profile, Profile)
    if range_m != math.inf:
        check_positive("range_m", range_m)
    gain = 10 ** ((profile.board.tx_power_dbm + 2 * profile.board.antenna_gain_dbi) / 10)
    return gain * (profile.wavelength_m / (4 * math.pi * range_m)) ** 2


def cell_sinr(profile: Profile, range_m: float, rcs_m2: float, link_m: float = math.inf) -> float:
    """An echo over noise in its unwindowed range-Doppler cell, for one TX and one RX.

    A link of equal power at ``link_m``, inside the sweep, acts as noise spread over the sampled band.
    """
    echo_mw = one_way_mw(profile, range_m) * radar_sir(range_m, rcs_m2, range_m)
    density = THERMAL_NOISE_MW_PER_HZ * 10 ** (profile.board.noise_figure_db / 10)
    density += one_way_mw(profile, link_m) / profile.bandwidth_hz
    return echo_mw * profile.chirps * profile.sampling_s / density / (1 if profile.is_complex else 2)


def detection_probability(sinr: float, false_alarm_rate: float) -> float:
    """(24): the chance of detection at a linear SINR, for a detector that knows the echo's phase."""
    number("sinr", sinr, 0)
    number("false_alarm_rate", false_alarm_rate, 0, 1)
    return float(special.erfc(special.erfcinv(2 * false_alarm_rate) - math.sqrt(sinr)) / 2)


def symbol_error_bound(snr: float, hit_share: float = 0.0, order: int = 16) -> float:
    """(31): square QAM's symbol errors if every symbol that a chirp hits is lost. Exact with no hits.

    Args:
        snr: The linear SNR of a symbol.
        hit_share: The share of the symbols that a chirp hits, from 0 to 1.
        order: The number of points.
    """
    number("snr", snr, 0)
    number("hit_share", hit_share, 0, 1)
    choice("order", order, (4, 16, 64, 256, 1024))
    one_axis = (1 - 1 / math.sqrt(order)) * math.erfc(math.sqrt(1.5 * snr / (order - 1)))
    return hit_share + one_axis * (2 - one_axis) * (1 - hit_share)
