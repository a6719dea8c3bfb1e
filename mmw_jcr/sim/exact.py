"""Arithmetic that gives the same bits on every machine.

IEEE 754 fixes the result of a single add, subtract, multiply, divide or square root. It does not fix libm's
functions, the order of a sum, or whether a complex product is fused. So the simulator keeps to single real
operations, and hands complex products and sums to numpy or BLAS only when every value is a whole number and
every result is below 2**53: those are exact in any order. The two tables come from libm but are rounded to
whole numbers, and a test shows that no entry lies near enough to a half for the library to matter.

New simulator code must keep to these functions, and must leave the bytes of existing scenes as they are.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmw_jcr.arrays import Complex, Real

TABLE_SIZE = 2**16
PHASOR_SCALE = 2.0**15
NORMAL_SCALE = 2.0**10


def unrounded_phasors() -> Complex:
    angle = 2 * np.pi * np.arange(TABLE_SIZE) / TABLE_SIZE
    return join(np.cos(angle) * PHASOR_SCALE, np.sin(angle) * PHASOR_SCALE)


def unrounded_normals() -> Real:
    from scipy.special import ndtri

    return ndtri((np.arange(TABLE_SIZE) + 0.5) / TABLE_SIZE) * NORMAL_SCALE


@cache
def _phasors() -> Complex:
    return np.rint(unrounded_phasors())


@cache
def normal_table() -> Real:
    """Equally likely values of a unit normal variable, to be indexed by ``random_words``."""
    return np.rint(unrounded_normals()) / NORMAL_SCALE


def phasor(cycles: ArrayLike) -> Complex:
    """``PHASOR_SCALE * exp(2j pi cycles)`` in whole numbers. The phase step keeps spurs below -90 dB."""
    return _phasors().take(np.rint(np.multiply(cycles, TABLE_SIZE)).astype(np.int64) & (TABLE_SIZE - 1))


def random_words(count: int, *key: int) -> NDArray[np.uint16]:
    """Uniform 16-bit words that depend on ``key`` alone. numpy promises not to change this raw stream."""
    return word_stream(*key)(count)


def word_stream(*key: int) -> Callable[[int], NDArray[np.uint16]]:
    """``random_words`` a piece at a time. Every piece but the last must be a multiple of four words."""
    bits = np.random.PCG64(np.random.SeedSequence([len(key), *key]))
    return lambda count: np.asarray(bits.random_raw(-(-count // 4)), dtype="<u8").view("<u2")[:count]


def times(a: Complex, b: Complex) -> Complex:
    """A complex product from single real operations."""
    return join(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)


def join(real: Any, imag: Any) -> Complex:
    out = np.empty(np.broadcast(real, imag).shape, dtype=np.complex128)
    out.real, out.imag = real, imag
    return out


def dot(a: Real, b: Real) -> Real:
    """The scalar product along a last axis of length 3, in a fixed order."""
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]


def amplitude(level_db: ArrayLike) -> Real:
    """``10 ** (level_db / 20)``, to 1e-12."""
    octaves = np.multiply(level_db, 0.16609640474436813)
    whole = np.rint(octaves)
    x = (octaves - whole) * 0.6931471805599453
    series = 1.0
    for n in range(10, 0, -1):
        series = 1.0 + series * x / n
    return np.ldexp(series, whole.astype(np.int32))


def cos_sin(degrees: float) -> tuple[float, float]:
    """Cosine and sine of an angle, exact at multiples of 90 degrees."""
    quarters = round(degrees / 90)
    x = (degrees - 90 * quarters) * 0.017453292519943295
    cos = sin = 1.0
    for n in range(18, 0, -2):
        cos, sin = 1.0 - cos * x * x / (n * (n - 1)), 1.0 - sin * x * x / (n * (n + 1))
    sin *= x
    return ((cos, sin), (-sin, cos), (-cos, -sin), (sin, -cos))[quarters % 4]


def cos_sin_cycles(cycles: Real) -> tuple[Real, Real]:
    """Cosine and sine of ``2 pi cycles`` for an array, to 1e-12. Positions need more than ``phasor`` gives."""
    halves = np.rint(2 * cycles)
    x = (cycles - halves / 2) * 6.283185307179586
    square, cos, sin = x * x, np.ones_like(x), np.ones_like(x)
    for n in range(16, 0, -2):
        cos, sin = 1.0 - cos * square / (n * (n - 1)), 1.0 - sin * square / (n * (n + 1))
    sign = 1.0 - 2.0 * (halves.astype(np.int64) & 1)
    return sign * cos, sign * sin * x


def bearing_deg(x: float, y: float) -> float:
    """The angle of a vector that is not zero, from +y towards +x, between -180 and 180 degrees."""
    angle = (90.0 if x > 0 else -90.0) if abs(x) > abs(y) else 0.0 if y > 0 else 180.0 if x >= 0 else -180.0
    for _ in range(5):  # Newton's method, from the nearest axis
        cos, sin = cos_sin(angle)
        angle += (x * cos - y * sin) / (x * sin + y * cos) * 57.29577951308232
    return angle


def uniforms(count: int, *key: int) -> Real:
    """Numbers spread evenly from 0 to 1 that depend on ``key`` alone."""
    return random_words(count, *key) / TABLE_SIZE


def normals(count: int, *key: int) -> Real:
    """Unit normal numbers that depend on ``key`` alone."""
    return normal_table()[random_words(count, *key)]


def smooth_step(x: Real) -> Real:
    """0 below 0 and 1 above 1, joined by a cubic that has no slope at either end."""
    x = np.clip(x, 0.0, 1.0)
    return x * x * (3.0 - 2.0 * x)
