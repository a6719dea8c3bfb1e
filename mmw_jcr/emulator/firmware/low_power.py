"""The demos of the low-power xWRL radars, from MMWAVE-L-SDK 5 and 6."""

import logging
import re
from abc import abstractmethod
from dataclasses import replace

from mmw_jcr.config import Layout
from mmw_jcr.emulator.firmware.base import PROMPT, Assertion, EmulatedFirmware, Radio, Reboot
from mmw_jcr.emulator.front_end import Refusal, require
from mmw_jcr.emulator.low_power_front_end import RF_COMMANDS, antennas, fits_the_xwrl6844_demo, transmission
from mmw_jcr.emulator.settings import Words, atoi
from mmw_jcr.emulator.transmission import Silicon, Transmission
from mmw_jcr.errors import ConfigError

log = logging.getLogger(__name__)

_STORED = {"factoryCalibCfg": 5, "lowPowerCfg": 1, "aoaFovCfg": 4, "clutterRemoval": 1}
_PRESENCE_AND_TRACKING = (  # taken with any arguments
    "antGeometryCfg mpdBoundaryBox mpdBoundaryArc sensorPosition minorStateCfg majorStateCfg clusterCfg "
    "boundaryBox staticBoundaryBox presenceBoundaryBox gatingParam stateParam allocationParam maxAcceleration "
    "trackingCfg microDopplerCfg classifierCfg rangeSNRCompensation profileSwitchCfg adcDataSource "
    "measureRangeBiasAndRxChanPhase"
)


class _LowPower(EmulatedFirmware):
    """Commands only store their values. A start checks them, and ends in ``Done`` even if it fails."""

    newline = "\r\n"
    after_echo = "\n"
    last_version_row = ""

    def __init__(self, silicon: Silicon, radio: Radio, own: dict[str, tuple[int, ...]]) -> None:
        super().__init__(silicon, radio)
        self.stored: dict[str, Words] = {}
        counts = {name: (count,) for name, count in (RF_COMMANDS | _STORED).items()} | own
        counts["compRangeBiasAndRxChanPhase"] = (1 + 2 * self.chip.tx * self.chip.rx,)
        self.commands = {name: self.commands[name] for name in ("help", "version")}
        self.commands |= {name: (allowed, lambda words: None) for name, allowed in counts.items()}
        self.commands |= {"sensorStart": ((4,), self.start), "sensorStop": ((1,), self.stop)}

    def banner(self) -> str:
        rows = ("*" * 42, f"x{self.platform[1:8]} MMW Demo {self.sdk_version}", "*" * 42)
        return "".join(row + self.newline for row in rows) + "\n" + PROMPT

    def answer(self, line: str) -> str:
        said = super().answer("%" if "%" in line[:2] else line).removesuffix(PROMPT) + "\n" + PROMPT
        if self.started and atoi(self.stored.get("lowPowerCfg", "0")[0]):
            raise Assertion(said.rstrip())  # asleep between frames, it no longer listens
        return said

    def ending(self, row: str) -> str:
        return "\n" if row.startswith(("Error:", "Skipped")) else self.newline

    def run(self, name: str, words: Words) -> list[str] | None:
        said = super().run(name, words)
        self.stored[name] = words
        return said

    def version(self) -> list[str]:
        parts = ("RFS Firmware Version", "FECSS Lib Version", "mmWaveLink Version", "RFS Patch Version")
        rows = {"Platform": self.platform, **dict.fromkeys(parts, "01.00.00.00")}
        rows["mmWave SDK Version"] = self.sdk_version
        return [*(f"{label:<24}: {value}" for label, value in rows.items()), self.last_version_row]

    def start(self, words: Words) -> list[str] | None:
        if self.started and self.radio.sending:
            self.end()
        try:
            if atoi(words[0]):
                raise Refusal(-1, "Error: the emulator has only the trigger mode 0")
            sending, streams = self.prepare()
        except Refusal as refusal:
            return list(refusal.said)
        except ConfigError as error:
            return [f"Error: the emulator cannot make this frame: {error}"]
        self.radio.start((sending,), lvds=streams and atoi(self.stored.get("adcLogging", "0")[0]) == 1)
        self.started = True
        return None

    @abstractmethod
    def prepare(self) -> tuple[Transmission, bool]:
        """What a start would send, and whether any samples would come of it."""

    def stop(self, words: Words) -> None:
        self.end()

    def logging_mode(self, words: Words) -> None:
        if atoi(words[0]) == 2:
            raise Refusal(-1, "Error: SPI ADC Streaming is not enabled")


