"""`mmw-jcr plan`."""

import math
from typing import Annotated

import typer

from mmw_jcr.cli.options import BoardOption, ConfigArgument, JsonOption
from mmw_jcr.cli.output import print_json, print_table
from mmw_jcr.errors import ConfigError


def plan(
    config: ConfigArgument,
    board: BoardOption = None,
    range_m: Annotated[float | None, typer.Option("--range", "--range-m", help="Metres to reach.")] = None,
    rate: Annotated[
        float | None, typer.Option("--rate", "--rate-bps", help="Bits a second to carry.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """What a profile's link carries and how far. With --range or --rate, picks the modulation."""
    from mmw_jcr.config import load_profile
    from mmw_jcr.link.budget import budget, choose, with_link

    for flag, value in (("--range", range_m), ("--rate", rate)):
        if value is not None and not 0 < value < math.inf:
            raise ConfigError(f"{flag} must be above zero, not {value:g}")
    profile = load_profile(config, board)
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


def register(app: typer.Typer) -> None:
    app.command()(plan)
