"""Choosing a source: the three dialogs, and what a dropped file means."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from PyQt5.QtCore import QSettings
from PyQt5.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QPushButton,
    QWidget,
)

from mmw_jcr.config import BOARDS
from mmw_jcr.config.documents import read_text, shipped
from mmw_jcr.config.formats.table import config_endings
from mmw_jcr.device import Connection
from mmw_jcr.errors import ConfigError, JcrError
from mmw_jcr.gui import theme
from mmw_jcr.gui.board_feed import BoardSource
from mmw_jcr.gui.feed import Source
from mmw_jcr.gui.file_feed import FileSource
from mmw_jcr.gui.scene_feed import GREETING, SceneSource
from mmw_jcr.gui.views.base import plain_label
from mmw_jcr.pipeline.point_cloud import is_point_cloud
from mmw_jcr.recording.folder import HEADER

_AUTOMATIC = "automatic"
_CONFIG_SUFFIXES = {"." + ending.rpartition(".")[2] for ending in config_endings()}
_SWITCHES = {
    "reordered": "Reordered by TI's tool",
    "interleaved": "RX alternate sample by sample",
    "junk_lanes": "2 lanes on a card set to 4",
}
_COUNTS = {"lanes": "the lanes", "chirps_per_block": "the chirps in a block", "data_port": "the UDP port"}
_WITH_CARD, _WITHOUT_CARD = "raw samples, through a DCA1000", "the board's own point cloud, with no DCA1000"
_CARD_FIELDS = "role", "dca", "host", "config_port", "data_port"


def _shipped(folder: str = "") -> list[str]:
    return sorted(path.stem for path in (shipped("profiles") / folder).glob("*.toml"))


class SourceDialog(QDialog):
    """A form that starts with the values last used, and stays open until they make a source."""

    def __init__(self, parent: QWidget, title: str, memory: QSettings | None) -> None:
        super().__init__(parent, windowTitle=title, minimumWidth=560)
        self.fields: dict[str, QComboBox] = {}
        self._memory, self._form = memory, QFormLayout(self)
        self.build()
        self.problem = plain_label()
        self.problem.setWordWrap(True)
        self.problem.setStyleSheet(f"color: {theme.RED};")
        self.buttons = buttons = QDialogButtonBox(QDialogButtonBox.Open | QDialogButtonBox.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._form.addRow(self.problem)
        self._form.addRow(buttons)

    def build(self) -> None:
        raise NotImplementedError

    def make(self) -> Source:
        raise NotImplementedError

    def choice(self, key: str, label: str, choices: Sequence[str], *, automatic: bool = True) -> None:
        self.fields[key] = field = QComboBox()
        field.addItems([_AUTOMATIC] * automatic + list(choices))
        self._form.addRow(label, field)
        self._recall(key)

    def entry(
        self,
        key: str,
        label: str,
        text: str = "",
        *,
        hint: str = "",
        choices: Sequence[str] = (),
        browse: bool = False,
    ) -> None:
        self.fields[key] = field = QComboBox(editable=True, insertPolicy=QComboBox.NoInsert)
        field.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        field.addItems(choices or [text])
        field.setCurrentText(text)
        field.lineEdit().setPlaceholderText(hint)
        row = QHBoxLayout()
        row.addWidget(field, 1)
        if browse:
            row.addWidget(QPushButton("Browse…", autoDefault=False, clicked=self._browser(field, label)))
        self._form.addRow(label, row)
        self._recall(key)

    def heading(self, text: str) -> None:
        """Begin a group of fields."""
        self._form.addRow(label := plain_label(text))
        label.setStyleSheet(f"color: {theme.DIM}; padding-top: 6px;")

    def _browser(self, field: QComboBox, label: str) -> Callable[[], None]:
        def browse() -> None:
            if path := QFileDialog.getOpenFileName(self, label, field.currentText())[0]:
                field.setCurrentText(path)

        return browse

    def _recall(self, key: str) -> None:
        if self._memory and isinstance(text := self._memory.value(f"{type(self).__name__}/{key}"), str):
            self.fields[key].setCurrentText(text)

    def value(self, key: str) -> Any:
        """The field's text, or None if it is blank or automatic."""
        text = self.fields[key].currentText().strip()
        return None if text in ("", _AUTOMATIC) else text

    def needed(self, key: str, what: str) -> str:
        if (text := self.value(key)) is None:
            raise ConfigError(f"name {what}")
        return str(text)

    def number(self, key: str, what: str) -> int:
        text = self.needed(key, what)
        if not (text.isascii() and text.isdigit() and len(text) < 19):
            raise ConfigError(f"{what} must be a whole number, not {text!r}")
        return int(text)

    def accept(self) -> None:
        try:
            self.make()
        except JcrError as error:
            self.problem.setText(str(error))
            return
        self.remember()
        super().accept()

    def remember(self) -> None:
        """Keep the fields for the next time."""
        if self._memory:
            for key, field in self.fields.items():
                self._memory.setValue(f"{type(self).__name__}/{key}", field.currentText())


