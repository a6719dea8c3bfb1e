"""Binary sequences of +1 and -1 for PMCW, one row for each TX."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from mmw_jcr.errors import ConfigError

Family = Literal["m-sequence", "gold", "apas"]
Chips = NDArray[np.float32]

_DECIMATIONS = 64  # how many are tried in the search for a low cross-correlation


def sequences(family: Family, longest: int, count: int) -> Chips:
    """``count`` sequences of the family's greatest length that is not above ``longest``."""
    if family not in get_args(Family):
        raise ConfigError(f"unknown code {family!r}; use one of {', '.join(get_args(Family))}")
    if family == "apas":
        return _decimations(_almost_perfect(longest), count)
    first = 1 - 2 * signal.max_len_seq((longest + 1).bit_length() - 1)[0].astype(np.float32)
    if family == "m-sequence":
        return _decimations(first, count)
    _, second = _decimations(first, 2)  # a preferred pair, at the lengths that have one
    return np.array([first * np.roll(second, shift) for shift in range(count)])


def _decimations(first: Chips, count: int) -> Chips:
    """Every q-th chip keeps the autocorrelation. Take the q that least resemble the rows so far."""
    length = len(first)
    steps = [q for q in range(2, length) if math.gcd(q, length) == 1][:_DECIMATIONS]
    candidates = first[np.outer(steps, np.arange(length)) % length]
    rows, worst = [first], np.zeros(len(steps))
    while len(rows) < count:
        correlation = fft.irfft(fft.rfft(candidates) * fft.rfft(rows[-1]).conj(), length)
        worst = np.maximum(worst, np.rint(np.abs(correlation)).max(axis=1))
        rows.append(candidates[np.argmin(worst)])
    return np.array(rows)


@cache
def _almost_perfect(longest: int) -> Chips:
    """Length N = 2 (p + 1) for a prime p, with an autocorrelation of 0 at all lags but 0 and N / 2.

    It is the quadratic character of a second-order recurrence modulo p whose zeros are p + 1 apart, and
    which has by then been multiplied by a non-square.
    """
    prime = next(p for p in range(longest // 2 - 1, 2, -1) if all(p % d for d in range(2, math.isqrt(p) + 1)))
    squares = {value * value % prime for value in range(prime)}
    non_square = min(set(range(prime)) - squares)

    def recurrence(tap: int) -> Iterator[int]:
        now, after = 0, 1
        for _ in range(2 * (prime + 1)):
            yield now
            now, after = after, (tap * after - non_square * now) % prime

    values = next(run for run in (list(recurrence(tap)) for tap in range(prime)) if run.count(0) == 2)
    return np.array([1 if value in squares else -1 for value in values], dtype=np.float32)
