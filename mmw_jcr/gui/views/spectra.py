"""The range-Doppler map, the range profile and the raw samples."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QComboBox, QSpinBox

from mmw_jcr.config import Profile, Role
from mmw_jcr.dsp.projections import range_profile
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.pictures import Picture, Spectrum
from mmw_jcr.gui.products import Want
from mmw_jcr.gui.saving import Sketch
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.base import PlotView, Span, caption_label, settled, small_font
from mmw_jcr.gui.views.heat import HeatView
from mmw_jcr.plots import Plot

_SPECTRUM = Want("spectrum")
_MOST_SPAN_DB = 70.0
_RING_PIXELS, _DOT_PIXELS = 15, 4
_MOST_RINGS = 12  # on moving detections, and half as many on still ones; more would hide the map


def _range_label(role: Role) -> str:
    return "Path length (m)" if role == "passive" else "Range (m)"


def _range_span(picture: Picture, about: About, role: Role) -> Span:
    """All of the map, or the part that the limits, a scene's bodies and the data's delays can reach."""
    image = picture.products[_SPECTRUM].image
    near, far = image.extent[:2]
    whole = far - near
    if picture.reach_m is None or (role == "passive" and about.pilots):
        return near, far
    delays = whole / 2 if role == "passive" and about.listens else 0.0
    return near, near + min(max(1.3 * picture.reach_m + delays, 16 * image.range_step_m), whole)


class MapView(HeatView):
    """The range-Doppler map, with a mark on each detection."""

    title = "range-Doppler"
    names_role = True

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, _range_label(role), "Radial velocity (m/s)")
        self.menu.switch("moving", "Moving detections")
        self.menu.switch("still", "Still detections")
        self.menu.switch("bands", "Sub-bands")
        self.marks = pg.ScatterPlotItem()
        self.plot.addItem(self.marks)
        self.marks.setZValue(2)
        # Those of a dot, and those of a ring.
        self._pens = pg.mkPen(theme.PLOT, width=0.5), pg.mkPen(theme.TEXT, width=1.3)
        self._brushes = pg.mkBrush(theme.MARK), pg.mkBrush(None)
        self.bands: list[pg.InfiniteLine] = []
        self._banded: tuple[Profile, int] | None = None

    def begin(self, about: About) -> None:
        super().begin(about)
        self._banded = None
        self.marks.clear()

    def want(self) -> Want:
        return _SPECTRUM

    def draw(self, snapshot: Snapshot) -> None:
        picture = snapshot.pictures[self.role]
        spectrum: Spectrum = picture.products[_SPECTRUM]
        assert picture.profile
        image, (lowest, highest) = spectrum.image, spectrum.image.extent[2:]
        self.frame(_range_span(picture, self.about, self.role), (lowest, highest))
        if self._banded != (picture.profile, spectrum.frames):
            self._banded, self._levels = (picture.profile, spectrum.frames), None
            self._mark_bands(picture.profile, lowest, highest - lowest, stacked=spectrum.frames > 1)
        for line in self.bands:
            line.setVisible(self.menu["bands"])
        low = image.floor_db - 2
        self.show_levels(
            image.power_db, image.extent, low, min(float(image.power_db.max()), low + _MOST_SPAN_DB)
        )
        self._mark(spectrum)

    def _mark(self, spectrum: Spectrum) -> None:
        """Rings, except that a crowd gets dots. Moving and still detections are counted apart."""
        moving = np.array(spectrum.moving, bool)
        shown = np.where(moving, self.menu["moving"], self.menu["still"])
        ringed = (np.where(moving, moving.sum(), 2 * (~moving).sum()) <= _MOST_RINGS)[shown].tolist()
        self.marks.setData(
            *np.reshape(spectrum.marks, (-1, 2))[shown].T,
            size=[_RING_PIXELS if ring else _DOT_PIXELS for ring in ringed],
            pen=[self._pens[ring] for ring in ringed],
            brush=[self._brushes[ring] for ring in ringed],
        )

    def _mark_bands(self, profile: Profile, lowest: float, height: float, *, stacked: bool) -> None:
        """A line under each sub-band, named for the TX whose copy of a slow target lies in it."""
        while self.bands:
            self.plot.removeItem(self.bands.pop())
        owners = {band: tx for tx, band in (profile.mimo.bands or {}).items()}
        for band in range(profile.mimo.period if owners and not stacked else 0):
            line = pg.InfiniteLine(
                (height * (band - 0.5) / profile.mimo.period - lowest) % height + lowest,
                angle=0,
                pen=pg.mkPen(theme.faded(theme.TEXT, 90), style=Qt.DashLine),
                label=f"TX{owners[band]}" if band in owners else "empty",
                labelOpts={"position": 0.99, "color": theme.TEXT, "anchors": [(1, 1), (1, 1)]},
            )
            line.label.setFont(small_font(self))
            self.plot.addItem(line)
            self.bands.append(line)

    def place(self, x: float, y: float) -> str:
        return f"{x:.2f} m, {y:+.2f} m/s"

    def sketch(self, snapshot: Snapshot) -> Sketch:
        image = snapshot.pictures[self.role].products[_SPECTRUM].image
        base, label = self.plot_sketch("range-doppler", image), _range_label(self.role)
        (range_m, velocity_mps), sizes = self.marks.getData(), self.marks.data["size"].copy()

        def sketch(figure: Any) -> None:
            base(figure)
            axes = figure.axes[0]
            speeds = np.interp(velocity_mps, image.extent[2:], axes.images[0].get_extent()[2:])
            axes.scatter(
                range_m, speeds, (0.6 * sizes) ** 2, facecolors="none", edgecolors="red", linewidths=0.7
            )
            axes.set_xlabel(label)

        return sketch


class ProfileView(PlotView):
    """The strongest cell at each range, against its CFAR threshold."""

    title = "range profile"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, _range_label(role), "Power (dBFS)")
        self.add_legend()
        self.power = pg.PlotCurveItem(pen=theme.BLUE, name="strongest cell")
        self.threshold = pg.PlotCurveItem(pen=theme.AMBER, name="CFAR")
        self.plot.addItem(self.power)
        self.plot.addItem(self.threshold)
        self.menu.switch("threshold", "CFAR threshold")
        self._span: Span | None = None

    def begin(self, about: About) -> None:
        super().begin(about)
        self._span = None
        self.power.setData([], [])
        self.threshold.setData([], [])

    def want(self) -> Want:
        return _SPECTRUM

    def draw(self, snapshot: Snapshot) -> None:
        picture = snapshot.pictures[self.role]
        spectrum: Spectrum = picture.products[_SPECTRUM]
        self.threshold.setVisible(self.menu["threshold"])
        low = float(np.quantile(np.minimum(spectrum.profile_db, spectrum.threshold_db), 0.05)) - 10
        high = float(max(spectrum.profile_db.max(), spectrum.threshold_db.max())) + 14
        self._span = settled(self._span, low, high, 8.0)
        self.frame(_range_span(picture, self.about, self.role), self._span)
        self.power.setData(spectrum.image.range_m, spectrum.profile_db)
        self.threshold.setData(spectrum.image.range_m, spectrum.threshold_db)

    def read_out(self, x: float, y: float) -> str:
        return f"{x:.2f} m, {y:.1f} dBFS"

    def sketch(self, snapshot: Snapshot) -> Sketch:
        spectrum: Spectrum = snapshot.pictures[self.role].products[_SPECTRUM]
        (across, upward), label, thresholded = (
            self.box.viewRange(),
            _range_label(self.role),
            self.menu["threshold"],
        )

        def sketch(figure: Any) -> None:
            axes = Plot("range-profile", range_profile(spectrum.image)).figure(figure).axes[0]
            if thresholded:
                axes.plot(
                    spectrum.image.range_m, spectrum.threshold_db, "k:", linewidth=0.9, label="CFAR threshold"
                )
                axes.legend(frameon=False)
            axes.set(xlabel=label, ylabel="Power (dBFS)", xlim=across, ylim=upward)

        return sketch


class AdcView(PlotView):
    """The samples of one chirp at one RX, with a warning if the frame clips."""

    title = "raw ADC"

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, "Time from the first sample (µs)", "ADC counts")
        self.legend = self.add_legend()
        self.real = pg.PlotCurveItem(pen=theme.BLUE, name="I")
        self.imaginary = pg.PlotCurveItem(pen=theme.AMBER, name="Q")
        self.plot.addItem(self.real)
        self.plot.addItem(self.imaginary)
        self.rx, self.chirp, self.caption = QComboBox(), QSpinBox(), caption_label()
        self.chirp.setMinimum(-1)
        self.chirp.setValue(-1)
        self.chirp.setPrefix("chirp ")
        self.chirp.setSpecialValueText("loudest chirp")
        self.rx.setSizeAdjustPolicy(QComboBox.AdjustToContents)
        self.rx.activated.connect(self.refitted)
        self.chirp.valueChanged.connect(self.refitted)
        self.add_header(self.rx, self.chirp, self.caption)
        self._profile: Profile | None = None
        self._top = 0.0

    def begin(self, about: About) -> None:
        super().begin(about)
        self._profile = None
        self.real.setData([], [])
        self.imaginary.setData([], [])
        self.caption.clear()

    def draw(self, snapshot: Snapshot) -> None:
        picture = snapshot.pictures[self.role]
        profile, samples = picture.profile, picture.samples
        assert profile and samples
        if profile is not self._profile:
            self._profile = profile
            self.rx.clear()
            self.rx.addItems([f"RX{rx}" for rx in profile.rx])
            self.chirp.setMaximum(profile.chirps - 1)
            self.legend.setVisible(profile.is_complex)
            self.imaginary.setVisible(profile.is_complex)
        rx, chirp = self.rx.currentIndex(), self.chirp.value()
        if chirp < 0:
            chirp = int(samples.peaks[:, rx].argmax())
        times_us, values = np.arange(profile.samples) * 1e6 / profile.sample_rate_hz, samples.cube[chirp, rx]
        self.real.setData(times_us, values.real)
        self.imaginary.setData(times_us, values.imag)
        peak = max(float(samples.peaks[chirp, rx]), 1.0)
        if not 1.05 * peak < self._top < 4 * peak:
            self._top = 1.6 * peak
        self.frame((0.0, profile.sampling_s * 1e6), (-self._top, self._top))
        level = f"peak {samples.peaks.max() / samples.full_scale:.1%} of full scale"
        clipped = samples.clipped_chirps
        self.caption.setText(f"CLIPPING in {clipped} of {profile.chirps} chirps" if clipped else level)

    def read_out(self, x: float, y: float) -> str:
        return f"{x:.2f} µs, {y:.0f} counts"
