"""The matched filter: from a listener's samples to the arrival time of each burst."""

import math

import numpy as np
from scipy import fft

from mmw_jcr.arrays import Cube, Real
from mmw_jcr.config import Profile

THRESHOLD = 10.5
"""A peak's power over the mean noise power. Noise alone passes it in one sample of 36,000."""

_BAND = 0.03, 0.95  # of the IF band; the high-pass and anti-alias filters take the rest
_TAPER = 0.2
_TAPS, _FINE = 8, 8
_NOISE_STRIDE = 37


class BurstFinder:
    """Compresses each burst to a pulse, and measures when its peak comes.

    A chirp of slope S that passes the listener's frequency gives a beat that falls through the IF band at S.
    Its spectrum has the phase pi f^2 / S, which the filter takes out. The IF filter's own delay is the same for
    every burst, so the pilots cancel it. With real sampling the beat rises again afterwards; that half is not
    compressed and stays about 15 dB below the pulse.

    Args:
        listener: The listener's profile, whose slope is zero.
        slope_hz_per_s: The sender's slope.
    """

    def __init__(self, listener: Profile, slope_hz_per_s: float) -> None:
        self._profile = listener
        self._bins = listener.samples if listener.sampling == "complex" else listener.samples // 2
        self._band_hz = listener.sample_rate_hz * self._bins / listener.samples
        share = np.arange(self._bins) / self._bins
        inside = np.minimum(share - _BAND[0], _BAND[1] - share) / (_TAPER / 2)
        taper = np.sin(np.pi / 2 * np.clip(inside, 0, 1))
        from_centre_hz = (share - 0.5) * self._band_hz
        self._filter = (taper * np.exp(-1j * np.pi * from_centre_hz**2 / slope_hz_per_s)).astype(np.complex64)
        self._length = math.ceil(self._band_hz**2 / slope_hz_per_s)  # of a burst, in the filter's samples
        # Band-limited interpolation round a peak, for a signal whose band is centred on half the sample rate.
        self._taps, self._grid = np.arange(-_TAPS, _TAPS + 1), np.arange(-_FINE, _FINE + 1) / _FINE
        apart = self._grid - self._taps[:, None]
        kernel = np.sinc(apart) * np.cos(np.pi * apart / (2 * _TAPS + 4)) ** 2 * (-1.0) ** self._taps[:, None]
        self._kernel = kernel.astype(np.complex64)

    def __call__(self, cube: Cube) -> tuple[Real, Real]:
        """The bursts in one frame, earliest first.

        Args:
            cube: ADC samples with axes (chirp, rx, sample), at any scale. Lost samples are zero.

        Returns:
            Each burst's time in seconds from the start of the frame, and its peak power over the noise power.
        """
        spectrum = (fft.fft(cube) if np.iscomplexobj(cube) else fft.rfft(cube))[..., : self._bins]
        spectrum *= self._filter
        pulses = fft.ifft(spectrum, overwrite_x=True)
        power = np.abs(pulses)
        power = np.square(power, out=power).mean(axis=1) if cube.shape[1] > 1 else np.square(power[:, 0])
        stride = self._profile.samples // self._bins
        kept = power[:, ::_NOISE_STRIDE][cube[:, 0, :: stride * _NOISE_STRIDE] != 0]
        if not len(kept) or not (noise := float(np.median(kept)) / math.log(2)):
            return np.empty(0), np.empty(0)
        chirp, sample = self._peaks(power, THRESHOLD * noise)
        around = pulses[chirp[:, None], :, sample[:, None] + self._taps].swapaxes(1, 2)
        fine = (np.abs(around @ self._kernel) ** 2).mean(axis=1)
        best = fine.argmax(axis=1).clip(1, 2 * _FINE - 1)
        before, peak, after = (fine[np.arange(len(best)), best + n].astype(float) for n in (-1, 0, 1))
        vertex = (after - before) / (2 * np.maximum(2 * peak - before - after, 1e-6 * peak))
        position = sample + self._grid[best] + vertex.clip(-1, 1) / _FINE
        profile = self._profile
        first_s = profile.idle_s + profile.adc_start_s + chirp * profile.chirp_period_s
        return first_s + position / self._band_hz, peak / noise

    def _peaks(self, power: Real, threshold: float) -> tuple[np.ndarray, np.ndarray]:
        """The (chirp, sample) of the top of each cluster over the threshold, but for bursts cut by a pause."""
        over = np.flatnonzero(power > threshold)
        cluster = np.cumsum(np.diff(over, prepend=-self._bins) > self._length + 2)
        order = np.lexsort((-power.ravel()[over], cluster))
        chirp, sample = np.divmod(over[order][np.diff(cluster[order], prepend=0) > 0], self._bins)
        edge = max(self._length // 2 + 2, _TAPS)
        whole = (sample >= edge) & (sample < self._bins - edge)
        return chirp[whole], sample[whole]
