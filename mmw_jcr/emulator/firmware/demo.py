"""What TI's demos share: their replies, the commands that they demand, and their processing limits."""

import logging

from mmw_jcr.emulator.firmware.base import Assertion, EmulatedFirmware, Radio
from mmw_jcr.emulator.front_end import Refusal, require
from mmw_jcr.emulator.settings import ChirpRegisters, RampRegisters, Words, atoi, bits
from mmw_jcr.emulator.transmission import Silicon, Transmission

log = logging.getLogger(__name__)

# Commands that steer only the demo's own detection, with their argument counts.
EVERY_DEMO = {
    "guiMonitor": 7,
    "aoaFovCfg": 5,
    "measureRangeBiasAndRxChanPhase": 3,
    "analogMonitor": 2,
    "calibData": 3,
    "CQRxSatMonitor": 5,
    "CQSigImgMonitor": 3,
}
TDM_CHAIN = {
    "cfarCfg": 9,
    "multiObjBeamForming": 3,
    "calibDcRangeSig": 5,
    "clutterRemoval": 2,
    "cfarFovCfg": 4,
    "extendedMaxVelocity": 2,
}
_FOR_ALL_SUBFRAMES = (
    "measureRangeBiasAndRxChanPhase",
    "compRangeBiasAndRxChanPhase",
    "analogMonitor",
    "calibData",
)
_FOR_EACH_DIRECTION = ("cfarCfg", "cfarFovCfg")
_NOT_WHILE_RUNNING = ("adcbufCfg", "lvdsStreamCfg", "bpmCfg", "analogMonitor", "calibData", "configDataPort")

_NOT_FULL = "Error: Full configuration must be provided before sensor can be started the first time"
_PARTIAL = (
    "Error: You have provided partial configuration between stop and this command and partial configuration "
    'cannot be undone.Issue the full configuration and do "sensorStart" '
)
_NOTHING_NEW = (
    'Error: You have provided no configuration, issue "sensorStart 0" OR provide full configuration and '
    'issue "sensorStart"'
)
_ALL_NEW = (
    'Error: You have provided complete new configuration, issue "sensorStart" (without argument) if you want '
    "it to take effect"
)
_NO_RECONFIG = (
    "Error: Reconfig is not supported, only argument of 0 is",
    "(do not reconfig, just re-start the sensor) valid",
)


