"""`mmw-jcr simulate`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from mmw_jcr.cli.options import BoardOption, ConfigOption, RoleName, SceneOption, SeedOption
from mmw_jcr.cli.output import progress
from mmw_jcr.errors import ConfigError

log = logging.getLogger(__name__)

_DEFAULT_TEXT = "Hello from mmw-jcr."


def simulate(
    config: ConfigOption,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="Folder of the new recording.")
    ],
    board: BoardOption = None,
    scene: SceneOption = None,
    frames: Annotated[int, typer.Option(min=1, max=10**9, help="How many frames to write.")] = 20,
    seed: SeedOption = 0,
    role: Annotated[
        RoleName, typer.Option(help="Whose samples: the sender's or the listener's.")
    ] = RoleName.active,
    text: Annotated[
        str | None, typer.Option(help="Sent again and again, if the profile has a [link].")
    ] = None,
) -> None:
    """Write a recording of a simulated scene. The same seed gives the same bytes on any machine."""
    from mmw_jcr.config import load_config
    from mmw_jcr.device import describe_profile
    from mmw_jcr.pipeline.simulation import simulate_link
    from mmw_jcr.recording import RecordingWriter
    from mmw_jcr.sim import SimulatedRadar, load_scene

    loaded = load_config(config, board)
    if len(loaded.profiles) > 1:
        raise ConfigError(
            f"{config} has sub-frames, which the simulator does not make; simulate one as a profile"
        )
    profile, world = loaded.profiles[0], None if scene is None else load_scene(scene)
    radar: SimulatedRadar
    if profile.link or text is not None:
        message = (_DEFAULT_TEXT if text is None else text).encode(errors="surrogateescape")
        radar = simulate_link(profile, message, world, role=role.value, seed=seed, frames=frames)
    else:
        radar = SimulatedRadar(profile, world, role=role.value, seed=seed, frames=frames)
    lines = loaded.cfg_lines or ([] if profile.board.ideal else describe_profile(profile))
    with (
        RecordingWriter(output, profile, role=role.value, cfg_lines=lines) as writer,
        progress("simulate") as report,
    ):
        for frame in radar:
            writer.write(frame)
            report(writer.frame_count, frames)
    log.info("wrote %d frames (%.1f MB) to %s", frames, frames * profile.frame_bytes / 1e6, output)


def register(app: typer.Typer) -> None:
    app.command()(simulate)
