"""``plot``, which turns a source into a ``Plot``: numbers that can be drawn, shown in a notebook or saved."""

import io
import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from mmw_jcr.adc import Radar
from mmw_jcr.config.arguments import path_of, whole
from mmw_jcr.dsp.inputs import is_number, require_type
from mmw_jcr.errors import ConfigError
from mmw_jcr.pipeline import Settings, open_results
from mmw_jcr.plots.kinds import kind_named
from mmw_jcr.plots.request import PlotRequest
from mmw_jcr.recording.writers.output import protect, replacing

log = logging.getLogger(__name__)

_SUFFIXES = ".png", ".svg", ".pdf", ".npz"
_SIZE_INCHES, _PRINT_DPI, _SCREEN_DPI = (6.5, 4.2), 300, 110


@dataclass(frozen=True, eq=False)
class Plot:
    """The numbers of one plot. As the last value of a notebook's cell, it shows its figure.

    Attributes:
        kind: One of ``KINDS``.
        data: The labelled arrays, such as a ``RangeDopplerImage`` or a ``DisplacementTrace``.
        title: The figure's title. None gives the kind's name, and an empty one leaves it out.
        span_db: How far below the peak the colours or the axis reach. None chooses from the noise floor.
        inputs: The files that ``save`` must never replace.
    """

    kind: str
    data: Any = field(repr=False)
    title: str | None = None
    span_db: float | None = None
    inputs: tuple[Any, ...] = field(default=(), repr=False)

    @property
    def arrays(self) -> dict[str, Any]:
        """What an ``.npz`` holds: each attribute of ``data``, by its name."""
        return {one.name: np.asarray(getattr(self.data, one.name)) for one in fields(self.data)}

    def figure(self, figure: Any = None) -> Any:
        """Draw the plot, and return the matplotlib figure for further changes.

        Args:
            figure: An empty figure or sub-figure to draw on, such as ``plt.figure(layout="constrained")``.
                The default is a new one, which opens no window.
        """
        from matplotlib.figure import Figure

        figure = Figure(_SIZE_INCHES, layout="constrained") if figure is None else figure
        self._draw(figure)
        title = kind_named(self.kind).title if self.title is None else self.title
        figure.axes[0].set_title(title, loc="left", size="medium", parse_math=False)
        return figure

    def _draw(self, figure: Any) -> None:
        kind_named(self.kind).draw(figure, self.data, self.span_db)

    def save(self, path: str | Path) -> None:
        """Write the figure as ``.png``, ``.svg`` or ``.pdf``, or the numbers as ``.npz``, by the name's suffix."""
        path = check_output(path, self.inputs)
        with replacing(path) as partial, partial.open("wb") as file:
            if path.suffix.lower() == ".npz":
                np.savez(file, **self.arrays)
            else:
                self._write(file, path.suffix.lower()[1:], _PRINT_DPI)

    def _write(self, file: Any, form: str, dpi: int) -> None:
        from matplotlib import style

        # Light whatever the user's own style is, and with the TrueType fonts that publishers ask for.
        with style.context(["default", {"pdf.fonttype": 42}]):
            self.figure().savefig(file, format=form, dpi=dpi, bbox_inches="tight")

    def _repr_png_(self) -> bytes:
        self._write(file := io.BytesIO(), "png", _SCREEN_DPI)
        return file.getvalue()


def check_output(path: str | Path, inputs: Iterable[Any]) -> Path:
    """The path, if a plot can be written there without replacing any of the inputs."""
    path = path_of("the output", path)
    if path.suffix.lower() not in _SUFFIXES:
        raise ConfigError(f"cannot tell what to write to {path}; end its name with .png, .svg, .pdf or .npz")
    protect(path, [one for one in inputs if isinstance(one, str | Path)])
    return path


