"""Which views a source gets, and where they stand."""

from itertools import pairwise

from PyQt5.QtCore import QObject, QSettings, Qt, QTimer, pyqtSignal
from PyQt5.QtWidgets import QDockWidget, QMainWindow

from mmw_jcr.config import Role
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.session import Snapshot
from mmw_jcr.gui.views.base import PlotView, View
from mmw_jcr.gui.views.link import ConstellationView, DelayDopplerView, MessageView, QualityView
from mmw_jcr.gui.views.spectra import AdcView, MapView, ProfileView
from mmw_jcr.gui.views.track_table import TrackTable
from mmw_jcr.gui.views.tracks import BirdsEyeView

_KINDS: dict[str, type[View]] = {
    "map": MapView,
    "profile": ProfileView,
    "adc": AdcView,
    "ground": BirdsEyeView,
    "tracks": TrackTable,
    "peaks": DelayDopplerView,
    "constellation": ConstellationView,
    "quality": QualityView,
    "messages": MessageView,
}
_LAYOUT_VERSION = 1

Place = tuple[int, list[str]]
"""A share of the column's height, and the views that stand there as tabs."""
Column = tuple[int, list[Place]]


def _columns(about: About) -> list[Column]:
    def place(height: int, *kinds: str, roles: tuple[Role, ...] = about.roles[:1]) -> Place:
        return height, [f"{role}/{kind}" for role in roles for kind in kinds]

    passive: tuple[Role, ...] = ("passive",)
    ground = [place(7, "ground", roles=about.roles), place(3, "tracks", roles=about.roles)]
    if not about.profiles:
        return [(6, [place(1, "ground")]), (4, [place(1, "tracks")])]
    link = [place(1, kind, roles=passive) for kind in ("constellation", "quality", "messages")]
    if len(about.roles) == 1 and not about.listens:
        return [
            (6, [place(6, "map"), place(4, "profile")]),
            (4, [place(6, "ground"), place(4, "tracks", "adc")]),
        ]
    last, lower = about.roles[-1:], ("profile", "adc")
    peaks = ("peaks",) * (about.listens and not about.pilots)
    listener = [place(6, "map", roles=last), place(4, *peaks, *lower, roles=last)]
    columns = [(22, ground), (28, listener), *[(22, link)] * about.listens]
    return columns if len(about.roles) == 1 else [(28, [place(6, "map"), place(4, *lower)]), *columns]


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
        self._snapshot, columns = None, _columns(about)
        if columns != self._columns:
            self.remember()
            for dock in self.shown.values():
                self._window.removeDockWidget(dock)
            names = [name for _, places in columns for _, tabs in places for name in tabs]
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
            if len(about.roles) > 1 and isinstance(view, MapView | BirdsEyeView | TrackTable):
                dock.setWindowTitle(dock.toggleViewAction().text())

    def _make(self, name: str, about: About) -> QDockWidget:
        role: Role = "active" if name.startswith("active/") else "passive"
        view = _KINDS[name.removeprefix(f"{role}/")](role, about)
        self._made[name] = dock = QDockWidget(self._window)
        dock.setObjectName(name)
        dock.setWidget(view)
        dock.visibilityChanged.connect(self._redraw)
        view.pointed.connect(self.pointed)
        if isinstance(view, PlotView):
            view.refitted.connect(self._redraw)
        if isinstance(view, MessageView):
            view.typed.connect(self.typed)
        return dock

    def arrange(self) -> None:
        """Put every view in its usual place."""
        window = self._window
        for dock in self.shown.values():
            dock.setFloating(False)
            window.removeDockWidget(dock)
        heads = [[self.shown[tabs[0]] for _, tabs in places] for _, places in self._columns]
        for column in heads:
            window.addDockWidget(Qt.TopDockWidgetArea, column[0], Qt.Horizontal)
            column[0].show()
        for column, (_, places) in zip(heads, self._columns, strict=True):
            for above, dock in pairwise(column):
                window.splitDockWidget(above, dock, Qt.Vertical)
                dock.show()
            for dock, (_, tabs) in zip(column, places, strict=True):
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
        for _, places in self._columns:
            total = sum(height for height, _ in places)
            heights = [window.height() * height // total for height, _ in places]
            window.resizeDocks([self.shown[tabs[0]] for _, tabs in places], heights, Qt.Vertical)
        tops = [self.shown[places[0][1][0]] for _, places in self._columns]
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
