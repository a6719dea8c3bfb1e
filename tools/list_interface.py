"""List what programs may rely on: public arguments, attributes and methods, flags, JSON keys and CSV columns.

    python -m tools.list_interface

This adds what is new to tests/samples/interface.txt, and a test holds the package to each line of that file. No
line is ever taken out: one that the package no longer gives is a broken promise, and is reported.
"""

import ast
import dataclasses
import inspect
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import typer
from pydantic import BaseModel

import mmw_jcr
from mmw_jcr import coexist, waveforms
from mmw_jcr.cli import build_app
from mmw_jcr.config.calibration import Calibration

if not __package__:  # run as a file
    sys.path.insert(0, str(Path(__file__).parents[1]))

from tools.list_outputs import outputs

ROOT = Path(__file__).parents[1]
PROMISES = ROOT / "tests" / "samples" / "interface.txt"


def interface() -> Iterator[str]:
    """The library's names and the commands' flags. ``outputs`` gives the rest."""
    for package in (mmw_jcr, coexist, waveforms):
        for name in package.__all__:
            value = getattr(package, name)
            yield from _named(f"{package.__name__}.{name}", value)
            if inspect.isclass(value):
                yield from _members(f"{package.__name__}.{name}", value)
    for name, value in _returned().items():
        yield from _members(f"mmw_jcr.{name}", type(value))
    yield from _command("mmw-jcr", typer.main.get_command(build_app()))


def _returned() -> dict[str, Any]:
    """Objects that public calls give, whose classes have no public name. Each is named by the way to it."""
    profile = dataclasses.replace(mmw_jcr.load_profile("paper"), samples=64, loops=16)
    radar = mmw_jcr.SimulatedLink(mmw_jcr.Transmitter(mmw_jcr.LinkPlan(profile)), role="passive", frames=1)
    result = next(mmw_jcr.process(radar, mmw_jcr.Settings(keep_arrays=True)))
    scene = mmw_jcr.Scene(targets=[mmw_jcr.Body.at(5, 0, 0)])
    with mmw_jcr.open_source(ROOT / "recordings" / "sample-awr1843-tdm") as recording:
        return {
            "open_source()": recording,
            "Result.link": result.link,
            "Result.map": result.map,
            "SimulatedRadar.truth()[]": mmw_jcr.SimulatedRadar(profile, scene).truth(0)[0],
            "Profile.board": profile.board,
            "Profile.mimo": profile.mimo,
            "Profile.layout": profile.layout,
            "Profile.link": profile.link,
            "load_calibration()": Calibration(board=profile.board.name),
        }


def _members(name: str, cls: type) -> Iterator[str]:
    """Attributes, properties and methods, with those of our own base classes. A field may become a property."""
    keys: set[str] = set()
    for base in cls.__mro__:
        if base.__module__.startswith("mmw_jcr"):
            keys |= {*vars(base), *inspect.get_annotations(base), *_set_on_self(vars(base).get("__init__"))}
    for key in sorted(key for key in keys if not key.startswith(("_", "model_"))):
        yield f"{name}.{key}"
        if inspect.isfunction(member := getattr(cls, key, None)) or inspect.ismethod(member):
            yield from _named(f"{name}.{key}", member)


def _set_on_self(function: Any) -> list[str]:
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    except (OSError, TypeError):  # there is none, or a dataclass made it
        return []
    return [
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) == "self"
    ]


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


def main() -> None:
    promised, given = PROMISES.read_text(encoding="utf-8").splitlines(), [*interface(), *outputs()]
    lines = dict.fromkeys([*promised, *given])
    PROMISES.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    print(f"added {len(lines) - len(promised)} lines to {PROMISES}")
    if broken := sorted(set(promised) - set(given)):
        sys.exit("\n".join(["These promises are broken:", *broken]))


if __name__ == "__main__":
    main()
