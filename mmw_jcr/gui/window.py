"""The main window: it joins a Session to the views and the controls."""

import logging
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from PyQt5.QtCore import QByteArray, QSettings, Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QImageWriter, QPixmap, QResizeEvent
from PyQt5.QtWidgets import QAction, QApplication, QFileDialog, QMainWindow, QMenu, QTabWidget, QToolButton

from mmw_jcr.device import Connection
from mmw_jcr.errors import DataError, JcrError
from mmw_jcr.gui import theme
from mmw_jcr.gui.designer import DesignDialog
from mmw_jcr.gui.dialogs import BoardDialog, FileDialog, SceneDialog, SourceDialog, dropped
from mmw_jcr.gui.docks import Docks
from mmw_jcr.gui.feed import About, Source, traits_of
from mmw_jcr.gui.saving import save_sketch
from mmw_jcr.gui.session import Controls, Session, Snapshot, State
from mmw_jcr.gui.status import Banner, Notices, StatusBar
from mmw_jcr.gui.toolbars import Processing, Transport
from mmw_jcr.gui.views.link import MessageView
from mmw_jcr.pipeline import Settings

_TICK_MS = 10
_STATUS_S = 0.25
_FIGURE_KINDS = "Figures (*.png *.svg *.pdf)"


def check_picture_path(path: Path) -> None:
    if path.suffix[1:].lower().encode() not in QImageWriter.supportedImageFormats():
        raise DataError(f"{path} does not name a kind of picture; end it in .png or .jpg")
    if not path.parent.is_dir():
        raise DataError(f"cannot write {path}: its folder does not exist")


