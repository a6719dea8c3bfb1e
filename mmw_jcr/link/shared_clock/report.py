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
    limit = "the IF band" if chosen.link_range_m == chosen.delay_limit_m else "noise"
    settings = f"qam_order = {chosen.qam_order}, delay_spacing = {chosen.delay_spacing}"
    lines: list[tuple[str, float, str, str]] = [
        (f"Delay bits a {per}", chosen.delay_bits, "", ""),
        (f"Doppler bits a {per}", chosen.doppler_bits, "", ""),
        (f"QAM bits a {per}", chosen.qam_bits, "", ""),
        ("Bits a frame", chosen.bits_per_frame, "", ""),
        (
            "Rate before coding",
            chosen.bits_per_second,
            "bit/s",
            "No stock firmware can send this; see below.",
        ),
    ]
    if chosen.payload_bits_per_second:
        lines.append(("Rate after coding", chosen.payload_bits_per_second, "bit/s", ""))
    lines += [
        ("Sensing range", chosen.sensing_range_m, "m", "The delays take the rest of the IF band."),
        ("Sensing speed", chosen.sensing_velocity_mps, "m/s", "This holds in either direction."),
        (
            "Sample SNR at 1 m",
            chosen.snr_at_1_m_db,
            "dB",
            f"The listener needs {chosen.required_snr_db:.1f} dB.",
        ),
        ("Link range", chosen.link_range_m, "m", f"It is limited by {limit}."),
    ]
    if margin_db is not None:
        lines.append(("Margin", margin_db, "dB", f"This is the margin at {range_m:g} m."))
    notes = (
        f'The modulation has {settings} and reference = "{chosen.reference}".',
        f"No stock firmware can send this link. It needs a new symbol in every {per} and one clock for both "
        "radars, so it runs in the simulator, or on custom firmware. For what two kits can send, give a real "
        "board's profile and add --no-wire, or --firmware for the link with a trigger wire.",
    )
    title = f"{profile.name}: delay-Doppler QAM on {chosen.scheme.upper()}, between radars that share a clock"
    figures = {**chosen.to_json(), "margin_db": margin_db, "runs_on_stock_firmware": False}
    return LinkReport.of(title, lines, figures, notes)
