"""The out-of-box demo of mmWave SDK 3."""

from dataclasses import replace

from mmw_jcr.emulator.firmware.base import Radio
from mmw_jcr.emulator.firmware.demo import EVERY_DEMO, TDM_CHAIN, Demo
from mmw_jcr.emulator.front_end import flipped, require
from mmw_jcr.emulator.settings import Entry, bits
from mmw_jcr.emulator.transmission import Silicon


class Sdk3(Demo):
    devices = ("AWR16xx", "AWR18xx", "IWR68xx")

    def __init__(self, silicon: Silicon, radio: Radio) -> None:
        chain = TDM_CHAIN | {"compRangeBiasAndRxChanPhase": 1 + 8 * silicon.chip.tx}
        super().__init__(silicon, radio, chain)
        self.demanded = {"adcbufCfg", "lvdsStreamCfg", *chain, *(n for n in EVERY_DEMO if n[:2] != "CQ")}
        self._bpm: dict[int, tuple[int, ...]] = {}
        if self.chip.bpm_tx is not None:
            self.commands["bpmCfg"] = ((4,), lambda words: self.each_subframe(self._bpm, words))
            self.demanded.add("bpmCfg")

    def loop(self, subframe: int) -> tuple[list[Entry], int]:
        entries, loops = super().loop(subframe)
        together = max(len(bits(entry.tx_mask)) for entry in entries)
        require(not self.chip.is_aop or (together == 1 and len(self.settings.rx) == 4))
        require(self.chip.platform != "xWR68xx" or together <= 2)
        if self.chip.bpm_tx is not None:
            enabled, plus, minus = self._bpm[subframe]
            for slot, entry in enumerate(entries):
                chirp = self.settings.bursts[subframe].first + slot
                if enabled:
                    require(entry.tx_mask == 1 | 1 << self.chip.bpm_tx)
                if chirp in (plus, minus) if enabled else plus <= chirp <= minus:
                    flips = 3 << 2 * self.chip.bpm_tx if enabled and chirp == minus else 0
                    entries[slot] = flipped(replace(entry, phase=(0, 0, 0, 0)), flips)
        return entries, loops
