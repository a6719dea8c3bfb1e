"""From a Profile and its ChirpTable to the lines of each firmware."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from mmw_jcr.config import ChirpTable, Profile
from mmw_jcr.config.boards.board import DDM_SUB_BANDS, EVM_TX_ORDER, SHIFTER_SIGN
from mmw_jcr.device.firmware.advanced_chirps import advanced_lines
from mmw_jcr.device.firmware.base import Firmware, check_sign, firmwares_for, get_firmware
from mmw_jcr.device.firmware.chirps import Registers, entry_lines, flip_lines, four_profiles, single_profile
from mmw_jcr.device.firmware.lines import (
    DDM_DETECTION,
    RAW_STREAM,
    Unsupported,
    detection_lines,
    header_lines,
    profile_line,
)
from mmw_jcr.errors import ConfigError

_DEMO_START = ("sensorStop", "flushCfg")
_DEMO_LOOP_CHIRPS = 32
_BPM_PAIR = {"awr1642boost": [0, 1], "iwr6843isk": [0, 2]}  # the demos that know ``bpmCfg``


def compile_profile(
    profile: Profile,
    firmware: Firmware | str | None = None,
    table: ChirpTable | None = None,
    *,
    shifter_sign: int = SHIFTER_SIGN,
) -> list[str]:
    """The lines, ending in ``sensorStart``, that make a board send ``table`` in every frame and stream it.

    By default the table is the profile's own pattern, and the firmware is the first that can send it.
    The ConfigError for a firmware that cannot names one that can. Hardware rules are not checked here.
    """
    choices = firmwares_for(profile.board)
    if profile.mimo.bands and Firmware.DDM in choices:
        choices = (Firmware.DDM, Firmware.TDM)
    asked = None if firmware is None else get_firmware(firmware)
    if asked and asked not in choices:
        labels = " or ".join(one.label for one in choices)
        raise ConfigError(f"{asked.label} does not stream samples on {profile.board.name}; use {labels}")
    _check_any_firmware(profile)
    registers = Registers.of(profile, table, check_sign(shifter_sign))
    reasons = []
    for one in sorted(choices, key=lambda one: one is not asked):
        try:
            lines = _DIALECTS[one](profile, registers)
        except Unsupported as reason:
            reasons.append(f"{one.label} {reason}")
            continue
        if asked in (None, one):
            return [*lines, RAW_STREAM, "sensorStart"]
        raise ConfigError(f"{profile.name}: {reasons[0]}; {one.label} ({one}) can run this profile")
    raise ConfigError(f"no stock firmware runs {profile.name} on {profile.board.name}: {'; '.join(reasons)}")


def describe_profile(profile: Profile) -> list[str]:
    """``.cfg`` lines that load as ``profile`` again, given its board, for a file that records settings.

    They are a real firmware's where one runs the profile, and otherwise only a description in its syntax.
    A ``.cfg`` has no place for beacons, link settings or a recorder's word order.
    """
    if profile.board.ideal:
        raise ConfigError("a .cfg cannot describe the paper's ideal radar, which has no registers")
    with suppress(ConfigError):
        return compile_profile(profile)
    registers = Registers.of(profile, None, SHIFTER_SIGN)
    for mode, body in ((1, _flipped), (1, four_profiles), (4, advanced_lines)):
        with suppress(Unsupported):
            lines = [*header_lines(profile, registers.tx, mode), *body(profile, registers)]
            return [*_DEMO_START, *lines, RAW_STREAM, "sensorStart"]
    raise ConfigError(f"a .cfg cannot describe the chirps of {profile.name}; keep it as a TOML profile")


def _check_any_firmware(profile: Profile) -> None:
    real_only = profile.board.max_complex_rate_hz == 0
    faults = {
        "sends beacon frames; set mimo.beacon_period = 0": profile.beacon_period > 0,
        "mixes with an unshifted chirp; remove adc.mixer": profile.mixer != "shared",
        "streams fewer than 16 bits a sample": profile.adc_bits != 16,
        "starts with a falling ramp": profile.slope_hz_per_s < 0,
        f"streams {profile.sampling} samples on this board": profile.is_complex == real_only,
        "counts more than 65535 frames; set frame.count = 0": profile.frames > 65535,
    }
    for what, found in faults.items():
        if found:
            raise ConfigError(f"{profile.name}: no stock firmware {what}")


def _check_demo(profile: Profile, registers: Registers, compression: int = 1) -> None:
    """The demos still run their own FFTs, and check the chirps against what those expect."""
    counts = registers.enable.sum(axis=1)
    if not counts.all():
        raise Unsupported("refuses chirps with no TX")
    if counts.min() == 1 < counts.max():
        raise Unsupported("refuses a mix of chirps with one TX and with several")
    if profile.samples < 64:
        raise Unsupported(f"needs at least 64 samples a chirp, not {profile.samples}")
    bins = (1 << (profile.samples - 1).bit_length()) // (1 if profile.is_complex else 2)
    cube_bytes = profile.chirps * len(profile.rx) * bins * 4 // compression
    if cube_bytes > (room := profile.board.demo_cube_bytes or cube_bytes):
        raise Unsupported(f"has {room // 1024} KiB for a frame's cube, which needs {cube_bytes // 1024} KiB")


def _check_loop(size: int) -> None:
    if size > _DEMO_LOOP_CHIRPS:
        raise Unsupported(f"holds {_DEMO_LOOP_CHIRPS} chirps a loop, not {size}")


def _flipped(profile: Profile, registers: Registers) -> list[str]:
    lines, flips = single_profile(profile, registers)
    return lines + (flip_lines(flips) if flips.any() or registers.modulated else [])


def _sdk3(profile: Profile, registers: Registers) -> list[str]:
    board, together = profile.board, registers.enable.sum(axis=1).max()
    _check_demo(profile, registers)
    lines, flips = single_profile(profile, registers)
    _check_loop(len(flips))
    if board.name.endswith("aop") and (together > 1 or len(profile.rx) < 4):
        raise Unsupported("takes only one TX at a time, and all four RX, on an AOP board")
    if board.chip == "IWR6843" and together > 2:
        raise Unsupported("can power only two TX together on the IWR6843")
    pair = _BPM_PAIR.get(board.name)
    if (
        pair == registers.tx
        and registers.enable[:, pair].all()
        and flips[:, pair].tolist() == [[0, 0], [0, 1]]
    ):
        lines.append("bpmCfg -1 1 0 1")
    elif flips.any() or registers.modulated:
        # Switched off, ``bpmCfg`` clears the flips of the chirps that it names.
        lines += flip_lines(flips) + (["bpmCfg -1 0 510 511"] if pair else [])
    elif pair:
        lines.append("bpmCfg -1 0 0 1")
    return [*_DEMO_START, *header_lines(profile, registers.tx, 1), *lines, *detection_lines(profile)]


def _studio(profile: Profile, registers: Registers) -> list[str]:
    return [*header_lines(profile, registers.tx, 1), *four_profiles(profile, registers)]


def _tdm(profile: Profile, registers: Registers) -> list[str]:
    _check_demo(profile, registers)
    mode = 4  # a link stays in this mode, although some of its symbols could do without
    if not registers.has_pilots:
        with suppress(Unsupported):
            _check_loop(registers.loop(profile))
            mode, lines = 1, _flipped(profile, registers)
    if mode == 4:
        lines = advanced_lines(profile, registers)
    return [*_DEMO_START, *header_lines(profile, registers.tx, mode), *lines, *detection_lines(profile)]


def _ddm(profile: Profile, registers: Registers) -> list[str]:
    tx = registers.tx
    if len(tx) < 2 or not registers.enable[:, tx].all():
        raise Unsupported("needs the same two or more TX in every chirp")
    _check_demo(profile, registers, compression=2)
    if order := _fixed_order(profile, registers):
        size, lowest = DDM_SUB_BANDS[len(tx)], int(registers.offset.min())
        mode, lines = 1, [profile_line(profile, 0, lowest, registers.backoff(profile), ())]
        lines += entry_lines(profile, registers, [0] * size, registers.variation + registers.offset - lowest)
    else:
        mode, lines = 4, advanced_lines(profile, registers)
    ranks = "ddmPhaseShiftAntOrder " + " ".join(map(str, order or EVM_TX_ORDER))
    return [*_DEMO_START, *header_lines(profile, tx, mode), *lines, ranks, *DDM_DETECTION]


def _fixed_order(profile: Profile, registers: Registers) -> list[int] | None:
    """The TX order for which the DDM demo's built-in phases are the wanted ones, if there is one."""
    size = DDM_SUB_BANDS[len(registers.tx)]
    if registers.loop(profile) != size or registers.has_pilots:
        return None
    wanted = {tuple(registers.phase[:size, tx].tolist()): tx for tx in registers.tx}
    built_in = np.rint(64 * (-np.outer(range(len(registers.tx)), range(size)) % size) / size)
    ranked = [wanted[row] for row in map(tuple, built_in.tolist()) if row in wanted]
    if len(ranked) < len(registers.tx):
        return None
    idle = [tx for tx in EVM_TX_ORDER if tx not in ranked]
    return [*ranked[:-1], *idle, 1] if ranked[-1] == 1 else ranked + idle  # TI wants the elevation TX last


_DIALECTS: dict[Firmware, Callable[[Profile, Registers], list[str]]] = {
    Firmware.SDK3: _sdk3,
    Firmware.STUDIO: _studio,
    Firmware.TDM: _tdm,
    Firmware.DDM: _ddm,
}
