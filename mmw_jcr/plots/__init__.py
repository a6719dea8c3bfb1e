"""Figures fit for print, and the numbers behind them. ``plot`` is the call; matplotlib loads only to draw."""

from mmw_jcr.plots.api import Plot, plot
from mmw_jcr.plots.kinds import KINDS

__all__ = ["KINDS", "Plot", "plot"]
