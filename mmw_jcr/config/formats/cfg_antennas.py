"""The lines of a TI ``.cfg`` that give the antennas' positions and signs, and the board's calibration."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product

from mmw_jcr.config.boards.catalogue import BOARDS
from mmw_jcr.config.boards.stated_antennas import Pair, StatedAntennas, coherence
from mmw_jcr.config.formats.cfg_lines import Command
from mmw_jcr.config.profile import Profile
from mmw_jcr.errors import ConfigError

CALIBRATION_COMMAND = "compRangeBiasAndRxChanPhase"

_WIDEST_GAIN_RATIO = 100.0
_MOST_STEPS = 1000


def read_antennas(
    last: Mapping[str, Command], used: Sequence[Pair], warn: Callable[[str], None], *, rx_count: int = 4
) -> StatedAntennas:
    """What a file says about its antennas. A line that cannot be used gets a warning, as ranges do not need it.

    Args:
        last: The last command of each name.
        used: The virtual channels in the order of the chirps, which is how TI's tracking firmware lists them.
        warn: Takes each warning.
        rx_count: The RX of the chip.
    """
    stated = StatedAntennas()
    for read in (_positions, _phase_rotation, _compensation):
        try:
            read(stated, last, used, rx_count)
        except ConfigError as error:
            warn(f"{error}; the line is left out, so check the angles")
    return stated


def _numbers(command: Command, counts: Sequence[int] | range, limit: float = _MOST_STEPS) -> list[float]:
    values = [command.number(position) for position in range(len(command.words))]
    if len(values) not in counts:
        raise command.error(f"has {len(values)} arguments, which do not fit the antennas")
    if any(abs(value) > limit for value in values):
        raise command.error(f"has a value beyond {limit:g}")
    return values


def _chip_order(channels: int, rx_count: int) -> list[Pair]:
    return list(product(range(channels // rx_count), range(rx_count)))


def _positions(
    stated: StatedAntennas, last: Mapping[str, Command], used: Sequence[Pair], rx_count: int
) -> None:
    """Each firmware has its own command, and its own directions."""
    if (command := last.get("antGeometry0")) and "antGeometry1" in last:
        across, up = (_numbers(one, range(len(used), 65)) for one in (command, last["antGeometry1"]))
        # These count half wavelengths, and the first counts them to the left.
        places = [(-x / 2, z / 2) for x, z in zip(across, up, strict=False)]
        # People change the chirps and leave these lines, which then still list a board's TX by their numbers.
        by_number = StatedAntennas(dict(zip(_chip_order(len(places), rx_count), places, strict=False)))
        is_shipped = len(places) >= 3 * rx_count and any(map(by_number.placed_as, BOARDS.values()))
        stated.positions = by_number.positions if is_shipped else dict(zip(used, places, strict=False))
    elif command := last.get("antGeometryCfg"):
        *steps, pitch_x, pitch_z = _numbers(command, (14,) if rx_count == 3 else (26, 34), 50)
        if "chirpComnCfg" in last:  # the xWRL chips give half a wavelength in millimetres
            pitch_x = pitch_z = 0.5
        pitch_z *= 1 if rx_count == 3 else -1  # only the xWRL6432 and xWRL1432 count their rows upward
        places = [(x * pitch_x, z * pitch_z) for z, x in zip(steps[::2], steps[1::2], strict=True)]
        stated.positions = dict(zip(_chip_order(len(places), rx_count), places, strict=True))
    elif (command := last.get("antGeometryTX")) and (other := last.get("antGeometryRX")):
        senders, receivers = _numbers(command, (4, 8, 16)), _numbers(other, (2 * rx_count, 16))
        stated.positions = {
            (tx, rx): (
                (senders[2 * tx + 1] + receivers[2 * rx + 1]) / 2,
                (senders[2 * tx] + receivers[2 * rx]) / 2,
            )
            for tx, rx in product(range(min(len(senders) // 2, 4)), range(rx_count))
        }
    if command:
        stated.positions_where = command.where


def _phase_rotation(
    stated: StatedAntennas, last: Mapping[str, Command], used: Sequence[Pair], rx_count: int
) -> None:
    if command := last.get("antPhaseRot"):
        values = _numbers(command, range(len(used), 65))
        if not set(values) <= {1, -1}:
            raise command.error("takes only 1 and -1")
        if len(set(values[: len(used)])) > 1:
            stated.signs = dict(zip(used, map(int, values), strict=False))
            stated.signs_where = command.where


def _compensation(
    stated: StatedAntennas, last: Mapping[str, Command], used: Sequence[Pair], rx_count: int
) -> None:
    """The firmware multiplies each channel by its factor, and lists the channels by their TX and RX numbers."""
    if not (command := last.get(CALIBRATION_COMMAND)):
        return
    bias_m, *parts = _numbers(command, [1 + 2 * rx_count * tx for tx in (1, 2, 3, 4)], 100)
    factors = dict(
        zip(_chip_order(len(parts) // 2, rx_count), map(complex, parts[::2], parts[1::2]), strict=True)
    )
    stated.range_bias_m = bias_m
    if len(set(factors.values())) == 1:  # TI's placeholder, which says nothing about the board
        return
    if set(factors.values()) <= {1, -1}:
        if not stated.signs:
            stated.signs = {pair: int(factor.real) for pair, factor in factors.items()}
            stated.signs_where = command.where
        return
    least = max(*map(abs, factors.values()), 1e-3) / _WIDEST_GAIN_RATIO
    responses = {pair: 1 / factor for pair, factor in factors.items() if abs(factor) > least}
    if not responses or not set(used) <= responses.keys():
        raise command.error("has no usable factor for some of the channels in use")
    # A calibration that was pasted from the out-of-box demo already holds the signs of antPhaseRot.
    if stated.signs and coherence(responses, {}) >= coherence(responses, stated.signs):
        responses = {pair: response * stated.signs.get(pair, 1) for pair, response in responses.items()}
        responses = {pair: responses[pair] for pair in responses if pair in stated.signs}
    stated.responses, stated.signs_where = responses, stated.signs_where or command.where


def calibration_line(profile: Profile, tx_count: int) -> str:
    """The ``compRangeBiasAndRxChanPhase`` line for a profile's signs and calibration, for so many TX."""
    board, stated = profile.board, profile.calibration
    known = {(one.tx, one.rx): one.response for one in stated.channels} if stated else {}
    tx_signs = (*board.tx_signs, *[1] * tx_count)[:tx_count]
    responses = [
        complex(known.get((tx, rx), tx_sign * rx_sign))
        for (tx, tx_sign), (rx, rx_sign) in product(enumerate(tx_signs), enumerate(board.rx_signs))
    ]
    factors = [min(map(abs, responses)) / response for response in responses]  # the firmware holds at most 1
    parts = (f"{round(part, 5) + 0.0:g}" for factor in factors for part in (factor.real, factor.imag))
    return " ".join([CALIBRATION_COMMAND, f"{stated.range_bias_m if stated else 0:g}", *parts])
