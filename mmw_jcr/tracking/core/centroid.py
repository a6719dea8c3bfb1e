"""The one measurement that a body's echoes make together."""

import math
from typing import Final

from .algebra import Triple, add_triples, from_db, square, to_db
from .association import Gate
from .spread import Spread

_POWER_EXPONENT: Final = 0.35
_LEAST_OTHER_AMPLITUDE: Final = 0.05
_OUTLIER_SCALE: Final = 10.0
_WANDER: Final = 0.1  # k in ``Centroid.variance``, for position
_DOPPLER_WANDER: Final = 0.05


class Centroid:
    """The weighted mean of a gate's matches. Strong and precise echoes count for more, and outliers for less.

    Attributes:
        count: Of the echoes.
        several: Whether it has other echoes than the strongest that are too strong to be false alarms.
        offset: From the prediction: along the line of sight and across it in m, and in m/s.
        noise: The mean variances of one echo, in the same axes.
        scatter: The covariance of the echoes about it; zero for a single echo.
        doppler_across: The covariance of radial velocity with the offset across the line of sight.
        level_db: Of its strongest echo.
        strength_db: Of the sum of its echoes' amplitudes, since a count says as much as a level.
    """

    def __init__(self, gate: Gate) -> None:
        top_db, level_db = -math.inf, -math.inf
        for match in gate.matches:
            top_db, level_db = max(top_db, match.reading.strength_db), max(level_db, match.reading.level_db)
        weights, amplitude = _weights(gate, top_db)
        offset, noise = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        squares, height_m, slant_m = 0.0, 0.0, 0.0
        for position, match in enumerate(gate.matches):
            weight = weights[position]
            offset, noise = add_triples(offset, match.offset, weight), add_triples(noise, match.noise, weight)
            squares += weight * weight
            height_m += weight * match.reading.height_m
            slant_m += weight * match.reading.slant_m
        scatter, doppler_across = Spread(), 0.0
        for position, match in enumerate(gate.matches):
            along, across, radial = add_triples(match.offset, offset, -1.0)
            weight = weights[position] / max(1 - squares, 0.1)
            scatter.along += weight * along * along
            scatter.across += weight * across * across
            scatter.both += weight * along * across
            scatter.doppler += weight * radial * radial
            doppler_across += weight * radial * across
        self.count = len(weights)
        self.several = amplitude > 1 + _LEAST_OTHER_AMPLITUDE
        self.offset: Triple = offset
        self.noise: Triple = noise
        self.scatter = scatter
        self.doppler_across = doppler_across
        self.height_m = height_m
        self.slant_m = slant_m
        self.level_db = level_db
        self.strength_db = top_db + to_db(square(amplitude))
        self._averaging = squares  # one over the number of equally weighted echoes that give as steady a mean
        self._gate = gate
        self._range_m = max(gate.range_m + offset[0], 1e-3)

    def measurement(self) -> Triple:
        """Its ground range, radial velocity and azimuth."""
        gate = self._gate
        half_chord = self.offset[1] / math.sqrt(self._range_m * gate.range_m) / 2
        azimuth = gate.azimuth + 2 * math.asin(max(min(half_chord, 1.0), -1.0))
        vx, vy = gate.velocity
        return self._range_m, vx * math.sin(azimuth) + vy * math.cos(azimuth) + self.offset[2], azimuth

    def variance(self, extent: Spread, repeats: float) -> Triple:
        """Of that measurement: (E + R) / n + k E, for n echoes with extent E and errors R.

        The last term is there because the bright parts of a body change, which no number of echoes averages out.
        They stay the same for ``repeats`` frames. For a point target E is zero.
        """
        along = (self.noise[0] + extent.along) * self._averaging + extent.along * _WANDER * repeats
        across = (self.noise[1] + extent.across) * self._averaging + extent.across * _WANDER * repeats
        doppler = (self.noise[2] + extent.doppler) * self._averaging + extent.doppler * _DOPPLER_WANDER
        return along, doppler, across / (self._range_m * self._gate.range_m)


def _weights(gate: Gate, top_db: float) -> tuple[list[float], float]:
    """The weights, which add up to 1, and the sum of the amplitudes against the strongest."""
    weights, total, amplitude = [], 0.0, 0.0
    for match in gate.matches:
        below_db = match.reading.strength_db - top_db
        precision = 1 / (1 + match.distance / _OUTLIER_SCALE) / (match.noise[1] + gate.greatest_extent.across)
        weight = from_db(below_db * _POWER_EXPONENT) * precision
        weights.append(weight)
        total += weight
        amplitude += from_db(below_db / 2)
    return [weight / total for weight in weights], amplitude
