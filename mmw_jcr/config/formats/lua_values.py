"""The values of a Lua script and the arithmetic on them. Whatever cannot be worked out is ``Unknown``."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mmw_jcr.config.limits import MAX_LUA_TEXT


@dataclass(frozen=True)
class Unknown:
    """A value that only running the script would give.

    Attributes:
        name: The name that it comes from, such as ``math.floor`` or ``partId``, or "" if it has none.
    """

    name: str = ""


def _bitwise(function: Callable[[int, int], int]) -> Callable[[float, float], int]:
    return lambda left, right: function(int(left), int(right)) % 2**64


_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "^": math.pow,
    "&": _bitwise(operator.and_),
    "|": _bitwise(operator.or_),
    "~": _bitwise(operator.xor),
    "<<": _bitwise(lambda value, places: value << min(places, 64)),
    ">>": _bitwise(operator.rshift),
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "math.floor": math.floor,
    "math.ceil": math.ceil,
    "math.abs": abs,
    "math.sqrt": math.sqrt,
    "math.pow": math.pow,
    "math.fmod": math.fmod,
    "math.min": lambda *values: min(values),
    "math.max": lambda *values: max(values),
    "tonumber": float,
}


def is_true(value: Any) -> bool:
    """In Lua only nil and false are false."""
    return value is not None and value is not False


def as_list(table: dict[Any, Any]) -> list[Any]:
    """A table's values at 1, 2 and so on, up to the first gap."""
    values: list[Any] = []
    while table.get(len(values) + 1) is not None:
        values.append(table[len(values) + 1])
    return values


def calculate(name: str, values: list[Any]) -> Any:
    """The result of an operator or of one of Lua's arithmetic functions. It is unknown unless it is finite."""
    for value in values:
        if isinstance(value, Unknown):
            return value if value.name and "." not in value.name else Unknown()
    if name in ("==", "~="):
        left, right = values
        same = left == right if type(left) is type(right) and isinstance(left, float | str) else left is right
        return same == (name == "==")
    if name not in (*_ARITHMETIC, "..") or not all(isinstance(value, float | str) for value in values):
        return Unknown()
    if name == "..":
        text = "".join(value if isinstance(value, str) else f"{value:.14g}" for value in values)
        return text if len(text) <= MAX_LUA_TEXT else Unknown()
    try:
        result = _ARITHMETIC[name](*map(float, values))
        return result if isinstance(result, bool) else float(result) if math.isfinite(result) else Unknown()
    except (ArithmeticError, ValueError, TypeError):
        return Unknown()
