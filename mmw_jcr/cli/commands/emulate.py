"""``mmw-jcr emulate``: a board and a DCA1000 on this computer."""

import sys
from typing import Annotated, Any

import typer

from mmw_jcr.cli.live_options import (
    ConfigPortOption,
    DataPortOption,
    FirmwareOption,
    ShifterSignOption,
    terminate_like_ctrl_c,
)
from mmw_jcr.cli.options import JsonOption, SceneOption, SeedOption
from mmw_jcr.cli.output import print_json, print_table

_CARD = "127.0.0.1:4097" if sys.platform == "darwin" else "127.0.0.2"  # macOS has one loopback address


def _chance(what: str) -> Any:
    return typer.Option(min=0, max=1, metavar="P", help=f"Chance that a packet {what}.")


def emulate(
    board: Annotated[str, typer.Option(metavar="B", help="A name or a board file.")] = "awr1843boost",
    firmware: FirmwareOption = None,
    scene: SceneOption = None,
    seed: SeedOption = 0,
    pty: Annotated[
        bool, typer.Option("--pty/--socket", help="Offer a pseudo-terminal (Linux) or a socket:// port.")
    ] = sys.platform == "linux",
    tcp_port: Annotated[
        int, typer.Option(min=0, max=65535, help="A fixed port for socket://, which it implies.")
    ] = 0,
    dca: Annotated[str, typer.Option(metavar="IP", help="The card's loopback address, or IP:PORT.")] = _CARD,
    host: Annotated[str, typer.Option(metavar="IP", help="The driver's loopback address.")] = "127.0.0.1",
    config_port: ConfigPortOption = 4096,
    data_port: DataPortOption = 4098,
    shifter_sign: ShifterSignOption = -1,
    loss: Annotated[float, _chance("is lost")] = 0.0,
    reorder: Annotated[float, _chance("swaps places with the next")] = 0.0,
    duplicate: Annotated[float, _chance("comes twice")] = 0.0,
    ddr_full_at: Annotated[
        int | None, typer.Option(min=0, metavar="FRAME", help="The card's memory overflows in this frame.")
    ] = None,
    no_lvds: Annotated[bool, typer.Option("--no-lvds", help="No samples reach the card.")] = False,
    silent_board: Annotated[bool, typer.Option("--silent-board", help="The board never answers.")] = False,
    assert_at: Annotated[
        int | None, typer.Option(min=0, metavar="FRAME", help="The firmware asserts at this frame.")
    ] = None,
    stray_bytes: Annotated[bool, typer.Option("--stray-bytes", help="Noise on the serial line.")] = False,
    seconds: Annotated[
        float | None, typer.Option(min=0, help="End after this long; otherwise at Ctrl-C.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Stand in for a board and a DCA1000, for `capture` or for a driver of your own."""
    import math
    import time
    from contextlib import suppress

    from mmw_jcr.device import Connection
    from mmw_jcr.emulator import Emulator, Faults
    from mmw_jcr.sim import load_scene

    wanted = Connection(dca=dca, host=host, config_port=config_port, data_port=data_port)
    emulator = Emulator(
        board,
        firmware,
        load_scene(scene) if scene else None,
        seed=seed,
        faults=Faults(
            loss, reorder, duplicate, (), ddr_full_at, no_lvds, silent_board, assert_at, stray_bytes
        ),
        shifter_sign=shifter_sign,
        pty=pty and not tcp_port,
        tcp_port=tcp_port,
        dca=wanted.card_address,
        host=(host, config_port, data_port),
        timed_lines=True,
    )
    with suppress(KeyboardInterrupt), terminate_like_ctrl_c(), emulator:
        port, baud = emulator.connection.port, emulator.baud
        flags = ["--port", str(port), "--dca", dca, "--host", host]
        flags += ["--config-port", str(config_port)] * (config_port != Connection.config_port)
        flags += ["--data-port", str(data_port)] * (data_port != Connection.data_port)
        if as_json:
            kit = {"board": emulator.board, "firmware": emulator.firmware, "port": port, "baud": baud}
            network = {"dca": dca, "host": host, "config_port": config_port, "data_port": data_port}
            print_json({**kit, **network, "flags": flags}, one_line=True)
        else:
            rows = [
                ("Board", f"{emulator.board}, firmware {emulator.firmware}"),
                ("Command port", f"{port} at {baud} baud"),
                ("Card", f"commands to UDP {emulator.connection.dca}"),
                ("Host", f"replies come to UDP {host}:{config_port}, samples to {host}:{data_port}"),
            ]
            print_table(("", ""), rows)
            print(
                f"\nmmw-jcr capture --config CONFIG {' '.join(flags)} -o run1\n\nCtrl-C ends it.", flush=True
            )
        end_s = time.monotonic() + (math.inf if seconds is None else seconds)
        while time.monotonic() < end_s:
            time.sleep(0.05)


def register(app: typer.Typer) -> None:
    app.command()(emulate)
