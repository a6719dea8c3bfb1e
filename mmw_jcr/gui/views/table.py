"""The table of views: which sources get each one, and in which pane of the window it stands."""

import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, get_args

from mmw_jcr.config import Role
from mmw_jcr.dsp.clutter import SHORT_FRAME_LOOPS
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.views.azimuth import AzimuthView, TopView
from mmw_jcr.gui.views.base import View
from mmw_jcr.gui.views.board import BoardMapView, BoardProfileView
from mmw_jcr.gui.views.cloud import CloudView
from mmw_jcr.gui.views.link import BurstView, ConstellationView, DelayDopplerView, MessageView, QualityView
from mmw_jcr.gui.views.lists import ChirpFigures, DetectionTable, TrackTable
from mmw_jcr.gui.views.motion import DisplacementView, MicroDopplerView
from mmw_jcr.gui.views.spectra import AdcView, MapView, ProfileView
from mmw_jcr.gui.views.tracks import BirdsEyeView

Test = Callable[[About, Role], bool]
PaneName = Literal["map", "plot", "detail", "scene", "table", "link"]
"""Views of one pane are tabs, except that each ``link`` view has a pane to itself. ``detail`` shares the pane of
``table`` where the window shows a lone radar, and otherwise that of ``plot``."""


def _hears_bursts(about: About, role: Role) -> bool:
    return about.runs_freely and role == "passive"


def _locates(about: About, role: Role) -> bool:
    return not _hears_bursts(about, role)


def _has_samples(about: About, role: Role) -> bool:
    return bool(about.profiles) and _locates(about, role)


def _listens(about: About, role: Role) -> bool:
    return about.listens and role == "passive"


def _reads_points(about: About, role: Role) -> bool:
    return _listens(about, role) and not about.runs_freely


def _predicts_peak(about: About, role: Role) -> bool:
    return _listens(about, role) and not about.pilots


def _always(about: About, role: Role) -> bool:
    return True


def _never(about: About, role: Role) -> bool:
    return False


def _has_echoes(about: About, role: Role) -> bool:
    """Whether the samples are the radar's own echoes, with no data in their phase."""
    return role == "active" and bool(about.profiles) and not about.profiles[0].link


def _carries(kind: str) -> Test:
    return lambda about, role: kind in about.board_maps


def _has_azimuths(about: About, role: Role) -> bool:
    has_array = any(len(one.rx) * one.mimo.period > 1 for one in about.profiles)
    return (_has_echoes(about, role) and has_array) or "range-azimuth" in about.board_maps


def _has_chirps(about: About, role: Role) -> bool:
    return role == about.roles[0] and _locates(about, role) and bool(about.profiles or about.board_profiles)


def _is_short(about: About, role: Role) -> bool:
    """Whether the frames have too few loops for a range-Doppler map, as those for vital signs have."""
    short = all(one.chirps < SHORT_FRAME_LOOPS * one.mimo.period for one in about.profiles)
    return _has_echoes(about, role) and short and not about.stacked


def _is_long(about: About, role: Role) -> bool:
    return not _is_short(about, role)


def _is_cloud(about: About, role: Role) -> bool:
    return not about.profiles


def _has_only_points(about: About, role: Role) -> bool:
    return not (about.profiles or about.board_maps - {"range-profile"})


class ViewEntry(NamedTuple):
    """One kind of view.

    Attributes:
        view: Its class.
        pane: Where it stands. The first of a pane's open entries is the tab in front.
        suits: Whether a source gets the view for one of its roles.
        opens: Whether it is then open from the start. Otherwise it waits in the View menu.
    """

    view: type[View]
    pane: PaneName
    suits: Test
    opens: Test = _always


