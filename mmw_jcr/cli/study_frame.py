"""The flags and the output that all `mmw-jcr study` commands share."""

import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from mmw_jcr.cli.options import SchedulerOption as SchedulerOption
from mmw_jcr.cli.options import WorkersOption as WorkersOption
from mmw_jcr.cli.output import print_json, print_table, progress

if TYPE_CHECKING:
    from mmw_jcr.studies.common import StudyResult
    from mmw_jcr.studies.workers import Workers

log = logging.getLogger(__name__)

RESULTS = Path("results")

TrialsOption = Annotated[int, typer.Option("--trials", min=1, help="Trials for each point.")]
OutputOption = Annotated[Path, typer.Option("-o", "--output", help="Folder for the CSV file and the plot.")]


class NumberListCommand(TyperCommand):
    """Lets a repeatable flag take several numbers at once: ``--snr -33 -32`` or ``--snr=-33,-32``."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        lists = {name for option in self.params if option.multiple for name in option.opts}
        spread: list[str] = []
        flag = None
        for argument in args:
            name, equals, value = argument.partition("=")
            if name in lists:
                flag, argument = name, value
                if not equals:
                    spread.append(flag)
                    continue
            if flag and re.fullmatch(r"[-+]?\.?\d[-+.,\deE]*", argument):
                if spread[-1:] == [flag]:
                    spread.pop()
                spread += [f"{flag}={number}" for number in argument.split(",") if number]
            else:
                spread.append(f"{flag}={argument}" if name in lists else argument)
                flag = None
        return super().parse_args(ctx, spread)


def run_study(
    name: str,
    study: Callable[["Workers"], "StudyResult"],
    *,
    output: Path,
    as_json: bool,
    workers: int | None,
    scheduler: str | None,
    show: Callable[["StudyResult"], None] | None = None,
) -> None:
    """Run with progress, resuming an interrupted run; print (or ``show``) the rows; save CSV and plot."""
    from mmw_jcr.studies.workers import Workers

    output.mkdir(parents=True, exist_ok=True)
    journal, table, plot = (output / f"{name}.{ending}" for ending in ("journal", "csv", "png"))
    if journal.exists():
        log.info("resuming from %s", journal)
    with progress(f"study {name}") as report:
        result = study(Workers(workers, scheduler, journal, report))
    if as_json:
        print_json({"rows": result.rows})
    elif show:
        show(result)
    else:
        print_table(result.columns, ([row.get(column) for column in result.columns] for row in result.rows))
    result.write_csv(table)
    result.write_plot(plot)
    journal.unlink(missing_ok=True)
    log.info("wrote %s and %s", table, plot)
