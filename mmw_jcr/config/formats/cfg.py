"""Reading a TI ``.cfg``, from mmWave SDK 1 to MCU+ SDK 4. Commands that do not shape the samples pass."""

from pathlib import Path

from mmw_jcr.config.formats.base import Config, ConfigFormat, ConfigText, from_setup
from mmw_jcr.config.formats.cfg_antennas import read_antennas
from mmw_jcr.config.formats.cfg_lines import Command, refuse_misspelt, split_cfg
from mmw_jcr.config.formats.cfg_phases import apply_advanced_chirps, apply_bpm, apply_ddm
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
from mmw_jcr.errors import ConfigError

_RF_COMMANDS = (
    "profileCfg",
    "chirpCfg",
    "frameCfg",
    "advFrameCfg",
    "subFrameCfg",
    "bpmCfgAdvanced",
    "advChirpCfg",
    "LUTDataCfg",
)
_READ = (
    *_RF_COMMANDS,
    "dfeDataOutputMode",
    "channelCfg",
    "adcCfg",
    "adcbufCfg",
    "bpmCfg",
    "ddmCfg",
    "ddmPhaseShiftAntOrder",
    "lvdsStreamCfg",
)
_STUDIO_PROFILE_COUNTS = {18: 3, 23: 4}  # arguments of Studio's ar1.ProfileConfig, and the TX they cover


def read_cfg(text: str, path: Path) -> tuple[Setup, tuple[str, ...]]:
    """The settings that are in force at the end of the file, and its commands."""
    setup = Setup(truncates=True)
    written, comments = split_cfg(text, path, setup.warn)
    refuse_misspelt(written, _READ)
    commands = _in_force(setup, written)
    last = {command.name: command for command in commands}
    if "profileCfg" not in last:
        raise ConfigError(
            f"{path} has no profileCfg, so it describes no chirp; give a TI .cfg, a TOML profile or a "
            "mmWave Studio file"
        )
    # Some people keep the arguments of Studio's Lua calls under the command line's names.
    lua_order = len(last["profileCfg"].words) in _STUDIO_PROFILE_COUNTS
    if lua_order:
        setup.truncates, setup.rx_mask = False, 15
        setup.warn(
            f"{last['profileCfg'].where}: read in the argument order of mmWave Studio's Lua calls, which no "
            "board accepts; four RX and complex samples are assumed where the file is silent"
        )
    for name in () if lua_order else ("channelCfg", "adcCfg"):
        if name not in last:
            raise ConfigError(f"{last['profileCfg'].where}: {name} is missing before this line")
    for command in commands:
        if command.name == "profileCfg":
            read_profile(setup, command)
        elif command.name == "chirpCfg":
            read_chirp(setup, command, lua_order)
        else:
            _data_path(setup, command)
    _frames(setup, commands, last, lua_order)
    _clues(setup, last, comments)
    return setup, () if lua_order else tuple(map(str, written))


def _in_force(setup: Setup, commands: list[Command]) -> list[Command]:
    """Without the chirps and frames that a later ``flushCfg`` wipes for a new configuration."""
    final = max((n for n, command in enumerate(commands) if command.name == "profileCfg"), default=0)
    flush = max((n for n in range(final) if commands[n].name == "flushCfg"), default=0)
    kept = [command for n, command in enumerate(commands) if n >= flush or command.name not in _RF_COMMANDS]
    if len(kept) < len(commands):
        setup.warn(f"{commands[flush].where}: the file holds several configurations; this last one is used")
    return kept


