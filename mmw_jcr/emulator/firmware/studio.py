"""The Studio CLI firmware: terse replies, and each RF command goes to the front end at once."""

from dataclasses import replace

from mmw_jcr.emulator.firmware.base import EmulatedFirmware, Radio
from mmw_jcr.emulator.front_end import Refusal, check_entry, check_ramp, require
from mmw_jcr.emulator.settings import ChirpRegisters, RampRegisters, Words, atoi
from mmw_jcr.emulator.transmission import Silicon

_MONITORS = (
    "calibMonCfg monCalibReportCfg txPowerMonCfg txBallbreakMonCfg rxGainPhaseMonCfg tempMonCfg "
    "synthFreqMonCfg pllConVoltMonCfg dualClkCompMonCfg rxIfStageMonCfg extAnaSigMonCfg pmClkSigMonCfg "
    "rxIntAnaSigMonCfg gpadcSigMonCfg ldoBypass"
)
_NOT_WHILE_RUNNING = {
    "frameCfg": 83,
    **dict.fromkeys(("flushCfg", "dfeDataOutputMode", "channelCfg", "adcCfg", "lowPower"), -58),
    **dict.fromkeys(("adcbufCfg", "lvdsStreamCfg", "chirpCfg", "advFrameCfg", "subFrameCfg"), -58),
}


class Studio(EmulatedFirmware):
    devices = ("IWR14xx", "AWR16xx", "AWR18xx", "IWR68xx")
    baud = 921_600
    stop_waits = False

    def __init__(self, silicon: Silicon, radio: Radio) -> None:
        super().__init__(silicon, radio)
        self.commands |= dict.fromkeys(_MONITORS.split(), ((), lambda words: None))

    @property
    def platform(self) -> str:
        return self.chip.platform.removesuffix("_AOP")

    def unknown(self, name: str) -> str:
        return "Error -50"

    def refused(self, refusal: Refusal) -> list[str]:
        return [f"Error {refusal.code}"]

    def run(self, name: str, words: Words) -> list[str] | None:
        if self.started and name in _NOT_WHILE_RUNNING:
            raise Refusal(_NOT_WHILE_RUNNING[name])
        return super().run(name, words)

    def adc(self, words: Words) -> None:
        require(atoi(words[0]) == 2 and atoi(words[1]) in (1, 2), -52)
        super().adc(words)

    def stream(self, words: Words) -> None:
        require(atoi(words[1]) == atoi(words[3]) == 0, -55)
        super().stream(words)

    def add_ramp(self, number: int, ramp: RampRegisters) -> None:
        check_ramp(ramp, self.settings, self.chip)
        old = self.settings.ramps.get(number, ramp)
        require(not self.started or old.samples == ramp.samples, 48)
        require(not self.started or old.ksps == ramp.ksps, 49)
        super().add_ramp(number, ramp)
        if self.started:  # the next frame takes the new start frequency, phases and back-offs
            try:
                self.radio.sending = tuple(
                    replace(
                        one,
                        table=self.silicon.table(
                            self.settings, *self.loop(n), one.profile.start_frequency_hz
                        ),
                    )
                    for n, one in enumerate(self.radio.sending)
                )
            except Refusal:
                super().add_ramp(number, old)
                raise

    def add_entries(self, chirps: range, entry: ChirpRegisters) -> None:
        check_entry(entry, self.settings, self.chip)
        super().add_entries(chirps, entry)

    def frame(self, words: Words) -> None:
        require(not self.radio.framing, 83)
        super().frame(words)
        self.loop(0)

    def start(self, words: Words) -> None:
        require(not words or atoi(words[0]) == 0, -53)
        require(not self.started, -54)
        require(not self.radio.framing, 83)
        require(0 in self.settings.ramps and self.buffers, -57)
        self.begin(self.build())

    def stop(self, words: Words) -> None:
        require(self.started, -54)
        self.end()
