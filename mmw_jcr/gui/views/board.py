"""The range-Doppler map and the range profile that a board's own firmware sends."""

import numpy as np
import pyqtgraph as pg

from mmw_jcr.config import Role
from mmw_jcr.dsp.images import RangeDopplerImage
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.products import Want
from mmw_jcr.gui.saving import Sketch
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.base import PlotView, Span, settled
from mmw_jcr.gui.views.heat import HeatView
from mmw_jcr.pipeline.board_maps import BoardProfile

_COUNTS = "log counts"


class BoardMapView(HeatView):
    """The matrix in which the firmware detects."""

    title = "board's range-Doppler"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, "Range (m)", "Radial velocity (m/s)")

    def want(self) -> Want:
        return Want("board-map")

    def draw(self, snapshot: Snapshot) -> None:
        picture = snapshot.pictures[self.role]
        image: RangeDopplerImage = picture.products[self.want()]
        near_m, far_m, *speeds = image.extent
        self.set_unit("dB" if picture.board_maps and picture.board_maps.in_db else _COUNTS)
        self.frame((near_m, min(far_m, 1.3 * (picture.reach_m or far_m))), (speeds[0], speeds[1]))
        low, high = image.floor_db, float(image.power_db.max())
        self.show_levels(image.power_db, image.extent, low, high, (high - low) / 6)

    def place(self, x: float, y: float) -> str:
        return f"{x:.2f} m, {y:+.2f} m/s"

    def sketch(self, snapshot: Snapshot) -> Sketch:
        return self.plot_sketch("range-doppler", snapshot.pictures[self.role].products[self.want()])


class BoardProfileView(PlotView):
    """The firmware's level at zero velocity, and its noise profile. Without a configuration they have no units."""

    title = "board's range profile"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, "", "")
        self.legend = self.add_legend()
        self.still = pg.PlotCurveItem(pen=theme.BLUE, name="zero velocity")
        self.noise = pg.PlotCurveItem(pen=theme.AMBER, name="noise")
        self.plot.addItem(self.still)
        self.plot.addItem(self.noise)
        self._units = "", ""
        self._span: Span | None = None

    def begin(self, about: About) -> None:
        super().begin(about)
        self._span = None
        self.still.setData([], [])
        self.noise.setData([], [])

    def want(self) -> Want:
        return Want("board-profile")

    def draw(self, snapshot: Snapshot) -> None:
        profile: BoardProfile = snapshot.pictures[self.role].products[self.want()]
        sent = np.array([one for one in (profile.still, profile.noise) if one is not None])
        axis = np.arange(sent.shape[1]) if profile.range_m is None else profile.range_m
        units = "bins" if profile.range_m is None else "m", "dB" if profile.in_db else _COUNTS
        if units != self._units:
            self._units = units
            self.style_axis(self.plot.getAxis("bottom"), f"Range ({units[0]})")
            self.style_axis(self.plot.getAxis("left"), f"Level ({units[1]})")
        for curve, levels in ((self.still, profile.still), (self.noise, profile.noise)):
            curve.setData(*(([], []) if levels is None else (axis, levels)))
        self.legend.setVisible(profile.noise is not None)
        low, high = float(np.quantile(sent, 0.02)), float(sent.max())
        margin = 0.15 * max(high - low, 1.0)
        self._span = settled(self._span, low - margin, high + margin, margin)
        self.frame((0.0, float(axis[-1])), self._span)

    def read_out(self, x: float, y: float) -> str:
        return f"{x:.2f} {self._units[0]}, {y:.1f} {self._units[1]}"
