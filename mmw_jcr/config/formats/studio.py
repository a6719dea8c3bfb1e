"""mmWave Studio's ``mmwave.json`` and ``setup.json``, and the DCA1000 command-line tool's JSON."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from mmw_jcr.config.documents import closest, file_and_line, parse_json, read_text, without_comments
from mmw_jcr.config.formats.base import ConfigFormat, from_setup
from mmw_jcr.config.formats.cfg_lines import parse_number
from mmw_jcr.config.formats.chip_setup import (
    ChirpEntry,
    ChirpRun,
    Ramp,
    Setup,
    bursts_of,
    chirp_indices,
    unpack_backoff,
    unpack_bpm,
    unpack_shifter,
)
from mmw_jcr.errors import ConfigError


@dataclass(frozen=True)
class Node:
    """A value in another tool's document. What is missing or malformed is reported with its line."""

    value: Any
    path: Path
    text: str
    keys: tuple[str | int, ...] = ()

    @classmethod
    def from_json(cls, text: str, path: Path) -> "Node":
        text = without_comments(text)
        return cls(parse_json(text, path), path, text)

    @property
    def where(self) -> str:
        return file_and_line(self.path, self.text, self.keys)

    def _child(self, key: str | int, value: Any) -> "Node":
        return Node(value, self.path, self.text, (*self.keys, key))

    def __contains__(self, key: str) -> bool:
        """Whether the key is there. A near miss is an error, lest it be taken for an absent key."""
        if not isinstance(self.value, dict):
            raise ConfigError(f"{self.where}: a table with {key} was expected here")
        if key in self.value:
            return True
        others = (name for name in self.value if re.sub(r"\d", "", name) != re.sub(r"\d", "", key))
        if near := closest(key, others, 0.88):
            raise ConfigError(f"{self[near].where}: unknown key {near!r}; did you mean {key}?")
        return False

    def __getitem__(self, key: str) -> "Node":
        if key not in self:
            raise ConfigError(f"{self.where}: {key} is missing")
        return self._child(key, self.value[key])

    def each(self, key: str, inner: str | None = None) -> list["Node"]:
        """The items of an optional list, each unwrapped from its ``inner`` key."""
        if key not in self:
            return []
        items = self[key]
        if isinstance(items.value, dict):  # MATLAB writes a list of one item as that item
            nodes = [items]
        elif isinstance(items.value, list):
            nodes = [items._child(index, item) for index, item in enumerate(items.value)]
        else:
            raise ConfigError(f"{items.where}: {key} must be a list")
        return [node[inner] for node in nodes] if inner else nodes

    def number(self, key: str, default: float | None = None) -> float:
        if default is not None and key not in self:
            return default
        word = str(self[key].value).strip()
        if re.fullmatch("0[xX][0-9a-fA-F]{1,8}", word):
            return int(word, 16)
        try:
            return parse_number(word, "", key)
        except ConfigError as error:
            raise ConfigError(f"{self[key].where}{error}") from None

    def integer(self, key: str, default: int | None = None, high: int = 2**32 - 1) -> int:
        value = self.number(key, default)
        if value % 1 or not 0 <= value <= high:
            raise ConfigError(
                f"{self[key].where}: {key} must be a whole number from 0 to {high}, not {value:g}"
            )
        return int(value)

    def chirps(self, first: str = "chirpStartIdx", last: str = "chirpEndIdx") -> range:
        low, high = self.integer(first), self.integer(last)
        return range(low, high + 1) if low <= high < 512 else chirp_indices(self.where, low, high)

    def mask(self, pattern: str, numbers: range) -> int:
        """Flags such as ``rx0En`` as a mask. Only the first must be there."""
        flags = (self.integer(pattern.format(n), None if n == numbers[0] else 0, 1) for n in numbers)
        return sum(flag << bit for bit, flag in enumerate(flags))


