"""The argument and flags of every command that opens stored frames."""

import functools
import inspect
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from mmw_jcr.cli.options import BoardOption, OptionalConfig

SourceArgument = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A recording, a .bin, a pcap, a .npy, or the demo's point cloud (.dat or port).",
    ),
]
SourceOptions = dict[str, Any]
"""The keyword arguments of ``mmw_jcr.recording.open_source``. Flags that were not given are absent."""


class IqOrder(StrEnum):
    iq = "iq"
    qi = "qi"


def _option(kind: Any, flag: str, text: str, **more: Any) -> Any:
    return Annotated[kind | None, typer.Option(flag, help=text, show_default=False, **more)]


_FLAGS = {
    "config": OptionalConfig,
    "board": BoardOption,
    "lanes": _option(int, "--lanes", "LVDS lanes, 2 or 4; inferred if absent.", metavar="N"),
    "iq_order": _option(IqOrder, "--iq-order", "iq is Studio's order and qi the demo's; inferred if absent."),
    "reordered": _option(bool, "--reordered/--no-reordered", "Written by TI's tool with reorderEnable."),
    "interleaved": _option(bool, "--interleaved/--no-interleaved", "The RX alternate sample by sample."),
    "chirps_per_block": _option(int, "--chirps-per-block", "The demo's chirp threshold.", metavar="N", min=1),
    "junk_lanes": _option(bool, "--junk-lanes/--no-junk-lanes", "A 2-lane radar on a card set to 4 lanes."),
    "card_config": _option(Path, "--card-config", "The JSON of TI's DCA1000 tool.", metavar="FILE"),
    "data_port": _option(
        int, "--data-port", "The UDP port to read in a pcap.", metavar="N", min=1, max=65535
    ),
}


def with_source_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show a command's ``options: SourceOptions`` parameter to typer as one flag for each option."""

    @functools.wraps(command)
    def expanded(**arguments: Any) -> None:
        options = {name: value for name in _FLAGS if (value := arguments.pop(name)) is not None}
        command(options=options, **arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    flags = [inspect.Parameter(name, keyword, default=None, annotation=kind) for name, kind in _FLAGS.items()]
    own = [
        one.replace(kind=keyword)
        for one in inspect.signature(command).parameters.values()
        if one.name != "options"
    ]
    parameters = [*own[:1], *flags[:2], *own[1:], *flags[2:]]
    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {one.name: one.annotation for one in parameters}
    return expanded
