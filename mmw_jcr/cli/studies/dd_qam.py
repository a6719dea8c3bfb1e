"""The studies that reproduce the DD-QAM paper: `ser`, `accuracy`, `tdm`, `rate` and `tracking`."""

from enum import StrEnum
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
    from mmw_jcr.studies.common import StudyResult


class ReceiverName(StrEnum):
    published = "published"
    matched = "matched"
    unaided = "unaided"


class ManoeuvreName(StrEnum):
    cruise = "cruise"
    brake = "brake"
    lane_change = "lane-change"


SnrOption = Annotated[list[float] | None, typer.Option("--snr", metavar="DB...", help="One or more SNRs.")]
QamOption = Annotated[int, typer.Option("--qam", "--qam-order", help="4, 16 or 64.")]


def ser(
    receiver: Annotated[
        ReceiverName, typer.Option(help="The paper's; ours, told the channel; or ours, acquiring by itself.")
    ] = ReceiverName.matched,
    snr: SnrOption = None,
    bandwidth_mhz: Annotated[float, typer.Option("--bandwidth-mhz", "--bandwidth", min=10, max=8000)] = 640.0,
    sampling_us: Annotated[float, typer.Option("--sampling-us", "--sampling-time", min=1, max=1000)] = 51.2,
    qam: QamOption = 4,
    trials: TrialsOption = 240,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
    output: OutputOption = RESULTS,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Symbol error rate and hit rate against the SNR of one sample (Figs. 6 and 7)."""
    from mmw_jcr.studies.ser import study_ser

    study = partial(
        study_ser,
        receiver=receiver.value,
        snr_db=snr,
        bandwidth_mhz=bandwidth_mhz,
        sampling_us=sampling_us,
        qam_order=qam,
        trials=trials,
        seed=seed,
    )
    run_study("ser", study, output=output, as_json=as_json, workers=workers, scheduler=scheduler)


def accuracy(
    snr: SnrOption = None,
    qam: QamOption = 4,
    trials: TrialsOption = 200,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
    output: OutputOption = RESULTS,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Sensing errors beside the Cramer-Rao bound, while sending data and while not (Fig. 6c)."""
    from mmw_jcr.studies.accuracy import study_accuracy

    study = partial(study_accuracy, snr_db=snr or [-25.0], qam_order=qam, trials=trials, seed=seed)
    run_study("accuracy", study, output=output, as_json=as_json, workers=workers, scheduler=scheduler)


def tdm(
    snr: SnrOption = None,
    errors: Annotated[
        list[float] | None,
        typer.Option("--prediction-error", metavar="BINS...", help="0.3 and 0.7 if absent."),
    ] = None,
    trials: TrialsOption = 2048,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
    output: OutputOption = RESULTS,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """A symbol on every chirp: TDM DD-QAM against FRaC, with and without prediction error (Fig. 8)."""
    from mmw_jcr.studies.tdm import study_tdm

    study = partial(study_tdm, snr_db=snr, errors_bins=errors, trials=trials, seed=seed)
    run_study("tdm", study, output=output, as_json=as_json, workers=workers, scheduler=scheduler)


def rate(
    snr: SnrOption = None,
    trials: TrialsOption = 1024,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
    output: OutputOption = RESULTS,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Achievable rate against the SNR of one symbol (Fig. 9)."""
    from mmw_jcr.studies.rate import study_rate

    study = partial(study_rate, snr_db=snr, trials=trials, seed=seed)
    run_study("rate", study, output=output, as_json=as_json, workers=workers, scheduler=scheduler)


def tracking(
    manoeuvres: Annotated[
        list[ManoeuvreName] | None, typer.Option("--manoeuvre", help="Of the passive car; all if absent.")
    ] = None,
    frames: Annotated[int, typer.Option(max=5000, help="In each run.")] = 540,
    trials: TrialsOption = 1,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
    output: OutputOption = RESULTS,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """RMS tracking error of both roles, cruising, braking and changing lane (Figs. 10 and 11)."""
    from mmw_jcr.studies.tracking import study_tracking

    names = [name.value for name in manoeuvres or ManoeuvreName]
    study = partial(study_tracking, manoeuvres=names, frames=frames, trials=trials, seed=seed)
    run_study(
        "tracking",
        study,
        output=output,
        as_json=as_json,
        workers=workers,
        scheduler=scheduler,
        show=_show_tracking,
    )


def _show_tracking(result: "StudyResult") -> None:
    def cell(row: dict[str, object], key: str) -> object:
        return (
            row[key]
            if row.get(f"{key}_low") is None
            else "{:.2g} ({:.2g} to {:.2g})".format(*(row[key + end] for end in ("", "_low", "_high")))
        )

    columns = [
        key
        for key in result.columns
        if not key.endswith(("_low", "_high")) and key not in ("trials", "frames")
    ]
    print_table(columns, ([cell(row, key) for key in columns] for row in result.rows))


def register(app: typer.Typer) -> None:
    for command in (ser, accuracy, tdm, rate, tracking):
        app.command(cls=NumberListCommand)(command)
