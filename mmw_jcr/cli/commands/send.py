"""``mmw-jcr send``: transmit a message from a kit, which senses meanwhile."""

from typing import TYPE_CHECKING, Annotated

import typer

from mmw_jcr.cli import link_options as flags
from mmw_jcr.cli.live_options import DemoCfgOption, demo_lines, terminate_like_ctrl_c, with_connection
from mmw_jcr.cli.options import BoardOption, JsonOption
from mmw_jcr.cli.output import print_json, print_table, progress

if TYPE_CHECKING:
    from mmw_jcr.device import Connection


@with_connection
def send(
    connection: "Connection",
    text: flags.TextOption = None,
    file: flags.FileOption = None,
    config: flags.LinkConfigOption = None,
    board: BoardOption = None,
    repeat: Annotated[int, typer.Option(min=1, metavar="N", help="Send the message this often.")] = 1,
    output: flags.RecordOption = None,
    demo_cfg: DemoCfgOption = None,
    jsonl: Annotated[
        bool, typer.Option("--jsonl", help="Print each frame's targets, as `process` does.")
    ] = False,
    delay_only: flags.DelayOnlyOption = False,
    no_wire: flags.NoWireOption = False,
    keep_sensing: flags.KeepSensingOption = False,
    as_json: JsonOption = False,
) -> None:
    """Send text or a file in a board's chirps. Without --no-wire, frames follow the pulses on its SYNC_IN pin."""
    import itertools
    import logging
    import time
    from contextlib import closing

    from mmw_jcr.errors import ConfigError
    from mmw_jcr.pipeline import Pipeline, live_link
    from mmw_jcr.recording.writer import RecordingWriter, require_unused

    if jsonl and as_json:
        raise ConfigError("give either --json or --jsonl")
    message, lines = flags.read_message(text, file), demo_lines(demo_cfg)
    if output:
        require_unused(output)
    choice = flags.LinkChoice(delay_only, no_wire, keep_sensing)
    link, connection = flags.link_for_kit(config, board, connection, sends=True, choice=choice)
    total = repeat * link.symbol_count(message)
    with terminate_like_ctrl_c(), live_link.sending_radar(link, connection, lines) as radar:
        logging.getLogger(__name__).info(
            "found %s; %d symbols of %d bits take %.0f s or more",
            *(radar.identity, total, link.bits_per_symbol, total * link.symbol_period_s),
        )
        if output:
            radar.record(RecordingWriter(output, radar.profiles, cfg_lines=radar.cfg_lines))
        symbols = itertools.chain.from_iterable(link.symbols(message, number) for number in range(repeat))
        sense, tracks, started_s = Pipeline(link.profile), [], time.monotonic()
        with (
            progress("Symbols", total) as show,
            closing(live_link.send(radar, link, symbols, on_symbol=lambda n: show(n, total))) as frames,
        ):
            for result in map(sense, frames):
                tracks = [track.to_json() for track in result.tracks]
                if jsonl:
                    print_json(result.to_json(), one_line=True)
    seconds, count = time.monotonic() - started_s, radar.counters.frames
    if as_json:
        sent = {"bytes": len(message) * repeat, "symbols": total, "frames": count, "seconds": seconds}
        print_json({"firmware": link.firmware, **sent, "recording": output and str(output), "tracks": tracks})
    elif not jsonl:
        print(f"sent {len(message) * repeat} bytes in {total} symbols, {count} frames and {seconds:.1f} s")
        if tracks:
            print_table(list(tracks[0]), (row.values() for row in tracks), title="\nLast frame's tracks")


def register(app: typer.Typer) -> None:
    app.command()(send)
