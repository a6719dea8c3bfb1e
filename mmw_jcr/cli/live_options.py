"""The flags of every command that drives a kit."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from mmw_jcr.cli.flag_groups import flag_group

if TYPE_CHECKING:
    from mmw_jcr.device import Connection

FirmwareOption = Annotated[
    str | None,
    typer.Option(
        "--firmware", metavar="F", help="The firmware, such as sdk3, studio, tdm, ddm, lsdk5 or lsdk6."
    ),
]
ConfigPortOption = Annotated[int, typer.Option(min=1, max=65535, help="UDP port for commands and replies.")]
DataPortOption = Annotated[int, typer.Option(min=1, max=65535, help="UDP port for samples.")]
ShifterSignOption = Annotated[
    int, typer.Option(help="Phase in the beat signal over phase programmed into the TX shifter: -1 or 1.")
]
DemoCfgOption = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help="A .cfg of the board's SDK release, whose detection lines replace the built-in."
    ),
]


def connection_from_flags(
    port: Annotated[
        str | None,
        typer.Option(metavar="P", help="The board's command port or a pyserial URL; found on USB if absent."),
    ] = None,
    dca: Annotated[
        str, typer.Option(metavar="IP", help="The card's address, or IP:PORT.")
    ] = "192.168.33.180",
    host: Annotated[
        str, typer.Option(metavar="IP", help="This computer's address towards the card.")
    ] = "192.168.33.30",
    config_port: ConfigPortOption = 4096,
    data_port: DataPortOption = 4098,
    firmware: FirmwareOption = None,
    packet_delay_us: Annotated[
        float | None, typer.Option(help="The card's pause between packets; chosen from the rate if absent.")
    ] = None,
    shifter_sign: ShifterSignOption = -1,
    timeout: Annotated[float, typer.Option(help="Seconds to wait for the board and for samples.")] = 10.0,
    character_delay_ms: Annotated[float, typer.Option(help="Pause after each character sent.")] = 0.0,
    reset: Annotated[bool, typer.Option("--reset", help="Reset the radar first, needed or not.")] = False,
) -> "Connection":
    from mmw_jcr.device import Connection
    from mmw_jcr.device.firmware.table import get_firmware

    return Connection(
        port=port,
        dca=dca,
        host=host,
        config_port=config_port,
        data_port=data_port,
        firmware=None if firmware is None else get_firmware(firmware),
        packet_delay_us=packet_delay_us,
        shifter_sign=shifter_sign,
        timeout_s=timeout,
        character_delay_s=character_delay_ms / 1e3,
        reset=reset,
    )


with_connection = flag_group("connection", connection_from_flags)


def demo_lines(path: str | None) -> tuple[str, ...]:
    """The commands of the file that ``--demo-cfg`` names."""
    from mmw_jcr.config import load_config
    from mmw_jcr.errors import ConfigError

    lines = load_config(path).cfg_lines if path else ()
    if path and not lines:
        raise ConfigError(f"--demo-cfg takes a TI .cfg, which {path} is not")
    return lines


@contextmanager
def terminate_like_ctrl_c() -> Iterator[None]:
    """Make ``kill`` and service managers stop a command in the same orderly way."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
