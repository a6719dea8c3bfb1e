"""Frames drawn a second, and memory, while the window replays: ``python tools/benchmark_window.py``.

It simulates a recording of 256 samples x 384 chirps x 4 RX, and loops it in the real window, with the
views that such a source opens with, or with those of ``--views``. A frame counts once every plot that can be seen
has been painted with it. With no display it draws off screen; use ``xvfb-run -s "-screen 0
1920x1080x24"`` to include the X server. The user's saved settings are not touched.
"""

import argparse
import json
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from PyQt5.QtCore import QEvent, QObject, QTimer

from mmw_jcr.config import load_profile
from mmw_jcr.gui import can_open_window
from mmw_jcr.gui.file_feed import FileSource
from mmw_jcr.gui.launch import application
from mmw_jcr.gui.views.base import PlotView
from mmw_jcr.gui.views.lists import TableView
from mmw_jcr.gui.views.table import VIEWS
from mmw_jcr.gui.window import Window
from mmw_jcr.recording import RecordingWriter
from mmw_jcr.sim import SimulatedRadar

RECORDED_FRAMES = 100
WARM_UP_S = 5.0


class Meter(QObject):
    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self.painted, self.snapshot, self._window = 0, None, window
        self._unpainted: set[QObject] = set()
        self.samples: list[tuple[float, ...]] = []
        window.drawn.connect(self._drawn)

    def _drawn(self, snapshot) -> None:
        views = [view for view in self._window.docks.seen().values() if not isinstance(view, TableView)]
        self.snapshot = snapshot
        self._unpainted = {view.canvas.viewport() if isinstance(view, PlotView) else view for view in views}
        for surface in self._unpainted:
            surface.installEventFilter(self)  # which does nothing the second time

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Paint and watched in self._unpainted:
            self._unpainted.remove(watched)
            self.painted += not self._unpainted
        return False

    def sample(self) -> None:
        if self.snapshot:
            memory = psutil.Process().memory_info().rss
            clocks = time.perf_counter(), time.thread_time(), time.process_time()
            self.samples.append((*clocks, self.painted, self.snapshot.processed, memory))


def record(folder: Path, rate: float) -> None:
    profile = replace(
        load_profile("awr1843-tdm"), samples=256, loops=128, frame_period_s=1 / rate
    ).quantised()
    assert profile.shape == (384, 4, 256)
    with RecordingWriter(folder, profile) as writer:
        for frame in SimulatedRadar(profile, frames=RECORDED_FRAMES):
            writer.write(frame)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600.0)
    parser.add_argument("--rate", type=float, default=40.0, help="frames a second in the recording")
    parser.add_argument("--size", type=int, nargs=2, default=(1920, 1080), metavar=("W", "H"))
    parser.add_argument("--views", nargs="+", default=[], choices=VIEWS, metavar="NAME")
    arguments = parser.parse_args()
    app = application(unseen=not can_open_window())
    with tempfile.TemporaryDirectory() as folder:
        record(Path(folder), arguments.rate)
        window = Window()
        meter = Meter(window)
        window.resize(*arguments.size)
        window.show()
        window.open(FileSource(folder), views=arguments.views)
        window.transport.loop.setChecked(True)
        QTimer.singleShot(round(1e3 * WARM_UP_S), QTimer(window, interval=1000, timeout=meter.sample).start)
        QTimer.singleShot(round(1e3 * (WARM_UP_S + arguments.seconds + 1.5)), app.exit)
        app.exec()
        errors, views = window.errors, list(window.docks.seen())
        window.close()
    if errors or len(meter.samples) < 3:
        raise SystemExit(f"nothing was measured: {errors or 'the run was too short'}")
    times_s, gui_s, cpu_s, painted, processed, memory = np.array(meter.samples).T
    span_s, tenth = times_s[-1] - times_s[0], max(len(memory) // 10, 1)
    figures = {
        "platform": app.platformName(),
        "size": [window.width(), window.height()],
        "views": views,
        "seconds": round(span_s, 1),
        "offered_frames_per_s": arguments.rate,
        "processed_frames_per_s": round((processed[-1] - processed[0]) / span_s, 1),
        "drawn_frames_per_s": round((painted[-1] - painted[0]) / span_s, 1),
        "drawn_in_the_worst_second": round(float((np.diff(painted) / np.diff(times_s)).min()), 1),
        "drawing_cpu_ms_a_frame": round(1e3 * np.ptp(gui_s) / np.ptp(painted), 1),
        "processing_cpu_ms_a_frame": round(1e3 * np.ptp(cpu_s - gui_s) / np.ptp(processed), 1),
        "memory_first_tenth_mb": round(float(np.median(memory[:tenth])) / 1e6, 1),
        "memory_last_tenth_mb": round(float(np.median(memory[-tenth:])) / 1e6, 1),
        "memory_peak_mb": round(memory.max() / 1e6, 1),
    }
    print(json.dumps(figures, indent=2))


if __name__ == "__main__":
    main()
