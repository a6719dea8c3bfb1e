"""The TDM and DDM demos of the AWR2944, from the MCU+ SDK 4."""

import logging
from dataclasses import replace

from mmw_jcr.emulator.firmware.base import Assertion, Radio
from mmw_jcr.emulator.firmware.demo import TDM_CHAIN, EmulatedDemo
from mmw_jcr.emulator.front_end import require
from mmw_jcr.emulator.settings import ChirpRegisters, Pattern, Words, atoi, bits, to_code
from mmw_jcr.emulator.transmission import Silicon, Transmission

log = logging.getLogger(__name__)

_DDM_CHAIN = {"compressionCfg": 5, "intfMitigCfg": 3, "localMaxCfg": 3, "rangeProcCfg": 4}


class _Awr2944(EmulatedDemo):
    devices = ("AWR2944",)
    newline = "\r\n"
    sdk_version = "04.07.00.01"
    type_ahead = True
    chain = ""

    def __init__(self, silicon: Silicon, radio: Radio, detection: dict[str, int]) -> None:
        super().__init__(silicon, radio, detection)
        self.has_geometry = False
        self.commands |= {
            "procChain": ((), lambda words: [f"ProcChain: {self.chain}"]),
            "channelCfg": ((3, 5), self.channels),  # TI's own files for this chip have either
            "antGeometryCfg": ((34,), self.geometry),
            "frameCfg": ((8,), lambda words: self.frame([*words[:4], *words[5:]])),
            "advFrameCfg": ((6,), self.advanced_frame),
            "subDataFrameCfg": ((4,), lambda words: None),
            "advChirpCfg": ((16,), self.advanced_chirp),
            "LdoBypassConfig": ((), lambda words: log.warning("LdoBypassConfig can damage a real board")),
            "LUTDataCfg": ((), self.table),
        }

    def ending(self, row: str) -> str:
        return "\n" if row.startswith(("Ignored", "Error:", "Debug")) else self.newline

    def version(self) -> list[str]:
        platform, sdk, _, *radio = super().version()[:6]
        dies = [f"Die ID {name}: 0" for name in ("Lot", "Wafer", "XY")]
        return [platform, *radio, *dies, f"{'ProcChain':<24}: {self.chain}", sdk]

    def geometry(self, words: Words) -> None:
        self.has_geometry = True

    def advanced_chirp(self, words: Words) -> None:
        self.need_mode((4, 5), "Advanced Chirp")
        parameter, _, step_reset, step_every = map(atoi, words[:4])
        table_reset, hold, offset, count = map(atoi, words[8:12])
        require(0 <= parameter <= 10 and count >= 1 and min(step_reset, step_every, table_reset, hold) >= 0)
        steps = tuple(0 if parameter in (0, 5, 6) else to_code(parameter, w, self.chip) for w in words[4:8])
        self.settings.patterns[parameter] = Pattern(
            step_reset, step_every, steps, table_reset, hold, offset, count
        )

    def table(self, words: Words) -> None:
        parameter = atoi(words[0]) if words else -1
        require(parameter in self.settings.patterns)
        pattern = self.settings.patterns[parameter]
        require(len(words) == 1 + pattern.count)
        coarse = ~0x3FF if parameter >= 7 else ~0  # a table holds phases in 6 bits
        pattern.table = tuple(to_code(parameter, word, self.chip) & coarse for word in words[1:])


class Tdm(_Awr2944):
    chain = "TDM"

    def __init__(self, silicon: Silicon, radio: Radio) -> None:
        chain = TDM_CHAIN | {"compRangeBiasAndRxChanPhase": 33}
        super().__init__(silicon, radio, chain)
        self.demanded = {*chain, "guiMonitor", "aoaFovCfg", "measureRangeBiasAndRxChanPhase", "calibData"}

    def can_process(self, subframe: int, range_bins: int, doppler_chirps: int, doppler_bins: int) -> bool:
        """The CFAR has four banks of the accelerator's memory, which are taken to hold 16 KiB each."""
        return 2 * range_bins * doppler_bins <= 64 * 1024


class Ddm(_Awr2944):
    chain = "DDM"
    cube_compression = 2

    def __init__(self, silicon: Silicon, radio: Radio) -> None:
        super().__init__(silicon, radio, _DDM_CHAIN)
        self._order = [0, 2, 3, 1]
        self.commands |= {
            "cfarCfg": ((12,), lambda words: None),
            "antennaCalibParams": ((32,), lambda words: require(self.has_geometry)),
            "ddmPhaseShiftAntOrder": ((4,), self.order),
        }

    def build(self) -> tuple[Transmission, ...]:
        if self._sending and self.platform == "AWR2X44P":  # this build takes one configuration a boot
            raise Assertion("Exception: ./mss/mmw_cli.c, line 1.")
        return super().build()

    def order(self, words: Words) -> None:
        require(sorted(map(atoi, words)) == [0, 1, 2, 3])
        self._order = list(map(atoi, words))

    def loop(self, subframe: int) -> tuple[list[ChirpRegisters], int]:
        """Outside the advanced chirp modes, the demo writes its own phases into the first chirp entries."""
        entries, loops = super().loop(subframe)
        if self.settings.mode >= 4:
            return entries, loops
        ranked = [tx for tx in self._order if tx in bits(self.settings.channels[1])]
        require(len(ranked) > 1)
        bands = 6 if len(ranked) == 4 else len(ranked) + 1
        for slot, entry in enumerate(entries):
            if (n := self.settings.bursts[subframe].first + slot) < bands:
                codes = {tx: round(64 * (-n * m % bands) / bands) for m, tx in enumerate(ranked)}
                entries[slot] = replace(entry, phase=tuple(codes.get(tx, 0) for tx in range(4)))
        return entries, loops
