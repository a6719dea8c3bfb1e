"""The virtual array that a frame's TX and RX form."""

import logging
from typing import NamedTuple

import numpy as np

from mmw_jcr.arrays import Complex, Real
from mmw_jcr.config import Profile
from mmw_jcr.dsp.angles import Array

log = logging.getLogger(__name__)

Groups = tuple[tuple[int, ...], ...]


class LoopCode(NamedTuple):
    """What the TX sent in one loop.

    Attributes:
        groups: The TX that act as each antenna.
        code: Each antenna's complex weight, with axes (slot, antenna).
    """

    groups: Groups
    code: Complex

    @classmethod
    def of(cls, weights: Complex) -> "LoopCode":
        """From weights with axes (slot, tx). TX that always send alike act as one antenna between them."""
        groups: list[list[int]] = []
        norms = np.linalg.norm(weights, axis=0)
        overlap = np.abs(weights.conj().T @ weights)
        for tx in np.flatnonzero(norms > 1e-9).tolist():
            twins = (group for group in groups if overlap[group[0], tx] > 0.999 * norms[group[0]] * norms[tx])
            if (group := next(twins, None)) is None:
                groups.append([tx])
            else:
                group.append(tx)
        return cls(tuple(map(tuple, groups)), weights[:, [group[0] for group in groups]])


def channel_positions(profile: Profile, groups: Groups) -> Real:
    """Each virtual channel's (x, z) in wavelengths, with axes (antenna, rx, 2), for these groups of TX."""
    board = profile.board
    centres = [np.mean([board.tx_positions[tx] for tx in group], axis=0) for group in groups]
    return np.asarray(np.array(centres)[:, None] + np.array(board.rx_positions)[list(profile.rx)])


class VirtualArrays:
    """Builds a profile's virtual array once for each set of TX that its frames use.

    Args:
        profile: Gives the board's geometry and the RX in use.
        gains: Complex gain of each channel, with axes (TX of the board, RX of the profile).
    """

    def __init__(self, profile: Profile, gains: Complex) -> None:
        self._profile, self._gains = profile, gains
        self._arrays: dict[Groups, Array] = {}

    def __getitem__(self, groups: Groups) -> Array:
        if groups not in self._arrays:
            board, positions = self._profile.board, channel_positions(self._profile, groups)
            gains = self._gains[[group[0] for group in groups]]
            self._arrays[groups] = array = Array(positions, gains, board.field_of_view_deg)
            if array.measures[0] and array.azimuth_limit_deg < board.field_of_view_deg[0] - 1:
                log.warning(
                    "the antennas in use are far apart, so an azimuth beyond +-%.0f degrees reads as one within",
                    array.azimuth_limit_deg,
                )
        return self._arrays[groups]

    @property
    def receive_only(self) -> Array:
        """The array of the RX alone, which is all that a listener has."""
        return self[((self._profile.mimo.tx[0],),)]
