"""`mmw-jcr plan`."""

import math
import textwrap
from typing import Annotated

import typer

from mmw_jcr.cli.link_options import DelayOnlyOption, KeepSensingOption, LinkChoice, NoWireOption, in_mode
from mmw_jcr.cli.live_options import FirmwareOption
from mmw_jcr.cli.options import BoardOption, ConfigArgument, JsonOption
from mmw_jcr.cli.output import print_json, print_table
from mmw_jcr.errors import ConfigError


def plan(
    config: ConfigArgument,
    board: BoardOption = None,
    firmware: FirmwareOption = None,
    range_m: Annotated[float | None, typer.Option("--range", "--range-m", help="Metres to reach.")] = None,
    rate: Annotated[
        float | None, typer.Option("--rate", "--rate-bps", help="Bits a second to carry.")
    ] = None,
    delay_only: DelayOnlyOption = False,
    no_wire: NoWireOption = False,
    keep_sensing: KeepSensingOption = False,
    as_json: JsonOption = False,
) -> None:
    """What a profile's link carries and how far. With --range or --rate, picks the modulation.

    With --firmware, or for a profile with pilots: what that firmware can send to a board with another crystal.
    With --no-wire: what it can send to a board that shares nothing with it.
    """
    from mmw_jcr.config import load_profile
    from mmw_jcr.link import link_report

    for flag, value in (("--range", range_m), ("--rate", rate)):
        if value is not None and not 0 < value < math.inf:
            raise ConfigError(f"{flag} must be above zero, not {value:g}")
    choice, profile = LinkChoice(delay_only, no_wire, keep_sensing), load_profile(config, board)
    profile = choice.link(profile, firmware).profile if choice.free_running else in_mode(profile, delay_only)
    report = link_report(profile, firmware, range_m=range_m, bits_per_second=rate)
    if as_json:
        print_json(report.figures)
    else:
        print_table(("", ""), report.rows, title=f"{report.title}\n")
        for note in report.notes:
            print(f"\n{textwrap.fill(note, 100)}")


def register(app: typer.Typer) -> None:
    app.command()(plan)
