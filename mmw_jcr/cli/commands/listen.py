"""`mmw-jcr listen`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmw_jcr.cli.live_options import terminate_like_ctrl_c, with_connection
from mmw_jcr.cli.options import BoardOption, ConfigOption, JsonOption, SceneOption, SeedOption
from mmw_jcr.cli.output import print_json, print_table, progress

if TYPE_CHECKING:
    from mmw_jcr.coexist.listen import Heard
    from mmw_jcr.device import Connection


def register(app: typer.Typer) -> None:
    app.command()(listen)


@with_connection
def listen(
    connection: "Connection",
    config: ConfigOption = "awr1843-tdm",
    board: BoardOption = None,
    band_ghz: Annotated[
        list[float] | None,
        typer.Option(min=1, max=1000, help="A start frequency to try; repeat it. Default: all that fit."),
    ] = None,
    starts: Annotated[int, typer.Option(min=1, max=1000, help="Start times to try in each band.")] = 12,
    frames: Annotated[int, typer.Option(min=1, max=100, help="Frames to listen for in each slot.")] = 2,
    threshold_db: Annotated[float, typer.Option(help="A slot this far above the others is busy.")] = 10.0,
    free_running: Annotated[
        bool, typer.Option("--free-running", help="There is no trigger on SYNC_IN; choose only a band.")
    ] = False,
    emulate: Annotated[bool, typer.Option("--emulate", help="Use an emulated kit.")] = False,
    scene: SceneOption = None,
    seed: SeedOption = 0,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Write the profile, moved to the idle slot, here.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Sweep bands and start times with the TX off, and pick an idle slot. Exits with 1 if there is none.

    It needs the Studio CLI firmware. With --emulate, the default scene is busy-road.
    """
    from contextlib import ExitStack

    from mmw_jcr.coexist.listen import choose, sweep
    from mmw_jcr.config import Profile, load_profile
    from mmw_jcr.config.formats.profile_toml import to_toml
    from mmw_jcr.device import LiveRadar
    from mmw_jcr.errors import ConfigError

    if scene and not emulate:
        raise ConfigError("--scene describes what an emulated kit hears; add --emulate")
    if output and (output.exists() or not output.parent.is_dir()):
        raise ConfigError(f"{output} exists already, or its folder does not; choose another name")
    profile = load_profile(config, board)
    with terminate_like_ctrl_c(), ExitStack() as stack:
        if emulate:
            from mmw_jcr.device.firmware.table import receive_only_firmware
            from mmw_jcr.emulator import Emulator
            from mmw_jcr.sim import load_scene

            firmware = connection.firmware or receive_only_firmware(profile.board)
            kit = Emulator(profile.board, firmware, load_scene(scene or "busy-road"), seed=seed)
            connection = stack.enter_context(kit).connection
        radar: LiveRadar | None = None

        def tune(silent: Profile) -> LiveRadar:
            nonlocal radar
            if radar is None:
                radar = stack.enter_context(LiveRadar(silent, connection))
            else:
                radar.retune(silent)
            return radar

        bands = sweep(
            profile,
            tune,
            bands_hz=[ghz * 1e9 for ghz in dict.fromkeys(band_ghz or ())],
            starts=starts,
            frames=frames,
            threshold_db=threshold_db,
            triggered=not free_running,
            progress=stack.enter_context(progress("listening")),
        )
    chosen = choose(bands, profile)
    if as_json:
        print_json(
            {"slots": [_describe(s) for band in bands for s in band], "idle": chosen and _describe(chosen)}
        )
    else:
        _show(bands, chosen)
    if chosen is None:
        raise typer.Exit(1)
    if output:
        with output.open("xb") as file:
            file.write(to_toml([chosen.profile]).encode())


def _describe(slot: "Heard") -> dict[str, Any]:
    return {
        "start_ghz": round(slot.profile.start_frequency_hz / 1e9, 6),
        "trigger": slot.profile.trigger,
        "trigger_delay_us": round(slot.profile.trigger_delay_s * 1e6, 3),
        "excess_db": round(slot.excess_db, 1),
        "bursts": slot.bursts,
        "busy": slot.busy,
    }


def _show(bands: list[list["Heard"]], chosen: "Heard | None") -> None:
    def mark(slot: "Heard") -> str:
        busy = f"{'bursts' if slot.bursts else 'busy'} {slot.excess_db:.0f} dB"
        return busy if slot.busy else "CHOSEN" if slot is chosen else "."

    columns = ["delay (us)", *(f"{band[0].profile.start_frequency_hz / 1e9:.6g} GHz" for band in bands)]
    rows = ([row[0].profile.trigger_delay_s * 1e6, *map(mark, row)] for row in zip(*bands, strict=True))
    print_table(columns, rows)
    if chosen is None:
        print("\nNo slot is idle. Try more --starts, or other bands with --band-ghz.")
        return
    slot = _describe(chosen)
    print(f"\nProfile settings for the idle slot:\n\n[ramp]\nstart_ghz = {slot['start_ghz']}\n\n[frame]")
    print(f'trigger = "{slot["trigger"]}"\ntrigger_delay_us = {slot["trigger_delay_us"]}')
