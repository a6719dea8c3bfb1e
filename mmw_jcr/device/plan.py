"""What a capture will do, settled before it starts: the profiles on the wire, the lines, the packet delay."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mmw_jcr.config import Board, ChirpTable, Config, Layout, Profile, load_config, rules
from mmw_jcr.config.boards.catalogue import is_shipped
from mmw_jcr.config.formats.profile_toml import default_layout
from mmw_jcr.device.connection import Connection
from mmw_jcr.device.dca1000.packets import choose_delay_us
from mmw_jcr.device.firmware.dialects import compile_profile, way_out
from mmw_jcr.device.firmware.identity import Identity
from mmw_jcr.device.firmware.lines import Unsupported
from mmw_jcr.device.firmware.platforms import is_on_package
from mmw_jcr.device.firmware.scripts import Script
from mmw_jcr.device.firmware.table import firmwares_for
from mmw_jcr.errors import ConfigError, DeviceError

log = logging.getLogger(__name__)

ConfigSource = str | Path | Config | Profile


@dataclass(frozen=True)
class Plan:
    """A configuration as a live board will stream it."""

    profiles: tuple[Profile, ...]
    own_lines: tuple[str, ...]  # a user's ``.cfg``; empty if the lines are compiled
    file_problems: tuple[str, ...] = ()  # broken rules that show in those lines but not in the profiles
    unnamed_board_file: Path | None = None  # to load again if another board turns out to be plugged in

    @classmethod
    def load(cls, source: ConfigSource, board: str | Board | None, shifter_sign: int) -> "Plan":
        if isinstance(source, Profile):
            return cls((on_the_wire(source, own_lines=False),), ())
        config = (
            source if isinstance(source, Config) else load_config(source, board, shifter_sign=shifter_sign)
        )
        return cls(
            tuple(on_the_wire(one, own_lines=bool(config.cfg_lines)) for one in config.profiles),
            config.cfg_lines,
            tuple(map(str, config.problems)),
            config.path if config is not source and not board else None,
        )

    def check(self, connection: Connection, table: ChirpTable | None = None) -> None:
        """Raise for whatever is known to fail before any hardware is touched."""
        first = self.profiles[0]
        firmwares_for(first.board)
        broken = [str(problem) for one in self.profiles for problem in rules.check(one)]
        if problems := dict.fromkeys([*broken, *self.file_problems]):
            raise ConfigError(f"{first.name} breaks the rules of {first.board.name}: {'; '.join(problems)}")
        if not self.own_lines:
            self._compile(connection, None, table)

    def delay_us(self, connection: Connection) -> float:
        """The packet delay. Raises if the card cannot carry the data rate."""
        cycle_s = sum(profile.frame_period_s for profile in self.profiles)
        rate = sum(profile.frame_bytes for profile in self.profiles) / cycle_s
        return choose_delay_us(rate, connection.packet_delay_us)

    def for_board(self, identity: Identity, shifter_sign: int) -> "Plan":
        """This plan, or the same file's for the board that answered."""
        expected, found = self.profiles[0].board, identity.board
        # Only the AOP builds know their antennas, and the owner of a board file knows them better.
        other_antennas = is_on_package(identity.platform) and expected.based_on != found.name
        same_chip = expected.chip.removesuffix("P") == found.chip.removesuffix("P")
        if same_chip and not (other_antennas and is_shipped(expected)):
            return self
        mismatch = (
            f"the board is {found.name} ({identity}), but {self.profiles[0].name} is for {expected.name}"
        )
        if self.unnamed_board_file is None:
            raise DeviceError(f"{mismatch}; use --board {found.name}, or a configuration for it")
        try:
            plan = Plan.load(self.unnamed_board_file, found, shifter_sign)
        except ConfigError as error:
            raise ConfigError(f"{mismatch}: {error}") from None
        log.info("%s; using it for %s", mismatch, found.name)
        return plan

    def script(
        self, identity: Identity, connection: Connection, table: ChirpTable | None, demo_lines: Sequence[str]
    ) -> Script:
        """The lines for the firmware that answered. Any that a user wrote are checked against it first."""
        image, written = identity.firmware.image, demo_lines or self.own_lines
        if self.own_lines and table is None:
            script = image.adopt(self.own_lines)
        else:
            script = Script(image.for_release(self._compile(connection, identity, table), identity, written))
        try:
            if written:
                image.check_cfg(script, self.profiles, identity)
        except Unsupported as reason:
            first = self.profiles[0]
            raise ConfigError(
                f"{first.name}: {identity} {reason}{way_out(first, identity.firmware)}"
            ) from None
        return script

    def _compile(
        self, connection: Connection, identity: Identity | None, table: ChirpTable | None
    ) -> list[str]:
        if len(self.profiles) > 1:
            raise ConfigError("sub-frames run on a board only from a TI .cfg, sent as it is written")
        firmware, platform = (
            (identity.firmware, identity.platform) if identity else (connection.firmware, None)
        )
        return compile_profile(
            self.profiles[0], firmware, table, shifter_sign=connection.shifter_sign, platform=platform
        )


def on_the_wire(profile: Profile, *, own_lines: bool) -> Profile:
    """The profile with the word order that the card will really send, whatever its file was recorded in."""
    if profile.board.is_low_power:  # the driver's ``adcLogging`` line leaves no choice
        return replace(profile, layout=default_layout(profile.board))
    source = profile.layout if own_lines else default_layout(profile.board)
    chosen = source.model_dump(include={"q_first", "interleaved", "chirps_per_block"})
    return replace(profile, layout=Layout(lanes=firmwares_for(profile.board)[0].image.lanes, **chosen))