def plot(
    source: str | Path | Radar,
    kind: str = "range-doppler",
    settings: Settings | None = None,
    *,
    frame: int | None = None,
    first: int = 0,
    frames: int | None = None,
    subframe: int = 0,
    range_m: float | None = None,
    track: int | None = None,
    method: str = "fft",
    window_s: float | None = None,
    keep_clutter: bool = False,
    every_loop: bool = False,
    span_db: float | None = None,
    title: str | None = None,
    report: Callable[[int, int | None], None] | None = None,
    **options: Any,
) -> Plot:
    """Compute one plot of a source, reading a frame at a time: ``plot("run", "micro-doppler").save("run.pdf")``.

    Args:
        source: A file of samples, by its path or from ``open_source``. ``tracks`` takes any source.
        kind: ``range-profile``, ``range-doppler``, ``range-azimuth``, ``x-y``, ``micro-doppler``,
            ``displacement`` or ``tracks``.
        settings: How frames are processed. The limits on range crop a map, and are the gate of a plot over time.
        frame: The position of the one frame to show, from 0. The default is the first whole one.
        first: How many frames a plot over time skips.
        frames: The most frames that it takes.
        subframe: The sub-frame whose samples it takes.
        range_m: The range of a displacement, or the middle of a micro-Doppler gate of 1.5 m.
        track: The number of the track that a micro-Doppler gate follows.
        method: The angle spectrum: ``fft``, ``capon`` or ``music``.
        window_s: The length of the sliding window of a micro-Doppler plot.
        keep_clutter: Leave still echoes in a micro-Doppler plot.
        every_loop: Read the displacement at each loop, and not once a frame.
        span_db: How far below the peak the figure reaches.
        title: The figure's title, in place of one that says what was plotted.
        report: Called with the frames done and their total, in each pass over the source.
        **options: The arguments of ``open_results``, such as ``config``, ``board`` and ``role``.
    """
    entry = kind_named(kind)
    given: dict[str, Any] = {"frame": frame, "first": first, "frames": frames, "subframe": subframe}
    given |= {"range_m": range_m, "track": track, "method": method, "window_s": window_s}
    given |= {"keep_clutter": keep_clutter, "every_loop": every_loop}
    _check(given | {"span_db": span_db}, kind)
    require_type("title", title, str, optional=True)
    results = open_results(source, settings, **options)
    if entry.needs_samples and results.stored is None:
        what = "record it first" if results.has_samples else "a board's point cloud has none, so plot tracks"
        raise ConfigError(f"a {kind} plot needs a file of ADC samples; {what}")
    if frames is None and results.live and results.frame_count is None:
        raise ConfigError("this source has no end, so give --frames")
    with results:
        data, detail = entry.compute(
            PlotRequest(results, **given, report=report or (lambda done, total: None))
        )
    inputs = source, getattr(results.stored, "path", None), *options.values()
    paths = tuple(Path(one).absolute() for one in inputs if isinstance(one, str | Path))
    return Plot(kind, data, f"{entry.title}: {detail}" if title is None else title, span_db, paths)


def _check(given: dict[str, Any], kind: str) -> None:
    """Refuse a bad argument, and warn of those that this kind does not use."""
    for name, least in (("frame", 0), ("first", 0), ("frames", 1), ("subframe", 0), ("track", 0)):
        if given[name] is not None or name in ("first", "subframe"):
            whole(name, given[name], least)
    for name in ("range_m", "window_s", "span_db"):
        if (value := given[name]) is not None and not (is_number(value) and 0 < value < math.inf):
            raise ConfigError(f"{_flag(name)} ({name}) must be a number above zero, not {value!r}")
    for name in ("keep_clutter", "every_loop"):
        require_type(name, given[name], bool)
    defaults, used = plot.__kwdefaults__ or {}, kind_named(kind).options
    if unused := [name for name, value in given.items() if value != defaults[name] and name not in used]:
        log.warning("a %s plot does not use %s", kind, ", ".join(map(_flag, unused)))


def _flag(name: str) -> str:
    return "--" + name.removesuffix("_m").replace("_", "-")
