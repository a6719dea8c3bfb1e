"""The docks that hold a source's views, and their layout."""

from itertools import pairwise

from PyQt5.QtCore import QObject, QSettings, Qt, QTimer, pyqtSignal
from PyQt5.QtWidgets import QDockWidget, QMainWindow

from mmw_jcr.config import Role
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.base import View
from mmw_jcr.gui.views.table import VIEWS, Column, columns_for

_LAYOUT_VERSION = 1


class Docks(QObject):
    """Makes each view when a source first needs it. Each set of views has a layout of its own."""

    pointed = pyqtSignal(str)
    typed = pyqtSignal(str)

    def __init__(self, window: QMainWindow, memory: QSettings | None) -> None:
        super().__init__(window)
        self.shown: dict[str, QDockWidget] = {}  # by "role/kind"
        self._window, self._memory = window, memory
        self._made: dict[str, QDockWidget] = {}
        self._columns: list[Column] = []
        self._key = ""
        self._snapshot: Snapshot | None = None

    def view(self, name: str) -> View:
        return self.shown[name].widget()

    def begin(self, about: About) -> None:
        self._snapshot, columns = None, columns_for(about)
        if columns != self._columns:
            self.remember()
            for dock in self.shown.values():
                self._window.removeDockWidget(dock)
            names = [name for _, panes in columns for _, tabs in panes for name in tabs]
            self.shown = {name: self._made.get(name) or self._make(name, about) for name in names}
            self._columns, self._key = columns, f"layout/{'-'.join(about.roles)}-{len(names)}"
            self.arrange()
            if self._memory and (state := self._memory.value(self._key)) and hasattr(state, "data"):
                self._sizing = not self._window.restoreState(state, _LAYOUT_VERSION)
        for dock in self.shown.values():
            view = dock.widget()
            view.begin(about)
            dock.setWindowTitle(view.title[0].upper() + view.title[1:])
            dock.toggleViewAction().setText(f"{view.role.capitalize()}: {view.title}")
            if len(about.roles) > 1 and view.names_role:
                dock.setWindowTitle(dock.toggleViewAction().text())

    def _make(self, name: str, about: About) -> QDockWidget:
        role: Role = "active" if name.startswith("active/") else "passive"
        view = VIEWS[name.removeprefix(f"{role}/")].view(role, about)
        self._made[name] = dock = QDockWidget(self._window)
        dock.setObjectName(name)
        dock.setWidget(view)
        dock.visibilityChanged.connect(self._redraw)
        view.pointed.connect(self.pointed)
        view.refitted.connect(self._redraw)
        view.typed.connect(self.typed)
        return dock

    def arrange(self) -> None:
        """Put every view where the table of views has it."""
        window = self._window
        for dock in self.shown.values():
            dock.setFloating(False)
            window.removeDockWidget(dock)
        heads = [[self.shown[tabs[0]] for _, tabs in panes] for _, panes in self._columns]
        for column in heads:
            window.addDockWidget(Qt.TopDockWidgetArea, column[0], Qt.Horizontal)
            column[0].show()
        for column, (_, panes) in zip(heads, self._columns, strict=True):
            for above, dock in pairwise(column):
                window.splitDockWidget(above, dock, Qt.Vertical)
                dock.show()
            for dock, (_, tabs) in zip(column, panes, strict=True):
                for name in tabs[1:]:
                    window.tabifyDockWidget(dock, self.shown[name])
                    self.shown[name].show()
                dock.raise_()
        self._sizing = True
        QTimer.singleShot(0, self._size)

    def _size(self) -> None:
        if not self._sizing:
            return
        window, whole = self._window, sum(width for width, _ in self._columns)
        for _, panes in self._columns:
            total = sum(height for height, _ in panes)
            heights = [window.height() * height // total for height, _ in panes]
            window.resizeDocks([self.shown[tabs[0]] for _, tabs in panes], heights, Qt.Vertical)
        tops = [self.shown[panes[0][1][0]] for _, panes in self._columns]
        window.resizeDocks(
            tops, [window.width() * width // whole for width, _ in self._columns], Qt.Horizontal
        )

    def remember(self) -> None:
        if self._memory and self._key:
            self._memory.setValue(self._key, self._window.saveState(_LAYOUT_VERSION))

    def draw(self, snapshot: Snapshot) -> None:
        """Views that are closed, or behind another tab, catch up when they come to the front."""
        self._snapshot = snapshot
        for dock in self.shown.values():
            if not dock.visibleRegion().isEmpty():
                dock.widget().draw(snapshot)

    def fit(self) -> None:
        for dock in self.shown.values():
            dock.widget().fit()
        self._redraw()

    def _redraw(self) -> None:
        QTimer.singleShot(0, self._draw_again)

    def _draw_again(self) -> None:
        if self._snapshot:
            self.draw(self._snapshot)
