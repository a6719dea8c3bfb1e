"""The link budget on a shared clock, in words."""

from mmw_jcr.config import Profile
from mmw_jcr.link.base import LinkReport
from mmw_jcr.link.shared_clock.budget import budget, choose, with_link


def report(profile: Profile, range_m: float | None, bits_per_second: float | None) -> LinkReport:
    """The budget of the profile's own modulation, or with a range or a rate, of the one that suits them."""
    has_need = range_m or bits_per_second
    chosen = choose(profile, range_m, bits_per_second) if has_need else budget(with_link(profile))
    margin_db = chosen.margin_db(range_m) if range_m else None
    per = "chirp" if chosen.scheme == "tdm" else "frame"
    payload = f", {chosen.payload_bits_per_second:.0f} after coding" if chosen.payload_bits_per_second else ""
    limit = "the IF band" if chosen.link_range_m == chosen.delay_limit_m else "noise"
    rows = [
        (
            "Modulation",
            f"qam_order = {chosen.qam_order}, delay_spacing = {chosen.delay_spacing}, "
            f'reference = "{chosen.reference}"',
        ),
        (
            f"Bits a {per}",
            f"{chosen.delay_bits} in delay, {chosen.doppler_bits} in Doppler, {chosen.qam_bits} in QAM",
        ),
        ("Bit rate", f"{chosen.bits_per_frame} bits a frame, {chosen.bits_per_second:.0f} bit/s{payload}"),
        ("Left for sensing", f"{chosen.sensing_range_m:.1f} m, +-{chosen.sensing_velocity_mps:.1f} m/s"),
        (
            "SNR of a sample",
            f"{chosen.snr_at_1_m_db:.1f} dB at 1 m; {chosen.required_snr_db:.1f} dB is needed",
        ),
        ("Link range", f"{chosen.link_range_m:.0f} m, set by {limit}"),
    ]
    if margin_db is not None:
        rows.append(("Margin", f"{margin_db:.1f} dB at {range_m:g} m"))
    title = f"{profile.name}: DD-QAM on {chosen.scheme.upper()}"
    return LinkReport(title, rows, {**chosen.to_json(), "margin_db": margin_db})
