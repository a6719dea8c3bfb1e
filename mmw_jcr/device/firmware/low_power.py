"""What the demos of the low-power xWRL radars share. They have one chirp shape, and no control of single chirps."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from mmw_jcr.config import Profile
from mmw_jcr.config.formats.cfg_low_power import low_power_lines
from mmw_jcr.device.firmware.chirps import Registers
from mmw_jcr.device.firmware.image import ChirpControl, Image
from mmw_jcr.device.firmware.lines import Unsupported, command_name
from mmw_jcr.device.firmware.scripts import Script
from mmw_jcr.device.uart.console import Console, check_line, fits_a_line, sets_ldo_bypass
from mmw_jcr.device.uart.replies import Reply
from mmw_jcr.errors import ConfigError

if TYPE_CHECKING:
    from mmw_jcr.device.firmware.identity import Identity

_CALIBRATION = "compRangeBiasAndRxChanPhase"
_AWAKE = "lowPowerCfg 0"  # a board that sleeps between frames stops listening until it is reset
_SHAPE_THE_SAMPLES = ("channelCfg", "chirpComnCfg", "chirpTimingCfg", "frameCfg", "factoryCalibCfg")
_NOT_FOR_PROCESSING = (*_SHAPE_THE_SAMPLES, "sensorStart", "adcLogging", "lowPowerCfg", "apllFreqShiftEn")


class LowPowerDemo(Image):
    """A demo of the MMWAVE-L-SDK.

    Attributes:
        processing: Settings for the demo's own detection, which runs although we take only the raw samples.
        raw_stream: The line that sends the samples to the DCA1000.
    """

    processing: ClassVar[tuple[str, ...]]
    raw_stream: ClassVar[str]

    control = ChirpControl(
        profiles=1,
        loop_chirps=4,
        phase_period=0,
        has_bpm=False,
        can_mute=False,
        live_commands=(),
        change_s=(0.5, 3.0),
    )
    start_line = "sensorStart 0 0 0 0"
    stop_waits = False
    character_delay_s = 0.001

    @abstractmethod
    def check_frame(self, profile: Profile) -> None:
        """Raise ``Unsupported`` if the demo cannot process or stream the frame."""

    def recognises(self, console: Console, version: Mapping[str, str]) -> bool:
        return True

    def compile(self, profile: Profile, registers: Registers, platform: str | None) -> list[str]:
        plain = Registers.of(profile, None, 1)
        parts = ("enable", "phase", "backoff_db", "offset")
        try:
            lines = low_power_lines(profile)
        except ConfigError as error:
            raise Unsupported(f"cannot send these chirps ({error})") from None
        if not all(np.array_equal(getattr(registers, part), getattr(plain, part)) for part in parts):
            raise Unsupported("has no control of single chirps")
        self._check(profile)
        # A measured calibration can be too long for a line, and steers only the demo's own angles.
        return [*filter(fits_a_line, lines), *self.processing, self.raw_stream, _AWAKE, self.start_line]

    def _check(self, profile: Profile) -> None:
        if not profile.mimo.tx:
            raise Unsupported("cannot turn every TX off; use the largest back-off")
        if profile.trigger == "hardware":
            raise Unsupported("takes only one frame for each start with a hardware trigger")
        self.check_frame(profile)

    def for_release(self, lines: Sequence[str], identity: "Identity", demo_lines: Sequence[str]) -> list[str]:
        theirs = [one for one in self.adopt(demo_lines).lines if command_name(one) not in _NOT_FOR_PROCESSING]
        if not theirs:
            return list(lines)
        ours = [line for line in lines if command_name(line) in _SHAPE_THE_SAMPLES]
        return [*ours, *theirs, self.raw_stream, _AWAKE, self.start_line]

    def adopt(self, cfg_lines: Sequence[str]) -> Script:
        # The driver starts and stops the radar itself. A stop within the file could wipe the antennas' geometry.
        kept = (line for line in cfg_lines if command_name(line) not in ("sensorStart", "sensorStop"))
        script = Script([" ".join(line.split()) for line in kept])
        script.drop(sets_ldo_bypass, "because a wrong value can damage the board")
        script.drop(
            lambda line: command_name(line) == "baudRate", "as the samples do not use the serial port"
        )
        script.drop(lambda line: command_name(line) == _CALIBRATION and not fits_a_line(line), "as too long")
        _insist(script, self.raw_stream, "so that the card gets the samples")
        _insist(script, _AWAKE, "since a sleeping board cannot be stopped")
        script.lines = [*map(_without_output, script.lines), self.start_line]
        for line in script.lines:
            check_line(line)
        return script

    def check_cfg(self, script: Script, profiles: Sequence[Profile], identity: "Identity") -> None:
        self._check(profiles[0])

    def other_forms(self, line: str) -> list[str]:
        """The same setting with the numbers of arguments that other releases take."""
        return []

    def send(self, console: Console, line: str) -> Reply:
        """These demos print ``Done`` even after an error, as when a start has failed."""
        first = reply = _judged(console.ask(line))
        for form in self.other_forms(line):
            if not (reply.code and "Invalid usage" in " ".join(reply.text)):
                break
            reply = _judged(console.ask(form))
        if first.unknown and line == "apllFreqShiftEn 0":  # a release that has no such shift
            return replace(first, code=0)
        return first if reply.code else reply

    def stop(self, console: Console, timeout_s: float | None) -> bool:
        """The answer is the same whether the radar ran or not."""
        return bool(console.ask("sensorStop 0", timeout_s).check())


def _insist(script: Script, wanted: str, reason: str) -> None:
    """End the script with that line, in the place of any other of the same command."""
    script.lines = [line for line in script.lines if line != wanted]
    script.drop(lambda line: command_name(line) == command_name(wanted), f"for {wanted!r}, {reason}")
    script.lines.append(wanted)


def _judged(reply: Reply) -> Reply:
    failed = any("Error" in row or "Exception:" in row for row in reply.text if not row.startswith("Warning"))
    return replace(reply, code=-1) if failed and not reply.code else reply


def _without_output(line: str) -> str:
    """Turn the point cloud off. On the xWRL6432 its packets would share the port with the replies."""
    name, *flags = line.split()
    return name + " 0" * len(flags) if name == "guiMonitor" else line
