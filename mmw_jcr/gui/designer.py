"""The chirp designer's dialog."""

from pathlib import Path

from PyQt5.QtCore import QSettings, Qt
from PyQt5.QtGui import QFont
from PyQt5.QtWidgets import QApplication, QDialogButtonBox, QFileDialog, QPlainTextEdit, QPushButton, QWidget

from mmw_jcr.config import BOARDS
from mmw_jcr.errors import ConfigError, JcrError
from mmw_jcr.gui.dialogs import SourceDialog
from mmw_jcr.gui.feed import Source
from mmw_jcr.gui.scene_feed import SceneSource
from mmw_jcr.gui.views.base import plain_label
from mmw_jcr.pipeline.design import Design, DesignConflict, Wishes, design
from mmw_jcr.recording.writers.output import protect, replacing

# The label, the first value, and for a wish that may be left out, what it then is.
_WISHES = {
    "range_m": ("Farthest range (m)", "20", ""),
    "resolution_m": ("Range resolution (m)", "0.1", ""),
    "speed_mps": ("Highest speed (m/s)", "5", ""),
    "speed_resolution_mps": ("Speed resolution (m/s)", "", "whatever fits"),
    "frame_rate_hz": ("Frames a second", "", "whatever fits"),
}


class DesignDialog(SourceDialog):
    """From what a radar must measure to a profile, which can be saved and then simulated.

    Attributes:
        design: The profile for the wishes in the form, or None until one is found.
        nearest: The button that takes the nearest wishes that fit, after a conflict.
    """

    def __init__(self, parent: QWidget, memory: QSettings | None) -> None:
        self.design: Design | None = None
        self._nearest: Wishes | None = None
        self._saved: Path | None = None
        super().__init__(parent, "Design a chirp", memory)
        self.setMinimumWidth(780)
        self.buttons.clear()
        self._button("Design", QDialogButtonBox.ActionRole).clicked.connect(self.solve)
        self.buttons.buttons()[0].setDefault(True)
        self.nearest = self._button("Take the nearest that fits", QDialogButtonBox.ActionRole)
        self.nearest.clicked.connect(self._take_nearest)
        self._button("Save…", QDialogButtonBox.ActionRole).clicked.connect(self.save)
        self._button("Save and simulate…", QDialogButtonBox.AcceptRole)
        self._button("Close", QDialogButtonBox.RejectRole)
        for field in self.fields.values():
            field.currentTextChanged.connect(self._forget)
        self._forget()

    def _button(self, text: str, role: int) -> QPushButton:
        self.buttons.addButton(button := QPushButton(text, autoDefault=False), role)
        return button

    def build(self) -> None:
        self.choice("board", "Board", list(BOARDS), automatic=False)
        for key, (label, text, hint) in _WISHES.items():
            self.entry(key, label, text, hint=hint)
        self.choice("mimo", "MIMO", ("single", "tdm", "bpm", "ddm"))
        self.notes = plain_label()
        self.notes.setWordWrap(True)
        self.text = QPlainTextEdit(readOnly=True, placeholderText="Press Design to see the profile.")
        font = QFont("monospace")
        font.setStyleHint(QFont.TypeWriter)
        self.text.setFont(font)
        self.text.setLineWrapMode(QPlainTextEdit.NoWrap)
        self.text.setMinimumHeight(220)
        self._form.addRow(self.text)
        self._form.addRow(self.notes)

    def _forget(self) -> None:
        self.design = self._nearest = self._saved = None
        self.nearest.setEnabled(False)
        for widget in (self.text, self.notes, self.problem):
            widget.clear()

    def _figure(self, key: str) -> float | None:
        label, _, optional = _WISHES[key]
        what = label.partition(" (")[0].lower()
        text = self.value(key) if optional else self.needed(key, f"the {what}")
        try:
            return None if text is None else float(text)
        except ValueError:
            raise ConfigError(f"the {what} must be a number such as 2.5, not {text!r}") from None

    def solve(self) -> None:
        """Show the profile for the wishes in the form, or why there is none."""
        self._forget()
        QApplication.setOverrideCursor(Qt.WaitCursor)
        try:
            figures = {key: figure for key in _WISHES if (figure := self._figure(key)) is not None}
            self.design = design(Wishes(self.value("board"), mimo=self.value("mimo"), **figures))
        except JcrError as error:
            self.problem.setText(str(error))
            self._nearest = error.nearest if isinstance(error, DesignConflict) else None
            self.nearest.setEnabled(self._nearest is not None)
        else:
            self.text.setPlainText(self.design.text)
            self.remember()
        finally:
            QApplication.restoreOverrideCursor()

    def _take_nearest(self) -> None:
        if wishes := self._nearest:
            for key in _WISHES:
                self.fields[key].setCurrentText(str(getattr(wishes, key) or "").removesuffix(".0"))
            self.fields["mimo"].setCurrentIndex(max(self.fields["mimo"].findText(str(wishes.mimo)), 0))
            self.solve()

    def save(self) -> None:
        """Ask for a name, and write the profile there."""
        if self.design is None:
            self.solve()
        if self.design is None:
            return
        name, _ = QFileDialog.getSaveFileName(self, "Save the profile", "design.toml", "Profiles (*.toml)")
        if name:
            path = Path(name)
            try:
                if path.suffix.lower() != ".toml":
                    raise ConfigError(f"{path.name} cannot hold a profile; end its name in .toml")
                protect(path, ())
                with replacing(path) as partial:
                    partial.write_text(self.design.text, encoding="utf-8")
            except JcrError as error:
                self.problem.setText(str(error))
                return
            self._saved = path
            self.problem.clear()
            self.notes.setText(f"It is saved as {path}, which Board… and Scene… take as a configuration.")

    def make(self) -> Source:
        return SceneSource(str(self._saved))

    def accept(self) -> None:
        if self._saved is None:
            self.save()
        if self._saved:
            super().accept()
