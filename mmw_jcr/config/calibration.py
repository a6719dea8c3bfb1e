"""What `mmw-jcr calibrate` measures on one board, and the JSON file that stores it."""

import logging
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from mmw_jcr.arrays import Complex
from mmw_jcr.config.arguments import path_of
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

    def responses(self, profile: Profile) -> Complex:
        """The complex gain of each virtual channel, with axes (TX of the board, RX of the profile).

        Processing divides by it. A measured channel already includes the signs of its two antennas, so the
        board's signs are used only for channels that were not measured. Each sign is thus applied once.
        """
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
        rx_signs = profile.board.rx_signs
        gains = [
            [known.get((tx, rx), tx_sign * rx_signs[rx]) for rx in profile.rx]
            for tx, tx_sign in enumerate(profile.board.tx_signs)
        ]
        return np.array(gains, dtype=complex)


def load_calibration(path: str | Path) -> Calibration:
    """Load the JSON file that ``mmw-jcr calibrate`` wrote, for ``SensorSettings(calibration=...)``.

    Args:
        path: The file.

    Returns:
        The range bias in metres, the DDM sign, and each virtual channel's gain in dB and phase in degrees.

    Raises:
        ConfigError: The file cannot be read or is not a calibration.
    """
    text = without_comments(read_text(path_of("the calibration", path)))
    return validate(Calibration, parse_json(text, Path(path)), str(path), text)


def calibration_beside(source: str | Path) -> Calibration | None:
    """The ``calibration.json`` in a recording's folder, or among a capture's sidecar files."""
    path = (Path(source) if Path(source).is_dir() else Path(source).parent) / "calibration.json"
    if not path.is_file():
        return None
    log.info("using the calibration in %s", path)
    return load_calibration(path)
