"""Reading our own documents: a TOML profile, and the same as JSON or inside a recording's header."""

import re
from typing import Any

from mmw_jcr.config.documents import parse_json, parse_toml, validate
from mmw_jcr.config.formats.base import Config, ConfigFormat, ConfigText
from mmw_jcr.config.formats.profile_toml import ProfileFile, SubframesFile
from mmw_jcr.errors import ConfigError


def _is_toml(file: ConfigText) -> bool:
    has_our_tables = re.search(r"^[ \t]*\[+(ramp|subframes)\]", file.bare, re.MULTILINE)
    return file.path.suffix.lower() == ".toml" or bool(has_our_tables)


def _is_json(file: ConfigText) -> bool:
    if not file.bare.lstrip().startswith("{"):
        return False
    return bool({"ramp", "subframes", "profiles"} & parse_json(file.bare, file.path).keys())


def _read(document: dict[str, Any], file: ConfigText) -> Config:
    """A profile document, a list of them for sub-frames, or a recording's header."""
    path, text = file.path, file.bare
    if {"based_on", "tx_positions", "rx_signs"} & document.keys() and not {"ramp", "board"} & document.keys():
        raise ConfigError(f"{path} is a board, not a radar's configuration; give it as --board")
    if {"vehicles", "targets"} & document.keys() and "ramp" not in document:
        raise ConfigError(f"{path} is a scene, not a radar's configuration; give it as --scene")
    if "profiles" in document:
        document = {"subframes": document["profiles"]}
    if "subframes" in document:
        files = validate(SubframesFile, document, str(path), text).subframes
    else:
        files = (validate(ProfileFile, document, str(path), text),)
    try:
        profiles = tuple(one.build(path.stem, file.board, path.parent) for one in files)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None
    written = files[0].layout.model_fields_set if files[0].layout else set()
    return Config(path, profiles, stated=frozenset({"q_first", *written}))


TOML_PROFILE = ConfigFormat(
    "TOML profile", _is_toml, lambda file: _read(parse_toml(file.bare, file.path), file), {".toml": 0}
)
JSON_PROFILE = ConfigFormat(
    "recording.json", _is_json, lambda file: _read(parse_json(file.bare, file.path), file), {".json": 60}
)
