"""Saving one view as a light figure for print."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mmw_jcr.errors import DataError
from mmw_jcr.plots import Plot

SUFFIXES = ".png", ".svg", ".pdf"

Sketch = Callable[[Any], None]
"""Draws a view, as it was when the sketch was made, on an empty matplotlib figure."""


@dataclass(frozen=True, eq=False)
class _ViewPlot(Plot):
    """A Plot whose ``data`` is a Sketch, so that it is written with the same style, fonts and care."""

    def _draw(self, figure: Any) -> None:
        self.data(figure)


def save_sketch(sketch: Sketch, title: str, path: Path) -> None:
    """Write the figure in the format that the name's suffix says."""
    if path.suffix.lower() not in SUFFIXES:
        raise DataError(f"{path} does not name a kind of figure; end it in .png, .svg or .pdf")
    if not path.parent.is_dir():
        raise DataError(f"cannot write {path}: its folder does not exist")
    _ViewPlot("view", sketch, title).save(path)
