"""List what programs may rely on: every public argument, and every command's flags.

    python tools/list_interface.py > tests/samples/interface.txt

A test holds the package to each line of that file. Write it again after adding to the interface; a line that
goes away or changes is a broken promise.
"""

import inspect
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import typer
from pydantic import BaseModel

import mmw_jcr
from mmw_jcr import coexist, waveforms
from mmw_jcr.cli import build_app


def interface() -> Iterator[str]:
    for package in (mmw_jcr, coexist, waveforms):
        for name in package.__all__:
            yield from _named(f"{package.__name__}.{name}", getattr(package, name))
    yield from _command("mmw-jcr", typer.main.get_command(build_app()))


def _named(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, ModuleType):
        for key, function in inspect.getmembers(value, inspect.isfunction):
            if function.__module__ == value.__name__ and not key.startswith("_"):
                yield from _named(f"{name}.{key}", function)
    elif not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        yield name
    else:
        if inspect.isclass(value) and issubclass(value, BaseModel):
            value.model_rebuild()  # its signature is only made on first use
        parameters = inspect.signature(value).parameters.values()
        yield f"{name}({', '.join(one.name for one in parameters if one.default is one.empty)})"
        for place, one in enumerate(parameters):
            if one.default is not one.empty:
                where = "" if one.kind is one.KEYWORD_ONLY else f" at {place}"
                plain = isinstance(one.default, int | float | str | tuple | None)
                yield f"{name} {one.name}{where}" + (f" = {one.default!r}" if plain else "")


def _command(name: str, command: Any) -> Iterator[str]:
    yield " ".join([name, *(one.name for one in command.params if one.required)])
    for one in command.params:
        yield from (f"{name} [{flag}]" for flag in (*one.opts, *one.secondary_opts))
    for key, inner in getattr(command, "commands", {}).items():
        yield from _command(f"{name} {key}", inner)


if __name__ == "__main__":
    print(*interface(), sep="\n")
