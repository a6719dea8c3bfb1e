"""`mmw-jcr study clock`."""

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

_Values = list[float] | None


def clock(
    ppm: Annotated[_Values, typer.Option(metavar="X...", help="Differences between the crystals.")] = None,
    jitter_ns: Annotated[
        _Values, typer.Option(metavar="NS...", help="Trigger jitters (standard deviation).")
    ] = None,
    snr: Annotated[_Values, typer.Option(metavar="DB...", help="SNRs of one sample.")] = None,
    phase_noise_deg: Annotated[_Values, typer.Option(metavar="DEG...", help="Phase steps a chirp.")] = None,
    drift_ppm_per_s: Annotated[
        _Values, typer.Option(metavar="X...", help="Drifts of the sender's crystal.")
    ] = None,
    faults: Annotated[
        bool,
        typer.Option("--faults", help="Add 0.1 ppm/s of drift and 1.1 ns of chirp-start jitter throughout."),
    ] = False,
    delay_only: Annotated[
        bool, typer.Option("--delay-only", help="Use the pilot link's delay-only mode.")
    ] = False,
    trials: TrialsOption = 4,
    target_trials: Annotated[
        int | None, typer.Option(min=1, help="Trials at -20 and at +20 ppm; five times --trials if absent.")
    ] = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
    output: OutputOption = RESULTS,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Packets delivered across separate crystals, by the pilot link and by DD-QAM as published.

    Each sweep changes one error from 20 ppm, 5 ns, 0 dB and 3 degrees. Naming values runs only those.
    """
    from mmw_jcr.studies.clock import study_clock

    study = partial(
        study_clock,
        sweeps={
            "ppm": ppm,
            "jitter_ns": jitter_ns,
            "snr_db": snr,
            "phase_noise_deg": phase_noise_deg,
            "drift_ppm_per_s": drift_ppm_per_s,
        },
        trials=trials,
        target_trials=target_trials or 5 * trials,
        seed=seed,
        faults=faults,
        delay_only=delay_only,
    )
    run_study("clock", study, output=output, as_json=as_json, workers=workers, scheduler=scheduler)


def register(app: typer.Typer) -> None:
    app.command(cls=NumberListCommand)(clock)
