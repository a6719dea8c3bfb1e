"""Arguments and flags that several commands share."""

from enum import StrEnum
from typing import Annotated

import typer

_CONFIG = "A shipped profile's name, a TOML profile, a TI .cfg or a mmWave Studio file."


class RoleName(StrEnum):
    active = "active"
    passive = "passive"


ConfigArgument = Annotated[str, typer.Argument(metavar="CONFIG", help=_CONFIG)]
ConfigOption = Annotated[str, typer.Option("--config", metavar="CONFIG", help=_CONFIG)]
OptionalConfig = Annotated[str | None, typer.Option("--config", metavar="CONFIG", help=_CONFIG)]
BoardOption = Annotated[
    str | None,
    typer.Option(
        "--board", metavar="B", help="A board such as awr1843boost, or a TOML board file; inferred if absent."
    ),
]
SceneOption = Annotated[
    str | None, typer.Option("--scene", metavar="S", help="A shipped scene's name or a TOML scene.")
]
SeedOption = Annotated[int, typer.Option("--seed", min=0, help="The same seed gives the same result.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
WorkersOption = Annotated[
    int | None, typer.Option("--workers", min=1, help="Local processes; up to one for each core if absent.")
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
