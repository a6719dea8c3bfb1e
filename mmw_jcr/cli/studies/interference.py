"""`mmw-jcr study interference`."""

from functools import partial
from typing import Annotated

import typer

from mmw_jcr.cli.options import BoardOption, JsonOption, OptionalConfig, SeedOption
from mmw_jcr.cli.study_frame import (
    RESULTS,
    OutputOption,
    SchedulerOption,
    TrialsOption,
    WorkersOption,
    run_study,
)


def register(app: typer.Typer) -> None:
    app.command()(interference)


def interference(
    config: OptionalConfig = None,
    board: BoardOption = None,
    link_mhz: Annotated[float, typer.Option(help="Bandwidth of the data link that shares the band.")] = 40.0,
    reach: Annotated[
        float, typer.Option(min=0, max=100, help="The longest interfering path over the longest echo's.")
    ] = 1.0,
    trials: TrialsOption = 1_000_000,
    seed: SeedOption = 0,
    output: OutputOption = RESULTS,
    as_json: JsonOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Interference formulas beside simulation, a ghost, and burst repair. The default radar is RadChat's.

    Probabilities and ratios are simulated with random start times, and the symbol errors with 16-QAM under a
    chirp 20 dB above the noise. The other rows are measured on simulated ADC samples: detection in up to 4000
    cells at a false-alarm rate of 1e-4, and repair in up to 20 frames. A rate has a 95 % interval from low to
    high.
    """
    from mmw_jcr.coexist.analysis import radchat_profile
    from mmw_jcr.config import load_profile
    from mmw_jcr.studies.interference import run

    profile = radchat_profile() if config is None else load_profile(config, board)
    study = partial(run, profile, link_mhz * 1e6, reach, trials, seed)
    run_study("interference", study, output=output, as_json=as_json, workers=workers, scheduler=scheduler)
