"""The argument and flags of every command that opens stored frames."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from mmw_jcr.cli.flag_groups import flag_group
from mmw_jcr.cli.options import BoardOption, OptionalConfig

SourceArgument = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A recording, a .bin, a pcap, an array (.npy, .npz, .mat, HDF5), a folder of frames or of a "
        "cascade's files, or a board's point cloud (a file, a folder or a port).",
    ),
]
SourceOptions = dict[str, Any]
"""The keyword arguments of ``mmw_jcr.recording.open_source``. Flags that were not given are absent."""


class IqOrder(StrEnum):
    iq = "iq"
    qi = "qi"


def _flag(names: str, text: str, **more: Any) -> Any:
    return typer.Option(names, help=text, show_default=False, **more)


def _source_flags(
    config: OptionalConfig = None,
    board: BoardOption = None,
    lanes: Annotated[
        int | None, _flag("--lanes", "LVDS lanes, 2 or 4; inferred if absent.", metavar="N")
    ] = None,
    iq_order: Annotated[
        IqOrder | None, _flag("--iq-order", "iq is Studio's order and qi the demo's; inferred if absent.")
    ] = None,
    reordered: Annotated[
        bool | None, _flag("--reordered/--no-reordered", "Written by TI's tool with reorderEnable.")
    ] = None,
    interleaved: Annotated[
        bool | None, _flag("--interleaved/--no-interleaved", "The RX alternate sample by sample.")
    ] = None,
    chirps_per_block: Annotated[
        int | None, _flag("--chirps-per-block", "The demo's chirp threshold.", metavar="N", min=1)
    ] = None,
    junk_lanes: Annotated[
        bool | None, _flag("--junk-lanes/--no-junk-lanes", "A 2-lane radar on a card set to 4 lanes.")
    ] = None,
    card_config: Annotated[
        Path | None, _flag("--card-config", "The JSON of TI's DCA1000 tool.", metavar="FILE")
    ] = None,
    data_port: Annotated[
        int | None, _flag("--data-port", "The UDP port to read in a pcap.", metavar="N", min=1, max=65535)
    ] = None,
    variable: Annotated[
        str | None, _flag("--variable", "The array to read in a .mat, .npz or HDF5 file.", metavar="NAME")
    ] = None,
    axes: Annotated[
        str | None,
        _flag("--axes", "The array's axes, such as sample,loop,rx,tx; inferred if absent.", metavar="NAMES"),
    ] = None,
) -> SourceOptions:
    return {name: value for name, value in locals().items() if value is not None}


with_source_options = flag_group("options", _source_flags, leading=2)
