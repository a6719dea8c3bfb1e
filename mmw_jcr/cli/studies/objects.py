"""`mmw-jcr study objects`."""

import logging
import os
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from mmw_jcr.cli.options import JsonOption, SeedOption
from mmw_jcr.cli.study_frame import (
    RESULTS,
    OutputOption,
    SchedulerOption,
    TrialsOption,
    WorkersOption,
    run_study,
)

log = logging.getLogger(__name__)


def objects(
    scene: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="room, road or paper-cars; may be repeated.")
    ] = None,
    recording: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH", exists=True, help="A people-tracking dump or its folder; may be repeated."
        ),
    ] = None,
    trials: TrialsOption = 10,
    frames: Annotated[
        int | None, typer.Option(min=1, help="Frames of a trial; the scene's own if absent.")
    ] = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
    output: OutputOption = RESULTS,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """How well people and cars are tracked (CLEAR MOT), beside OpenRadar's tracker if that is installed.

    With neither --scene nor --recording, it runs all scenes, and the field data where that is present.
    """
    from mmw_jcr.studies.objects import SCENES, study_objects
    from mmw_jcr.studies.peer_tracker import peer_is_installed

    if not scene and not recording:
        people = Path(os.environ.get("MMW_JCR_SHARED", "../shared")) / "field-data" / "people"
        scene, recording = (
            list(SCENES),
            [people / name for name in ("one", "two") if (people / name).is_dir()],
        )
        if not recording:
            log.info("there are no real recordings in %s; name some with --recording", people)
    if not peer_is_installed():
        log.info("OpenRadar's tracker is left out; the bench extra installs it")
    study = partial(
        study_objects, scenes=scene or [], recordings=recording or [], trials=trials, frames=frames, seed=seed
    )
    run_study("objects", study, output=output, as_json=as_json, workers=workers, scheduler=scheduler)


def register(app: typer.Typer) -> None:
    app.command()(objects)
