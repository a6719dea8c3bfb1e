"""`mmw-jcr study layout`."""

from functools import partial
from typing import Annotated

import typer

from mmw_jcr.cli.options import JsonOption, SeedOption
from mmw_jcr.cli.study_frame import (
    RESULTS,
    NumberListCommand,
    OutputOption,
    SchedulerOption,
    TrialsOption,
    WorkersOption,
    run_study,
)


def register(app: typer.Typer) -> None:
    app.command(cls=NumberListCommand)(layout)


def layout(
    snr: Annotated[
        list[float] | None,
        typer.Option(
            min=-60, max=60, help="The strongest target's SNR in one sample, in dB; -20 to 40 if absent."
        ),
    ] = None,
    trials: TrialsOption = 100,
    seed: SeedOption = 0,
    output: OutputOption = RESULTS,
    as_json: JsonOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """How often a capture's layout is found, over boards, layouts, SNR and interference."""
    from mmw_jcr.config.arguments import number
    from mmw_jcr.studies.layout import SNRS_DB, run

    study = partial(run, [number("--snr", one) for one in snr or SNRS_DB], trials, seed)
    run_study("layout", study, output=output, as_json=as_json, workers=workers, scheduler=scheduler)
