"""What all the firmware images share: reading a line, and the commands that store RF settings."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

from mmw_jcr.emulator.chips import LANES
from mmw_jcr.emulator.front_end import Refusal, check_data_path, check_ramp, loop_of, require
from mmw_jcr.emulator.settings import ChipSettings, ChirpRegisters, RampRegisters, Words, atoi
from mmw_jcr.emulator.transmission import Silicon, Transmission

log = logging.getLogger(__name__)

PROMPT = "mmwDemo:/>"
MAX_TOKENS = 40

Handler = Callable[[Words], list[str] | None]
"""Takes a command's arguments, and gives the lines to print before ``Done``."""


class Radio(Protocol):
    """The part of a board that chirps."""

    sending: tuple[Transmission, ...]

    def start(self, sending: tuple[Transmission, ...], *, lvds: bool) -> None: ...

    @property
    def framing(self) -> bool:
        """Whether the front end is within a frame, or waits for the pulse that begins one."""

    def stop(self, *, wait: bool) -> None:
        """End after the frame in progress. Without ``wait``, the LVDS stream is cut at once."""


class Assertion(Exception):
    """The firmware prints this, if anything, and hangs."""


class Reboot(Exception):
    """The firmware restarts itself."""


class EmulatedFirmware(ABC):
    """One image, from its boot until the next reset. It answers lines and starts the radio."""

    devices: tuple[str, ...]  # the chips that run it, as ``Chip.device`` names them
    baud = 115_200
    newline = "\n\r"
    after_echo = ""  # what follows the echo of a whole line
    line_bytes = 255
    lanes = LANES
    changes_baud = False
    sdk_version = "03.05.00.04"
    type_ahead = False
    stop_waits = True  # ``sensorStop`` answers only when the frame in progress has ended

    def __init__(self, silicon: Silicon, radio: Radio) -> None:
        self.silicon, self.chip, self.radio = silicon, silicon.chip, radio
        self.settings = ChipSettings()
        self.buffers: dict[int, tuple[int, ...]] = {}  # sub-frame -> the rest of ``adcbufCfg``
        self.streams: dict[int, tuple[int, ...]] = {}  # sub-frame -> the rest of ``lvdsStreamCfg``
        self.started = False
        # Each command's allowed argument counts (none for any) and handler.
        self.commands: dict[str, tuple[tuple[int, ...], Handler]] = {
            "help": ((), lambda words: [f"{name}: <arguments>" for name in self.commands]),
            "version": ((), lambda words: self.version()),
            "flushCfg": ((), self.flush),
            "dfeDataOutputMode": ((1,), self.output_mode),
            "channelCfg": ((3,), self.channels),
            "adcCfg": ((2,), self.adc),
            "lowPower": ((2,), self.low_power),
            "adcbufCfg": ((5,), lambda words: self.each_subframe(self.buffers, words)),
            "lvdsStreamCfg": ((4,), self.stream),
            "profileCfg": ((14,), self.profile),
            "chirpCfg": ((8,), self.chirp),
            "frameCfg": ((7,), self.frame),
            "advFrameCfg": ((5,), self.advanced_frame),
            "subFrameCfg": ((10,), self.subframe),
            "sensorStart": ((0, 1), self.start),
            "sensorStop": ((), self.stop),
        }

    @property
    def platform(self) -> str:
        return self.chip.platform

    def banner(self) -> str:
        build = {"xWR18xx_AOP": "xWR18xx", "xWR68xx_AOP": "xWR64xx"}.get(self.platform, self.platform)
        rows = ("*" * 42, f"{build} MMW Demo {self.sdk_version}", "*" * 42)
        return "".join(row + self.newline for row in rows) + PROMPT

    def answer(self, line: str) -> str:
        """All that is printed after a line's echo."""
        words = [word for word in line.split(" ") if word][:MAX_TOKENS]
        if line.startswith("%"):
            rows = ["Skipped"]
        elif not words:
            rows = []
        elif words[0] not in self.commands:
            rows = [self.unknown(words[0])]
        else:
            try:
                rows = [*(self.run(words[0], words[1:]) or ()), "Done"]
            except Refusal as refusal:
                rows = self.refused(refusal)
        return "".join(row + self.ending(row) for row in rows) + PROMPT

    def ending(self, row: str) -> str:
        return self.newline

    def run(self, name: str, words: Words) -> list[str] | None:
        counts, handler = self.commands[name]
        if counts and len(words) not in counts:
            raise Refusal(-51, "Error: Invalid usage of the CLI command")
        return handler(words)

    def unknown(self, name: str) -> str:
        return f"'{name}' is not recognized as a CLI command"

    def refused(self, refusal: Refusal) -> list[str]:
        return [*refusal.said, "Error -1"]

    @abstractmethod
    def start(self, words: Words) -> list[str] | None: ...

    @abstractmethod
    def stop(self, words: Words) -> list[str] | None: ...

    def version(self) -> list[str]:
        rows = {
            "Platform": self.platform,
            "mmWave SDK Version": self.sdk_version,
            "Device Info": f"{self.chip.device} non-secure ES 02.00",
            "RF F/W Version": "02.00.00.01.17.10.05",
            "RF F/W Patch": "01.02.06.11.20.06.02",
            "mmWaveLink Version": "01.02.06.03",
            "Lot number": "0",
            "Wafer number": "0",
            "Die coordinates in wafer": "X = 0, Y = 0",
        }
        return [f"{label:<24}: {value}" for label, value in rows.items()]

    def flush(self, words: Words) -> None:
        self.settings = ChipSettings()

    def output_mode(self, words: Words) -> None:
        require(1 <= atoi(words[0]) <= (5 if self.chip.is_awr2944 else 3), -52)
        self.settings.mode = atoi(words[0])

    def channels(self, words: Words) -> None:
        self.settings.channels = atoi(words[0]), atoi(words[1])

    def adc(self, words: Words) -> None:
        self.settings.adc = atoi(words[0]), atoi(words[1])

    def low_power(self, words: Words) -> None:
        self.settings.low_power = atoi(words[1])

    def stream(self, words: Words) -> None:
        self.each_subframe(self.streams, words)

    def each_subframe(self, store: dict[int, tuple[int, ...]], words: Words) -> None:
        store.update(dict.fromkeys(self.subframes(words[0]), tuple(map(atoi, words[1:]))))

    def subframes(self, word: str) -> range:
        if not -1 <= (index := atoi(word)) <= 3:
            raise Refusal(-52, "Error: Subframe number is invalid")
        return range(4) if index == -1 else range(index, index + 1)

    def need_mode(self, modes: tuple[int, ...], name: str) -> None:
        if self.settings.mode not in modes:
            raise Refusal(-52, f"Error: Configuration is valid only if the DFE Output Mode is {name}")

    def profile(self, words: Words) -> None:
        self.need_mode((1, 3, 4, 5), "Frame or Advanced Frame")
        require(0 <= atoi(words[0]) <= 3, -52)
        self.add_ramp(atoi(words[0]), RampRegisters.read(words, self.chip))

    def add_ramp(self, number: int, ramp: RampRegisters) -> None:
        self.settings.ramps[number] = ramp

    def chirp(self, words: Words) -> None:
        self.need_mode((1, 3), "Chirp")
        first, last = atoi(words[0]), atoi(words[1])
        require(0 <= first <= last <= 511, -52)
        self.add_entries(range(first, last + 1), ChirpRegisters.read(words[2:], self.chip))

    def add_entries(self, chirps: range, entry: ChirpRegisters) -> None:
        require(entry.profile in self.settings.ramps, 63)
        self.settings.entries.update(dict.fromkeys(chirps, entry))

    def frame(self, words: Words) -> None:
        self.need_mode((1, 4), "Chirp")
        self.settings.set_frame(words)

    def advanced_frame(self, words: Words) -> None:
        self.need_mode((3, 5), "Advanced Frame")
        require(1 <= atoi(words[0]) <= 4, -52)
        self.settings.set_advanced_frame(words)

    def subframe(self, words: Words) -> None:
        self.need_mode((3, 5), "Advanced Frame")
        require(0 <= atoi(words[0]) <= 3 and atoi(words[7]) == 1, -52)
        self.settings.set_subframe(words)

    def check_channels(self) -> None:
        (rx, tx), (width, sampling) = self.settings.channels, self.settings.adc
        require(0 < rx < 16 and 0 <= tx < 2**self.chip.tx, -52)
        require(width == 2 and sampling in ((0,) if self.chip.is_awr2944 else (1, 2)), -52)

    def loop(self, subframe: int) -> tuple[list[ChirpRegisters], int]:
        require(subframe in self.settings.bursts, 75)
        return loop_of(self.settings.bursts[subframe], subframe, self.settings, self.chip)

    def build(self) -> tuple[Transmission, ...]:
        """Check everything as the front end and the data path do, and say what would be sent."""
        settings, sending = self.settings, []
        self.check_channels()
        for ramp in settings.ramps.values():
            check_ramp(ramp, settings, self.chip)
        for subframe in range(settings.subframes):
            entries, loops = self.loop(subframe)
            ramps = [settings.ramps[entry.profile] for entry in entries]
            require(all(ramp.slope >= 0 for ramp in ramps), -57)
            if self.streams.get(subframe, (0, 0))[1]:
                check_data_path(ramps, settings, self.chip)
            real, *buffer = self.buffers.get(subframe, (int(self.chip.is_awr2944), 1, 1, 1))
            require(real == (settings.adc[1] == 0), -57)
            require(buffer[2] >= 0 and len(entries) * loops % (buffer[2] or 1) == 0, -57)
            period = settings.bursts[subframe].period
            sending.append(self.silicon.transmission(settings, entries, loops, period, buffer))
        return tuple(sending)

    def begin(self, sending: tuple[Transmission, ...]) -> None:
        header, content, _ = self.streams.get(0, (0, 0, 0))
        if content and (header or content != 1):
            log.warning("the emulator streams bare ADC samples, without LVDS headers or chirp quality data")
        self.radio.start(sending, lvds=content != 0)
        self.started = True

    def end(self) -> None:
        self.radio.stop(wait=self.stop_waits)
        self.started = False
