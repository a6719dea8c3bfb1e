"""Following the direct path from frame to frame, so that the next frame's channel can be predicted."""

import math

import numpy as np

from mmw_jcr.arrays import Complex
from mmw_jcr.config import Profile
from mmw_jcr.dsp import Detection, Detector
from mmw_jcr.dsp.scale import to_bins, to_motion
from mmw_jcr.link.shared_clock.array_track import ArrayTrack
from mmw_jcr.link.shared_clock.demodulator import Decision, DirectPath
from mmw_jcr.tracking import Track
from mmw_jcr.tracking.core.algebra import Triple, direction_of
from mmw_jcr.tracking.core.dynamics import transitions
from mmw_jcr.tracking.core.imm import ImmFilter, compare
from mmw_jcr.tracking.core.life import MOVING_MPS

_BIN_STD_FLOOR = 0.001
_MULTIPATH_BINS = 0.3  # a second path one bin away pulls a peak by 3 / pi^2 bins times its relative amplitude
_MULTIPATH_RAD = 0.06  # the same share of a beam that is 0.2 rad wide
_OUTLIER_STDS = 3.0  # a measurement that is farther off is given a variance that puts it here
_GATE_STDS, _GATE_BINS = 5.0, 0.35  # one that is beyond both belongs to another path
_MOVING_STDS = 3.0
_ELEVATION_SMOOTHING = 0.2


