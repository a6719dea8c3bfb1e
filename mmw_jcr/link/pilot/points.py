"""Reading the Doppler step and the QAM point of a pilot link, while the two carriers drift apart."""

import numpy as np

from mmw_jcr.arrays import Complex, Indices
from mmw_jcr.link.pilot.demodulator import Arrival
from mmw_jcr.link.pilot.plan import PILOT_PERIOD, PilotPlan

Decision = tuple[int, int, complex]
"""A Doppler step, a point's label, and that point's value before deciding."""

_SMOOTHING = 0.25
_DRIFT_PPM_PER_S = 0.3  # standard deviation of the drift before it is measured
_DRIFT_WALK = 0.02  # by which the drift may change, in ppm/s per square root of a second
_OFFSET_WALK = 0.003  # by which the offset may change besides, in ppm per square root of a second
_LEAST_ERROR_CYCLES = 1e-3
_MOST_CYCLES_A_FRAME = 0.1  # by which the step may change; an eighth of a cycle would be ambiguous
_FADED_POWER = 0.25  # a reference that is weaker than this share of the mean counts for less


def against_reference(values: Complex) -> Complex:
    """(chirp, rx, cell) to (chirp, cell): each chirp times the conjugate of its group's phase reference."""
    groups = values.reshape(-1, PILOT_PERIOD, *values.shape[1:])
    return np.asarray((groups * groups[:, 1:2].conj()).sum(axis=2).reshape(len(values), -1))


def _same_tx_references(plan: PilotPlan) -> Indices | None:
    """For each chirp, the last and the next phase reference that has its TX, (chirp, 2); -1 where there is none.

    Only a TX pattern of an odd length brings every TX to the references.
    """
    count, period = plan.profile.chirps, plan.profile.mimo.period
    if period == 1 or period % 2 == 0:
        return None
    chirp = np.arange(count)
    ahead = period * (period * (1 - chirp) % PILOT_PERIOD)  # an odd number is its own inverse modulo 4
    partners = (chirp + ahead)[:, None] - [plan.period, 0]
    return np.where((partners >= 0) & (partners < count), partners, -1)


class PointReader:
    """Decides the Doppler step and the point from the products of chirps with their phase reference.

    At rest those hold the channel's Doppler, the TX's directions and the profiles' own phases. None of these
    is known, so the rest is learnt as a whole, and then followed through the data.

    Attributes:
        misfit: The running mean of the share of a data frame's products that its decision does not explain.
    """

    def __init__(self, plan: PilotPlan) -> None:
        self._plan, chirp = plan, np.arange(plan.profile.chirps)
        self._carries = (chirp % PILOT_PERIOD >= 2)[:, None]
        self._ramps = np.exp(-2j * np.pi * np.outer(range(plan.doppler_steps), chirp) / plan.doppler_steps)
        self._rest: Complex | None = None
        self._rests, self.misfit = 0, 0.0

    def learn(self, products: Complex) -> None:
        """Take a frame at rest. A run of them is averaged, and replaces what was known."""
        self._rests += 1
        self._follow(products, max(1 / self._rests, _SMOOTHING))

    def read(self, products: Complex) -> Decision | None:
        """The Doppler step, the point's label and its value before deciding. None until a rest was seen."""
        self._rests = 0
        if self._rest is None:
            return None
        points = self._plan.points / abs(self._plan.points[0])
        energy = max(float(np.vdot(self._rest, self._rest).real), 1e-30)
        soft = self._ramps @ (products * self._rest.conj()).sum(axis=1) / energy
        fit = 2 * (soft[:, None] * points.conj()).real - np.abs(points) ** 2
        step, label = map(int, np.unravel_index(fit.argmax(), fit.shape))
        without = products * self._ramps[step, :, None] / points[label]
        left = float(np.sum(np.abs(without * self._carries - self._rest) ** 2)) / energy
        self.misfit += _SMOOTHING * (min(left, 1.0) - self.misfit)
        self._follow(without, _SMOOTHING * abs(points[label]) ** 2)
        return step, label, complex(soft[step] * abs(self._plan.points[0]))

    def _follow(self, products: Complex, share: float) -> None:
        loops = products.reshape(-1, self._plan.period, products.shape[1])
        seen = np.tile(loops.mean(axis=0), (len(loops), 1)) * self._carries
        self._rest = seen if self._rest is None else self._rest + share * (seen - self._rest)