def _data_path(setup: Setup, command: Command) -> None:
    if command.name == "channelCfg":
        command.expect("RX mask, TX mask, cascading", 5)
        setup.rx_mask, setup.tx_mask = command.integer(0, 1, 15), command.integer(1, 0, 15)
        if command.integer(2):
            setup.warn(f"{command.where}: cascading is on, but only one chip's channels are read")
    elif command.name == "adcCfg":
        command.expect("width, format")
        setup.set_adc(command.where, command.integer(0), command.integer(1))
    elif command.name == "adcbufCfg":
        count = command.expect("sub-frame, format, sample swap, non-interleaved, chirp threshold", 4)
        at = count - 4  # early SDKs have no sub-frame argument
        if command.number(0) < 0 and not at:
            command.expect("sub-frame, format, sample swap, non-interleaved, chirp threshold")
        command.integer(at, 0, 1)
        setup.layout["q_first"] = bool(command.integer(at + 1, 0, 1))
        setup.layout["interleaved"] = not command.integer(at + 2, 0, 1)
        subframe = command.integer(0, -1, 3) if at else -1
        setup.thresholds = ({} if subframe < 0 else setup.thresholds) | {subframe: command.integer(at + 3)}
    elif command.name == "lvdsStreamCfg":
        command.expect("sub-frame, header, format, software stream")
        subframe = command.integer(0, -1, 3)
        setup.streams = ({} if subframe < 0 else setup.streams) | {subframe: command.integer(2) > 0}
        if command.integer(2) > 1 or command.integer(3):
            setup.extra_data = f"{command.where}: {command} streams more than samples"
        elif subframe < 0:
            setup.extra_data = ""


def read_profile(setup: Setup, command: Command) -> None:
    """Add the ramp of a ``profileCfg``, or of Studio's call with a back-off and a phase for each TX."""
    command.expect(
        "id, start, idle, ADC start, ramp end, back-off, phase, slope, TX start, samples, rate, "
        "HPF1, HPF2, gain",
        *_STUDIO_PROFILE_COUNTS,
    )
    tx = _STUDIO_PROFILE_COUNTS.get(len(command.words))
    if tx:
        backoff = (*(command.number(5 + n) for n in range(tx)), 0.0)
        shifter = tuple(command.number(5 + tx + n) / 360 for n in range(tx))
    else:
        backoff, shifter = (
            unpack_backoff(command.integer(5, -(2**31))),
            unpack_shifter(command.integer(6, -(2**31))),
        )
    at = 5 + 2 * (tx or 1)
    top_hpf = 2**32 - 1 if tx else 3  # Studio packs other settings above the code
    setup.ramps[command.integer(0)] = Ramp(
        start_hz=command.number(1) * 1e9,
        idle_s=command.chirp_time_s(2),
        adc_start_s=command.chirp_time_s(3),
        ramp_end_s=command.chirp_time_s(4),
        backoff_db=backoff,
        shifter=shifter,
        slope_hz_per_s=command.number(at) * 1e12,
        tx_start_s=command.chirp_time_s(at + 1, low=-1e12),
        samples=command.integer(at + 2, 1),
        rate_hz=int(command.number(at + 3)) * 1e3,
        hpf_codes=(command.integer(at + 4, 0, top_hpf) & 3, command.integer(at + 5, 0, top_hpf) & 3),
        gain_db=command.integer(at + 6) & 63,
    )


def read_chirp(setup: Setup, command: Command, lua_order: bool) -> None:
    """Add the chirps of a ``chirpCfg``, or with ``lua_order`` of Studio's call with a flag for each TX."""
    usage = (
        "first, last, profile, frequency variation, slope variation, idle variation, ADC start variation, "
    )
    if lua_order:
        command.expect(usage + "TX0, TX1, TX2", 11)
        mask = sum(command.integer(n, 0, 1) << n - 7 for n in range(7, len(command.words)))
    else:
        command.expect(usage + "TX mask")
        mask = command.integer(7, 0, 15)
    entry = ChirpEntry(
        ramp=command.integer(2),
        tx_mask=mask,
        start_hz=command.number(3) * (1e6 if lua_order else 1),
        slope_hz_per_s=command.number(4) * (1e12 if lua_order else 1e9),
        idle_s=command.chirp_time_s(5),
        adc_start_s=command.chirp_time_s(6),
    )
    setup.entries.update(
        dict.fromkeys(chirp_indices(command.where, command.integer(0), command.integer(1)), entry)
    )


