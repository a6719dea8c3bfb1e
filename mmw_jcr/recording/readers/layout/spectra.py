"""The two measures by which readings of the same words are compared.

The *level* is the mean of the range spectrum in dB, which is Whittle's likelihood: a wrong reading spreads strong
echoes over the empty bins, and so raises it. It is the keener measure on real scenes, but it also rewards a reading
that merely colours the noise. The *focus* looks only at the peaks of the range-Doppler map, where faint echoes
stand out and interference does not: a wrong reading splits each peak into ghosts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmw_jcr.arrays import Cube, Power, Real

FEWEST_LOOPS = 8
"""A Doppler spectrum of fewer loops says nothing about the noise or about the order of the chirps."""

_FALSE_PEAKS = 1e-7  # for each cell


@dataclass(frozen=True)
class EchoCells:
    """The cells of a map that stand above the noise, described by their power in excess of the threshold.

    Attributes:
        energy: The sum of the excess powers.
        amplitude: The sum of their square roots.
        threshold: The power that noise alone hardly ever reaches.
    """

    energy: float
    amplitude: float
    threshold: float

    @classmethod
    def of(cls, power: Power, channels: int) -> "EchoCells":
        """The peaks of a map with axes (Doppler, range) that is the mean over so many channels."""
        excess, threshold = excess_power(power, channels)
        return cls(float(excess.sum(dtype=float)), float(np.sqrt(excess).sum(dtype=float)), threshold)

    @property
    def has_echoes(self) -> bool:
        """Whether the peaks are more than noise could give."""
        return self.energy > self.threshold

    def focus_over_db(self, other: "EchoCells") -> float:
        """By how much these peaks hold more energy in fewer cells than the other's.

        The focus is energy^3 / amplitude^2. Splitting a peak into n equal ones lowers it by 10 log10(n) dB, and
        so does losing a part of it in the noise. One cell at the threshold is added, so that empty maps tie.
        """
        least = min(self.threshold, other.threshold)
        own, others = ((one.energy + least) ** 3 / (one.amplitude + least**0.5) ** 2 for one in (self, other))
        return float(10 * np.log10(own / others))


def excess_power(power: Power, channels: int) -> tuple[Power, float]:
    """Each cell's power above the threshold of its range bin, and the threshold of a typical bin."""
    from scipy.special import gammainccinv

    factor = float(gammainccinv(channels, _FALSE_PEAKS) / gammainccinv(channels, 0.5))
    typical = float(np.median(power.ravel()[:: power.size // 4096 | 1])) + 1e-3
    floor = np.maximum(np.median(power, axis=0), typical) if len(power) >= FEWEST_LOOPS else typical
    return np.maximum(power - factor * floor, 0), factor * typical


def range_spectra(cube: Cube, taper: int = 1) -> NDArray[np.complex64]:
    """The FFT of the last axis under Hann's window to the power ``taper``; its lower half for real samples."""
    from scipy import fft

    tapered = cube * hann(cube.shape[-1]) ** taper
    return np.asarray(fft.fft(tapered) if np.iscomplexobj(cube) else fft.rfft(tapered))


def doppler_power(spectra: NDArray[np.complex64], slots: int) -> Power:
    """The map, with axes (Doppler, range), of range spectra with axes (chirp, rx, range) in ``slots`` TX slots.

    With no Doppler window, a wrong reading's ghosts on the grid would beat a true target between two bins.
    """
    from scipy import fft

    loops = spectra.reshape(len(spectra) // slots, -1, spectra.shape[-1])
    return np.mean(np.abs(fft.fft(loops * hann(len(loops))[:, None, None], axis=0)) ** 2, axis=1)


def mean_spectrum_db(rows: NDArray[Any]) -> Real:
    """The range spectrum in dB of samples along the last axis, averaged over all other axes."""
    spectra = range_spectra(rows.reshape(-1, rows.shape[-1]))
    return db(np.mean(np.abs(spectra) ** 2, axis=0, dtype=np.float64))


def hann(size: int) -> NDArray[np.float32]:
    """Hann's window without its two zeros."""
    return np.hanning(size + 2)[1:-1].astype(np.float32)


def db(power: Any) -> Real:
    """Power in counts squared as dB, kept finite."""
    return 10 * np.log10(np.asarray(power, dtype=np.float64) + 1e-3)
