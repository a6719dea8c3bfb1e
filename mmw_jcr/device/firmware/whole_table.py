"""Lines for a loop in which every chirp has its own start frequency."""

from dataclasses import replace

import numpy as np

from mmw_jcr.config import Profile
from mmw_jcr.device.firmware.chirps import Registers, four_profiles

_PROFILES = 4


def profiles_or_entries(profile: Profile, registers: Registers) -> list[str]:
    """``profileCfg``, ``chirpCfg`` and ``frameCfg`` for firmware with four profiles and 512 chirp entries.

    Up to four start frequencies go into the profiles, which can change while the radar runs. More than four go
    into the chirp entries as variations, which can change only while it is stopped.
    """
    if len(np.unique(registers.offset)) > _PROFILES:
        lowest = registers.offset.min()
        registers = replace(
            registers,
            variation=registers.variation + registers.offset - lowest,
            offset=np.full_like(registers.offset, lowest),
        )
    return four_profiles(profile, registers)