def _frames(setup: Setup, commands: list[Command], last: dict[str, Command], lua_order: bool) -> None:
    mode = 3 if "advFrameCfg" in last and "frameCfg" not in last else 1
    if command := last.get("dfeDataOutputMode"):
        command.expect("mode")
        mode = command.integer(0, 1, 5)
        if mode == 2:
            raise command.error("2 is a continuous wave, which has no chirps or frames")
    name = "advFrameCfg" if mode in (3, 5) else "frameCfg"
    if name not in last:
        raise ConfigError(f"{commands[-1].where}: the file ends without {name}")
    if name == "advFrameCfg":
        _subframes(setup, last[name], commands)
    elif lua_order:
        last[name].expect("first, last, frames, loops, period, trigger delay, trigger", 8)
        read_frame(setup, last[name], loops=3, frames=2, period=4)
    else:
        _cli_frame(setup, last[name])
    if mode >= 4:
        apply_advanced_chirps(setup, [last["dfeDataOutputMode"], *commands])
    else:
        apply_bpm(setup, commands)
        apply_ddm(setup, last)


def read_frame(setup: Setup, command: Command, *, loops: int, frames: int, period: int) -> None:
    """Set a plain frame. The keywords give the positions of those arguments."""
    chirps = chirp_indices(command.where, command.integer(0), command.integer(1))
    setup.frames = command.integer(frames)
    period_s = command.frame_time_s(period)
    setup.bursts = [ChirpRun(command.where, chirps.start, len(chirps), command.integer(loops, 1), period_s)]


def _cli_frame(setup: Setup, command: Command) -> None:
    command.expect("first chirp, last chirp, loops, frames, period, trigger, trigger delay", 8)
    period = len(command.words) - 3  # the AWR294x has the samples per chirp before it
    read_frame(setup, command, loops=2, frames=3, period=period)
    _trigger(setup, command, period + 1)
    if period == 5 and command.number(4) not in {float(ramp.samples) for ramp in setup.ramps.values()}:
        setup.warn(f"{command.where}: frameCfg gives {command.words[4]} samples; profileCfg's count is used")


def _trigger(setup: Setup, command: Command, at: int) -> None:
    setup.hardware_trigger = command.integer(at, 1, 2) == 2
    setup.trigger_delay_s = command.frame_time_s(at + 1)


def _subframes(setup: Setup, frame: Command, commands: list[Command]) -> None:
    frame.expect("sub-frames, force profile, frames, trigger, trigger delay", 6)
    setup.frames = frame.integer(2)
    _trigger(setup, frame, 3)
    found = {}
    for command in commands:
        if command.name == "subFrameCfg":
            command.expect(
                "index, forced profile, first chirp, chirps, loops, burst period, chirp offset, bursts, "
                "burst loops, period"
            )
            found[command.integer(0, 0, 3)] = command
    for index in range(frame.integer(0, 1, 4)):
        if index not in found:
            raise frame.error(f"has a sub-frame {index}, but no subFrameCfg defines it")
        one = found[index]
        forced = one.integer(1) if frame.integer(1) else None
        burst = ChirpRun(
            one.where, one.integer(2), one.integer(3), one.integer(4, 1), one.frame_time_s(9), index, forced
        )
        setup.bursts += bursts_of(burst, one.frame_time_s(5), one.integer(6), one.integer(7), one.integer(8))


def _clues(setup: Setup, last: dict[str, Command], comments: list[str]) -> None:
    setup.note_clues(last, comments)
    setup.antennas = read_antennas(last, setup.channels(), setup.warn)
    if not setup.truncates:  # Studio's Lua call has its own number of arguments
        setup.commands.discard("frameCfg/8")


def _read(file: ConfigText) -> Config:
    setup, lines = read_cfg(file.text, file.path)
    return from_setup(setup, file, lines)


TI_CFG = ConfigFormat("TI .cfg", lambda file: True, _read, {".cfg": 10})
