"""`mmw-jcr simulate`."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from mmw_jcr.cli.options import BoardOption, ConfigOption, RoleName, SceneOption, SeedOption
from mmw_jcr.cli.output import progress
from mmw_jcr.errors import ConfigError

if TYPE_CHECKING:
    from mmw_jcr.sim import SimulatedRadar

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
    truth: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write where each body really is, one JSON line a frame."),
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
    profile = radar.profile  # a listener with no trigger wire has its own
    lines = loaded.cfg_lines or ([] if profile.board.ideal else describe_profile(profile))
    with (
        nullcontext() if truth is None else _truth_file(truth, output) as truths,
        RecordingWriter(output, profile, role=role.value, cfg_lines=lines) as writer,
        progress("simulate") as report,
    ):
        for frame in radar:
            writer.write(frame)
            if truths:
                truths.write(_truth_line(radar, frame.index))
            report(writer.frame_count, frames)
    log.info("wrote %d frames (%.1f MB) to %s", frames, frames * profile.frame_bytes / 1e6, output)


@contextmanager
def _truth_file(path: Path, recording: Path) -> Iterator[TextIO]:
    """A new file outside the recording. It is removed again if nothing was written to it."""
    if path.resolve().is_relative_to(recording.resolve()):
        raise ConfigError(
            f"a receiver reads {recording}, so the truth must not be in it; put --truth beside it"
        )
    try:
        file = path.open("x", encoding="utf-8", newline="\n")
    except OSError as error:
        raise ConfigError(f"cannot create {path}: {error.strerror}; give --truth another name") from None
    try:
        with file:
            yield file
    finally:
        if not path.stat().st_size:
            path.unlink()


def _truth_line(radar: "SimulatedRadar", index: int) -> str:
    line = {
        "format_version": 1,
        "frame": index,
        "time_s": index * radar.profile.frame_period_s + radar.profile.mid_frame_s,
        "ego_velocity_mps": radar.ego_velocity_mps(index),
        "bodies": [asdict(body) for body in radar.truth(index)],
    }
    return json.dumps(line) + "\n"


def register(app: typer.Typer) -> None:
    app.command()(simulate)