def read_mmwave_json(root: Node) -> Setup:
    devices = root.each("mmWaveDevices")
    if not devices:
        raise ConfigError(f"{root.path} has no mmWaveDevices, so it is not mmWave Studio's mmwave.json")
    if len(devices) > 1:
        raise ConfigError(f"{root.path} describes {len(devices)} chips; cascaded boards are unsupported")
    rf, setup = devices[0]["rfConfig"], Setup()
    channels, adc = rf["rlChanCfg_t"], rf["rlAdcOutCfg_t"]["fmt"]
    setup.rx_mask, setup.tx_mask = (
        channels.integer("rxChannelEn", high=15),
        channels.integer("txChannelEn", high=15),
    )
    setup.set_adc(adc.where, adc.integer("b2AdcBits"), adc.integer("b2AdcOutFmt"))
    for one in rf.each("rlProfiles", "rlProfileCfg_t"):
        setup.ramps[one.integer("profileId")] = read_ramp(
            one,
            ("_GHz", "_MHz_usec", "_usec", "_dB"),
            unpack_backoff(one.integer("txOutPowerBackoffCode")),
            unpack_shifter(one.integer("txPhaseShifter")),
        )
    for one in rf.each("rlChirps", "rlChirpCfg_t"):
        entry = read_entry(
            one, ("_MHz", "_KHz_usec", "_usec"), one.integer("profileId"), one.integer("txEnable", high=15)
        )
        setup.entries.update(dict.fromkeys(one.chirps(), entry))
    for one in rf.each("rlBpmChirps", "rlBpmChirpCfg_t"):
        setup.beat_phases.update(dict.fromkeys(one.chirps(), unpack_bpm(one.integer("constBpmVal"))))
    for one in rf.each("rlRfPhaseShiftCfgs", "rlRfPhaseShiftCfg_t"):
        setup.warn(f"{root.path}: the phases in rlRfPhaseShiftCfgs are read as degrees")
        phases = tuple(one.number(f"tx{tx}PhaseShift", 0) / 360 for tx in range(4))
        setup.shifter.update(dict.fromkeys(one.chirps(), phases))
    waveform = rf["waveformType"]
    if waveform.value == "advancedFrameChirp":
        _json_subframes(setup, rf["rlAdvFrameCfg_t"]["frameSeq"])
    elif waveform.value in ("legacyFrameChirp", "singleFrameChirp"):
        frame = rf["rlFrameCfg_t"]
        chirps, period_s = frame.chirps(), frame.number("framePeriodicity_msec") / 1e3
        setup.bursts = [ChirpRun(frame.where, chirps.start, len(chirps), frame.integer("numLoops"), period_s)]
        setup.frames, setup.hardware_trigger = (
            frame.integer("numFrames"),
            frame.integer("triggerSelect", 1) == 2,
        )
        setup.trigger_delay_s = abs(frame.number("frameTriggerDelay", 0)) / 1e6
    else:
        raise ConfigError(f"{waveform.where}: the waveform type {str(waveform.value)[:40]!r} is unsupported")
    setup.layout = {"q_first": False, "reordered": False}
    if "rawDataCaptureConfig" in devices[0]:
        _json_layout(setup, devices[0]["rawDataCaptureConfig"])
    return setup


def read_ramp(
    one: Node, units: tuple[str, ...], backoff: tuple[float, ...], shifter: tuple[float, ...]
) -> Ramp:
    """The JSON's keys are the XML's with their units added."""
    ghz, slope, us, db = units
    return Ramp(
        start_hz=one.number(f"startFreqConst{ghz}") * 1e9,
        slope_hz_per_s=one.number(f"freqSlopeConst{slope}") * 1e12,
        idle_s=one.number(f"idleTimeConst{us}") / 1e6,
        adc_start_s=one.number(f"adcStartTimeConst{us}") / 1e6,
        ramp_end_s=one.number(f"rampEndTime{us}") / 1e6,
        tx_start_s=one.number(f"txStartTime{us}") / 1e6,
        samples=one.integer("numAdcSamples"),
        rate_hz=one.number("digOutSampleRate") * 1e3,
        backoff_db=backoff,
        shifter=shifter,
        hpf_codes=(one.integer("hpfCornerFreq1") & 3, one.integer("hpfCornerFreq2") & 3),
        gain_db=one.integer(f"rxGain{db}") & 63,
    )


def read_entry(one: Node, units: tuple[str, ...], ramp: int, mask: int) -> ChirpEntry:
    mhz, slope, us = units
    return ChirpEntry(
        ramp,
        mask,
        start_hz=one.number(f"startFreqVar{mhz}") * 1e6,
        slope_hz_per_s=one.number(f"freqSlopeVar{slope}") * 1e9,
        idle_s=one.number(f"idleTimeVar{us}") / 1e6,
        adc_start_s=one.number(f"adcStartTimeVar{us}") / 1e6,
    )


