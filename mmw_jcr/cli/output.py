"""Tables, JSON and progress. Results go to standard output, everything else to standard error."""

import json
import math
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

_NUMBER = re.compile(r"([-+]?\d+)(\.\d+)?(e[-+]?\d+)?|-")


def _plain(value: Any) -> Any:
    """``value`` in JSON's own types; NaN and infinity, which JSON lacks, become null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return _plain(value.tolist()) if hasattr(value, "tolist") else value


def _indented_json(document: Any) -> str:
    return json.dumps(_plain(document), indent=2)


def print_json(document: Any, *, one_line: bool = False) -> None:
    """Print a document as JSON. It may hold numpy's types, and NaN, which becomes null."""
    if one_line:
        from mmw_jcr.pipeline.result import json_line

        print(json_line(document), flush=True)
    else:
        print(_indented_json(document), flush=True)


def print_long_json(key: str, entries: Iterable[Any], rest: dict[str, Any]) -> None:
    """Print what ``print_json({key: [*entries], **rest})`` would, with one entry in memory at a time."""
    head, _, tail = _indented_json({key: [], **rest}).partition("[]")
    print(head, end="[")
    separator = ""
    for entry in entries:
        print(separator, textwrap.indent(_indented_json(entry), "    "), sep="\n", end="")
        separator = ","
    print("\n  ]" if separator else "]", tail, sep="", flush=True)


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


def _on_decimal_point(cells: Sequence[str]) -> list[str] | None:
    """The cells padded so that their units stand in line, or None unless each is a number or a dash."""
    found = [_NUMBER.fullmatch(cell) for cell in cells]
    wholes = [len(one[1] or "-") for one in found if one]
    if len(wholes) < len(cells) or not any(one and one[1] for one in found):
        return None
    padded = [" " * (max(wholes) - whole) + cell for cell, whole in zip(cells, wholes, strict=True)]
    width = max(map(len, padded))
    return [cell.ljust(width) for cell in padded]


def print_table(columns: Sequence[str], rows: Iterable[Iterable[Any]], *, title: str = "") -> None:
    """Aligned columns that are never cut or wrapped. With blank column names there is no heading.

    A column of numbers is aligned on the decimal point, and any other on the left.
    """
    body = list(zip(*([_cell(value) for value in row] for row in rows), strict=True)) or [()] * len(columns)
    aligned = []
    for index, cells in enumerate(body):
        numbers = _on_decimal_point(cells)
        column = [*columns[index : index + any(columns)], *(numbers or cells)]
        width = max(map(len, column), default=0)
        aligned.append([cell.rjust(width) if numbers else cell.ljust(width) for cell in column])
    if title:
        print(printable(title))
    for line in zip(*aligned, strict=True):
        print("  ".join(line).rstrip())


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
