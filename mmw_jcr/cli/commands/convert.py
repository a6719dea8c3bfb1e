"""`mmw-jcr convert`: any configuration as a TOML profile or a TI .cfg."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmw_jcr.cli.options import BoardOption, ConfigArgument

if TYPE_CHECKING:
    from mmw_jcr.config import Config

log = logging.getLogger(__name__)


def convert(
    config: ConfigArgument,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="A .toml or a .cfg file.")],
    board: BoardOption = None,
    firmware: Annotated[
        str | None,
        typer.Option(
            "--firmware", metavar="F", help="For a .cfg: sdk3, studio, tdm or ddm; one that fits if absent."
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the output file if it exists.")] = False,
) -> None:
    """Write a configuration as a TOML profile, or as a .cfg that streams raw samples."""
    from mmw_jcr.config import check, load_config
    from mmw_jcr.errors import ConfigError
    from mmw_jcr.recording.writers.export import protect, replacing

    kind = output.suffix.lower()
    if kind not in (".toml", ".cfg"):
        raise ConfigError(f"cannot tell what to write to {output}; end its name with .toml or .cfg")
    if firmware and kind == ".toml":
        raise ConfigError("--firmware applies to a .cfg; a TOML profile serves every firmware")
    loaded = load_config(config, board)
    protect(output, [loaded.path])
    if output.exists() and not force:
        raise ConfigError(f"{output} exists; name another file, or replace it with --force")
    text = _toml(loaded) if kind == ".toml" else _cfg(loaded, firmware)
    for problem in (problem for profile in loaded.profiles for problem in check(profile)):
        log.warning("a board will not run this: %s", problem)
    with replacing(output) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")
    log.info("wrote %s", output)


def _toml(config: "Config") -> str:
    from mmw_jcr.config.formats.profile_toml import to_toml

    if config.extra_data:
        log.warning("%s; a TOML profile streams samples alone", config.extra_data)
    if config.unstreamed:
        log.warning("a TOML profile streams every sub-frame; read this file's captures with the .cfg")
    note = "# The board is a guess. Angles depend on it.\n" if config.board_guessed else ""
    return note + to_toml(config.profiles, config.stated)


def _cfg(config: "Config", firmware: str | None) -> str:
    from mmw_jcr.device import compile_profile, describe_profile
    from mmw_jcr.errors import ConfigError

    profile, note = config.profiles[0], []
    if config.profiles[1:]:
        if not config.cfg_lines or firmware:
            raise ConfigError("sub-frames cannot be compiled into a .cfg; write them as TOML")
        lines = list(config.cfg_lines)
    else:
        try:
            lines = compile_profile(profile, firmware)
        except ConfigError as reason:
            if firmware:
                raise
            lines, note = (
                describe_profile(profile),
                ["% This describes a capture; no stock firmware runs it."],
            )
            log.warning("%s. The file only describes the settings", reason)
    if profile.link or profile.beacon_period or profile.mixer_override:
        log.warning("a .cfg has no place for beacons, the mixer or the link; they are left out")
    return "".join(f"{line}\n" for line in (f"% Board: {profile.board.name}", *note, *lines))


def register(app: typer.Typer) -> None:
    app.command()(convert)
