"""`mmw-jcr study channels`."""

import math
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from mmw_jcr.cli.options import JsonOption, SeedOption
from mmw_jcr.cli.output import print_table
from mmw_jcr.cli.study_frame import (
    RESULTS,
    NumberListCommand,
    OutputOption,
    SchedulerOption,
    TrialsOption,
    WorkersOption,
    run_study,
)

if TYPE_CHECKING:
    from mmw_jcr.studies.common import Row, StudyResult


def channels(
    link: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A link, such as shared-clock; may be repeated.")
    ] = None,
    channel: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A row, such as rail or cold-start; may be repeated."),
    ] = None,
    snr: Annotated[
        list[float] | None,
        typer.Option(metavar="DB...", help="SNRs of one sample; each link's own if absent."),
    ] = None,
    trials: TrialsOption = 5,
    cold_starts: Annotated[int, typer.Option(min=1, help="Trials in the row of cold starts.")] = 200,
    full_size: Annotated[
        bool, typer.Option("--full-size", help="Run the shipped profiles, and not their cheaper relatives.")
    ] = False,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
    output: OutputOption = RESULTS,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Messages that each link delivers with multipath, blockage, hardware errors and other radars.

    It also counts corrupt messages, and the cold starts of the shared-clock link at -40 dB.
    """
    from mmw_jcr.studies.channels import study_channels

    study = partial(
        study_channels,
        links=link or (),
        channels=channel or (),
        snr_db=snr or (),
        trials=trials,
        cold_starts=cold_starts,
        full_size=full_size,
        seed=seed,
    )
    run_study(
        "channels", study, output=output, as_json=as_json, workers=workers, scheduler=scheduler, show=_show
    )


def _show(result: "StudyResult") -> None:
    """A line for each channel and a column for each link and SNR, and then the cold starts."""
    from mmw_jcr.studies.channels import COLD_START, column, label

    rows = [row for row in result.rows if row["channel"] != COLD_START]
    lines = []
    for name in dict.fromkeys(row["channel"] for row in rows):
        cells = [row for row in rows if row["channel"] == name]
        lines.append([name, label(name), *map(_cell, cells), sum(row["corrupt"] for row in cells)])
    if lines:
        title = "Messages delivered, with the 95 % interval of their share"
        print_table(["channel", "", *dict.fromkeys(map(column, rows)), "corrupt"], lines, title=title)
    for link, note in dict.fromkeys((row["link"], row["note"]) for row in rows if row["note"]):
        print(f"Where a row does not apply to {link}: {note}.")
    for row in result.rows:
        if row["channel"] == COLD_START:
            print(f"{label(COLD_START)}, {column(row)}: {_cell(row, digits=2)}")


def _cell(row: "Row", digits: int = 0) -> str:
    if not row["trials"]:
        return "does not apply"
    scale = 10**digits  # the limits are rounded outwards, so that 98.6 % never reads as 99
    low, high = math.floor(100 * scale * row["delivery_low"]), math.ceil(100 * scale * row["delivery_high"])
    return f"{row['delivered']} of {row['trials']} ({low / scale:g}-{high / scale:g} %)"


def register(app: typer.Typer) -> None:
    app.command(cls=NumberListCommand)(channels)
