"""RadChat's slots: start times whose vulnerable periods do not overlap, and what they mean to a board."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from mmw_jcr.arrays import Flags
from mmw_jcr.coexist.analysis import vulnerable_period_s
from mmw_jcr.config import Profile
from mmw_jcr.config.arguments import check_type, check_whole, number
from mmw_jcr.errors import ConfigError

MAX_TRIGGER_DELAY_S = 100e-6
"""The longest delay that a TI chip puts between its trigger and a frame."""


@dataclass(frozen=True)
class SlotPlan:
    """A frame period holds ``blocks`` whole chirp sequences. In a block, ``per_block`` radars interleave.

    Slots count from 0. A block is the paper's time slot T_k, and a slot its rTDMA slot.

    Attributes:
        profile: The chirps that all the radars share.
        blocks: The chirp sequences in a frame period.
        per_block: The slots in a block.
        vulnerable_s: The first and the last start time, after one of our chirps, that can make a ghost.
    """

    profile: Profile
    blocks: int
    per_block: int
    vulnerable_s: tuple[float, float]

    def __post_init__(self) -> None:
        check_type("profile", self.profile, Profile)
        check_whole("blocks", self.blocks, 1)
        check_whole("per_block", self.per_block, 1)

    @classmethod
    def of(cls, profile: Profile, reach: float = 1.0, per_block: int | None = None) -> "SlotPlan":
        """As many slots as fit, or ``per_block`` of them with wider guards."""
        if per_block is not None:
            check_whole("per_block", per_block)
        early_s, late_s = vulnerable_period_s(profile, reach)
        most = max(int(profile.chirp_period_s / (late_s - early_s) + 1e-9), 1)
        if per_block is not None and not 1 <= per_block <= most:
            raise ConfigError(f"a chirp of {profile.name} has room for 1 to {most} slots, not {per_block}")
        blocks = int(profile.frame_period_s / ((profile.chirps + 1) * profile.chirp_period_s) + 1e-9)
        return cls(profile, max(blocks, 1), per_block or most, (early_s, late_s))

    @property
    def count(self) -> int:
        """The number of slots in a frame period."""
        return self.blocks * self.per_block

    @property
    def block_s(self) -> float:
        """A chirp sequence, and one more chirp for the latest slot's overhang."""
        return (self.profile.chirps + 1) * self.profile.chirp_period_s

    @property
    def spacing_s(self) -> float:
        """Slots share the chirp period evenly, so all spare time guards against clock errors."""
        return self.profile.chirp_period_s / self.per_block

    def offset_s(self, slot: int) -> float:
        """When that slot's frame starts, after slot 0's."""
        block, position = divmod(slot, self.per_block)
        return block * self.block_s + position * self.spacing_s

    def timing(self, slot: int, origin_s: float = 0.0) -> tuple[Profile, float]:
        """A board's profile for that slot, and when to pulse its SYNC_IN within each frame period.

        ``origin_s`` is when slot 0 starts. The chip delays by 100 us at most, so the pulse picks the block
        and the profile's trigger delay the position in it.
        """
        check_whole("slot", slot, -math.inf)
        number("origin_s", origin_s)
        if not 0 <= slot < self.count:
            raise ConfigError(f"{self.profile.name} has slots 0 to {self.count - 1}, not {slot}")
        delay_s = slot % self.per_block * self.spacing_s % MAX_TRIGGER_DELAY_S
        profile = replace(self.profile, trigger="hardware", trigger_delay_s=delay_s).quantised()
        return profile, (origin_s + self.offset_s(slot) - delay_s) % profile.frame_period_s

    def interfered(self, starts_s: ArrayLike) -> Flags:
        """For radars with these frame start times, which have another in a chirp's vulnerable period."""
        profile, (early_s, late_s) = self.profile, self.vulnerable_s
        starts_s = np.asarray(starts_s, dtype=float)
        lag_s = (starts_s - starts_s[:, None] - early_s) % profile.frame_period_s
        hit = np.zeros(lag_s.shape, dtype=bool)
        for since_s in (lag_s, lag_s - profile.frame_period_s):
            chirp = np.minimum(np.floor(since_s / profile.chirp_period_s), profile.chirps - 1)
            hit |= (chirp > -profile.chirps) & (since_s - chirp * profile.chirp_period_s <= late_s - early_s)
        np.fill_diagonal(hit, False)
        return hit.sum(axis=1) > 0
