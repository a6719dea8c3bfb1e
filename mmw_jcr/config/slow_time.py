"""When each chirp of a frame is sent, and how those instants sample Doppler."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class SlowTime:
    """The instants of a frame's chirps. Get it as ``profile.slow_time``.

    The Doppler FFT needs evenly spaced samples, so it runs over *repetitions*: the shortest run of chirps
    after which both the MIMO pattern and the timing repeat. Each chirp of that run is a *slot*. With one
    burst a repetition is a loop of the pattern; with a pause between bursts it is usually a whole burst.

    Attributes:
        chirps: The chirps of a frame that reach the data.
        mimo_period: The chirps after which the MIMO pattern repeats.
        spacing_s: The time from one chirp to the next within a burst.
        bursts: The bursts of a frame.
        burst_period_s: The time from one burst to the next.
    """

    chirps: int
    mimo_period: int
    spacing_s: float
    bursts: int = 1
    burst_period_s: float = 0.0

    @property
    def chirps_per_burst(self) -> int:
        """The chirps that follow one another with no pause."""
        return self.chirps // self.bursts

    @property
    def burst_s(self) -> float:
        """The time that the chirps of one burst take."""
        return self.chirps_per_burst * self.spacing_s

    @property
    def is_even(self) -> bool:
        """Whether all chirps of the frame are evenly spaced."""
        return self.bursts in (1, self.chirps) or math.isclose(self.burst_period_s, self.burst_s)

    @property
    def slots(self) -> int:
        """The chirps of one repetition."""
        return self.mimo_period if self.is_even else math.lcm(self.mimo_period, self.chirps_per_burst)

    @property
    def repetitions(self) -> int:
        """The length of the Doppler FFT."""
        return self.chirps // self.slots

    @property
    def duration_s(self) -> float:
        """The coherent processing interval, which is one over the width of a Doppler bin."""
        return self.chirps * self.spacing_s if self.bursts == 1 else self.bursts * self.burst_period_s

    @property
    def mimo_interval_s(self) -> float:
        """The shortest time after which a TX sends alike again. It sets the unambiguous velocity."""
        if self.bursts > 1 and self.chirps_per_burst < 2 * self.mimo_period:
            return self.duration_s / self.repetitions
        return self.mimo_period * self.spacing_s

    @property
    def mean_s(self) -> float:
        """The mean of all chirps' instants, counted from the first."""
        return (self.chirps_per_burst - 1) / 2 * self.spacing_s + (self.bursts - 1) / 2 * self.burst_period_s

    def times_s(self, count: int | None = None) -> list[float]:
        """The instant of each chirp, or of the first ``count``, in seconds after the first."""
        places = (divmod(chirp, self.chirps_per_burst) for chirp in range(count or self.chirps))
        return [burst * self.burst_period_s + within * self.spacing_s for burst, within in places]