class Lsdk5(_LowPower):
    devices = ("IWRL6432", "IWRL1432")
    sdk_version, last_version_row = "05.05.03.00", "Presence_Demo"
    lanes = 4
    changes_baud = True

    def __init__(self, silicon: Silicon, radio: Radio) -> None:
        own = {"guiMonitor": (11, 12), "sigProcChainCfg": (8, 9), "cfarCfg": (12,), "rangeSelCfg": (2,)}
        super().__init__(silicon, radio, own | dict.fromkeys(_PRESENCE_AND_TRACKING.split(), ()))
        self._has_run = False
        self.commands |= {
            "adcLogging": ((1, 2, 3, 4, 5), self.logging_mode),
            "baudRate": ((1,), self.change_baud),
            "factoryCalibCfg": ((5,), self.calibration),
            "sensorWarmRst": ((), self.reboot),
        }

    def change_baud(self, words: Words) -> None:
        """The port is opened anew before the answer, which so comes at the new speed."""
        require(atoi(words[0]) > 0)
        self.baud = atoi(words[0])

    def calibration(self, words: Words) -> None:
        offset = re.match(r"(0[xX])?[0-9a-fA-F]+", words[4])
        if not offset or int(offset[0], 16) < 0x100000:
            raise Assertion("")
        require(30 <= atoi(words[2]) <= 40 and 0 <= atoi(words[3]) <= 26)

    def reboot(self, words: Words) -> None:
        raise Reboot

    def prepare(self) -> tuple[Transmission, bool]:
        options = [atoi(word) for word in self.stored.get("adcLogging", ())[1:]]
        side_band, swizzle, scrambler, *_ = [*options, 0, 0, 0] if options else (0, 2, 0)
        if side_band or scrambler:
            log.warning("the emulator streams bare samples, with no side band and no scrambler")
        layout = Layout(lanes=4, interleaved=True, rdif=True).model_copy(update={"rdif_swizzle": swizzle % 4})
        sending = transmission(self.stored, self.silicon, layout)
        first, self._has_run = not self._has_run, True
        return sending, first and sending.profile.samples % 4 == 0


class Lsdk6(_LowPower):
    devices = ("AWRL6844",)
    sdk_version, last_version_row = "06.01.03.04", "MMWAVE DEMO for xwrL688x"
    line_bytes = 2047

    def __init__(self, silicon: Silicon, radio: Radio) -> None:
        own = {"guiMonitor": 6, "cfarProcCfg": 8, "cfarFovCfg": 3, "aoaProcCfg": 2, "gpAdcMeasConfig": 2}
        own |= {"apllFreqShiftEn": 1, "adcDataDitherCfg": 1, "runtimeCalibCfg": 1, "adcDataSource": 2}
        own |= {"measureRangeBiasAndRxChanPhase": 3}
        super().__init__(silicon, radio, {name: (count,) for name, count in own.items()})
        self._geometry: set[str] = set()
        self._has_board_table = True
        self.commands |= {
            "adcLogging": ((1,), self.logging_mode),
            "antGeometryBoard": ((1,), self.named_geometry),
            "antGeometryTX": ((16,), lambda words: self.define("TX")),
            "antGeometryRX": ((16,), lambda words: self.define("RX")),
            "antGeometryDist": ((2,), lambda words: self.define("pitch")),
            "frameCfg": ((6,), self.frame),
        }

    def define(self, *parts: str) -> None:
        if self._geometry.intersection(parts):
            raise Refusal(-1, "Error: Antenna geometry is already defined")
        self._geometry.update(parts)

    def named_geometry(self, words: Words) -> None:
        """Parsing the built-in lines destroys them."""
        intact, self._has_board_table = self._has_board_table, False
        require(intact and words[0] == "xWRL6844EVM")
        self.define("TX", "RX", "pitch")

    def frame(self, words: Words) -> None:
        _, tx = antennas(self.stored.get("channelCfg", ("0", "0")), self.chip.rx)
        require(tx and atoi(words[0]) * atoi(words[3]) % len(tx) == 0)

    def stop(self, words: Words) -> None:
        self._geometry.clear()
        self.end()

    def prepare(self) -> tuple[Transmission, bool]:
        if len(self._geometry) < 3:
            raise Refusal(-1, "Error: Antenna geometry is not fully defined")
        sending = transmission(self.stored, self.silicon, Layout())
        profile = sending.profile
        lone_tdm = len(profile.mimo.tx) == 1 and atoi(self.stored["chirpComnCfg"][4]) == 1
        if lone_tdm or not fits_the_xwrl6844_demo(profile):
            log.warning("the emulated demo hangs, as it cannot process this frame")
            raise Assertion("")
        if profile.chirp_period_s < 19.09e-6:  # a few frames, and then silence
            return replace(sending, profile=replace(profile, frames=2)), True
        return sending, True
