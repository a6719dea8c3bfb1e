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
    from mmw_jcr.recording.writers.output import protect, replacing

    write = _WRITERS.get(output.suffix.lower())
    if write is None:
        raise ConfigError(f"cannot tell what to write to {output}; end its name with {' or '.join(_WRITERS)}")
    loaded = load_config(config, board)
    protect(output, [loaded.path, board])
    if output.exists() and not force:
        raise ConfigError(f"{output} exists; name another file, or replace it with --force")
    text = write(loaded, firmware)
    for problem in (problem for profile in loaded.profiles for problem in check(profile)):
        log.warning("a board will not run this: %s", problem)
    with replacing(output) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")
    log.info("wrote %s", output)


def _toml(config: "Config", firmware: str | None) -> str:
    from mmw_jcr.config.formats.profile_toml import to_toml
    from mmw_jcr.errors import ConfigError

    if firmware:
        raise ConfigError("--firmware applies to a .cfg; a TOML profile serves every firmware")
    if config.extra_data:
        log.warning("%s; a TOML profile streams samples alone", config.extra_data)
    if config.unstreamed:
        log.warning("a TOML profile streams every sub-frame; read this file's captures with the .cfg")
    note = "# The board is a guess. Angles depend on it.\n" if config.board_guessed else ""
    return note + to_toml(config.profiles, config.stated)


def _cfg(config: "Config", firmware: str | None) -> str:
    from mmw_jcr.config.boards.catalogue import board_comment, is_shipped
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
        lines = _with_antennas(lines, config)
    if profile.link or profile.beacon_period or profile.mixer_override:
        log.warning("a .cfg cannot hold beacons, the mixer or the link; they are left out")
    geometry = {line for line in config.cfg_lines if line.startswith("antGeometry")}
    if not is_shipped(profile.board) and not geometry.intersection(lines):
        log.warning("a .cfg cannot hold the board %s; give its file as --board there too", profile.board.name)
    return "".join(f"{line}\n" for line in (board_comment(profile.board), *note, *lines))


def _with_antennas(lines: list[str], config: "Config") -> list[str]:
    """The lines with the profile's signs and calibration, and with the source's own ``antGeometryCfg``."""
    from mmw_jcr.config.formats.cfg_antennas import CALIBRATION_COMMAND, calibration_line

    profile, kept = config.profiles[0], []
    own = {line.split()[0]: line for line in config.cfg_lines}
    for line in lines:
        name, *words = line.split() or [""]
        if name == CALIBRATION_COMMAND and profile.calibration:
            kept.append(calibration_line(profile, len(words) // (2 * len(profile.board.rx_signs))))
        else:
            kept.append(own.get(name, line) if name == "antGeometryCfg" else line)
    if profile.calibration and not any(line.startswith(CALIBRATION_COMMAND) for line in kept):
        log.warning(
            "this firmware has no line for the calibration, which is left out; a TOML profile holds it"
        )
    return kept


_WRITERS = {".toml": _toml, ".cfg": _cfg}


def register(app: typer.Typer) -> None:
    app.command()(convert)
