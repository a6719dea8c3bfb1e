"""The out-of-box demos: SDK 3 on the first generation, TDM and DDM on the AWR2944."""

from dataclasses import replace

from mmw_jcr.emulator.firmware import Assertion, Firmware, Radio
from mmw_jcr.emulator.front_end import Refusal, flipped, require
from mmw_jcr.emulator.settings import Entry, Pattern, Ramp, Words, atoi, bits, to_code
from mmw_jcr.emulator.transmission import Silicon, Transmission

# Commands that steer only the demo's own detection, with their argument counts.
_EVERY_DEMO = {
    "guiMonitor": 7,
    "aoaFovCfg": 5,
    "measureRangeBiasAndRxChanPhase": 3,
    "analogMonitor": 2,
    "calibData": 3,
    "CQRxSatMonitor": 5,
    "CQSigImgMonitor": 3,
}
_TDM_CHAIN = {
    "cfarCfg": 9,
    "multiObjBeamForming": 3,
    "calibDcRangeSig": 5,
    "clutterRemoval": 2,
    "cfarFovCfg": 4,
    "extendedMaxVelocity": 2,
}
_DDM_CHAIN = {"compressionCfg": 5, "intfMitigCfg": 3, "localMaxCfg": 3, "rangeProcCfg": 4}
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


class _Demo(Firmware):
    cube_compression = 1

    def __init__(self, silicon: Silicon, radio: Radio, detection: dict[str, int]) -> None:
        super().__init__(silicon, radio)
        self.commands |= {name: ((n,), lambda words: None) for name, n in (_EVERY_DEMO | detection).items()}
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

    def unknown(self, name: str) -> str:
        return f"'{name}' is not recognized as a CLI command"

    def refused(self, refusal: Refusal) -> list[str]:
        return [*refusal.said, "Error -1"]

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

    def add_ramp(self, number: int, ramp: Ramp) -> None:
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

    def loop(self, subframe: int) -> tuple[list[Entry], int]:
        """Also what the demo's own processing chain demands of the chirps."""
        entries, loops = super().loop(subframe)
        counts, ramp = [len(bits(e.tx_mask)) for e in entries], self.settings.ramps[entries[0].profile]
        require(len({entry.profile for entry in entries}) == 1)
        require(min(counts) > 1 or set(counts) == {1})
        require(ramp.samples >= 64 and (len(entries) <= 32 or self.settings.mode >= 4))
        bins = 2 ** (ramp.samples - 1).bit_length() // (1 if self.settings.adc[1] else 2)
        cube_bytes = 4 * bins * len(self.settings.rx) * len(entries) * loops
        require(cube_bytes <= self.chip.cube_kib * 1024 * self.cube_compression)
        return entries, loops


class Sdk3(_Demo):
    def __init__(self, silicon: Silicon, radio: Radio) -> None:
        chain = _TDM_CHAIN | {"compRangeBiasAndRxChanPhase": 1 + 8 * silicon.chip.tx}
        super().__init__(silicon, radio, chain)
        self.demanded = {"adcbufCfg", "lvdsStreamCfg", *chain, *(n for n in _EVERY_DEMO if n[:2] != "CQ")}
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
            for place, entry in enumerate(entries):
                chirp = self.settings.bursts[subframe].first + place
                if enabled:
                    require(entry.tx_mask == 1 | 1 << self.chip.bpm_tx)
                if chirp in (plus, minus) if enabled else plus <= chirp <= minus:
                    flips = 3 << 2 * self.chip.bpm_tx if enabled and chirp == minus else 0
                    entries[place] = flipped(replace(entry, phase=(0, 0, 0, 0)), flips)
        return entries, loops


class _Awr2944(_Demo):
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
        chain = _TDM_CHAIN | {"compRangeBiasAndRxChanPhase": 33}
        super().__init__(silicon, radio, chain)
        self.demanded = {*chain, "guiMonitor", "aoaFovCfg", "measureRangeBiasAndRxChanPhase", "calibData"}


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

    def order(self, words: Words) -> None:
        require(sorted(map(atoi, words)) == [0, 1, 2, 3])
        self._order = list(map(atoi, words))

    def loop(self, subframe: int) -> tuple[list[Entry], int]:
        """Outside the advanced chirp modes, the demo writes its own phases into the first chirp entries."""
        entries, loops = super().loop(subframe)
        if self.settings.mode >= 4:
            return entries, loops
        ranked = [tx for tx in self._order if tx in bits(self.settings.channels[1])]
        require(len(ranked) > 1)
        bands = 6 if len(ranked) == 4 else len(ranked) + 1
        for place, entry in enumerate(entries):
            if (n := self.settings.bursts[subframe].first + place) < bands:
                codes = {tx: round(64 * (-n * m % bands) / bands) for m, tx in enumerate(ranked)}
                entries[place] = replace(entry, phase=tuple(codes.get(tx, 0) for tx in range(4)))
        return entries, loops
