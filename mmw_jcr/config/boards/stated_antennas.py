"""The antennas that a configuration describes, and how they compare with a board's."""

import cmath
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

from mmw_jcr.config.boards.board import Board
from mmw_jcr.config.boards.catalogue import BOARDS
from mmw_jcr.config.channels import Channel, StatedCalibration
from mmw_jcr.config.profile import Profile

Pair = tuple[int, int]
"""A virtual channel, as its TX and its RX."""

_SAME_PLACE_WAVELENGTHS = 0.02
_SHOWS_SIGNS = 0.8  # a coherence; an uncalibrated board's channel errors leave about 0.95


@dataclass
class StatedAntennas:
    """What the lines of a ``.cfg`` say about the virtual channels. Each table may be empty.

    Attributes:
        positions: Each channel's (x, z) in wavelengths, from any origin.
        signs: Each channel's sign, where the file gives signs alone.
        responses: Each channel's measured complex gain, with its sign in it.
        range_bias_m: Measured minus true range.
        positions_where: The line that gives the positions.
        signs_where: The line that gives the signs or the responses.
    """

    positions: dict[Pair, tuple[float, float]] = field(default_factory=dict)
    signs: dict[Pair, int] = field(default_factory=dict)
    responses: dict[Pair, complex] = field(default_factory=dict)
    range_bias_m: float = 0.0
    positions_where: str = ""
    signs_where: str = ""

    def placed_as(self, board: Board) -> bool:
        """Whether the stated positions are the board's, wherever each has its origin."""
        if not _has(board, self.positions):
            return False
        offsets = [
            complex(*place) - complex(*board.tx_positions[tx]) - complex(*board.rx_positions[rx])
            for (tx, rx), place in self.positions.items()
        ]
        return all(abs(offset - offsets[0]) < _SAME_PLACE_WAVELENGTHS for offset in offsets)

    def signed_as(self, board: Board) -> bool:
        """Whether the stated signs, or the measured phases, are those of the board's antennas."""
        values = self.signs or self.responses
        if not values or not _has(board, values):
            return False
        own = {(tx, rx): board.tx_signs[tx] * board.rx_signs[rx] for tx, rx in values}
        if self.signs:
            return len({own[pair] * sign for pair, sign in self.signs.items()}) == 1
        return coherence(self.responses, own) > _SHOWS_SIGNS

    def apply(self, profile: Profile, warn: Callable[[str], None], *, board_named: bool) -> Profile:
        """The profile with the file's antennas and calibration.

        Args:
            profile: What the file's other lines give.
            warn: Is told where the file and the board disagree.
            board_named: Whether the user named the board. It then keeps its own positions and signs.
        """
        board = profile.board
        # Where the positions show the board, signs that are another board's were left over from its file.
        known = bool(self.positions) and self.placed_as(board) and any(map(self.signed_as, BOARDS.values()))
        for stated, agrees, what, where, change in (
            (self.positions, self.placed_as, "positions", self.positions_where, self._moved),
            (self.signs, self.signed_as, "signs", self.signs_where, self._inverted),
        ):
            if stated and not agrees(board):
                board = board if board_named or known else change(board)
                outcome = "the file's are used, unless --board is given"
                outcome = outcome if agrees(board) else "the board's are used, so check the angles"
                warn(f"{where}: these antenna {what} are not those of {board.name}; {outcome}")
        first = next(iter(self.responses.values()), 1)
        channels = tuple(
            Channel(
                tx=tx,
                rx=rx,
                gain_db=round(20 * math.log10(abs(response / first)), 3) + 0.0,
                phase_deg=round(math.degrees(cmath.phase(response / first)), 2) + 0.0,
            )
            for (tx, rx), response in self.responses.items()
            if _has(board, [(tx, rx)])
        )
        stated_calibration = StatedCalibration(range_bias_m=self.range_bias_m, channels=channels)
        return replace(profile, board=board, calibration=stated_calibration)

    def _moved(self, board: Board) -> Board:
        """The board with the stated positions, if each is the sum of a TX's and an RX's."""
        if not _has(board, self.positions):
            return board
        (first_tx, first_rx), (x0, z0) = next(iter(self.positions.items()))
        senders, receivers = list(board.tx_positions), list(board.rx_positions)
        for (tx, rx), (x, z) in self.positions.items():
            if rx == first_rx:
                senders[tx] = x - x0, z - z0
            if tx == first_tx:
                receivers[rx] = x - x0, z - z0
        moved = replace(board, tx_positions=tuple(senders), rx_positions=tuple(receivers))
        return moved if self.placed_as(moved) else board

    def _inverted(self, board: Board) -> Board:
        """The board with the stated signs, if each is the product of a TX's and an RX's."""
        if not _has(board, self.signs):
            return board
        (first_tx, first_rx), first = next(iter(self.signs.items()))
        senders = (self.signs.get((tx, first_rx), first) * first for tx in range(len(board.tx_signs)))
        receivers = (self.signs.get((first_tx, rx), 1) for rx in range(len(board.rx_signs)))
        inverted = replace(board, tx_signs=tuple(senders), rx_signs=tuple(receivers))
        return inverted if self.signed_as(inverted) else board


def _has(board: Board, pairs: Iterable[Pair]) -> bool:
    return all(tx < len(board.tx_positions) and rx < len(board.rx_positions) for tx, rx in pairs)


def coherence(responses: dict[Pair, complex], signs: dict[Pair, int]) -> float:
    """How well the phases of each TX's channels line up once these signs are taken out, from 0 to 1."""
    sums: dict[int, complex] = {}
    for (tx, rx), response in responses.items():
        sums[tx] = sums.get(tx, 0) + response / abs(response) * signs.get((tx, rx), 1)
    return sum(map(abs, sums.values())) / len(responses)
