"""``mmw-jcr capture``: record from a kit."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmw_jcr.cli.live_options import DemoCfgOption, demo_lines, terminate_like_ctrl_c, with_connection
from mmw_jcr.cli.options import BoardOption, ConfigOption, JsonOption
from mmw_jcr.cli.output import print_json, printable, progress

if TYPE_CHECKING:
    from mmw_jcr.device import Connection


@with_connection
def capture(
    connection: "Connection",
    config: ConfigOption,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="A new recording folder.")],
    board: BoardOption = None,
    frames: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Stop after this many; otherwise at Ctrl-C.")
    ] = None,
    demo_cfg: DemoCfgOption = None,
    as_json: JsonOption = False,
) -> None:
    """Configure a board and a DCA1000, and record their samples."""
    import logging
    from dataclasses import asdict

    from mmw_jcr.device import LiveRadar
    from mmw_jcr.errors import DeviceError
    from mmw_jcr.recording.writer import RecordingWriter, require_unused

    log = logging.getLogger(__name__)
    require_unused(output)
    radar = LiveRadar(config, connection, board=board, frames=frames, demo_lines=demo_lines(demo_cfg))
    try:
        with terminate_like_ctrl_c(), radar:
            log.info("found %s; packet delay %g us", radar.identity, radar.packet_delay_us)
            radar.record(RecordingWriter(output, radar.profiles, role=radar.role, cfg_lines=radar.cfg_lines))
            arriving = iter(radar)
            with progress("Recording", radar.frame_count) as show:
                for frame in arriving:
                    show(frame.index + 1, radar.frame_count)
    except KeyboardInterrupt:  # the usual end of an endless capture
        if not radar.counters.recorded_frames:
            raise
    except DeviceError as error:
        if count := radar.counters.recorded_frames:
            raise DeviceError(f"{error}. The {count} frames before that are in {output}") from None
        raise

    counters = radar.counters
    if counters.damaged_frames:
        log.warning(
            "%d frames lost %d bytes in all, which are zero-filled and flagged; "
            "`mmw-jcr doctor` checks the receive buffer",
            counters.damaged_frames,
            counters.lost_bytes,
        )
    if counters.restarts:
        log.warning("the card's byte count restarted %d times, so the frames have gaps", counters.restarts)
    if as_json:
        kit = {"board": radar.profile.board.name, "firmware": radar.identity.firmware}
        print_json({"recording": str(output), **kit, **asdict(counters)})
    else:
        print(printable(f"{output}: {counters.recorded_frames} frames, {counters.damaged_frames} damaged"))


def register(app: typer.Typer) -> None:
    app.command()(capture)
