"""Checks of the values that a program passes to a public constructor or function."""

import math
import os
from collections.abc import Collection
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypeVar

from mmw_jcr.errors import ConfigError

T = TypeVar("T")


class BadValueError(ConfigError, ValueError):
    """An argument has the wrong type or is out of range. It can be caught as a ``ValueError`` too."""


def refusal(name: str, wanted: str, value: object) -> BadValueError:
    """The error that says what ``name`` must be, and what it was."""
    return BadValueError(f"{name} must be {wanted}, not {shown(value)}")


def shown(value: object) -> str:
    """A wrong value, short enough for a message."""
    shape = getattr(value, "shape", ())
    return f"an array of shape {shape}" if shape else repr(value)[:80]


def _span(low: float, high: float) -> str:
    if high < math.inf:
        return f" from {low:g} to {high:g}"
    return f" of at least {low:g}" if low > -math.inf else ""


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """``value`` as a float, if it is a finite number from ``low`` to ``high``."""
    is_number = type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))
    try:
        if is_number and math.isfinite(value) and low <= value <= high:
            return float(value)
    except OverflowError:
        pass
    raise refusal(name, f"a finite number{_span(low, high)}", value)


def whole(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> int:
    """``value`` as an int, if it is a whole number from ``low`` to ``high``. 64.0 counts as 64."""
    is_integer = type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))
    if (is_integer or (isinstance(value, float) and value.is_integer())) and low <= value <= high:
        return int(value)
    raise refusal(name, f"a whole number{_span(low, high)}", value)


def choice(name: str, value: T, allowed: Collection[object]) -> T:
    """``value``, if it is exactly one of ``allowed``."""
    if (value is None or isinstance(value, str | Real)) and not isinstance(value, bool) and value in allowed:
        return value
    raise refusal(name, " or ".join(map(repr, allowed)), value)


def instance(name: str, value: T, kind: type, hint: str = "") -> T:
    """``value``, if it is of that class. ``hint`` says how to get one."""
    if isinstance(value, kind):
        return value
    raise refusal(name, f"a {kind.__name__}" + (f" ({hint})" if hint else ""), value)


def check_type(name: str, value: object, *kinds: type | None, remedy: str = "") -> None:
    """Raise unless ``value`` is of one of ``kinds``, where None allows None."""
    if not isinstance(value, tuple(kind or type(None) for kind in kinds)):
        wanted = " or ".join(kind.__name__ if kind else "None" for kind in kinds)
        raise BadValueError(f"{refusal(name, f'of type {wanted}', value)}{remedy and '; '}{remedy}")


def check_flag(name: str, value: Any) -> None:
    """Raise unless ``value`` is true or false. The text "no" would otherwise count as true."""
    if getattr(value, "shape", ()) or isinstance(value, float) or value not in (0, 1):
        raise refusal(name, "True or False", value)


def check_role(role: T) -> T:
    """``role``, if it is exactly "active" or "passive"."""
    return choice("role", role, ("active", "passive"))


def check_shifter_sign(sign: int) -> int:
    """``sign``, if it is -1 or 1."""
    return choice("the shifter's sign", sign, (-1, 1))


def check_whole(name: str, value: Any, low: float = 0, high: float = math.inf) -> None:
    """Raise unless ``value`` can be used as it is as a count from ``low`` to ``high``, which 64.0 cannot."""
    if isinstance(value, float):
        raise refusal(name, f"a whole number{_span(low, high)}", value)
    whole(name, value, low, high)


def check_positive(name: str, value: Any) -> None:
    """Raise unless ``value`` is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise refusal(name, "a finite number above 0", value)


def items(name: str, value: Any, count: int | None = None) -> tuple[Any, ...]:
    """A list, tuple, range or array as a tuple. With ``count``, it must have that many entries."""
    try:
        if not isinstance(value, str | bytes | dict) and count in (None, len(value)):
            return tuple(value)
    except TypeError:
        pass
    raise refusal(name, "a list" if count is None else f"a list of {count} values", value)


def path_of(name: str, value: Any) -> Path:
    """A string or a path object as a ``Path``."""
    if isinstance(value, str | os.PathLike) and "\0" not in str(value):
        return Path(value)
    raise refusal(name, "a name or a path", value)


def byte_count(name: str, value: Any) -> int:
    """The size of ``value``, if it is bytes or any other buffer."""
    try:
        return memoryview(value).nbytes
    except (TypeError, ValueError):
        raise refusal(name, "bytes", value) from None
