"""The transport, and the processing controls."""

from collections.abc import Collection
from dataclasses import replace

from PyQt5.QtCore import QSettings, QSize, Qt, pyqtSignal
from PyQt5.QtGui import QMouseEvent
from PyQt5.QtWidgets import (
    QAction,
    QCheckBox,
    QComboBox,
    QMenu,
    QSizePolicy,
    QSlider,
    QStyle,
    QToolBar,
    QToolButton,
    QWidget,
    QWidgetAction,
)

from mmw_jcr.dsp.windows import COSINE_TERMS
from mmw_jcr.gui import theme
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.limits_form import LimitsForm
from mmw_jcr.gui.session import State
from mmw_jcr.gui.views.base import plain_label
from mmw_jcr.pipeline import Settings

_SPEEDS = 0.01, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0
_RATES = tuple(float(f"1e-{power}") for power in (2, 3, 4, 5, 6, 7, 8, 10, 12))
_MOST_NOISE_DB = 70


class _Slider(QSlider):
    """A click puts the handle under the cursor, where Qt's own slider would move it by a page."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.LeftButton:
            handle = self.style().pixelMetric(QStyle.PM_SliderLength, None, self)
            room, at = self.width() - handle, event.x() - handle // 2
            self.setValue(QStyle.sliderValueFromPosition(self.minimum(), self.maximum(), at, room))
        super().mousePressEvent(event)


class _Bar(QToolBar):
    changed = pyqtSignal()

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.setObjectName(name)
        self.setMovable(False)
        self.setIconSize(QSize(16, 16))
        self.toggleViewAction().setVisible(False)

    def action(self, text: str, keys: str, tip: str, icon: str = "") -> QAction:
        action = self.addAction(theme.icon(icon), text) if icon else self.addAction(text)
        action.setShortcut(keys)
        action.setToolTip(f"{tip} ({keys})")
        return action

    def combo(self, tip: str) -> QComboBox:
        combo = QComboBox(toolTip=tip, focusPolicy=Qt.TabFocus)
        combo.setSizeAdjustPolicy(QComboBox.AdjustToContents)
        combo.currentIndexChanged.connect(self.changed)
        return combo

    def check(self, text: str, tip: str) -> QCheckBox:
        check = QCheckBox(text, toolTip=tip, focusPolicy=Qt.TabFocus)
        check.toggled.connect(self.changed)
        return check


class Transport(_Bar):
    def __init__(self) -> None:
        super().__init__("Transport")
        self.board = self.action("Board…", "Ctrl+B", "Connect to a kit")
        self.file = self.action("Recording…", "Ctrl+O", "Open a recording or a capture")
        self.scene = self.action("Scene…", "Ctrl+N", "Simulate a scene")
        self.design = self.action("Design…", "Ctrl+D", "Find a chirp for a range, a resolution and a speed")
        self.addSeparator()
        self.play = self.action("Start", "Space", "Start or pause", "play")
        self.stop = self.action("Stop", "Ctrl+.", "Stop", "stop")
        self.record = self.action("Record", "Ctrl+R", "Start or finish a recording", "record")
        self.record.setCheckable(True)
        self.back = self.action("Back", "Left", "One frame back", "back")
        self.forward = self.action("Forward", "Right", "One frame on", "forward")
        self.slider = _Slider(Qt.Horizontal, pageStep=0, toolTip="Seek", focusPolicy=Qt.NoFocus)
        self.clock = plain_label()
        self.clock.setAlignment(Qt.AlignCenter)
        self._widen_clock("frame 000, 00.000 s")
        self.speed = self.combo("Speed, against the source's own pace")
        for speed in _SPEEDS:
            self.speed.addItem(f"{speed:g}x", speed)
        self.speed.addItem("flat out", None)
        self.speed.setCurrentText("1x")
        self.loop = self.check("Loop", "Start the file or the scene again at its end")
        for widget in (self.slider, self.clock, self.speed, self.loop):
            self.addWidget(widget)
        self.addSeparator()
        self.picture = self.action("Picture…", "Ctrl+S", "Save the window as a picture")
        self._icons = {"Start": self.play.icon(), "Pause": theme.icon("pause")}

    def _widen_clock(self, text: str) -> None:
        """It never shrinks, so that the slider stays still."""
        self.clock.setFixedWidth(
            max(self.clock.minimumWidth(), self.fontMetrics().horizontalAdvance(text) + 12)
        )

    def show_state(self, state: State, about: About | None, *, recording: bool, recordable: bool) -> None:
        going = state in ("running", "paused")
        paced = about is not None and not about.live
        seekable = going and about is not None and about.length is not None
        if (text := "Pause" if state == "running" and paced else "Start") != self.play.text():
            self.play.setText(text)
            self.play.setIcon(self._icons[text])
        self.record.setChecked(recording)
        for control, enabled in (
            (self.play, state == "stopped" or (going and paced)),
            (self.stop, going or state == "opening"),
            (self.record, recordable and (going or state == "stopped")),
            (self.back, seekable),
            (self.forward, going and paced),
            (self.slider, seekable),
            (self.speed, paced),
            (self.loop, paced),
        ):
            control.setEnabled(enabled)

    def show_frame(self, position: int, length: int | None, frame: int, time_s: float) -> None:
        self.clock.setText(text := f"frame {frame}, {time_s:.3f} s")
        self._widen_clock(text)
        if not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setMaximum((length or 1) - 1)
            self.slider.setValue(position)
            self.slider.blockSignals(False)


class Processing(_Bar):
    """The settings that change while it runs. Those that it has no control for stay as they were given."""

    def __init__(self, settings: Settings) -> None:
        super().__init__("Processing")
        self._given, sensor = settings, settings.sensor
        self.rate = self.combo("The chance that noise alone passes the threshold in one cell")
        for rate in sorted({*_RATES, sensor.cfar.false_alarm_rate}, reverse=True):
            self.rate.addItem(f"{rate:.0e}" if rate in _RATES else f"{rate:g}", rate)
        self.rate.setCurrentIndex(self.rate.findData(sensor.cfar.false_alarm_rate))
        self.taper = self.combo("The window of both FFTs")
        self.taper.addItems(COSINE_TERMS)
        self.taper.setCurrentText(sensor.window)
        self.clutter = self.check("Remove clutter", "Subtract what stands still")
        self.clutter.setChecked(sensor.remove_clutter)
        self.repair = self.check("Repair interference", "Mend the samples that another radar hit")
        self.repair.setChecked(settings.mitigate)
        self.noise = _Slider(Qt.Horizontal, maximum=_MOST_NOISE_DB, pageStep=0, focusPolicy=Qt.TabFocus)
        self.noise.setToolTip("Simulated noise, above the scene's own")
        self.noise.setFixedWidth(90)
        self.noise.valueChanged.connect(self._name_noise)
        self.noise.valueChanged.connect(self.changed)
        self._noise_name = plain_label()
        self._name_noise()
        self._noise_name.setFixedWidth(self.fontMetrics().horizontalAdvance("Noise +000 dB"))
        self.subframe = self.combo("The sub-frame in the map, the range profile and the raw samples")

        self._sampled = [
            self.addWidget(widget)
            for widget in (plain_label("False-alarm rate"), self.rate, plain_label("  Window"), self.taper)
        ]
        self._sampled += [self.addSeparator(), self.addWidget(self.clutter), self.addWidget(self.repair)]
        self._add_limits_and_objects(settings)
        self._simulated = [self.addSeparator(), self.addWidget(self._noise_name), self.addWidget(self.noise)]
        self._subframes = self.addWidget(self.subframe)
        self._subframes.setVisible(False)
        gap = QWidget()  # takes the spare width, which would otherwise swell the separators
        gap.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Preferred)
        self.addWidget(gap)

    def _add_limits_and_objects(self, settings: Settings) -> None:
        self.limits = LimitsForm(settings.sensor)
        self._limits_button = button = QToolButton(popupMode=QToolButton.InstantPopup)
        button.setToolTip("Limits on range, azimuth and SNR, and the kind of CFAR")
        button.setMenu(menu := QMenu(button))
        holder = QWidgetAction(menu)
        holder.setDefaultWidget(self.limits)
        menu.addAction(holder)
        self.limits.changed.connect(self._name_limits)
        self.limits.changed.connect(self.changed)
        self._name_limits()
        self.objects = self.combo("What is tracked; for people, still clutter is removed too")
        for text, objects in (
            ("any object", None),
            *((one, one) for one in ("people", "vehicles", "points")),
        ):
            self.objects.addItem(text, objects)
        if settings.objects == "any":
            self.objects.setItemData(0, "any")
        self.objects.setCurrentIndex(max(self.objects.findText(str(settings.objects)), 0))
        self.addSeparator()
        for widget in (button, plain_label("Track"), self.objects):
            self.addWidget(widget)

    def _name_limits(self) -> None:
        self._limits_button.setText(f"Limits ({self.limits.count}) ▾" if self.limits.count else "Limits ▾")

    def _name_noise(self) -> None:
        self._noise_name.setText(f"Noise +{self.noise.value()} dB")

    def begin(self, about: About) -> None:
        for control in (*self._sampled, self.limits.method, self.limits.dense):
            control.setEnabled(bool(about.profiles))
        for action in self._simulated:
            action.setVisible(about.simulated)
        self._subframes.setVisible(len(about.profiles) > 1)
        if self.subframe.count() != len(about.profiles):
            self.subframe.clear()
            self.subframe.addItems([f"sub-frame {number}" for number in range(len(about.profiles))])

    @property
    def settings(self) -> Settings:
        sensor = replace(
            self._given.sensor,
            cfar=replace(
                self._given.sensor.cfar,
                method=self.limits.method.currentData(),
                false_alarm_rate=self.rate.currentData(),
            ),
            limits=self.limits.limits,
            dense=self.limits.dense.isChecked(),
            window=self.taper.currentText(),
            remove_clutter=self.clutter.isChecked(),
        )
        return replace(
            self._given, sensor=sensor, mitigate=self.repair.isChecked(), objects=self.objects.currentData()
        )

    def remember(self, memory: QSettings) -> None:
        memory.setValue("processing/false_alarm_rate", self.rate.currentText())
        memory.setValue("processing/window", self.taper.currentText())
        memory.setValue("processing/remove_clutter", self.clutter.isChecked())
        memory.setValue("processing/mitigate", self.repair.isChecked())

    def recall(self, memory: QSettings, given: Collection[str]) -> None:
        """All but the settings named in ``given``. A value that no control offers is passed over."""
        for key, combo in (("false_alarm_rate", self.rate), ("window", self.taper)):
            if key not in given:
                combo.setCurrentText(str(memory.value(f"processing/{key}")))
        for key, check in (("remove_clutter", self.clutter), ("mitigate", self.repair)):
            if key not in given and str(memory.value(f"processing/{key}")).lower() == "true":
                check.setChecked(True)
