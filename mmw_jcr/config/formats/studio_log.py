"""Files in register codes: Studio's ``_LogFile.txt`` and mmWaveLink's ``mmwaveconfig.txt``."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from mmw_jcr.config.boards.board import FRAME_STEP_S, TIME_STEP_S, Board
from mmw_jcr.config.boards.catalogue import BOARDS
from mmw_jcr.config.boards.infer import board_named, usual_board
from mmw_jcr.config.documents import closest, is_log
from mmw_jcr.config.formats.base import ConfigFormat, ConfigText, from_setup
from mmw_jcr.config.formats.cfg_lines import Command
from mmw_jcr.config.formats.chip_setup import (
    ChirpEntry,
    ChirpRun,
    Ramp,
    Setup,
    bursts_of,
    chirp_indices,
    unpack_backoff,
    unpack_shifter,
)
from mmw_jcr.config.limits import MAX_PATTERN
from mmw_jcr.errors import ConfigError

# Each call's arguments, under the names that mmwaveconfig.txt gives them.
_CALLS = {
    "ChannelConfig": "channelTx channelRx",
    "AdcOutConfig": "adcBits adcFormat",
    "DataFmtConfig": "rxChanEn adcBitsD adcFmt iqSwapSel chInterleave",
    "DataPathConfig": "intfSel transferFmtPkt0",
    "LaneConfig": "laneEn",
    "LvdsLaneConfig": "laneFmtMap",
    "ProfileConfig": "profileId startFreqConst idleTimeConst adcStartTimeConst rampEndTime "
    "txOutPowerBackoffCode txPhaseShifter freqSlopeConst txStartTime numAdcSamples digOutSampleRate "
    "hpfCornerFreq1 hpfCornerFreq2 rxGain",
    "ChirpConfig": "chirpStartIdx chirpEndIdx profileIdCPCFG startFreqVar freqSlopeVar idleTimeVar "
    "adcStartTimeVar txEnable",
    "FrameConfig": "chirpStartIdxFCF chirpEndIdxFCF frameCount loopCount periodicity",
}
_OTHER_CALLS = re.compile("chip_version|AdvancedFrameConfig|BPM|PhaseShift")
_77, _60 = usual_board(is_60_ghz=False), usual_board(is_60_ghz=True)


def read_studio_log(text: str, path: Path, board: Board | None) -> Setup:
    """The log grows over many captures; this gives the settings at its last ``SensorStart``."""
    start = text.rfind("API:SensorStart")
    calls: dict[tuple[str, ...], Command] = {}
    started = changed = False
    for number, line in enumerate(text[: start + 15 if start > 0 else None].split("\n"), 1):
        name, *words = (word.strip() for word in line.partition("API:")[2][:1000].rstrip(", \t").split(","))
        started |= name == "SensorStart"
        if name in _CALLS or _OTHER_CALLS.search(name):
            key = (name, *words[: 1 if name == "ProfileConfig" else 2 if "Chirp" in name else 0])
            earlier = calls.pop(key, None)  # so that the order stays that of the last calls
            calls[key] = Command(f"{path}, line {number}", name, tuple(words))
            changed |= started and (earlier is None or earlier.words != calls[key].words)
            if len(calls) > MAX_PATTERN:
                raise ConfigError(f"{calls[key].where}: over the limit of {MAX_PATTERN} different chirps")
    setup = _apply(list(calls.values()), path, board)
    if changed:
        setup.warn(f"{path} logs captures with different settings; the last one's are used")
    return setup


def read_link_config(text: str, path: Path, board: Board | None) -> Setup:
    slips = Setup()
    setup = _apply(list(_link_calls(text, path, slips.warn)), path, board)
    setup.warnings[:0] = slips.warnings
    setup.commands = {"mmwaveconfig.txt"}
    return setup


def _link_calls(text: str, path: Path, warn: Callable[[str], None]) -> Iterator[Command]:
    """A call is complete once each of its keys has been set anew."""
    values: dict[str, tuple[int, str]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        key, equals, value = (part.strip() for part in re.split("[#;%]|//", line)[0].partition("="))
        if equals:
            values[key] = number, value
        for name, usage in _CALLS.items() if equals else ():
            keys = usage.split()
            if key == keys[-1] and (keys[0] in values or name not in ("ProfileConfig", "ChirpConfig")):
                for missing in (one for one in keys if one not in values):
                    near = closest(missing, values, 0.85)
                    where = f"{path}, line {values[near][0] if near else number}"
                    raise ConfigError(
                        f"{where}: {missing} is missing" + (f"; is {near} meant?" if near else "")
                    )
                lines, words = zip(*(values.pop(one) for one in keys), strict=True)
                places = tuple(f"{path}, line {one}" for one in lines)
                yield Command(f"{path}, line {number}", name, words, warn, places)


def _apply(calls: list[Command], path: Path, board: Board | None) -> Setup:
    setup, last = Setup(layout={"q_first": False, "reordered": False}), {call.name: call for call in calls}
    for call in calls:
        if len(call.words) < len(usage := _CALLS.get(call.name, "").split()):
            call.expect(", ".join(usage))
    for name in ("ChannelConfig", "AdcOutConfig", "ProfileConfig", "ChirpConfig"):
        if name not in last:
            raise ConfigError(
                f"{path} has no {name} ({_CALLS[name].split()[-1]}), so it describes no capture"
            )
    chip = " ".join(last["select_chip_version"].words) if "select_chip_version" in last else ""
    steps = board or _band(setup, last["ProfileConfig"], chip)
    # Studio says AR1642 for most two-lane chips and AR1243 for the AWR2243, so those name nothing.
    setup.named = [] if re.search("1642|1243", chip) else [chip]
    for call in calls:
        _call(setup, call, steps)
    _frames(setup, last, path)
    return setup


def _band(setup: Setup, ramp: Command, chip: str) -> Board:
    """The same code means 80 GHz on one family and 60 GHz on the other."""
    start_hz = ramp.number(1) * _77.frequency_step_hz
    end_hz = start_hz + ramp.number(7) * _77.slope_step_hz_per_s * ramp.number(4) * TIME_STEP_S
    named = board_named(chip)
    if (named and BOARDS[named].is_60_ghz) or (start_hz > 79.9e9 and end_hz > 81.01e9):
        return _60
    if start_hz > 79.9e9:
        setup.warn(
            f"{ramp.where}: the start is read as {start_hz / 1e9:.2f} GHz, but on an xWR6843 that code is "
            f"{start_hz * 0.75e-9:.2f} GHz; say which with --board"
        )
    return _77


def _call(setup: Setup, call: Command, board: Board) -> None:
    hz, slope = board.frequency_step_hz, board.slope_step_hz_per_s
    if call.name == "ChannelConfig":
        setup.tx_mask, setup.rx_mask = call.integer(0, 0, 15), call.integer(1, 1, 15)
    elif call.name == "AdcOutConfig":
        setup.set_adc(call.where, call.integer(0), call.integer(1))
    elif call.name == "DataFmtConfig":
        setup.layout |= {"q_first": bool(call.integer(3)), "interleaved": not call.integer(4)}
    elif call.name == "DataPathConfig" and call.integer(1) & 63 > 1:
        setup.extra_data = f"{call.where}: the data path streams more than samples"
    elif call.name == "LaneConfig":
        setup.set_lanes(call.integer(0))
    elif call.name == "LvdsLaneConfig":
        setup.layout["lanes_reversed"] = bool(call.integer(0))
    elif call.name == "ProfileConfig":
        setup.ramps[call.integer(0) & 0xFFFF] = Ramp(
            start_hz=call.integer(1) * hz,
            idle_s=call.integer(2) * TIME_STEP_S,
            adc_start_s=call.integer(3) * TIME_STEP_S,
            ramp_end_s=call.integer(4) * TIME_STEP_S,
            backoff_db=unpack_backoff(call.integer(5)),
            shifter=unpack_shifter(call.integer(6)),
            slope_hz_per_s=_signed(call, 7) * slope,
            tx_start_s=_signed(call, 8) * TIME_STEP_S,
            samples=call.integer(9),
            rate_hz=call.integer(10) * 1e3,
            hpf_codes=(call.integer(11) & 3, call.integer(12) & 3),
            gain_db=call.integer(13) & 63,
        )
    elif call.name == "ChirpConfig":
        variations = (
            call.integer(3 + n) * step for n, step in enumerate((hz, slope, TIME_STEP_S, TIME_STEP_S))
        )
        entry = ChirpEntry(call.integer(2), call.integer(7, 0, 15), *variations)
        setup.entries.update(
            dict.fromkeys(chirp_indices(call.where, call.integer(0), call.integer(1)), entry)
        )
    elif re.search("BPM|PhaseShift", call.name):
        setup.warn(
            f"{call.where}: the phases of {call.name[:40]} are not read; Studio's mmwave.json has them"
        )


def _signed(call: Command, position: int) -> int:
    return (call.integer(position, -(2**15), 2**16 - 1) + 2**15) % 2**16 - 2**15


def _frames(setup: Setup, last: dict[str, Command], path: Path) -> None:
    """Studio follows each FrameConfig with an advanced frame that merely repeats it."""
    advanced = last.get("AdvancedFrameConfig")
    order = list(last.values())
    latest = advanced and (
        "FrameConfig" not in last or order.index(advanced) > order.index(last["FrameConfig"])
    )
    if advanced and latest and len(advanced.words) > 38 and advanced.integer(0) > 1:
        return read_subframes(setup, advanced)
    if "FrameConfig" not in last:
        raise ConfigError(f"{path} has no FrameConfig (periodicity), so it describes no capture")
    frame = last["FrameConfig"]
    chirps = chirp_indices(frame.where, frame.integer(0), frame.integer(1))
    setup.frames = frame.integer(2)
    setup.bursts = [
        ChirpRun(frame.where, chirps.start, len(chirps), frame.integer(3), frame.integer(4) * FRAME_STEP_S)
    ]


def read_subframes(setup: Setup, call: Command) -> None:
    """The count, the force flag, nine values for each of four sub-frames, then the number of frames."""
    setup.frames = call.integer(38)
    for index in range(call.integer(0, 1, 4)):
        forced, first, chirps, loops, burst, offset, bursts, repeats, period = (
            call.integer(2 + 9 * index + n) for n in range(9)
        )
        one = ChirpRun(call.where, first, chirps, loops, period * FRAME_STEP_S, index)
        one = replace(one, forced_ramp=forced) if call.integer(1) & 0xFF else one
        setup.bursts += bursts_of(one, burst * FRAME_STEP_S, offset, bursts, repeats)


def _is_link_config(file: ConfigText) -> bool:
    has_its_keys = re.search(r"^[ \t]*(startFreqConst|channelTx)[ \t]*=", file.bare, re.MULTILINE)
    return bool(has_its_keys)


STUDIO_LOG = ConfigFormat(
    "Studio log",
    lambda file: is_log(file.path) or bool(re.search(r"API:\w+,", file.bare)),
    lambda file: from_setup(read_studio_log(file.text, file.path, file.board), file),
    {"_logfile.txt": 40},
)
MMWAVELINK = ConfigFormat(
    "mmWaveLink configuration",
    _is_link_config,
    lambda file: from_setup(read_link_config(file.text, file.path, file.board), file),
    {"config.txt": 70},
)
