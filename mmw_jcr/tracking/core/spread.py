"""The covariance of echoes about a centre."""

from .algebra import Planar


class Spread:
    """A covariance in the plane, in the axes of some direction, and a variance of radial velocity.

    In the radar's own axes the direction is boresight, so ``along`` belongs to y and ``across`` to x.

    Attributes:
        along: The variance in that direction.
        across: The variance to the right of it.
        both: The covariance of those two.
        doppler: The variance of radial velocity, in m^2/s^2.
    """

    def __init__(
        self, along: float = 0.0, across: float = 0.0, both: float = 0.0, doppler: float = 0.0
    ) -> None:
        self.along = along
        self.across = across
        self.both = both
        self.doppler = doppler

    def turned(self, direction: Planar) -> "Spread":
        """From the radar's axes into those of a direction."""
        sin, cos = direction
        sin_twice, cos_twice = 2 * sin * cos, cos * cos - sin * sin
        mean, half = (self.along + self.across) / 2, (self.along - self.across) / 2
        excess = half * cos_twice + self.both * sin_twice
        return Spread(mean + excess, mean - excess, self.both * cos_twice - half * sin_twice, self.doppler)

    def turned_back(self, direction: Planar) -> "Spread":
        """From the axes of a direction into the radar's."""
        return self.turned((-direction[0], direction[1]))
