"""What the heat maps share: an image with a colour bar, whose levels settle by themselves."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRectF

from mmw_jcr.config import Role
from mmw_jcr.dsp.images import Decibels
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.saving import Sketch
from mmw_jcr.gui.views.base import PlotView, Span, settled
from mmw_jcr.plots import Plot

Extent = tuple[float, float, float, float]
"""The outer edges of an image: left, right, bottom and top."""

_LEAST_SPAN_DB = 25.0
_SLACK_DB = 10.0


def _pooled(values: Decibels, rows: int, columns: int) -> Decibels:
    """The largest of each block, so that a peak shows even where a cell is smaller than a pixel."""
    for axis, size in enumerate((rows, columns)):
        if size > 1:
            values = np.fmax.reduceat(values, np.arange(0, values.shape[axis], size), axis=axis)
    return values


class HeatView(PlotView):
    """Levels as colours. A subclass calls ``show_levels`` in ``draw``, and says in ``place`` where a point is."""

    def __init__(self, role: Role, about: About, x_label: str, y_label: str) -> None:
        super().__init__(role, about, x_label, y_label)
        self.image = pg.ImageItem(axisOrder="row-major")
        self.plot.addItem(self.image)
        self.bar = pg.ColorBarItem(width=10, colorMap="inferno", pen=theme.DIM, colorMapMenu=False)
        self.bar.setImageItem(self.image, insert_in=self.plot)
        self.unit = "dBFS"
        self.style_axis(self.bar.axis, self.unit)
        self.bar.axis.setWidth(None)
        self.bar.getAxis("left").setWidth(0)
        self.plot.layout.setColumnFixedWidth(4, 0)
        self.plot.layout.setContentsMargins(2, 8, 2, 2)
        self.bar.sigLevelsChanged.connect(self._hold_levels)
        self.box.sigResized.connect(self._paint)
        self.box.sigRangeChangedManually.connect(self._paint)
        self._shown: tuple[Decibels, Extent] | None = None
        self._levels: Span | None = None
        self._held = False

    def begin(self, about: About) -> None:
        super().begin(about)
        self._shown = None
        self.image.clear()
        self.set_unit("dBFS" if about.profiles else "dB")

    def fit(self) -> None:
        super().fit()
        self._levels, self._held = None, False

    def set_unit(self, unit: str) -> None:
        """Name what the colours are in."""
        if unit != self.unit:
            self.unit = unit
            self.style_axis(self.bar.axis, unit)

    def show_levels(
        self, values: Decibels, extent: Extent, low: float, high: float, slack: float = _SLACK_DB
    ) -> None:
        """Show an image with axes (y, x), in which NaN is blank.

        Its colours run from ``low`` to ``high``, unless the user has set them or they are within ``slack`` of that.
        """
        levels = settled(self._levels, round(low), round(max(high, low + _LEAST_SPAN_DB)), slack)
        if levels != self._levels and not self._held:
            self._levels = levels
            self.bar.setLevels(levels)
        self._shown = values, extent
        self._paint()

    def show_peaks(self, values: Decibels, extent: Extent, span_db: float) -> None:
        """``show_levels`` from the floor to the peak, but over no more than ``span_db``."""
        known = values[np.isfinite(values)]
        peak, floor = float(known.max()), float(np.percentile(known[:: known.size // 1000 | 1], 40))
        self.show_levels(
            values, extent, min(max(floor, peak - span_db), peak - _SLACK_DB), peak, _SLACK_DB / 2
        )

    def _hold_levels(self) -> None:
        self._held = True

    def _paint(self) -> None:
        if self._shown is None:
            return
        (values, (left, right, bottom, top)), view = self._shown, self.box.viewRect()
        width, height = (right - left) / values.shape[1], (top - bottom) / len(values)
        columns, rows = (
            min(max(math.ceil(shown / max(pixels, 1.0)), 1), 64)
            for shown, pixels in (
                (view.width() / width, self.box.width()),
                (view.height() / height, self.box.height()),
            )
        )
        values = _pooled(values, rows, columns)
        self.image.setImage(values, autoLevels=False)
        self.image.setRect(
            QRectF(left, bottom, values.shape[1] * columns * width, len(values) * rows * height)
        )

    def place(self, x: float, y: float) -> str:
        """A point of the axes in words, with units."""
        raise NotImplementedError

    def read_out(self, x: float, y: float) -> str:
        if self._shown:
            values, (left, right, bottom, top) = self._shown
            row = math.floor((y - bottom) / (top - bottom) * len(values))
            column = math.floor((x - left) / (right - left) * values.shape[1])
            if 0 <= row < len(values) and 0 <= column < values.shape[1] and np.isfinite(values[row, column]):
                return f"{self.place(x, y)}, {values[row, column]:.1f} {self.unit}"
        return self.place(x, y)

    def plot_sketch(self, kind: str, data: Any) -> Sketch:
        """The figure that ``mmw-jcr plot`` makes of that kind, with this view's zoom, levels and unit."""
        assert self._shown is not None
        extent, levels, unit, view = self._shown[1], self.bar.levels(), self.unit, self.box.viewRange()

        def sketch(figure: Any) -> None:
            axes = Plot(kind, data).figure(figure).axes[0]
            picture = axes.images[0]
            picture.set_clim(*levels)
            picture.colorbar.set_label(f"Power ({unit})")
            drawn = picture.get_extent()  # the figure may have other units
            axes.set_xlim(np.interp(view[0], extent[:2], drawn[:2]))
            axes.set_ylim(np.interp(view[1], extent[2:], drawn[2:]))

        return sketch
