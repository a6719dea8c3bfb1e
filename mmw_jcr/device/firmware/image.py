"""What the driver must know about a firmware image."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from mmw_jcr.config import Board, Profile
from mmw_jcr.device.firmware.chirps import Registers
from mmw_jcr.device.firmware.lines import command_name
from mmw_jcr.device.firmware.scripts import Script, as_written
from mmw_jcr.device.uart.console import Console
from mmw_jcr.device.uart.replies import Reply

if TYPE_CHECKING:
    from mmw_jcr.device.firmware.identity import Identity


@dataclass(frozen=True)
class ChirpControl:
    """How far a firmware lets the chirps of one frame differ, and how it changes from one table to the next.

    Attributes:
        profiles: How many ``profileCfg`` one frame can use. Back-off belongs to a profile.
        loop_chirps: The longest loop of ``chirpCfg`` entries. Each has its own TX and start frequency.
        phase_period: The longest period, in chirps, of a phase sequence that uses the 6-bit shifter.
            It is 0 where the shifter keeps one value for the whole frame.
        has_bpm: Whether any chirp of a loop can invert a TX (binary phase modulation).
        can_mute: Whether a chirp can have every TX off, as a receive-only radar needs.
        live_commands: The commands that take effect while the radar runs. Others need a restart.
        change_s: The least and the most time that a change of table should take. These are estimates
            that no board has confirmed.
    """

    profiles: int
    loop_chirps: int
    phase_period: int
    has_bpm: bool
    can_mute: bool
    live_commands: tuple[str, ...]
    change_s: tuple[float, float]

    def phase_steps(self, board: Board) -> int:
        """How many phases one chirp can have against another on ``board``: 64, 2 or 1."""
        if self.phase_period and board.phase_steps == 64:
            return 64
        return 2 if self.has_bpm else 1


class Image(ABC):
    """One firmware image. It keeps no state, so a single object serves every board that runs it.

    Attributes:
        label: Its name in a sentence, such as "the SDK 3 demo".
        chips: The values of ``Board.chip`` on which it streams raw samples.
        platforms: For each ``Platform`` that its ``version`` command can print, the usual board's name.
        baud: The speed of its command port after a boot.
        other_bauds: Speeds at which another program may have left that port.
        character_delay_s: The least pause after each character that it is sent.
        control: What it can send.
        start_line: The line that starts the radar.
        reset_line: A line that restarts the firmware, if it has one.
        lanes: The card's lanes on which it streams.
        word_bits: The width of the words on those lanes.
        stop_waits: Whether its stop command answers only after the frame in progress. If it does not wait,
            it cuts that frame's samples short.
        fixed_until_reset: The commands whose values can change only after a reset.
        once_per_boot: The commands that it must get only once between two resets.
    """

    label: ClassVar[str]
    chips: ClassVar[tuple[str, ...]]
    platforms: ClassVar[Mapping[str, str]]
    baud: ClassVar[int] = 115_200
    other_bauds: ClassVar[tuple[int, ...]] = ()
    character_delay_s: ClassVar[float] = 0.0
    control: ClassVar[ChirpControl]
    start_line: ClassVar[str] = "sensorStart"
    reset_line: ClassVar[str | None] = None
    lanes: ClassVar[int] = 2
    word_bits: ClassVar[int] = 16
    stop_waits: ClassVar[bool] = True
    fixed_until_reset: ClassVar[tuple[str, ...]] = ("channelCfg", "adcCfg", "lowPower")
    once_per_boot: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def recognises(self, console: Console, version: Mapping[str, str]) -> bool:
        """Whether a board that reports one of ``platforms`` runs this image.

        Args:
            console: The open command port, for harmless questions.
            version: The board's answer to ``version``, as label and value.
        """

    @abstractmethod
    def compile(self, profile: Profile, registers: Registers, platform: str | None) -> list[str]:
        """Every line that makes the board send those chirps and stream their samples. The last starts it.

        Args:
            profile: The ramp, the sampling and the frame.
            registers: Each chirp's TX, phases, back-offs and start frequency.
            platform: The build that runs, as ``version`` names it, or None for the board's usual one.

        Raises:
            Unsupported: The image cannot send the chirps, or they break one of its limits.
        """

    def is_made_for(self, profile: Profile) -> bool:
        """Whether to try this image before the board's others when the user names none."""
        return False

    def for_release(self, lines: Sequence[str], identity: "Identity", demo_lines: Sequence[str]) -> list[str]:
        """Compiled ``lines`` for the release on the board. ``demo_lines`` replace the detection settings."""
        return list(lines)

    def adopt(self, cfg_lines: Sequence[str]) -> Script:
        """A user's own lines, with raw streaming on and ``start_line`` last."""
        return Script(as_written(cfg_lines))

    @abstractmethod
    def check_cfg(self, script: Script, profiles: Sequence[Profile], identity: "Identity") -> None:
        """Check a user's own lines before they are sent, and mend what does not affect the samples.

        Args:
            script: The lines, which are changed in place. Each change gets a note.
            profiles: What the lines describe, for each sub-frame.
            identity: The build and the release on the board.

        Raises:
            Unsupported: The lines would be refused, or would hang the board.
        """

    def commands(self, console: Console) -> frozenset[str]:
        """The commands that the running build lists. The set is empty if it cannot be asked."""
        return frozenset()

    def is_fresh(self, console: Console) -> bool:
        """Whether the board can confirm that it has not been started since its last boot."""
        return False

    def needs_reset(self, before: Sequence[str], after: Sequence[str], identity: "Identity") -> bool:
        """Whether a board that has been sent the lines ``before`` must be reset to take those ``after``."""
        old, new = (
            {
                command_name(line): line.split()
                for line in lines
                if command_name(line) in self.fixed_until_reset
            }
            for lines in (before, after)
        )
        return old != new

    def caution(self, identity: "Identity") -> str | None:
        """What the owner of that release should know, or None."""
        return None

    def send(self, console: Console, line: str) -> Reply:
        """Send one line of a configuration, and return the reply unchecked."""
        return console.ask(line)

    def stop(self, console: Console, timeout_s: float | None) -> bool:
        """Stop the radar, and return whether it was running. ``timeout_s`` replaces the console's own."""
        return not any("Ignored" in row for row in console.ask("sensorStop", timeout_s).check().text)
