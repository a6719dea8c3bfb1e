"""Turning any profile into one for a pilot link."""

import logging
import math
from dataclasses import replace

from mmw_jcr.config import Chirp, LinkSettings, Mimo, Profile
from mmw_jcr.config.arguments import choice
from mmw_jcr.config.link_settings import PilotMode, PilotSettings
from mmw_jcr.config.profile import checked_profile
from mmw_jcr.device import Firmware, compile_profile
from mmw_jcr.device.firmware.table import firmwares_for, get_firmware
from mmw_jcr.errors import ConfigError

log = logging.getLogger(__name__)

PILOT_PERIOD = 4
"""Chirps from one pilot to the next; also the number of profiles in a chip."""

_USUAL_LINK = LinkSettings(parity_bytes=8)


def with_mode(profile: Profile, mode: PilotMode) -> Profile:
    """``profile`` with a pilot link in that mode. Both ends need the same one.

    Args:
        profile: Any profile of a real board. One with no link settings gets the defaults.
        mode: ``qam`` puts data in delay, Doppler, phase and amplitude. ``delay`` puts it in the delay alone,
            which is slower but needs no phase coherence from one chirp to the next.
    """
    link = checked_profile(profile).link or _USUAL_LINK
    choice("mode", mode, ("qam", "delay"))
    pilot = (link.pilot or PilotSettings()).model_copy(update={"mode": mode})
    return replace(profile, link=link.model_copy(update={"reference": "pilot", "pilot": pilot}))


def with_pilots(profile: Profile, firmware: str | None = None) -> Profile:
    """``profile`` for either end of a link whose sender runs ``firmware``: endless, triggered, with pilots.

    If that firmware cannot send the profile's TX together, they take turns, in a frame of as many chirps.

    Args:
        profile: Any profile of a real board. One with no link settings gets the defaults, but with 8 bytes of
            parity.
        firmware: The sender's firmware. By default it is the one that the profile names, or else the
            board's quickest to change symbols.
    """
    link = profile.link or _USUAL_LINK
    pilot = link.pilot or PilotSettings()
    chosen = get_firmware(firmware or pilot.firmware or best_firmware(profile))
    pilot = pilot.model_copy(update={"firmware": chosen.value})
    link = link.model_copy(update={"reference": "pilot", "pilot": pilot})
    profile = replace(profile, link=link, trigger="hardware", frames=0, beacon_period=0)
    tx = profile.mimo.tx
    if profile.mimo.bands and not _runs(profile, chosen):
        level = sorted(tx, key=lambda one: abs(profile.board.tx_positions[one][1]))
        count = next(
            n for n in range(len(tx), 0, -1) if n == 1 or profile.chirps % math.lcm(n, PILOT_PERIOD) == 0
        )
        in_turn = replace(profile, mimo=Mimo.tdm(level[:count]), loops=profile.chirps // count)
        if _runs(in_turn, chosen):
            log.info(
                "%s cannot send %s's TX together, so TX %s take turns",
                chosen.label,
                profile.name,
                level[:count],
            )
            return in_turn
    if len(tx) == 3 and profile.mimo == Mimo.ddm(tx, PILOT_PERIOD):
        # Three TX in a row cancel in some directions, unless the middle one is a quarter turn off.
        turned = (
            Chirp(
                one.tx,
                tuple(phase + (n == tx[1]) / 4 for n, phase in zip(one.tx, one.phase_cycles, strict=True)),
            )
            for one in profile.mimo.pattern
        )
        return replace(profile, mimo=Mimo(tuple(turned)))
    return profile


def _runs(profile: Profile, firmware: Firmware) -> bool:
    try:
        return bool(compile_profile(profile, firmware))
    except ConfigError:
        return False


def best_firmware(profile: Profile) -> Firmware:
    """The quickest to change symbols, of those that can give the profile's TX their phases."""
    choices = firmwares_for(profile.board)
    if profile.mimo.bands:
        choices = tuple(one for one in choices if one.image.control.phase_steps(profile.board) > 1) or choices
    return min(choices, key=lambda one: one.image.control.change_s)
