"""Checks for the arguments of public constructors."""

from numbers import Integral, Real
from typing import get_args

from mmw_jcr.config import Role
from mmw_jcr.errors import ConfigError


def check_whole(name: str, value: object, least: int, most: int | None = None) -> None:
    """Raise unless ``value`` is an integer from ``least`` to ``most``."""
    whole = int(value) if isinstance(value, Integral) and not isinstance(value, bool) else None
    if whole is None or whole < least or (most is not None and whole > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise ConfigError(f"{name} must be a whole number {span}, not {value!r}")


def check_number(name: str, value: object, least: float, most: float) -> None:
    """Raise unless ``value`` is a number from ``least`` to ``most``, which NaN never is."""
    if not (isinstance(value, Real) and least <= float(value) <= most):
        raise ConfigError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}")


def check_kind(name: str, value: object, *kinds: type) -> None:
    """Raise unless ``value`` is None or of one of those classes."""
    if value is not None and not isinstance(value, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise ConfigError(f"{name} must be a {wanted}, not {repr(value)[:60]}")


def check_role(role: object) -> None:
    """Raise unless ``role`` is "active" or "passive"."""
    if role not in get_args(Role):
        raise ConfigError(f"the role is 'active' or 'passive', not {role!r}")
