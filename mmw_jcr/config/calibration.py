"""What `mmw-jcr calibrate` measures on one board, and the JSON file that stores it."""

import logging
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from mmw_jcr.arrays import Complex
from mmw_jcr.config.arguments import path_of
from mmw_jcr.config.boards.catalogue import SHIPPED_BOARDS
from mmw_jcr.config.channels import Channel as Channel
from mmw_jcr.config.documents import Section, parse_json, read_text, validate, without_comments
from mmw_jcr.config.matlab import is_matlab_file
from mmw_jcr.config.profile import Profile
from mmw_jcr.errors import ConfigError

log = logging.getLogger(__name__)


class Calibration(Section):
    """Version 1 of the calibration file."""

    format_version: Literal[1] = 1
    board: str
    range_bias_m: float = Field(default=0.0, ge=-100, le=100)
    """Measured minus true range."""
    ddm_sign: Literal[1, -1] = 1
    """-1 if the TX of rank m appears at -m/N of the chirp rate, not at +m/N."""
    channels: tuple[Channel, ...] = ()

    @classmethod
    def of(cls, profile: Profile, given: "Calibration | None" = None) -> "Calibration":
        """The calibration to process with: the one given, or else the one that the profile states."""
        stated = profile.calibration
        bias_m = stated.range_bias_m if stated else 0.0
        return given or cls(board=profile.board.name, range_bias_m=bias_m)

    def responses(self, profile: Profile) -> Complex:
        """The complex gain of each virtual channel, with axes (TX of the board, RX of the profile).

        Processing divides by it. Each channel has one source: this calibration, or else the profile's, or else
        the signs of its two antennas. A measured channel includes those signs, so each is applied once.
        """
        if self.board != profile.board.name:
            _allow_other_board(self.board, profile.board.name)
        known = {(one.tx, one.rx): one.response for one in self.channels}
        for tx in profile.mimo.tx if known else ():
            for rx in profile.rx:
                if (tx, rx) not in known:
                    raise ConfigError(
                        f"the calibration lacks TX{tx} with RX{rx}; calibrate with this profile"
                    )
        if not known and profile.calibration:
            known = {(one.tx, one.rx): one.response for one in profile.calibration.channels}
        rx_signs = profile.board.rx_signs
        gains = [
            [known.get((tx, rx), tx_sign * rx_signs[rx]) for rx in profile.rx]
            for tx, tx_sign in enumerate(profile.board.tx_signs)
        ]
        return np.array(gains, dtype=complex)


@cache  # so that it warns once
def _allow_other_board(calibrated: str, used: str) -> None:
    """Refuse another board's calibration, unless that is the plain board of the same chip.

    A configuration that names only its chip is taken for the plain board, and its calibration is named so too.
    """
    message = f"the calibration is for {calibrated}, but the data is from {used}"
    chip = SHIPPED_BOARDS[used].chip if used in SHIPPED_BOARDS else None
    if calibrated != next((name for name, board in SHIPPED_BOARDS.items() if board.chip == chip), None):
        raise ConfigError(message)
    log.warning(
        "%s; it holds only if it was measured on this board, with the reflector straight ahead", message
    )


def load_calibration(path: str | Path) -> Calibration:
    """Load the JSON file that ``mmw-jcr calibrate`` wrote, for ``SensorSettings(calibration=...)``.

    Args:
        path: The file. It may also be the MATLAB file that TI's script makes for the four-chip cascade.

    Returns:
        The range bias in metres, the DDM sign, and each virtual channel's gain in dB and phase in degrees.

    Raises:
        ConfigError: The file cannot be read or is not a calibration.
    """
    from mmw_jcr.config.cascade import read_cascade_calibration  # which builds on this module

    if is_matlab_file(path_of("the calibration", path)):
        return read_cascade_calibration(Path(path))
    text = without_comments(read_text(Path(path)))
    return validate(Calibration, parse_json(text, Path(path)), str(path), text)


def calibration_beside(source: str | Path) -> Calibration | None:
    """The ``calibration.json`` in a recording's folder, or among a capture's sidecar files.

    Failing that, it is TI's ``.mat`` calibration beside the files of a cascade.
    """
    from mmw_jcr.config.cascade import find_cascade_calibration

    own = (Path(source) if Path(source).is_dir() else Path(source).parent) / "calibration.json"
    if not (path := own if own.is_file() else find_cascade_calibration(own.parent)):
        return None
    log.info("using the calibration in %s", path)
    return load_calibration(path)
