"""Following the complex gain from each TX to each RX, so that QAM points can be read against it."""

import numpy as np

from mmw_jcr.arrays import Complex

_PROCESS_NOISE = np.array([20.0, 1e3, 3e4, 1e6])  # 1/s^3, of each filter: from a clear path to fast fading
_FIRST_RATE_STD = np.array([10.0, 30.0, 60.0, 100.0])  # 1/s
_HARDWARE_ERROR = 0.02  # of the signal's power; phase shifters add this much at any SNR
_ERROR_SMOOTHING = 0.25
_SLOWER_FILTER_BONUS = 1.1 ** np.arange(len(_PROCESS_NOISE))
_LOST_ERROR = 0.15  # of the signal's power; one TX of four that is a quarter cycle out gives 0.37
_FAST_FILTER_FRAMES = 3  # a fast filter's rate is too noisy to predict farther than this


class ArrayTrack:
    """The channel matrix (tx, rx), apart from a complex gain that is common to it and new in every frame.

    Each element and its rate of change are tracked by a Kalman filter. They are tracked as complex numbers,
    because in a fade the phase jumps while the complex gain passes smoothly by zero. Filters of several
    bandwidths run side by side, and the one that has lately predicted best is used. No element is tied to an
    angle, so neither array needs calibrating.

    Args:
        values: The amplitudes (tx, rx) of a frame without data.
        noise: The power of the noise in each of them.

    Attributes:
        level: The recent power of one TX, summed over the RX.
    """

    def __init__(self, values: Complex, noise: float) -> None:
        self._start(values, noise)

    def _start(self, values: Complex, noise: float) -> None:
        self.level = float(np.vdot(values, values).real) / len(values)
        count = len(_PROCESS_NOISE)
        self._state = np.zeros((count, len(values), 2, values.shape[1]), dtype=complex)  # a value and a rate
        self._state[:, :, 0] = values / self.level**0.5
        self._covariance = np.zeros((count, len(values), 2, 2))
        self._covariance[..., 0, 0] = noise / self.level + _HARDWARE_ERROR
        self._covariance[..., 1, 1] = _FIRST_RATE_STD[:, None] ** 2
        self._gains = np.full(count, self.level**0.5, dtype=complex)
        self._errors = np.zeros(count)
        self._noise, self._best, self._frames_unheard = noise, 0, 0

    @property
    def gain(self) -> complex:
        """The common gain of the last frame that was heard, against the matrix that ``predict`` gives."""
        return complex(self._gains[self._best])

    def predict(self, step_s: float) -> tuple[Complex, Complex]:
        """Advance by ``step_s`` seconds.

        Returns:
            The RX beam (rx,) of unit length that gathers most power, and the matrix (tx, rx).
        """
        transition = np.array([[1, step_s], [0, 1]])
        growth = np.array([[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]])
        self._state[:, :, 0] += step_s * self._state[:, :, 1]
        self._covariance = transition @ self._covariance @ transition.T
        self._covariance += _PROCESS_NOISE[:, None, None, None] * growth
        self._frames_unheard += 1
        if self._frames_unheard > _FAST_FILTER_FRAMES:
            self._best = 0
        matrix = self._state[self._best, :, 0]
        beam = np.linalg.svd(matrix, full_matrices=False)[2][0]
        # One plane wave gives a matrix of rank one. The rest is kept only as far as it stands above the noise.
        plane_wave = np.outer(matrix @ beam.conj(), beam)
        rest = matrix - plane_wave
        rest_noise = matrix.size * self._noise / self.level
        return beam, plane_wave + rest * max(1 - rest_noise / (np.vdot(rest, rest).real + 1e-30), 0.0)

    def update(self, values: Complex, sent: Complex, noise: float, *, known: bool) -> None:
        """Learn from one frame.

        Args:
            values: Its amplitudes (tx, rx), with one row for a beacon.
            sent: The gain (tx,) that the data is taken to have given each TX.
            noise: The power of the noise in each amplitude.
            known: Whether ``sent`` is certain, as in a training frame. Such a frame starts the filters afresh
                if they are far off, which undoes a slip by a whole QAM point.
        """
        expected = self._state[:, : len(values), 0] * sent[:, None]
        energy = (expected.real**2 + expected.imag**2).sum(axis=(1, 2))
        gains = (expected.conj() * values).sum(axis=(1, 2)) / energy
        gains[gains == 0] = self.level**0.5
        self._gains = gains
        if len(values) < self._state.shape[1]:  # one TX says nothing of the gains between them
            return
        residual = values - gains[:, None, None] * expected
        power = float(np.vdot(values, values).real)
        errors = (residual.real**2 + residual.imag**2).sum(axis=(1, 2)) / power
        if known and errors[self._best] > _LOST_ERROR + 4 * values.size * noise / power:
            self._start(values, noise)
            return
        level = power / float(np.vdot(sent, sent).real)
        spread = self._covariance[..., 0, 0] + noise / (level * np.abs(sent) ** 2) + _HARDWARE_ERROR
        weight = self._covariance[..., 0] / spread[..., None]
        common = gains / np.abs(gains) * np.sqrt(power / energy)  # unlike the fitted gain, it is never small
        innovation = values / (common[:, None, None] * sent[:, None]) - self._state[:, :, 0]
        self._state += weight[..., None] * innovation[:, :, None]
        self._covariance -= weight[..., None] * self._covariance[:, :, None, 0]
        self._remove_common_gain()
        self._errors += _ERROR_SMOOTHING * (errors - self._errors)
        self._best = int((self._errors * _SLOWER_FILTER_BONUS).argmin())
        self.level = max(self.level + 0.2 * (level - self.level), level / 2)
        self._noise, self._frames_unheard = noise, 0
        fitted = self._state[:, :, 0] * sent[:, None]
        self._gains = (fitted.conj() * values).sum(axis=(1, 2)) / (np.abs(fitted) ** 2).sum(axis=(1, 2))

    def _remove_common_gain(self) -> None:
        """Scale each filter's matrix to unit power for each TX, and take the common gain out of its rate.

        No frame measures either of them, so noise would otherwise make them grow until they overflow.
        """
        value, rate = self._state[:, :, 0], self._state[:, :, 1]
        energy = (value.real**2 + value.imag**2).sum(axis=(1, 2), keepdims=True)
        rate -= value * ((value.conj() * rate).sum(axis=(1, 2), keepdims=True) / energy)
        self._state /= np.sqrt(energy / value.shape[1])[..., None]
