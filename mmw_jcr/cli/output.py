"""Tables, JSON and progress. Results go to standard output, everything else to standard error."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any


def _plain(value: Any) -> Any:
    """``value`` in JSON's own types; NaN and infinity, which JSON lacks, become null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return _plain(value.tolist()) if hasattr(value, "tolist") else value


def print_json(document: Any, *, one_line: bool = False) -> None:
    indent = None if one_line else 2
    try:
        text = json.dumps(document, indent=indent, allow_nan=False)
    except (TypeError, ValueError):
        text = json.dumps(_plain(document), indent=indent)
    print(text, flush=True)


def printable(text: str) -> str:
    """Users' text with control characters, and any that standard output cannot encode, spelled out."""
    shown = "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    return shown.encode(encoding, "backslashreplace").decode(encoding)


def _cell(value: Any) -> str:
    value = _plain(value)
    if value is None:
        return "-"
    return f"{value + 0.0:.4g}" if isinstance(value, float) else printable(str(value))


def print_table(columns: Sequence[str], rows: Iterable[Iterable[Any]], *, title: str = "") -> None:
    """Aligned columns that are never cut or wrapped. With blank column names there is no heading."""
    lines = [list(columns)] if any(columns) else []
    lines += [[_cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    if title:
        print(printable(title))
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Callable[[int, int | None], None]]:
    """A progress bar on standard error. Call the yielded function with (done, total)."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    columns = (
        TextColumn(description, markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task("", total=total)
        yield lambda done, total: bar.update(task, completed=done, total=total)
