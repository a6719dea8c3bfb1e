"""The ``mmw-jcr`` command line.

Each module of ``cli.commands`` and ``cli.studies`` adds its commands through ``register(app)``. These modules
import the library inside their functions, so that start-up pays only for the command that runs.
"""

import gc
import importlib
import os
import pkgutil
import sys
from typing import Annotated

import typer

from mmw_jcr import __version__
from mmw_jcr.cli.notices import printing_notices
from mmw_jcr.errors import JcrError

_COMMANDS, _STUDIES = "mmw_jcr.cli.commands", "mmw_jcr.cli.studies"


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mmw-jcr {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Sense and talk at once with TI mmWave radar boards. Start with `mmw-jcr demo`."""
    if not gc.isenabled():  # as ``mmw_jcr.__main__`` leaves it
        gc.freeze()
        gc.enable()


def _modules(package: str) -> list[str]:
    return [module.name for module in pkgutil.iter_modules(importlib.import_module(package).__path__)]


def _group(package: str, modules: list[str], summary: str | None = None) -> typer.Typer:
    app = typer.Typer(
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in modules:
        importlib.import_module(f"{package}.{name}").register(app)
    return app


def build_app(command: str = "") -> typer.Typer:
    """Every command; or only ``command``, if a module has that name, which starts faster."""
    known = _modules(_COMMANDS)
    app = _group(_COMMANDS, [command] if command in known else known)
    app.callback()(_root)
    if command not in known:
        app.add_typer(_group(_STUDIES, _modules(_STUDIES), "Run a Monte Carlo experiment."), name="study")
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit: with 2 and one message after a user's mistake."""
    # Our matrices are small. BLAS threads would only spin on the cores that workers and the receiver need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        with printing_notices():
            build_app(*arguments[:1])(args=arguments, prog_name="mmw-jcr")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit's flush fails too
        sys.exit(1)
    except (JcrError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