def _json_subframes(setup: Setup, sequence: Node) -> None:
    setup.frames, setup.hardware_trigger = (
        sequence.integer("numFrames"),
        sequence.integer("triggerSelect", 1) == 2,
    )
    listed, count = (
        sequence.each("subFrameCfg", "rlSubFrameCfg_t"),
        sequence.integer("numOfSubFrames", high=4),
    )
    if not 0 < count <= len(listed):
        raise ConfigError(f"{sequence.where}: {count} sub-frames are asked for, and {len(listed)} defined")
    for index, one in enumerate(listed[:count]):
        first, chirps, loops = (one.integer(key) for key in ("chirpStartIdx", "numOfChirps", "numLoops"))
        forced = one.integer("forceProfileIdx") if sequence.integer("forceProfile") else None
        setup.bursts += bursts_of(
            ChirpRun(
                one.where, first, chirps, loops, one.number("subFramePeriodicity_msec") / 1e3, index, forced
            ),
            one.number("burstPeriodicity_msec") / 1e3,
            *(one.integer(key) for key in ("chirpStartIdxOffset", "numOfBurst", "numOfBurstLoops")),
        )


def _json_layout(setup: Setup, capture: Node) -> None:
    if "rlDevDataFmtCfg_t" in capture:
        form = capture["rlDevDataFmtCfg_t"]
        setup.layout |= {
            "q_first": bool(form.integer("iqSwapSel")),
            "interleaved": not form.integer("chInterleave"),
        }
    if "rlDevLaneEnable_t" in capture:
        setup.set_lanes(capture["rlDevLaneEnable_t"].integer("laneEn"))
    if "rlDevLvdsLaneCfg_t" in capture:
        setup.layout["lanes_reversed"] = bool(capture["rlDevLvdsLaneCfg_t"].integer("laneFmtMap"))
    if (
        "rlDevDataPathCfg_t" in capture
        and (path := capture["rlDevDataPathCfg_t"]).integer("transferFmtPkt0") > 1
    ):
        setup.extra_data = f"{path.where}: transferFmtPkt0 streams more than samples"


def read_card_layout(path: Path) -> dict[str, Any]:
    """The Layout fields that follow from the JSON of TI's DCA1000 command-line tool."""
    card = Node.from_json(read_text(path), path)["DCA1000Config"]
    form = card["dataFormatConfig"] if "dataFormatConfig" in card else Node({}, path, "")
    mode, reordered = card.integer("lvdsMode", high=2), bool(form.integer("reorderEnable", 1, 1))
    toggled = bool(form.integer("MSBToggle", 0, 1))
    return {"lanes": 4 if mode == 1 else 2, "reordered": reordered, "offset_binary": reordered and toggled}


def _studio_json(root: Node) -> Setup:
    """A ``mmwave.json`` has the chirps and its ``setup.json`` the chip; either leads to the other."""
    path = root.path
    stem = re.sub(r"(\.(mmwave|setup))?\.json$", "", path.name, flags=re.IGNORECASE)
    if "mmWaveDevices" in root.value:
        setup = read_mmwave_json(root)
        with suppress(ConfigError):
            sidecar = path.with_name(f"{stem}.setup.json")
            setup.named = [str(Node.from_json(read_text(sidecar), sidecar)["mmWaveDevice"].value)]
        return setup
    if "configUsed" in root.value:
        names = dict.fromkeys([PureWindowsPath(str(root["configUsed"].value)).name, f"{stem}.mmwave.json"])
        present = {one.name.lower(): one for one in path.parent.iterdir()}
        for sidecar in (present[name.lower()] for name in names if name.lower() in present):
            setup = read_mmwave_json(Node.from_json(read_text(sidecar), sidecar))
            setup.named = [str(root.value.get("mmWaveDevice", ""))]
            return setup
        raise ConfigError(f"{path} holds no chirp data; put its {' or '.join(names)} beside it")
    if "DCA1000Config" in root.value:
        card = read_card_layout(path)
        raise ConfigError(
            f"{path} sets up the DCA1000 card ({card['lanes']} lanes, reordering "
            f"{'on' if card['reordered'] else 'off'}) and holds no chirp data; give the radar's .cfg as the "
            "configuration, and this file as --card-config or beside the capture"
        )
    return read_mmwave_json(root)


STUDIO_JSON = ConfigFormat(
    "Studio JSON",
    lambda file: file.bare.lstrip().startswith("{"),
    lambda file: from_setup(_studio_json(Node.from_json(file.text, file.path)), file),
    {".mmwave.json": 20, ".setup.json": 30},
)