class FileDialog(SourceDialog):
    def __init__(self, parent: QWidget, memory: QSettings | None) -> None:
        super().__init__(parent, "Open a recording or a capture", memory)

    def build(self) -> None:
        self.entry(
            "path", "File", hint=f"a recording's {HEADER}, a .bin, .pcap, .npy, .mat or .dat", browse=True
        )
        self.entry("config", "Configuration", hint="found beside the file", choices=_shipped(), browse=True)
        self.choice("board", "Board", list(BOARDS))
        self.choice("role", "Role", ("active", "passive"))
        self.heading("Layout of a raw capture, where it is not inferred rightly")
        self.choice("lanes", "LVDS lanes", ("2", "4"))
        self.choice("iq_order", "I/Q order", ("iq", "qi"))
        for key, label in _SWITCHES.items():
            self.choice(key, label, ("yes", "no"))
        self.entry("chirps_per_block", "Chirps in a block", hint="the demo's chirp threshold")
        self.entry("card_config", "Card's JSON", hint="from TI's DCA1000 tool", browse=True)
        self.entry("data_port", "UDP port in a pcap", hint=_AUTOMATIC)
        self.heading("Layout of an array")
        self.entry("variable", "Variable", hint="in a .mat, .npz or HDF5 file")
        self.entry("axes", "Axes", hint="such as sample,loop,rx,tx")

    def make(self) -> Source:
        texts = "config", "board", "iq_order", "card_config", "variable", "axes"
        options = {key: self.value(key) for key in texts if self.value(key)}
        options |= {key: self.number(key, what) for key, what in _COUNTS.items() if self.value(key)}
        options |= {key: self.value(key) == "yes" for key in _SWITCHES if self.value(key)}
        return FileSource(self.needed("path", "a file"), options, self.value("role"))


class SceneDialog(SourceDialog):
    def __init__(self, parent: QWidget, memory: QSettings | None) -> None:
        super().__init__(parent, "Simulate a scene", memory)

    def build(self) -> None:
        self.entry("config", "Configuration", "paper", choices=_shipped(), browse=True)
        self.entry("scene", "Scene", hint="one that suits the radar", choices=_shipped("scenes"), browse=True)
        self.choice("board", "Board", list(BOARDS))
        self.choice("role", "Role", ("active", "passive"))
        self.entry("seed", "Seed", "0")
        self.entry("message", "Repeated message", GREETING, hint="none")

    def make(self) -> Source:
        return SceneSource(
            self.needed("config", "a configuration"),
            self.value("scene"),
            self.value("board"),
            self.value("role"),
            seed=self.number("seed", "the seed"),
            message=self.fields["message"].currentText(),
        )


class BoardDialog(SourceDialog):
    """``connection`` supplies what the form does not ask for, such as the time-out."""

    def __init__(self, parent: QWidget, memory: QSettings | None, connection: Connection) -> None:
        self._connection = connection
        super().__init__(parent, "Connect to a board", memory)
        if connection != Connection():  # flags count for more than what is remembered
            for key in ("port", "dca", "host", "config_port", "data_port"):
                self.fields[key].setCurrentText(str(getattr(connection, key) or ""))
        self.fields["stream"].currentTextChanged.connect(self._enable_fields)
        self._enable_fields()

    def _enable_fields(self) -> None:
        for key in (*_CARD_FIELDS, "points_port"):
            self.fields[key].setEnabled((key in _CARD_FIELDS) == (self.value("stream") == _WITH_CARD))
        hint = (
            "found on USB" if self.value("stream") == _WITH_CARD else "none, if the board is already running"
        )
        self.fields["port"].lineEdit().setPlaceholderText(hint)

    def build(self) -> None:
        real = [name for name in _shipped() if name != "paper"]
        self.choice("stream", "Take", (_WITH_CARD, _WITHOUT_CARD), automatic=False)
        self.entry("config", "Configuration", choices=real, hint="a profile or a TI .cfg", browse=True)
        self.choice("board", "Board", list(BOARDS))
        self.choice("role", "Role", ("active", "passive"))
        self.entry("port", "Command port", hint="found on USB")
        self.entry("points_port", "Serial data port", hint="such as COM5 or /dev/ttyACM1")
        self.entry("dca", "Card's address", Connection.dca)
        self.entry("host", "This computer's address", Connection.host)
        self.entry("config_port", "UDP port for commands", str(Connection.config_port))
        self.entry("data_port", "UDP port for samples", str(Connection.data_port))

    def _point_cloud(self) -> Source:
        port = self.needed("points_port", "the board's serial data port")
        if Path(port).is_file() or not is_point_cloud(port):
            raise ConfigError(f"{port!r} is not the name of a serial port, such as COM5 or /dev/ttyACM1")
        if self.value("port"):
            self.needed("config", "the .cfg that starts the board, or leave out the command port")
        options = {key: self.value(key) for key in ("config", "board") if self.value(key)}
        return FileSource(port, options, command_port=self.value("port"))

    def make(self) -> Source:
        if self.value("stream") == _WITHOUT_CARD:
            return self._point_cloud()
        connection = replace(
            self._connection,
            port=self.value("port"),
            dca=self.needed("dca", "the card's address"),
            host=self.needed("host", "this computer's address"),
            config_port=self.number("config_port", "the port for commands"),
            data_port=self.number("data_port", "the port for samples"),
        )
        return BoardSource(
            self.needed("config", "a configuration"), connection, self.value("board"), self.value("role")
        )


def _is_scene(path: Path) -> bool:
    """A body has a ``position_m``, and clutter and walls have a ``from_m``. No profile has either key."""
    return path.suffix.lower() == ".toml" and any(key in read_text(path) for key in ("position_m", "from_m"))


def dropped(paths: Sequence[Path], current: Source | None) -> Source:
    """A capture opens, with any configuration dropped with it. A scene is simulated. A configuration alone
    applies to the current file, or else is simulated: a drop never starts a board.
    """
    texts = [path for path in paths if path.suffix.lower() in _CONFIG_SUFFIXES and path.name != HEADER]
    captures = [path for path in paths if path not in texts]
    scenes = list(filter(_is_scene, texts))
    config = next((str(path) for path in texts if path not in scenes), None)
    if captures:
        return FileSource(str(captures[0]), {"config": config} if config else {})
    if scenes:
        return getattr(current, "with_scene", SceneSource().with_scene)(str(scenes[0]), config)
    return getattr(current, "with_config", SceneSource().with_config)(config)
