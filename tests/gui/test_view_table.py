"""The table of views decides what each source shows."""

from mmw_jcr.config import load_profile
from mmw_jcr.gui.feed import About
from mmw_jcr.gui.views.base import View
from mmw_jcr.gui.views.table import VIEWS, Entry, columns_for


def panes(about):
    return [[tabs for _, tabs in column] for _, column in columns_for(about)]


def test_one_line_adds_a_view_to_the_sources_that_it_suits(monkeypatch):
    monkeypatch.setitem(VIEWS, "new", Entry(View, "map", lambda about, role: bool(about.profiles)))
    assert panes(About("radar", (load_profile("awr1843-tdm"),))) == [
        [["active/map", "active/new"], ["active/profile"]],
        [["active/ground"], ["active/tracks", "active/adc"]],
    ]
    assert panes(About("point cloud")) == [[["active/ground"]], [["active/tracks"]]]
    both = panes(About("link", (load_profile("paper"),), ("active", "passive")))
    assert both[2] == [["passive/map", "passive/new"], ["passive/peaks", "passive/profile", "passive/adc"]]
    assert both[3] == [["passive/constellation"], ["passive/quality"], ["passive/messages"]]
