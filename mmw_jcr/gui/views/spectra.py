"""The range-Doppler map, the range profile and the raw samples."""

import math

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtWidgets import QComboBox, QHBoxLayout, QSpinBox

from mmw_jcr.config import Profile, Role
from mmw_jcr.dsp.images import Decibels
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.pictures import Spectrum
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.base import PlotView, Span, caption_label, settled, small_font

_LEAST_SPAN_DB = 25.0
_MOST_SPAN_DB = 70.0
_SLACK_DB = 10.0
_RING_PIXELS, _DOT_PIXELS = 15, 2
_MOST_RINGS = 100  # more would hide the map, as a dense point cloud does


def _range_label(role: Role) -> str:
    return "Path length (m)" if role == "passive" else "Range (m)"


def _range_span(spectrum: Spectrum, about: About, role: Role) -> Span:
    """All of the map, or the part that a scene's bodies and the data's delays can reach."""
    near, far = spectrum.image.extent[:2]
    whole = far - near
    if about.reach_m is None or (role == "passive" and about.pilots):
        return near, far
    delays = whole / 2 if role == "passive" and about.listens else 0.0
    return near, near + min(max(1.3 * about.reach_m + delays, 16 * spectrum.image.range_step_m), whole)


def _pooled(values: Decibels, rows: int, columns: int) -> Decibels:
    """The largest of each block, so that a peak shows even where a cell is smaller than a pixel."""
    for axis, size in enumerate((rows, columns)):
        if size > 1:
            values = np.maximum.reduceat(values, np.arange(0, values.shape[axis], size), axis=axis)
    return values


class MapView(PlotView):
    """The range-Doppler map, with a ring round each detection."""

    title = "range-Doppler"
    names_role = True

    def __init__(self, role: Role, about: About) -> None:
        super().__init__(role, about, _range_label(role), "Radial velocity (m/s)")
        self.image = pg.ImageItem(axisOrder="row-major")
        self.marks = pg.ScatterPlotItem(pen=pg.mkPen(theme.TEXT, width=1.3), brush=None)
        self.plot.addItem(self.image)
        self.plot.addItem(self.marks)
        self.marks.setZValue(2)
        self.bar = pg.ColorBarItem(width=10, colorMap="inferno", pen=theme.DIM, colorMapMenu=False)
        self.bar.setImageItem(self.image, insert_in=self.plot)
        self.style_axis(self.bar.axis, "dBFS")
        self.bar.axis.setWidth(None)
        self.bar.getAxis("left").setWidth(0)
        self.plot.layout.setColumnFixedWidth(4, 0)
        self.plot.layout.setContentsMargins(2, 8, 2, 2)
        self.bar.sigLevelsChanged.connect(self._hold_levels)
        self.box.sigResized.connect(self._paint)
        self.box.sigRangeChangedManually.connect(self._paint)
        self.bands: list[pg.InfiniteLine] = []
        self._spectrum: Spectrum | None = None
        self._profile: Profile | None = None
        self._levels: Span | None = None
        self._held = False

    def begin(self, about: About) -> None:
        super().begin(about)
        self._spectrum = self._profile = None
        self.image.clear()
        self.marks.clear()

    def fit(self) -> None:
        super().fit()
        self._levels, self._held = None, False

    def draw(self, snapshot: Snapshot) -> None:
        picture = snapshot.pictures[self.role]
        assert picture.spectrum and picture.profile
        spectrum = picture.spectrum
        restacked = self._spectrum is not None and self._spectrum.frames != spectrum.frames
        self._spectrum = spectrum
        lowest, highest = spectrum.image.extent[2:]
        self.frame(_range_span(spectrum, self.about, self.role), (lowest, highest))
        if picture.profile is not self._profile or restacked:
            self._profile, self._levels = picture.profile, None
            self._mark_bands(picture.profile, lowest, highest - lowest, stacked=spectrum.frames > 1)
        low = spectrum.image.floor_db - 2
        high = low + min(max(float(spectrum.image.power_db.max()) - low, _LEAST_SPAN_DB), _MOST_SPAN_DB)
        levels = settled(self._levels, round(low), round(high), _SLACK_DB)
        if levels != self._levels and not self._held:
            self._levels = levels
            self.bar.setLevels(levels)
        size = _RING_PIXELS if len(spectrum.marks) <= _MOST_RINGS else _DOT_PIXELS
        self.marks.setData(*np.reshape(spectrum.marks, (-1, 2)).T, size=size)
        self._paint()

    def _hold_levels(self) -> None:
        self._held = True

    def _paint(self) -> None:
        if (spectrum := self._spectrum) is None:
            return
        image, view = spectrum.image, self.box.viewRect()
        width, height = image.range_step_m, image.velocity_step_mps
        columns, rows = (
            min(max(math.ceil(shown / max(pixels, 1.0)), 1), 64)
            for shown, pixels in (
                (view.width() / width, self.box.width()),
                (view.height() / height, self.box.height()),
            )
        )
        values = _pooled(image.power_db, rows, columns)
        self.image.setImage(values, autoLevels=False)
        corner = image.extent[::2]
        self.image.setRect(QRectF(*corner, values.shape[1] * columns * width, len(values) * rows * height))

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

    def read_out(self, x: float, y: float) -> str:
        text = f"{x:.2f} m, {y:+.2f} m/s"
        level_db = self._spectrum.image.level_at(x, y) if self._spectrum else None
        return text if level_db is None else f"{text}, {level_db:.1f} dBFS"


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
        self._span: Span | None = None

    def begin(self, about: About) -> None:
        super().begin(about)
        self._span = None
        self.power.setData([], [])
        self.threshold.setData([], [])

    def draw(self, snapshot: Snapshot) -> None:
        spectrum = snapshot.pictures[self.role].spectrum
        assert spectrum is not None
        low = float(np.quantile(np.minimum(spectrum.profile_db, spectrum.threshold_db), 0.05)) - 10
        high = float(max(spectrum.profile_db.max(), spectrum.threshold_db.max())) + 14
        self._span = settled(self._span, low, high, 8.0)
        self.frame(_range_span(spectrum, self.about, self.role), self._span)
        self.power.setData(spectrum.image.range_m, spectrum.profile_db)
        self.threshold.setData(spectrum.image.range_m, spectrum.threshold_db)

    def read_out(self, x: float, y: float) -> str:
        return f"{x:.2f} m, {y:.1f} dBFS"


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
        header = QHBoxLayout()
        header.setContentsMargins(6, 4, 0, 0)
        header.setSpacing(4)
        for widget in (self.rx, self.chirp, self.caption):
            header.addWidget(widget, widget is self.caption)
        self.rows.insertLayout(0, header)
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
