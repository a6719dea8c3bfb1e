"""The docks that hold a source's views, and their layout."""

import zlib
from collections.abc import Sequence
from itertools import pairwise

from PyQt5.QtCore import QObject, QSettings, Qt, QTimer, pyqtSignal
from PyQt5.QtWidgets import QDockWidget, QMainWindow

from mmw_jcr.config import Role
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.session import Snapshot, Wanted
from mmw_jcr.gui.title_bar import TitleBar
from mmw_jcr.gui.views.base import View
from mmw_jcr.gui.views.table import VIEWS, Column, columns_for, opened_for

_LAYOUT_VERSION = 2


def _parts(name: str) -> tuple[Role, type[View]]:
    role: Role = "active" if name.startswith("active/") else "passive"
    return role, VIEWS[name.removeprefix(f"{role}/")].view


class Docks(QObject):
    """A dock for each view that suits the source. The view itself is made when it is first seen.

    Each set of views has a layout of its own.
    """

    pointed = pyqtSignal(str)
    typed = pyqtSignal(str)
    saving = pyqtSignal(str)  # the name of the view that the user wants as a figure

    def __init__(self, window: QMainWindow, memory: QSettings | None) -> None:
        super().__init__(window)
        self.shown: dict[str, QDockWidget] = {}  # by "role/kind", whether open or closed
        self.snapshot: Snapshot | None = None
        self._window, self._memory = window, memory
        self._made: dict[str, QDockWidget] = {}
        self._about = About("")
        self._columns: list[Column] = []
        self._opened: set[str] = set()
        self._key = ""

    def view(self, name: str) -> View:
        """The view named ``role/kind``."""
        dock = self.shown[name]
        if dock.widget() is None:
            role, kind = _parts(name)
            dock.setWidget(view := kind(role, self._about))
            if self._memory:
                view.menu.recall(self._memory, f"options/{name}")
            view.menu.addSeparator()
            view.menu.addAction("Save this view…", lambda: self.saving.emit(name))
            view.menu.addAction("Float or dock", lambda: dock.setFloating(not dock.isFloating()))
            dock.titleBarWidget().set_menu(view.menu)
            view.pointed.connect(self.pointed)
            view.refitted.connect(self._redraw)
            view.typed.connect(self.typed)
            view.begin(self._about)
        return dock.widget()

    def begin(self, about: About, only: Sequence[str] = ()) -> None:
        """Lay out the views of a new source: those of the kinds in ``only``, or else the usual ones."""
        self._about, self.snapshot = about, None
        columns, opened = columns_for(about, only), opened_for(about, only)
        changed = (columns, opened) != (self._columns, self._opened)
        if changed:
            self.remember()
            for dock in self.shown.values():
                self._window.removeDockWidget(dock)
            names = [name for _, panes in columns for _, tabs in panes for name in tabs]
            self.shown = {name: self._made.get(name) or self._make(name) for name in names}
            self._columns, self._opened = columns, opened
            self._key = "" if only else f"layout/{zlib.crc32(repr((names, sorted(opened))).encode()):08x}"
        for name, dock in self.shown.items():
            role, kind = _parts(name)
            plain, of_role = kind.title[0].upper() + kind.title[1:], f"{role.capitalize()}: {kind.title}"
            dock.setWindowTitle(of_role if len(about.roles) > 1 and kind.names_role else plain)
            dock.toggleViewAction().setText(of_role if len(about.roles) > 1 else plain)
            if dock.widget():
                dock.widget().begin(about)
        if changed:
            self.arrange()
            if self._memory and self._key and hasattr(state := self._memory.value(self._key), "data"):
                self._sizing = not self._window.restoreState(state, _LAYOUT_VERSION)
            self._window.layout().activate()  # so that it is known at once which views can be seen

    def _make(self, name: str) -> QDockWidget:
        self._made[name] = dock = QDockWidget(self._window)
        dock.setObjectName(name)
        dock.setTitleBarWidget(TitleBar(dock))
        dock.visibilityChanged.connect(self._redraw)
        dock.toggleViewAction().triggered.connect(dock.raise_)
        return dock

    def arrange(self) -> None:
        """Put every view where the table of views has it, and open only those that the source opens with."""
        window = self._window
        for name, dock in self.shown.items():
            if name in self._opened:
                self.view(name)  # so that its least size counts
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
        for name, dock in self.shown.items():
            dock.setVisible(name in self._opened)
        for column in heads:
            for dock in column:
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
        """Save the layout, and the layers and options of each view."""
        if not self._memory:
            return
        if self._key:
            self._memory.setValue(self._key, self._window.saveState(_LAYOUT_VERSION))
        for name, dock in self.shown.items():
            if dock.widget():
                dock.widget().menu.remember(self._memory, f"options/{name}")

    def seen(self) -> dict[str, View]:
        """The views that are neither closed nor behind another tab."""
        return {
            name: self.view(name) for name, dock in self.shown.items() if not dock.visibleRegion().isEmpty()
        }

    def wanted(self) -> Wanted:
        """What the views that can be seen need to have computed."""
        return frozenset((view.role, want) for view in self.seen().values() if (want := view.want()))

    def draw(self, snapshot: Snapshot) -> None:
        """Views that are closed, or behind another tab, catch up when they come to the front."""
        self.snapshot = snapshot
        for view in self.seen().values():
            view.show_snapshot(snapshot)

    def fit(self) -> None:
        """Undo the user's zoom in every view."""
        for dock in self.shown.values():
            if dock.widget():
                dock.widget().fit()
        self._redraw()

    def _redraw(self) -> None:
        QTimer.singleShot(0, self._draw_again)

    def _draw_again(self) -> None:
        if self.snapshot:
            self.draw(self.snapshot)
