"""``mmw-jcr gui``: the window."""

import inspect
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmw_jcr.cli.link_options import KeepSensingOption, NoWireOption, link_profile
from mmw_jcr.cli.live_options import DemoCfgOption, demo_lines, with_connection
from mmw_jcr.cli.options import SceneOption, SeedOption
from mmw_jcr.cli.processing_options import (
    ProcessingOptions,
    RoleOption,
    processing_settings,
    warn_if_unused_by_point_cloud,
    with_processing_options,
)
from mmw_jcr.cli.source_options import SourceOptions, with_source_options
from mmw_jcr.errors import ConfigError, JcrError

if TYPE_CHECKING:
    from mmw_jcr.config.burst_settings import BurstMode
    from mmw_jcr.device import Connection
    from mmw_jcr.gui.feed import Source

_SCENE_FLAGS = frozenset({"scene", "simulate", "seed", "message"})
_SIZES = range(400, 8193)


@with_connection  # which shares --data-port with the files
@with_source_options
@with_processing_options
def gui(
    context: typer.Context,
    connection: "Connection",
    options: SourceOptions,
    processing: ProcessingOptions,
    source: Annotated[
        str | None,
        typer.Argument(metavar="[SOURCE]", help="Anything that `process` reads.", show_default=False),
    ] = None,
    scene: SceneOption = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Simulate --config in a scene that suits it.")
    ] = False,
    seed: SeedOption = 0,
    message: Annotated[
        str | None, typer.Option(metavar="TEXT", help="What a simulated link repeats; empty for silence.")
    ] = None,
    role: RoleOption = None,
    frames: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Halt after this many frames.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="Record from the first frame on.")
    ] = None,
    screenshot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Play to the end, save the window and exit.")
    ] = None,
    size: Annotated[str | None, typer.Option(metavar="WxH", help="The window's size in pixels.")] = None,
    command_port: Annotated[
        str | None,
        typer.Option(metavar="P", help="Start the board whose data port is SOURCE, with --config."),
    ] = None,
    demo_cfg: DemoCfgOption = None,
    views: Annotated[
        str | None,
        typer.Option(metavar="NAMES", help="Open these views in a grid, such as x-y,micro-doppler,cloud."),
    ] = None,
    no_wire: NoWireOption = False,
    keep_sensing: KeepSensingOption = False,
) -> None:
    """Watch sensing and communication live.

    With SOURCE it replays a file, with --scene or --simulate it simulates, and with --config alone it drives a
    kit, as `capture` does (--data-port is then the card's). With none of them it shows the demo. With --no-wire, a
    kit repeats --message, or with --role passive it listens; with no kit named, both ends are simulated.
    """
    from mmw_jcr.gui import obstacle
    from mmw_jcr.pipeline import source_kind

    given = {name for name in context.params if _on_command_line(context, name)}
    pixels = _pixels(size) if size else None
    settings = processing_settings(processing)
    chosen = choose_source(context.params, given, options, connection)
    if source is not None and not source_kind(source).has_samples:
        warn_if_unused_by_point_cloud(processing)
    if reason := obstacle(unseen=screenshot is not None):
        raise JcrError(reason)

    from mmw_jcr.gui import launch

    run = launch.WindowRun(chosen, settings, output, frames, pixels, _views(views))
    if screenshot:
        launch.screenshot(run, screenshot)
    else:
        launch.show(run, connection=connection, given=given)


def choose_source(
    flags: dict[str, Any], given: set[str], options: SourceOptions, connection: "Connection"
) -> "Source":
    """The source that the flags describe. One that belongs to another kind of source is refused."""
    from mmw_jcr.cli.live_options import connection_from_flags
    from mmw_jcr.gui.board_feed import BoardSource
    from mmw_jcr.gui.file_feed import FileSource
    from mmw_jcr.gui.scene_feed import GREETING, SceneSource
    from mmw_jcr.pipeline import source_kind

    def refuse(names: set[str], kind: str) -> None:
        if wrong := sorted(names & given - {"data_port"}):
            raise ConfigError(f"--{wrong[0].replace('_', '-')} does not apply to {kind}; leave it out")

    kit_flags = {*inspect.signature(connection_from_flags).parameters, "demo_cfg"}
    file_flags = options.keys() - {"config", "board"} | {"command_port"}
    config, board, role = options.get("config"), options.get("board"), flags["role"]
    if flags["source"] is not None:
        unused = set() if source_kind(flags["source"]).takes_command_port else {"command_port"}
        refuse({*kit_flags, *_SCENE_FLAGS, "output", "no_wire", "keep_sensing", *unused}, "a file")
        return FileSource(flags["source"], options, role, flags["command_port"])
    if flags.get("no_wire") or flags.get("keep_sensing"):
        mode: BurstMode = "sensing" if flags["keep_sensing"] else "fast"
        message = GREETING if flags["message"] is None else flags["message"]
        on_kit = given & kit_flags or (config and not given & _SCENE_FLAGS - {"message"})
        refuse(
            file_flags | (_SCENE_FLAGS - {"message"} if on_kit else set()), "a kit" if on_kit else "a scene"
        )
        config = config or link_profile(None, board, no_wire=True).name
        if not on_kit:
            return SceneSource(config, flags["scene"], board, role, flags["seed"], message, mode)
        lines = demo_lines(flags["demo_cfg"])
        return BoardSource(config, connection, board, role, flags["frames"], lines, mode, message)
    if config is None and given & kit_flags:
        raise ConfigError("a kit needs --config, such as --config awr1843-tdm")
    if config in (None, "paper") or given & _SCENE_FLAGS:
        refuse(kit_flags | file_flags, "a simulated scene")
        message = GREETING if flags["message"] is None else flags["message"]
        return SceneSource(config or "paper", flags["scene"], board, role, flags["seed"], message)
    refuse(file_flags, "a kit")
    return BoardSource(str(config), connection, board, role, flags["frames"], demo_lines(flags["demo_cfg"]))


def _on_command_line(context: typer.Context, name: str) -> bool:
    origin = context.get_parameter_source(name)
    return origin is not None and origin.name == "COMMANDLINE"


def _views(names: str | None) -> tuple[str, ...]:
    from mmw_jcr.gui.views.table import VIEWS

    kinds = () if names is None else tuple(name.strip() for name in names.split(","))
    if unknown := [kind for kind in kinds if kind not in VIEWS]:
        raise ConfigError(f"--views has no {unknown[0]!r}; the views are {', '.join(VIEWS)}")
    return kinds


def _pixels(size: str) -> tuple[int, int]:
    match = re.fullmatch(r"([0-9]{1,5})[xX]([0-9]{1,5})", size)
    if not match or not all(int(side) in _SIZES for side in match.groups()):
        raise ConfigError(
            f"--size takes two numbers from {_SIZES[0]} to {_SIZES[-1]}, as in 1366x768, not {size!r}"
        )
    return int(match[1]), int(match[2])


def register(app: typer.Typer) -> None:
    app.command()(gui)