class ChannelTrack:
    """The sender's motion, by the extended Kalman filter (EKF), and the gains across its TX and our RX.

    A measurement's variance has two parts: thermal noise, by the Cramer-Rao bound, and unresolved multipath,
    which shows as distortion of the peak and does not shrink as the signal grows. Errors that neither explains
    only lower the measurement's weight, unless they are a large part of a bin.

    Args:
        detector: The listener's one-way detector, which gives the angles.
        first: A frame without data.
        time_s: The start of that frame.

    Attributes:
        detection: The last measurement, with the data taken out.
    """

    def __init__(self, detector: Detector, first: Decision, time_s: float) -> None:
        self._detector, self._time_s = detector, time_s
        self._profile: Profile = detector.profile
        self._bin_sizes = 2 * np.array(
            [self._profile.range_resolution_m, self._profile.velocity_resolution_mps]
        )
        self._array = ArrayTrack(first.values, first.noise)
        self._expect(first.range_bins, first.doppler_bins, 0.0)
        self.detection = self._measure(first, np.ones(len(first.values), dtype=complex))
        self._filter = ImmFilter()
        self._filter.start(*_observation(self.detection))
        self._elevation_rad = self.detection.elevation_rad or 0.0
        self._heard_s, self._beat_bins = time_s, first.range_bins

    @property
    def level(self) -> float:
        """The recent power of one TX, summed over the RX."""
        return self._array.level

    def predict(self, time_s: float) -> DirectPath:
        """Advance to the frame that starts at ``time_s``, and return the channel expected in it."""
        step_s, self._time_s = float(time_s - self._time_s), time_s
        self._filter.predict(transitions(step_s))
        self._predicted = self._filter.predict_measurement()
        self._mean = np.dot(
            [one.weight for one in self._filter.models], [one.mean for one in self._predicted]
        )
        range_m, velocity_mps, _ = self._mean
        return self._expect(*to_bins(self._profile, range_m / 2, velocity_mps / 2), step_s)

    def _expect(self, range_bins: float, doppler_bins: float, step_s: float) -> DirectPath:
        beam, matrix = self._array.predict(step_s)
        self._tx = matrix @ beam.conj()
        return DirectPath(range_bins, doppler_bins, beam, self._tx, matrix)

    def gain(self, doppler_bins: float, data_bins: int) -> complex:
        """The last frame's gain, turned on by the mean of its speed and this frame's."""
        now_mps = 2 * to_motion(self._profile, self._beat_bins, doppler_bins, data_bins)[1]
        travel_m = (self.detection.velocity_mps + now_mps) / 2 * (self._time_s - self._heard_s)
        carrier_hz = self._profile.centre_frequency_hz - self._beat_bins / self._profile.sampling_s
        wavelength_m = self._profile.wavelength_m * self._profile.centre_frequency_hz / carrier_hz
        return complex(self._array.gain * np.exp(2j * np.pi * travel_m / wavelength_m))

    def update(self, decision: Decision, sent: Complex, *, known: bool) -> bool:
        """Learn from the frame that was last predicted, and return False if it cannot be this path.

        Args:
            decision: The frame, as the demodulator read it.
            sent: The gain (tx,) that the data is taken to have given each TX.
            known: Whether ``sent`` is certain, as in a training frame.
        """
        sent = sent[: len(decision.values)]
        detection = self._measure(decision, sent)
        observed, variance = _observation(detection)
        error, widest = observed - self._mean, np.max([one.total_variance for one in self._predicted], axis=0)
        gate = np.maximum(_GATE_STDS * np.sqrt(widest + variance)[:2], _GATE_BINS * self._bin_sizes)
        if (np.abs(error[:2]) > gate).any():
            return False
        variance = tuple(np.maximum(variance, (error / _OUTLIER_STDS) ** 2 - widest).tolist())
        self._filter.update(compare(self._predicted, observed, variance))
        self._array.update(decision.values, sent, decision.noise, known=known)
        self._elevation_rad += _ELEVATION_SMOOTHING * ((detection.elevation_rad or 0.0) - self._elevation_rad)
        self.detection, self._heard_s, self._beat_bins = detection, self._time_s, decision.range_bins
        return True

    def track(self, number: int) -> Track:
        """The sender as a Track with that id.

        The listener does not know its own motion, so ``moving`` is against the listener.
        """
        (x, y), (vx, vy) = self._filter.position, self._filter.velocity
        speed, slant_m, level = math.hypot(vx, vy), math.hypot(x, y), math.cos(self._elevation_rad)
        moving = abs(x * vx + y * vy) > MOVING_MPS * slant_m
        if speed > MOVING_MPS and not moving:  # the speed across the line of sight is far less certain
            variance = self._filter.velocity_covariance().turned(direction_of((vx, vy))).along
            moving = speed**2 > _MOVING_STDS**2 * variance
        z_m = slant_m * math.sin(self._elevation_rad)
        return Track(number, x * level, y * level, vx, vy, z_m, moving=moving)

    def _measure(self, decision: Decision, sent: Complex) -> Detection:
        profile, pattern = self._profile, sent * self._tx[: len(sent)]
        vector = pattern.conj() @ decision.values / np.linalg.norm(pattern)
        snr = max(float(np.vdot(vector, vector).real) / decision.noise - len(vector), 1.0)
        thermal = 1.2 * math.sqrt(6 / snr) / (2 * math.pi)  # a little over the Cramer-Rao bound
        spread = math.hypot(thermal + _BIN_STD_FLOOR, _MULTIPATH_BINS * decision.distortion)
        range_m, velocity_mps = to_motion(
            profile, decision.range_bins, decision.doppler_bins, decision.symbol.delay
        )
        azimuth, elevation, azimuth_std, elevation_std = self._detector.arrival(vector, decision.noise)
        range_std_m, velocity_std_mps = (spread * self._bin_sizes).tolist()
        return Detection(
            2 * float(range_m),
            2 * float(velocity_mps),
            azimuth,
            elevation,
            10 * math.log10(snr / decision.values.size),
            range_std_m,
            velocity_std_mps,
            math.hypot(azimuth_std, _MULTIPATH_RAD * decision.distortion),
            elevation_std,
        )


def _observation(one: Detection) -> tuple[Triple, Triple]:
    """In the slant plane, not the horizontal one, since it is the slant range that must be predicted."""
    spread = 1e-6 if one.azimuth_rad is None else one.azimuth_std_rad + 1e-5
    return (
        (one.range_m, one.velocity_mps, float(one.azimuth_rad or 0.0)),
        (one.range_std_m**2, one.velocity_std_mps**2, spread**2),
    )
