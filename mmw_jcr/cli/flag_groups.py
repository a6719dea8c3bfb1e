"""Flags that several commands share, declared once as the parameters of a function."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

Command = Callable[..., None]


def flag_group(name: str, gather: Callable[..., Any], *, leading: int = 0) -> Callable[[Command], Command]:
    """A decorator: typer sees the flags of ``gather``, and the command gets its result as ``name``.

    The help lists ``leading`` of them before the command's own. A flag that the command has already serves both.
    """
    flags = inspect.signature(gather).parameters

    def decorate(command: Command) -> Command:
        own = {key: one for key, one in inspect.signature(command).parameters.items() if key != name}
        added = [one for key, one in flags.items() if key not in own]

        @functools.wraps(command)
        def run(**values: Any) -> None:
            gathered = gather(**{key: values[key] for key in flags if values[key] is not None})
            command(**{key: values[key] for key in own}, **{name: gathered})

        ordered = (*added[:leading], *own.values(), *added[leading:])
        parameters = [one.replace(kind=one.KEYWORD_ONLY) for one in ordered]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {one.name: one.annotation for one in parameters}
        return run

    return decorate
