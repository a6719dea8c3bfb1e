"""The calibration of TI's four-chip cascade, as its MATLAB scripts save it."""

import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Complex, Real
from mmw_jcr.config.boards.cascade import BOARD, DEVICES, FILE_NAME, RX_PER_DEVICE, TX_PER_DEVICE
from mmw_jcr.config.calibration import Calibration
from mmw_jcr.config.channels import Channel
from mmw_jcr.config.matlab import Variable, read_variables
from mmw_jcr.config.profile import Profile
from mmw_jcr.errors import ConfigError, DataError, JcrError

log = logging.getLogger(__name__)

_SHAPE = (len(DEVICES) * TX_PER_DEVICE, len(DEVICES) * RX_PER_DEVICE)
_PADDING = 5  # of the FFT in which TI's script finds the reflector
_USUAL_SAMPLES = 256
_STRAY_BINS = 2 * _PADDING
_MOST_BINS = _PADDING * 2**12
_MOST_FILES = 20


class CascadeCalibration(Calibration):
    """A calibration in which each channel has a delay as well as a gain, since the chips differ in both.

    The phase of each of ``channels`` is that at the first sample of a chirp.
    """

    delays_s: tuple[tuple[float, ...], ...] = ()
    """The delay of each channel over the median one's, with axes (TX, RX)."""

    def beat_offsets(self, profile: Profile) -> Real:
        """The beat frequency that each delay adds, in cycles a sample, with axes (TX, RX of the profile)."""
        return np.array(self.delays_s)[:, list(profile.rx)] * profile.slope_hz_per_s / profile.sample_rate_hz

    def responses(self, profile: Profile) -> Complex:
        """The complex gain of each channel in the middle of a chirp, with axes (TX, RX of the profile)."""
        gains = super().responses(profile)
        if len(gains) != _SHAPE[0]:
            raise ConfigError(
                f"the calibration has {_SHAPE[0]} TX, but {profile.board.name} has {len(gains)}"
            )
        return gains * np.exp(1j * np.pi * self.beat_offsets(profile) * (profile.samples - 1))


def read_cascade_calibration(path: Path) -> CascadeCalibration:
    """Read the MATLAB file that TI's ``cascade_MIMO_antennaCalib.m`` makes from a reflector straight ahead.

    Raises:
        ConfigError: The file is damaged, or is not such a calibration.
    """
    try:
        variables = read_variables(path)
        bins = _values(variables, "calibResult.RangeMat", _SHAPE, path).real - 1
        peaks = _values(variables, "calibResult.PeakValMat", _SHAPE, path).astype(complex)
        slope = _values(variables, "params.Slope_MHzperus", (1, 1), path).real.item() * 1e12
        rate_hz = _values(variables, "params.Sampling_Rate_sps", (1, 1), path).real.item()
        spectra, length = variables.get("calibResult.Rx_fft"), _PADDING * _USUAL_SAMPLES
        if spectra and spectra.shape[0] <= _MOST_BINS:
            length = spectra.shape[0]
        if not (1e6 < abs(slope) < 1e18 and 1e3 < rate_hz < 1e12 and 0 <= bins.min() <= bins.max() < length):
            raise ConfigError(f"{path} has an impossible slope, sample rate or range bin; calibrate again")
        if (strays := np.abs(bins - np.median(bins)) > _STRAY_BINS).any():
            rows = (
                _values(variables, "calibResult.Rx_fft", (length, *_SHAPE[::-1]), path) if spectra else None
            )
            _search_again(rows, bins, peaks, strays, path)
    except DataError as error:
        raise ConfigError(str(error)) from None
    if not peaks.all():
        raise ConfigError(f"{path} has a channel that heard nothing; calibrate again")
    gains_db = 20 * np.log10(np.abs(peaks))
    gains_db = np.clip(gains_db - np.median(gains_db), -60, 60)
    phases_deg = np.degrees(np.angle(peaks) - np.angle(peaks[0, 0]))
    channels = [
        Channel(tx=tx, rx=rx, gain_db=gains_db[tx, rx], phase_deg=phases_deg[tx, rx])
        for tx, rx in np.ndindex(_SHAPE)
    ]
    delays_s = (bins - np.median(bins)) / length * rate_hz / slope
    return CascadeCalibration(board=BOARD, channels=tuple(channels), delays_s=delays_s.tolist())


def _values(variables: dict[str, Variable], name: str, shape: tuple[int, ...], path: Path) -> NDArray[Any]:
    if name not in variables or variables[name].shape != shape:
        size = " x ".join(map(str, shape))
        raise ConfigError(
            f"{path} has no {name} of size {size}, so it is not the calibration of a TI cascade"
        )
    if not np.all(np.abs(values := variables[name].values()) < 1e100):
        raise ConfigError(f"{name} in {path} holds NaN or infinite values; calibrate again")
    return values


def _search_again(
    spectra: Complex | None, bins: Real, peaks: Complex, strays: NDArray[Any], path: Path
) -> None:
    """Move the channels whose peak is another echo to the reflector, in place. ``spectra`` is (bin, RX, TX)."""
    if spectra is None or strays.mean() > 0.25:
        log.warning(
            "%d channels of %s peak far from the others, so they will spoil the angles; calibrate again with "
            "the reflector in the clear",
            *(strays.sum(), path.name),
        )
        return
    first = max(int(np.median(bins)) - _PADDING, 0)
    for tx, rx in np.argwhere(strays):
        bins[tx, rx] = found = first + np.abs(spectra[first : first + 2 * _PADDING + 1, rx, tx]).argmax()
        peaks[tx, rx] = spectra[found, rx, tx]
    log.info("%d channels of %s peak on another echo; the reflector's own is used", strays.sum(), path.name)


def find_cascade_calibration(folder: Path) -> Path | None:
    """The calibration in a folder that holds a cascade's capture. Only there does its lack get a warning."""
    files = sorted(folder.iterdir()) if folder.is_dir() else []
    if not any(FILE_NAME.fullmatch(path.name) for path in files):
        return None
    found = []
    for path in [path for path in files if path.suffix.lower() == ".mat"][:_MOST_FILES]:
        with suppress(JcrError):
            found += [path] * ("calibResult.RangeMat" in read_variables(path))
    if found[1:]:
        names = ", ".join(path.name for path in found)
        raise ConfigError(f"{folder} holds several calibrations ({names}); name one with --calibration")
    if not found:
        log.warning(
            "a cascade's angles mean nothing without its calibration; give TI's .mat as --calibration"
        )
    return found[0] if found else None
