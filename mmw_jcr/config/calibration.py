"""What `mmw-jcr calibrate` measures on one board, and the JSON file that stores it."""

import logging
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from mmw_jcr.config.documents import Section, parse_json, read_text, validate, without_comments
from mmw_jcr.config.profile import Profile
from mmw_jcr.errors import ConfigError

log = logging.getLogger(__name__)


class Channel(Section):
    """The response of one TX and RX pair, against the first pair's."""

    tx: int = Field(ge=0)
    rx: int = Field(ge=0)
    gain_db: float = Field(ge=-60, le=60)
    phase_deg: float


class Calibration(Section):
    """Version 1 of the calibration file."""

    format_version: Literal[1] = 1
    board: str
    range_bias_m: float = 0.0
    """Measured minus true range."""
    ddm_sign: Literal[1, -1] = 1
    """-1 if the TX of rank m appears at -m/N of the chirp rate, not at +m/N."""
    channels: tuple[Channel, ...] = ()

    def responses(self, profile: Profile) -> NDArray[np.complex128]:
        """Complex gain of each (TX of the board, RX of the profile)."""
        if self.board != profile.board.name:
            raise ConfigError(
                f"the calibration is for {self.board}, but the data is from {profile.board.name}"
            )
        known = {
            (c.tx, c.rx): 10 ** (c.gain_db / 20) * np.exp(1j * np.radians(c.phase_deg)) for c in self.channels
        }
        for tx in profile.mimo.tx if known else ():
            for rx in profile.rx:
                if (tx, rx) not in known:
                    raise ConfigError(
                        f"the calibration lacks TX{tx} with RX{rx}; calibrate with this profile"
                    )
        senders = range(len(profile.board.tx_positions))
        return np.array([[known.get((tx, rx), 1) for rx in profile.rx] for tx in senders], dtype=complex)


def load_calibration(path: str | Path) -> Calibration:
    text = without_comments(read_text(Path(path)))
    return validate(Calibration, parse_json(text, Path(path)), str(path), text)


def calibration_beside(source: str | Path) -> Calibration | None:
    """The ``calibration.json`` in a recording's folder, or beside a capture."""
    path = (Path(source) if Path(source).is_dir() else Path(source).parent) / "calibration.json"
    if not path.is_file():
        return None
    log.info("using the calibration in %s", path)
    return load_calibration(path)
