"""`mmw-jcr study radchat`."""

from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Annotated

import typer

from mmw_jcr.cli.options import BoardOption, JsonOption, OptionalConfig, SeedOption
from mmw_jcr.cli.output import print_table
from mmw_jcr.cli.study_frame import (
    RESULTS,
    OutputOption,
    SchedulerOption,
    TrialsOption,
    WorkersOption,
    run_study,
)

if TYPE_CHECKING:
    from mmw_jcr.studies.common import StudyResult

_WINDOW_HELP = "The first back-off window, in steps of 10 us; it doubles up to three times. Default 6."
_SHOWN = ("frame", "time_s", "interference_probability", "low", "high", "trials_interfered")


def register(app: typer.Typer) -> None:
    app.command()(radchat)


def radchat(
    radars: Annotated[
        list[int] | None, typer.Option(min=1, max=1000, metavar="M", help="Radars in view. Default 70.")
    ] = None,
    window: Annotated[
        list[int] | None, typer.Option(min=1, max=10**6, metavar="W", help=_WINDOW_HELP)
    ] = None,
    clock_error_us: Annotated[
        list[float] | None, typer.Option(min=0, help="Each clock is off by up to this, either way.")
    ] = None,
    equipped: Annotated[
        list[float] | None, typer.Option(min=0, max=1, help="Share of vehicles that run RadChat. Default 1.")
    ] = None,
    control_mhz: Annotated[
        list[float] | None,
        typer.Option(help="The control channel's bandwidth, which comes out of the sweep. Default 40."),
    ] = None,
    radars_per_vehicle: Annotated[
        list[int] | None, typer.Option(min=1, help="They share one message and one radio. Default 1.")
    ] = None,
    slots_per_block: Annotated[
        list[int] | None, typer.Option(min=1, help="As many as fit if absent; Aydogdu et al. use 7 of 9.")
    ] = None,
    sense_us: Annotated[
        list[float] | None, typer.Option(help="Packets that start closer than this collide. Default 10.")
    ] = None,
    dd_qam: Annotated[
        bool, typer.Option("--dd-qam", help="Carry the messages in DD-QAM packets, with no control channel.")
    ] = False,
    frames: Annotated[
        int | None, typer.Option(min=0, max=10**6, help="Frames to follow. Default 20; 100000 with --dd-qam.")
    ] = None,
    config: OptionalConfig = None,
    board: BoardOption = None,
    trials: TrialsOption = 200,
    seed: SeedOption = 0,
    output: OutputOption = RESULTS,
    as_json: JsonOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """How fast RadChat ends interference. Frame 0 is before any coordination.

    Repeat any of the options from --radars to --sense-us to run every combination. The default radar is
    that of Aydogdu et al.; another needs a frame period of three chirp sequences.

    interference_probability is the share of radars that have another in a vulnerable period, with a 95 %
    interval from low to high. trials_interfered counts the networks with any such radar, and mean_clear_s and
    max_clear_s are the times until there is none.
    """
    from mmw_jcr.config import load_profile
    from mmw_jcr.errors import ConfigError
    from mmw_jcr.studies.radchat import Case, run

    if dd_qam and (control_mhz or sense_us):
        raise ConfigError("--dd-qam uses no control channel; leave out --control-mhz and --sense-us")
    choices: dict[str, list | None] = {
        "radars": radars,
        "window": window,
        "clock_error_us": clock_error_us,
        "equipped": equipped,
        "control_mhz": [None] if dd_qam else control_mhz,
        "radars_per_vehicle": radars_per_vehicle,
        "slots_per_block": slots_per_block,
        "sense_us": [None] if dd_qam else sense_us,
    }
    given = {name: dict.fromkeys(values) for name, values in choices.items() if values}
    cases = [Case(**dict(zip(given, values, strict=True))) for values in product(*given.values())]
    profile = None if config is None else load_profile(config, board)
    frames = (100_000 if dd_qam else 20) if frames is None else frames
    study = partial(run, cases, profile, frames, trials, seed)
    show = partial(
        _show, list(dict.fromkeys(["radars", "window", *(n for n in given if None not in given[n])]))
    )
    run_study(
        "radchat", study, output=output, as_json=as_json, workers=workers, scheduler=scheduler, show=show
    )


def _show(settings: list[str], result: "StudyResult") -> None:
    columns = [*settings, *_SHOWN]
    print_table(columns, ([row[name] for name in columns] for row in result.rows))
    columns = [*settings, "trials", "mean_clear_s", "max_clear_s"]
    firsts = ([row[name] for name in columns] for row in result.rows if row["frame"] == 0)
    print_table(
        columns, firsts, title="\nTime until no radar is interfered with (- if a trial never got there)"
    )