class EmulatedDemo(EmulatedFirmware):
    cube_compression = 1

    def __init__(self, silicon: Silicon, radio: Radio, detection: dict[str, int]) -> None:
        super().__init__(silicon, radio)
        self.commands |= {name: ((n,), lambda words: None) for name, n in (EVERY_DEMO | detection).items()}
        self.commands |= {
            "bpmCfgAdvanced": ((3,), self.advanced_bpm),
            "configDataPort": ((2,), self.data_port),
            "queryDemoStatus": ((), self.status),
        }
        self.demanded: set[str] = set()  # before each plain ``sensorStart``
        self._given: set[tuple[str, int, int]] = set()  # since the last start: command, sub-frame, direction
        self._opened_with: tuple[object, ...] | None = None
        self._sending: tuple[Transmission, ...] = ()
        self._data_baud = 921_600

    def refused(self, refusal: Refusal) -> list[str]:
        if refusal.code > 0:  # a real demo tells this only to a debugger
            log.warning("the emulated front end refuses the configuration with error %d", refusal.code)
        return super().refused(refusal)

    def run(self, name: str, words: Words) -> list[str] | None:
        if self.started and (name in _NOT_WHILE_RUNNING or name.startswith("CQ")):
            return ["Ignored: This command is not allowed after sensor has started"]
        said = super().run(name, words)
        if name in self.demanded:
            subframes = range(4) if name in _FOR_ALL_SUBFRAMES else self.subframes(words[0])
            direction = atoi(words[1]) if name in _FOR_EACH_DIRECTION else 0
            self._given |= {(name, subframe, direction) for subframe in subframes}
        return said

    def status(self, words: Words) -> list[str]:
        state = 2 if self.started else 3 if self._sending else 1 if self._opened_with else 0
        return [f"Sensor State: {state}", f"Data port baud rate: {self._data_baud}"]

    def data_port(self, words: Words) -> None:
        require(0 < atoi(words[0]) <= 3_125_000)
        self._data_baud = atoi(words[0])

    def add_ramp(self, number: int, ramp: RampRegisters) -> None:
        require(self.settings.ramps_added < 4)
        self.settings.ramps_added += 1
        super().add_ramp(number, ramp)

    def advanced_bpm(self, words: Words) -> None:
        first, last, flips = map(atoi, words)
        require(0 <= first <= last <= 511)
        self.settings.flips.update(dict.fromkeys(range(first, last + 1), flips))

    def stop(self, words: Words) -> list[str] | None:
        if not self.started:
            return ["Ignored: Sensor is already stopped"]
        self.end()
        return None

    def start(self, words: Words) -> list[str] | None:
        if words and atoi(words[0]):
            raise Refusal(-1, *_NO_RECONFIG)
        if self.started:
            return ["Ignored: Sensor is already started"]
        first, resume = self._opened_with is None, bool(words and self._sending)
        if self.demanded:
            self._check_given(resume=resume)
        if not resume:
            opening = self.settings.channels, self.settings.adc, self.settings.low_power
            if not first and opening != self._opened_with:
                raise Assertion("Exception: ./mss/mmw_cli.c, line 288.")
            self.check_channels()
            self._opened_with, self._given = opening, set()
            self._sending = self.build()
        self.begin(self._sending)
        return ["Debug: Init Calibration Status = 0xffe"] if first else None

    def _check_given(self, *, resume: bool) -> None:
        full = all(
            (name, subframe, direction) in self._given
            for name in self.demanded
            for subframe in range(self.settings.subframes)
            for direction in range(1 + (name in _FOR_EACH_DIRECTION))
        )
        if not full and not self._sending:
            raise Refusal(-1, _NOT_FULL)
        if not full and self._given:
            raise Refusal(-1, _PARTIAL)
        if full == resume:
            raise Refusal(-1, _ALL_NEW if resume else _NOTHING_NEW)

    def loop(self, subframe: int) -> tuple[list[ChirpRegisters], int]:
        """Also what the demo's own processing chain demands of the chirps."""
        entries, loops = super().loop(subframe)
        counts, ramp = [len(bits(e.tx_mask)) for e in entries], self.settings.ramps[entries[0].profile]
        require(len({entry.profile for entry in entries}) == 1)
        require(min(counts) > 1 or set(counts) == {1})
        require(ramp.samples >= 64 and (len(entries) <= 32 or self.settings.mode >= 4))
        return entries, loops

    def build(self) -> tuple[Transmission, ...]:
        """The processing chain is set up after the front end, and asserts where a frame does not fit it."""
        sending = super().build()
        for subframe, one in enumerate(sending):
            chirps, rx, samples = one.profile.shape
            range_bins = _power_of_two(samples) // (1 if one.profile.is_complex else 2)
            doppler_chirps = chirps // self.tx_in_turn(subframe)
            doppler_bins = _power_of_two(doppler_chirps)
            cube = 4 * range_bins * rx * chirps // self.cube_compression
            fits_memory = cube + 2 * range_bins * doppler_bins <= self.chip.cube_kib * 1024
            if not (fits_memory and self.can_process(subframe, range_bins, doppler_chirps, doppler_bins)):
                log.warning(
                    "the emulated demo hangs, as it cannot process %d chirps of %d samples", chirps, samples
                )
                raise Assertion("")
        return sending

    def tx_in_turn(self, subframe: int) -> int:
        """The number of TX that the chain tells apart. Several that send together count as one."""
        masks = {entry.tx_mask for entry in self.loop(subframe)[0]}
        return len(masks) if all(len(bits(mask)) == 1 for mask in masks) else 1

    def can_process(self, subframe: int, range_bins: int, doppler_chirps: int, doppler_bins: int) -> bool:
        """Whether the frame is within the limits of this demo's Doppler FFT and CFAR."""
        return True


def _power_of_two(count: int) -> int:
    return 1 << max(count - 1, 0).bit_length()
