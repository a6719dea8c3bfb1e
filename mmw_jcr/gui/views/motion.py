"""The views over time: the micro-Doppler spectrogram, and the displacement at one range."""

import math

import numpy as np
import pyqtgraph as pg
from PyQt5.QtWidgets import QDoubleSpinBox

from mmw_jcr.config import Role
from mmw_jcr.dsp.displacement import MOST_DOUBTFUL_SHARE, DisplacementTrace
from mmw_jcr.dsp.micro_doppler import MicroDopplerImage
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.products import Want
from mmw_jcr.gui.saving import Sketch
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.base import PlotView, caption_label
from mmw_jcr.gui.views.heat import HeatView
from mmw_jcr.plots import Plot
from mmw_jcr.plots.axes import PER_MINUTE_BELOW_HZ, broken_at_pauses, displacement_unit, velocity_unit

_SPAN_DB = 45.0
_COLUMNS = 600


class MicroDopplerView(HeatView):
    """Power over velocity and time, for the ranges within the limits."""

    title = "micro-Doppler"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, "Time (s)", "")
        self.menu.switch("keep_clutter", "Keep still echoes", on=False)
        self.caption, self._speed_unit = self.add_caption(), ""

    def want(self) -> Want:
        return Want("micro-doppler", keep_clutter=self.menu["keep_clutter"])

    def draw(self, snapshot: Snapshot) -> None:
        picture = snapshot.pictures[self.role]
        image: MicroDopplerImage = picture.products[self.want()]
        values, (start_s, end_s, lowest, highest) = image.on_even_times(_COLUMNS)
        factor, unit = velocity_unit(lowest)
        if unit != self._speed_unit:
            self._speed_unit = unit
            self.style_axis(self.plot.getAxis("left"), f"Radial velocity ({unit})")
        speeds = factor * lowest, factor * highest
        self.frame((start_s, end_s), speeds)
        self.show_peaks(values, (start_s, end_s, *speeds), _SPAN_DB)
        near_m, far_m = picture.limits.min_range_m, picture.limits.max_range_m
        gate = f"{near_m:g} to {far_m:g} m" if far_m < math.inf else f"Beyond {near_m:g} m"
        gate = gate if near_m or far_m < math.inf else "All ranges (Limits sets a gate)"
        self.caption.setText(f"{gate}, window of {1e3 * image.window_s:.4g} ms")

    def place(self, x: float, y: float) -> str:
        return f"{x:.3f} s, {y:+.2f} {self._speed_unit}"

    def sketch(self, snapshot: Snapshot) -> Sketch:
        return self.plot_sketch("micro-doppler", snapshot.pictures[self.role].products[self.want()])


class DisplacementView(PlotView):
    """Motion far smaller than a range bin, from the phase at one range, with its strongest rates."""

    title = "displacement"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, "Time (s)", "")
        self.menu.switch("every_loop", "A sample from every loop, for vibration", on=False)
        self.curve = pg.PlotCurveItem(pen=theme.BLUE, connect="finite", antialias=True)
        self.faded = pg.ScatterPlotItem(size=3, pen=None, brush=theme.RED)  # where the phase is interpolated
        self.plot.addItem(self.curve)
        self.plot.addItem(self.faded)
        self.range = QDoubleSpinBox(prefix="at ", suffix=" m", specialValueText="where it moves most")
        self.range.setKeyboardTracking(False)
        self.caption, self._unit, self._top = caption_label(), "", 0.0
        self.add_header(self.range, self.caption)

    def begin(self, about: About) -> None:
        super().begin(about)
        self.range.setRange(0.0, max(one.max_range_m for one in about.profiles))
        self.range.setSingleStep(about.profiles[0].range_resolution_m)
        self.range.setValue(0.0)
        self.curve.setData([], [])
        self.faded.clear()
        self.caption.clear()

    def want(self) -> Want:
        return Want("displacement", range_m=self.range.value() or None, every_loop=self.menu["every_loop"])

    def draw(self, snapshot: Snapshot) -> None:
        trace: DisplacementTrace = snapshot.pictures[self.role].products[self.want()]
        peak_m = max(float(np.abs(trace.displacement_m).max()), 1e-8)
        if not 1.05 * peak_m < self._top < 2 * peak_m:
            self._top = 1.3 * peak_m
        factor, unit = displacement_unit(self._top)
        if unit != self._unit:
            self._unit = unit
            self.style_axis(self.plot.getAxis("left"), f"Away ({unit})")
        self.curve.setData(*broken_at_pauses(trace.time_s, factor * trace.displacement_m))
        self.faded.setData(trace.time_s[trace.faded], factor * trace.displacement_m[trace.faded])
        self.frame((trace.time_s[0], trace.time_s[-1]), (-factor * self._top, factor * self._top))
        self.caption.setText(f"{trace.range_m:.2f} m: {_rates(trace)}")

    def read_out(self, x: float, y: float) -> str:
        return f"{x:.3f} s, {y:+.3f} {self._unit}"

    def sketch(self, snapshot: Snapshot) -> Sketch:
        return Plot("displacement", snapshot.pictures[self.role].products[self.want()]).figure


def _rates(trace: DisplacementTrace) -> str:
    if trace.doubtful_share > MOST_DOUBTFUL_SHARE:
        return "UNRELIABLE, as the phase jumps too often"
    rates = [
        f"{60 * hz:.1f} a minute" if hz < PER_MINUTE_BELOW_HZ else f"{hz:.4g} Hz" for hz in trace.rates_hz
    ]
    return ", ".join(rates) or "no clear rate"
