"""The menu in a view's title bar."""

from collections.abc import Mapping
from typing import Any

from PyQt5.QtCore import QSettings, pyqtSignal
from PyQt5.QtWidgets import QAction, QActionGroup, QMenu, QWidget


class Options(QMenu):
    """A view's layers and choices. ``menu[key]`` is whether a switch is on, or the value of a choice.

    Attributes:
        entries: The actions, named ``key`` for a switch and ``key/value`` for each entry of a choice.
    """

    changed = pyqtSignal()

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.entries: dict[str, QAction] = {}
        self._groups: dict[str, QActionGroup] = {}

    def _entry(self, name: str, text: str, on: bool) -> QAction:
        self.entries[name] = action = QAction(text, self, checkable=True, checked=on)
        action.triggered.connect(self.changed)
        self.addAction(action)
        return action

    def switch(self, key: str, text: str, *, on: bool = True) -> None:
        """Add an entry that is on or off, such as a layer."""
        self._entry(key, text, on)

    def choice(self, key: str, texts: Mapping[str, str]) -> None:
        """Add entries of which one is chosen, the first to begin with. ``texts`` has the words for each value."""
        self.addSeparator()
        self._groups[key] = group = QActionGroup(self)
        for value, text in texts.items():
            group.addAction(self._entry(f"{key}/{value}", text, not group.actions())).setData(value)

    def __getitem__(self, key: str) -> Any:
        return (
            self._groups[key].checkedAction().data() if key in self._groups else self.entries[key].isChecked()
        )

    def remember(self, memory: QSettings, prefix: str) -> None:
        """Save every entry under that prefix."""
        for name, action in self.entries.items():
            memory.setValue(f"{prefix}/{name}", action.isChecked())

    def recall(self, memory: QSettings, prefix: str) -> None:
        """Take what was saved. A damaged value is passed over."""
        for name, action in self.entries.items():
            saved = str(memory.value(f"{prefix}/{name}")).lower()
            if saved == "true" or (saved == "false" and not action.actionGroup()):
                action.setChecked(saved == "true")
