"""What `send`, `receive` and `link` share."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mmw_jcr.errors import ConfigError

if TYPE_CHECKING:
    from mmw_jcr.config import Profile
    from mmw_jcr.device import Connection
    from mmw_jcr.link import KitLink

_MAX_MESSAGE_BYTES = 2**22
_LINK_PROFILES = {"AWR2944": "awr2944", "IWR6843": "iwr6843", "AWR1642": "awr1642"}

LinkConfigOption = Annotated[
    str | None,
    typer.Option(
        "--config",
        metavar="CONFIG",
        help="The same at both ends; the board's shipped link profile if absent.",
    ),
]
DelayOnlyOption = Annotated[
    bool,
    typer.Option(
        "--delay-only",
        help="Put data in the delay alone: slower, but it needs no phase. Give it at both ends.",
    ),
]
TextOption = Annotated[str | None, typer.Option("--text", metavar="T", help="The text to send.")]
FileOption = Annotated[Path | None, typer.Option("--file", metavar="FILE", help="A file to send instead.")]
RecordOption = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="DIR", help="Record the samples in this new folder.")
]
NoWireOption = Annotated[
    bool,
    typer.Option("--no-wire", help="Use two free-running kits, with no trigger wire. Give it at both ends."),
]
KeepSensingOption = Annotated[
    bool,
    typer.Option(
        "--keep-sensing",
        help="With no wire: never stop the sender's radar, at a lower rate. Give it at both ends.",
    ),
]


@dataclass(frozen=True)
class LinkChoice:
    """Which link the flags ask for. With none of them, it is the profile's own."""

    delay_only: bool = False
    no_wire: bool = False
    keep_sensing: bool = False

    def __post_init__(self) -> None:
        if self.delay_only and (self.no_wire or self.keep_sensing):
            raise ConfigError("--delay-only is a mode of the link with a trigger wire; leave it out")

    @property
    def free_running(self) -> bool:
        """Whether the flags ask for the link with no trigger wire."""
        return self.no_wire or self.keep_sensing

    def link(self, profile: "Profile", firmware: str | None) -> "KitLink":
        """That link on ``profile``, for a sender that runs ``firmware``."""
        from mmw_jcr.link import kit_link, no_wire_link

        if self.free_running:
            return no_wire_link(profile, firmware, "sensing" if self.keep_sensing else None)
        return kit_link(in_mode(profile, self.delay_only), firmware)


def read_message(text: str | None, file: Path | None) -> bytes:
    if text is not None and file is None:
        return text.encode(errors="surrogateescape")
    if file is None or text is not None:
        raise ConfigError("give either --text or --file")
    with file.open("rb") as stream:
        message = stream.read(_MAX_MESSAGE_BYTES + 1)
    if len(message) > _MAX_MESSAGE_BYTES:
        raise ConfigError(f"{file} is over {_MAX_MESSAGE_BYTES // 2**20} MiB, more than a message holds")
    return message


def in_mode(profile: "Profile", delay_only: bool) -> "Profile":
    """The profile as it is, or with a pilot link in its delay-only mode."""
    from mmw_jcr.link.pilot.fitting import with_mode

    return with_mode(profile, "delay") if delay_only else profile


def link_profile(config: str | None, board: str | None, no_wire: bool = False) -> "Profile":
    """The named profile, or else the board's shipped one for a link with or without a trigger wire."""
    from mmw_jcr.config import get_board, load_profile

    chip = get_board(board).chip if board else ""
    family = _LINK_PROFILES.get(chip.removesuffix("P"), "awr1843")
    return load_profile(config or f"{family}-{'no-wire' if no_wire else 'link'}", board)


def link_for_kit(
    config: str | None,
    board: str | None,
    connection: "Connection",
    sender_firmware: str | None = None,
    *,
    sends: bool,
    choice: LinkChoice | None = None,
) -> tuple["KitLink", "Connection"]:
    """Ask a kit what it is. Gives the link, and the connection with the kit's firmware filled in.

    Unless the profile or ``sender_firmware`` says otherwise, a listener takes the sender to run what it runs.
    """
    from mmw_jcr.pipeline.live_link import identify

    choice = choice or LinkChoice()
    profile = link_profile(config, board, choice.free_running)
    settings = profile.link and (profile.link.pilot or profile.link.burst)
    named = settings.firmware if settings else None
    if connection.firmware is None or not (config or board):
        found = identify(connection)
        connection = replace(connection, firmware=found.firmware)
        profile = profile if config or board else link_profile(None, found.board.name, choice.free_running)
    if sends and named not in (None, connection.firmware):
        raise ConfigError(
            f"{profile.name} is for a sender that runs {named}, not {connection.firmware}; "
            "flash that image, or change the firmware in the profile's link table at both ends"
        )
    return choice.link(profile, sender_firmware or named or connection.firmware), connection


def describe_sender(heard: dict[str, Any]) -> str:
    """One line from a listener's log."""
    if not heard["heard_frames"]:
        return (
            f"no sender was heard in {heard['frames']} frames; check that both ends use one profile, and one "
            "trigger or --no-wire, and that `mmw-jcr plan` allows for their distance and crystals"
        )
    parts = [f"{heard['damaged_packets']} of {heard['packets']} packets damaged"]
    if heard["azimuth_deg"] is not None:
        parts.append(f"sender at {heard['azimuth_deg']:+.1f} degrees")
    parts.append(f"range {heard['range_m']:.2f} m" if heard["range_observable"] else "range not observable")
    if heard["clock_ppm"] is not None:
        parts.append(f"its crystal {heard['clock_ppm']:+.1f} ppm from this one")
    return "; ".join(parts)
