"""The range-azimuth map, over angle and range or over x and y."""

import math
from dataclasses import replace

from mmw_jcr.config import Role
from mmw_jcr.dsp import RangeAzimuthImage
from mmw_jcr.dsp.projections import top_view
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.pictures import Picture
from mmw_jcr.gui.products import Want
from mmw_jcr.gui.saving import Sketch
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.base import ground_place
from mmw_jcr.gui.views.heat import HeatView
from mmw_jcr.plots.axes import X_LABEL, Y_LABEL, edges

_SPAN_DB = 40.0
_ROWS, _ROWS_IN_PRINT = 160, 500
_FEWEST_BINS = 16


class _AngleView(HeatView):
    """From ADC samples, or from the still scene that a board's own stream carries."""

    def __init__(self, role: Role, about: About, x_label: str, y_label: str) -> None:
        super().__init__(role, about, x_label, y_label)
        self.menu.choice("method", {"fft": "FFT (Bartlett)", "capon": "Capon", "music": "MUSIC"})

    def want(self) -> Want:
        return Want("azimuth", self.menu["method"])

    def cropped(self, picture: Picture) -> RangeAzimuthImage:
        """The map within the limits on range, so that the leakage at zero range need not set the colours."""
        image: RangeAzimuthImage = picture.products[self.want()]
        far = max(int(image.range_m.searchsorted(1.1 * (picture.reach_m or math.inf))), _FEWEST_BINS)
        near = min(
            int(image.range_m.searchsorted(picture.limits.min_range_m)), min(far, len(image.range_m)) - 2
        )
        return replace(image, power_db=image.power_db[:, near:far], range_m=image.range_m[near:far])


class AzimuthView(_AngleView):
    """Power over azimuth and range, as one sees it from behind the radar."""

    title = "range-azimuth"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, "Azimuth, to the right (°)", "Range (m)")

    def draw(self, snapshot: Snapshot) -> None:
        image = self.cropped(snapshot.pictures[self.role])
        across, along = edges(image.azimuth_deg), edges(image.range_m)
        self.frame(across, along)
        self.show_peaks(image.power_db.T, (*across, *along), _SPAN_DB)

    def place(self, x: float, y: float) -> str:
        return f"{x:+.1f}°, {y:.2f} m"

    def sketch(self, snapshot: Snapshot) -> Sketch:
        return self.plot_sketch("range-azimuth", self.cropped(snapshot.pictures[self.role]))


class TopView(_AngleView):
    """The same map on the ground."""

    title = "range-azimuth in x and y"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, X_LABEL, Y_LABEL)
        self.box.setAspectLocked()

    def draw(self, snapshot: Snapshot) -> None:
        image = top_view(self.cropped(snapshot.pictures[self.role]), pixels=_ROWS)
        across, along = edges(image.x_m), edges(image.y_m)
        self.frame(across, along)
        self.show_peaks(image.power_db, (*across, *along), _SPAN_DB)

    def place(self, x: float, y: float) -> str:
        return ground_place(x, y)

    def sketch(self, snapshot: Snapshot) -> Sketch:
        return self.plot_sketch(
            "x-y", top_view(self.cropped(snapshot.pictures[self.role]), pixels=_ROWS_IN_PRINT)
        )
