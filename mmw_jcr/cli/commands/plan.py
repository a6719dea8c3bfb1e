"""`mmw-jcr plan`."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from mmw_jcr.cli.live_options import FirmwareOption
from mmw_jcr.cli.options import BoardOption, ConfigArgument, JsonOption
from mmw_jcr.cli.output import print_json, print_table
from mmw_jcr.errors import ConfigError

if TYPE_CHECKING:
    from mmw_jcr.config import Profile


def plan(
    config: ConfigArgument,
    board: BoardOption = None,
    firmware: FirmwareOption = None,
    range_m: Annotated[float | None, typer.Option("--range", "--range-m", help="Metres to reach.")] = None,
    rate: Annotated[
        float | None, typer.Option("--rate", "--rate-bps", help="Bits a second to carry.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """What a profile's link carries and how far. With --range or --rate, picks the modulation.

    With --firmware, or for a profile with pilots: what that firmware can send to a board with another crystal.
    """
    from mmw_jcr.config import load_profile
    from mmw_jcr.link.shared_clock.budget import budget, choose, with_link

    for flag, value in (("--range", range_m), ("--rate", rate)):
        if value is not None and not 0 < value < math.inf:
            raise ConfigError(f"{flag} must be above zero, not {value:g}")
    profile = load_profile(config, board)
    if firmware is not None or profile.has_pilots:
        return _for_firmware(profile, firmware, range_m, rate, as_json)
    chosen = choose(profile, range_m, rate) if range_m or rate else budget(with_link(profile))
    margin_db = chosen.margin_db(range_m) if range_m else None
    if as_json:
        return print_json({**chosen.to_json(), "margin_db": margin_db})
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
    print_table(("", ""), rows, title=f"{profile.name}: DD-QAM on {chosen.scheme.upper()}")


def _for_firmware(
    profile: "Profile", firmware: str | None, range_m: float | None, rate: float | None, as_json: bool
) -> None:
    from dataclasses import asdict

    from mmw_jcr.link.pilot.budget import pilot_budget
    from mmw_jcr.link.pilot.plan import PilotPlan, with_pilots

    link = PilotPlan(with_pilots(profile, firmware))
    link.check_boards()
    fits = pilot_budget(link)
    fits.require(range_m, rate)
    margin_db = fits.margin_db(range_m) if range_m else None
    if as_json:
        return print_json({**asdict(fits), "margin_db": margin_db})

    def steps(count: int, kind: str, why_none: str) -> str:
        return f"{count} steps {kind}" if count > 1 else f"none: {why_none}"

    no_shifter = "this chip has no phase shifter, and this firmware no 180 degree switch"
    one_ring = "link.qam_order is 4" if link.changes_live else "pilots and data share one profile's back-off"
    change = "profileCfg while running" if link.changes_live else "stop, configure, start"
    rows = [
        (
            "Delay",
            steps(
                fits.delay_steps, f"of {fits.delay_step_hz / 1e3:.1f} kHz; two bits mark symbols' edges", ""
            ),
        ),
        (
            "Doppler",
            steps(
                fits.doppler_steps,
                "of the chirp rate",
                no_shifter if fits.phase_steps == 1 else "link.doppler_spacing is too wide",
            ),
        ),
        ("Phase", steps(fits.phase_steps, f"of {360 / fits.phase_steps:g} degrees", no_shifter)),
        (
            "Amplitude",
            steps(fits.amplitude_steps, f"at {list(fits.ring_backoff_db)} dB of back-off", one_ring),
        ),
        (
            "Bits a symbol",
            f"{fits.delay_bits} in delay, {fits.doppler_bits} in Doppler, {fits.qam_bits} in the point",
        ),
        (
            "New symbol",
            f"{change}; every {fits.symbol_period_s:.3g} to {fits.slowest_symbol_period_s:.3g} s (estimated)",
        ),
        (
            "Bit rate",
            f"{fits.bits_per_second:.1f} bit/s at best, {fits.payload_bits_per_second:.1f} after coding",
        ),
        (
            "Crystals",
            f"within +-{fits.max_clock_ppm:.1f} ppm; each ppm moves the beat "
            f"{fits.beat_offset_hz_per_ppm / 1e3:.0f} kHz and walks it "
            f"{fits.walk_hz_per_ppm / 1e3:.0f} kHz in a frame",
        ),
        ("Trigger", f"one pulse to both SYNC_IN pins, with {fits.jitter_ns:g} ns of jitter"),
        (
            "Timing",
            "with equal crystals, the sender's chirps may arrive {:+.0f} to {:+.0f} ns late".format(
                *fits.trigger_window_ns
            ),
        ),
        ("SNR of a sample", f"{fits.snr_at_1_m_db:.1f} dB at 1 m; {fits.required_snr_db:.1f} dB is needed"),
        (
            "Link range",
            f"{link.pilot.reach_m:g} m at that clock error; up to {fits.link_range_m:.0f} m with equal crystals",
        ),
    ]
    if margin_db is not None:
        rows.append(("Margin", f"{margin_db:.1f} dB at {range_m:g} m"))
    print_table(("", ""), rows, title=f"{profile.name} on {fits.board} with {link.firmware.label}")
    return None


def register(app: typer.Typer) -> None:
    app.command()(plan)