class Window(QMainWindow):
    """``memory`` holds the layout and the last settings, which replace all ``settings`` but those ``given``."""

    drawn = pyqtSignal(Snapshot)

    def __init__(
        self,
        memory: QSettings | None = None,
        settings: Settings | None = None,
        given: Collection[str] = (),
        connection: Connection | None = None,
    ) -> None:
        super().__init__(windowTitle="mmw-jcr", acceptDrops=True, dockNestingEnabled=True, animated=False)
        QApplication.setStyle("Fusion")
        QApplication.setPalette(theme.palette())
        self.setStyleSheet(theme.STYLE)
        self.setTabPosition(Qt.AllDockWidgetAreas, QTabWidget.South)
        self.source: Source | None = None
        self.session: Session | None = None
        self.about: About | None = None
        self.errors: list[str] = []  # of the current source
        self._memory, self._connection = memory, connection or Connection()
        self._shown_state: tuple[object, ...] = ()
        self._status_s = 0.0
        self._begun: About | None = None  # as the feed has it
        self._only: Sequence[str] = ()

        self.transport, self.processing = Transport(), Processing(settings or Settings())
        self.banner, self.status, self.docks = Banner(), StatusBar(), Docks(self, memory)
        for bar in (self.transport, self.processing, self.banner):
            self.addToolBar(bar)
            self.addToolBarBreak()
        self.setStatusBar(self.status)
        self.resize(0.9 * self.screen().availableSize())
        if memory and isinstance(geometry := memory.value("geometry"), QByteArray):
            self.restoreGeometry(geometry)
        if memory:
            self.processing.recall(memory, given)
        self._connect()
        self._notices = Notices()
        logging.getLogger("mmw_jcr").addHandler(self._notices)
        self._timer = QTimer(self, interval=_TICK_MS, timerType=Qt.PreciseTimer, timeout=self.poll)
        self._timer.start()

    def _connect(self) -> None:
        bar = self.transport
        bar.board.triggered.connect(lambda: self._ask(BoardDialog(self, self._memory, self._connection)))
        bar.file.triggered.connect(lambda: self._ask(FileDialog(self, self._memory)))
        bar.scene.triggered.connect(lambda: self._ask(SceneDialog(self, self._memory)))
        bar.design.triggered.connect(lambda: self._ask(DesignDialog(self, self._memory)))
        bar.play.triggered.connect(self._play)
        bar.stop.triggered.connect(lambda: self._tell(Session.stop))
        bar.record.triggered.connect(self._record)
        bar.back.triggered.connect(lambda: self._tell(Session.step, -1))
        bar.forward.triggered.connect(lambda: self._tell(Session.step, 1))
        bar.slider.valueChanged.connect(lambda position: self._tell(Session.seek, position))
        bar.picture.triggered.connect(self._ask_picture)
        for changed in (bar.changed, self.processing.changed):
            changed.connect(lambda: self._tell(Session.adjust, self._controls()))
        self.docks.pointed.connect(self.status.read_out.setText)
        self.docks.saving.connect(self._ask_figure)
        self.docks.typed.connect(lambda text: self._tell(Session.send, text))

        fit = QAction("Fit all views", self, shortcut="Ctrl+0", triggered=self.docks.fit)
        reset = QAction("Reset the layout", self, triggered=self.docks.arrange)
        full = QAction("Full screen", self, shortcut="F11", triggered=self._toggle_full_screen)
        self.addActions([fit, reset, full, QAction("Quit", self, shortcut="Ctrl+Q", triggered=self.close)])
        self.menu = QMenu(self)
        self._fill_menu()
        button = QToolButton(text="View", popupMode=QToolButton.InstantPopup)
        button.setMenu(self.menu)
        bar.addWidget(button)

    def _tell(self, method: Callable[..., None], *arguments: object) -> None:
        if self.session:
            method(self.session, *arguments)

    def _fill_menu(self) -> None:
        self.menu.clear()
        actions = [dock.toggleViewAction() for dock in self.docks.shown.values()]
        self.menu.addActions(sorted(actions, key=lambda action: action.text().lower()))
        self.menu.addSeparator()
        self.menu.addActions(self.actions())

    def createPopupMenu(self) -> None:
        """No menu on a right click: Qt's would offer the views of other sources too."""

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowFullScreen)

    @property
    def state(self) -> State:
        return self.session.state if self.session else "stopped"

    def open(
        self,
        source: Source,
        *,
        record: Path | None = None,
        frames: int | None = None,
        views: Sequence[str] = (),
    ) -> None:
        """Stop what is running, and start that source.

        Args:
            source: What to open.
            record: A new folder in which every frame is recorded.
            frames: It pauses after this many frames.
            views: The kinds of view to open in a grid, in place of the usual layout.
        """
        previous, self.session = self.session, None
        if previous:
            previous.stop()
        if source != self.source or views:
            self._only = views
        if source != self.source:
            self.transport.loop.setChecked(traits_of(source).loops)
        self.source, self.about, self.errors = source, None, []
        self._begun = None
        self.banner.dismiss()
        self.status.begin()
        self.session = Session(source, self._controls(), record=record, frames=frames, after=previous)
        self.poll()

    def _controls(self) -> Controls:
        bar = self.processing
        return Controls(
            bar.settings,
            self.transport.speed.currentData(),
            self.transport.loop.isChecked(),
            bar.noise.value(),
            max(bar.subframe.currentIndex(), 0),
        )

    def poll(self) -> None:
        """Show what the session has done since the last call."""
        session, state = self.session, self.state
        if session is None:
            return
        snapshot, feed = session.take(), session.feed
        if feed and feed.about is not self._begun:  # a board's stream shows only as it runs which maps it has
            self._begin(feed.about)
        if self.about:
            session.want(self.docks.wanted())
        if snapshot:
            self._draw(snapshot, running=state == "running")
        while session.messages and self.about:
            view = self.docks.view("passive/messages")
            assert isinstance(view, MessageView)
            view.add(*session.messages.popleft())
        while self._notices.unread:
            self.banner.say(self._notices.unread.popleft(), error=False)
        while session.errors:
            self.report(session.errors.popleft())
        recording = bool(feed and feed.recording)
        changed = (state, self.about, recording) != self._shown_state
        if changed:
            self._shown_state = state, self.about, recording
            recordable = traits_of(self.source).recordable
            self.transport.show_state(state, self.about, recording=recording, recordable=recordable)
        if changed or time.monotonic() - self._status_s > _STATUS_S or (snapshot and state != "running"):
            self._status_s = time.monotonic()
            self.status.refresh(state, feed if self.about else None)

    def _begin(self, about: About) -> None:
        self._begun = about
        self.about = about = replace(about, stacked=self.processing.settings.sensor.stack > 1)
        self.setWindowTitle(f"{about.title} - mmw-jcr")
        self.docks.begin(about, self._only)
        self.processing.begin(about)
        self.status.begin()
        self.banner.refit()
        self._fill_menu()

    def _draw(self, snapshot: Snapshot, *, running: bool) -> None:
        assert self.about is not None
        result = snapshot.pictures[self.about.roles[0]].result
        kinds = dict.fromkeys(name.partition("/")[2] for name in self.docks.shown)
        if self.docks.snapshot is None and (absent := [kind for kind in self._only if kind not in kinds]):
            self.report(f"this source has no view {absent[0]}; it has {', '.join(kinds)}")
        self.docks.draw(snapshot)
        self.transport.show_frame(snapshot.position, self.about.length, result.frame, result.time_s)
        self.status.count(snapshot, running=running)
        self.drawn.emit(snapshot)

    def report(self, message: str) -> None:
        self.errors = [*self.errors[-9:], message]
        self.banner.say(message, error=True)

    def _ask(self, dialog: SourceDialog) -> None:
        dialog.accepted.connect(lambda: self.open(dialog.make()))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _play(self) -> None:
        if self.session and self.state in ("running", "paused"):
            self.session.pause(self.state == "running")
        elif self.source:
            self.open(self.source)

    def _record(self, wanted: bool) -> None:
        self._shown_state = ()  # the button follows what the session does
        folder = self._ask_path("A new folder for the recording", "run", "") if wanted else None
        if self.session and self.state in ("running", "paused") and (folder or not wanted):
            self.session.record(folder)
        elif self.source and folder:
            self.open(self.source, record=folder)

    def _ask_picture(self) -> None:
        picture = self.grab()  # as it is now, not once the dialog has been answered
        if path := self._ask_path("Save a picture", "mmw-jcr", ".png"):
            try:
                save_picture(picture, path if path.suffix else path.with_suffix(".png"))
            except JcrError as error:
                self.report(str(error))

    def _ask_figure(self, name: str) -> None:
        view, snapshot = self.docks.view(name), self.docks.snapshot
        try:
            if snapshot is None or not view.show_snapshot(snapshot):
                raise DataError("this view shows nothing yet, so there is nothing to save")
            sketch = view.sketch(snapshot)  # as it is now, not once the dialog has been answered
            title = (
                f"{self.docks.shown[name].windowTitle()}: frame {snapshot.pictures[view.role].result.frame}"
            )
            if path := self._ask_path("Save this view", name.partition("/")[2], ".png", _FIGURE_KINDS):
                save_sketch(sketch, title, path if path.suffix else path.with_suffix(".png"))
        except (JcrError, OSError) as error:
            self.report(str(error))

    def _ask_path(self, title: str, stem: str, suffix: str, kinds: str = "") -> Path | None:
        folder = Path(str(self._memory.value("folder", "")) if self._memory else "")
        suggestion = folder / f"{stem}-{datetime.now():%Y%m%d-%H%M%S}{suffix}"
        name = QFileDialog.getSaveFileName(self, title, str(suggestion), kinds)[0]
        if name and self._memory:
            self._memory.setValue("folder", str(Path(name).parent))
        return Path(name) if name else None

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        try:
            self.open(dropped(paths, self.source))
        except JcrError as error:
            self.report(str(error))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.banner.refit()

    def closeEvent(self, event: QCloseEvent) -> None:
        """Stop the radar and finish the recording. What goes wrong in that is left in ``errors``."""
        self._timer.stop()
        logging.getLogger("mmw_jcr").removeHandler(self._notices)
        if self._memory and self.isVisible():
            self._memory.setValue("geometry", self.saveGeometry())
            self.docks.remember()
            self.processing.remember(self._memory)
            self._memory.sync()
        if session := self.session:
            self.hide()
            session.stop()
            session.join()
            self.errors = list(session.errors)
        super().closeEvent(event)


def save_picture(picture: QPixmap, path: Path) -> None:
    check_picture_path(path)
    if not picture.save(str(path)):
        raise DataError(f"cannot write {path}; is its folder writable?")
