"""`mmw-jcr demo`."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import typer

from mmw_jcr.cli.options import JsonOption, SeedOption
from mmw_jcr.cli.output import print_json, print_table, printable, progress
from mmw_jcr.errors import ConfigError

log = logging.getLogger(__name__)


def demo(
    text: Annotated[str | None, typer.Option(help="The message to send.")] = None,
    seed: SeedOption = 0,
    picture: Annotated[Path, typer.Option("-o", "--picture", help="Where to save the picture.")] = Path(
        "mmw-jcr-demo.png"
    ),
    window: Annotated[
        bool | None, typer.Option(help="Then open the live window; if absent, at a terminal with a display.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Three simulated cars: one sends a message and tracks the others, and one decodes it."""
    from mmw_jcr import gui
    from mmw_jcr.studies.demo import MESSAGE, draw_demo, run_demo

    if picture.suffix.lower() not in (".png", ".pdf", ".svg") or not picture.parent.is_dir():
        raise ConfigError(
            f"cannot save the picture as {picture}; name a .png, .pdf or .svg in a folder that exists"
        )
    text = MESSAGE if text is None else text
    with progress("demo") as report:
        run = run_demo(text.encode(errors="surrogateescape"), seed, report)
    received = None if run.received is None else run.received.decode(errors="surrogateescape")
    if as_json:
        figures = {
            "sent": text,
            "received": received,
            "symbols": run.symbols,
            "symbol_errors": run.symbol_errors,
        }
        print_json({**figures, "tracks": run.tracks("active"), "passive_tracks": run.tracks("passive")})
    else:
        print(f"Sent:     {printable(text)}")
        print(f"Received: {'nothing' if received is None else printable(received)}")
        print(f"{run.symbols} symbols of {run.plan.bits()} bits, {run.symbol_errors} errors\n")
        keys = ("x_m", "y_m", "vx_mps", "vy_mps")
        rows = [
            (
                f"{role} car",
                track["id"],
                truth["name"],
                *(f"{track[key]:7.3f} ({truth[key]:.3f})" for key in keys),
            )
            for role in ("active", "passive")
            for track in run.tracks(role)
            if (truth := track["truth"] or {"name": "nothing", **dict.fromkeys(keys, float("nan"))})
        ]
        print_table(("seen by", "track", "follows", *(f"{key} (truth)" for key in keys)), rows)
    try:
        draw_demo(run, picture)
        log.info("saved %s", picture)
    except OSError as error:
        log.warning("cannot save %s: %s", picture, error.strerror)
    if window or (window is None and not as_json and sys.stdout.isatty() and gui.can_open_window()):
        log.info("opening the window; close it to finish")
        gui.show_demo(text, seed=seed)


def register(app: typer.Typer) -> None:
    app.command()(demo)
