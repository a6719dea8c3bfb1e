"""Boards, profiles and chirp tables, and the files that describe them."""

from mmw_jcr.config.boards import BOARDS, Board, get_board
from mmw_jcr.config.chirp_table import ChirpTable, Symbol
from mmw_jcr.config.layout import Layout
from mmw_jcr.config.link_settings import LinkSettings
from mmw_jcr.config.load import Config, load_config, load_profile
from mmw_jcr.config.mimo import Chirp, Mimo
from mmw_jcr.config.profile import LIGHT_SPEED_MPS, Profile, Role
from mmw_jcr.config.rules import Problem, advise, check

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
    "load_config",
    "load_profile",
]
