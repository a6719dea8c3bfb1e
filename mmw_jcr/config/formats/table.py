"""The table of configuration readers. A new format is one module in this folder and one line here."""

from mmw_jcr.config.formats import (
    cfg,
    cfg_low_power,
    own,
    studio,
    studio_cascade,
    studio_log,
    studio_lua,
    studio_xml,
)
from mmw_jcr.config.formats.base import ConfigFormat

CONFIG_FORMATS: tuple[ConfigFormat, ...] = (
    studio_cascade.STUDIO_CASCADE,
    studio_log.STUDIO_LOG,
    studio_lua.STUDIO_LUA,
    own.JSON_PROFILE,
    studio.STUDIO_JSON,
    studio_xml.STUDIO_XML,
    studio_log.MMWAVELINK,
    own.TOML_PROFILE,
    cfg_low_power.LOW_POWER_CFG,
    cfg.TI_CFG,
)
"""The first that recognises a file reads it. The ``.cfg`` reader takes any text, so it stays last."""


def config_endings() -> tuple[str, ...]:
    """How the names of configuration files end, in lower case, with the most trusted first."""
    ranks = {ending: rank for one in CONFIG_FORMATS for ending, rank in one.endings.items()}
    return tuple(sorted(ranks, key=ranks.__getitem__))
