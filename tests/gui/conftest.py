from dataclasses import replace

import pytest

from mmw_jcr.config import load_profile
from mmw_jcr.recording import RecordingWriter
from mmw_jcr.sim import Body, Scene, SimulatedRadar

pytest.importorskip("PyQt5.QtWidgets", reason="Qt cannot load here", exc_type=ImportError)

WAIT_MS = 60_000

PROFILE = """
format_version = 1
board = "awr1843boost"
ramp = {{start_ghz = 77.0, slope_mhz_per_us = 29.982, idle_us = 27.0, adc_start_us = 6.0, ramp_end_us = 33.0}}
adc = {{samples = 64, rate_msps = 2.5}}
mimo = {mimo}
frame = {{loops = 16, period_ms = 20.0}}
"""
LINK = """
format_version = 1
board = "paper"
ramp = {start_ghz = 79.68, slope_mhz_per_us = 11.71875, idle_us = 3.4, adc_start_us = 3.4, ramp_end_us = 54.6}
adc = {samples = 128, rate_msps = 2.5, gain_db = 48, rx = [0, 1, 2, 3]}
mimo = {scheme = "ddm", tx = [0, 1, 2, 3], beacon_period = 16}
frame = {loops = 16}
link = {qam_order = 4, training_frames = 3, parity_bytes = 2}
"""
CARS = """
format_version = 1
vehicles = [
    {name = "sender", radar = "active", position_m = [0.0, 0.0]},
    {name = "listener", radar = "passive", facing_deg = 180.0, position_m = [-2.0, 6.0], rcs_m2 = 4.0},
]
"""
WALKER = """
format_version = 1
targets = [{name = "walker", position_m = [3.0, 4.0], velocity_mps = [0.6, 0.8]}]
"""


@pytest.fixture(autouse=True)
def own_settings(tmp_path, monkeypatch):
    path = tmp_path / "window.ini"
    monkeypatch.setenv("MMW_JCR_WINDOW_SETTINGS", str(path))
    return path


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    """Small profiles and scenes. The walker is 5 m away, at azimuth 36.9 degrees, and recedes at 1 m/s."""
    folder = tmp_path_factory.mktemp("files")
    texts = {
        "tdm": PROFILE.format(mimo='{scheme = "tdm", tx = [0, 2]}'),
        "ddm": PROFILE.format(mimo='{scheme = "ddm", tx = [0, 1, 2], sub_bands = 4}'),
        "link": LINK,
        "cars": CARS,
        "walker": WALKER,
    }
    for name, text in texts.items():
        (folder / f"{name}.toml").write_text(text)
    return {name: str(folder / f"{name}.toml") for name in texts}


@pytest.fixture
def recording(files, tmp_path):
    """Records the walker and a post at (-2, 8), in the given profiles by turns, from 100 s on."""

    def make(*profiles, frames=20, name="run", change=lambda frame: frame):
        profiles = profiles or (load_profile(files["tdm"]),)
        walker = Body(position_m=(3.0, 4.0), velocity_mps=(0.6, 0.8))
        scene = Scene(targets=(walker, Body(position_m=(-2.0, 8.0))))
        with RecordingWriter(tmp_path / name, profiles) as writer:
            for index in range(frames):
                subframe = index % len(profiles)
                frame = SimulatedRadar(profiles[subframe], scene).frame(index)
                writer.write(change(replace(frame, time_s=100 + frame.time_s, subframe=subframe)))
        return str(tmp_path / name)

    return make


class User:
    """Works a real window, and reads what it shows."""

    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.bar = qtbot, window, window.transport

    def wait(self, condition):
        def met():
            self.window.poll()
            return bool(condition())

        self.qtbot.waitUntil(met, timeout=WAIT_MS)

    def rest(self, frame=None):
        """Wait until it stands still, on that frame if one is given."""
        self.wait(lambda: self.window.state in ("paused", "stopped") and frame in (None, self.frame))
        self.window.poll()

    def play(self, source, **settings):
        self.window.open(source, **settings)
        self.rest()
        assert self.window.errors == []

    def view(self, name):
        """Open a view and bring it to the front."""
        dock = self.window.docks.shown[name]
        dock.show()
        dock.raise_()
        self.wait(lambda: not dock.visibleRegion().isEmpty())
        self.qtbot.wait(1)
        view, docks = self.window.docks.view(name), self.window.docks
        if docks.snapshot and view.want():
            self.wait(lambda: view.want() in docks.snapshot.pictures[view.role].products)
        return view

    def product(self, name):
        """What was computed for a view."""
        view = self.view(name)
        return self.window.docks.snapshot.pictures[view.role].products[view.want()]

    def choose(self, name, entry):
        """Pick an entry of a view's own menu."""
        self.view(name).menu.entries[entry].trigger()
        return self.view(name)

    def cells(self, name):
        table = self.view(name).table
        return [
            [table.item(row, n).text() for n in range(table.columnCount())] for row in range(table.rowCount())
        ]

    @property
    def opened(self):
        return {
            name.partition("/")[2] for name, dock in self.window.docks.shown.items() if not dock.isHidden()
        }

    @property
    def frame(self):
        text = self.bar.clock.text()
        return int(text.split()[1].rstrip(",")) if text else None

    @property
    def badges(self):
        return {name for name, badge in self.window.status.badges.items() if badge.isVisible()}

    def marks(self, role="active"):
        return sorted(zip(*self.view(f"{role}/map").marks.getData(), strict=True))

    def tracks(self, role="active"):
        """x, y, vx and vy of each row of the table, nearest first."""
        table = self.view(f"{role}/tracks").table
        rows = [[float(table.item(row, n).text()) for n in range(1, 5)] for row in range(table.rowCount())]
        return sorted(rows, key=lambda row: row[1])

    def pixel(self, view, x, y):
        """The colour on the screen at those coordinates of a plot."""
        from PyQt5.QtCore import QPointF

        place = view.canvas.mapFromScene(view.box.mapViewToScene(QPointF(x, y)))
        return view.canvas.grab().toImage().pixelColor(place)


@pytest.fixture
def new_user(qtbot):
    from mmw_jcr.gui.launch import saved_settings
    from mmw_jcr.gui.window import Window

    def make(*arguments):
        window = Window(saved_settings(), *arguments)
        qtbot.addWidget(window)
        window.transport.speed.setCurrentText("flat out")
        window.resize(1366, 768)
        window.show()
        return User(qtbot, window)

    return make


@pytest.fixture
def user(new_user):
    return new_user()
