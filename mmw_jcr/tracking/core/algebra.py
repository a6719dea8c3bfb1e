"""Arithmetic on single numbers, on vectors in the plane, and on the filter's six-dimensional state.

Tuples of a fixed length compile to plain C structures, which is why every loop here is written out.
"""

import math
from typing import Final

Planar = tuple[float, float]
"""x and y. As a direction, they are the sine and the cosine of an azimuth."""

Triple = tuple[float, float, float]
Vector = tuple[float, float, float, float, float, float]
Matrix = tuple[Vector, Vector, Vector, Vector, Vector, Vector]

ZERO: Vector = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
ZERO_MATRIX: Matrix = (ZERO, ZERO, ZERO, ZERO, ZERO, ZERO)

_DB_A_NEPER: Final = 4.342944819032518  # 10 / ln 10, for a ratio of powers


def as_float(value: float) -> float:
    """Any real number, such as numpy's, as a float. Compiled, this is much quicker than ``float``."""
    return float(value)


def square(value: float) -> float:
    return value * value


def root(value: float) -> float:
    """The square root of something that only rounding can make negative."""
    return math.sqrt(value) if value > 0 else 0.0


def clip(value: float, least: float, greatest: float) -> float:
    """The nearest number within the bounds. NaN gives the least."""
    return min(value, greatest) if value > least else least


def to_db(power: float) -> float:
    return _DB_A_NEPER * math.log(power)


def from_db(level_db: float) -> float:
    return math.exp(level_db / _DB_A_NEPER)


def log_add(a: float, b: float) -> float:
    """log(exp(a) + exp(b)), without overflow."""
    ratio = math.exp(-abs(a - b))
    return max(a, b) + (ratio if ratio < 1e-8 else math.log(1 + ratio))


def fold(value: float, span: float) -> float:
    """The alias of a velocity, or of an angle, that is nearest to zero."""
    if abs(value) <= span / 2:
        return value
    return value - span * math.floor(value / span + 0.5)


def count_below(rising: list[float], value: float) -> int:
    """How many of these numbers are less than ``value``. Compiled, this is much quicker than ``bisect``."""
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) >> 1
        if rising[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


def length(a: Planar) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1])


def plus(a: Planar, b: Planar, times: float = 1.0) -> Planar:
    """a + times b."""
    return a[0] + times * b[0], a[1] + times * b[1]


def minus(a: Planar, b: Planar) -> Planar:
    return a[0] - b[0], a[1] - b[1]


def scaled(a: Planar, times: float) -> Planar:
    return times * a[0], times * a[1]


def along(a: Planar, direction: Planar) -> float:
    """The part of a vector that lies in a direction: their inner product."""
    return a[0] * direction[0] + a[1] * direction[1]


def across(a: Planar, direction: Planar) -> float:
    """The part of a vector that lies to the right of a direction."""
    return a[0] * direction[1] - a[1] * direction[0]


def right_of(direction: Planar) -> Planar:
    return direction[1], -direction[0]


def direction_of(a: Planar) -> Planar:
    """The unit vector along ``a``; boresight if it has no length."""
    size = length(a)
    return (a[0] / size, a[1] / size) if size > 0 else (0.0, 1.0)


def add_triples(a: Triple, b: Triple, times: float = 1.0) -> Triple:
    """a + times b."""
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4] + a[5] * b[5]


def add(a: Vector, b: Vector, k: float) -> Vector:
    """a + k b."""
    return (
        a[0] + k * b[0],
        a[1] + k * b[1],
        a[2] + k * b[2],
        a[3] + k * b[3],
        a[4] + k * b[4],
        a[5] + k * b[5],
    )


def combine(a: Vector, b: Vector, c: Vector, weights: Triple) -> Vector:
    """The weighted sum of three vectors."""
    p, q, r = weights
    return (
        p * a[0] + q * b[0] + r * c[0],
        p * a[1] + q * b[1] + r * c[1],
        p * a[2] + q * b[2] + r * c[2],
        p * a[3] + q * b[3] + r * c[3],
        p * a[4] + q * b[4] + r * c[4],
        p * a[5] + q * b[5] + r * c[5],
    )


def combine_matrices(a: Matrix, b: Matrix, c: Matrix, weights: Triple) -> Matrix:
    """The weighted sum of three matrices."""
    return (
        combine(a[0], b[0], c[0], weights),
        combine(a[1], b[1], c[1], weights),
        combine(a[2], b[2], c[2], weights),
        combine(a[3], b[3], c[3], weights),
        combine(a[4], b[4], c[4], weights),
        combine(a[5], b[5], c[5], weights),
    )


def multiply(m: Matrix, a: Vector) -> Vector:
    return dot(m[0], a), dot(m[1], a), dot(m[2], a), dot(m[3], a), dot(m[4], a), dot(m[5], a)


def add_outer(m: Matrix, a: Vector, b: Vector, k: float) -> Matrix:
    """M + k a b'."""
    return (
        add(m[0], b, k * a[0]),
        add(m[1], b, k * a[1]),
        add(m[2], b, k * a[2]),
        add(m[3], b, k * a[3]),
        add(m[4], b, k * a[4]),
        add(m[5], b, k * a[5]),
    )


def transpose(m: Matrix) -> Matrix:
    a, b, c, d, e, f = m
    return (
        (a[0], b[0], c[0], d[0], e[0], f[0]),
        (a[1], b[1], c[1], d[1], e[1], f[1]),
        (a[2], b[2], c[2], d[2], e[2], f[2]),
        (a[3], b[3], c[3], d[3], e[3], f[3]),
        (a[4], b[4], c[4], d[4], e[4], f[4]),
        (a[5], b[5], c[5], d[5], e[5], f[5]),
    )


def symmetrised(m: Matrix) -> Matrix:
    """The mean of a matrix and its transpose."""
    return combine_matrices(m, transpose(m), m, (0.5, 0.5, 0.0))
