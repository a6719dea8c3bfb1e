"""Boards, profiles and chirp tables, and the files that describe them."""

import importlib
from typing import TYPE_CHECKING, Any

from mmw_jcr.config.boards.board import Board
from mmw_jcr.config.boards.catalogue import BOARDS, load_board
from mmw_jcr.config.layout import Layout
from mmw_jcr.config.link_settings import LinkSettings
from mmw_jcr.config.load import Config, load_config, load_profile
from mmw_jcr.config.mimo import Chirp, Mimo
from mmw_jcr.config.profile import LIGHT_SPEED_MPS, Profile, Role
from mmw_jcr.config.rules import Problem, advise, check

if TYPE_CHECKING:
    from mmw_jcr.config.chirp_table import ChirpTable, Symbol

__all__ = [
    "BOARDS",
    "LIGHT_SPEED_MPS",
    "Board",
    "Chirp",
    "ChirpTable",
    "Config",
    "Layout",
    "LinkSettings",
    "Mimo",
    "Problem",
    "Profile",
    "Role",
    "Symbol",
    "advise",
    "check",
    "get_board",
    "load_board",
    "load_config",
    "load_profile",
]

get_board = load_board  # its name in the first release


def __getattr__(name: str) -> Any:
    """Chirp tables need numpy, which reading a configuration does not."""
    if name in ("ChirpTable", "Symbol"):
        return getattr(importlib.import_module(f"{__name__}.chirp_table"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
