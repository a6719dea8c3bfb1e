"""The form that drops from the toolbar's Limits button."""

import math
from dataclasses import replace

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFormLayout, QWidget

from mmw_jcr.dsp import SensorSettings
from mmw_jcr.dsp.detection import DetectionLimits
from mmw_jcr.gui import theme
from mmw_jcr.gui.views.base import plain_label

# The label, the unit, the largest value, the step, and the factor from the setting's unit to that of the form.
_LIMITS = {
    "min_range_m": ("Nearest range", " m", 10_000.0, 0.1, 1.0),
    "max_range_m": ("Farthest range", " m", 10_000.0, 1.0, 1.0),
    "max_azimuth_rad": ("Widest azimuth", "°", 180.0, 5.0, math.degrees(1)),
    "min_snr_db": ("Least SNR", " dB", 200.0, 1.0, 1.0),
}
_METHODS = {"os": "ordered statistic", "ca": "cell averaging", "go": "greatest of", "so": "smallest of"}


class LimitsForm(QWidget):
    """Which detections to keep, and how the CFAR makes them. A limit that is not edited stays exactly as given.

    Attributes:
        limits: The last limits that made sense together.
        fields: The spin box of each limit, by its name in ``DetectionLimits``. Zero stands for no limit.
    """

    changed = pyqtSignal()

    def __init__(self, sensor: SensorSettings) -> None:
        super().__init__()
        self.limits, self._given = sensor.limits, sensor.limits
        self._edited: dict[str, float] = {}
        self.fields: dict[str, QDoubleSpinBox] = {}
        form = QFormLayout(self)
        for name, (label, unit, most, step, factor) in _LIMITS.items():
            self.fields[name] = field = QDoubleSpinBox(maximum=most, singleStep=step, suffix=unit)
            field.setSpecialValueText("no limit")
            field.setKeyboardTracking(False)
            if (value := getattr(sensor.limits, name)) != getattr(DetectionLimits(), name):
                field.setValue(value * factor)
            field.valueChanged.connect(lambda value, name=name: self._edit(name, value))
            form.addRow(label, field)
        self.method = QComboBox(toolTip="How the noise round a cell is estimated")
        for method, words in _METHODS.items():
            self.method.addItem(words, method)
        self.method.setCurrentIndex(self.method.findData(sensor.cfar.method))
        self.method.currentIndexChanged.connect(self.changed)
        self.dense = QCheckBox("Every cell over the threshold, not only the peaks", checked=sensor.dense)
        self.dense.toggled.connect(self.changed)
        self.problem = plain_label()
        self.problem.setStyleSheet(f"color: {theme.RED};")
        form.addRow("CFAR", self.method)
        form.addRow(self.dense)
        form.addRow(self.problem)

    def _edit(self, name: str, value: float) -> None:
        self._edited[name] = value / _LIMITS[name][-1] if value else getattr(DetectionLimits(), name)
        values = vars(self._given) | self._edited
        crossed = values["min_range_m"] >= values["max_range_m"]
        self.problem.setText("The farthest range must lie beyond the nearest." * crossed)
        if not crossed:
            self.limits = replace(self._given, **self._edited)
            self.changed.emit()

    @property
    def count(self) -> int:
        """How many limits are set."""
        return sum(getattr(self.limits, name) != getattr(DetectionLimits(), name) for name in _LIMITS)
