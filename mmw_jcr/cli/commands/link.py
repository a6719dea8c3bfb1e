"""``mmw-jcr link``: a message from one kit to another, or one kit's check of its own modulator."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmw_jcr.cli import link_options as flags
from mmw_jcr.cli.live_options import DemoCfgOption, demo_lines, terminate_like_ctrl_c, with_connection
from mmw_jcr.cli.options import BoardOption, JsonOption, SceneOption, SeedOption
from mmw_jcr.cli.output import print_json, print_table, progress
from mmw_jcr.errors import ConfigError

if TYPE_CHECKING:
    from mmw_jcr.device import Connection, LiveRadar
    from mmw_jcr.link import KitLink, PilotLink


def _listener(text: str, metavar: str) -> Any:
    return typer.Option(metavar=metavar, help=f"The listener's {text}.")


@with_connection
def link(
    connection: "Connection",
    text: flags.TextOption = None,
    file: flags.FileOption = None,
    config: flags.LinkConfigOption = None,
    board: BoardOption = None,
    emulate: Annotated[bool, typer.Option("--emulate", help="Use emulated kits on this computer.")] = False,
    ppm: Annotated[
        float | None, typer.Option(metavar="X", help="How much faster the emulated sender's crystal is.")
    ] = None,
    scene: SceneOption = None,
    seed: SeedOption = 0,
    loop: Annotated[
        bool, typer.Option("--loop", help="With one kit and a wall: read test symbols from the echo.")
    ] = False,
    rx_port: Annotated[str | None, _listener("command port", "P")] = None,
    rx_dca: Annotated[str | None, _listener("card, as IP or IP:PORT", "IP")] = None,
    rx_host: Annotated[str | None, _listener("host address; --host if absent", "IP")] = None,
    rx_config_port: Annotated[
        int | None, _listener("UDP port for commands; --config-port if absent", "N")
    ] = None,
    rx_data_port: Annotated[int | None, _listener("UDP port for samples; --data-port if absent", "N")] = None,
    demo_cfg: DemoCfgOption = None,
    delay_only: flags.DelayOnlyOption = False,
    no_wire: flags.NoWireOption = False,
    keep_sensing: flags.KeepSensingOption = False,
    as_json: JsonOption = False,
) -> None:
    """Send a message between two kits, which share a frame trigger unless --no-wire is given.

    Exits with 1 if it does not arrive.

    --port, --dca and the other flags of `capture` name the sender.
    """
    from mmw_jcr.emulator import EmulatedPair, Emulator, FreeRunningPair
    from mmw_jcr.link import PilotLink
    from mmw_jcr.link.pilot.fitting import with_mode
    from mmw_jcr.pipeline.live_link import listening_radar, sending_radar
    from mmw_jcr.sim import load_scene

    if loop and (text is not None or file or ppm is not None):
        raise ConfigError(
            "--loop sends test symbols to its own board, so it takes no --text, --file or --ppm"
        )
    if loop and delay_only:
        raise ConfigError("a radar's own mixer takes out the delay, so --loop cannot check --delay-only")
    choice = flags.LinkChoice(delay_only, no_wire, keep_sensing)
    if loop and choice.free_running:
        raise ConfigError("a radar's own mixer takes out the delay, so --loop cannot check --no-wire")
    if not emulate and (scene or ppm is not None):
        raise ConfigError("--ppm and --scene describe emulated kits; add --emulate")
    if emulate and (connection.port or rx_port or rx_dca):
        raise ConfigError("--emulate makes its own kits, so it takes no --port, --rx-port or --rx-dca")
    message = b"" if loop else flags.read_message(text, file)
    lines, theirs, kit_clock = demo_lines(demo_cfg), connection, None
    if emulate:
        chosen = choice.link(flags.link_profile(config, board, choice.free_running), connection.firmware)
    else:
        if not loop:
            theirs = _second_kit(connection, rx_port, rx_dca, rx_host, rx_config_port, rx_data_port)
        chosen, connection = flags.link_for_kit(config, board, connection, sends=True, choice=choice)
    if loop:  # the test symbols are the pilot link's, and one kit needs no trigger
        alone = PilotLink(
            replace(
                PilotLink.fitted(with_mode(chosen.profile, "qam"), chosen.firmware).profile,
                trigger="software",
            )
        )
        chosen = alone
    with terminate_like_ctrl_c(), ExitStack() as stack:
        if emulate:
            world = load_scene(scene or "two-kits")
            kit = chosen.profile.board, chosen.firmware, world if ppm is None else world.with_ppm(ppm)
            if loop:
                ours = stack.enter_context(Emulator(*kit, seed=seed)).connection
            elif chosen.needs_trigger:
                pair = stack.enter_context(EmulatedPair(*kit, seed=seed))
                ours, theirs = pair.sender.connection, pair.listener.connection
            else:
                free = stack.enter_context(FreeRunningPair(*kit, seed=seed))
                ours, theirs, kit_clock = free.sender.connection, free.listener.connection, free.sender_time_s
            connection = replace(ours, shifter_sign=connection.shifter_sign)
        sender = stack.enter_context(sending_radar(chosen, connection, lines))
        if loop:
            passed = _loop(alone, sender, as_json)
        else:
            listener = stack.enter_context(listening_radar(chosen, theirs, lines))
            passed = _exchange(chosen, sender, listener, message, kit_clock, as_json)
    if not passed:
        raise typer.Exit(1)


def _second_kit(
    first: "Connection",
    port: str | None,
    dca: str | None,
    host: str | None,
    config_port: int | None,
    data_port: int | None,
) -> "Connection":
    if not (first.port and port and dca):
        raise ConfigError("two real kits need --port, --rx-port and --rx-dca; without kits, add --emulate")
    ports = config_port or first.config_port, data_port or first.data_port
    if host in (None, first.host) and {first.config_port, first.data_port} & set(ports):
        raise ConfigError(
            "two cards cannot share a UDP port of this computer; give --rx-host, or --rx-config-port and "
            "--rx-data-port, as stored in the listener's card"
        )
    return replace(
        first,
        port=port,
        dca=dca,
        host=host or first.host,
        config_port=ports[0],
        data_port=ports[1],
        firmware=None,
    )


def _exchange(
    chosen: "KitLink",
    sender: "LiveRadar",
    listener: "LiveRadar",
    message: bytes,
    kit_clock: Callable[[], float] | None,
    as_json: bool,
) -> bool:
    from mmw_jcr.pipeline import live_link

    with progress("Symbols") as show:
        done = live_link.exchange(chosen, sender, listener, message, show, kit_clock)
    received, heard = done.received, done.heard.to_json()
    report = {
        "sent": message.decode(errors="replace"),
        "received": None if received is None else received.decode(errors="replace"),
        "bits_per_second": 8 * len(received) / done.seconds if received else 0.0,
        "seconds": done.seconds,
        "kit_bits_per_second": 8 * len(received or b"") / done.kit_seconds if done.kit_seconds else None,
        "board": chosen.profile.board.name,
        "firmware": chosen.firmware,
        "bits_per_symbol": chosen.bits_per_symbol,
        "symbols": chosen.symbol_count(message),
        **heard,
        "tracks": [track.to_json() for track in done.tracks],
    }
    if as_json:
        print_json(report)
    else:
        rows = [
            ("Sent", report["sent"]),
            ("Received", "nothing" if received is None else report["received"]),
            ("Rate", f"{report['bits_per_second']:.1f} bit/s of the message, in {done.seconds:.1f} s"),
            ("Listener", flags.describe_sender(heard)),
            ("Sender", f"{chosen.firmware.label}; it follows {len(done.tracks)} targets"),
        ]
        if done.kit_seconds:
            rate = f"{report['kit_bits_per_second']:.1f} bit/s in {done.kit_seconds:.1f} s"
            rows.insert(
                3, ("", f"{rate} on the emulated sender's clock, which a busy computer does not slow")
            )
        print_table(("", ""), rows)
    return received == message


def _loop(chosen: "PilotLink", radar: "LiveRadar", as_json: bool) -> bool:
    from mmw_jcr.pipeline import modulator_check

    with progress("Symbols") as show:
        done = modulator_check.loop(chosen, radar, show)
    if done.mirrored:
        verdict = f"every phase came back negated; use --shifter-sign {-radar.connection.shifter_sign}"
    elif done.errors:
        verdict = "check that a wall or another still object is 1 to 4 m before the board"
    else:
        verdict = "the modulator works"
    if as_json:
        symbols = {"sent": done.sent, "received": done.read, "symbol_errors": done.errors}
        print_json({**symbols, "worst_error": done.worst_error, "verdict": verdict})
    else:
        rows = ((*sent, *(read or (None, None))) for sent, read in zip(done.sent, done.read, strict=True))
        print_table(("Doppler sent", "Point sent", "Doppler read", "Point read"), rows)
        print(
            f"\n{done.errors} of {len(done.sent)} wrong, points up to {done.worst_error:.0%} off: {verdict}"
        )
    return not done.errors


def register(app: typer.Typer) -> None:
    app.command()(link)
