"""The table of views: which sources get each one, and in which pane of the window it stands."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from mmw_jcr.config import Role
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.views.base import View
from mmw_jcr.gui.views.link import BurstView, ConstellationView, DelayDopplerView, MessageView, QualityView
from mmw_jcr.gui.views.spectra import AdcView, MapView, ProfileView
from mmw_jcr.gui.views.track_table import TrackTable
from mmw_jcr.gui.views.tracks import BirdsEyeView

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


class Entry(NamedTuple):
    """One kind of view.

    Attributes:
        view: Its class.
        pane: Where it stands. The first of a pane's entries is the tab in front.
        suits: Whether a source gets the view for one of its roles.
    """

    view: type[View]
    pane: PaneName
    suits: Callable[[About, Role], bool]


VIEWS: dict[str, Entry] = {
    "map": Entry(MapView, "map", _has_samples),
    "bursts": Entry(BurstView, "map", _hears_bursts),
    "peaks": Entry(DelayDopplerView, "plot", _predicts_peak),
    "profile": Entry(ProfileView, "plot", _has_samples),
    "ground": Entry(BirdsEyeView, "scene", _locates),
    "tracks": Entry(TrackTable, "table", _locates),
    "adc": Entry(AdcView, "detail", _has_samples),
    "constellation": Entry(ConstellationView, "link", _reads_points),
    "quality": Entry(QualityView, "link", _listens),
    "messages": Entry(MessageView, "link", _listens),
}

Pane = tuple[int, list[str]]
"""A share of the column's height, and the views that stand there as tabs, each named ``role/kind``."""
Column = tuple[int, list[Pane]]
"""A share of the window's width, and the panes from top to bottom."""


def columns_for(about: About) -> list[Column]:
    """The views that suit a source, in columns from left to right."""

    def tabs(*panes: PaneName, roles: tuple[Role, ...] = about.roles) -> list[str]:
        return [
            f"{role}/{kind}"
            for role in roles
            for kind, entry in VIEWS.items()
            if entry.pane in panes and entry.suits(about, role)
        ]

    def signals(role: Role) -> Column:
        return 28, [(6, tabs("map", roles=(role,))), (4, tabs("plot", "detail", roles=(role,)))]

    columns: list[Column]
    if not about.profiles:
        columns = [
            (6, [(1, tabs("scene") + tabs("map"))]),
            (4, [(1, tabs("table", "detail")), (1, tabs("plot"))]),
        ]
    elif len(about.roles) == 1 and not about.listens:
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