VIEWS: dict[str, ViewEntry] = {
    "map": ViewEntry(MapView, "map", _has_samples, _is_long),
    "bursts": ViewEntry(BurstView, "map", _hears_bursts),
    "board-map": ViewEntry(BoardMapView, "map", _carries("range-doppler")),
    "range-azimuth": ViewEntry(AzimuthView, "map", _has_azimuths, _never),
    "x-y": ViewEntry(TopView, "map", _has_azimuths, _is_cloud),
    "displacement": ViewEntry(DisplacementView, "map", _has_echoes, _is_short),
    "cloud": ViewEntry(CloudView, "map", _locates, _has_only_points),
    "peaks": ViewEntry(DelayDopplerView, "plot", _predicts_peak),
    "profile": ViewEntry(ProfileView, "plot", _has_samples),
    "board-profile": ViewEntry(BoardProfileView, "plot", _carries("range-profile")),
    "micro-doppler": ViewEntry(MicroDopplerView, "plot", _has_echoes, _never),
    "ground": ViewEntry(BirdsEyeView, "scene", _locates),
    "tracks": ViewEntry(TrackTable, "table", _locates),
    "detections": ViewEntry(DetectionTable, "table", _locates, _never),
    "chirp": ViewEntry(ChirpFigures, "table", _has_chirps, _never),
    "adc": ViewEntry(AdcView, "detail", _has_samples, _never),
    "constellation": ViewEntry(ConstellationView, "link", _reads_points),
    "quality": ViewEntry(QualityView, "link", _listens),
    "messages": ViewEntry(MessageView, "link", _listens),
}

Pane = tuple[int, list[str]]
"""A share of the column's height, and the views that stand there as tabs, each named ``role/kind``."""
Column = tuple[int, list[Pane]]
"""A share of the window's width, and the panes from top to bottom."""


def opened_for(about: About, only: Sequence[str] = ()) -> set[str]:
    """The views that a source opens with: those of the kinds in ``only`` that suit it, or else the usual ones."""
    return {
        f"{role}/{kind}"
        for role in about.roles
        for kind, entry in VIEWS.items()
        if entry.suits(about, role) and (kind in only if only else entry.opens(about, role))
    }


def columns_for(about: About, only: Sequence[str] = ()) -> list[Column]:
    """The views that suit a source, in columns from left to right. The kinds in ``only`` make a grid instead."""
    opened = opened_for(about, only)

    def tabs(*panes: PaneName, roles: tuple[Role, ...] = about.roles) -> list[str]:
        names = [
            f"{role}/{kind}"
            for role in roles
            for kind, entry in VIEWS.items()
            if entry.pane in panes and entry.suits(about, role)
        ]
        return sorted(names, key=lambda name: name not in opened)

    def signals(role: Role) -> Column:
        return 28, [(6, tabs("map", roles=(role,))), (4, tabs("plot", "detail", roles=(role,)))]

    if only and opened:
        chosen = [
            name
            for kind in dict.fromkeys(only)
            for role in about.roles
            if (name := f"{role}/{kind}") in opened
        ]
        return _grid(chosen, [name for name in tabs(*get_args(PaneName)) if name not in opened])
    columns: list[Column]
    if len(about.roles) == 1 and not about.listens:
        columns = [
            (6, [(6, tabs("map")), (4, tabs("plot"))]),
            (4, [(6, tabs("scene")), (4, tabs("table", "detail"))]),
        ]
    else:
        scene = 22, [(7, tabs("scene")), (3, tabs("table"))]
        columns = [*map(signals, about.roles[:-1]), scene, signals(about.roles[-1])]
    columns.append((22, [(1, [name]) for name in tabs("link")]))
    filled = [(width, [pane for pane in panes if pane[1]]) for width, panes in columns]
    return [column for column in filled if column[1]]


def _grid(names: list[str], closed: list[str]) -> list[Column]:
    """The views in reading order, with the closed ones as tabs of the first."""
    count = math.ceil(math.sqrt(len(names)))
    return [
        (1, [(1, [name, *closed * (name == names[0])]) for name in names[at::count]]) for at in range(count)
    ]
