"""The out-of-box demo of mmWave SDK 3."""

from dataclasses import replace

from mmw_jcr.emulator.firmware.base import Radio
from mmw_jcr.emulator.firmware.demo import EVERY_DEMO, TDM_CHAIN, EmulatedDemo
from mmw_jcr.emulator.front_end import flipped, require
from mmw_jcr.emulator.settings import ChirpRegisters, Words, atof, atoi, bits
from mmw_jcr.emulator.transmission import Silicon


class Sdk3(EmulatedDemo):
    devices = ("AWR16xx", "AWR18xx", "IWR68xx")

    def __init__(self, silicon: Silicon, radio: Radio) -> None:
        chain = TDM_CHAIN | {"compRangeBiasAndRxChanPhase": 1 + 8 * silicon.chip.tx}
        super().__init__(silicon, radio, chain)
        self.demanded = {"adcbufCfg", "lvdsStreamCfg", *chain, *(n for n in EVERY_DEMO if n[:2] != "CQ")}
        self._bpm: dict[int, tuple[int, ...]] = {}
        self._cfar: dict[tuple[int, int], tuple[int, int, bool]] = {}  # by sub-frame and direction
        self.commands["cfarCfg"] = ((9,), self.cfar)
        if self.chip.bpm_tx is not None:
            self.commands["bpmCfg"] = ((4,), lambda words: self.each_subframe(self._bpm, words))
            self.demanded.add("bpmCfg")

    def cfar(self, words: Words) -> None:
        """Keep the training cells, the guard cells, and whether there is a threshold."""
        for subframe in self.subframes(words[0]):
            self._cfar[subframe, atoi(words[1])] = atoi(words[3]), atoi(words[4]), atof(words[7]) > 0

    def tx_in_turn(self, subframe: int) -> int:
        return 2 if self._bpm.get(subframe, (0,))[0] else super().tx_in_turn(subframe)

    def can_process(self, subframe: int, range_bins: int, doppler_chirps: int, doppler_bins: int) -> bool:
        """The accelerator's checks are those of ``DPU_CFARCAProcHWA_config`` in SDK 3.5."""
        if not self.chip.demo_uses_accelerator:
            return doppler_chirps % 4 == 0
        for direction, bins in enumerate((range_bins, doppler_bins)):
            training, guard, has_threshold = self._cfar[subframe, direction]
            if 2 * (training + guard) >= bins or (training == 2 and (has_threshold or direction == 0)):
                return False
        return range_bins * doppler_bins <= 16_384

    def loop(self, subframe: int) -> tuple[list[ChirpRegisters], int]:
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
