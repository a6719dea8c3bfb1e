"""`mmw-jcr design`: from what a radar should measure to a profile."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

log = logging.getLogger(__name__)


class MimoName(StrEnum):
    single = "single"
    tdm = "tdm"
    bpm = "bpm"
    ddm = "ddm"


def design(
    board: Annotated[
        str, typer.Option(metavar="B", help="A board such as awr1843boost, or a TOML board file.")
    ],
    range_m: Annotated[float, typer.Option("--range", metavar="M", help="The farthest target.")],
    resolution: Annotated[float, typer.Option(metavar="M", help="The widest range bin.")],
    speed: Annotated[float, typer.Option(metavar="MPS", help="The greatest radial speed, either way.")],
    speed_resolution: Annotated[
        float | None, typer.Option(metavar="MPS", help="The widest Doppler bin.")
    ] = None,
    frame_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Frames a second; about 20 if absent.")
    ] = None,
    mimo: Annotated[
        MimoName | None, typer.Option(help="If absent, the one with the most TX that fits.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="A .toml file; printed if absent.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the output file if it exists.")] = False,
) -> None:
    """Design chirps for a range, a resolution and a speed, within the rules of board, firmware and card."""
    from mmw_jcr.errors import ConfigError
    from mmw_jcr.pipeline import design as designer
    from mmw_jcr.recording.writers.output import protect, replacing

    if output:
        if output.suffix.lower() != ".toml":
            raise ConfigError(
                f"a design is a TOML profile, so end {output} with .toml; convert makes a .cfg of it"
            )
        protect(output, [board])
        if output.exists() and not force:
            raise ConfigError(f"{output} exists; name another file, or replace it with --force")
    scheme: Any = mimo and mimo.value
    found = designer.design(
        designer.Wishes(board, range_m, resolution, speed, speed_resolution, frame_rate, scheme)
    )
    if not output:
        return print(found.text, end="")
    with replacing(output) as partial:
        partial.write_text(found.text, encoding="utf-8", newline="\n")
    print(*found.notes, sep="\n")
    log.info("wrote %s", output)


def register(app: typer.Typer) -> None:
    app.command()(design)
