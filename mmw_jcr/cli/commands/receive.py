"""``mmw-jcr receive``: read messages from a listening kit, or from its recording."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmw_jcr.cli import link_options as flags
from mmw_jcr.cli.live_options import DemoCfgOption, demo_lines, terminate_like_ctrl_c, with_connection
from mmw_jcr.cli.options import BoardOption, JsonOption
from mmw_jcr.cli.output import print_long_json, printable

if TYPE_CHECKING:
    from mmw_jcr.device import Connection


@with_connection
def receive(
    connection: "Connection",
    source: Annotated[
        str | None, typer.Argument(metavar="[SOURCE]", help="A listener's recording; a live kit if absent.")
    ] = None,
    config: flags.LinkConfigOption = None,
    board: BoardOption = None,
    sender_firmware: Annotated[
        str | None, typer.Option(metavar="F", help="The sender's firmware, if it is not this board's.")
    ] = None,
    messages: Annotated[int | None, typer.Option(min=1, metavar="N", help="Stop after this many.")] = None,
    frames: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Stop after this many; otherwise at Ctrl-C.")
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the first message to this new file, and stop.")
    ] = None,
    output: flags.RecordOption = None,
    demo_cfg: DemoCfgOption = None,
    delay_only: flags.DelayOnlyOption = False,
    no_wire: flags.NoWireOption = False,
    keep_sensing: flags.KeepSensingOption = False,
    as_json: JsonOption = False,
) -> None:
    """Print each message whose packets all pass their checks. Exits with 1 if there was none."""
    import itertools
    import logging
    import tempfile
    from contextlib import ExitStack, suppress

    from mmw_jcr.adc import Radar
    from mmw_jcr.device.firmware.table import get_firmware
    from mmw_jcr.errors import ConfigError, DataError
    from mmw_jcr.link import kit_link
    from mmw_jcr.pipeline import Pipeline, live_link
    from mmw_jcr.pipeline.result import messages_to_json
    from mmw_jcr.recording import open_source
    from mmw_jcr.recording.writer import RecordingWriter, require_unused

    log, heard = logging.getLogger(__name__), live_link.Log()
    choice = flags.LinkChoice(delay_only, no_wire, keep_sensing)
    theirs = get_firmware(sender_firmware) if sender_firmware else None
    if save and (save.exists() or not save.parent.is_dir()):
        raise DataError(f"--save needs a new file in a folder that exists, which {save} is not")
    if source and output:
        raise ConfigError("-o records a live kit, so it does not go with a SOURCE")
    if output:
        require_unused(output)

    def report() -> None:
        summary = heard.to_json()
        log.info("%s", flags.describe_sender(summary))
        if as_json:
            kept.seek(0)
            print_long_json(
                "messages", (messages_to_json([bytes.fromhex(line)])[0] for line in kept), summary
            )

    with suppress(KeyboardInterrupt), terminate_like_ctrl_c(), ExitStack() as stack:
        radar: Radar
        if source:
            radar = stack.enter_context(open_source(source, config, board=board))
            profile = flags.in_mode(radar.profile, delay_only)
            if choice.free_running and profile.slope_hz_per_s:
                raise ConfigError(
                    f"{source} was not recorded by a listener with no wire; leave out --no-wire"
                )
            if profile.slope_hz_per_s and (theirs or not radar.profile.link):
                profile = kit_link(profile, theirs).profile
        else:
            lines = demo_lines(demo_cfg)
            link, connection = flags.link_for_kit(
                config, board, connection, theirs, sends=False, choice=choice
            )
            link.check_boards()
            radar = live = stack.enter_context(live_link.listening_radar(link, connection, lines))
            profile = live.profile
            log.info("found %s; listening for %s", live.identity, link.firmware.label)
            if output:
                live.record(RecordingWriter(output, profile, role="passive", cfg_lines=live.cfg_lines))
        listener, unsaved = Pipeline(profile, "passive"), save
        if as_json:  # they wait on disk, since a listener may run for days
            kept = stack.enter_context(tempfile.TemporaryFile("w+", encoding="ascii"))
        stack.callback(report)  # also after a fault, so that the messages so far are not lost
        for result in map(listener, itertools.islice(radar, frames)):
            for message in heard.add(result):
                if as_json:
                    kept.write(f"{message.hex()}\n")
                if unsaved:
                    with unsaved.open("xb") as file:
                        file.write(message)
                    unsaved = None
                elif not as_json:
                    print(printable(message.decode(errors="replace")), flush=True)
            if (wanted := messages or bool(save)) and heard.message_count >= wanted:
                break
    if not heard.messages:
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(receive)
