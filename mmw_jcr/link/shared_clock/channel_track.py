"""Following the direct path from frame to frame, so that the next frame's channel can be predicted."""

import numpy as np

from mmw_jcr.arrays import Complex
from mmw_jcr.config import Profile
from mmw_jcr.dsp import Detection, Detector
from mmw_jcr.dsp.scale import to_bins, to_motion
from mmw_jcr.link.shared_clock.demodulator import Channel, Decision
from mmw_jcr.tracking import Track
from mmw_jcr.tracking.ekf import ImmFilter

_BIN_STD_FLOOR = 0.001
_PHASE_RATE_STD = 20.0  # rad/s, of one TX's phase against the others when first heard
_PHASE_PROCESS_NOISE = 30.0  # rad^2/s^3
_GATE = 50.0
_ONLY = np.array([0])


class ChannelTrack:
    """The sender's motion (by the EKF), and the phases across its TX and across our RX.

    Neither set of phases is tied to an angle, so neither array needs calibrating.
    """

    def __init__(self, detector: Detector, first: Decision, noise: float, time_s: float) -> None:
        self._detector, self._time_s = detector, time_s
        self._profile: Profile = detector.profile
        self._rx = np.linalg.svd(first.values, full_matrices=False)[2][0]
        per_tx = first.values @ self._rx.conj()
        self.level = float(np.mean(np.abs(per_tx) ** 2))
        """Power of one TX in the beam."""
        self._tx_amplitude = np.abs(per_tx) / self.level**0.5
        self._tx_phase = np.stack([np.angle(per_tx), np.zeros(len(per_tx))], axis=1)  # (tx, phase and rate)
        self._phase_covariance = np.tile(
            np.diag([noise / self.level / 2, _PHASE_RATE_STD**2]), (len(per_tx), 1, 1)
        )
        self.detection = self._measure(first, np.ones_like(per_tx), noise)
        """The last measurement, with the data taken out."""
        self._filters = ImmFilter.start(*self._observation())
        self._keep_gain(first, np.ones_like(per_tx))

    def predict(self, time_s: float) -> Channel:
        """Advance to the frame that starts at ``time_s``, and return the channel expected in it."""
        step_s, self._time_s = time_s - self._time_s, time_s
        self._filters.predict(step_s)
        transition = np.array([[1, step_s], [0, 1]])
        process_noise = _PHASE_PROCESS_NOISE * np.array(
            [[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]]
        )
        self._tx_phase = self._tx_phase @ transition.T
        self._phase_covariance = transition @ self._phase_covariance @ transition.T + process_noise
        self._predicted = self._filters.predict_measurement()
        range_m, velocity_mps, _ = self._filters.weight[0] @ self._predicted.mean[0]
        return Channel(*to_bins(self._profile, range_m / 2, velocity_mps / 2), self._rx, self._tx)

    def gain(self, doppler_bins: float, data_bins: int) -> complex:
        """The last frame's gain, turned on by the mean of its speed and this frame's."""
        gain, velocity_mps, time_s = self._last
        mean_mps = (
            velocity_mps + 2 * to_motion(self._profile, self._beat_bins, doppler_bins, data_bins)[1]
        ) / 2
        carrier_hz = self._profile.centre_frequency_hz - self._beat_bins / self._profile.sampling_s
        wavelength_m = self._profile.wavelength_m * self._profile.centre_frequency_hz / carrier_hz
        return complex(gain * np.exp(2j * np.pi * mean_mps * (self._time_s - time_s) / wavelength_m))

    def update(self, decision: Decision, sent: Complex, noise: float) -> bool:
        """Learn from a frame whose TX are taken to have sent ``sent``. False if it cannot be this path."""
        sent = sent[: len(decision.values)]
        previous, self.detection = self.detection, self._measure(decision, sent, noise)
        innovation = self._predicted.innovation(_ONLY, *self._observation())
        if innovation.distance.min() > _GATE:
            self.detection = previous
            return False
        self._filters.update(_ONLY, self._predicted, innovation)

        pattern = sent * self._tx[: len(sent)]
        per_tx = decision.values @ self._rx.conj()
        gain = np.vdot(pattern, per_tx) / np.vdot(pattern, pattern)
        fresh = pattern.conj() @ decision.values / (np.vdot(pattern, pattern) * gain)
        blend = self._rx + fresh
        self._rx = blend / np.linalg.norm(blend)
        self.level += 0.2 * (abs(gain) ** 2 - self.level)
        if len(sent) > 1:
            ratio = per_tx / (pattern * gain)
            spread = self._phase_covariance[:, 0, 0] + noise / (2 * self.level * np.abs(pattern) ** 2)
            weight = self._phase_covariance[:, :, 0] / spread[:, None]
            self._tx_phase += weight * np.angle(ratio)[:, None]
            self._phase_covariance -= weight[:, :, None] * self._phase_covariance[:, None, 0]
            self._tx_amplitude *= np.clip(np.abs(ratio), 0.5, 2.0) ** (0.1 * np.minimum(np.abs(sent) ** 2, 1))
            self._tx_amplitude /= np.sqrt(np.mean(self._tx_amplitude**2))
        self._keep_gain(decision, sent)
        return True

    def track(self, number: int) -> Track:
        """The sender's position and velocity, as a Track with that id."""
        return Track(number, *self._filters.mean[0, :4].tolist())

    @property
    def _tx(self) -> Complex:
        return self._tx_amplitude * np.exp(1j * self._tx_phase[:, 0])

    def _keep_gain(self, decision: Decision, sent: Complex) -> None:
        pattern = sent * self._tx[: len(sent)]
        gain = np.vdot(pattern, decision.values @ self._rx.conj()) / np.vdot(pattern, pattern)
        self._last, self._beat_bins = (gain, self.detection.velocity_mps, self._time_s), decision.range_bins

    def _measure(self, decision: Decision, sent: Complex, noise: float) -> Detection:
        profile, pattern = self._profile, sent * self._tx[: len(sent)]
        vector = pattern.conj() @ decision.values / np.linalg.norm(pattern)
        snr = max(float(np.vdot(vector, vector).real) / noise - len(vector), 1.0)
        spread = 1.2 * np.sqrt(6 / snr) / (2 * np.pi) + _BIN_STD_FLOOR  # a little over the Cramer-Rao bound
        range_m, velocity_mps = to_motion(
            profile, decision.range_bins, decision.doppler_bins, decision.symbol.delay
        )
        azimuth, elevation, azimuth_std, elevation_std = self._detector.arrival(vector, noise)
        return Detection(
            2 * float(range_m),
            2 * float(velocity_mps),
            azimuth,
            elevation,
            float(10 * np.log10(snr / decision.values.size)),
            float(2 * profile.range_resolution_m * spread),
            float(2 * profile.velocity_resolution_mps * spread),
            azimuth_std,
            elevation_std,
        )

    def _observation(self) -> tuple[np.ndarray, np.ndarray]:
        """In the slant plane, not the horizontal one, since it is the slant range that must be predicted."""
        one = self.detection
        spread = 1e-6 if one.azimuth_rad is None else one.azimuth_std_rad + 1e-5
        return (
            np.array([[one.range_m, one.velocity_mps, one.azimuth_rad or 0.0]]),
            np.square([[one.range_std_m, one.velocity_std_mps, spread]]),
        )