class DriftTracker:
    """Follows the change in the phase step from chirp to chirp, which a drifting crystal causes.

    Pilots and phase references carry no point, so their phase over four chirps measures that step, but only
    modulo a quarter of a cycle. A Kalman filter of the step and its rate tells the quarters apart, also across
    frames that were not heard.

    While the phases are noise, the rate wanders. Near an alias it would lock falsely and for good, so it starts
    again from zero before it gets there.
    """

    def __init__(self, plan: PilotPlan) -> None:
        profile = plan.profile
        self._chirp = np.arange(profile.chirps)
        self._without_data = self._chirp[:-PILOT_PERIOD] % PILOT_PERIOD < 2
        cycles_per_ppm = 1e-6 * profile.centre_frequency_hz * profile.chirp_period_s
        self._walks = np.square(np.array([_OFFSET_WALK, _DRIFT_WALK]) * cycles_per_ppm)
        self._state = np.zeros(2)  # cycles a chirp since the first frame, and that in a second
        self._first_covariance = np.diag([0.0, (_DRIFT_PPM_PER_S * cycles_per_ppm) ** 2])
        self._covariance = self._first_covariance.copy()
        self._most_rate = _MOST_CYCLES_A_FRAME / profile.frame_period_s
        self._strides: Complex | None = None

    def steadied(self, beam: Complex, elapsed_s: float) -> Complex:
        """``beam``, with the axis (chirp), without the drift. ``elapsed_s`` is the time since the last call."""
        strides = (beam[PILOT_PERIOD:] * beam[:-PILOT_PERIOD].conj())[self._without_data]
        if self._strides is None:
            self._strides = strides
            return beam
        self._predict(elapsed_s)
        turned = strides * self._strides.conj() * np.exp(-2j * np.pi * PILOT_PERIOD * self._state[0])
        angle, scale = np.angle(turned.sum()), 2 * np.pi * PILOT_PERIOD
        scatter = np.sum((turned * np.exp(-1j * angle)).imag ** 2) / max(abs(turned.sum()) ** 2, 1e-30)
        variance = scatter / scale**2 + _LEAST_ERROR_CYCLES**2
        gain = self._covariance[0] / (self._covariance[0, 0] + variance)
        self._state += gain * angle / scale
        self._covariance -= np.outer(gain, self._covariance[0])
        self._strides += _SMOOTHING * (strides * np.exp(-1j * scale * self._state[0]) - self._strides)
        return np.asarray(beam * np.exp(-2j * np.pi * self._state[0] * self._chirp))

    def _predict(self, t: float) -> None:
        if abs(self._state[1]) > self._most_rate:
            self._state[1], self._covariance = 0.0, self._first_covariance.copy()
        step = np.array([[1.0, t], [0.0, 1.0]])
        noise = self._walks[1] * np.array([[t**3 / 3, t**2 / 2], [t**2 / 2, t]])
        noise[0, 0] += self._walks[0] * t
        self._state, self._covariance = step @ self._state, step @ self._covariance @ step.T + noise


class PhaseReader:
    """Reads one sender's points under each hypothesis about the synthesisers. A packet's check then decides.

    The phase of a chirp is taken in the middle of its samples, where noise disturbs it least, and also at the
    start of its ramp, where chirp-start jitter does not. If the delay step is not a whole number of cycles a
    chirp, each is taken both for a phase that runs on from chirp to chirp and for one that is reset.

    A point is measured against its group's reference, which is nearest in time. Where the TX take turns, it is
    also measured against the references of its own TX, since in a fade each TX's phase moves by itself.
    """

    def __init__(self, plan: PilotPlan) -> None:
        cycles = plan.step_hz * plan.profile.chirp_period_s
        delayed = np.arange(plan.profile.chirps) % PILOT_PERIOD > 0
        per_chirp = [cycles, 0.0] if abs(cycles - round(cycles)) > 1e-6 else [0.0]
        self._run_on = np.outer(per_chirp, np.cumsum(delayed) - delayed)  # cycles for one unit of delay
        self._partners = _same_tx_references(plan)
        self._trackers = [DriftTracker(plan) for _ in range(2 * len(self._run_on))]
        ways = 1 if self._partners is None else 2
        self._readers = [PointReader(plan) for _ in range(ways * len(self._trackers))]
        self._rest_delay = plan.rest.delay

    @property
    def likeliest(self) -> int:
        """The number of the hypothesis that has fitted the latest frames best."""
        return int(np.argmin([reader.misfit for reader in self._readers]))

    def read(self, heard: Arrival, elapsed_s: float) -> list[Decision]:
        """One decision for each hypothesis; none at rest, or before a rest was seen.

        Args:
            heard: A frame whose delay is known.
            elapsed_s: The time since the frame of the last call.
        """
        assert heard.delay is not None
        turns = [np.exp(-2j * np.pi * heard.delay * cycles) for cycles in self._run_on]
        beams = [beam * turn for beam in (heard.beam, heard.beam_at_start) for turn in turns]
        beams = [one.steadied(beam, elapsed_s) for one, beam in zip(self._trackers, beams, strict=True)]
        readings = [against_reference(beam[:, None, None]) for beam in beams]
        if self._partners is not None:
            for beam in beams:
                references = np.append(beam, 0)[self._partners]
                readings.append(beam[:, None] * references.conj() / (np.abs(references) ** 2 + _FADED_POWER))
        decisions = []
        for products, reader in zip(readings, self._readers, strict=True):
            if heard.delay == self._rest_delay:
                reader.learn(products)
            elif decision := reader.read(products):
                decisions.append(decision)
        return decisions
