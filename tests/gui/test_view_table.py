"""The table of views decides what each source shows."""

from dataclasses import replace

from mmw_jcr.config import load_profile
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.views.base import View
from mmw_jcr.gui.views.table import VIEWS, ViewEntry, columns_for, opened_for


def panes(about, only=()):
    """The open views, by column and pane."""
    opened = opened_for(about, only)
    return [
        [[name for name in tabs if name in opened] for _, tabs in column]
        for _, column in columns_for(about, only)
    ]


def test_one_line_adds_a_view_to_the_sources_that_it_suits(monkeypatch):
    monkeypatch.setitem(VIEWS, "new", ViewEntry(View, "map", lambda about, role: bool(about.profiles)))
    assert panes(About("radar", (load_profile("awr1843-tdm"),))) == [
        [["active/map", "active/new"], ["active/profile"]],
        [["active/ground"], ["active/tracks"]],
    ]
    assert panes(About("point cloud")) == [[["active/cloud"]], [["active/ground"], ["active/tracks"]]]
    both = panes(About("link", (load_profile("paper"),), ("active", "passive")))
    assert both[2] == [["passive/map", "passive/new"], ["passive/peaks", "passive/profile"]]
    assert both[3] == [["passive/constellation"], ["passive/quality"], ["passive/messages"]]


def test_short_frames_open_on_their_displacement_unless_they_are_stacked():
    about = About("chest", (replace(load_profile("awr1843-tdm"), loops=1),))
    assert panes(about)[0][0] == ["active/displacement"]
    assert panes(replace(about, stacked=True))[0][0] == ["active/map"]


def test_named_views_make_a_grid_in_reading_order():
    about = About("radar", (load_profile("awr1843-tdm"),))
    assert panes(about, ["x-y", "cloud", "adc"]) == [[["active/x-y"], ["active/adc"]], [["active/cloud"]]]
