"""From a Profile and its ChirpTable to the lines of each firmware."""

from contextlib import suppress

from mmw_jcr.config import ChirpTable, Profile
from mmw_jcr.config.arguments import check_shifter_sign
from mmw_jcr.config.boards.board import SHIFTER_SIGN
from mmw_jcr.config.formats.cfg_low_power import low_power_lines
from mmw_jcr.device.firmware.advanced_chirps import advanced_lines
from mmw_jcr.device.firmware.chirps import Registers, bpm_lines, four_profiles
from mmw_jcr.device.firmware.demo import framed
from mmw_jcr.device.firmware.lines import Unsupported
from mmw_jcr.device.firmware.table import Firmware, firmwares_for, get_firmware
from mmw_jcr.errors import ConfigError


def compile_profile(
    profile: Profile,
    firmware: Firmware | str | None = None,
    table: ChirpTable | None = None,
    *,
    shifter_sign: int = SHIFTER_SIGN,
    platform: str | None = None,
) -> list[str]:
    """The lines, ending in ``sensorStart``, that make a board send a frame of chirps and stream its samples.

    The firmware's own limits are checked here. The chip's rules are left to ``mmw_jcr.config.check``.

    Args:
        profile: The board, the ramp, the sampling and the frame.
        firmware: The firmware's name. By default it is the first of the board's that can send the chirps.
        table: What each chirp of the frame sends. By default it is the profile's own pattern.
        shifter_sign: The phase in the beat signal over the phase programmed into a TX shifter, -1 or 1.
        platform: The firmware's build, as its ``version`` command names it, if not the board's usual one.

    Raises:
        ConfigError: The firmware cannot send the chirps. The message names one that can.
    """
    choices = sorted(firmwares_for(profile.board), key=lambda one: not one.image.is_made_for(profile))
    asked = None if firmware is None else get_firmware(firmware)
    if asked and asked not in choices:
        labels = " or ".join(one.label for one in choices)
        raise ConfigError(f"{asked.label} does not stream samples on {profile.board.name}; use {labels}")
    _check_any_firmware(profile)
    registers = Registers.of(profile, table, check_shifter_sign(shifter_sign))
    reasons = []
    for one in sorted(choices, key=lambda one: one is not asked):
        try:
            lines = one.image.compile(profile, registers, platform)
        except Unsupported as reason:
            reasons.append(f"{one.label} {reason}")
            continue
        if asked in (None, one):
            return lines
        raise ConfigError(f"{profile.name}: {reasons[0]}; {one.label} ({one}) can run this profile")
    raise ConfigError(f"no stock firmware runs {profile.name} on {profile.board.name}: {'; '.join(reasons)}")


def way_out(profile: Profile, failed: Firmware) -> str:
    """The end of a refusal, which names another firmware that runs ``profile``. It is empty if none does."""
    for other in firmwares_for(profile.board):
        with suppress(ConfigError):
            if other is not failed and compile_profile(profile, other):
                return f"; {other.label} ({other}) can run these chirps"
    return ""


def describe_profile(profile: Profile) -> list[str]:
    """``.cfg`` lines that load as ``profile`` again, given its board, for a file that records settings.

    They are a real firmware's where one runs the profile, and otherwise only a description in its syntax.
    A ``.cfg`` has no place for beacons, link settings or a recorder's word order.
    """
    if profile.board.ideal:
        raise ConfigError("a .cfg cannot describe the paper's ideal radar, which has no registers")
    with suppress(ConfigError):
        return compile_profile(profile)
    if profile.board.is_low_power:
        return low_power_lines(profile)
    registers = Registers.of(profile, None, SHIFTER_SIGN)
    for mode, body in ((1, bpm_lines), (1, four_profiles), (4, advanced_lines)):
        with suppress(Unsupported):
            return framed(profile, registers, mode, body(profile, registers))
    raise ConfigError(f"a .cfg cannot describe the chirps of {profile.name}; keep it as a TOML profile")


def _check_any_firmware(profile: Profile) -> None:
    real_only = profile.board.max_complex_rate_hz == 0
    faults = {
        "sends beacon frames; set mimo.beacon_period = 0": profile.beacon_period > 0,
        "mixes with an unshifted chirp; remove adc.mixer": profile.mixer != "shared",
        "streams fewer than 16 bits a sample": profile.adc_bits != 16 and not profile.board.is_low_power,
        "starts with a falling ramp": profile.slope_hz_per_s < 0,
        f"streams {profile.sampling} samples on this board": profile.is_complex == real_only,
        "counts more than 65535 frames; set frame.count = 0": profile.frames > 65535,
    }
    for what, found in faults.items():
        if found:
            raise ConfigError(f"{profile.name}: no stock firmware {what}")
